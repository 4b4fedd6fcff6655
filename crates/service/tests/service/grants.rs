use chrono::TimeDelta;
use whocan_service::testing::{Deployment, new_grant, new_invitation, parse};
use whocan_types::{
    CandidateFilter, GrantFilter, GrantUpdate, Labelled, NewGrant, NewInvitation, OrganizationRole,
    ProblemCode::{AlreadyExists, Forbidden, NotFound},
};

use crate::{ALL, invalid, log, refused, relate, role};

fn names(permissions: &[Labelled]) -> String {
    permissions.iter().map(|permission| &*permission.name).collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn a_grant_is_given_changed_and_revoked() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    let until = d.clock.now() + TimeDelta::days(1);
    let new =
        NewGrant { expires_at: Some(until), ..new_grant("document:budget#viewer@group:design") };
    let grant = d.service.create_grant(&admin, "acme", new).await.unwrap();
    assert_eq!(
        (&*grant.granted_by, grant.subject.reference.as_str()),
        ("Admin", "group:design#member")
    );
    assert!(
        d.allows("document:budget#view@user:member").await
            && !d.allows("document:budget#edit@user:member").await
    );

    let stronger = GrantUpdate { role: Some("editor".into()), expires_at: None };
    let changed = d.service.update_grant(&admin, "acme", &grant.id, stronger).await.unwrap();
    assert_eq!(changed.expires_at, Some(until));
    refused(d.service.grant(&admin, "acme", &grant.id).await, NotFound);
    let lasting = GrantUpdate { role: None, expires_at: Some(None) };
    assert_eq!(
        d.service.update_grant(&admin, "acme", &changed.id, lasting).await.unwrap().expires_at,
        None
    );
    assert!(d.allows("document:budget#edit@user:member").await);

    d.service.revoke_grant(&admin, "acme", &changed.id).await.unwrap();
    assert!(!d.allows("document:budget#view@user:member").await);
    assert_eq!(
        log(&d, "acme").await[..4],
        [
            "Admin revoked the role Editor of Design on Budget",
            "Admin let Design keep the role Editor on Budget with no end",
            "Admin changed the role of Design on Budget from Viewer to Editor until 2 Jan 2030, 09:00 UTC",
            "Admin gave Design the role Viewer on Budget until 2 Jan 2030, 09:00 UTC",
        ]
    );
}

#[tokio::test]
async fn bad_grants_are_refused_by_field_and_change_nothing() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    let viewer = d.grant("acme", "document:logo#viewer@user:sharer").await;
    let revision = d.service.ready().await.unwrap();
    let give = |relationship| d.service.create_grant(&admin, "acme", new_grant(relationship));

    assert!(invalid(give("document:logo#parent@folder:brand").await, "role").contains("`owner`"));
    assert!(invalid(give("document:logo#editor@user:*").await, "subject").contains("group#member"));
    invalid(give("organization:acme#owner@user:admin").await, "role");
    invalid(give("group:design#member@user:admin").await, "role");
    for subject in [
        "document:logo#viewer@user:outsider",
        "document:logo#viewer@group:spies#member",
        "document:logo#viewer@organization:rival#access",
    ] {
        invalid(give(subject).await, "subject");
    }
    let past = NewGrant {
        expires_at: Some(d.clock.now()),
        ..new_grant("document:logo#viewer@user:member")
    };
    invalid(d.service.create_grant(&admin, "acme", past).await, "expires_at");
    let to_held_role = GrantUpdate { role: Some("owner".into()), expires_at: None };
    refused(d.service.update_grant(&admin, "acme", &viewer.id, to_held_role).await, AlreadyExists);
    assert_eq!(d.service.ready().await.unwrap(), revision);
}

#[tokio::test]
async fn an_expired_grant_allows_nothing_however_late_the_sweeper_is() {
    let d = Deployment::populated().await;
    let new = NewGrant {
        expires_at: Some(d.clock.now() + TimeDelta::hours(1)),
        ..new_grant("document:budget#viewer@user:outsider")
    };
    d.service.create_grant(&d.caller("write key").await, "acme", new).await.unwrap();
    d.clock.advance(TimeDelta::hours(1) - TimeDelta::microseconds(1));
    assert!(d.allows("document:budget#view@user:outsider").await);
    assert_eq!(role(&d, "acme", "outsider").await, Some(OrganizationRole::Guest));

    d.clock.advance(TimeDelta::microseconds(1));
    assert!(!d.allows("document:budget#view@user:outsider").await);
    let direct = GrantFilter {
        resource: Some(parse("document:budget")),
        subject: None,
        expires_before: None,
    };
    assert_eq!(
        d.service.grants(&d.caller("admin").await, "acme", &direct, ALL).await.unwrap().items,
        []
    );

    d.service.do_chores().await.unwrap();
    assert_eq!(
        log(&d, "acme").await[0],
        "Whocan ended the role Viewer of Outsider on Budget, which had expired"
    );
    assert_eq!(role(&d, "acme", "outsider").await, None);
}

#[tokio::test]
async fn a_revoke_says_what_remains_before_and_after() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    let grant = d.grant("acme", "document:logo#owner@user:member").await;
    let before = d.service.remaining_access(&admin, "acme", &grant.id).await.unwrap();
    assert_eq!(
        (names(&before.loses), names(&before.keeps)),
        ("share".into(), "edit comment view".into())
    );
    assert_eq!(
        before.paths.iter().map(|path| &*path.text.sentence).collect::<Vec<_>>(),
        ["Member can edit through Design, which is an editor of Brand, which contains Logo."]
    );
    assert!(d.allows("document:logo#share@user:member").await);

    assert_eq!(d.service.revoke_grant(&admin, "acme", &grant.id).await.unwrap(), before);
    assert_eq!(d.service.access_after_revoke(&admin, "acme", &grant.id).await.unwrap(), before);
}

