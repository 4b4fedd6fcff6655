//! Checks and lookups.

use chrono::TimeDelta;
use serde_json::json;
use whocan_remote::{
    RemoteError,
    Verdict::{Allowed, Denied},
    testing::TestServer,
};
use whocan_types::{BackendKind, CheckRequest};

use crate::fixture::*;

on_both!(
    groups_wildcards_blocks_and_conditions_work_in_either_language,
    a_batch_keeps_its_order_and_one_fault_spoils_no_other,
    what_has_expired_allows_nothing,
    a_revoke_shows_at_once_despite_caches,
    all_five_thousand_documents_are_listed,
);

async fn groups_wildcards_blocks_and_conditions_work_in_either_language(kind: BackendKind) {
    let mut it = Fixture::new(kind, ZED).await;
    for source in [ZED, FGA] {
        it.start_over(dialect(source, kind)).await.unwrap();
        it.add(&[
            "group:inner#member@user:ana",
            "group:outer#member@group:inner#member",
            "doc:plan#viewer@group:outer#member",
            "doc:plan#owner@user:bo",
            "doc:open#viewer@user:*",
            "doc:open#blocked@user:bo",
        ])
        .await;
        let most = json!({"most": 9_007_199_254_740_993_u64});
        it.write(&[conditional("doc:small#viewer@user:cy", "within", most)]).await.unwrap();
        for (text, context, expected) in [
            ("doc:plan#view@user:ana", json!({}), Allowed),
            ("doc:plan#view@user:cy", json!({}), Denied),
            ("doc:plan#view@group:inner#member", json!({}), Allowed),
            ("doc:plan#view@user:*", json!({}), Denied),
            ("doc:open#view@user:*", json!({}), Allowed),
            ("doc:open#view@user:ana", json!({"unread": "x".repeat(10_000)}), Allowed),
            ("doc:open#view@user:bo", json!({}), Denied),
            ("doc:small#view@user:cy", json!({}), waits_for(&["size"])),
            ("doc:small#view@user:cy", json!({"size": 9_007_199_254_740_993_u64}), Allowed),
            // A stored value wins.
            ("doc:small#view@user:cy", json!({"size": 3, "most": 2}), Allowed),
            ("doc:small#view@user:cy", json!({"size": 9_007_199_254_740_994_u64}), Denied),
        ] {
            assert_eq!(it.ask(question(text, context)).await, Ok(expected), "{text}");
        }
        assert_eq!(it.viewable("user:ana").await.unwrap().allowed, ["doc:open", "doc:plan"]);
        assert_eq!(it.viewable("user:*").await.unwrap().allowed, ["doc:open"]);
        assert_eq!(it.viewers("doc:plan").await.unwrap().allowed, ["user:ana", "user:bo"]);
        let groups = subjects_of("doc:plan", "view", "group#member");
        let groups = it.server.lookup_subjects(&it.pinned, &groups, now()).await.unwrap();
        assert_eq!(groups.allowed, ["group:inner#member", "group:outer#member"]);
    }
}

async fn a_batch_keeps_its_order_and_one_fault_spoils_no_other(kind: BackendKind) {
    let it = Fixture::new(kind, native(kind)).await;
    let owned = (0..100).step_by(3).map(|id| plain(&format!("doc:{id}#owner@user:ana")));
    let limited = conditional("doc:limited#viewer@user:ana", "within", json!({"most": 5}));
    it.write(&Vec::from_iter(owned.chain([limited]))).await.unwrap();
    // Every third is allowed, and each is asked three times.
    let ordinary =
        |at| question(&format!("doc:{}#view@user:ana", at % 100), json!({"size": "big"}));
    let mut checks: Vec<CheckRequest> = (0..300).map(ordinary).collect();
    let faulty = [7, 60, 299];
    checks[7].resource = "doc:limited".parse().unwrap();
    checks[60].permission = "fly".into();
    checks[299].resource = format!("doc:{}", "@".repeat(400)).parse().unwrap();
    let outcomes = it.server.check(&it.pinned, &checks, now()).await.unwrap();
    assert_eq!(outcomes.len(), checks.len());
    for (at, outcome) in outcomes.into_iter().enumerate() {
        match faulty.contains(&at) {
            true => assert!(matches!(outcome, Err(RemoteError::Refused(_))), "{at}: {outcome:?}"),
            false => {
                assert_eq!(outcome, Ok(if at % 100 % 3 == 0 { Allowed } else { Denied }), "{at}")
            }
        }
    }
    assert_eq!(it.server.check(&it.pinned, &[], now()).await, Ok(Vec::new()));
}

async fn what_has_expired_allows_nothing(kind: BackendKind) {
    let it = Fixture::new(kind, ZED).await;
    let (past, future) = (now() - TimeDelta::hours(1), now() + TimeDelta::hours(1));
    let limited = |text| conditional(text, "within", json!({"most": 5, "size": 1}));
    let all = [
        expiring(plain("doc:over#owner@user:ana"), past),
        expiring(limited("doc:over#viewer@user:ana"), past),
        expiring(plain("doc:plain#owner@user:ana"), future),
        expiring(limited("doc:limited#viewer@user:ana"), future),
    ];
    it.write(&all).await.unwrap();
    assert_eq!(it.viewable("user:ana").await.unwrap().allowed, ["doc:limited", "doc:plain"]);
    assert_eq!(it.viewers("doc:over").await.unwrap().allowed, [""; 0]);
    // The caller cannot turn the clock back.
    let earlier =
        json!({"current_time": "2001-01-01T00:00:00Z", "expires_at": "2999-01-01T00:00:00Z"});
    assert_eq!(it.ask(question("doc:over#view@user:ana", earlier)).await, Ok(Denied));
    it.add(&["doc:over#owner@user:ana"]).await;
    assert!(it.allows("doc:over#view@user:ana").await);
}

async fn a_revoke_shows_at_once_despite_caches(kind: BackendKind) {
    let flags = match kind {
        BackendKind::SpiceDb => &["--datastore-revision-quantization-interval=60s"][..],
        _ => &[
            "--check-query-cache-enabled",
            "--check-iterator-cache-enabled",
            "--list-objects-iterator-cache-enabled",
        ],
    };
    let process = flags.iter().fold(TestServer::new(kind), |process, flag| process.with_flag(flag));
    let it = Fixture::on(process.started().await, native(kind)).await;
    it.add(&["doc:plan#viewer@group:g#member"]).await;
    for round in 0..20 {
        let (member, is_member) = (["group:g#member@user:ana"], round % 2 == 0);
        if is_member {
            it.add(&member).await
        } else {
            it.delete(&member).await.unwrap()
        }
        assert_eq!(it.allows("doc:plan#view@user:ana").await, is_member);
        assert_eq!(it.viewable("user:ana").await.unwrap().allowed.len(), usize::from(is_member));
        assert_eq!(it.viewers("doc:plan").await.unwrap().allowed.len(), usize::from(is_member));
    }
}

async fn all_five_thousand_documents_are_listed(kind: BackendKind) {
    let mut process = TestServer::new(kind).durable();
    if kind == BackendKind::OpenFga {
        process = process.with_flag("--listObjects-deadline=25s");
    }
    let it = Fixture::on(process.started().await, native(kind)).await;
    let all = (0..5_000).map(|id| plain(&format!("doc:{id:04}#owner@user:ana")));
    let all = Vec::from_iter(all);
    it.write(&all).await.unwrap();
    assert_eq!(it.export().await, all);
    let documents = Vec::from_iter(all.iter().map(|each| each.key.resource.to_string()));
    assert_eq!(it.viewable("user:ana").await.unwrap().allowed, documents);
}
