use whocan_service::testing::{Deployment, parse};
use whocan_types::{GroupFilter, GroupUpdate, NewGroup, NewGroupMember, ProblemCode};

use crate::{ALL, invalid, log, refused};

fn named(name: &str) -> NewGroup {
    NewGroup { name: name.into(), description: None, id: None }
}

#[tokio::test]
async fn nesting_passes_access_and_a_cycle_is_named() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    d.add_group("acme", "interns", &["user:viewer"]).await;
    d.add_group("acme", "research", &["group:interns"]).await;
    let nest = |outer: &'static str, inner: &str| {
        d.service.add_group_member(&admin, "acme", outer, NewGroupMember { member: parse(inner) })
    };
    nest("design", "group:research#member").await.unwrap();
    assert!(d.allows("document:logo#edit@user:viewer").await);

    let problem = refused(nest("interns", "group:design").await, ProblemCode::Cycle);
    assert!(
        problem.message_for("member").unwrap().contains(": Interns → Design → Research → Interns."),
        "{problem}"
    );
    assert!(
        refused(nest("design", "group:design").await, ProblemCode::Cycle)
            .detail
            .contains(": Design → Design.")
    );
    nest("design", "group:interns").await.unwrap();

    let members = d.service.group_members(&admin, "acme", "design", ALL).await.unwrap().items;
    assert_eq!(
        members.iter().map(|held| &*held.member.name).collect::<Vec<_>>(),
        ["Interns", "Research", "Member"]
    );
    let above = GroupFilter { member: Some(parse("group:interns")) };
    assert_eq!(d.service.groups(&admin, "acme", &above, ALL).await.unwrap().items.len(), 2);
    for inner in ["group:interns", "group:research"] {
        d.service.remove_group_member(&admin, "acme", "design", &parse(inner)).await.unwrap();
    }
    assert!(!d.allows("document:logo#view@user:viewer").await);
}

#[tokio::test]
async fn only_the_organizations_people_and_groups_can_join() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    let mut messages = Vec::new();
    for member in
        ["user:outsider", "user:nobody", "group:spies", "group:nothing", "user:*", "document:logo"]
    {
        messages.push(invalid(
            d.service
                .add_group_member(
                    &admin,
                    "acme",
                    "design",
                    NewGroupMember { member: parse(member) },
                )
                .await,
            "member",
        ));
    }
    messages.dedup();
    assert_eq!(messages.len(), 1, "what exists elsewhere is not told from what does not");
}

#[tokio::test]
async fn names_are_checked_and_renames_are_logged() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    invalid(d.service.create_group(&admin, "acme", named("  ")).await, "name");
    refused(
        d.service.create_group(&admin, "acme", named("DESIGN")).await,
        ProblemCode::AlreadyExists,
    );
    invalid(
        d.service
            .create_group(&admin, "acme", NewGroup { id: Some("a b".into()), ..named("A") })
            .await,
        "id",
    );
    let group = d.service.create_group(&admin, "acme", named("Spies")).await.unwrap();

    let rename = |name: &str| GroupUpdate { name: Some(name.into()), description: None };
    refused(
        d.service.update_group(&admin, "acme", &group.id, rename("Design")).await,
        ProblemCode::AlreadyExists,
    );
    assert_eq!(
        d.service.update_group(&admin, "acme", &group.id, rename("R&D")).await.unwrap().name,
        "R&D"
    );
    assert_eq!(
        log(&d, "acme").await[..2],
        ["Admin renamed Spies to R&D", "Admin created the group Spies"]
    );
}

#[tokio::test]
async fn a_deleted_groups_id_starts_clean() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    d.add_group("acme", "product", &["group:design"]).await;
    d.grant("acme", "document:budget#viewer@group:product#member").await;
    d.service.delete_group(&admin, "acme", "design").await.unwrap();
    d.add_group("acme", "design", &["user:viewer"]).await;

    for question in [
        "document:logo#view@user:viewer",
        "document:budget#view@user:viewer",
        "group:design#member@user:member",
    ] {
        assert!(!d.allows(question).await, "{question}");
    }
    assert_eq!(d.service.group(&admin, "acme", "product").await.unwrap().groups, 0);
}
