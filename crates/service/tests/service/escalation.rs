//! Ways in which someone could come by access that nobody gave them.

use chrono::TimeDelta;
use serde_json::json;
use whocan_service::{
    DEFAULT_MODEL, Service, Settings,
    testing::{Deployment, check, new_grant, new_invitation, parse, settings},
};
use whocan_types::{
    MemberUpdate, ModelUpdate, NewGrant, NewGroup, NewGroupMember, NewInvitation, NewMember,
    NewOrganization, NewResource, OrganizationRole, ProblemCode, ResourceMove,
};

use crate::{changes, invalid, log, refused, relate, relate_limited, role, why};

fn untrusting(d: &Deployment) -> Service {
    Service::new(d.store.clone(), Settings { trust_organizations: false, ..settings(&d.clock) })
}

async fn relate_for_a_day(d: &Deployment, resource: &str, relation: &str, subject: &str) {
    let end = d.clock.now() + TimeDelta::days(1);
    let limited =
        json!({"resource": resource, "relation": relation, "subject": subject, "expires_at": end});
    relate_limited(d, limited).await.unwrap();
}

#[tokio::test]
async fn an_organization_cannot_take_an_id_before_the_application_uses_it() {
    let d = Deployment::populated().await;
    let (service, rival) = (untrusting(&d), d.caller("rival owner").await);
    let id = |id: &str| Some(id.to_owned());
    let organization =
        |id| NewOrganization { name: "Globex".into(), id, type_name: None, owner: None };
    invalid(service.create_organization(&rival, organization(id("globex"))).await, "id");
    let made = service.create_organization(&rival, organization(None)).await.unwrap();
    assert!(made.id.starts_with("globex-"), "{}", made.id);

    let group = NewGroup { name: "Staff".into(), description: None, id: id("staff") };
    invalid(service.create_group(&rival, "rival", group).await, "id");
    let resource = NewResource {
        type_name: "document".into(),
        name: "Next".into(),
        id: id("1001"),
        parent: None,
    };
    invalid(service.register_resource(&rival, "rival", resource.clone()).await, "id");
    let squat = changes(&["document:1001#owner@user:rival-owner"], &[]);
    refused(
        service.change_relationships(&d.caller("rival key").await, squat).await,
        ProblemCode::Forbidden,
    );
    service.register_resource(&d.caller("operator").await, "acme", resource).await.unwrap();
}

#[tokio::test]
async fn an_organizations_key_cannot_enrol_a_stranger_to_learn_who_they_are() {
    let d = Deployment::populated().await;
    let (service, key) = (untrusting(&d), d.caller("rival key").await);
    let new = NewMember { person: "owner".into(), role: OrganizationRole::Viewer, name: None };
    refused(service.add_member(&key, "rival", new).await, ProblemCode::Forbidden);
    let stranger = "document:secret#viewer@user:owner";
    invalid(service.create_grant(&key, "rival", new_grant(stranger)).await, "subject");
    refused(
        service.change_relationships(&key, changes(&[stranger], &[])).await,
        ProblemCode::Forbidden,
    );
    assert_eq!(role(&d, "rival", "owner").await, None);

    let own = ["document:secret#viewer@user:rival-admin", "document:secret#viewer@user:*"];
    service.change_relationships(&key, changes(&own, &[])).await.unwrap();
}

#[tokio::test]
async fn leaving_lifts_no_block_that_came_through_a_group() {
    let d = Deployment::populated().await;
    d.add_group("acme", "outer", &["group:design#member"]).await;
    relate(
        &d,
        &["document:budget#viewer@user:*", "document:budget#blocked@group:outer#member"],
        &[],
    )
    .await;
    d.service.remove_member(&d.caller("member").await, "acme", "member").await.unwrap();
    assert!(!d.allows("document:budget#view@user:member").await);
    assert!(d.allows("document:budget#view@user:outsider").await);
    assert_eq!(role(&d, "acme", "member").await, None);
}

#[tokio::test]
async fn where_only_groups_can_be_blocked_a_blocked_member_cannot_leave() {
    let d = Deployment::populated().await;
    let source = DEFAULT_MODEL.replace("blocked: user | group#member", "blocked: group#member");
    let update = ModelUpdate { source, ..ModelUpdate::default() };
    d.service.update_model(&d.caller("operator").await, update).await.unwrap();
    relate(&d, &["document:budget#blocked@group:design#member"], &[]).await;
    refused(
        d.service.remove_member(&d.caller("member").await, "acme", "member").await,
        ProblemCode::Forbidden,
    );
    d.service.remove_member(&d.caller("admin").await, "acme", "member").await.unwrap();
}

#[tokio::test]
async fn what_a_temporary_sharer_gives_ends_with_their_own_access() {
    let d = Deployment::populated().await;
    relate_for_a_day(&d, "document:budget", "owner", "user:member").await;
    let (sharer, end) = (d.caller("member").await, d.clock.now() + TimeDelta::days(1));
    let to_own_group = |expires_at| NewGrant {
        expires_at,
        ..new_grant("document:budget#owner@group:design#member")
    };
    for expires_at in [None, Some(end + TimeDelta::seconds(1))] {
        invalid(
            d.service.create_grant(&sharer, "acme", to_own_group(expires_at)).await,
            "expires_at",
        );
    }
    d.service.create_grant(&sharer, "acme", to_own_group(Some(end))).await.unwrap();

    let to_second_address = NewInvitation {
        resource: Some(parse("document:budget")),
        ..new_invitation("outsider@example.com", "owner")
    };
    d.service.invite(&sharer, "acme", to_second_address).await.unwrap();
    d.service
        .accept_invitation(&d.caller("outsider").await, &d.latest_token().await)
        .await
        .unwrap();
    assert!(d.allows("document:budget#share@user:outsider").await);

    d.clock.advance(TimeDelta::days(1));
    assert!(!d.allows("document:budget#view@user:member").await);
    assert!(!d.allows("document:budget#view@user:outsider").await);
}

