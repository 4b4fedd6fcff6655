//! Other people's models, managed with no code that knows their names.

use whocan_service::testing::{Deployment, new_invitation, parse};
use whocan_types::{
    EntityKind, GrantFilter, NewConnection, NewGroupMember, NewInvitation, NewOrganization,
    NewResource,
    OrganizationRole::{Admin, Member, Viewer},
    ProblemCode, RelationshipKey,
};

use crate::{ALL, invalid, refused, relate, role, why};

/// A deployment on a model, with the organization `acme`, its `owner`, `admin` and `member`.
async fn deploy(path: &str) -> Deployment {
    let shared = std::path::PathBuf::from(std::env::var_os("WHOCAN_TEST_SHARED").unwrap());
    let mut d = Deployment::empty(Some(&std::fs::read_to_string(shared.join(path)).unwrap())).await;
    for name in ["owner", "admin", "member"] {
        d.sign_in(name).await;
    }
    d.found("acme", "Acme", "owner").await;
    d.add_member("acme", "admin", Admin).await;
    d.add_member("acme", "member", Member).await;
    d
}

#[tokio::test]
#[ignore = "needs the shared models"]
async fn workspaces() {
    let mut d = deploy("models/workspaces.zed").await;
    d.register("acme", "risk_tree:fire", None).await;
    assert_eq!(role(&d, "acme", "admin").await, Some(Admin));
    assert!(
        d.allows("risk_tree:fire#edit@user:admin").await
            && !d.allows("workspace:acme#admin@user:admin").await
    );

    let invitation = NewInvitation {
        resource: Some(parse("risk_tree:fire")),
        ..new_invitation("dana@example.com", "viewer")
    };
    d.service.invite(&d.caller("admin").await, "acme", invitation).await.unwrap();
    let dana = d.sign_in("dana").await;
    d.service.accept_invitation(&dana, &d.latest_token().await).await.unwrap();
    assert_eq!(
        why(&d, "dana", "risk_tree:fire#view@user:dana").await,
        ["Dana can view as a viewer of Fire."]
    );

    d.add_group("acme", "auditors", &["user:member"]).await;
    assert_eq!(
        d.service.group(&d.caller("admin").await, "acme", "auditors").await.unwrap().people,
        1
    );
}

#[tokio::test]
#[ignore = "needs the shared models"]
async fn marketplace() {
    let mut d = deploy("models/marketplace.zed").await;
    let maker = d.sign_in("maker").await;
    let studio = NewOrganization {
        name: "Studio".into(),
        id: None,
        type_name: Some("creator_org".into()),
        owner: None,
    };
    d.service.create_organization(&maker, studio).await.unwrap();
    d.add_member("studio", "writer", Member).await;
    d.register("studio", "listing:atlas", None).await;
    let misplaced =
        NewResource { type_name: "listing".into(), name: "X".into(), id: None, parent: None };
    invalid(d.service.register_resource(&d.caller("admin").await, "acme", misplaced).await, "type");

    assert!(!d.allows("listing:atlas#edit@principal:writer").await);
    d.grant("studio", "creator_org:studio#creator@principal:writer").await;
    assert_eq!(
        why(&d, "maker", "listing:atlas#edit@principal:writer").await,
        ["writer can edit as a creator of Studio, which owns Atlas."]
    );
    let organization_wide = GrantFilter {
        resource: Some(parse("creator_org:studio")),
        subject: None,
        expires_before: None,
    };
    assert_eq!(
        d.service.grants(&maker, "studio", &organization_wide, ALL).await.unwrap().items.len(),
        1
    );

    relate(
        &d,
        &[
            "listing:atlas#licensed_org@organization:acme",
            "creator_org:acme#owner@principal:stranger",
        ],
        &[],
    )
    .await;
    assert!(d.allows("listing:atlas#use@principal:member").await);
    assert_eq!(
        role(&d, "acme", "stranger").await,
        None,
        "another type with the same id is another organization"
    );
    let inherited =
        d.service.inherited_access(&maker, "studio", &parse("listing:atlas"), ALL).await.unwrap();
    assert!(
        inherited
            .organization_roles
            .iter()
            .any(|role| role.organization.kind == EntityKind::Hidden)
    );
    assert!(!format!("{inherited:?}").to_lowercase().contains("acme"));
}

#[tokio::test]
#[ignore = "needs the shared models"]
async fn drive() {
    let d = deploy("bench/drive.zed").await;
    d.add_member("acme", "reader", Viewer).await;
    d.register("acme", "folder:top", None).await;
    d.register("acme", "document:plan", Some("folder:top")).await;
    d.add_group("acme", "inner", &["user:reader"]).await;
    d.add_group("acme", "outer", &["group:inner"]).await;
    d.grant("acme", "folder:top#viewer@group:outer#member").await;

    assert_eq!(role(&d, "acme", "reader").await, Some(Viewer));
    assert!(
        !d.allows("organization:acme#member@user:reader").await,
        "a role is never written as a stronger one"
    );
    assert!(
        d.allows("document:plan#view@user:reader").await
            && d.allows("document:plan#share@user:admin").await
    );
    assert!(d.grant("acme", "document:plan#blocked@user:reader").await.is_block);
    assert_eq!(
        why(&d, "admin", "document:plan#view@user:reader").await,
        ["reader is blocked on Plan."]
    );
}

