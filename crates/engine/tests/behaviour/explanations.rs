use whocan_engine::{Obstacle, Path, Verdict};
use whocan_types::Relationship;

use crate::{FILES, engine, explain, relationship};

const LINK: &str = "folder:b#parent@folder:a";

fn chain(texts: &[&str]) -> Vec<Relationship> {
    texts.iter().map(|text| relationship(text)).collect()
}

fn grant(limits: &str) -> String {
    format!(r#"{{"resource": "folder:a", "relation": "viewer", "subject": "user:ana", {limits}}}"#)
}

fn obstacles(relationships: &[&str], permission: &str) -> Vec<Obstacle> {
    explain(&engine(FILES, relationships), &format!("folder:b#{permission}@user:ana")).obstacles
}

#[test]
fn paths_come_shortest_first_and_do_not_go_round_cycles() {
    let through_group = ["group:x#member@user:ana", "folder:a#viewer@group:x#member", LINK];
    let direct = ["folder:b#viewer@user:ana"];
    let cycle = ["group:x#member@group:y#member", "group:y#member@group:x#member"];
    let engine = engine(FILES, [&through_group[..], &cycle, &direct].concat());
    let trace = explain(&engine, "folder:b#view@user:ana");
    assert_eq!(
        trace.paths,
        [&direct[..], &through_group].map(|texts| Path { chains: vec![chain(texts)] })
    );
    assert!(!trace.more_paths);
}

#[test]
fn an_intersection_is_one_path_of_several_chains() {
    let (viewer, signed) = ("folder:a#viewer@user:ana", "folder:b#signed@user:ana");
    let trace = explain(&engine(FILES, [viewer, LINK, signed]), "folder:b#download@user:ana");
    assert_eq!(trace.paths, [Path { chains: vec![chain(&[viewer, LINK]), chain(&[signed])] }]);
}

#[test]
fn each_reason_for_a_denial_is_told_apart() {
    assert_eq!(obstacles(&[LINK], "view"), [Obstacle::NoGrant]);

    let (viewer, banned) = ("folder:a#viewer@user:ana", "folder:a#banned@user:ana");
    assert_eq!(
        obstacles(&[viewer, banned, LINK], "view"),
        [Obstacle::Blocked { chain: chain(&[banned, LINK]) }]
    );

    let missing = Obstacle::RequirementMissing {
        object: "folder:b".parse().unwrap(),
        relation: "signed".into(),
    };
    assert_eq!(obstacles(&[viewer, LINK], "download"), [missing]);

    let expired = grant(r#""expires_at": "2030-01-01T00:00:00Z""#);
    assert_eq!(
        obstacles(&[&expired, LINK], "view"),
        [Obstacle::Expired {
            chain: chain(&[&expired, LINK]),
            relationship: relationship(&expired)
        }]
    );

    let sunday = grant(r#""condition": {"name": "weekday", "context": {"day": 7}}"#);
    assert_eq!(
        obstacles(&[&sunday, LINK], "view"),
        [Obstacle::ConditionFalse {
            chain: chain(&[&sunday, LINK]),
            relationship: relationship(&sunday)
        }]
    );
}

#[test]
fn missing_context_is_named() {
    let open = grant(r#""condition": {"name": "weekday"}"#);
    let trace = explain(&engine(FILES, [&open, LINK]), "folder:b#view@user:ana");
    let (chain, names) = (chain(&[&open, LINK]), vec!["day".to_owned()]);
    assert_eq!(trace.verdict, Verdict::Conditional(names.clone()));
    assert_eq!(
        trace.obstacles,
        [Obstacle::ContextMissing { chain, relationship: relationship(&open), names }]
    );
}
