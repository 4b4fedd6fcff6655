use whocan_engine::{Obstacle, Verdict};

use crate::{FILES, check, engine, explain, folders, viewers};

#[test]
fn a_cycle_of_banned_groups_bans_only_its_members() {
    let engine = engine(
        FILES,
        [
            "folder:a#viewer@user:ana",
            "folder:a#viewer@user:bo",
            "folder:a#banned@group:x#member",
            "group:x#member@group:y#member",
            "group:y#member@group:x#member",
            "group:y#member@user:bo",
        ],
    );
    assert_eq!(check(&engine, "folder:a#view@user:ana"), Verdict::Allowed);
    assert_eq!(check(&engine, "folder:a#view@user:bo"), Verdict::Denied);
    assert_eq!(viewers(&engine, "folder:a").allowed, ["user:ana"]);
    assert_eq!(folders(&engine, "user:ana"), ["folder:a"]);
}

#[test]
fn what_denies_itself_is_denied() {
    let model = "definition user {}
        definition page {
            relation viewer: user
            relation banned: page#view
            permission view = viewer - banned
        }";
    let engine = engine(model, ["page:a#viewer@user:ana", "page:a#banned@page:a#view"]);
    let trace = explain(&engine, "page:a#view@user:ana");
    assert_eq!(trace.verdict, Verdict::Denied);
    assert!(matches!(trace.obstacles[..], [Obstacle::Blocked { .. }]), "{trace:?}");
}

/// Both answers are those of `fga model test`.
#[test]
fn openfga_denies_on_a_subtracted_cycle_unless_one_relation_makes_it() {
    let model = "model\n schema 1.1\n type user
        type group\n relations\n define member: [user, group#member]
        type team\n relations\n define member: [user, club#member]
        type club\n relations\n define member: [user, team#member]
        type page\n relations
            define banned: [group#member, team#member]
            define view: [user] but not banned";
    let engine = engine(
        model,
        [
            "page:simple#view@user:ana",
            "page:simple#banned@group:x#member",
            "group:x#member@group:y#member",
            "group:y#member@group:x#member",
            "page:mutual#view@user:ana",
            "page:mutual#banned@team:x#member",
            "team:x#member@club:y#member",
            "club:y#member@team:x#member",
        ],
    );
    assert_eq!(check(&engine, "page:simple#view@user:ana"), Verdict::Allowed);
    assert_eq!(check(&engine, "page:mutual#view@user:ana"), Verdict::Denied);
}