#[tokio::test]
#[ignore = "needs the shared models"]
async fn companies() {
    let d = deploy("models/companies.fga").await;
    d.register("acme", "company:initech", None).await;
    d.add_group("acme", "auditors", &["user:member"]).await;
    d.add_group("acme", "all", &[]).await;
    invalid(
        d.service
            .add_group_member(
                &d.caller("admin").await,
                "acme",
                "all",
                NewGroupMember { member: parse("group:auditors") },
            )
            .await,
        "member",
    );

    let viewer = d.grant("acme", "company:initech#viewer@group:auditors#member").await;
    let manager = d.grant("acme", "company:initech#manager@user:member").await;
    assert_eq!(why(&d, "member", "company:initech#viewer@user:member").await.len(), 2);
    assert!(
        d.allows("company:initech#editor@user:owner").await
            && d.allows("company:initech#editor@user:member").await
    );
    let admin = d.caller("admin").await;
    assert_eq!(
        d.service.revoke_grant(&admin, "acme", &manager.id).await.unwrap().keeps[0].name,
        "viewer"
    );
    d.service.revoke_grant(&admin, "acme", &viewer.id).await.unwrap();
    assert!(!d.allows("company:initech#viewer@user:member").await);
}

#[tokio::test]
#[ignore = "needs the shared models"]
async fn a_listing_is_licensed_and_each_side_sees_its_own() {
    let mut d = deploy("models/marketplace.zed").await;
    let maker = d.sign_in("maker").await;
    let studio = NewOrganization {
        name: "Studio".into(),
        id: None,
        type_name: Some("creator_org".into()),
        owner: None,
    };
    d.service.create_organization(&maker, studio).await.unwrap();
    d.register("studio", "listing:atlas", None).await;
    d.register("studio", "course:maps", None).await;
    d.register("acme", "license:yearly", None).await;
    let connect = async |caller: &str, organization, text: &str| {
        let key: RelationshipKey = parse(text);
        let new = NewConnection {
            resource: key.resource,
            relation: key.relation,
            subject: key.subject.object().unwrap(),
        };
        d.service.connect(&d.caller(caller).await, organization, new).await
    };
    connect("maker", "studio", "course:maps#listing@listing:atlas").await.unwrap();
    invalid(
        connect("maker", "studio", "listing:atlas#licensed_org@organization:acme").await,
        "subject",
    );
    invalid(connect("admin", "acme", "license:yearly#listing@listing:atlas").await, "subject");
    invalid(
        connect("operator", "studio", "listing:atlas#creator_org@creator_org:studio").await,
        "relation",
    );
    let licensed = connect("operator", "studio", "listing:atlas#licensed_org@organization:acme")
        .await
        .unwrap();
    connect("operator", "acme", "license:yearly#listing@listing:atlas").await.unwrap();
    d.grant("acme", "license:yearly#seat_holder@principal:member").await;

    assert_eq!(
        why(&d, "support", "course:maps#view@principal:member").await,
        [
            "Member can view as a member of Acme, which is a licensed org of Atlas, which is a listing of Maps."
        ]
    );
    assert_eq!(
        why(&d, "member", "license:yearly#use@principal:member").await[0],
        "Member can use as a seat holder of Yearly."
    );
    for (caller, organization, object, count, secrets) in [
        ("maker", "studio", "listing:atlas", 3, ["acme", "yearly"]),
        ("admin", "acme", "organization:acme", 1, ["studio", "atlas"]),
        ("admin", "acme", "license:yearly", 1, ["studio", "atlas"]),
    ] {
        let caller = d.caller(caller).await;
        let seen =
            d.service.connections(&caller, organization, &parse(object), ALL).await.unwrap().items;
        let mut events =
            d.service.audit_events(&caller, Some(organization), ALL).await.unwrap().items;
        events.retain(|event| event.action.starts_with("connection"));
        let told = format!("{seen:?} {events:?}").to_lowercase();
        assert!(
            seen.len() == count
                && !events.is_empty()
                && secrets.iter().all(|it| !told.contains(it)),
            "{told}"
        );
    }

    let undoing = whocan_types::SimulationRequest {
        organization: Some("studio".into()),
        changes: vec![
            serde_json::from_value(
                serde_json::json!({"kind": "delete_resource", "resource": "course:maps"}),
            )
            .unwrap(),
        ],
        ..Default::default()
    };
    let foreseen = format!("{:?}", d.service.simulate(&maker, undoing).await.unwrap());
    assert!(foreseen.contains("maker") && !foreseen.contains("principal:member"), "{foreseen}");

    refused(d.service.disconnect(&maker, "studio", &licensed.id).await, ProblemCode::Forbidden);
    d.service.disconnect(&d.caller("operator").await, "studio", &licensed.id).await.unwrap();
    d.service
        .delete_resource(&d.caller("admin").await, "acme", &parse("license:yearly"))
        .await
        .unwrap();
    assert!(
        !d.allows("course:maps#view@principal:member").await
            && !d.allows("license:yearly#use@principal:member").await
    );
    assert_eq!(
        d.service
            .connections(&maker, "studio", &parse("listing:atlas"), ALL)
            .await
            .unwrap()
            .items
            .len(),
        1
    );
}
