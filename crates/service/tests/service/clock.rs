//! A wall clock that jumps forward or back, for a moment or for good.

use chrono::TimeDelta;
use serde_json::json;
use whocan_service::{
    Clock, Service, Settings, Store,
    testing::{ADMIN_KEY, Deployment, TestDatabase, check, new_grant, parse, settings},
};
use whocan_types::{
    AsOf, CheckRequest, InvitationStatus, LinkMode, LinkVisit, NewApiKey, NewLink,
    NewOwnerlessResource, Problem, ProblemCode::*, Scope, Timestamp,
};

use crate::{ALL, refused, relate, relate_limited, role};

const YEAR: TimeDelta = TimeDelta::days(365);
const HOUR: TimeDelta = TimeDelta::hours(1);
const SETTLING: TimeDelta = TimeDelta::seconds(30);
const BLOCKED: &str = "document:logo#view@user:member";
const GRANTED: &str = "document:budget#view@user:viewer";

async fn ask(service: &Service, question: &str, as_of: Option<AsOf>) -> Result<bool, Problem> {
    let key = service.authenticate(Some(ADMIN_KEY)).await?;
    Ok(service.check(&key, CheckRequest { as_of, ..check(question) }).await?.allowed)
}

async fn write_until(d: &Deployment, relationship: &str, end: Timestamp) -> u64 {
    let key: whocan_types::RelationshipKey = parse(relationship);
    let limited = json!({
        "resource": key.resource, "relation": key.relation, "subject": key.subject, "expires_at": end,
    });
    relate_limited(d, limited).await.unwrap()
}

/// A deployment in which a block and a grant end in an hour.
async fn expiring() -> Deployment {
    let d = Deployment::populated().await;
    write_until(&d, "document:logo#blocked@user:member", d.clock.now() + HOUR).await;
    write_until(&d, "document:budget#viewer@user:viewer", d.clock.now() + HOUR).await;
    d
}

/// Lets real time pass, with a round of chores before and after.
async fn pass(service: &Service, clock: &Clock, time: TimeDelta) {
    service.do_chores().await.unwrap();
    clock.advance(time);
    service.do_chores().await.unwrap();
}

async fn metric(service: &Service, name: &str) -> i64 {
    let text = service.metrics_text().await.unwrap();
    text.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok()).unwrap()
}

/// A new process on the same database, whose clock shows this time.
async fn restart(d: &Deployment, time: Timestamp) -> (Service, Clock) {
    let clock = Clock::stopped_at(time);
    let service =
        Service::new(d.store.clone(), Settings { development: false, ..settings(&clock) });
    service.compare_clock_with_last_run().await.unwrap();
    (service, clock)
}

/// The secrets of a key and a link that end in an hour.
async fn key_and_link(d: &Deployment) -> (Option<String>, LinkVisit) {
    let (admin, expires_at) = (d.caller("admin key").await, Some(d.clock.now() + HOUR));
    let key = NewApiKey { name: "CI".into(), scopes: vec![Scope::Check], expires_at };
    let link = NewLink { role: "viewer".into(), expires_at };
    let link = d.service.create_link(&admin, "acme", &parse("document:logo"), link).await.unwrap();
    let key = d.service.create_key(&admin, None, key).await.unwrap();
    (key.secret, LinkVisit { key: link.key, ..LinkVisit::default() })
}

async fn is_valid(service: &Service, token: Option<&str>) -> bool {
    service.authenticate(token).await.unwrap().identified().is_ok()
}

async fn opens(d: &Deployment, link: &LinkVisit) -> bool {
    let service = d.replica(|settings| settings.links.mode = LinkMode::CapabilityOnly);
    service.resolve_link(&d.caller("anonymous").await, link.clone(), None).await.is_ok()
}