#[tokio::test]
async fn a_change_of_model_makes_no_expiring_membership_last() {
    let d = Deployment::populated().await;
    relate_for_a_day(&d, "organization:acme", "admin", "user:outsider").await;
    relate_for_a_day(&d, "group:design", "member", "user:viewer").await;
    let bare = "definition user {}\ndefinition document {\n relation viewer: user\n}";
    for source in [bare, DEFAULT_MODEL] {
        let update =
            ModelUpdate { source: source.into(), remove_stranded: true, ..ModelUpdate::default() };
        d.service.update_model(&d.caller("operator").await, update).await.unwrap();
    }
    d.clock.advance(TimeDelta::days(2));
    assert_eq!(role(&d, "acme", "outsider").await, None);
    assert!(!d.allows("organization:acme#manage@user:outsider").await);
    assert!(!d.allows("group:design#member@user:viewer").await);
    assert!(d.allows("group:design#member@user:member").await);
}

#[tokio::test]
async fn giving_an_expiring_membership_again_makes_it_last() {
    let d = Deployment::populated().await;
    relate_for_a_day(&d, "organization:acme", "member", "user:outsider").await;
    relate_for_a_day(&d, "group:design", "member", "user:outsider").await;
    let admin = d.caller("admin").await;
    assert!(d.service.member(&admin, "acme", "outsider").await.unwrap().expires_at.is_some());
    let update = MemberUpdate { role: OrganizationRole::Member };
    d.service.update_member(&admin, "acme", "outsider", update).await.unwrap();
    let new = NewGroupMember { member: parse("user:outsider") };
    d.service.add_group_member(&admin, "acme", "design", new).await.unwrap();
    d.clock.advance(TimeDelta::days(2));
    assert!(d.allows("organization:acme#access@user:outsider").await);
    assert!(d.allows("folder:brand#edit@user:outsider").await);
}

#[tokio::test]
async fn a_move_to_the_shown_parent_takes_away_a_second_one() {
    let d = Deployment::populated().await;
    d.register("acme", "folder:open", None).await;
    relate(&d, &["folder:open#viewer@user:viewer", "document:logo#parent@folder:open"], &[]).await;
    assert!(d.allows("document:logo#view@user:viewer").await);
    let to = ResourceMove { parent: Some(parse("folder:brand")) };
    d.service
        .move_resource(&d.caller("admin").await, "acme", &parse("document:logo"), to)
        .await
        .unwrap();
    assert!(!d.allows("document:logo#view@user:viewer").await);
}

#[tokio::test]
async fn an_organization_hears_of_what_is_moved_out_of_it() {
    let d = Deployment::populated().await;
    let link = |organization| format!("folder:brand#organization@organization:{organization}");
    relate(&d, &[&link("rival")], &[&link("acme")]).await;
    assert_eq!(
        log(&d, "acme").await[0],
        "The admin key moved 2 resources and groups to another organization"
    );
}

#[tokio::test]
async fn an_explanation_names_nothing_that_a_member_never_had() {
    let d = Deployment::populated().await;
    for caller in ["guest", "member"] {
        let question = check(&format!("document:budget#view@user:{caller}"));
        refused(d.service.explain(&d.caller(caller).await, question).await, ProblemCode::NotFound);
    }
    assert_eq!(why(&d, "guest", "document:logo#edit@user:guest").await.len(), 1);
    d.grant("acme", "document:logo#blocked@user:guest").await;
    assert_eq!(
        why(&d, "guest", "document:logo#view@user:guest").await,
        ["Guest is blocked on Logo."]
    );
}

#[tokio::test]
async fn an_admin_blocks_no_owner_and_a_guest_shares_only_by_address() {
    let d = Deployment::populated().await;
    let block = new_grant("document:logo#blocked@user:owner");
    refused(
        d.service.create_grant(&d.caller("admin").await, "acme", block).await,
        ProblemCode::Forbidden,
    );
    d.grant("acme", "document:logo#owner@user:guest").await;
    let by_id = new_grant("document:logo#viewer@user:viewer");
    invalid(d.service.create_grant(&d.caller("guest").await, "acme", by_id).await, "subject");
}

#[tokio::test]
async fn a_refused_import_changes_neither_the_model_nor_a_limit() {
    let d = Deployment::populated().await;
    let model = format!("{DEFAULT_MODEL}\ndefinition memo {{}}");
    let twice = r#"{"resource": "document:a", "relation": "viewer", "subject": "user:b", "expires_at": "2031-01-01T00:00:00Z"}
        document:a#viewer@user:b"#;
    let source = whocan_imports::Source { text: twice, path: None, casbin_model: None };
    let contents = whocan_imports::read(&source).unwrap();
    let replacing = whocan_service::ImportOptions { replace_model: true, ..Default::default() };
    assert_eq!(
        invalid(d.service.import_contents(contents, Some(&model), replacing).await, "line 2"),
        "line 1 has it too, with different limits"
    );
    assert_eq!(d.service.model(&d.caller("operator").await, None).await.unwrap().version, 1);
}
