//! Signing in through a provider, sessions, and access tokens.

use chrono::TimeDelta;
use serde_json::json;
use whocan_identity::EmailTrust;
use whocan_service::{Callback, Device, testing::Deployment};
use whocan_types::{OrganizationRole, PlatformRole, ProblemCode::*};

use crate::{
    ALL,
    provider::{Trip, World},
    refused, role,
};

#[tokio::test]
async fn a_callback_works_once_in_its_own_browser_and_within_an_hour() {
    let w = World::new(|_| {}).await;
    let (trip, other) = (w.travel(&json!({}), None).await, w.travel(&json!({}), None).await);
    let changed = |cookie: &str, state: &str| Trip {
        cookie: cookie.into(),
        state: state.into(),
        code: trip.code.clone(),
    };
    for stolen in [
        changed("", &trip.state),
        changed(&other.cookie, &trip.state),
        changed(&trip.cookie, "guess"),
    ] {
        refused(w.arrive(&stolen).await, Unauthenticated);
    }
    let (first, second) = tokio::join!(w.arrive(&trip), w.arrive(&trip));
    assert!(first.is_ok() != second.is_ok());
    assert!(refused(w.arrive(&trip).await, Unauthenticated).detail.contains("used already"));
    w.d.clock.advance(TimeDelta::hours(1));
    assert!(refused(w.arrive(&other).await, Unauthenticated).detail.contains("took too long"));
}

#[tokio::test]
async fn the_providers_refusal_and_another_providers_answer_are_named() {
    let w = World::new(|_| {}).await;
    for (error, issuer, cause) in [
        (Some("access_denied"), None, "`access_denied`"),
        (None, Some("https://x.example"), "another identity provider"),
    ] {
        let trip = w.travel(&json!({}), None).await;
        let code = error.is_none().then_some(&*trip.code);
        let callback = Callback { state: Some(&trip.state), code, error, issuer };
        let outcome = w.service.finish_sign_in(&trip.cookie, callback, Device::default()).await;
        assert!(refused(outcome, Unauthenticated).detail.contains(cause));
    }
}

#[tokio::test]
async fn an_invitation_survives_the_trip_and_foreign_addresses_do_not() {
    let w = World::new(|it| it.return_origins = vec!["https://app.example".into()]).await;
    let (_, token) = w.d.invite("admin", "Dana").await;
    let link = format!("/invitations/{token}");
    let claims = json!({"email": "DANA@example.com", "email_verified": true});
    let (session, next) = w.arrive(&w.travel(&claims, Some(&link)).await).await.unwrap();
    assert_eq!(next, link);
    w.service.accept_invitation(&w.caller(&session.token).await, &token).await.unwrap();
    assert_eq!(role(&w.d, "acme", "dana").await, Some(OrganizationRole::Member));
    for (wanted, given) in
        [("https://app.example/a", "https://app.example/a"), ("https://evil.example", "/")]
    {
        assert_eq!(w.arrive(&w.travel(&claims, Some(wanted)).await).await.unwrap().1, given);
    }
}

#[tokio::test]
async fn an_address_that_is_not_vouched_for_opens_nothing() {
    let mut w = World::new(|it| it.operators = vec!["Dana@example.com".into()]).await;
    let (_, token) = w.d.invite("admin", "dana").await;
    for flag in [json!(false), json!(null)] {
        let session =
            w.sign_in(json!({"email": "dana@example.com", "email_verified": flag})).await.unwrap();
        assert_eq!((session.person.email, session.person.platform_role), (None, None));
        refused(
            w.service.accept_invitation(&w.caller(&session.token).await, &token).await,
            WrongAccount,
        );
        let cause =
            if flag.is_null() { "no `email_verified`" } else { "`email_verified` is false" };
        let warnings = w.warnings().await;
        assert!(["does not vouch", cause, "`operators`"].iter().all(|it| warnings.contains(it)));
    }
    let impostor = w.sign_in(json!({"sub": "Dana@example.com"})).await.unwrap();
    assert_eq!(impostor.person.platform_role, None);

    w.restart(|it| {
        (it.email_trust, it.operators) =
            (EmailTrust::UnlessUnverified, vec!["dana@example.com".into()])
    });
    let person = w.sign_in(json!({"email": "dana@example.com"})).await.unwrap().person;
    assert_eq!(person.platform_role, Some(PlatformRole::Operator));
}

