//! Share links.

use chrono::TimeDelta;
use whocan_service::{
    Service,
    testing::{Deployment, check, new_grant, parse},
};
use whocan_types::{
    Link, LinkAccess,
    LinkMode::{self, CapabilityOnly, FineGrained, Identity},
    LinkVisit, MatrixFilter, NewGrant, NewLink, NewOwnerlessResource, Problem, ProblemCode,
    ResourceMove, Scope,
};

use crate::{ALL, invalid, log, refused};

fn in_mode(d: &Deployment, mode: LinkMode) -> Service {
    d.replica(|settings| settings.links.mode = mode)
}

fn visit(link: &Link) -> LinkVisit {
    LinkVisit { key: link.key.clone(), ..LinkVisit::default() }
}

async fn resolve(
    d: &Deployment,
    mode: LinkMode,
    caller: &str,
    visit: LinkVisit,
) -> Result<LinkAccess, Problem> {
    in_mode(d, mode).resolve_link(&d.caller(caller).await, visit, None).await
}

async fn status(d: &Deployment, mode: LinkMode, caller: &str, visit: LinkVisit) -> u16 {
    resolve(d, mode, caller, visit).await.map_or_else(|problem| problem.code.status(), |_| 200)
}

#[tokio::test]
async fn one_key_means_what_the_mode_says() {
    let d = Deployment::populated().await;
    let link = d.link("folder:brand", "viewer").await;
    for (mode, expected) in [
        (CapabilityOnly, [200, 200, 200, 200]),
        (Identity, [401, 401, 200, 200]),
        (FineGrained, [401, 401, 403, 200]),
    ] {
        for (caller, expected) in
            ["anonymous", "check key", "outsider", "member"].into_iter().zip(expected)
        {
            assert_eq!(
                status(&d, mode, caller, visit(&link)).await,
                expected,
                "{caller} in {mode:?}"
            );
            for key in [None, Some("wcl_guess".to_owned())] {
                assert_eq!(status(&d, mode, caller, LinkVisit { key, ..visit(&link) }).await, 401);
            }
        }
    }
    assert_eq!(status(&d, CapabilityOnly, "rival key", visit(&link)).await, 401);
    assert!(!d.allows("folder:brand#view@user:outsider").await);
}

#[tokio::test]
async fn a_link_gives_its_role_on_its_children_and_no_more() {
    let d = Deployment::populated().await;
    let link = d.link("folder:brand", "commenter").await;
    let to = |resource: &str| LinkVisit { resource: Some(parse(resource)), ..visit(&link) };
    assert_eq!(
        resolve(&d, Identity, "outsider", to("document:logo")).await.unwrap().permissions,
        ["comment", "view"]
    );
    let editing = LinkVisit { permission: Some("edit".into()), ..to("document:logo") };
    assert_eq!(status(&d, Identity, "outsider", editing).await, 403);
    for elsewhere in ["document:budget", "document:secret", "document:absent"] {
        assert_eq!(status(&d, Identity, "admin", to(elsewhere)).await, 403);
    }
    d.grant("acme", "document:logo#blocked@user:viewer").await;
    assert_eq!(status(&d, CapabilityOnly, "viewer", to("document:logo")).await, 403);
    let (admin, out) = (d.caller("admin").await, ResourceMove { parent: None });
    d.service.move_resource(&admin, "acme", &parse("document:logo"), out).await.unwrap();
    assert_eq!(status(&d, Identity, "outsider", to("document:logo")).await, 403);
}

