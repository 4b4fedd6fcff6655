//! What Prometheus reads.

use serde_json::{Value, json};
use whocan_service::testing::{ADMIN_KEY, Deployment};

use crate::Client;

#[tokio::test]
async fn decisions_and_errors_are_counted_without_anyones_names() {
    let d = Deployment::populated().await;
    let api = Client::of(&d);
    let check = |subject, permission| json!({"subject": subject, "permission": permission, "resource": "document:logo"});
    api.ok(ADMIN_KEY, "POST /v1/check", check("user:member", "edit")).await;
    let checks =
        [check("user:guest", "view"), check("user:guest", "edit"), check("user:guest", "fly")];
    api.ok(d.token("check key").unwrap(), "POST /v1/check/batch", json!({ "checks": checks }))
        .await;
    api.call(None, "GET /v1/organizations/acme", &Value::Null).await;

    let answer = api.call(None, "GET /metrics", &Value::Null).await;
    let text = answer.body.as_str().unwrap();
    for line in [
        r#"whocan_decisions_total{decision="allowed"} 2"#,
        r#"whocan_decisions_total{decision="denied"} 1"#,
        r#"whocan_decisions_total{decision="error"} 1"#,
        r#"whocan_request_duration_seconds_count{route="/v1/check"} 1"#,
        r#"whocan_request_errors_total{route="/v1/organizations/{organization}",status="401"} 1"#,
        "whocan_mail_queued 0",
        "whocan_database_up 1",
    ] {
        assert!(text.lines().any(|it| it == line), "no `{line}` in\n{text}");
    }
    assert!(!text.contains("acme"));

    d.store.close().await;
    let answer = api.call(None, "GET /metrics", &Value::Null).await;
    assert!(answer.body.as_str().unwrap().contains("\nwhocan_database_up 0\n"));
}
