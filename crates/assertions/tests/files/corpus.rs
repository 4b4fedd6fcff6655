//! The test files that the SpiceDB and OpenFGA projects publish, read from WHOCAN_TEST_SHARED.

use std::{
    path::{Path, PathBuf},
    process::Command,
    sync::Arc,
};

use whocan_assertions::{Suite, run_file_at};
use whocan_engine::{Circumstances, Engine, Verdict};
use whocan_model::{Conversion, Model};
use whocan_types::{Context, Language, Relationship};

use crate::{agreement, now};

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// Every YAML file but the lists of tuples that store files name.
fn files() -> Vec<PathBuf> {
    let shared = std::env::var_os("WHOCAN_TEST_SHARED").expect("WHOCAN_TEST_SHARED is set");
    let mut files = files_under(&Path::new(&shared).join("corpus"));
    files.retain(|path| {
        path.to_str().is_some_and(|name| name.ends_with(".yaml") && !name.ends_with("tuples.yaml"))
    });
    files.sort();
    assert!(files.len() >= 150, "only {} files", files.len());
    files
}

fn suites() -> impl Iterator<Item = Suite> {
    files().into_iter().map(|path| Suite::load(&path).unwrap_or_else(|error| panic!("{error}")))
}

/// Each distinct set of relationships that a file's tests use, with each of their contexts.
fn settings(suite: &Suite) -> Vec<(Vec<Relationship>, Context)> {
    let mut settings = vec![(suite.relationships.clone(), Context::new())];
    for scenario in &suite.scenarios {
        for assertion in &scenario.assertions {
            let relationships = [&suite.relationships[..], &scenario.relationships].concat();
            let setting = (relationships, assertion.context.clone().unwrap_or_default());
            if !settings.contains(&setting) {
                settings.push(setting);
            }
        }
    }
    settings
}

fn engine(model: &Arc<Model>, relationships: &[Relationship]) -> Engine {
    let mut engine = Engine::new(model.clone());
    for relationship in relationships {
        model.validate(relationship).unwrap();
        engine.insert(relationship);
    }
    engine
}

fn conversions(suite: &Suite) -> impl Iterator<Item = (Language, Conversion)> {
    let languages = [Language::Zed, Language::Fga, Language::Json].into_iter();
    languages.filter_map(|to| Some((to, suite.model.convert(to).ok()?)))
}

#[test]
#[ignore = "needs WHOCAN_TEST_SHARED"]
fn every_file_holds() {
    let reports = Vec::from_iter(files().iter().map(|path| run_file_at(path, now())));
    let failed = String::from_iter(reports.iter().filter(|r| !r.holds()).map(ToString::to_string));
    assert!(failed.is_empty(), "{failed}");
    assert!(reports.iter().map(|report| report.passed).sum::<usize>() > 1000);
}

#[test]
#[ignore = "needs WHOCAN_TEST_SHARED"]
fn check_lookups_and_explain_agree_on_every_file() {
    for suite in suites() {
        for (relationships, context) in settings(&suite) {
            let circumstances =
                Circumstances { context: Some(&context), ..Circumstances::at(now()) };
            // A context that only suits one assertion makes other conditions fail to evaluate.
            let evaluates = |relationship: &Relationship| {
                use whocan_model::ConditionOutcome::{BadValue, Failed};
                relationship.condition.as_ref().is_none_or(|named| {
                    let definition =
                        suite.model.condition(suite.model.condition_id(&named.name).unwrap());
                    !matches!(
                        definition.evaluate(&named.context, Some(&context)),
                        BadValue(_) | Failed(_)
                    )
                })
            };
            let relationships = Vec::from_iter(relationships.into_iter().filter(evaluates));
            let agreed = agreement::verify(
                &engine(&suite.model, &relationships),
                &relationships,
                &circumstances,
            );
            let compared = agreed.unwrap_or_else(|why| panic!("{}: {why}", suite.path.display()));
            assert!(compared > 0 || suite.model.relations().len() == 0, "{}", suite.path.display());
        }
    }
}

#[test]
#[ignore = "needs WHOCAN_TEST_SHARED"]
fn conversion_keeps_every_answer() {
    let mut crossings = 0;
    for suite in suites() {
        for (to, conversion) in conversions(&suite) {
            let model = Arc::new(Model::parse(&conversion.text).unwrap());
            crossings +=
                usize::from(to != Language::Json && model.is_zed() != suite.model.is_zed());
            for (relationships, mut context) in settings(&suite) {
                let moved = Vec::from_iter(
                    relationships.iter().map(|r| conversion.relationship(r).unwrap()),
                );
                let (before, after) =
                    (engine(&suite.model, &relationships), engine(&model, &moved));
                context.extend(
                    conversion
                        .clock_parameter()
                        .map(|name| (name.into(), now().to_rfc3339().into())),
                );
                let circumstances =
                    Circumstances { context: Some(&context), ..Circumstances::at(now()) };
                if let Some(change) =
                    first_change(&before, &after, &conversion, &relationships, &circumstances)
                {
                    panic!("{} as {to:?}: {change}", suite.path.display());
                }
            }
        }
    }
    assert!(crossings >= 140, "only {crossings} models convert to the other system");
}

fn first_change(
    before: &Engine,
    after: &Engine,
    conversion: &Conversion,
    relationships: &[Relationship],
    circumstances: &Circumstances,
) -> Option<String> {
    let model = before.model();
    let subjects = agreement::subjects(before, relationships);
    for resource in agreement::objects(before, relationships) {
        let moved = conversion.object(&resource).unwrap();
        for (_, relation) in model.relations_of(model.type_id(resource.type_name()).unwrap()) {
            for subject in &subjects {
                let old = before.check(subject, &relation.name, &resource, circumstances).ok();
                let name = conversion.relation_name(&relation.name);
                let new = after
                    .check(&conversion.subject(subject).unwrap(), name, &moved, circumstances)
                    .ok();
                // OpenFGA wants every parameter, where SpiceDB names only those that matter.
                let is_conditional = |verdict: &_| matches!(verdict, Some(Verdict::Conditional(_)));
                let openfga = if model.is_zed() { &new } else { &old };
                let is_partial =
                    model.is_zed() != after.model().is_zed() && is_conditional(openfga);
                let conditions = [model.conditions(), after.model().conditions()];
                let may_differ =
                    is_partial && conditions.into_iter().flatten().any(|c| c.parameters.len() > 1);
                if old != new && !may_differ {
                    return Some(format!(
                        "{resource}#{}@{subject} was {old:?}, is {new:?}",
                        relation.name
                    ));
                }
            }
        }
    }
    None
}

#[test]
#[ignore = "needs WHOCAN_TEST_SHARED and the `fga` command"]
fn openfga_accepts_what_is_converted_for_it() {
    let folder = tempfile::tempdir().unwrap();
    let mut accepted = 0;
    for suite in suites() {
        for (to, conversion) in conversions(&suite).filter(|(to, _)| *to != Language::Zed) {
            let path =
                folder.path().join(if to == Language::Fga { "model.fga" } else { "model.json" });
            std::fs::write(&path, &conversion.text).unwrap();
            let output =
                Command::new("fga").args(["model", "validate", "--file"]).arg(path).output();
            let output = output.expect("`fga` is on PATH");
            let said =
                String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
            assert!(
                output.status.success(),
                "{}: {said}\n{}",
                suite.path.display(),
                conversion.text
            );
            accepted += 1;
        }
    }
    assert!(accepted >= 290, "only {accepted}");
}
