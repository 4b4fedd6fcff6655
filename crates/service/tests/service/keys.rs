//! The life of a key.

use chrono::TimeDelta;
use whocan_service::{
    Service,
    testing::{Deployment, check, new_invitation},
};
use whocan_types::{
    ApiKey, KeyRotation, KeyStatus, MemberUpdate, NewApiKey, OrganizationRole, ProblemCode::*,
    Scope,
};

use crate::{ALL, changes, invalid, log, refused, relate_limited};

async fn make(d: &Deployment, creator: &str, days: Option<i64>) -> ApiKey {
    let expires_at = days.map(|days| d.clock.now() + TimeDelta::days(days));
    let new = NewApiKey { name: "CI".into(), scopes: vec![Scope::Check, Scope::Write], expires_at };
    d.service.create_key(&d.caller(creator).await, Some("acme"), new).await.unwrap()
}

/// By the path that `POST /v1/check` takes.
async fn works(service: &Service, key: &ApiKey) -> bool {
    let caller = service.presume(key.secret.as_deref()).await.unwrap();
    let answer = service.check_presumed(caller, check("document:logo#view@user:guest")).await;
    answer
        .inspect_err(|problem| assert_eq!(problem.code, Unauthenticated))
        .is_ok_and(|it| it.allowed)
}

async fn listed(d: &Deployment, key: &ApiKey) -> ApiKey {
    d.service.key(&d.caller("admin key").await, Some("acme"), &key.id).await.unwrap()
}

async fn set_role(d: &Deployment, person: &str, role: OrganizationRole) {
    let key = d.caller("admin key").await;
    d.service.update_member(&key, "acme", person, MemberUpdate { role }).await.unwrap();
}

#[tokio::test]
async fn a_revoked_key_stops_at_once_on_a_replica_that_remembers_it() {
    let d = Deployment::populated().await;
    let (key, replica) = (make(&d, "owner", None).await, d.replica(|_| {}));
    assert!(works(&replica, &key).await && works(&replica, &key).await);
    let in_flight = replica.presume(key.secret.as_deref()).await.unwrap();
    d.service.revoke_key(&d.caller("owner").await, Some("acme"), &key.id).await.unwrap();
    assert!(!works(&replica, &key).await);
    let undecidable = check("document:logo#fly@user:guest");
    refused(replica.check_presumed(in_flight.clone(), undecidable).await, Unauthenticated);
    assert!(replica.confirm(in_flight).await.unwrap().identified().is_err());
}

#[tokio::test]
async fn a_remembered_key_is_recognized_without_the_database() {
    let d = Deployment::populated().await;
    let key = make(&d, "owner", None).await;
    assert!(works(&d.service, &key).await);
    d.store.close().await;
    assert!(d.service.presume(key.secret.as_deref()).await.unwrap().is_identified());
    assert!(d.service.presume(Some("wck_unknown")).await.is_err());
}

#[tokio::test]
async fn a_key_works_only_while_its_creator_could_make_it() {
    let d = Deployment::populated().await;
    set_role(&d, "admin", OrganizationRole::Owner).await;
    let key = make(&d, "admin", None).await;
    let caller = d.service.authenticate(key.secret.as_deref()).await.unwrap();
    d.service
        .invite(&caller, "acme", new_invitation("outsider@example.com", "admin"))
        .await
        .unwrap();
    assert!(works(&d.service, &key).await);

    set_role(&d, "admin", OrganizationRole::Admin).await;
    assert!(!works(&d.service, &key).await);
    assert_eq!(listed(&d, &key).await.status, KeyStatus::Suspended);
    refused(
        d.service.accept_invitation(&d.caller("outsider").await, &d.latest_token().await).await,
        Forbidden,
    );

    let for_a_day = serde_json::json!({
        "resource": "organization:acme", "relation": "owner", "subject": "user:admin",
        "expires_at": d.clock.now() + TimeDelta::days(1),
    });
    relate_limited(&d, for_a_day).await.unwrap();
    assert!(works(&d.service, &key).await);
    d.clock.advance(TimeDelta::days(1));
    assert!(!works(&d.service, &key).await, "though no revision has been taken");
}