#[tokio::test]
async fn the_subject_claim_names_a_person_once_and_cannot_be_taken_over() {
    let w = World::new(|it| it.subject_claim = "preferred_username".into()).await;
    let as_user = |sub, name| json!({"sub": sub, "preferred_username": name, "name": "Dana\nD"});
    let first = w.sign_in(as_user("1", "guest")).await.unwrap();
    assert_eq!((&*first.person.id, &*first.person.name), ("guest", "Dana D"));
    let me = w.service.me(&w.caller(&first.token).await).await.unwrap();
    assert_eq!(me.organizations[0].organization, "acme", "the id's access is theirs");
    assert_eq!(w.sign_in(as_user("1", "renamed")).await.unwrap().person.id, "guest");
    for (claims, cause) in [
        (as_user("2", "guest"), "belongs to another account"),
        (as_user("2", "*"), "means everyone"),
        (as_user("2", "a#member"), "cannot be an id"),
        (json!({"sub": "2"}), "sent no `preferred_username`"),
    ] {
        assert!(
            refused(w.sign_in(claims).await, Unauthenticated).detail.contains(cause),
            "{cause}"
        );
    }
    w.service.unlink_identity(&w.d.caller("admin key").await, "guest").await.unwrap();
    assert!(!w.is_signed_in(&first).await);
    assert_eq!(w.sign_in(as_user("2", "guest")).await.unwrap().person.id, "guest");
}

#[tokio::test]
async fn an_address_is_an_id_only_when_it_is_verified() {
    let w = World::new(|it| it.subject_claim = "email".into()).await;
    refused(w.sign_in(json!({"email": "boss@example.com"})).await, Unauthenticated);
    let session = w.sign_in(json!({"email": "boss@example.com", "email_verified": true})).await;
    assert_eq!(session.unwrap().person.id, "boss@example.com");
}

#[tokio::test]
async fn a_session_ends_when_idle_and_at_its_limit_however_busy() {
    let w = World::new(|_| {}).await;
    let (idle, busy) = (w.sign_in(json!({})).await.unwrap(), w.sign_in(json!({})).await.unwrap());
    for hour in 1..=12 {
        w.d.clock.advance(TimeDelta::hours(1));
        assert_eq!(w.is_signed_in(&busy).await, hour < 12, "{hour}");
        if hour == 2 {
            assert!(!w.is_signed_in(&idle).await);
        }
    }
}

#[tokio::test]
async fn an_ended_session_is_refused_at_once_on_another_replica() {
    let mut w = World::new(|_| {}).await;
    let mut all = Vec::new();
    for _ in 0..4 {
        all.push(w.sign_in(json!({})).await.unwrap());
    }
    let (first, me) = (w.service.clone(), w.caller(&all[0].token).await);
    w.restart(|_| {});
    let alive = async || {
        let mut alive = Vec::new();
        for session in &all {
            alive.push(w.is_signed_in(session).await);
        }
        alive
    };
    let listed = first.sessions(&me, ALL).await.unwrap().items;
    assert_eq!(
        listed.iter().map(|it| it.is_current).collect::<Vec<_>>(),
        [false, false, false, true]
    );
    refused(first.end_session(&w.d.caller("owner").await, &listed[0].id).await, NotFound);
    first.end_session(&me, &listed[0].id).await.unwrap();
    assert_eq!(alive().await, [true, true, true, false]);
    let onward = first.sign_out_at_provider(&all[2].token).await.unwrap().unwrap();
    assert!(onward.contains("/sign-out?id_token_hint=ey"), "{onward}");
    assert_eq!(alive().await, [true, true, false, false]);
    first.end_other_sessions(&me).await.unwrap();
    assert_eq!(alive().await, [true, false, false, false]);
    first.end_sessions_of(&w.d.caller("admin key").await, "dana").await.unwrap();
    assert_eq!(alive().await, [false; 4]);
    assert!(
        w.caller(w.d.token("owner").unwrap()).await.identified().is_err(),
        "the picker's is void"
    );
}

#[tokio::test]
async fn on_https_the_cookie_is_secure_and_this_hosts_alone() {
    let d = Deployment::empty(None).await;
    let service = d.replica(|settings| settings.public_url = "https://access.example".into());
    let cookie = "__Host-whocan_session=; Path=/; Max-Age=0; HttpOnly; SameSite=Lax; Secure";
    assert_eq!(service.ended_session_cookie(), cookie);
    let header = "whocan_session=planted; __Host-whocan_session_2=x; __Host-whocan_session=ours";
    assert_eq!(service.session_token(header), Some("ours"));
    assert_eq!(d.service.session_token("not_whocan_session=abc"), None);
}

#[tokio::test]
async fn an_access_token_is_its_person_with_no_more_than_it_earns() {
    let w =
        World::with_rules(json!([{"claim": "roles", "value": "ops", "role": "operator"}])).await;
    let me = async |claims| {
        let token = w.fake.access_token(&claims, w.d.clock.now());
        let caller = w.service.authenticate(Some(&token)).await?;
        Ok((
            caller.person_id().unwrap().to_owned(),
            w.service.keys(&caller, None, ALL).await.is_ok(),
        ))
    };
    let operator = json!({"roles": ["ops"]});
    assert_eq!(
        me(operator.clone()).await.unwrap(),
        ("dana".into(), false),
        "rules wait for a sign-in"
    );
    w.sign_in(operator.clone()).await.unwrap();
    assert!(me(operator).await.unwrap().1);
    assert!(!me(json!({})).await.unwrap().1);
    assert!(
        refused(me(json!({"aud": "billing"})).await, Unauthenticated).detail.contains("audience")
    );
}
