//! Questions about the past.

use chrono::TimeDelta;
use whocan_service::{
    DEFAULT_MODEL, Service, Settings,
    testing::{Deployment, check, new_grant, parse, settings},
};
use whocan_types::{
    AsOf, Cause, CheckRequest, MatrixFilter, ModelUpdate, NewGrant, Problem, TimelineRequest,
};

use crate::{ALL, invalid, relate};

const VIEWS: &str = "document:logo#view@user:guest";

async fn allowed_then(
    service: &Service,
    d: &Deployment,
    caller: &str,
    question: &str,
    as_of: AsOf,
) -> Result<bool, Problem> {
    let check = CheckRequest { as_of: Some(as_of), ..check(question) };
    Ok(service.check(&d.caller(caller).await, check).await?.allowed)
}

async fn give_viewers_edit(d: &Deployment) {
    let source = DEFAULT_MODEL.replace("edit = (owner + editor", "edit = (owner + viewer + editor");
    d.service
        .update_model(&d.caller("operator").await, ModelUpdate { source, ..Default::default() })
        .await
        .unwrap();
}

#[tokio::test]
async fn the_past_has_its_own_model_and_the_names_of_those_who_left() {
    let d = Deployment::populated().await;
    let (admin, as_of) =
        (d.caller("admin").await, AsOf::Revision(d.service.ready().await.unwrap()));
    give_viewers_edit(&d).await;
    assert!(d.allows("document:logo#edit@user:guest").await);
    assert_eq!(
        allowed_then(&d.service, &d, "check key", "document:logo#edit@user:guest", as_of).await,
        Ok(false)
    );

    d.service.remove_member(&admin, "acme", "guest").await.unwrap();
    let explained = d
        .service
        .explain(&admin, CheckRequest { as_of: Some(as_of), ..check(VIEWS) })
        .await
        .unwrap();
    assert_eq!(explained.paths[0].text.sentence, "Guest can view as a viewer of Logo.");
    let filter = MatrixFilter { as_of: Some(as_of), guests: true, ..Default::default() };
    let matrix =
        d.service.matrix(&admin, "acme", &parse("document:logo"), &filter, ALL).await.unwrap();
    assert_eq!(matrix.rows.items[0].person.name, "Guest");
}

#[tokio::test]
async fn the_future_and_an_ids_earlier_life_are_refused() {
    let d = Deployment::populated().await;
    let (start, revision) = (d.clock.now(), d.service.ready().await.unwrap());
    for as_of in [
        AsOf::Revision(revision + 1),
        AsOf::Revision(0),
        AsOf::Time(start + TimeDelta::seconds(1)),
        AsOf::Time(start - TimeDelta::seconds(1)),
    ] {
        invalid(allowed_then(&d.service, &d, "admin key", VIEWS, as_of).await, "as_of");
    }
    d.clock.advance(TimeDelta::days(1));
    d.service
        .delete_resource(&d.caller("admin").await, "acme", &parse("document:logo"))
        .await
        .unwrap();
    d.register("rival", "document:logo", None).await;
    invalid(allowed_then(&d.service, &d, "rival key", VIEWS, AsOf::Time(start)).await, "as_of");
    assert_eq!(allowed_then(&d.service, &d, "support", VIEWS, AsOf::Time(start)).await, Ok(true));
}

#[tokio::test]
async fn history_past_its_retention_is_an_error_and_is_cleared_away() {
    let d = Deployment::populated().await;
    let brief = Service::new(
        d.store.clone(),
        Settings { retention: Some(TimeDelta::days(10)), ..settings(&d.clock) },
    );
    let start = AsOf::Revision(d.service.ready().await.unwrap());
    d.clock.advance(TimeDelta::days(1));
    relate(&d, &[], &["document:logo#viewer@user:guest"]).await;
    assert_eq!(allowed_then(&brief, &d, "admin key", VIEWS, start).await, Ok(true));
    d.clock.advance(TimeDelta::days(12));
    let refusal = invalid(allowed_then(&brief, &d, "admin key", VIEWS, start).await, "as_of");
    assert_eq!(refusal, "History begins on 4 Jan 2030, 09:00 UTC. Choose a later time.");

    brief.do_chores().await.unwrap();
    // The other service has no retention, and its index is from before the delete that is now gone.
    invalid(allowed_then(&d.service, &d, "admin key", VIEWS, start).await, "as_of");
    assert!(!d.allows(VIEWS).await);
    let kept = AsOf::Time(d.clock.now() - TimeDelta::days(9));
    assert_eq!(
        allowed_then(&brief, &d, "admin key", "document:logo#edit@user:member", kept).await,
        Ok(true)
    );
}

#[tokio::test]
async fn a_timeline_names_the_change_the_expiry_and_the_model() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    let grant = NewGrant {
        expires_at: Some(d.clock.now() + TimeDelta::hours(2)),
        ..new_grant("folder:brand#viewer@user:viewer")
    };
    d.service.create_grant(&admin, "acme", grant).await.unwrap();
    give_viewers_edit(&d).await;
    d.clock.advance(TimeDelta::hours(3));
    let request =
        TimelineRequest { subject: parse("user:viewer"), resource: parse("document:logo") };
    let events = d.service.timeline(&d.caller("viewer").await, request).await.unwrap().events;
    let told = events.iter().map(|it| (it.cause, it.by.as_deref(), it.gained.len(), it.lost.len()));
    assert_eq!(
        Vec::from_iter(told),
        [
            (Cause::Expiry, None, 0, 2),
            (Cause::Model, Some("Otto Operator"), 1, 0),
            (Cause::Change, Some("Admin"), 1, 0)
        ]
    );
    assert_eq!(events[0].at, d.clock.now() - TimeDelta::hours(1));
    assert_eq!(events[2].added[0].text.sentence, "Viewer is a viewer of Brand");
}

#[tokio::test]
async fn a_revoked_key_cannot_ask_about_the_time_when_it_worked() {
    let d = Deployment::populated().await;
    let as_of = Some(AsOf::Revision(d.service.ready().await.unwrap()));
    d.caller("check key").await;
    let operator = d.caller("operator").await;
    for key in d.service.keys(&operator, Some("acme"), ALL).await.unwrap().items {
        d.service.revoke_key(&operator, Some("acme"), &key.id).await.unwrap();
    }
    let remembered = d.service.presume(d.token("check key")).await.unwrap();
    let answer = d.service.check_presumed(remembered, CheckRequest { as_of, ..check(VIEWS) }).await;
    crate::refused(answer, whocan_types::ProblemCode::Unauthenticated);
}
