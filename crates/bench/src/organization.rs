//! One organization, as numbers. It works out access by itself, without the engine.
#![expect(clippy::indexing_slicing, reason = "every number is a position in these lists")]

use std::{
    collections::BTreeSet,
    io::{self, Write},
    iter::successors,
};

use rand::{RngExt, rngs::StdRng, seq::IndexedRandom};

use crate::{Check, List, Listed};

/// The first person is the owner, and the next two are admins.
const MANAGERS: usize = 3;

#[derive(Clone, Copy)]
enum Grantee {
    Person(usize),
    Group(usize),
}

struct Resource {
    /// A folder.
    parent: Option<usize>,
    owner: usize,
    shared: Option<(&'static str, Grantee)>,
    blocked: Option<usize>,
}

pub struct Organization {
    number: usize,
    /// Each person's two groups.
    people: Vec<[usize; 2]>,
    /// The group that each group is in.
    groups: Vec<Option<usize>>,
    /// Everyone in each group, however deep.
    rosters: Vec<Vec<usize>>,
    folders: Vec<Resource>,
    documents: Vec<Resource>,
}

/// Each node's parent, such that no chain is longer than `depth`.
fn forest(count: usize, roots: usize, depth: usize, rng: &mut StdRng) -> Vec<Option<usize>> {
    let mut open: Vec<(usize, usize)> = Vec::new();
    let place = |node| {
        let parent = open.choose(rng).copied().filter(|_| node >= roots);
        let level = parent.map_or(1, |(_, level)| level + 1);
        if level < depth {
            open.push((node, level));
        }
        parent.map(|(parent, _)| parent)
    };
    (0..count).map(place).collect()
}

impl Organization {
    pub fn new(number: usize, size: usize, rng: &mut StdRng) -> Self {
        let (group_count, folder_count) = ((size / 20).max(2), size / 2);
        let two_groups = |_| {
            let first = rng.random_range(0..group_count);
            [first, (first + rng.random_range(1..group_count)) % group_count]
        };
        let people: Vec<_> = (0..size).map(two_groups).collect();
        let groups = forest(group_count, (group_count / 3).max(1), 4, rng);
        let resource = |parent, shared, blocked, rng: &mut StdRng| {
            let role = if rng.random_ratio(1, 3) { "editor" } else { "viewer" };
            let grantee = match rng.random_bool(0.6) {
                true => Grantee::Group(rng.random_range(0..group_count)),
                false => Grantee::Person(rng.random_range(0..size)),
            };
            Resource {
                parent,
                owner: rng.random_range(0..size),
                shared: rng.random_bool(shared).then_some((role, grantee)),
                blocked: rng.random_bool(blocked).then(|| rng.random_range(0..size)),
            }
        };
        let tree = forest(folder_count, (folder_count / 25).max(1), 6, rng);
        let folders = tree.into_iter().map(|parent| resource(parent, 0.6, 0.0, rng)).collect();
        let document = |_| resource(Some(rng.random_range(0..folder_count)), 0.25, 0.02, rng);
        let documents = (0..size * 3).map(document).collect();

        let rosters = vec![Vec::new(); group_count];
        let mut this = Self { number, people, groups, rosters, folders, documents };
        for person in 0..size {
            for group in this.groups_around(person) {
                this.rosters[group].push(person);
            }
        }
        this
    }

    fn groups_around(&self, person: usize) -> BTreeSet<usize> {
        let outwards = |own| successors(Some(own), |group| self.groups[*group]);
        self.people[person].into_iter().flat_map(outwards).collect()
    }

    fn name(&self, type_name: &str, index: usize) -> String {
        format!("{type_name}:o{}{type_name:.1}{index}", self.number)
    }

    fn subject(&self, grantee: Grantee) -> String {
        match grantee {
            Grantee::Person(person) => self.name("user", person),
            Grantee::Group(group) => self.name("group", group) + "#member",
        }
    }

