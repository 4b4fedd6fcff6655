use whocan_service::testing::{Deployment, new_invitation, parse};
use whocan_types::{NewInvitation, NewResource, ProblemCode, ResourceFilter, ResourceMove};

use crate::{ALL, invalid, log, refused, role, why};

async fn listed(d: &Deployment, filter: ResourceFilter) -> Vec<String> {
    let page = d.service.resources(&d.caller("admin").await, "acme", &filter, ALL).await.unwrap();
    page.items.into_iter().map(|resource| resource.name).collect()
}

#[tokio::test]
async fn a_move_changes_what_is_inherited() {
    let d = Deployment::populated().await;
    let (admin, logo) = (d.caller("admin").await, parse("document:logo"));
    d.register("acme", "folder:archive", None).await;
    d.register("acme", "folder:old", Some("folder:archive")).await;
    d.grant("acme", "folder:archive#viewer@user:viewer").await;
    let to = |parent: Option<&str>| ResourceMove { parent: parent.map(parse) };

    d.service.move_resource(&admin, "acme", &logo, to(Some("folder:old"))).await.unwrap();
    assert!(
        d.allows("document:logo#view@user:viewer").await
            && !d.allows("document:logo#view@user:member").await
    );
    let ancestors = d.service.resource(&admin, "acme", &logo).await.unwrap().ancestors;
    assert_eq!(
        ancestors.iter().map(|entity| &*entity.name).collect::<Vec<_>>(),
        ["Archive", "Old"]
    );
    assert_eq!(
        listed(&d, ResourceFilter { parent: Some(parse("folder:old")), ..Default::default() })
            .await,
        ["Logo"]
    );

    d.service.move_resource(&admin, "acme", &logo, to(None)).await.unwrap();
    assert!(
        !d.allows("document:logo#view@user:viewer").await
            && d.allows("document:logo#view@user:admin").await
    );
    assert_eq!(
        listed(&d, ResourceFilter { top_level: true, ..Default::default() }).await,
        ["Archive", "Brand", "Budget", "Logo"]
    );
    assert_eq!(
        log(&d, "acme").await[..2],
        ["Admin moved Logo to the top level", "Admin moved Logo to Old"]
    );
}

#[tokio::test]
async fn a_resource_goes_only_where_it_can() {
    let d = Deployment::populated().await;
    let (admin, brand) = (d.caller("admin").await, parse("folder:brand"));
    d.register("acme", "folder:logos", Some("folder:brand")).await;
    d.register("rival", "folder:theirs", None).await;
    let move_to = |parent: &str| {
        d.service.move_resource(
            &admin,
            "acme",
            &brand,
            ResourceMove { parent: Some(parse(parent)) },
        )
    };

    assert!(
        refused(move_to("folder:logos").await, ProblemCode::Cycle).detail.contains("Brand → Logos")
    );
    refused(move_to("folder:brand").await, ProblemCode::Cycle);
    assert_eq!(
        invalid(move_to("document:budget").await, "parent"),
        "In this model a folder can be inside a folder."
    );
    assert!(
        refused(move_to("folder:theirs").await, ProblemCode::NotFound)
            .message_for("parent")
            .is_some()
    );
    assert_eq!(
        listed(&d, ResourceFilter { can_contain: Some("document".into()), ..Default::default() })
            .await,
        ["Brand", "Logos"]
    );

    let new = |type_name: &str, id: &str| NewResource {
        type_name: type_name.into(),
        name: "X".into(),
        id: Some(id.into()),
        parent: None,
    };
    assert!(
        invalid(d.service.register_resource(&admin, "acme", new("group", "x")).await, "type")
            .contains("`folder` or `document`")
    );
    let taken = refused(
        d.service.register_resource(&admin, "acme", new("document", "secret")).await,
        ProblemCode::AlreadyExists,
    );
    assert!(!taken.detail.to_lowercase().contains("rival"));
    assert!(!d.allows("document:secret#view@user:admin").await);
}

#[tokio::test]
async fn a_deleted_resources_id_starts_clean() {
    let d = Deployment::populated().await;
    let (admin, logo) = (d.caller("admin").await, parse("document:logo"));
    let expiring = serde_json::json!({"resource": "document:logo", "relation": "viewer", "subject": "user:viewer", "expires_at": "2020-01-01T00:00:00Z"});
    crate::relate_limited(&d, expiring).await.unwrap();
    d.service.do_chores().await.unwrap();
    let invitation = NewInvitation {
        resource: Some(parse("document:logo")),
        ..new_invitation("outsider@example.com", "owner")
    };
    d.service.invite(&admin, "acme", invitation).await.unwrap();

    refused(
        d.service.delete_resource(&admin, "acme", &parse("folder:brand")).await,
        ProblemCode::NotEmpty,
    );
    d.service.delete_resource(&admin, "acme", &logo).await.unwrap();
    d.register("acme", "document:logo", None).await;

    for person in ["sharer", "guest", "member"] {
        assert!(!d.allows(&format!("document:logo#view@user:{person}")).await, "{person}");
    }
    refused(
        d.service.accept_invitation(&d.caller("outsider").await, &d.latest_token().await).await,
        ProblemCode::InvitationEnded,
    );
    assert_eq!(role(&d, "acme", "guest").await, None);
    assert!(why(&d, "admin", "document:logo#view@user:viewer").await[0].contains("has no role"));
}
