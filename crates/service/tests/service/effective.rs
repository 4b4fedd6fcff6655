//! Why not, who has access, and what a change would do.

use chrono::TimeDelta;
use whocan_service::testing::{Deployment, check, new_grant, parse};
use whocan_types::{
    AuditFilter, Change, ComparisonQuery, HeldPermission, ListQuery, MatrixFilter, NewGrant, Plan,
    ProblemCode, ReachFilter, ResourceFilter, SimulationRequest,
};

use crate::{ALL, refused, relate, why};

fn told(plan: &Plan) -> String {
    plan.descriptions.iter().map(|it| it.sentence.as_str()).collect::<Vec<_>>().join(" ")
}

async fn fixes(d: &Deployment, caller: &str, question: &str) -> Vec<String> {
    d.service
        .explain(&d.caller(caller).await, check(question))
        .await
        .unwrap()
        .fixes
        .iter()
        .map(told)
        .collect()
}

async fn outlook(d: &Deployment, caller: &str, change: Change) -> Vec<String> {
    let request = SimulationRequest {
        organization: Some("acme".into()),
        changes: vec![change],
        ..Default::default()
    };
    let found = d.service.simulate(&d.caller(caller).await, request).await.unwrap();
    found
        .summaries
        .into_iter()
        .map(|it| it.text.sentence)
        .chain(found.kept.into_iter().map(|it| it.text.sentence))
        .collect()
}

async fn grant_for_a_day(d: &Deployment, relationship: &str) {
    let grant = NewGrant {
        expires_at: Some(d.clock.now() + TimeDelta::days(1)),
        ..new_grant(relationship)
    };
    d.service.create_grant(&d.caller("admin").await, "acme", grant).await.unwrap();
}

fn how(held: &[HeldPermission]) -> String {
    let one = |it: &HeldPermission| {
        format!(
            "{}{}{}",
            it.name,
            if it.is_inherited { "^" } else { "" },
            if it.is_expiring { "!" } else { "" }
        )
    };
    held.iter().map(one).collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn each_step_says_who_granted_it_and_a_removal_who_took_it() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    let explained =
        d.service.explain(&admin, check("document:logo#edit@user:member")).await.unwrap();
    let steps: Vec<_> = explained.paths[0].chains[0]
        .iter()
        .map(|it| (&*it.text.sentence, it.granted_by.as_deref(), it.granted_at))
        .collect();
    let by = |sentence| (sentence, Some("The admin key"), Some(d.clock.now()));
    assert_eq!(
        steps,
        ["Member is part of Design", "Design is an editor of Brand", "Brand contains Logo"].map(by)
    );

    d.service.remove_group_member(&admin, "acme", "design", &parse("user:member")).await.unwrap();
    let removed = "Member had access through Design, which is an editor of Brand, which contains Logo, but Admin removed “Member is part of Design” on 1 Jan 2030, 09:00 UTC.";
    assert_eq!(why(&d, "admin", "document:logo#edit@user:member").await, [removed]);
}

#[tokio::test]
async fn fixes_come_least_privilege_first_and_a_member_hears_only_of_their_resource() {
    let d = Deployment::populated().await;
    let all = [
        "Give Viewer the role Editor on Logo.",
        "Give Viewer the role Editor on Brand.",
        "Add Viewer to Design.",
        "Make Viewer an admin of Acme.",
    ];
    assert_eq!(fixes(&d, "admin", "document:logo#edit@user:viewer").await, all);
    assert_eq!(
        fixes(&d, "guest", "document:logo#comment@user:guest").await,
        ["Give Guest the role Commenter on Logo."]
    );
    d.grant("acme", "document:budget#blocked@user:viewer").await;
    assert_eq!(
        fixes(&d, "admin", "document:budget#view@user:viewer").await[0],
        "Unblock Viewer on Budget. Give Viewer the role Viewer on Budget."
    );
}