#[tokio::test]
async fn a_year_ahead_for_two_seconds_allows_nothing_and_erases_nothing() {
    let mut d = expiring().await;
    d.service = d.replica(|settings| settings.retention = Some(TimeDelta::days(30)));
    let (service, admin) = (&d.service, d.caller("admin key").await);
    d.clock.advance(HOUR / 2);
    write_until(&d, "organization:acme#member@user:outsider", d.clock.now() + HOUR).await;
    let ((key, link), (invitation, _)) = (key_and_link(&d).await, d.invite("owner", "new").await);
    let scratch = json!({
        "type": "folder", "name": "Scratch", "id": "scratch", "organization": "acme",
        "role": "editor", "lifetime_seconds": 3600,
    });
    let scratch: NewOwnerlessResource = serde_json::from_value(scratch).unwrap();
    service.create_ownerless(&admin, scratch).await.unwrap();
    let past = Some(AsOf::Revision(service.ready().await.unwrap()));
    let revision = relate(&d, &[], &["document:logo#viewer@user:guest"]).await;

    d.clock.jump(YEAR);
    pass(service, &d.clock, TimeDelta::seconds(2)).await;
    assert!(refused(ask(service, BLOCKED, None).await, Unavailable).detail.contains("clock"));
    refused(service.check(&d.caller("check key").await, check(BLOCKED)).await, Unavailable);
    let grant = new_grant("document:logo#viewer@user:viewer");
    refused(service.create_grant(&admin, "acme", grant).await, Unavailable);
    refused(service.ready().await, Unavailable);
    assert_eq!(metric(service, "whocan_clock_in_doubt").await, 1);
    assert_eq!(metric(service, "whocan_clock_offset_seconds").await, YEAR.num_seconds());
    assert_eq!(metric(service, "whocan_database_up").await, 1);

    d.clock.jump(-YEAR);
    assert_eq!(ask(service, BLOCKED, None).await, Ok(false));
    pass(service, &d.clock, SETTLING).await;
    assert_eq!(service.ready().await, Ok(revision));
    assert_eq!(ask(service, GRANTED, None).await, Ok(true));
    assert_eq!(ask(service, "document:logo#view@user:guest", past).await, Ok(true));
    assert!(role(&d, "acme", "outsider").await.is_some());
    assert!(is_valid(service, key.as_deref()).await && is_valid(service, d.token("owner")).await);
    assert!(opens(&d, &link).await);
    let invitation = service.invitation(&admin, "acme", &invitation.id).await.unwrap();
    assert_eq!(invitation.status, InvitationStatus::Pending);
    service.resource(&admin, "acme", &parse("folder:scratch")).await.unwrap();
    assert_eq!(metric(service, "whocan_clock_jumps_total").await, 1);
    assert_eq!(metric(service, "whocan_clock_in_doubt").await, 0);
}

#[tokio::test]
async fn a_jump_that_lasts_is_accepted_and_history_waits_an_hour_longer() {
    let mut d = expiring().await;
    d.service = d.replica(|settings| settings.retention = Some(TimeDelta::days(30)));
    let service = &d.service;
    let deleted = relate(&d, &[], &["document:logo#viewer@user:guest"]).await;
    let has_history = async || d.store.read().has_history_before(deleted).await.unwrap();
    // To the process, a machine that was suspended looks like this too.
    d.clock.jump(YEAR);
    pass(service, &d.clock, SETTLING - TimeDelta::seconds(1)).await;
    refused(ask(service, GRANTED, None).await, Unavailable);
    pass(service, &d.clock, TimeDelta::seconds(1)).await;
    assert_eq!(ask(service, GRANTED, None).await, Ok(false));
    assert_eq!(ask(service, BLOCKED, None).await, Ok(true));
    let events = service.audit_events(&d.caller("admin key").await, None, ALL).await.unwrap();
    assert_eq!(events.items[0].summary, "accepted that the clock went forward by 31536000 s");
    assert!(has_history().await);
    pass(service, &d.clock, HOUR).await;
    assert!(!has_history().await);
}

#[tokio::test]
async fn a_clock_that_goes_back_revives_nothing() {
    let d = expiring().await;
    let (service, (key, link)) = (&d.service, key_and_link(&d).await);
    // No chores run in between, so the grant is still stored.
    d.clock.advance(TimeDelta::days(14));
    let is_any_alive = async || {
        ask(service, GRANTED, None).await == Ok(true)
            || is_valid(service, key.as_deref()).await
            || is_valid(service, d.token("owner")).await
            || opens(&d, &link).await
    };
    assert!(!is_any_alive().await);
    d.clock.jump(TimeDelta::seconds(-4));
    assert!(!is_any_alive().await);
    assert_eq!(ask(service, GRANTED, None).await, Ok(false));
    d.clock.jump(TimeDelta::days(-14) + TimeDelta::minutes(1));
    assert!(!is_any_alive().await);
    d.clock.advance(SETTLING);
    service.do_chores().await.unwrap();
    assert_eq!(ask(service, "document:logo#view@user:guest", None).await, Ok(true));
    assert!(!is_any_alive().await);
    assert!(is_valid(service, d.token("check key")).await);
}

#[tokio::test]
async fn revisions_from_a_clock_that_was_ahead_get_times_that_have_passed() {
    let d = Deployment::populated().await;
    let (service, start) = (&d.service, d.clock.now());
    d.clock.jump(YEAR);
    pass(service, &d.clock, SETTLING).await;
    d.register("acme", "document:new", None).await;
    let stamped = relate(&d, &["document:new#viewer@user:viewer"], &[]).await;
    d.clock.jump(-YEAR);
    pass(service, &d.clock, SETTLING).await;
    assert_eq!(d.clock.now(), start + SETTLING * 2);

    let question = "document:new#view@user:viewer";
    let as_of = |as_of| CheckRequest { as_of: Some(as_of), ..check(question) };
    for past in [AsOf::Revision(stamped), AsOf::Time(d.clock.now())] {
        assert!(service.check(&d.caller("check key").await, as_of(past)).await.unwrap().allowed);
    }
    write_until(&d, "document:new#viewer@user:viewer", d.clock.now() + HOUR).await;
    assert_eq!(ask(service, question, None).await, Ok(true));
    pass(service, &d.clock, YEAR + HOUR).await;
    assert_eq!(ask(service, question, Some(AsOf::Time(start + YEAR + HOUR))).await, Ok(false));
}

