//! A later page is cut from the first page's list, and is never stale for it.

use chrono::TimeDelta;
use serde_json::json;
use whocan_service::testing::{Deployment, parse, statements};
use whocan_types::{LookupResourcesRequest, LookupResponse};

use crate::{relate, relate_limited};

/// `user:member` can edit `document:a`, `document:b` and `document:logo`.
async fn with_three_documents() -> Deployment {
    let d = Deployment::populated().await;
    relate(&d, &["document:a#parent@folder:brand", "document:b#parent@folder:brand"], &[]).await;
    d
}

fn first() -> LookupResourcesRequest {
    let lookup = LookupResourcesRequest::new(parse("user:member"), "edit", "document");
    LookupResourcesRequest { limit: Some(1), ..lookup }
}

async fn ask(d: &Deployment, caller: &str, lookup: LookupResourcesRequest) -> LookupResponse {
    d.service.lookup_resources(&d.caller(caller).await, lookup).await.unwrap()
}

/// Reads the first page, and returns the request for all the rest.
async fn begin(
    d: &Deployment,
    caller: &str,
    lookup: LookupResourcesRequest,
) -> LookupResourcesRequest {
    let page = ask(d, caller, lookup.clone()).await;
    assert_eq!(page.items, ["document:a"]);
    LookupResourcesRequest { cursor: page.next_cursor, limit: None, ..lookup }
}

#[tokio::test]
async fn only_a_first_page_works_the_list_out() {
    let d = with_three_documents().await;
    let rest = begin(&d, "check key", first()).await;
    let cost = async |lookup| {
        let before = statements();
        let page = ask(&d, "check key", lookup).await;
        (statements() - before, page.items)
    };
    let (first_again, _) = cost(first()).await;
    let (kept, items) = cost(rest.clone()).await;
    let (anew, same) = cost(rest).await;
    assert_eq!(items, ["document:b", "document:logo"]);
    assert_eq!(items, same);
    assert!(kept < anew && anew <= first_again, "{kept}, {anew} and {first_again} statements");
}

#[tokio::test]
async fn a_change_between_pages_shows_on_the_next() {
    let d = with_three_documents().await;
    let rest = begin(&d, "admin key", first()).await;
    relate(&d, &["document:c#parent@folder:brand"], &["document:b#parent@folder:brand"]).await;
    assert_eq!(ask(&d, "admin key", rest).await.items, ["document:c", "document:logo"]);
}

#[tokio::test]
async fn so_does_an_expiry_that_nothing_has_swept() {
    for is_stored in [true, false] {
        let d = with_three_documents().await;
        let grant = json!({
            "resource": "document:budget", "relation": "editor", "subject": "user:member",
            "expires_at": d.clock.now() + TimeDelta::seconds(1),
        });
        let mut lookup = first();
        match is_stored {
            true => _ = relate_limited(&d, grant).await.unwrap(),
            false => lookup.contextual_relationships.push(serde_json::from_value(grant).unwrap()),
        }
        let rest = begin(&d, "admin key", lookup.clone()).await;
        assert_eq!(ask(&d, "admin key", rest).await.items.len(), 3);
        let rest = begin(&d, "admin key", lookup).await;
        d.clock.advance(TimeDelta::seconds(1));
        assert_eq!(ask(&d, "admin key", rest).await.items, ["document:b", "document:logo"]);
    }
}

#[tokio::test]
async fn a_cursor_does_not_lend_its_first_callers_sight() {
    let d = with_three_documents().await;
    let rest = begin(&d, "admin key", first()).await;
    assert_eq!(ask(&d, "rival key", rest).await.items, Vec::<String>::new());
}
