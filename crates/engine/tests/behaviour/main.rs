//! The engine's answers on examples small enough to work out by hand, and on shapes that hurt.
#![cfg(test)]

mod conditions;
mod cycles;
mod explanations;
mod impact;
mod questions;
mod shapes;

use std::sync::Arc;

use whocan_engine::{Circumstances, Engine, Verdict};
use whocan_model::Model;
use whocan_types::{Relationship, Timestamp};

const FILES: &str = "
    definition user {}
    caveat weekday(day int) { day < 6 }
    definition group { relation member: user | group#member }
    definition folder {
        relation parent: folder
        relation viewer: user | user:* | group#member | user with weekday
        relation banned: user | group#member
        relation signed: user
        permission view = viewer + parent->view - banned
        permission download = view & signed
        permission everywhere = viewer + parent.all(everywhere)
    }";

fn now() -> Timestamp {
    "2030-01-01T00:00:00Z".parse().unwrap()
}

fn plain() -> Circumstances<'static> {
    Circumstances::at(now())
}

/// The text form, or the JSON form for one with limits.
fn relationship(text: &str) -> Relationship {
    if text.starts_with('{') { serde_json::from_str(text).unwrap() } else { text.parse().unwrap() }
}

fn engine(model: &str, relationships: impl IntoIterator<Item = impl AsRef<str>>) -> Engine {
    let model = Model::parse(model).unwrap_or_else(|errors| panic!("{errors}"));
    let mut engine = Engine::new(Arc::new(model));
    for relationship in relationships.into_iter().map(|text| relationship(text.as_ref())) {
        engine.model().validate(&relationship).unwrap();
        engine.insert(&relationship);
    }
    engine
}

fn check(engine: &Engine, question: &str) -> Verdict {
    let key = relationship(question).key;
    engine.check(&key.subject, &key.relation, &key.resource, &plain()).unwrap()
}

fn explain(engine: &Engine, question: &str) -> whocan_engine::Trace {
    let key = relationship(question).key;
    engine.explain(&key.subject, &key.relation, &key.resource, &plain()).unwrap()
}

fn viewers(engine: &Engine, folder: &str) -> whocan_engine::Found {
    engine.lookup_subjects(&folder.parse().unwrap(), "view", "user", &plain()).unwrap()
}

fn folders(engine: &Engine, user: &str) -> Vec<String> {
    engine.lookup_resources(&user.parse().unwrap(), "view", "folder", &plain()).unwrap().allowed
}
