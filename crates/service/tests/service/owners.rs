use serde_json::json;
use whocan_service::testing::Deployment;
use whocan_types::{
    MemberUpdate,
    OrganizationRole::{Admin, Guest, Member, Owner},
    OwnershipTransfer,
    ProblemCode::{Forbidden, LastOwner, NotFound},
};

use crate::{ALL, changes, invalid, log, refused, relate, relate_limited, role};

#[tokio::test]
async fn no_path_takes_the_last_owner() {
    let d = Deployment::populated().await;
    let expiring = |person: &str| json!({"resource": "organization:acme", "relation": "owner", "subject": person, "expires_at": "2031-01-01T00:00:00Z"});
    // An owner who will expire is no successor.
    relate_limited(&d, expiring("user:member")).await.unwrap();

    for caller in ["owner", "operator", "admin key", "member"] {
        let caller = d.caller(caller).await;
        refused(d.service.remove_member(&caller, "acme", "owner").await, LastOwner);
        refused(
            d.service.update_member(&caller, "acme", "owner", MemberUpdate { role: Admin }).await,
            LastOwner,
        );
    }
    let deletion = changes(&[], &["organization:acme#owner@user:owner"]);
    let problem = refused(
        d.service.change_relationships(&d.caller("admin key").await, deletion).await,
        LastOwner,
    );
    assert!(problem.detail.starts_with("Owner is the last owner."));
    refused(relate_limited(&d, expiring("user:owner")).await, LastOwner);

    assert_eq!(role(&d, "acme", "owner").await, Some(Owner));
    assert!(d.allows("organization:acme#owner@user:owner").await);
    relate(&d, &["organization:acme#owner@user:admin"], &["organization:acme#owner@user:owner"])
        .await;
    assert_eq!(
        (role(&d, "acme", "owner").await, role(&d, "acme", "admin").await),
        (None, Some(Owner))
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn two_owners_cannot_demote_each_other_or_both_leave() {
    let d = Deployment::populated().await;
    let (operator, first, second) =
        (d.caller("operator").await, d.caller("owner").await, d.caller("admin").await);
    for round in 0..10 {
        for person in ["owner", "admin"] {
            if role(&d, "acme", person).await.is_none() {
                d.add_member("acme", person, Owner).await;
            }
            d.service
                .update_member(&operator, "acme", person, MemberUpdate { role: Owner })
                .await
                .unwrap();
        }
        let act = |caller: &whocan_service::Caller, own: &'static str, other: &'static str| {
            let (service, caller) = (d.service.clone(), caller.clone());
            tokio::spawn(async move {
                match round % 2 {
                    0 => service
                        .update_member(&caller, "acme", other, MemberUpdate { role: Member })
                        .await
                        .is_ok(),
                    _ => service.remove_member(&caller, "acme", own).await.is_ok(),
                }
            })
        };
        let (one, two) = (act(&first, "owner", "admin"), act(&second, "admin", "owner"));
        assert_ne!(one.await.unwrap(), two.await.unwrap());
        assert_ne!(
            d.allows("organization:acme#owner@user:owner").await,
            d.allows("organization:acme#owner@user:admin").await
        );
    }
}

#[tokio::test]
async fn an_admin_manages_everyone_but_owners() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    d.add_member("acme", "second", Owner).await;
    refused(
        d.service.update_member(&admin, "acme", "admin", MemberUpdate { role: Owner }).await,
        Forbidden,
    );
    refused(
        d.service.update_member(&admin, "acme", "second", MemberUpdate { role: Member }).await,
        Forbidden,
    );
    refused(d.service.remove_member(&admin, "acme", "second").await, Forbidden);
    invalid(
        d.service.update_member(&admin, "acme", "member", MemberUpdate { role: Guest }).await,
        "role",
    );

    d.service.update_member(&admin, "acme", "member", MemberUpdate { role: Admin }).await.unwrap();
    assert!(
        d.allows("document:budget#share@user:member").await
            && !d.allows("organization:acme#member@user:member").await
    );
    assert_eq!(log(&d, "acme").await[0], "Admin changed the role of Member from Member to Admin");
}

#[tokio::test]
async fn ownership_is_transferred_to_a_member() {
    let d = Deployment::populated().await;
    let owner = d.caller("owner").await;
    for person in ["guest", "outsider", "owner"] {
        invalid(
            d.service
                .transfer_ownership(&owner, "acme", OwnershipTransfer { person: person.into() })
                .await,
            "person",
        );
    }
    d.service
        .transfer_ownership(&owner, "acme", OwnershipTransfer { person: "member".into() })
        .await
        .unwrap();
    assert_eq!(
        (role(&d, "acme", "owner").await, role(&d, "acme", "member").await),
        (Some(Admin), Some(Owner))
    );
    assert!(
        d.allows("organization:acme#owner@user:member").await
            && !d.allows("organization:acme#owner@user:owner").await
    );
    assert_eq!(log(&d, "acme").await[0], "Owner transferred ownership of Acme to Member");
}

#[tokio::test]
async fn removal_takes_everything_here_and_nothing_elsewhere() {
    let d = Deployment::populated().await;
    d.grant("acme", "document:budget#viewer@user:member").await;
    d.grant("rival", "document:secret#viewer@user:member").await;
    d.register("acme", "document:poster", None).await;
    d.grant("acme", "document:poster#viewer@user:*").await;
    d.grant("acme", "document:poster#blocked@user:member").await;
    d.service.remove_member(&d.caller("admin").await, "acme", "member").await.unwrap();

    refused(d.service.organization(&d.caller("member").await, "acme").await, NotFound);
    assert!(d.allows("document:secret#view@user:member").await);
    d.add_member("acme", "member", Member).await;
    for resource in ["document:budget", "document:logo", "document:poster"] {
        assert!(!d.allows(&format!("{resource}#view@user:member")).await, "{resource}");
    }
    assert_eq!(
        d.service.group(&d.caller("admin").await, "acme", "design").await.unwrap().people,
        0
    );
}

#[tokio::test]
async fn a_deleted_organizations_id_starts_clean() {
    let d = Deployment::populated().await;
    let (_, token) = d.invite("admin", "outsider").await;
    relate(&d, &["document:secret#viewer@group:design#member"], &[]).await;
    d.service.delete_organization(&d.caller("owner").await, "acme").await.unwrap();
    d.found("acme", "New Acme", "outsider").await;
    d.add_group("acme", "design", &["user:outsider"]).await;
    d.register("acme", "document:logo", None).await;

    for question in [
        "organization:acme#access@user:admin",
        "document:logo#view@user:guest",
        "document:secret#view@user:outsider",
    ] {
        assert!(!d.allows(question).await, "{question}");
    }
    refused(d.service.preview_invitation(&token).await, NotFound);
    assert!(d.caller("write key").await.identified().is_err());
    assert_eq!(log(&d, "acme").await.last().unwrap(), "Outsider created New Acme");
    let deployment = d.service.audit_events(&d.caller("operator").await, None, ALL).await.unwrap();
    assert_eq!(deployment.items[0].summary, "deleted the organization Acme");
}
