//! A credential that ends between a request's authentication and its work.

use chrono::TimeDelta;
use serde_json::json;
use whocan_service::{
    Caller, Service,
    testing::{Deployment, check, new_grant, statements},
};
use whocan_types::{
    BatchCheckRequest, MemberUpdate, NewApiKey, OrganizationRole, ProblemCode, ProblemCode::*,
    Scope,
};

use crate::{ALL, provider::World, refused};

const EVERY_SCOPE: [Scope; 3] = [Scope::Check, Scope::Read, Scope::Write];

/// How a read, a check, a batch and a write each end.
async fn outcomes(service: &Service, caller: &Caller) -> [Option<ProblemCode>; 4] {
    let asked = check("document:logo#view@user:guest");
    let batch = BatchCheckRequest { checks: vec![asked.clone()] };
    let update = MemberUpdate { role: OrganizationRole::Member };
    [
        service.members(caller, "acme", &Default::default(), ALL).await.err(),
        service.check(caller, asked).await.err(),
        service.check_batch(caller, batch).await.err(),
        service.update_member(caller, "acme", "viewer", update).await.err(),
    ]
    .map(|problem| problem.map(|it| it.code))
}

/// The caller can do everything until `end` has run, and nothing afterwards.
async fn ends_with(service: &Service, caller: &Caller, code: ProblemCode, end: impl Future) {
    assert_eq!(outcomes(service, caller).await, [None; 4]);
    end.await;
    assert_eq!(outcomes(service, caller).await, [Some(code); 4]);
}

/// A key that works for an hour, and its id.
async fn new_key(d: &Deployment, creator: &str, organization: Option<&str>) -> (Caller, String) {
    let expires_at = Some(d.clock.now() + TimeDelta::hours(1));
    let new = NewApiKey { name: "CI".into(), scopes: EVERY_SCOPE.into(), expires_at };
    let key = d.service.create_key(&d.caller(creator).await, organization, new).await.unwrap();
    (d.service.authenticate(key.secret.as_deref()).await.unwrap(), key.id)
}

#[tokio::test]
async fn a_key_that_is_revoked_suspended_or_expired_does_nothing_more() {
    let d = Deployment::populated().await;
    let (service, admin, replica) = (&d.service, d.caller("admin key").await, d.replica(|_| {}));
    for organization in [Some("acme"), None] {
        let (key, id) = new_key(&d, "admin key", organization).await;
        ends_with(service, &key, Unauthenticated, replica.revoke_key(&admin, organization, &id))
            .await;
        let (key, _) = new_key(&d, "admin key", organization).await;
        ends_with(service, &key, Unauthenticated, async { d.clock.advance(TimeDelta::hours(1)) })
            .await;
    }
    let make = |role| replica.update_member(&admin, "acme", "admin", MemberUpdate { role });
    make(OrganizationRole::Owner).await.unwrap();
    let (key, _) = new_key(&d, "admin", Some("acme")).await;
    ends_with(service, &key, Unauthenticated, make(OrganizationRole::Admin)).await;
}

#[tokio::test]
async fn a_key_stops_acting_for_a_person_when_it_or_their_membership_ends() {
    let d = Deployment::populated().await;
    let (service, admin) = (&d.service, d.caller("admin key").await);
    let (key, id) = new_key(&d, "owner", Some("acme")).await;
    let leaving = service.act_for(&key, "admin", Scope::Write).await.unwrap();
    ends_with(service, &leaving, NotFound, service.remove_member(&admin, "acme", "admin")).await;
    refused(service.me(&leaving).await, NotFound);
    let staying = service.act_for(&key, "owner", Scope::Write).await.unwrap();
    ends_with(service, &staying, Unauthenticated, service.revoke_key(&admin, Some("acme"), &id))
        .await;
}

#[tokio::test]
async fn a_session_that_is_signed_out_ended_or_expired_does_nothing_more() {
    let d = Deployment::populated().await;
    let (service, admin) = (&d.service, d.caller("admin key").await);
    let sign_out = service.sign_out(d.token("owner").unwrap());
    ends_with(service, &d.caller("owner").await, Unauthenticated, sign_out).await;
    let end = service.end_sessions_of(&admin, "operator");
    ends_with(service, &d.caller("operator").await, Unauthenticated, end).await;
    let wait = async { d.clock.advance(TimeDelta::days(14)) };
    ends_with(service, &d.caller("admin").await, Unauthenticated, wait).await;
}

#[tokio::test]
async fn an_access_token_that_expires_does_nothing_more() {
    let w = World::new(|_| {}).await;
    let claims = json!({"sub": "owner", "exp": w.d.clock.now().timestamp() + 60});
    let caller = w.caller(&w.fake.access_token(&claims, w.d.clock.now())).await;
    let wait = async { w.d.clock.advance(TimeDelta::seconds(60)) };
    ends_with(&w.service, &caller, Unauthenticated, wait).await;
}

#[tokio::test]
async fn an_operator_who_loses_the_role_does_nothing_more_with_it() {
    let w =
        World::with_rules(json!([{"claim": "groups", "value": "staff", "role": "operator"}])).await;
    let claims = json!({"groups": ["staff"]});
    for by_token in [false, true] {
        let session = w.sign_in(claims.clone()).await.unwrap().token;
        let token = if by_token { w.fake.access_token(&claims, w.d.clock.now()) } else { session };
        let demote = async { w.sign_in(json!({"groups": []})).await.unwrap() };
        ends_with(&w.service, &w.caller(&token).await, Forbidden, demote).await;
    }
}

#[tokio::test]
async fn a_write_that_waits_for_its_turn_behind_the_revoke_is_refused() {
    let d = Deployment::populated().await;
    let (key, id) = new_key(&d, "owner", Some("acme")).await;
    let mut revoke = d.begin_change(d.clock.now()).await;
    revoke.delete_key(&id).await.unwrap();
    let grant = new_grant("document:budget#viewer@user:guest");
    let (written, revoked) = tokio::join!(d.service.create_grant(&key, "acme", grant), async {
        // Long enough for the write to pass its first checks, though it must fail either way.
        tokio::time::sleep(std::time::Duration::from_millis(200)).await;
        revoke.commit().await
    });
    revoked.unwrap();
    refused(written, Unauthenticated);
    assert!(!d.allows("document:budget#view@user:guest").await);
}

#[tokio::test]
async fn a_key_costs_a_check_no_query_while_nothing_changes() {
    let d = Deployment::populated().await;
    let (key, _) = new_key(&d, "operator", None).await;
    let asked = check("document:logo#view@user:guest");
    assert!(d.service.check(&key, asked.clone()).await.unwrap().allowed);
    let before = statements();
    assert!(d.service.check(&key, asked).await.unwrap().allowed);
    assert_eq!(statements(), before);
}
