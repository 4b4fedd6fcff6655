use whocan_engine::{Circumstances, Source, Through, Verdict};

use crate::{FILES, check, engine, folders, plain, relationship, viewers};

#[test]
fn a_wrong_name_is_an_error_on_its_field() {
    let engine = engine(FILES, ["folder:a#viewer@user:*"]);
    for (question, field, hint) in [
        ("foldr:a#view@user:ana", "resource", "did you mean `folder`?"),
        ("folder:a#veiw@user:ana", "permission", "did you mean `view`?"),
        ("folder:a#view@usr:ana", "subject", "did you mean `user`?"),
        ("folder:a#view@group:a#members", "subject", "did you mean `member`?"),
    ] {
        let key = relationship(question).key;
        let error = engine.check(&key.subject, &key.relation, &key.resource, &plain()).unwrap_err();
        assert_eq!(error.field, Some(field));
        assert!(error.message.ends_with(hint), "{error}");
    }
}

#[test]
fn contextual_relationships_are_validated_and_not_kept() {
    let engine = engine(FILES, ["folder:a#viewer@group:new#member"]);
    let ask = |added: &str| {
        let circumstances = Circumstances { added: &[relationship(added)], ..plain() };
        engine.check(
            &"user:ana".parse().unwrap(),
            "view",
            &"folder:a".parse().unwrap(),
            &circumstances,
        )
    };
    assert_eq!(ask("group:new#member@user:ana"), Ok(Verdict::Allowed));
    assert_eq!(ask("folder:a#view@user:ana").unwrap_err().field, Some("contextual_relationships"));
    assert_eq!(check(&engine, "folder:a#view@user:ana"), Verdict::Denied);
}

#[test]
fn a_wildcard_lists_whom_it_leaves_out() {
    let engine = engine(
        FILES,
        ["folder:a#viewer@user:*", "folder:a#viewer@user:ana", "folder:a#banned@user:bo"],
    );
    let found = viewers(&engine, "folder:a");
    assert_eq!(found.allowed, ["user:*", "user:ana"]);
    assert_eq!(found.excluded, ["user:bo"]);
}

#[test]
fn a_refused_rewrite_does_not_leave_the_old_grant() {
    let mut engine = engine(FILES, ["folder:a#viewer@user:ana"]);
    engine.insert(&relationship(
        r#"{"resource": "folder:a", "relation": "viewer", "subject": "user:ana", "condition": {"name": "gone"}}"#,
    ));
    assert_eq!((check(&engine, "folder:a#view@user:ana"), engine.len()), (Verdict::Denied, 0));
}

#[test]
fn a_newcomer_inherits_nothing_from_a_forgotten_object() {
    let mut engine = engine(FILES, ["folder:a#viewer@user:ana", "folder:a#parent@folder:a"]);
    engine.remove(&relationship("folder:a#viewer@user:ana").key);
    engine.remove(&relationship("folder:a#parent@folder:a").key);
    engine.insert(&relationship("folder:b#viewer@user:bo"));
    engine.insert(&relationship("folder:c#viewer@user:cy"));
    assert_eq!(folders(&engine, "user:ana"), [""; 0]);
    assert_eq!(folders(&engine, "user:bo"), ["folder:b"]);
    assert_eq!(viewers(&engine, "folder:c").allowed, ["user:cy"]);
}

#[test]
fn sources_are_the_writable_relations_of_ancestors() {
    let engine = engine(
        FILES,
        ["folder:c#parent@folder:b", "folder:b#parent@folder:a", "folder:a#parent@folder:c"],
    );
    let sources = engine.sources(&"folder:c".parse().unwrap(), Through::Arrows, &plain()).unwrap();
    let line = |Source { object, relation, names, subtracts }| {
        format!("{object}#{relation} {} {}", if subtracts { "-" } else { "+" }, names.join(" "))
    };
    assert_eq!(
        Vec::from_iter(sources.into_iter().map(line)),
        [
            "folder:b#viewer + view download everywhere",
            "folder:b#banned - view download",
            "folder:a#viewer + view download everywhere",
            "folder:a#banned - view download",
        ]
    );
}

#[test]
fn a_clone_and_its_original_change_apart() {
    let members = (0..2000).map(|n| format!("group:all#member@user:u{n}"));
    let grants = ["folder:a#viewer@group:all#member", "folder:b#viewer@user:gone"];
    let mut changed = engine(FILES, members.chain(grants.map(String::from)));
    let kept = changed.clone();
    changed.remove(&relationship("group:all#member@user:u7").key);
    changed.remove(&relationship("folder:b#viewer@user:gone").key);
    changed.insert(&relationship("folder:c#viewer@user:new"));
    changed.insert(&relationship(
        r#"{"resource": "group:all", "relation": "member", "subject": "user:u8", "expires_at": "2020-01-01T00:00:00Z"}"#,
    ));

    let reach = |engine| {
        ["user:u7", "user:u8", "user:gone", "user:new"].map(|it| folders(engine, it).join(" "))
    };
    assert_eq!(reach(&kept), ["folder:a", "folder:a", "folder:b", ""]);
    assert_eq!(reach(&changed), ["", "", "", "folder:c"]);
    assert_eq!([&kept, &changed].map(|it| viewers(it, "folder:a").allowed.len()), [2000, 1998]);
}

#[test]
fn a_list_is_sorted_by_whole_ids() {
    let ids = ["Z", "a", "a!", "sixteen-letters-", "sixteen-letters-10", "sixteen-letters-9", "é"];
    let engine = engine(FILES, ids.iter().rev().map(|id| format!("folder:{id}#viewer@user:ana")));
    assert_eq!(folders(&engine, "user:ana"), ids.map(|id| format!("folder:{id}")));
}
