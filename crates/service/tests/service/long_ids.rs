//! The longest ids, through every use case that stores one.

use whocan_service::testing::{Deployment, incompressible, new_invitation, parse};
use whocan_types::{NewInvitation, NewLink, ProblemCode};

use crate::{ALL, refused, relate, role};

#[tokio::test]
async fn ids_of_1024_bytes_work_everywhere() {
    let d = Deployment::populated().await;
    let [org, person, outer, inner, folder, document] =
        [1, 2, 3, 4, 5, 6].map(|seed| incompressible(1024, seed));
    let (service, key) = (&d.service, d.caller("admin key").await);
    let lines = [
        format!("organization:{org}#owner@user:owner"),
        format!("organization:{org}#member@user:{person}"),
        format!("group:{outer}#organization@organization:{org}"),
        format!("group:{inner}#organization@organization:{org}"),
        format!("group:{outer}#member@group:{inner}#member"),
        format!("group:{inner}#member@user:{person}"),
        format!("folder:{folder}#organization@organization:{org}"),
        format!("document:{document}#parent@folder:{folder}"),
    ];
    relate(&d, &lines.each_ref().map(String::as_str), &[]).await;
    d.grant(&org, &format!("folder:{folder}#editor@group:{outer}#member")).await;
    let question = format!("document:{document}#edit@user:{person}");
    assert!(d.allows(&question).await);

    let resource = parse(&format!("document:{document}"));
    let link = NewLink { role: "viewer".into(), expires_at: None };
    service.create_link(&key, &org, &resource, link).await.unwrap();
    let invitation =
        NewInvitation { resource: Some(resource), ..new_invitation("ann@example.com", "viewer") };
    service.invite(&key, &org, invitation).await.unwrap();
    assert!(role(&d, &org, &person).await.is_some());
    assert_eq!(service.members(&key, &org, &Default::default(), ALL).await.unwrap().items.len(), 2);
    assert_eq!(service.group_members(&key, &org, &outer, ALL).await.unwrap().items.len(), 1);
    let resources = service.resources(&key, &org, &Default::default(), ALL).await.unwrap();
    assert_eq!(resources.items.len(), 2);

    let member = parse(&format!("user:{person}"));
    service.remove_group_member(&key, &org, &inner, &member).await.unwrap();
    assert_eq!(service.group_members(&key, &org, &inner, ALL).await.unwrap().items, []);
    assert!(!d.allows(&question).await);
    service.delete_organization(&key, &org).await.unwrap();
    refused(service.organization(&key, &org).await, ProblemCode::NotFound);
}
