//! Back-channel logout.

use chrono::TimeDelta;
use serde_json::{Value, json};
use whocan_types::{NewSession, ProblemCode::*, Session};

use crate::{ALL, provider::World, refused};

async fn log_out(w: &World, claims: Value) {
    let token = w.fake.logout_token(&claims, w.d.clock.now());
    w.service.backchannel_logout(Some(&token)).await.unwrap();
}

async fn alive(w: &World, sessions: &[NewSession]) -> Vec<bool> {
    let mut alive = Vec::new();
    for session in sessions {
        alive.push(w.is_signed_in(session).await);
    }
    alive
}

#[tokio::test]
async fn a_logout_ends_the_named_sessions_on_every_replica_and_is_audited() {
    let mut w = World::new(|_| {}).await;
    let mut all = Vec::new();
    for (sub, sid) in [("dana", "a"), ("dana", "b"), ("dana", "c"), ("sam", "d")] {
        all.push(w.sign_in(json!({"sub": sub, "sid": sid})).await.unwrap());
    }
    let other = w.service.clone();
    w.restart(|_| {});
    for (claims, expected) in [
        (json!({"jti": "1", "sub": "sam", "sid": "a"}), [true, true, true, true]),
        (json!({"jti": "2", "sub": null, "sid": "a"}), [false, true, true, true]),
        (json!({"jti": "3", "sid": "b"}), [false, false, true, true]),
        (json!({"jti": "4"}), [false, false, false, true]),
    ] {
        let token = w.fake.logout_token(&claims, w.d.clock.now());
        other.backchannel_logout(Some(&token)).await.unwrap();
        assert_eq!(alive(&w, &all).await, expected, "{claims}");
    }
    let key = w.d.caller("admin key").await;
    let events = w.service.audit_events(&key, None, ALL).await.unwrap().items;
    assert_eq!(events[0].summary, "ended 1 session of dana, as the identity provider asked");
    assert_eq!(events[3].action, "session.logout_unmatched");
}

#[tokio::test]
async fn a_replayed_or_refused_token_ends_nothing() {
    let mut w = World::new(|_| {}).await;
    let token = w.fake.logout_token(&json!({}), w.d.clock.now());
    w.service.backchannel_logout(Some(&token)).await.unwrap();
    let session = w.sign_in(json!({})).await.unwrap();
    w.restart(|_| {});
    let revision = w.service.ready().await.unwrap();
    w.service.backchannel_logout(Some(&token)).await.unwrap();
    let access_token = w.fake.access_token(&json!({}), w.d.clock.now());
    for bad in [Some(&*access_token), None] {
        refused(w.service.backchannel_logout(bad).await, MalformedRequest);
    }
    assert!(w.is_signed_in(&session).await);
    assert_eq!(w.service.ready().await.unwrap(), revision);
}

#[tokio::test]
async fn a_logout_that_overtakes_its_sign_in_still_holds() {
    let w = World::new(|_| {}).await;
    for logout in [json!({"jti": "1", "sid": "a"}), json!({"jti": "2"})] {
        let trip = w.travel(&json!({"sid": logout["sid"]}), None).await;
        w.d.clock.advance(TimeDelta::seconds(1));
        log_out(&w, logout).await;
        assert!(refused(w.arrive(&trip).await, Unauthenticated).detail.contains("has ended"));
    }
    w.sign_in(json!({"sid": "b"})).await.unwrap();
}

#[tokio::test]
async fn a_session_that_an_earlier_release_stored_is_found_by_its_id_token() {
    let w = World::new(|_| {}).await;
    let me = w.caller(&w.sign_in(json!({"sid": "new"})).await.unwrap().token).await;
    let current = w.service.sessions(&me, ALL).await.unwrap().items.remove(0);
    w.write_rows(async |rows| {
        for id in ["a", "b"] {
            let id_token = w.fake.access_token(&json!({"sid": id}), w.d.clock.now());
            let session = Session { id: id.into(), ..current.clone() };
            let unnamed = Default::default();
            rows.start_session(&session, "dana", id, Some(&id_token), &unnamed).await.unwrap();
        }
    })
    .await;
    log_out(&w, json!({"sub": null, "sid": "a"})).await;
    let left = w.service.sessions(&me, ALL).await.unwrap().items;
    assert_eq!(Vec::from_iter(left.iter().map(|it| &*it.id)), ["b", &*current.id]);
}
