//! The directory follows raw relationships.

use chrono::TimeDelta;
use serde_json::json;
use whocan_service::testing::{Deployment, parse};
use whocan_types::{
    OrganizationRole::{Admin, Guest, Member, Owner},
    ProblemCode,
};

use crate::{ALL, log, refused, relate, relate_limited, role};

async fn contents(d: &Deployment, organization: &str) -> Vec<String> {
    let page = d
        .service
        .resources(&d.caller("admin key").await, organization, &Default::default(), ALL)
        .await
        .unwrap();
    let place = |resource: whocan_types::Resource| match resource.parent {
        Some(parent) => format!("{}/{}", parent.id(), resource.id.id()),
        None => resource.id.id().to_owned(),
    };
    page.items.into_iter().map(place).collect()
}

const TENANT: [&str; 8] = [
    "document:c#viewer@user:gil",
    "document:c#parent@folder:b",
    "folder:b#parent@folder:a",
    "group:eng#member@user:mo",
    "folder:a#organization@organization:x",
    "group:eng#organization@organization:x",
    "organization:x#member@user:mo",
    "organization:x#owner@user:ola",
];

#[tokio::test]
async fn a_tenant_appears_whatever_order_it_is_written_in() {
    let forwards: Vec<&[&str]> = TENANT.chunks(1).collect();
    let backwards = TENANT.chunks(1).rev().collect();
    for requests in [vec![&TENANT[..]], forwards, backwards] {
        let d = Deployment::empty(None).await;
        for request in requests {
            relate(&d, request, &[]).await;
        }
        let key = d.caller("admin key").await;
        assert_eq!(contents(&d, "x").await, ["a", "a/b", "b/c"]);
        assert_eq!(
            [role(&d, "x", "ola").await, role(&d, "x", "mo").await, role(&d, "x", "gil").await],
            [Some(Owner), Some(Member), Some(Guest)]
        );
        assert_eq!(d.service.group(&key, "x", "eng").await.unwrap().people, 1);
        assert_eq!(d.service.unassigned(&key, ALL).await.unwrap().items, []);

        relate(&d, &[], &TENANT).await;
        assert_eq!(d.service.members(&key, "x", &Default::default(), ALL).await.unwrap().items, []);
    }
}

#[tokio::test]
async fn a_subtree_that_changes_organization_takes_its_contents_and_guests() {
    let d = Deployment::populated().await;
    relate(
        &d,
        &["folder:brand#organization@organization:rival"],
        &["folder:brand#organization@organization:acme"],
    )
    .await;
    assert_eq!(contents(&d, "acme").await, ["budget"]);
    assert_eq!(contents(&d, "rival").await, ["brand", "brand/logo", "secret"]);
    assert_eq!(
        (role(&d, "acme", "guest").await, role(&d, "rival", "guest").await),
        (None, Some(Guest))
    );
    refused(
        d.service.resource(&d.caller("admin").await, "acme", &parse("document:logo")).await,
        ProblemCode::NotFound,
    );
}

#[tokio::test]
async fn what_has_no_organization_waits_for_an_operator_even_in_a_cycle() {
    let d = Deployment::populated().await;
    relate(
        &d,
        &[
            "folder:p#parent@folder:q",
            "folder:q#parent@folder:p",
            "document:inner#parent@folder:stray",
        ],
        &[],
    )
    .await;
    let (operator, stray) = (d.caller("operator").await, parse("folder:stray"));
    assert_eq!(d.service.unassigned(&d.caller("support").await, ALL).await.unwrap().items.len(), 4);
    refused(
        d.service.assign(&d.caller("owner").await, "acme", &stray).await,
        ProblemCode::Forbidden,
    );
    refused(
        d.service.assign(&operator, "acme", &parse("document:secret")).await,
        ProblemCode::NotFound,
    );

    d.service.assign(&operator, "acme", &stray).await.unwrap();
    assert!(d.allows("document:inner#edit@user:admin").await);
    relate(&d, &["folder:p#organization@organization:acme"], &[]).await;
    assert_eq!(d.service.unassigned(&operator, ALL).await.unwrap().items, []);
    assert_eq!(
        d.service.resource(&operator, "acme", &parse("folder:q")).await.unwrap().ancestors.len(),
        1
    );
}

#[tokio::test]
async fn an_expiring_role_gives_no_authority_past_its_time() {
    let d = Deployment::populated().await;
    let until = d.clock.now() + TimeDelta::hours(1);
    relate_limited(&d, json!({"resource": "organization:acme", "relation": "admin", "subject": "user:member", "expires_at": until})).await.unwrap();
    assert_eq!(role(&d, "acme", "member").await, Some(Admin));
    let member = d.caller("member").await;
    d.service.organization_summary(&member, "acme").await.unwrap();

    d.clock.advance(TimeDelta::hours(1));
    assert!(d.service.organization_summary(&member, "acme").await.is_err());
    d.service.do_chores().await.unwrap();
    assert_eq!(role(&d, "acme", "member").await, Some(Member));
}

#[tokio::test]
async fn an_import_is_all_or_nothing_with_errors_by_line() {
    let d = Deployment::populated().await;
    let good = "// a comment\n\n  document:budget#viewer@user:ana \n{\"resource\":\"document:budget\",\"relation\":\"editor\",\"subject\":\"user:bo\",\"expires_at\":\"2031-01-01T00:00:00Z\"}\n";
    let problem = refused(
        d.import(&format!("{good}nonsense\ndocument:a#boss@user:b\n")).await,
        ProblemCode::InvalidInput,
    );
    assert_eq!(
        problem.errors.iter().map(|error| &*error.field).collect::<Vec<_>>(),
        ["line 5", "line 6"]
    );
    assert!(!d.allows("document:budget#view@user:ana").await);

    assert_eq!(
        (d.import(good).await.unwrap().written, d.import(good).await.unwrap().written),
        (2, 0)
    );
    assert!(
        d.allows("document:budget#view@user:ana").await
            && d.allows("document:budget#edit@user:bo").await
    );
    assert_eq!(log(&d, "acme").await[0], "The admin key wrote 2 relationships");
}
