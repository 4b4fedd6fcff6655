//! Each of these would overflow a test thread's 2 MB stack, or never end, if done the obvious way.

use whocan_engine::Verdict;

use crate::{FILES, check, engine, explain, folders, plain, viewers};

fn parent(child: impl std::fmt::Display, parent: impl std::fmt::Display) -> String {
    format!("folder:{child}#parent@folder:{parent}")
}

fn chain(length: usize) -> impl Iterator<Item = String> {
    (0..length).map(|at| parent(at + 1, at)).chain(["folder:0#viewer@user:ana".into()])
}

#[test]
fn a_chain_has_no_depth_limit() {
    let engine = engine(FILES, chain(10_000));
    assert_eq!(check(&engine, "folder:10000#view@user:ana"), Verdict::Allowed);
    assert_eq!(check(&engine, "folder:10000#view@user:bo"), Verdict::Denied);
    assert_eq!(folders(&engine, "user:ana").len(), 10_001);
    assert_eq!(viewers(&engine, "folder:10000").allowed, ["user:ana"]);
    assert_eq!(explain(&engine, "folder:500#view@user:ana").paths[0].chains[0].len(), 501);

    let (ana, last) = ("user:ana".parse().unwrap(), "folder:10000".parse().unwrap());
    let error = engine.explain(&ana, "view", &last, &plain()).unwrap_err();
    assert_eq!(error.message, "this is allowed, but through too many relationships to explain");
}

#[test]
fn past_the_size_limit_comes_an_error() {
    let names = Vec::from_iter((0..1000).map(|at| format!("step{at}")));
    let steps = names.windows(2).map(|pair| format!("permission {} = {}\n", pair[1], pair[0]));
    let model = format!(
        "definition user {{}} definition folder {{
            relation parent: folder
            relation viewer: user
            permission step0 = viewer + parent->step999
            {} }}",
        String::from_iter(steps)
    );
    let (ana, last) = ("user:ana".parse().unwrap(), "folder:2100".parse().unwrap());
    let error = engine(&model, chain(2100)).check(&ana, "step999", &last, &plain()).unwrap_err();
    assert_eq!(error.message, "the answer takes over 2000000 steps through the relationships");
}

#[test]
fn a_lattice_of_diamonds_is_not_walked_path_by_path() {
    let sides = [("l", "l"), ("l", "r"), ("r", "l"), ("r", "r")];
    let links = (0..60)
        .flat_map(|at| sides.map(|(a, b)| parent(format!("{a}{}", at + 1), format!("{b}{at}"))));
    let grants = ["folder:l0#viewer@user:ana", "folder:r0#viewer@user:ana"].map(String::from);
    let engine = engine(FILES, links.chain(grants));
    assert_eq!(check(&engine, "folder:l60#view@user:bo"), Verdict::Denied);
    assert_eq!(check(&engine, "folder:l60#everywhere@user:ana"), Verdict::Allowed);
    assert_eq!(folders(&engine, "user:ana").len(), 122);
    assert_eq!(viewers(&engine, "folder:l60").allowed, ["user:ana"]);
    let trace = explain(&engine, "folder:l60#view@user:ana");
    assert_eq!((trace.paths.len(), trace.more_paths, trace.path_count), (50, true, 1 << 60));
    assert_eq!(explain(&engine, "folder:l60#everywhere@user:ana").paths.len(), 1);
}

#[test]
fn groups_that_all_contain_each_other() {
    let links = (0..3600).map(|at| format!("group:{}#member@group:{}#member", at / 60, at % 60));
    let rest = ["folder:a#viewer@group:0#member", "group:59#member@user:ana"].map(String::from);
    let engine = engine(FILES, links.chain(rest));
    assert_eq!(check(&engine, "folder:a#view@user:bo"), Verdict::Denied);
    assert_eq!(viewers(&engine, "folder:a").allowed, ["user:ana"]);
    assert_eq!(explain(&engine, "folder:a#view@user:ana").paths[0].chains[0].len(), 3);
}

#[test]
fn a_large_group_in_a_large_folder() {
    let members = (0..20_000).map(|at| format!("group:all#member@user:{at}"));
    let children = (0..20_000).map(|at| parent(at, "top"));
    let rest = ["folder:top#viewer@group:all#member", "folder:7#banned@user:7"].map(String::from);
    let mut engine = engine(FILES, members.chain(children).chain(rest));
    engine.remove(&"group:all#member@user:8".parse().unwrap());
    assert_eq!(check(&engine, "folder:9#view@user:19999"), Verdict::Allowed);
    assert_eq!(check(&engine, "folder:9#view@user:8"), Verdict::Denied);
    assert_eq!(viewers(&engine, "folder:7").allowed.len(), 19_998);
    assert_eq!(folders(&engine, "user:7").len(), 20_000);
}

#[test]
fn a_plain_check_allocates_nothing() {
    let group = ["folder:0#viewer@group:x#member", "group:x#member@user:bo"].map(String::from);
    let engine = engine(FILES, chain(40).chain(group));
    let folder = "folder:40".parse().unwrap();
    for (user, expected) in [("user:bo", Verdict::Allowed), ("user:cy", Verdict::Denied)] {
        let (user, circumstances) = (user.parse().unwrap(), plain());
        let check =
            || assert_eq!(engine.check(&user, "view", &folder, &circumstances).unwrap(), expected);
        // The first hash table of a process draws its seed.
        check();
        assert_eq!(allocation_counter::measure(check).count_total, 0);
    }
}

#[test]
fn a_relationship_takes_under_a_hundred_bytes() {
    let three_each = |at: usize| {
        let owner = format!("folder:{at}#viewer@user:{}", at / 3);
        [parent(at, at / 6), owner, format!("group:{}#member@user:{}", at % 97, at / 3)]
    };
    let mut built = None;
    let memory = allocation_counter::measure(|| {
        built = Some(engine(FILES, (0..20_000).flat_map(three_each)))
    });
    let each = memory.bytes_current as usize / built.unwrap().len();
    assert!(each < 100, "{each} bytes");
}

#[test]
fn the_deepest_condition_at_the_end_of_a_chain() {
    let deepest = (0..11).fold("day".to_owned(), |inner, _| format!("[{inner}][0]"));
    let model = FILES.replace("day < 6", &format!("{deepest} < 6"));
    let grant = r#"{"resource": "folder:0", "relation": "viewer", "subject": "user:bo",
        "condition": {"name": "weekday", "context": {"day": 1}}}"#;
    let engine = engine(&model, chain(100).chain([grant.into()]));
    for at in 0..=100 {
        assert_eq!(check(&engine, &format!("folder:{at}#view@user:bo")), Verdict::Allowed);
    }
}
