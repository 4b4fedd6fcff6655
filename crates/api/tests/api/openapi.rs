//! The OpenAPI document.

use std::{
    io::Write,
    process::{Command, Stdio},
};

use serde_json::{Value, json};
use whocan_service::testing::Deployment;

use crate::Client;

/// What the validator objects to, if anything.
fn objection(document: &Value) -> Option<String> {
    let mut validator = Command::new("openapi-spec-validator");
    let mut validator =
        validator.arg("-").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    validator.stdin.take().unwrap().write_all(document.to_string().as_bytes()).unwrap();
    let output = validator.wait_with_output().unwrap();
    (!output.status.success()).then(|| String::from_utf8_lossy(&output.stdout).into_owned())
}

#[tokio::test]
#[ignore = "needs openapi-spec-validator"]
async fn the_served_document_is_valid_openapi() {
    let d = Deployment::empty(None).await;
    let document = Client::of(&d).call(None, "GET /openapi.json", &Value::Null).await.body;
    assert_eq!(objection(&document), None);

    let undescribed = json!({
        "openapi": document["openapi"],
        "info": document["info"],
        "paths": {"/": {"get": {"responses": {"200": {}}}}},
    });
    assert!(objection(&undescribed).unwrap().contains("'description' is a required property"));
}

#[test]
fn a_response_is_described_by_its_route_or_by_its_status_and_body() {
    let document = json!(whocan_api::document());
    for (path, method, status, words) in [
        ("/v1/check", "post", "200", "succeeded. The body is one `CheckResponse`."),
        ("/v1/keys", "post", "201", "created. The body is one `ApiKey`."),
        ("/v1/keys", "get", "200", "one page of `ApiKey` items"),
        ("/v1/keys/{key}", "delete", "204", "There is no body."),
        ("/v1/audit-events/export", "get", "200", "`text/csv`"),
        ("/v1/opa/bundle", "get", "304", "`If-None-Match`"),
    ] {
        let description = &document["paths"][path][method]["responses"][status]["description"];
        assert!(description.as_str().unwrap().contains(words), "{path}: {description}");
    }
}