#[tokio::test]
async fn a_key_ends_with_rotation_revocation_its_time_or_its_resource() {
    let d = Deployment::populated().await;
    let (admin, budget) = (d.caller("admin").await, parse("document:budget"));
    let works =
        async |link: &Link| status(&d, CapabilityOnly, "anonymous", visit(link)).await == 200;
    let first = d.link("document:budget", "viewer").await;
    let second = d.service.rotate_link(&admin, &first.id).await.unwrap();
    assert_eq!((works(&first).await, works(&second).await), (false, true));
    d.service.revoke_link(&admin, &first.id).await.unwrap();
    assert!(!works(&second).await);
    assert_eq!(
        log(&d, "acme").await[..2],
        ["Admin revoked a link to Budget", "Admin gave a link to Budget a new key"]
    );
    let events = d.service.audit_events(&admin, Some("acme"), ALL).await.unwrap();
    assert!(!format!("{events:?}").contains("wcl_"));

    let brief =
        NewLink { role: "viewer".into(), expires_at: Some(d.clock.now() + TimeDelta::hours(1)) };
    let (brief, lasting) = (
        d.service.create_link(&admin, "acme", &budget, brief).await.unwrap(),
        d.link("document:budget", "viewer").await,
    );
    d.clock.advance(TimeDelta::hours(1));
    assert_eq!((works(&brief).await, works(&lasting).await), (false, true));
    d.service.delete_resource(&admin, "acme", &budget).await.unwrap();
    d.register("acme", "document:budget", None).await;
    assert!(!works(&lasting).await);
}

#[tokio::test]
async fn a_link_is_no_stronger_or_longer_than_its_makers_access() {
    let d = Deployment::populated().await;
    let end = Some(d.clock.now() + TimeDelta::days(1));
    let owner = NewGrant { expires_at: end, ..new_grant("document:budget#owner@user:member") };
    d.service.create_grant(&d.caller("admin").await, "acme", owner).await.unwrap();
    let member = d.caller("member").await;
    let make = async |role: &str, expires_at| {
        d.service
            .create_link(
                &member,
                "acme",
                &parse("document:budget"),
                NewLink { role: role.into(), expires_at },
            )
            .await
    };
    invalid(make("editor", None).await, "expires_at");
    invalid(make("blocked", end).await, "role");
    make("editor", end).await.unwrap();
    invalid(
        d.service.rotate_link(&member, &d.link("document:budget", "editor").await.id).await,
        "expires_at",
    );
}

#[tokio::test]
async fn guessing_is_limited_for_each_visitor() {
    let d = Deployment::populated().await;
    let (link, service, key) = (
        d.link("document:logo", "viewer").await,
        in_mode(&d, CapabilityOnly),
        d.caller("check key").await,
    );
    let try_as = async |visitor: &str, key_text: &str| {
        let visit = LinkVisit {
            key: Some(key_text.into()),
            visitor: Some(visitor.into()),
            ..LinkVisit::default()
        };
        service.resolve_link(&key, visit, None).await
    };
    for guess in 0..20 {
        refused(try_as("mallory", &guess.to_string()).await, ProblemCode::Unauthenticated);
    }
    let right = link.key.unwrap();
    refused(try_as("mallory", &right).await, ProblemCode::RateLimited);
    try_as("ana", &right).await.unwrap();
    d.clock.advance(TimeDelta::minutes(1));
    try_as("mallory", &right).await.unwrap();

    let for_anyone = async |text: &str| {
        service
            .resolve_link(&key, LinkVisit { key: Some(text.into()), ..LinkVisit::default() }, None)
            .await
    };
    for guess in 0..20 {
        refused(for_anyone(&guess.to_string()).await, ProblemCode::Unauthenticated);
    }
    refused(for_anyone("one more").await, ProblemCode::RateLimited);
    for_anyone(&right).await.unwrap();
}

async fn ownerless(d: &Deployment, caller: &str, id: &str) -> Link {
    let new = NewOwnerlessResource {
        type_name: "folder".into(),
        name: "Scratch".into(),
        id: Some(id.into()),
        organization: None,
        role: "editor".into(),
        lifetime_seconds: 3600,
    };
    d.service.create_ownerless(&d.caller(caller).await, new).await.unwrap()
}

