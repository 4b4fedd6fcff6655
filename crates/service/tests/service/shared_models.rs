//! Other people's models, managed with no code that knows their names.

use whocan_service::testing::{Deployment, new_invitation, parse};
use whocan_types::{
    EntityKind, GrantFilter, NewGroupMember, NewInvitation, NewOrganization, NewResource,
    OrganizationRole::{Admin, Member, Viewer},
};

use crate::{ALL, invalid, relate, role, why};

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
