//! Translation, which needs no server.

use std::sync::Arc;

use chrono::TimeDelta;
use serde_json::json;
use whocan_model::Model;
use whocan_remote::{Dialect, RemoteModel};
use whocan_types::BackendKind::{OpenFga, SpiceDb};

use crate::fixture::*;

#[test]
fn a_model_that_cannot_be_translated_is_refused_with_its_line() {
    let source =
        "definition doc {\n relation parent: doc\n permission view = parent.all(parent)\n}";
    let model = Arc::new(Model::parse(source).unwrap());
    assert!(Dialect::new(model.clone(), SpiceDb).unwrap().is_native());
    let fault = Dialect::new(model, OpenFga).unwrap_err().diagnostics.remove(0);
    assert_eq!((fault.line, &*fault.message), (3, "cannot convert to OpenFGA: it has no `.all()`"));
}

#[test]
fn a_model_that_spicedb_would_refuse_is_refused_with_its_line() {
    for (old, new, line) in [
        ("definition user {}", "definition user {}\ndefinition ab {}", 4),
        ("relation member: user |", "relation member: user:* |", 10),
        ("size int, most int", "size int, most int, unused int", 14),
    ] {
        let model = Arc::new(Model::parse(&ZED.replace(old, new)).unwrap());
        assert!(Dialect::new(model.clone(), OpenFga).is_ok(), "{new}");
        assert_eq!(Dialect::new(model, SpiceDb).unwrap_err().diagnostics[0].line, line);
    }
    let dead_arrow = Arc::new(Model::parse(&ZED.replace("+ owner", "+ owner->nothing")).unwrap());
    assert!(!dead_arrow.warnings().is_empty() && Dialect::new(dead_arrow, SpiceDb).is_ok());
}

#[test]
fn models_match_only_if_they_say_the_same() {
    let ours = dialect(ZED, SpiceDb);
    let matches = |old: &str, new: &str| {
        assert!(ZED.contains(old), "{old}");
        let source = ZED.replace(old, new);
        Model::parse(&source).unwrap();
        ours.matches(&RemoteModel { source, id: String::new() })
    };
    assert!(matches("viewer + owner", "owner + (viewer + owner)"));
    assert!(matches("user | group#member", "group#member | user"));
    assert!(matches("size <= most", "(size)\n<=most // inclusive\n"));
    for (old, new) in [
        ("viewer + owner", "viewer & owner"),
        ("(viewer + owner) - blocked", "blocked - (viewer + owner)"),
        ("(viewer + owner) - blocked", "viewer + (owner - blocked)"),
        ("user | user with expiration", "user"),
        ("user:* | ", ""),
        ("size <= most", "most <= size"),
        ("size int, most int", "size double, most double"),
        ("definition user {}", "definition user {}\ndefinition robot {}"),
    ] {
        assert!(!matches(old, new), "{new}");
    }
    assert!(!ours.matches(&RemoteModel { source: "definition".into(), id: String::new() }));
}

#[test]
fn an_expiry_is_sent_only_where_the_model_has_a_place_for_it() {
    let end = "2031-01-01T00:00:00.000001Z".parse().unwrap();
    let owner = expiring(plain("doc:a#owner@user:ana"), end + TimeDelta::nanoseconds(999));
    let viewer = expiring(plain("doc:a#viewer@user:ana"), end);
    let as_condition = json!({"expires_at": "2031-01-01T00:00:00.000001+00:00"});
    for (kind, sent) in [
        (SpiceDb, expiring(owner.clone(), end)),
        (OpenFga, conditional("doc:a#owner@user:ana", "unexpired", as_condition)),
    ] {
        let dialect = dialect(ZED, kind);
        assert_eq!(dialect.wire(&owner), Ok(sent));
        assert_eq!(dialect.as_read_back(&owner), expiring(owner.clone(), end));
        assert_eq!(dialect.as_read_back(&viewer), plain("doc:a#viewer@user:ana"));
    }
}

#[test]
fn a_condition_under_an_exclusion_needs_a_second_opinion_on_openfga() {
    let (openfga, spicedb) = (dialect(FGA, OpenFga), dialect(FGA, SpiceDb));
    assert!(openfga.may_allow_too_much("doc", "view"));
    assert!(openfga.may_allow_too_much("Shelf", "canRead"));
    assert!(!openfga.may_allow_too_much("doc", "viewer"));
    assert!(!openfga.may_allow_too_much("doc", "blocked"));
    assert!(!spicedb.may_allow_too_much("doc", "view"));
    let unconditional = FGA.replace("blocked: [user, user with within]", "blocked: [user]");
    assert!(!dialect(&unconditional, OpenFga).may_allow_too_much("doc", "view"));
}
