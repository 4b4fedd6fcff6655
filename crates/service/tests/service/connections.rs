//! Connections, on the example of the manual.

use whocan_service::testing::{Deployment, parse};
use whocan_types::{NewConnection, RelationshipKey};

use crate::{invalid, log};

const MODEL: &str = include_str!("../../../../examples/licences/model.zed");

async fn deploy(model: &str) -> Deployment {
    let d = Deployment::empty(Some(model)).await;
    let facts = r#"typeface:lark#organization@organization:foundry
        licence:yearly#organization@organization:studio
        licence:yearly#seat@user:ana
        {"resource": "typeface:lark", "relation": "licence", "subject": "licence:yearly", "expires_at": "2030-01-02T00:00:00Z"}"#;
    d.import(facts).await.unwrap();
    d
}

fn connection(text: &str) -> NewConnection {
    let RelationshipKey { resource, relation, subject } = parse(text);
    NewConnection { resource, relation, subject: subject.object().unwrap() }
}

#[tokio::test]
async fn connecting_ends_a_trial_and_an_import_does_not() {
    let (d, licensed) = (deploy(MODEL).await, "typeface:lark#licence@licence:yearly");
    invalid(d.import(licensed).await, "line 1");
    d.service.connect(&d.caller("admin key").await, "foundry", connection(licensed)).await.unwrap();
    d.clock.advance(chrono::TimeDelta::days(7));
    assert!(d.allows("typeface:lark#download@user:ana").await);
}

#[tokio::test]
async fn deleting_one_end_is_in_the_other_sides_log() {
    let d = deploy(MODEL).await;
    d.service
        .delete_resource(&d.caller("admin key").await, "studio", &parse("licence:yearly"))
        .await
        .unwrap();
    let told = "Someone deleted something in another organization, which ended 1 relationship here";
    assert_eq!(log(&d, "foundry").await[0], told);
}

#[tokio::test]
async fn a_role_is_no_connection() {
    let d = deploy(&MODEL.replace("owner: user", "owner: user | licence")).await;
    let new = connection("organization:studio#owner@licence:yearly");
    invalid(d.service.connect(&d.caller("admin key").await, "studio", new).await, "relation");
}