#[tokio::test]
async fn rotating_overlaps_and_keeps_the_lifetime() {
    let d = Deployment::populated().await;
    let (old, owner) = (make(&d, "operator", Some(10)).await, d.caller("owner").await);
    d.clock.advance(TimeDelta::days(2));
    let rotate = |overlap_seconds| {
        d.service.rotate_key(
            &owner,
            Some("acme"),
            &old.id,
            KeyRotation { overlap_seconds, expires_at: None },
        )
    };
    invalid(rotate(Some(u32::MAX)).await, "overlap_seconds");
    let new = rotate(None).await.unwrap();
    assert_eq!((&new.scopes, new.creator.as_deref()), (&old.scopes, Some("owner")));
    assert_eq!(new.expires_at, Some(d.clock.now() + TimeDelta::days(10)));
    assert!(works(&d.service, &old).await && works(&d.service, &new).await);
    d.clock.advance(TimeDelta::days(1));
    assert!(!works(&d.service, &old).await && works(&d.service, &new).await);
    rotate(None).await.unwrap();
    assert_eq!(listed(&d, &old).await.status, KeyStatus::Expired, "rotating revives nothing");

    let events = d.service.audit_events(&owner, Some("acme"), ALL).await.unwrap();
    assert!(
        !serde_json::json!([events.items, [listed(&d, &new).await]]).to_string().contains("wck_")
    );
}

#[tokio::test]
async fn use_is_noted_in_the_background_and_takes_no_revision() {
    let d = Deployment::populated().await;
    let (key, revision) = (make(&d, "owner", None).await, d.service.ready().await.unwrap());
    for _ in 0..2 {
        d.clock.advance(TimeDelta::minutes(5));
        assert!(works(&d.service, &key).await);
        assert_ne!(listed(&d, &key).await.last_used_at, Some(d.clock.now()));
        d.service.do_chores().await.unwrap();
        assert_eq!(listed(&d, &key).await.last_used_at, Some(d.clock.now()));
    }
    assert_eq!(d.service.ready().await.unwrap(), revision);
}

#[tokio::test]
async fn an_organizations_key_changes_no_owner_by_any_path() {
    let d = Deployment::populated().await;
    set_role(&d, "admin", OrganizationRole::Owner).await;
    let (service, key) = (&d.service, d.caller("write key").await);
    let as_owner = service.act_for(&key, "owner", Scope::Write).await.unwrap();
    for caller in [&key, &as_owner] {
        let to = |role| MemberUpdate { role };
        refused(
            service.update_member(caller, "acme", "member", to(OrganizationRole::Owner)).await,
            Forbidden,
        );
        refused(
            service.update_member(caller, "acme", "admin", to(OrganizationRole::Member)).await,
            Forbidden,
        );
        refused(service.remove_member(caller, "acme", "owner").await, Forbidden);
        refused(
            service.invite(caller, "acme", new_invitation("a@example.com", "owner")).await,
            Forbidden,
        );
    }
    for change in [
        changes(&["organization:acme#owner@user:member"], &[]),
        changes(&[], &["organization:acme#owner@user:admin"]),
    ] {
        refused(service.change_relationships(&key, change).await, Forbidden);
    }
    service.remove_member(&as_owner, "acme", "viewer").await.unwrap();
    assert_eq!(log(&d, "acme").await[0], "Owner (through write key) removed Viewer from Acme");
}

#[tokio::test]
async fn a_key_that_acts_for_someone_stays_in_its_organization() {
    let d = Deployment::populated().await;
    d.add_member("rival", "member", OrganizationRole::Admin).await;
    d.add_member("acme", "operator", OrganizationRole::Viewer).await;
    let (service, key) = (&d.service, d.caller("read key").await);
    refused(service.act_for(&key, "outsider", Scope::Read).await, NotFound);
    refused(service.act_for(&d.caller("operator").await, "member", Scope::Read).await, Forbidden);
    let operator = service.act_for(&key, "operator", Scope::Read).await.unwrap();
    refused(service.keys(&operator, Some("acme"), ALL).await, Forbidden);

    let member = service.act_for(&key, "member", Scope::Read).await.unwrap();
    refused(service.organization(&member, "rival").await, NotFound);
    refused(service.check(&member, check("document:secret#view@user:member")).await, NotFound);
    let told = serde_json::json!([
        service.me(&member).await.unwrap(),
        service.organizations(&member, ALL).await.unwrap(),
        service.my_reach(&member, &Default::default(), ALL).await.unwrap(),
        service.search(&member, None, "r").await.unwrap(),
    ]);
    let told = told.to_string().to_lowercase();
    assert!(told.contains("logo") && !told.contains("rival") && !told.contains("secret"), "{told}");
}