#[tokio::test]
async fn a_future_revision_in_the_middle_of_the_log_is_corrected() {
    let d = expiring().await;
    let (service, start) = (&d.service, d.clock.now());
    let stamped = d.begin_change(start + YEAR).await.commit().await.unwrap();
    d.clock.advance(SETTLING);
    relate(&d, &[], &["document:logo#viewer@user:guest"]).await;
    pass(service, &d.clock, SETTLING).await;
    assert_eq!(ask(service, GRANTED, Some(AsOf::Revision(stamped))).await, Ok(true));
    assert_eq!(ask(service, BLOCKED, None).await, Ok(false));
    d.clock.advance(YEAR);
    let a_year_on = Some(AsOf::Time(start + YEAR));
    assert_eq!(ask(service, "document:logo#view@user:guest", a_year_on).await, Ok(false));
}

#[tokio::test]
async fn the_times_of_revisions_survive_a_clock_that_was_behind() {
    let d = Deployment::populated().await;
    let (service, start, question) = (&d.service, d.clock.now(), "document:logo#view@user:guest");
    d.clock.advance(HOUR);
    d.clock.jump(-YEAR);
    pass(service, &d.clock, SETTLING).await;
    relate(&d, &[], &["document:logo#viewer@user:guest"]).await;
    d.clock.jump(YEAR);
    pass(service, &d.clock, SETTLING).await;
    let then = |time| ask(service, question, Some(AsOf::Time(time)));
    refused(then(start - HOUR).await, InvalidInput);
    assert_eq!(then(start + HOUR).await, Ok(true));
    assert_eq!(then(start + HOUR + SETTLING).await, Ok(false));
}

#[tokio::test]
async fn a_start_is_compared_with_the_last_run() {
    let d = expiring().await;
    let (key, _) = key_and_link(&d).await;
    pass(&d.service, &d.clock, SETTLING).await;
    let start = d.clock.now();
    let (soon, _) = restart(&d, start + HOUR / 2).await;
    assert_eq!(ask(&soon, BLOCKED, None).await, Ok(false));

    let (wrong, clock) = restart(&d, start + YEAR).await;
    pass(&wrong, &clock, TimeDelta::seconds(2)).await;
    refused(ask(&wrong, BLOCKED, None).await, Unavailable);
    clock.jump(-YEAR);
    assert_eq!(ask(&wrong, BLOCKED, None).await, Ok(false));

    let (late, clock) = restart(&d, start + TimeDelta::days(3)).await;
    pass(&late, &clock, SETTLING).await;
    late.wait_for_clock().await.unwrap();
    assert_eq!(ask(&late, BLOCKED, None).await, Ok(true));

    let (unset, clock) = restart(&d, Timestamp::UNIX_EPOCH).await;
    pass(&unset, &clock, HOUR).await;
    refused(unset.ready().await, Unavailable);

    let (back, clock) = restart(&d, start).await;
    assert!(!is_valid(&back, key.as_deref()).await);
    pass(&back, &clock, SETTLING).await;
    assert_eq!(ask(&back, GRANTED, None).await, Ok(false));
    assert!(!is_valid(&back, key.as_deref()).await);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_jump_that_postgresql_did_not_make_is_ignored() {
    let store = Store::open(&TestDatabase::postgres().await.url).await.unwrap();
    let clock = Clock::default();
    let service = Service::new(store.clone(), settings(&clock));
    service.install_model(None).await.unwrap();
    let block = json!({"write": ["document:a#viewer@user:ana", {
        "resource": "document:a", "relation": "blocked", "subject": "user:ana",
        "expires_at": clock.now() + HOUR,
    }]});
    let admin = service.authenticate(Some(ADMIN_KEY)).await.unwrap();
    service.change_relationships(&admin, serde_json::from_value(block).unwrap()).await.unwrap();

    // Real time passes on this clock as it does for PostgreSQL.
    let wrong = Clock::default();
    wrong.jump(YEAR);
    let replica = Service::new(store, settings(&wrong));
    refused(replica.ready().await, Unavailable);
    replica.wait_for_clock().await.unwrap();
    assert_eq!(ask(&replica, "document:a#view@user:ana", None).await, Ok(false));
    assert!(metric(&replica, "whocan_clock_offset_seconds").await > (YEAR - HOUR).num_seconds());
}
