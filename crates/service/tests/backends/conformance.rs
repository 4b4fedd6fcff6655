//! What every backend must do alike.

use chrono::TimeDelta;
use serde_json::{Value, json};
use whocan_service::{
    DEFAULT_MODEL,
    testing::{Deployment, check, new_grant, parse},
};
use whocan_types::{
    BackendKind, BatchCheckRequest, CheckRequest, Decision, LookupResourcesRequest, LookupResponse,
    LookupSubjectsRequest, ModelUpdate, NewGrant, ProblemCode,
};

use crate::{assert_no_drift, caught_up, change, deploy, relate};

on_every_backend!(
    the_directory_decides_and_is_explained,
    each_write_is_seen_by_the_next_check,
    an_expired_grant_allows_nothing_and_an_expired_block_blocks_nothing,
    any_id_comes_back_as_it_went_in,
    a_batch_keeps_its_order_and_its_faults_apart,
    conditions_hold_in_both_languages,
    everyone_except_is_listed_as_such,
    five_thousand_are_all_listed,
    the_model_changes_while_serving,
);

/// Every page of a lookup.
async fn pages(page: impl AsyncFn(Option<String>) -> LookupResponse) -> Vec<String> {
    let mut found = page(None).await;
    while let Some(cursor) = found.next_cursor.take() {
        let next = page(Some(cursor)).await;
        found.items.extend(next.items);
        found.next_cursor = next.next_cursor;
    }
    found.items
}

async fn documents(d: &Deployment, subject: &str) -> Vec<String> {
    let key = d.caller("admin key").await;
    let lookup = LookupResourcesRequest::new(parse(subject), "view", "document");
    let page = |cursor| LookupResourcesRequest { cursor, limit: Some(1000), ..lookup.clone() };
    pages(async |cursor| d.service.lookup_resources(&key, page(cursor)).await.unwrap()).await
}

async fn viewers(d: &Deployment, resource: &str, cursor: Option<String>) -> LookupResponse {
    let lookup = json!({"resource": resource, "permission": "view", "type": "user", "limit": 1000, "cursor": cursor});
    let lookup: LookupSubjectsRequest = serde_json::from_value(lookup).unwrap();
    d.service.lookup_subjects(&d.caller("admin key").await, lookup).await.unwrap()
}

async fn the_directory_decides_and_is_explained(kind: BackendKind) {
    let (d, _server) = deploy(kind, None).await;
    let d = d.populate().await;
    let explained = d
        .service
        .explain(&d.caller("support").await, check("document:logo#edit@user:member"))
        .await
        .unwrap();
    assert_eq!((explained.allowed, explained.disagreement), (true, None));
    assert_eq!(
        explained.paths[0].text.sentence,
        "Member can edit through Design, which is an editor of Brand, which contains Logo."
    );
    assert_eq!(documents(&d, "user:admin").await, ["document:budget", "document:logo"]);
    assert!(!d.allows("document:secret#view@user:admin").await);

    let (sharer, to_viewer) =
        (d.caller("sharer").await, new_grant("document:logo#editor@user:viewer"));
    let refused = d.service.create_grant(&d.caller("guest").await, "acme", to_viewer.clone()).await;
    assert_eq!(refused.unwrap_err().code, ProblemCode::Forbidden);
    let grant = d.service.create_grant(&sharer, "acme", to_viewer).await.unwrap();
    assert!(d.allows("document:logo#edit@user:viewer").await);
    assert_eq!(d.service.revoke_grant(&sharer, "acme", &grant.id).await.unwrap().loses.len(), 3);
    d.service.remove_member(&d.caller("admin").await, "acme", "member").await.unwrap();
    assert_eq!(
        viewers(&d, "document:logo", None).await.items,
        ["user:admin", "user:guest", "user:owner", "user:sharer"]
    );
    assert_no_drift(&d).await;
}

async fn each_write_is_seen_by_the_next_check(kind: BackendKind) {
    let (d, _server) = deploy(kind, None).await;
    let d = d.populate().await;
    let admin = d.caller("admin").await;
    for _ in 0..25 {
        let grant = d.grant("acme", "folder:brand#viewer@user:viewer").await;
        assert!(d.allows("document:logo#view@user:viewer").await);
        d.service.revoke_grant(&admin, "acme", &grant.id).await.unwrap();
        assert!(!d.allows("document:logo#view@user:viewer").await);
    }
}

async fn an_expired_grant_allows_nothing_and_an_expired_block_blocks_nothing(kind: BackendKind) {
    let (d, _server) = deploy(kind, None).await;
    let d = d.populate().await;
    let expires_at = Some(d.clock.now() + TimeDelta::hours(1));
    for limited in ["document:budget#viewer@user:viewer", "document:logo#blocked@user:member"] {
        let grant = NewGrant { expires_at, ..new_grant(limited) };
        d.service.create_grant(&d.caller("admin").await, "acme", grant).await.unwrap();
    }
    assert!(d.allows("document:budget#view@user:viewer").await);
    assert!(!d.allows("document:logo#view@user:member").await);
    d.clock.advance(TimeDelta::hours(1));
    assert!(!d.allows("document:budget#view@user:viewer").await);
    assert!(d.allows("document:logo#view@user:member").await);
    assert_eq!(documents(&d, "user:viewer").await, [""; 0]);
}