    /// Returns how many relationships it has.
    pub fn write(&self, out: &mut impl Write) -> io::Result<usize> {
        let (itself, mut count) = (format!("organization:o{}", self.number), 0);
        let mut add = |resource: &str, relation: &str, subject: &str| {
            count += 1;
            writeln!(out, "{resource}#{relation}@{subject}")
        };
        for (person, groups) in self.people.iter().enumerate() {
            let role = match person {
                0 => "owner",
                1..MANAGERS => "admin",
                _ => "member",
            };
            let person = self.name("user", person);
            add(&itself, role, &person)?;
            for group in groups {
                add(&self.name("group", *group), "member", &person)?;
            }
        }
        for (group, outer) in self.groups.iter().enumerate() {
            add(&self.name("group", group), "organization", &itself)?;
            if let Some(outer) = outer {
                add(&self.name("group", *outer), "member", &self.subject(Grantee::Group(group)))?;
            }
        }
        for (type_name, all) in [("folder", &self.folders), ("document", &self.documents)] {
            for (index, Resource { parent, owner, shared, blocked }) in all.iter().enumerate() {
                let name = self.name(type_name, index);
                match parent {
                    Some(folder) => add(&name, "parent", &self.name("folder", *folder))?,
                    None => add(&name, "organization", &itself)?,
                }
                add(&name, "owner", &self.name("user", *owner))?;
                if let Some((role, grantee)) = shared {
                    add(&name, role, &self.subject(*grantee))?;
                }
                if let Some(person) = blocked {
                    add(&name, "blocked", &self.name("user", *person))?;
                }
            }
        }
        Ok(count)
    }

    fn grantees(&self, document: usize, permission: &str) -> impl Iterator<Item = Grantee> {
        let views = permission == "view";
        let first = Some(&self.documents[document]);
        let line = successors(first, |below| Some(&self.folders[below.parent?]));
        let on_line = line.flat_map(move |resource| {
            let shared = resource.shared.filter(|(role, _)| views || *role == "editor");
            [Grantee::Person(resource.owner)].into_iter().chain(shared.map(|(_, grantee)| grantee))
        });
        on_line.chain((0..MANAGERS).map(Grantee::Person))
    }

    fn roster(&self, grantee: Grantee) -> Vec<usize> {
        match grantee {
            Grantee::Person(person) => vec![person],
            Grantee::Group(group) => self.rosters[group].clone(),
        }
    }

    fn allows(&self, document: usize, permission: &str, person: usize) -> bool {
        self.documents[document].blocked != Some(person)
            && self.grantees(document, permission).any(|grantee| match grantee {
                Grantee::Person(other) => other == person,
                Grantee::Group(group) => self.rosters[group].binary_search(&person).is_ok(),
            })
    }

    /// Half of the checks name someone who holds a grant on the way, and the rest anyone.
    pub fn some_check(&self, rng: &mut StdRng) -> Check {
        let document = rng.random_range(0..self.documents.len());
        let permission = if rng.random_ratio(1, 4) { "edit" } else { "view" };
        let grantees: Vec<_> = self.grantees(document, permission).collect();
        let likely = grantees.choose(rng).and_then(|it| self.roster(*it).choose(rng).copied());
        let anyone = rng.random_range(0..self.people.len());
        let person = likely.filter(|_| rng.random_bool(0.5)).unwrap_or(anyone);
        Check {
            resource: self.name("document", document),
            permission,
            subject: self.name("user", person),
            allowed: self.allows(document, permission, person),
        }
    }

    pub fn documents_of(&self, person: usize) -> List {
        let viewed = (0..self.documents.len()).filter(|it| self.allows(*it, "view", person));
        let items: BTreeSet<_> = viewed.map(|document| self.name("document", document)).collect();
        let of = self.name("user", person);
        List { listed: Listed::Documents, of, items: Vec::from_iter(items) }
    }

    pub fn some_viewers(&self, rng: &mut StdRng) -> List {
        let document = rng.random_range(0..self.documents.len());
        let granted = self.grantees(document, "view").flat_map(|grantee| self.roster(grantee));
        let viewers = granted.filter(|person| self.documents[document].blocked != Some(*person));
        let items: BTreeSet<_> = viewers.map(|person| self.name("user", person)).collect();
        let of = self.name("document", document);
        List { listed: Listed::Viewers, of, items: Vec::from_iter(items) }
    }
}