#[tokio::test]
async fn an_unclaimed_resource_is_reaped_with_what_was_made_in_it() {
    let mut d = Deployment::populated().await;
    d.add_key("global key", None, &[Scope::Write]).await;
    d.clock.advance(TimeDelta::seconds(1));
    let links =
        [ownerless(&d, "write key", "scratch").await, ownerless(&d, "global key", "nowhere").await];
    d.register("acme", "document:draft", Some("folder:scratch")).await;
    let (admin, into) =
        (d.caller("admin").await, ResourceMove { parent: Some(parse("folder:scratch")) });
    d.register("acme", "document:newer", Some("folder:brand")).await;
    for moved in ["document:budget", "document:newer"] {
        d.service.move_resource(&admin, "acme", &parse(moved), into.clone()).await.unwrap();
    }
    for (mode, caller, expected) in [
        (CapabilityOnly, "outsider", 200),
        (FineGrained, "outsider", 403),
        (Identity, "support", 200),
    ] {
        assert_eq!(status(&d, mode, caller, visit(&links[0])).await, expected);
    }

    d.clock.advance(TimeDelta::hours(1));
    for link in &links {
        assert_eq!(status(&d, Identity, "outsider", visit(link)).await, 401);
    }
    d.service.do_chores().await.unwrap();
    let left = d.service.resources(&admin, "acme", &Default::default(), ALL).await.unwrap().items;
    assert_eq!(
        Vec::from_iter(left.iter().map(|it| it.name.as_str())),
        ["Brand", "Budget", "Logo", "Newer"]
    );
    assert!(
        d.allows("document:budget#view@user:admin").await,
        "what is left belongs to its organization again"
    );
    assert_eq!(d.service.unassigned(&d.caller("operator").await, ALL).await.unwrap().items, []);
    assert_eq!(log(&d, "acme").await[0], "Whocan deleted Scratch, which nobody had claimed");
}

#[tokio::test(flavor = "multi_thread")]
async fn only_the_first_signed_in_visitor_claims() {
    let d = Deployment::populated().await;
    let link = ownerless(&d, "write key", "scratch").await;
    let (one, other) = tokio::join!(
        resolve(&d, Identity, "outsider", visit(&link)),
        resolve(&d, Identity, "viewer", visit(&link))
    );
    let visits = [one.unwrap(), other.unwrap()];
    assert_eq!(visits.iter().filter(|visit| visit.claimed).count(), 1);
    d.clock.advance(TimeDelta::days(1));
    d.service.do_chores().await.unwrap();
    for LinkAccess { person, claimed, expires_at, .. } in visits {
        assert_eq!(
            d.allows(&format!("folder:scratch#share@user:{}", person.unwrap())).await,
            claimed
        );
        assert_eq!(expires_at, None);
    }
    assert_eq!(status(&d, Identity, "member", visit(&link)).await, 200);
}

#[tokio::test]
async fn explanations_and_the_matrix_show_links_to_readers() {
    let d = Deployment::populated().await;
    let (link, service, admin) =
        (d.link("folder:brand", "viewer").await, in_mode(&d, Identity), d.caller("admin").await);
    let links = async |service: &Service, caller: &str, question: &str| {
        let explained = service.explain(&d.caller(caller).await, check(question)).await.unwrap();
        Vec::from_iter(explained.links.into_iter().map(|it| (it.id, it.key)))
    };
    assert_eq!(
        links(&service, "admin", "document:logo#view@user:viewer").await,
        [(link.id.clone(), None)]
    );
    assert_eq!(links(&service, "admin", "document:logo#edit@user:viewer").await, []);
    assert_eq!(links(&service, "member", "document:logo#view@user:member").await, []);
    assert_eq!(links(&d.service, "admin", "document:logo#view@user:viewer").await, []);
    let matrix = service
        .matrix(&admin, "acme", &parse("document:logo"), &MatrixFilter::default(), ALL)
        .await
        .unwrap();
    assert_eq!((&*matrix.links[0].resource.name, matrix.links[0].permissions.len()), ("Brand", 1));
}
