//! A Casbin RBAC policy, as a model and relationships. Roles become groups, objects resources,
//! actions permissions, and domains organizations.

mod model;

use std::collections::{BTreeMap, BTreeSet};

use model::Rbac;
use whocan_assertions::Placed;
use whocan_model::SPICEDB_KEYWORDS;
use whocan_types::{Problem, SyntaxError, quoted};

use crate::{Contents, assignments::rows, written_lines};

/// Casbin stops following roles at about ten steps, where Whocan would go on and allow.
const LONGEST_CHAIN: usize = 8;
const RESERVED: [&str; 3] = ["self", "use", "organization"];

/// A name in its domain, which is empty in a policy without any.
type Scoped = (String, String);

#[derive(Default)]
struct Policy {
    /// The line, who, what and the action.
    permits: Vec<(usize, Scoped, Scoped, String)>,
    /// The line, who, and their role.
    memberships: Vec<(usize, Scoped, Scoped)>,
    roles: BTreeSet<Scoped>,
    faults: Vec<Placed>,
}

pub(crate) fn is_rule(line: &str) -> bool {
    line.split_once(',').is_some_and(|(kind, _)| {
        matches!(kind.trim().trim_end_matches(char::is_numeric), "p" | "g")
    })
}

/// An id, with `%XX` for what an id cannot hold and for the separator of a domain.
fn escaped(name: &str, separates: bool) -> String {
    let is_special = |c: char| {
        c.is_whitespace()
            || c.is_control()
            || "#%[".contains(c)
            || name == "*"
            || (separates && c == '/')
    };
    let each = name.chars().map(|c| match is_special(c) {
        true => c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
        false => c.to_string(),
    });
    each.collect()
}

fn id((domain, name): &Scoped) -> String {
    if domain.is_empty() {
        escaped(name, false)
    } else {
        format!("{}/{}", escaped(domain, true), escaped(name, false))
    }
}

/// A name that SpiceDB takes too.
fn permission(action: &str) -> String {
    let spelt = |c: char| match c.is_ascii() {
        true => c.to_ascii_lowercase().to_string(),
        false => format!("u{:x}", u32::from(c)),
    };
    let lower: String = action.chars().map(spelt).collect();
    let words: Vec<_> =
        lower.split(|c: char| !c.is_ascii_alphanumeric()).filter(|it| !it.is_empty()).collect();
    let name = words.join("_");
    let is_usable = name.len() > 2
        && name.starts_with(char::is_alphabetic)
        && !name.starts_with("may_")
        && !SPICEDB_KEYWORDS.iter().chain(&RESERVED).any(|word| *word == name);
    if is_usable { name } else { format!("can_{name}") }
}

impl Policy {
    fn read(text: &str, rbac: Rbac) -> Self {
        let mut policy = Self::default();
        for (line, written) in written_lines(text) {
            // The reader takes a quote after a space for text.
            let cells = rows(&written.replace(", \"", ",\""), b',')
                .next()
                .map(|(_, cells)| cells)
                .unwrap_or_default();
            let mut cells: Vec<&str> = cells.iter().map(String::as_str).collect();
            while cells.pop_if(|cell| cell.is_empty()).is_some() {}
            let has_gap = cells.contains(&"");
            if rbac == Rbac::Plain {
                cells.insert(
                    if cells.first() == Some(&"p") { 2.min(cells.len()) } else { cells.len() },
                    "",
                );
            }
            let within = |domain: &str, name: &str| (domain.to_owned(), name.to_owned());
            match *cells.as_slice() {
                ["p", who, domain, what, action] if !has_gap => {
                    policy.permits.push((
                        line,
                        within(domain, who),
                        within(domain, what),
                        action.to_owned(),
                    ));
                }
                ["g", who, role, _] if !has_gap && who == role => {}
                ["g", who, role, domain] if !has_gap => {
                    policy.roles.insert(within(domain, role));
                    policy.memberships.push((line, within(domain, who), within(domain, role)));
                }
                _ => {
                    let forms = match rbac {
                        Rbac::Plain => "`p, subject, object, action` or `g, subject, role`",
                        Rbac::WithDomains => {
                            "`p, subject, domain, object, action` or `g, subject, role, domain`"
                        }
                    };
                    policy.faults.push((line, Err(format!("this is not {forms}"))));
                }
            }
        }
        policy
    }

    fn subject(&self, who: &Scoped) -> String {
        if self.roles.contains(who) {
            format!("group:{}#member", id(who))
        } else {
            format!("user:{}", escaped(&who.1, false))
        }
    }

