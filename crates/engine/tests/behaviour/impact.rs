use std::collections::HashSet;

use whocan_engine::{Circumstances, Effect, Engine, ImpactQuestion, QueryError};

use crate::{FILES, engine, plain, relationship};

fn ask(engine: &Engine, added: &[&str], removed: &[&str]) -> Result<Vec<Effect>, QueryError> {
    let added = Vec::from_iter(added.iter().map(|text| relationship(text)));
    let removed = Vec::from_iter(removed.iter().map(|text| relationship(text).key));
    let permissions = ["view", "download"].map(|name| ("folder".into(), name.into()));
    let question = ImpactQuestion {
        subject_type: "user",
        permissions: &permissions,
        ignored: &HashSet::new(),
    };
    engine.impact(&question, &Circumstances { added: &added, removed: &removed, ..plain() })
}

fn impact(engine: &Engine, added: &[&str], removed: &[&str]) -> Vec<String> {
    let line = |Effect { permission, direction, subjects, resources, pairs, .. }| {
        let who = if subjects.len() > 3 { subjects.len().to_string() } else { subjects.join(" ") };
        format!("{direction:?} of {permission} by {who} on {}: {pairs}", resources.len())
    };
    ask(engine, added, removed).unwrap().into_iter().map(line).collect()
}

#[test]
fn a_wildcard_stands_for_all_who_change_with_it() {
    let engine = engine(FILES, ["folder:a#signed@user:ana", "folder:a#banned@user:bo"]);
    assert_eq!(
        impact(&engine, &["folder:a#viewer@user:*"], &[]),
        ["Gain of view by user:* on 1: 1", "Gain of download by user:ana on 1: 1"]
    );
    let error = ask(&engine, &["folder:a#view@user:bo"], &[]).unwrap_err();
    assert!(error.message.contains("is computed"), "{error}");
}

#[test]
fn many_people_on_many_folders() {
    let members = (0..3000).map(|at| format!("group:all#member@user:{at}"));
    let children = (0..1000).map(|at| format!("folder:{at}#parent@folder:top"));
    let rest =
        ["folder:top#viewer@group:all#member", "folder:7#viewer@user:7", "folder:8#banned@user:8"];
    let engine = engine(FILES, members.chain(children).chain(rest.map(String::from)));
    assert_eq!(
        impact(&engine, &["folder:9#viewer@user:new"], &["folder:top#viewer@group:all#member"]),
        ["Loss of view by 3000 on 1001: 3002998", "Gain of view by user:new on 1: 1"]
    );
    assert_eq!(
        impact(&engine, &[], &["group:all#member@user:7"]),
        ["Loss of view by user:7 on 1000: 1000"]
    );
}

#[test]
fn a_long_chain_and_a_long_cycle() {
    let chain = || (0..3000).map(|at| format!("folder:{at}#parent@folder:{}", at + 1));
    for back in [None, Some("folder:3000#parent@folder:0".to_owned())] {
        let engine = engine(FILES, chain().chain(back));
        assert_eq!(
            impact(&engine, &["folder:3000#viewer@user:ana"], &[]),
            ["Gain of view by user:ana on 3001: 3001"]
        );
    }
}