#[tokio::test]
async fn the_matrix_expands_groups_and_tells_how_each_permission_is_held() {
    let d = Deployment::populated().await;
    grant_for_a_day(&d, "document:logo#commenter@user:guest").await;
    relate(&d, &["document:logo#viewer@group:spies#member"], &[]).await;
    let (admin, logo) = (d.caller("admin").await, parse("document:logo"));
    let matrix =
        async |filter| d.service.matrix(&admin, "acme", &logo, &filter, ALL).await.unwrap();
    let rows = async |filter| {
        Vec::from_iter(
            matrix(filter)
                .await
                .rows
                .items
                .iter()
                .map(|it| format!("{}: {}", it.person.id, how(&it.permissions))),
        )
    };
    let [guest, member] = ["guest: comment! view", "member: edit^ comment^ view^"];
    let all = [
        "admin: share^ edit^ comment^ view^",
        guest,
        member,
        "owner: share^ edit^ comment^ view^",
        "sharer: share edit comment view",
    ];
    assert_eq!(rows(MatrixFilter::default()).await, all);
    assert_eq!(matrix(MatrixFilter::default()).await.outsiders, 1);
    assert_eq!(rows(MatrixFilter { guests: true, ..Default::default() }).await, [guest]);
    assert_eq!(rows(MatrixFilter { expiring: true, ..Default::default() }).await, [guest]);
    assert_eq!(
        rows(MatrixFilter {
            inherited: true,
            permission: Some("share".into()),
            ..Default::default()
        })
        .await,
        [all[0], all[3]]
    );

    relate(&d, &["document:logo#viewer@user:*", "document:logo#blocked@user:viewer"], &[]).await;
    let public = matrix(MatrixFilter::default()).await.everyone.remove(0);
    assert_eq!((&*public.permission.name, &*public.except[0].name), ("view", "Viewer"));
}

#[tokio::test]
async fn a_group_has_a_reach_and_two_people_can_be_compared() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    let reach = d
        .service
        .group_reach(&admin, "acme", "design", &ReachFilter::default(), ALL)
        .await
        .unwrap()
        .resources
        .items;
    assert_eq!(
        Vec::from_iter(reach.iter().map(|it| how(&it.permissions))),
        ["edit comment view", "edit^ comment^ view^"]
    );

    let who = ComparisonQuery { first: "member".into(), second: "sharer".into(), as_of: None };
    let found = d.service.compare(&admin, "acme", &who, ALL).await.unwrap();
    assert_eq!((&*found.first.own_groups[0].name, found.second.own_groups.len()), ("Design", 0));
    let differences = found
        .differences
        .items
        .iter()
        .map(|it| (&*it.resource.name, it.only_first.len(), it.only_second.len()));
    assert_eq!(Vec::from_iter(differences), [("Brand", 3, 0), ("Logo", 0, 1)]);
}

#[tokio::test]
async fn a_simulation_says_who_loses_and_who_keeps_and_names_no_stranger() {
    let d = Deployment::populated().await;
    d.add_group("acme", "sales", &["user:member", "user:viewer", "user:guest"]).await;
    let grant = d.grant("acme", "folder:brand#commenter@group:sales#member").await.id;
    relate(&d, &["document:secret#viewer@group:sales#member"], &[]).await;
    let losses = [
        "2 people lose comment and view on Brand.",
        "2 people lose comment on Logo.",
        "Viewer loses view on Logo.",
    ];
    let kept = "Member can still comment through Design, which is an editor of Brand.";
    assert_eq!(
        outlook(&d, "admin", Change::Revoke { grant }).await,
        [&losses[..], &[kept]].concat()
    );
    assert_eq!(
        outlook(&d, "admin", Change::DeleteGroup { group: "sales".into() }).await[..3],
        losses
    );
    assert!(
        outlook(&d, "support", Change::DeleteGroup { group: "sales".into() })
            .await
            .concat()
            .contains("3 people lose view on 2 documents")
    );

    let giving = Change::Grant {
        resource: parse("document:logo"),
        role: "editor".into(),
        subject: parse("group:sales#member"),
        expires_at: None,
    };
    assert_eq!(outlook(&d, "sharer", giving.clone()).await, ["2 people gain edit on 1 document."]);
    let request = SimulationRequest {
        organization: Some("acme".into()),
        changes: vec![giving],
        ..Default::default()
    };
    refused(d.service.simulate(&d.caller("member").await, request).await, ProblemCode::Forbidden);
}

#[tokio::test]
async fn removing_all_access_lists_every_grant_it_takes() {
    let d = Deployment::populated().await;
    relate(
        &d,
        &[
            "document:logo#viewer@user:member",
            "folder:brand#commenter@user:member",
            "folder:brand#viewer@organization:acme#access",
        ],
        &[],
    )
    .await;
    let admin = d.caller("admin").await;
    let removal =
        d.service.access_removal(&admin, "acme", &parse("document:logo"), "member").await.unwrap();
    let steps = "Block Member on Logo. Revoke the role Viewer of Member on Logo. Revoke the role Commenter of Member on Brand. Take Member out of Design.";
    assert_eq!((&*told(&removal.plan), removal.remaining.len()), (steps, 0));

    let with_a_refused_one =
        [removal.plan.changes.clone(), vec![Change::RemoveMember { person: "owner".into() }]]
            .concat();
    refused(
        d.service.make_changes(&admin, "acme", with_a_refused_one).await,
        ProblemCode::Forbidden,
    );
    assert!(d.allows("document:logo#edit@user:member").await);
    d.service.make_changes(&admin, "acme", removal.plan.changes).await.unwrap();
    assert!(!d.allows("document:logo#view@user:member").await);
}

