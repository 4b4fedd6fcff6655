//! No page makes more queries for having more rows.
#![expect(clippy::unwrap_used, reason = "a test cannot go on without its fixture")]

use std::ops::Range;

use axum::{
    body::{Body, to_bytes},
    http::{Request, header},
};
use tower::ServiceExt;
use whocan_service::{
    SESSION_COOKIE,
    testing::{Deployment, new_grant, parse, statements},
};
use whocan_types::{
    NewApiKey, NewGrant, NewGroupMember, OrganizationRole, RelationshipChanges, Scope,
};

const PAGES: &str = "
    / /account /inbox /people /people/member /unassigned /backends /keys /audit /model /model/history
    /o/acme /o/acme/access /o/acme/settings /o/acme/keys /o/acme/audit /o/acme/invitations
    /o/acme?dialog=search&find=more /o/acme/attention/expiring /o/acme/attention/ownerless
    /o/acme/people /o/acme/people/member /o/acme/people/member/groups /o/acme/people/member/grants
    /o/acme/people/member/compare/viewer /o/acme/groups /o/acme/groups/design
    /o/acme/groups/design/reach /o/acme/groups/design/groups /o/acme/groups/design/grants
    /o/acme/resources /o/acme/resources/folder:brand /o/acme/resources/document:logo
    /o/acme/resources/document:logo?dialog=share /o/acme/resources/document:logo/people
    /o/acme/resources/document:logo/why/user:member /o/acme/resources/document:logo?dialog=links
    /o/acme/people/member/entitlements /o/acme/groups/design/entitlements /o/acme/integrations
    /o/acme/resources/document:logo/why/user:member/timeline";

/// One more of everything that a page lists, for each number.
async fn grow(d: &mut Deployment, numbers: Range<u32>) {
    let key = d.caller("admin key").await;
    for id in numbers.map(|number| format!("more{number}")) {
        let (person, document) = (format!("user:{id}"), format!("document:{id}"));
        d.found(&format!("{id}-org"), &id, "owner").await;
        d.add_member("acme", &id, OrganizationRole::Member).await;
        d.add_group("acme", &id, &[&person, "user:member", "group:design"]).await;
        let member = NewGroupMember { member: parse(&person) };
        d.service.add_group_member(&key, "acme", "design", member).await.unwrap();
        d.register("acme", &document, Some("folder:brand")).await;
        d.register("acme", &format!("folder:{id}"), None).await;
        d.grant("acme", &format!("document:logo#viewer@group:{id}#member")).await;
        d.grant("acme", &format!("folder:brand#viewer@{person}")).await;
        d.grant("acme", &format!("{document}#viewer@group:design#member")).await;
        let expires_at = Some(d.clock.now() + std::time::Duration::from_secs(3600));
        let expiring =
            NewGrant { expires_at, ..new_grant(&format!("{document}#editor@user:member")) };
        d.service.create_grant(&key, "acme", expiring).await.unwrap();
        let write = vec![parse(&format!("folder:stray-{id}#viewer@{person}"))];
        let stray = RelationshipChanges { write, delete: Vec::new() };
        d.service.change_relationships(&key, stray).await.unwrap();
        d.invite("owner", &format!("invited-{id}")).await;
        d.link("folder:brand", "viewer").await;
        for organization in [Some("acme"), None] {
            let new = NewApiKey { name: id.clone(), scopes: vec![Scope::Check], expires_at: None };
            d.service.create_key(&d.caller("operator").await, organization, new).await.unwrap();
        }
        d.sign_in("operator").await;
    }
    d.service.do_chores().await.unwrap();
}

async fn queries_of_each_page(d: &Deployment) -> Vec<u64> {
    let (router, mut counts) = (whocan_app::server::router(d.service.clone()), Vec::new());
    let cookie = format!("{SESSION_COOKIE}={}", d.token("operator").unwrap());
    for page in PAGES.split_whitespace() {
        let request = Request::get(page).header(header::COOKIE, &cookie).body(Body::empty());
        let before = statements();
        let response = router.clone().oneshot(request.unwrap()).await.unwrap();
        assert_eq!(response.status(), 200, "{page}");
        to_bytes(response.into_body(), usize::MAX).await.unwrap();
        counts.push(statements() - before);
    }
    counts
}

#[tokio::test]
async fn more_rows_take_no_more_queries() {
    let mut d = Deployment::populated().await;
    grow(&mut d, 0..3).await;
    let few = queries_of_each_page(&d).await;
    grow(&mut d, 3..12).await;
    let many = queries_of_each_page(&d).await;
    assert!(few.iter().all(|count| *count > 0));
    let counts = PAGES.split_whitespace().zip(few.into_iter().zip(many));
    assert_eq!(Vec::from_iter(counts.filter(|(_, (few, many))| many > few)), []);
}
