//! SpiceDB's expected relations: `[user:anne] is <document:plan#viewer>/<group:eng#member>`.

use std::{collections::BTreeSet, fmt, str::FromStr, sync::Arc};

use whocan_engine::{Circumstances, Engine, Origin, QueryError};
use whocan_model::{AllowedSubject, Model, SubjectForm};
use whocan_types::{ObjectRef, Relationship, SubjectRef, Timestamp, quoted};

const CAVEATED: &str = "[...]";

/// One line of the list. Subjects that depend on a caveat end in `[...]`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct ExpectedSubject {
    subject: String,
    /// Those whom a wildcard leaves out.
    exceptions: BTreeSet<String>,
    origins: BTreeSet<String>,
}

impl FromStr for ExpectedSubject {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let malformed =
            || format!("{} is not like `[user:anne] is <document:plan#viewer>`", quoted(text));
        let reference = |text: &str| {
            let text = text.trim();
            let bare = text.strip_suffix(CAVEATED).unwrap_or(text);
            let mark = if bare == text { "" } else { CAVEATED };
            bare.parse::<SubjectRef>().map(|subject| format!("{subject}{mark}")).map_err(|e| e.0)
        };
        let bracketed = text.split_once('[').and_then(|(_, rest)| rest.rsplit_once(']'));
        let (who, places) = bracketed.ok_or_else(malformed)?;
        let (subject, exceptions) = match who.split_once(" - ") {
            Some((subject, listed)) => {
                let listed =
                    listed.trim().strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
                (subject, listed.ok_or_else(malformed)?.split(',').map(reference).collect())
            }
            None => (who, Ok(BTreeSet::new())),
        };
        let origin = |rest: &str| reference(rest.split_once('>').ok_or_else(malformed)?.0);
        let origins: Result<_, _> = places.split('<').skip(1).map(origin).collect();
        Ok(Self { subject: reference(subject)?, exceptions: exceptions?, origins: origins? })
    }
}

impl fmt::Display for ExpectedSubject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let join = |texts: &BTreeSet<String>, with| {
            Vec::from_iter(texts.iter().map(String::as_str)).join(with)
        };
        write!(f, "[{}", self.subject)?;
        if !self.exceptions.is_empty() {
            write!(f, " - {{{}}}", join(&self.exceptions, ", "))?;
        }
        write!(f, "] is <{}>", join(&self.origins, ">/<"))
    }
}

/// Works out the lists. SpiceDB never evaluates a caveat for them, so this has an engine of its
/// own, in which no caveat has any context.
pub(crate) struct Expander {
    engine: Engine,
    subject_types: BTreeSet<String>,
    now: Timestamp,
}

impl Expander {
    pub fn new(model: &Arc<Model>, relationships: &[Relationship], now: Timestamp) -> Self {
        let mut engine = Engine::new(model.clone());
        for mut relationship in relationships.iter().cloned() {
            relationship.condition.iter_mut().for_each(|condition| condition.context.clear());
            engine.insert(&relationship);
        }
        let is_userset =
            |subject: &&AllowedSubject| matches!(subject.form, SubjectForm::Userset(_));
        let usersets =
            model.relations().flat_map(|(_, relation)| &relation.subjects).filter(is_userset);
        let types = model.types().map(|(_, object_type)| object_type.name.clone());
        let subject_types = types.chain(usersets.map(|subject| model.form_text(subject))).collect();
        Self { engine, subject_types, now }
    }

    pub fn expand(
        &self,
        resource: &ObjectRef,
        permission: &str,
    ) -> Result<BTreeSet<ExpectedSubject>, QueryError> {
        let circumstances = Circumstances::at(self.now);
        let mut listed = BTreeSet::new();
        for subject_type in &self.subject_types {
            let found =
                self.engine.lookup_subjects(resource, permission, subject_type, &circumstances)?;
            let certain = found.allowed.iter().map(|item| (item, ""));
            let items = certain.chain(found.conditional.iter().map(|each| (&each.item, CAVEATED)));
            let mut exceptions: BTreeSet<String> = found.excluded.iter().cloned().collect();
            let (mut wildcard, mut named) = (None, Vec::new());
            for (item, mark) in items {
                let Ok(subject) = item.parse::<SubjectRef>() else { continue };
                let origins =
                    self.engine.origins(&subject, permission, resource, &circumstances)?;
                let entry = ExpectedSubject {
                    subject: format!("{item}{mark}"),
                    exceptions: BTreeSet::new(),
                    origins: granting(&origins),
                };
                if mark == CAVEATED && origins.iter().any(|origin| origin.exclusions == 1) {
                    exceptions.extend((!subject.is_wildcard()).then(|| entry.subject.clone()));
                }
                if subject.is_wildcard() {
                    wildcard = Some(entry);
                } else if !entry.origins.is_empty() {
                    named.push(entry);
                }
            }
            listed.extend(
                wildcard
                    .map(|entry| ExpectedSubject { exceptions, ..entry })
                    .into_iter()
                    .chain(named),
            );
        }
        Ok(listed)
    }
}

/// Where a subject is granted or, failing that, excepted from an exclusion.
fn granting(origins: &[Origin]) -> BTreeSet<String> {
    let wanted = if origins.iter().any(|origin| origin.exclusions == 0) { 0 } else { 2 };
    let origins = origins.iter().filter(|origin| origin.exclusions == wanted);
    origins.map(|origin| format!("{}#{}", origin.object, origin.relation)).collect()
}