#[tokio::test]
async fn the_overview_counts_what_needs_attention() {
    let d = Deployment::populated().await;
    d.invite("admin", "slow").await;
    d.clock.advance(TimeDelta::days(4));
    d.invite("admin", "new").await;
    grant_for_a_day(&d, "document:budget#owner@user:viewer").await;
    d.grant("acme", "document:logo#viewer@user:*").await;
    let admin = d.caller("admin").await;
    let found = d.service.attention(&admin, "acme").await.unwrap();
    assert_eq!(
        [
            found.guests,
            found.expiring_grants,
            found.stale_invitations,
            found.ownerless_resources,
            found.public_grants
        ],
        [1; 5]
    );
    let ownerless = d
        .service
        .resources(&admin, "acme", &ResourceFilter { ownerless: true, ..Default::default() }, ALL)
        .await;
    assert_eq!(ownerless.unwrap().items[0].name, "Brand");
}

#[tokio::test]
async fn the_audit_log_is_filtered_by_each_field() {
    let d = Deployment::populated().await;
    d.clock.advance(TimeDelta::days(1));
    grant_for_a_day(&d, "document:budget#viewer@user:viewer").await;
    let (admin, none) = (d.caller("admin").await, AuditFilter::default);
    let text = |text: &str| Some(text.to_owned());
    for (filter, count) in [
        (AuditFilter { actor: text("admin"), from: Some(d.clock.now()), ..none() }, 1),
        (AuditFilter { actor: text("owner"), ..none() }, 1),
        (AuditFilter { person: text("viewer"), ..none() }, 2),
        (AuditFilter { resource: Some(parse("document:logo")), ..none() }, 3),
        (AuditFilter { action: text("grant"), ..none() }, 4),
        (
            AuditFilter {
                action: text("grant.created"),
                to: Some(d.clock.now() - TimeDelta::hours(1)),
                ..none()
            },
            3,
        ),
        (AuditFilter { action: text("gran"), ..none() }, 0),
    ] {
        assert_eq!(
            d.service
                .filtered_audit_events(&admin, Some("acme"), &filter, ALL)
                .await
                .unwrap()
                .items
                .len(),
            count,
            "{filter:?}"
        );
    }
}

#[tokio::test]
async fn a_large_organization_is_paged_alike_for_those_who_reach_much_and_little() {
    let d = Deployment::populated().await;
    relate(
        &d,
        &["folder:big#organization@organization:acme", "folder:big#viewer@user:member"],
        &[],
    )
    .await;
    let files: Vec<_> = (0..10_010).map(|n| format!("document:big-{n:05}")).collect();
    for files in files.chunks(10_000) {
        let lines: Vec<_> = files.iter().map(|file| format!("{file}#parent@folder:big")).collect();
        relate(&d, &Vec::from_iter(lines.iter().map(String::as_str)), &[]).await;
    }
    let limits = [
        "document:big-00001#blocked@user:member",
        "document:big-00002#editor@user:member",
        "document:big-09000#editor@user:member",
    ];
    relate(&d, &limits, &[]).await;

    let admin = d.caller("admin").await;
    let page = async |permission: Option<&str>, cursor| {
        let filter = ReachFilter {
            organization: Some("acme".into()),
            type_name: Some("document".into()),
            permission: permission.map(Into::into),
            ..Default::default()
        };
        let query = ListQuery { q: Some("big".into()), limit: Some(2), cursor };
        let reach = d.service.reach(&admin, "member", &filter, &query).await.unwrap();
        let rows = reach.resources.items.iter();
        let rows = rows.map(|it| format!("{}: {}", it.resource.name, how(&it.permissions)));
        (reach.total, rows.collect::<Vec<_>>().join(", "), reach.resources.next_cursor)
    };
    let (total, rows, cursor) = page(None, None).await;
    assert_eq!((total, &*rows), (None, "big-00000: view^, big-00002: edit comment view"));
    assert_eq!(page(None, cursor).await.1, "big-00003: view^, big-00004: view^");
    let edited = "big-00002: edit comment view, big-09000: edit comment view";
    assert_eq!(page(Some("edit"), None).await, (Some(2), edited.into(), None));
}

#[tokio::test]
async fn a_guest_with_one_grant_is_removed_from_what_is_public() {
    let d = Deployment::populated().await;
    relate(&d, &["document:logo#viewer@user:*", "document:logo#editor@user:passer"], &[]).await;
    let admin = d.caller("admin").await;
    let removal =
        d.service.access_removal(&admin, "acme", &parse("document:logo"), "passer").await.unwrap();
    d.service.make_changes(&admin, "acme", removal.plan.changes).await.unwrap();
    assert!(!d.allows("document:logo#view@user:passer").await);
}
