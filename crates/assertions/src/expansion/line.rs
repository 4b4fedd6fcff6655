//! One line of expected relations: `[user:anne] is <document:plan#viewer>/<group:eng#member>`.

use std::{collections::BTreeSet, fmt, str::FromStr};

use whocan_types::{SubjectRef, quoted};

const CAVEATED: &str = "[...]";

/// Subjects that depend on a caveat end in `[...]`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct ExpectedSubject {
    pub(super) subject: String,
    /// Those whom a wildcard leaves out.
    pub(super) exceptions: BTreeSet<String>,
    pub(super) origins: BTreeSet<String>,
}

impl ExpectedSubject {
    /// The subject, if it is listed without a caveat.
    pub(crate) fn certain_subject(&self) -> Option<SubjectRef> {
        self.subject.parse().ok().filter(|_| !self.subject.ends_with(CAVEATED))
    }
}

pub(super) fn marked(subject: &str, is_caveated: bool) -> String {
    [subject, if is_caveated { CAVEATED } else { "" }].concat()
}

impl FromStr for ExpectedSubject {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let malformed =
            || format!("{} is not like `[user:anne] is <document:plan#viewer>`", quoted(text));
        let reference = |text: &str| {
            let text = text.trim();
            let bare = text.strip_suffix(CAVEATED).unwrap_or(text);

            bare.parse::<SubjectRef>()
                .map(|subject| marked(subject.as_str(), bare != text))
                .map_err(|e| e.0)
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
