//! Bad input gets a problem document, and changes nothing.

use serde_json::{Value, json};
use whocan_service::testing::{ADMIN_KEY, Deployment};

use crate::Client;

#[rustfmt::skip]
const BAD_REQUESTS: &[(&str, &str, u16, &str, Option<&str>)] = &[
    ("POST /v1/check", "", 400, "malformed_request", None),
    ("POST /v1/check", r#"{"subject": "#, 400, "malformed_request", None),
    ("POST /v1/check", r#"["user:a", "view", "document:logo"]"#, 400, "malformed_request", None),
    ("POST /v1/check", r#"{"subject": "user:a", "resource": "document:logo"}"#, 422, "invalid_input", Some("permission")),
    ("POST /v1/check", r#"{"subject": "a", "permission": "view", "resource": "document:logo"}"#, 422, "invalid_input", Some("subject")),
    ("POST /v1/check", r#"{"subject": "usr:a", "permission": "view", "resource": "document:logo"}"#, 422, "invalid_input", Some("subject")),
    ("POST /v1/check", r#"{"subject": "user:a", "permission": "veiw", "resource": "document:logo"}"#, 422, "invalid_input", Some("permission")),
    ("POST /v1/check", r#"{"subject": "user:a", "permission": "view", "resource": "document:*"}"#, 422, "invalid_input", Some("resource")),
    ("POST /v1/check/batch", r#"{"checks": [{"subject": 7}]}"#, 422, "invalid_input", Some("checks[0].subject")),
    ("POST /v1/explain", r#"{"subject": "user:a", "permission": "view", "resource": "doc:logo"}"#, 422, "invalid_input", Some("resource")),
    ("POST /v1/lookup/resources", r#"{"subject": "user:a", "permission": "view", "type": "document", "limit": 0}"#, 422, "invalid_input", Some("limit")),
    ("POST /v1/lookup/subjects", r#"{"resource": "document:logo", "permission": "view", "type": "user", "cursor": "?"}"#, 422, "invalid_input", Some("cursor")),
    ("POST /v1/relationships", r#"{"writes": ["document:logo#viewer@user:a"]}"#, 422, "invalid_input", Some("writes")),
    ("POST /v1/relationships", r#"{"write": ["document:logo#viewer@user:a", "document:logo#view@user:a"]}"#, 422, "invalid_input", Some("write[1]")),
    ("POST /v1/relationships", r#"{"write": ["document:logo#viewer@user:a\u0000"]}"#, 422, "invalid_input", Some("write[0]")),
    ("PUT /v1/model", r#"{"source": "definition {"}"#, 422, "invalid_model", Some("source")),
    ("POST /v1/organizations", r#"{"name": "New"}"#, 422, "invalid_input", Some("owner")),
    ("POST /v1/organizations", r#"{"name": "New", "id": "acme", "owner": "a"}"#, 409, "already_exists", Some("id")),
    ("POST /v1/organizations/acme/grants", r#"{"resource": "document:logo", "role": "viewer", "subject": "user:a", "expires": "2031"}"#, 422, "invalid_input", Some("expires")),
    ("POST /v1/organizations/acme/grants", r#"{"resource": "document:logo", "role": "viewer", "subject": "user:a", "expires_at": "soon"}"#, 422, "invalid_input", Some("expires_at")),
    ("POST /v1/organizations/acme/resources/document:logo/move", "{}", 422, "invalid_input", Some("parent")),
    ("PATCH /v1/organizations/acme/members/owner", r#"{"role": "member"}"#, 409, "last_owner", None),
    ("GET /v1/organizations/acme/members?limit=many", "", 422, "invalid_input", Some("limit")),
    ("GET /v1/organizations/acme/members?cursor=AAAA", "", 422, "invalid_input", Some("cursor")),
    ("GET /v1/organizations/acme/members?role=boss", "", 422, "invalid_input", Some("role")),
    ("GET /v1/organizations/acme/members?rol=admin", "", 422, "invalid_input", Some("rol")),
    ("GET /v1/organizations/acme/resources/logo", "", 400, "malformed_request", None),
    ("GET /v1/organizations/acme/grants/nonsense", "", 404, "not_found", None),
    ("GET /v1/organizations/a%00b/members/c%20d", "", 404, "not_found", None),
    ("GET /v1/people/a%20b/resources", "", 404, "not_found", None),
    ("GET /v1/check", "", 405, "method_not_allowed", None),
    ("GET /v1/nothing", "", 404, "not_found", None),
];

#[tokio::test]
async fn each_bad_request_is_told_its_fault() {
    let deployment = Deployment::populated().await;
    let (api, bearer) = (Client::of(&deployment), format!("Bearer {ADMIN_KEY}"));
    let revision = deployment.service.ready().await.unwrap();
    let oversize = format!("{{\"source\": \"{}\"}}", " ".repeat(whocan_api::MAX_BODY_BYTES));
    for (request, body, status, code, field) in
        BAD_REQUESTS.iter().copied().chain([("PUT /v1/model", &*oversize, 413, "too_large", None)])
    {
        let answer = api.send(request, &[("authorization", &bearer)], body.to_owned()).await;
        let found = (
            answer.status,
            answer.body["code"].as_str(),
            answer.body["errors"][0]["field"].as_str(),
        );
        assert_eq!(found, (status, Some(code), field), "{request}: {}", answer.body);
        assert_eq!(answer.headers["content-type"], "application/problem+json");
    }
    assert_eq!(deployment.service.ready().await.unwrap(), revision);
}

#[tokio::test]
async fn a_problem_document_names_the_cause_and_the_next_step() {
    let deployment = Deployment::populated().await;
    let api = Client::of(&deployment);
    for token in [None, Some("wck_guess"), Some("wcd_guess"), Some(&ADMIN_KEY[1..]), Some("")] {
        let answer = api.call(token, "POST /v1/check", &json!("not even read")).await;
        assert_eq!(answer.headers["www-authenticate"], "Bearer");
        assert_eq!(
            answer.body,
            json!({
                "type": "about:blank", "title": "Unauthorized", "status": 401, "code": "unauthenticated",
                "detail": "Sign in, or send a valid key as `Authorization: Bearer`.",
            })
        );
    }
}

fn references<'a>(value: &'a Value, found: &mut Vec<&'a str>) {
    match value {
        Value::Object(fields) => {
            found.extend(fields.get("$ref").and_then(Value::as_str));
            fields.values().for_each(|field| references(field, found));
        }
        Value::Array(items) => items.iter().for_each(|item| references(item, found)),
        _ => {}
    }
}

#[tokio::test]
async fn the_description_is_whole_and_its_viewer_is_local() {
    let deployment = Deployment::empty(None).await;
    let api = Client::of(&deployment);
    let document = api.ok("", "GET /openapi.json", Value::Null).await;
    let mut found = Vec::new();
    references(&document, &mut found);
    assert!(found.len() > 100);
    found.retain(|reference| document.pointer(&reference[1..]).is_none());
    assert_eq!(found, [""; 0]);

    for (path, methods) in document["paths"].as_object().unwrap() {
        for operation in methods.as_object().unwrap().values() {
            let parameters = operation["parameters"].as_array().into_iter().flatten();
            assert_eq!(
                parameters.filter(|parameter| parameter["in"] == "path").count(),
                path.matches('{').count(),
                "{path}"
            );
        }
    }
    let page = api.ok("", "GET /docs/", Value::Null).await.to_string();
    assert!(page.contains("swagger-ui-bundle.js") && !page.contains("https://"), "{page}");
    assert!(
        api.ok("", "GET /docs/swagger-initializer.js", Value::Null)
            .await
            .to_string()
            .contains("/openapi.json")
    );
}
