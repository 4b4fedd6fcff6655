//! Sets of subjects with wildcards, and what each operator does to their marks and origins.

use std::collections::{BTreeMap, BTreeSet};

use whocan_types::SubjectRef;

use super::ExpectedSubject;

#[derive(Clone)]
pub(super) struct Entry {
    pub is_caveated: bool,
    pub origins: BTreeSet<String>,
}

type Entries = BTreeMap<SubjectRef, Entry>;

impl Entry {
    fn joined(&self, other: &Self, is_caveated: bool) -> Self {
        Self { is_caveated, origins: &self.origins | &other.origins }
    }

    fn or(&self, other: &Self) -> Self {
        self.joined(other, self.is_caveated && other.is_caveated)
    }

    fn and(&self, other: &Self) -> Self {
        self.joined(other, self.is_caveated || other.is_caveated)
    }

    /// Nothing is left unless what is taken away depends on a caveat.
    fn without(&self, other: Option<&Self>) -> Option<Self> {
        other.map_or(Some(self.clone()), |other| other.is_caveated.then(|| self.and(other)))
    }

    fn caveated(&self, is_caveated: bool) -> Self {
        Self { is_caveated: self.is_caveated || is_caveated, origins: self.origins.clone() }
    }
}

fn add(entries: &mut Entries, more: impl IntoIterator<Item = (SubjectRef, Entry)>) {
    for (subject, entry) in more {
        entries.entry(subject).and_modify(|known| *known = known.or(&entry)).or_insert(entry);
    }
}

fn common(a: &Entries, b: &Entries) -> Entries {
    a.iter()
        .filter_map(|(subject, entry)| Some((subject.clone(), entry.and(b.get(subject)?))))
        .collect()
}

#[derive(Clone)]
struct Wildcard {
    entry: Entry,
    exceptions: Entries,
}

#[derive(Clone, Default)]
pub(super) struct Roster {
    named: Entries,
    /// By type.
    wildcards: BTreeMap<String, Wildcard>,
}

/// The type whose wildcard stands for a subject. None stands for a userset.
fn covering_type(subject: &SubjectRef) -> &str {
    if subject.relation().is_some() { "" } else { subject.type_name() }
}

impl Roster {
    pub fn of(subject: SubjectRef, entry: Entry) -> Self {
        let mut roster = Self::default();
        if subject.is_wildcard() {
            roster
                .wildcards
                .insert(subject.type_name().into(), Wildcard { entry, exceptions: Entries::new() });
        } else {
            roster.named.insert(subject, entry);
        }
        roster
    }

    pub fn caveated(mut self, is_caveated: bool) -> Self {
        let wildcards = self.wildcards.values_mut().map(|wildcard| &mut wildcard.entry);
        self.named.values_mut().chain(wildcards).for_each(|entry| entry.is_caveated |= is_caveated);
        self
    }

    pub fn any_of(rosters: Vec<Self>) -> Self {
        let mut all = Self::default();
        for Self { named, wildcards } in rosters {
            add(&mut all.named, named);
            for (type_name, new) in wildcards {
                let widen = |known: &mut Wildcard| {
                    known.entry = known.entry.or(&new.entry);
                    known.exceptions = common(&known.exceptions, &new.exceptions);
                };
                all.wildcards.entry(type_name).and_modify(widen).or_insert(new);
            }
        }
        for wildcard in all.wildcards.values_mut() {
            let still_excepted = |(subject, exception): (SubjectRef, Entry)| {
                exception.without(all.named.get(&subject)).map(|exception| (subject, exception))
            };
            wildcard.exceptions = std::mem::take(&mut wildcard.exceptions)
                .into_iter()
                .filter_map(still_excepted)
                .collect();
        }
        all
    }

    pub fn all_of(rosters: Vec<Self>) -> Self {
        let tidied = rosters.into_iter().enumerate();
        let tidied =
            tidied.map(|(at, roster)| if at == 0 { Self::any_of(vec![roster]) } else { roster });
        tidied.reduce(Self::and).unwrap_or_default()
    }

    fn and(self, other: Self) -> Self {
        let mut named = common(&self.named, &other.named);
        add(&mut named, self.within_wildcards_of(&other).chain(other.within_wildcards_of(&self)));
        let narrow = |(type_name, mut wildcard): (String, Wildcard)| {
            let other = other.wildcards.get(&type_name)?;
            wildcard.entry = wildcard.entry.and(&other.entry);
            add(&mut wildcard.exceptions, other.exceptions.clone());
            Some((type_name, wildcard))
        };
        Self { named, wildcards: self.wildcards.into_iter().filter_map(narrow).collect() }
    }

    fn within_wildcards_of(&self, other: &Self) -> impl Iterator<Item = (SubjectRef, Entry)> {
        self.named.iter().filter_map(|(subject, entry)| {
            let wildcard = other.wildcards.get(covering_type(subject))?;
            let cover = wildcard.entry.without(wildcard.exceptions.get(subject))?;
            Some((
                subject.clone(),
                if cover.is_caveated { entry.and(&cover) } else { entry.clone() },
            ))
        })
    }

    pub fn without(self, other: Self) -> Self {
        let Self { named, mut wildcards } = Self::any_of(vec![self]);
        let survive = |(subject, entry): (SubjectRef, Entry)| {
            let entry = entry.without(other.named.get(&subject))?;
            let Some(taken) = other.wildcards.get(covering_type(&subject)) else {
                return Some((subject, entry));
            };
            let is_caveated = match taken.exceptions.get(&subject) {
                Some(exception) => exception.is_caveated,
                None => taken.entry.is_caveated.then_some(true)?,
            };
            Some((subject, entry.caveated(is_caveated)))
        };
        let mut named: Entries = named.into_iter().filter_map(survive).collect();
        for (subject, entry) in &other.named {
            if let Some(wildcard) = wildcards.get_mut(covering_type(subject)) {
                add(&mut wildcard.exceptions, [(subject.clone(), entry.clone())]);
            }
        }
        for (type_name, taken) in other.wildcards {
            let Some(Wildcard { entry, exceptions }) = wildcards.remove(&type_name) else {
                continue;
            };
            let is_caveated = entry.is_caveated || taken.entry.is_caveated;
            // Those whom the subtracted wildcard spares are now members by name.
            for (subject, spared) in taken.exceptions {
                let own = exceptions.get(&subject);
                if own.is_none_or(|own| own.is_caveated) {
                    named.insert(subject, spared.caveated(is_caveated || own.is_some()));
                }
            }
            if taken.entry.is_caveated {
                wildcards
                    .insert(type_name, Wildcard { entry: entry.and(&taken.entry), exceptions });
            }
        }
        Self { named, wildcards }
    }

    pub fn lines(&self) -> BTreeSet<ExpectedSubject> {
        let marked = |text: &str, entry: &Entry| super::line::marked(text, entry.is_caveated);
        let line = |text: &str, entry: &Entry, exceptions: &Entries| ExpectedSubject {
            subject: marked(text, entry),
            exceptions: exceptions
                .iter()
                .map(|(subject, entry)| marked(subject.as_str(), entry))
                .collect(),
            origins: entry.origins.clone(),
        };
        let named = self
            .named
            .iter()
            .map(|(subject, entry)| line(subject.as_str(), entry, &Entries::new()));
        let wildcards = self
            .wildcards
            .iter()
            .map(|(name, each)| line(&format!("{name}:*"), &each.entry, &each.exceptions));
        named.chain(wildcards).collect()
    }
}