#[tokio::test]
async fn direct_and_inherited_access_are_apart_with_their_sources() {
    let d = Deployment::populated().await;
    let (sharer, logo) =
        (d.caller("sharer").await, parse::<whocan_types::ObjectRef>("document:logo"));
    d.grant("acme", "folder:brand#blocked@user:viewer").await;
    let filter = GrantFilter { resource: Some(logo.clone()), subject: None, expires_before: None };
    let direct = d.service.grants(&sharer, "acme", &filter, ALL).await.unwrap().items;
    assert_eq!(
        direct.iter().map(|g| format!("{} {}", g.subject.name, g.role.label)).collect::<Vec<_>>(),
        ["Sharer Owner", "Guest Viewer"]
    );

    let inherited = d.service.inherited_access(&sharer, "acme", &logo, ALL).await.unwrap();
    let grants = inherited.grants.items.iter().map(|i| {
        format!(
            "{} on {}, {}: {}",
            i.grant.subject.name,
            i.grant.resource.name,
            i.grant.is_block,
            names(&i.permissions)
        )
    });
    assert_eq!(
        grants.collect::<Vec<_>>(),
        [
            "Design on Brand, false: edit comment view",
            "Viewer on Brand, true: share edit comment view"
        ]
    );
    let mut roles: Vec<_> = inherited
        .organization_roles
        .iter()
        .map(|r| format!("{} {} of {}", r.holders, r.role.label, r.organization.name))
        .collect();
    roles.sort();
    assert_eq!(roles, ["1 Admin of Acme", "1 Owner of Acme"]);
}

const EDITORS_SHARE: &str = "
    definition user {}
    definition organization {
        relation owner: user
        relation member: user
    }
    definition document {
        relation organization: organization
        relation owner: user
        relation editor: user
        relation viewer: user | user:*
        relation blocked: user
        permission delete = owner
        permission share = owner + editor
        permission view = (owner + editor + viewer) - blocked
    }";

#[tokio::test]
async fn a_sharer_gives_no_more_than_they_have() {
    let mut d = Deployment::empty(Some(EDITORS_SHARE)).await;
    d.sign_in("owner").await;
    d.found("acme", "Acme", "owner").await;
    let (editor, reader) = (d.sign_in("editor").await, d.sign_in("reader").await);
    d.register("acme", "document:plan", None).await;
    d.register("acme", "document:other", None).await;
    relate(
        &d,
        &[
            "organization:acme#member@user:editor",
            "organization:acme#member@user:reader",
            "document:plan#editor@user:editor",
        ],
        &[],
    )
    .await;
    let (owners, block) = (
        d.grant("acme", "document:plan#owner@user:owner").await,
        d.grant("acme", "document:plan#blocked@user:eve").await,
    );
    let give =
        |caller, relationship| d.service.create_grant(caller, "acme", new_grant(relationship));

    assert_eq!(
        d.service.resource(&editor, "acme", &parse("document:plan")).await.unwrap().grantable,
        ["editor", "viewer"]
    );
    let given = give(&editor, "document:plan#viewer@user:reader").await.unwrap();
    for relationship in [
        "document:plan#owner@user:reader",
        "document:plan#blocked@user:reader",
        "document:plan#viewer@user:*",
        "document:plan#viewer@user:editor",
    ] {
        refused(give(&editor, relationship).await, Forbidden);
    }
    refused(give(&editor, "document:other#viewer@user:reader").await, NotFound);
    refused(give(&reader, "document:plan#viewer@user:owner").await, Forbidden);
    refused(
        d.service
            .update_grant(
                &editor,
                "acme",
                &given.id,
                GrantUpdate { role: Some("owner".into()), expires_at: None },
            )
            .await,
        Forbidden,
    );
    refused(
        d.service
            .update_grant(
                &editor,
                "acme",
                &owners.id,
                GrantUpdate { role: Some("viewer".into()), expires_at: None },
            )
            .await,
        Forbidden,
    );
    for grant in [owners, block] {
        refused(d.service.revoke_grant(&editor, "acme", &grant.id).await, Forbidden);
    }

    let invitation = |email, role| NewInvitation {
        resource: Some(parse("document:plan")),
        ..new_invitation(email, role)
    };
    refused(
        d.service.invite(&editor, "acme", invitation("x@example.com", "owner")).await,
        Forbidden,
    );
    d.service.invite(&editor, "acme", invitation("editor@example.com", "editor")).await.unwrap();
    refused(d.service.accept_invitation(&editor, &d.latest_token().await).await, Forbidden);
}

#[tokio::test]
async fn pickers_offer_what_the_model_takes() {
    let d = Deployment::populated().await;
    d.grant("acme", "document:logo#owner@user:guest").await;
    let offered = async |caller, text| {
        let filter = CandidateFilter { resource: Some(parse("document:logo")) };
        let found =
            d.service.candidates(&d.caller(caller).await, "acme", &filter, text).await.unwrap();
        found
            .into_iter()
            .map(|entity| format!("{} {}", entity.name, entity.reference))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        offered("admin", "every").await,
        ["Everyone in Acme organization:acme#access", "Everyone user:*"]
    );
    assert_eq!(offered("sharer", "every").await, ["Everyone in Acme organization:acme#access"]);
    assert_eq!(offered("sharer", "des").await, ["Design group:design#member"]);
    assert_eq!(offered("admin", "ADMIN@").await, ["Admin user:admin"]);
    assert_eq!(offered("guest", "").await, [""; 0]);
}