async fn any_id_comes_back_as_it_went_in(kind: BackendKind) {
    let (d, _server) = deploy(kind, None).await;
    let ids = ["ana@example.com", "ana=40example=2Ecom", "auth0|7", "a:b", "設計", "50%", "a.b/c"];
    let lines = ids.map(|id| format!("document:{id}#viewer@user:{id}"));
    relate(&d, &lines.each_ref().map(String::as_str), &[]).await;
    for id in ids {
        assert_eq!(documents(&d, &format!("user:{id}")).await, [format!("document:{id}")]);
        assert_eq!(
            viewers(&d, &format!("document:{id}"), None).await.items,
            [format!("user:{id}")]
        );
    }
    assert_no_drift(&d).await;
}

async fn a_batch_keeps_its_order_and_its_faults_apart(kind: BackendKind) {
    let (d, _server) = deploy(kind, None).await;
    relate(&d, &["document:a#viewer@user:0"], &[]).await;
    let question = |n: usize| {
        check(&format!("document:a#{}@user:{}", if n % 7 == 6 { "veiw" } else { "view" }, n % 3))
    };
    let batch = BatchCheckRequest { checks: (0..150).map(question).collect() };
    let results = d.service.check_batch(&d.caller("admin key").await, batch).await.unwrap().results;
    let found: Vec<_> =
        results.iter().map(|result| (result.allowed, result.error.is_some())).collect();
    assert_eq!(found, (0..150).map(|n| (n % 3 == 0 && n % 7 != 6, n % 7 == 6)).collect::<Vec<_>>());
}

const CONDITIONAL_MODELS: [&str; 2] = [
    "caveat within(limit int, amount int) { amount <= limit }
     definition user {}
     definition account {
       relation payer: user | user with within
       permission pay = payer
     }",
    "model\n  schema 1.1\ntype user\ntype account\n  relations\n    define payer: [user, user with within]\n    \
     define pay: [user] or payer\ncondition within(limit: int, amount: int) {\n  amount <= limit\n}",
];

async fn conditions_hold_in_both_languages(kind: BackendKind) {
    for model in CONDITIONAL_MODELS {
        let (d, _server) = deploy(kind, Some(model)).await;
        let up_to = |limit: u32| {
            let condition = json!({"name": "within", "context": {"limit": limit}});
            let limited = json!({"resource": "account:a", "relation": "payer", "subject": "user:ana", "condition": condition});
            vec![serde_json::from_value(limited).unwrap()]
        };
        let decide = async |more: Value| {
            let mut request =
                json!({"subject": "user:ana", "permission": "pay", "resource": "account:a"});
            request.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
            let request: CheckRequest = serde_json::from_value(request).unwrap();
            let response = d.service.check(&d.caller("admin key").await, request).await.unwrap();
            (response.decision, response.missing_context)
        };
        change(&d, up_to(100), Vec::new()).await;
        assert_eq!(decide(json!({})).await, (Decision::Conditional, vec!["amount".to_owned()]));
        assert_eq!(decide(json!({"context": {"amount": 100}})).await.0, Decision::Allowed);
        assert_eq!(
            decide(json!({"context": {"amount": 101, "limit": 999}})).await.0,
            Decision::Denied
        );
        change(&d, up_to(10), Vec::new()).await;
        assert_eq!(decide(json!({"context": {"amount": 100}})).await.0, Decision::Denied);
        let given =
            json!({"subject": "user:bo", "contextual_relationships": ["account:a#payer@user:bo"]});
        assert_eq!(decide(given).await.0, Decision::Allowed);
        assert_no_drift(&d).await;
    }
}

async fn everyone_except_is_listed_as_such(kind: BackendKind) {
    let (d, _server) = deploy(kind, None).await;
    relate(
        &d,
        &[
            "document:a#viewer@user:*",
            "document:a#blocked@group:g#member",
            "group:g#member@user:sam",
        ],
        &[],
    )
    .await;
    let found = viewers(&d, "document:a", None).await;
    assert_eq!(
        (found.items, found.excluded),
        (vec!["user:*".to_owned()], vec!["user:sam".to_owned()])
    );
    assert_eq!(documents(&d, "user:anyone").await, ["document:a"]);
    assert_eq!(documents(&d, "user:sam").await, [""; 0]);
}

async fn five_thousand_are_all_listed(kind: BackendKind) {
    let (d, _server) = deploy(kind, None).await;
    let all = |type_name: &str, count| {
        (0..count).map(|n| format!("{type_name}:{n:04}")).collect::<Vec<_>>()
    };
    let (files, people) = (all("document", 5000), all("user", 1200));
    let mut lines = vec![
        "folder:f#viewer@user:ana".to_owned(),
        "document:open#viewer@group:g#member".to_owned(),
    ];
    lines.extend(files.iter().map(|file| format!("{file}#parent@folder:f")));
    lines.extend(people.iter().map(|person| format!("group:g#member@{person}")));
    change(&d, lines.iter().map(|line| parse(line)).collect(), Vec::new()).await;
    caught_up(&d).await;
    assert_eq!(documents(&d, "user:ana").await, files);
    assert_eq!(pages(async |cursor| viewers(&d, "document:open", cursor).await).await, people);
}

async fn the_model_changes_while_serving(kind: BackendKind) {
    let (d, _server) = deploy(kind, None).await;
    relate(&d, &["document:a#commenter@user:ana", "document:a#editor@user:bo"], &[]).await;
    let without_commenters = DEFAULT_MODEL.replace("commenter", "reviewer");
    let update =
        ModelUpdate { source: without_commenters, remove_stranded: true, ..ModelUpdate::default() };
    d.service.update_model(&d.caller("operator").await, update).await.unwrap();
    relate(&d, &["document:a#reviewer@user:cy"], &[]).await;
    assert_eq!(viewers(&d, "document:a", None).await.items, ["user:bo", "user:cy"]);
    assert_no_drift(&d).await;
}
