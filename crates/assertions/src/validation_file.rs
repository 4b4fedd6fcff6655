//! SpiceDB's validation files, as `zed validate` and the playground use them.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_saphyr::Spanned;
use whocan_types::{Condition, Context, Relationship, RelationshipKey, SubjectRef, quoted};

use crate::{
    Assertion, Claim, Decision, LoadError, Scenario, Suite,
    places::Places,
    suite::Intake,
    yaml::{Document, line_of},
};

type Lines = Option<Vec<Spanned<String>>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "schema")]
    _schema: Option<String>,
    #[serde(rename = "schemaFile")]
    _schema_file: Option<String>,
    relationships: Option<Spanned<String>>,
    assertions: Option<Assertions>,
    validation: Option<BTreeMap<String, Spanned<Lines>>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Assertions {
    #[serde(rename = "assertTrue")]
    allowed: Lines,
    #[serde(rename = "assertCaveated")]
    conditional: Lines,
    #[serde(rename = "assertFalse")]
    denied: Lines,
}

pub(crate) fn load(document: &Document, suite: Suite) -> Result<Suite, LoadError> {
    let file: File = document.parse()?;
    let mut intake = Intake::new(&suite.model);
    if let Some(block) = &file.relationships {
        let places = Places::of(document.text, block);
        let lines = places.lines().map(|(line, text)| (line, text.trim()));
        let written = lines.filter(|(_, text)| !text.is_empty() && !text.starts_with("//"));
        LoadError::gather(written.map(|(line, text)| {
            let added = relationship(text).and_then(|relationship| intake.add(relationship));
            added.map_err(|message| document.fault_on_line(line, message))
        }))?;
    }
    let Assertions { allowed, conditional, denied } = file.assertions.unwrap_or_default();
    let lists = [
        (allowed, Decision::Allowed),
        (conditional, Decision::Conditional),
        (denied, Decision::Denied),
    ];
    let checks = lists.iter().flat_map(|(texts, expected)| {
        let read = |text| check(text, *expected).map_err(|message| document.fault(text, message));
        texts.iter().flatten().map(read)
    });
    let listed = file.validation.iter().flatten();
    let expansions = listed.map(|(key, subjects)| expansion(document, key, subjects));
    let assertions = LoadError::gather(checks.chain(expansions))?;
    let scenarios = vec![Scenario { assertions, ..Scenario::default() }];
    Ok(Suite { relationships: intake.finish(), scenarios, ..suite })
}

fn context(json: &str) -> Result<Context, String> {
    serde_json::from_str(json)
        .map_err(|error| format!("{} is not a JSON object: {error}", quoted(json)))
}

/// `document:plan#viewer@user:anne[caveat:{"json":1}][expiration:2030-01-01T00:00:00Z]`
pub fn relationship(text: &str) -> Result<Relationship, String> {
    let (key, mut limits) = text.split_at(text.find('[').unwrap_or(text.len()));
    let mut relationship: Relationship = key.parse().map_err(|error| format!("{error}"))?;
    let expiry = limits.strip_suffix(']').and_then(|limits| limits.rsplit_once("[expiration:"));
    if let Some((caveat, time)) = expiry.filter(|(_, time)| !time.ends_with('}')) {
        let fault = |_| format!("{} is not a time such as `2030-01-31T09:00:00Z`", quoted(time));
        (limits, relationship.expires_at) = (caveat, Some(time.parse().map_err(fault)?));
    }
    if !limits.is_empty() {
        let caveat = limits.strip_prefix('[').and_then(|limits| limits.strip_suffix(']'));
        let caveat = caveat
            .ok_or_else(|| format!("{} is not `[caveat]` or `[caveat:{{…}}]`", quoted(limits)))?;
        let (name, json) = caveat.split_once(':').unwrap_or((caveat, "{}"));
        relationship.condition = Some(Condition { name: name.to_owned(), context: context(json)? });
    }
    Ok(relationship)
}

/// `document:plan#view@user:anne with {"json": 1}`
fn check(text: &Spanned<String>, expected: Decision) -> Result<Assertion, String> {
    let (key, context) = match text.value.split_once(" with ") {
        Some((key, json)) => (key, Some(context(json)?)),
        None => (text.value.as_str(), None),
    };
    let RelationshipKey { resource, relation, subject } =
        key.trim().parse().map_err(|e| format!("{e}"))?;
    let claim = Claim::Check { subject, resource, expected };
    Ok(Assertion { line: line_of(text), permission: relation, context, claim })
}

fn expansion(
    document: &Document,
    key: &str,
    subjects: &Spanned<Lines>,
) -> Result<Assertion, LoadError> {
    let userset = key.parse::<SubjectRef>().ok();
    let place = userset.as_ref().and_then(|userset| userset.object().zip(userset.relation()));
    let Some((resource, permission)) = place else {
        return Err(
            document.fault(subjects, format!("{} is not `type:id#permission`", quoted(key)))
        );
    };
    let expected: Result<_, _> =
        subjects.value.iter().flatten().map(|text| document.value(text)).collect();
    let claim = Claim::Expansion { resource, expected: expected? };
    Ok(Assertion {
        line: line_of(subjects),
        permission: permission.to_owned(),
        context: None,
        claim,
    })
}
