//! Renames what the other language cannot spell.

use std::collections::{BTreeMap, BTreeSet};

use whocan_types::Language;

use crate::{
    compile::{is_spicedb_name, is_spicedb_type_name},
    syntax::{Expression, FormSyntax, Name, SPICEDB_KEYWORDS, Schema},
};

const OPENFGA_KEYWORDS: &str = "and condition define false from in null or relations true with";
/// Words that OpenFGA's language takes as the name of a type or relation, but not of a condition.
const OPENFGA_HEADINGS: &str = "extend model module relation schema type";
pub(super) const OPENFGA_PARAMETER_TYPES: &str =
    "bool double duration int ipaddress list map string timestamp uint";

/// Old names to new, for those that change. A relation's name changes alike on every type, which
/// keeps arrows to several types whole.
#[derive(Debug, Default)]
pub(super) struct Renames {
    pub types: BTreeMap<String, String>,
    pub relations: BTreeMap<String, String>,
    pub conditions: BTreeMap<String, String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Named {
    Type,
    Relation,
    Condition,
}

pub(super) fn is_among(words: &str, name: &str) -> bool {
    words.split(' ').any(|word| word == name)
}

fn is_valid(name: &str, named: Named, language: Language) -> bool {
    if language == Language::Zed {
        let is_spelt =
            if named == Named::Relation { is_spicedb_name } else { is_spicedb_type_name };
        return is_spelt(name) && !name.split('/').any(|part| SPICEDB_KEYWORDS.contains(&part));
    }
    let fits =
        name.len() <= if named == Named::Type { 254 } else { 50 } && !is_among("self this", name);
    let in_word = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    let is_word = |part: &str| !part.is_empty() && part.chars().all(in_word);
    let is_spelt = match named {
        Named::Condition => {
            is_word(name)
                && !is_among(OPENFGA_HEADINGS, name)
                && !is_among(OPENFGA_PARAMETER_TYPES, name)
        }
        _ => name.split(['/', '.']).all(is_word),
    };
    let starts_well = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
    fits && (language == Language::Json
        || (is_spelt && starts_well && !is_among(OPENFGA_KEYWORDS, name)))
}

/// The name itself, or else the first of `name_2`, `name_3`… that is free. It is then taken.
pub(super) fn claim(name: &str, taken: &mut BTreeSet<String>) -> String {
    let numbered = (2..).map(|number| format!("{name}_{number}"));
    let mut candidates = std::iter::once(name.to_owned()).chain(numbered);
    let free = candidates.find(|candidate| !taken.contains(candidate)).unwrap_or_default();
    taken.insert(free.clone());
    free
}

/// Short enough to take a suffix and still be a name in both languages.
pub(super) fn stem(name: &str) -> String {
    name.chars().take(36).collect::<String>().trim_end_matches('_').to_owned()
}

/// A name in snake case that both languages take.
fn respell(name: &str, named: Named, language: Language) -> String {
    let mut spaced = String::new();
    for letter in name.chars() {
        if letter.is_ascii_uppercase() && spaced.ends_with(|c: char| c.is_ascii_lowercase()) {
            spaced.push(' ');
        }
        spaced.push(if letter.is_ascii_alphanumeric() { letter } else { ' ' });
    }
    let plain = stem(&spaced.to_ascii_lowercase().split_whitespace().collect::<Vec<_>>().join("_"));
    let prefix = match named {
        Named::Type => "type",
        Named::Relation => "rel",
        Named::Condition => "cond",
    };
    match plain.as_str() {
        "" => format!("{prefix}_1"),
        _ if is_valid(&plain, named, language) => plain,
        _ => format!("{prefix}_{plain}"),
    }
}

fn plan<'a>(
    names: impl Iterator<Item = &'a Name>,
    named: Named,
    language: Language,
    taken: &mut BTreeSet<String>,
) -> BTreeMap<String, String> {
    let names: BTreeSet<&String> = names.map(|name| &name.text).collect();
    let (kept, changed): (Vec<_>, Vec<_>) = names
        .into_iter()
        .partition(|name| is_valid(name, named, language) && !taken.contains(*name));
    taken.extend(kept.into_iter().cloned());
    changed
        .into_iter()
        .map(|old| (old.clone(), claim(&respell(old, named, language), taken)))
        .collect()
}

pub(super) fn rename(schema: &mut Schema, language: Language) -> Renames {
    let mut taken = BTreeSet::new();
    let types = plan(schema.types.iter().map(|each| &each.name), Named::Type, language, &mut taken);
    // Only SpiceDB keeps types and conditions in one namespace.
    taken.retain(|_| language == Language::Zed);
    let conditions = schema.conditions.iter().map(|each| &each.name);
    let conditions = plan(conditions, Named::Condition, language, &mut taken);
    let relations = schema.types.iter().flat_map(|each| &each.relations).map(|each| &each.name);
    let relations = plan(relations, Named::Relation, language, &mut BTreeSet::new());
    let renames = Renames { types, relations, conditions };
    renames.apply(schema);
    renames
}

fn replace(name: &mut Name, renames: &BTreeMap<String, String>) {
    if let Some(new) = renames.get(&name.text) {
        name.text.clone_from(new);
    }
}

impl Renames {
    fn apply(&self, schema: &mut Schema) {
        schema.conditions.iter_mut().for_each(|each| replace(&mut each.name, &self.conditions));
        schema.types.iter_mut().for_each(|each| replace(&mut each.name, &self.types));
        for relation in schema.types.iter_mut().flat_map(|each| &mut each.relations) {
            replace(&mut relation.name, &self.relations);
            for subject in &mut relation.subjects {
                replace(&mut subject.type_name, &self.types);
                subject.condition.iter_mut().for_each(|name| replace(name, &self.conditions));
                if let FormSyntax::Userset(name) = &mut subject.form {
                    replace(name, &self.relations);
                }
            }
            relation.expression.rewrite(&mut |part| match part {
                Expression::Name(name) => replace(name, &self.relations),
                Expression::Arrow { tupleset, target, .. } => {
                    replace(tupleset, &self.relations);
                    replace(target, &self.relations);
                }
                _ => {}
            });
        }
    }
}