    /// The line of a role from which some other is too many steps away.
    fn too_deep(&self) -> Option<usize> {
        let mut outer: BTreeMap<&Scoped, Vec<&Scoped>> = BTreeMap::new();
        let nested = || self.memberships.iter().filter(|(_, who, _)| self.roles.contains(who));
        nested().for_each(|(_, who, role)| outer.entry(who).or_default().push(role));
        let is_deep = |start: &Scoped| {
            let (mut seen, mut frontier) = (BTreeSet::from([start]), vec![start]);
            for _ in 0..LONGEST_CHAIN {
                frontier = frontier
                    .iter()
                    .flat_map(|it| outer.get(it))
                    .flatten()
                    .copied()
                    .filter(|it| seen.insert(it))
                    .collect();
            }
            !frontier.is_empty()
        };
        nested().find(|(_, who, _)| is_deep(who)).map(|(line, ..)| *line)
    }
}

fn model_text<'a>(rbac: Rbac, permissions: impl Iterator<Item = &'a String>) -> String {
    let (organization, link) = match rbac {
        Rbac::Plain => ("", ""),
        Rbac::WithDomains => {
            ("definition organization {}\n\n", "    relation organization: organization\n")
        }
    };
    let each = permissions.map(|name| {
        format!(
            "    relation may_{name}: user | group#member\n    permission {name} = may_{name}\n"
        )
    });
    format!(
        "definition user {{}}\n\n{organization}definition group {{\n{link}    relation member: user | group#member\n}}\n\n\
         definition resource {{\n{link}{}}}\n",
        each.collect::<String>()
    )
}

pub(crate) fn read(text: &str, model: &str) -> Result<Contents, Problem> {
    let rbac = model::recognize(model).map_err(|name| {
        Problem::invalid(
            "casbin_model",
            format!("This is {name}. Only RBAC, with or without domains, can be imported."),
        )
    })?;
    let mut policy = Policy::read(text, rbac);
    let mut read = std::mem::take(&mut policy.faults);
    let too_deep = format!(
        "roles nest more than {LONGEST_CHAIN} deep from here, where Casbin may not follow them and Whocan would"
    );
    read.extend(policy.too_deep().map(|line| (line, Err(too_deep))));

    let (mut actions, mut facts, mut placed) = (BTreeMap::new(), Vec::new(), BTreeMap::new());
    for (line, who, what, action) in &policy.permits {
        let name = permission(action);
        let first = *actions.entry(name.clone()).or_insert(action);
        if first != action || name == "can_" {
            let why = format!(
                "the action {} gives no permission name of its own; rename it",
                quoted(action)
            );
            read.push((*line, Err(why)));
            continue;
        }
        facts.push((*line, format!("resource:{}#may_{name}@{}", id(what), policy.subject(who))));
        placed.entry(format!("resource:{}", id(what))).or_insert((*line, &what.0));
    }
    for (line, who, role) in &policy.memberships {
        facts.push((*line, format!("group:{}#member@{}", id(role), policy.subject(who))));
        placed.entry(format!("group:{}", id(role))).or_insert((*line, &role.0));
    }
    for (object, (line, domain)) in placed.into_iter().filter(|_| rbac == Rbac::WithDomains) {
        facts.push((line, format!("{object}#organization@organization:{}", escaped(domain, true))));
    }
    read.extend(
        facts.into_iter().map(|(line, fact)| (line, fact.parse().map_err(|SyntaxError(why)| why))),
    );

    let example =
        if rbac == Rbac::Plain { "`resource:OBJECT`" } else { "`resource:DOMAIN/OBJECT`" };
    let mut notes = vec![format!(
        "Check with the subject `user:NAME` and the resource {example}. Roles are groups."
    )];
    let roles: BTreeSet<_> = policy.roles.iter().map(|(_, name)| quoted(name)).collect();
    if !roles.is_empty() {
        let some = Vec::from_iter(roles.iter().take(20).map(String::as_str)).join(", ");
        let more = if roles.len() > 20 { ", and more" } else { "" };
        notes.push(format!(
            "These are taken for roles, so a user of the same name gets nothing: {some}{more}."
        ));
    }
    let renamed = actions.iter().filter(|(name, action)| name != *action);
    notes.extend(renamed.map(|(name, action)| {
        format!("The action {} is the permission `{name}`.", quoted(action))
    }));
    actions.remove("can_");
    let model = Some(model_text(rbac, actions.keys()));
    Ok(Contents { model, notes, ..Contents::of("a Casbin policy", read) })
}
