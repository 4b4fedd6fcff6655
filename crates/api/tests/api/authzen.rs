//! AuthZEN 1.0.

use serde_json::{Value, json};
use whocan_service::testing::{ADMIN_KEY, Deployment};

use crate::Client;

fn question(user: &str, action: &str, document: &str) -> Value {
    json!({
        "subject": {"type": "user", "id": user, "properties": {"unknown": 1}},
        "action": {"name": action},
        "resource": {"type": "document", "id": document},
        "unknown": true,
    })
}

#[tokio::test]
async fn a_denial_is_an_answer_and_an_error_is_a_message() {
    let d = Deployment::populated().await;
    let api = Client::of(&d);
    let ask = async |body| api.ok(ADMIN_KEY, "POST /access/v1/evaluation", body).await;
    assert_eq!(ask(question("member", "edit", "logo")).await, json!({"decision": true}));
    assert_eq!(ask(question("guest", "edit", "logo")).await, json!({"decision": false}));
    let unknown = ask(question("member", "fly", "logo")).await;
    assert_eq!(
        (&unknown["decision"], &unknown["context"]["error"]["status"]),
        (&json!(false), &json!(400))
    );

    let bearer = format!("Bearer {ADMIN_KEY}");
    for (key, body, status) in [
        (&*bearer, json!({"action": {"name": "view"}}).to_string(), 400),
        (&bearer, question("*", "view", "logo").to_string(), 400),
        (&bearer, "{".into(), 400),
        ("Bearer wrong", question("member", "edit", "logo").to_string(), 401),
    ] {
        let answer = api
            .send(
                "POST /access/v1/evaluation",
                &[("authorization", key), ("x-request-id", "abc-1")],
                body,
            )
            .await;
        assert_eq!((answer.status, answer.body.is_string()), (status, true), "{answer:?}");
        assert_eq!(answer.headers["x-request-id"], "abc-1");
    }
}

#[tokio::test]
async fn evaluations_take_defaults_and_stop_as_asked() {
    let d = Deployment::populated().await;
    let (api, mut body) = (Client::of(&d), question("member", "edit", "logo"));
    assert_eq!(
        api.ok(ADMIN_KEY, "POST /access/v1/evaluations", body.clone()).await,
        json!({"decision": true})
    );
    body["evaluations"] = json!([{}, {"action": {"name": "share"}}, {"resource": {"type": "document"}}, {"action": {"name": "view"}}]);
    for (semantic, expected) in [
        ("execute_all", &[true, false, false, true][..]),
        ("deny_on_first_deny", &[true, false]),
        ("permit_on_first_permit", &[true]),
    ] {
        body["options"] = json!({"evaluations_semantic": semantic});
        let answer = api.ok(ADMIN_KEY, "POST /access/v1/evaluations", body.clone()).await;
        assert_eq!(
            Vec::from_iter(
                answer["evaluations"].as_array().unwrap().iter().map(|it| it["decision"] == true)
            ),
            expected
        );
    }
}

#[tokio::test]
async fn the_metadata_leads_to_three_searches_that_page() {
    let d = Deployment::populated().await;
    let api = Client::of(&d);
    let metadata =
        api.call(None, "GET /.well-known/authzen-configuration", &Value::Null).await.body;
    let search = async |sought: &str, mut body: Value| {
        let url = metadata[format!("search_{sought}_endpoint")].as_str().unwrap();
        let route = format!(
            "POST {}",
            url.strip_prefix(metadata["policy_decision_point"].as_str().unwrap()).unwrap()
        );
        let (mut found, mut context) = (Vec::new(), Value::Null);
        body["page"] = json!({"limit": 2});
        while body["page"]["token"] != "" {
            let answer = api.ok(ADMIN_KEY, &route, body.clone()).await;
            let results = answer["results"].as_array().unwrap().iter();
            found.extend(
                results.map(|it| it.get("id").unwrap_or(&it["name"]).as_str().unwrap().to_owned()),
            );
            context = answer.get("context").cloned().unwrap_or(context);
            body["page"]["token"] = answer["page"]["next_token"].clone();
        }
        (found.join(" "), context)
    };
    assert_eq!(
        search("subject", question("", "edit", "logo")).await.0,
        "admin member owner sharer"
    );
    assert_eq!(search("resource", question("admin", "view", "")).await.0, "budget logo");
    assert_eq!(search("action", question("member", "", "logo")).await.0, "edit comment view");

    d.import("document:budget#viewer@user:*\ndocument:budget#blocked@user:guest").await.unwrap();
    let everyone_except = json!({"everyone_except": [{"type": "user", "id": "guest"}]});
    assert_eq!(
        search("subject", question("", "view", "budget")).await,
        ("admin owner".into(), everyone_except)
    );
}

#[tokio::test]
async fn everyone_comes_with_the_exceptions_of_later_pages() {
    let model = "definition user {}\ncaveat late(hour int) { hour > 17 }\ndefinition document {
        relation viewer: user | user:*\nrelation blocked: user with late\npermission view = viewer - blocked }";
    let d = Deployment::empty(Some(model)).await;
    d.import(
        "document:a#viewer@user:*\ndocument:a#viewer@user:ana\ndocument:a#blocked@user:zoe[late]",
    )
    .await
    .unwrap();
    let mut body = question("", "view", "a");
    body["page"] = json!({"limit": 1});
    let answer = Client::of(&d).ok(ADMIN_KEY, "POST /access/v1/search/subject", body).await;
    assert_eq!(answer["context"]["everyone_except"], json!([{"type": "user", "id": "zoe"}]));
}

#[tokio::test]
async fn large_defaults_are_not_copied_into_every_evaluation() {
    let d = Deployment::populated().await;
    let mut body = question("member", &"x".repeat(100_000), "logo");
    body["evaluations"] = json!(vec![json!({}); 1000]);
    assert_eq!(
        Client::of(&d).call(Some(ADMIN_KEY), "POST /access/v1/evaluations", &body).await.status,
        400
    );
}
