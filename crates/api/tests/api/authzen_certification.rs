//! What the OpenID Foundation's certification scenario for AuthZEN 1.0 asks of a decision point.
#![expect(clippy::indexing_slicing, reason = "these are tests")]

use serde_json::{Value, json};
use whocan_service::testing::{ADMIN_KEY, Deployment};

use crate::{Answer, Client};

/// Editors write a record until it is archived, and delete it only softly. Once it is archived,
/// admins write it. A record or a person may also be stored as archived or as an admin.
const MODEL: &str = r#"
definition user {}
caveat live(resource_properties map<any>) {
    !("status" in resource_properties) || resource_properties["status"] != "archived"
}
caveat archived_and_admin(resource_properties map<any>, subject_properties map<any>) {
    "status" in resource_properties && resource_properties["status"] == "archived" &&
    "role" in subject_properties && subject_properties["role"] == "admin"
}
caveat soft(action_properties map<any>) {
    "soft" in action_properties && action_properties["soft"] == true
}
definition record {
    relation reader: user
    relation editor: user with live
    relation archivist: user | user:* with archived_and_admin
    relation remover: user with soft
    permission read = reader
    permission write = editor + archivist
    permission delete = remover
}"#;

const RELATIONSHIPS: &str = "record:record-1#reader@user:alice
record:record-1#reader@user:bob
record:record-1#editor@user:alice[live]
record:record-2#editor@user:alice[live]
record:record-1#remover@user:alice[soft]
record:record-1#archivist@user:*[archived_and_admin]
record:record-2#archivist@user:bob";

async fn scenario() -> (Deployment, Client) {
    let d = Deployment::empty(Some(MODEL)).await;
    d.import(RELATIONSHIPS).await.unwrap();
    let api = Client::of(&d);
    (d, api)
}

/// Each word may end in one property, as in `bob?role=admin`. `_` leaves an id or the action out.
fn question(words: &str) -> Value {
    let mut question = json!({"subject": {"type": "user"}, "resource": {"type": "record"}});
    let places = [("subject", "id"), ("action", "name"), ("resource", "id")];
    for (word, (part, key)) in words.split(' ').zip(places).filter(|(word, _)| *word != "_") {
        let (name, property) = word.split_once('?').unwrap_or((word, ""));
        question[part][key] = name.into();
        if let Some((name, value)) = property.split_once('=') {
            question[part]["properties"][name] = value.parse().unwrap_or_else(|_| json!(value));
        }
    }
    question
}

fn with(mut body: Value, field: &str, value: Value) -> Value {
    body[field] = value;
    body
}

/// Takes out the field at a JSON pointer.
fn without(mut body: Value, pointer: &str) -> Value {
    let (parent, field) = pointer.rsplit_once('/').unwrap();
    body.pointer_mut(parent).unwrap().as_object_mut().unwrap().remove(field).unwrap();
    body
}

async fn send(api: &Client, route: &str, headers: &[(&str, &str)], body: String) -> Answer {
    let bearer = format!("Bearer {ADMIN_KEY}");
    let headers = [&[("authorization", &*bearer)], headers].concat();
    api.send(&format!("POST /access/v1/{route}"), &headers, body).await
}

async fn post(api: &Client, route: &str, body: &Value) -> Answer {
    send(api, route, &[("content-type", "application/json")], body.to_string()).await
}

async fn answer(api: &Client, route: &str, body: &Value) -> Value {
    let answer = post(api, route, body).await;
    assert_eq!(answer.status, 200, "{body}: {answer:?}");
    assert_eq!(answer.headers["content-type"], "application/json");
    answer.body
}

/// The ids or the names that a search found.
fn found(answer: &Value) -> String {
    let results = answer["results"].as_array().unwrap().iter();
    Vec::from_iter(results.map(|it| it.get("id").unwrap_or(&it["name"]).as_str().unwrap()))
        .join(" ")
}

const DECISIONS: [(&str, bool); 11] = [
    ("alice read record-1", true),
    ("alice write record-1", true),
    ("bob read record-1", true),
    ("bob write record-1", false),
    ("alice write record-2?status=archived", false),
    ("bob?role=admin write record-2?status=archived", true),
    ("alice delete?soft=true record-1", true),
    ("alice delete?soft=false record-1", false),
    // These show that the properties decide, and not the ids.
    ("alice write record-1?status=archived", false),
    ("carol?role=admin write record-1?status=archived", true),
    ("alice?role=manager read?method=GET record-1?owner=bob", true),
];

#[tokio::test]
async fn decisions_follow_ids_and_properties_whatever_else_is_sent() {
    let (_d, api) = scenario().await;
    for (words, decision) in DECISIONS {
        let plain = question(words);
        let context = json!({"time": "2031-02-03T04:05+06:00", "ip": "192.0.2.1"});
        for (route, body) in [
            ("evaluation", plain.clone()),
            ("evaluation", with(plain.clone(), "context", context)),
            ("evaluation", with(plain.clone(), "later", json!({"unknown": true}))),
            ("evaluations", with(plain.clone(), "evaluations", json!([]))),
            ("evaluations", plain),
        ] {
            assert_eq!(answer(&api, route, &body).await, json!({"decision": decision}), "{body}");
        }
    }
}

#[tokio::test]
async fn properties_that_are_not_a_map_matter_only_to_a_condition_that_reads_them() {
    let (_d, api) = scenario().await;
    for (action, decision) in [("read", true), ("write", false)] {
        let mut body = question(&format!("alice {action} record-1"));
        body["resource"]["properties"] = json!([]);
        assert_eq!(answer(&api, "evaluation", &body).await["decision"], decision);
    }
}

#[tokio::test]
async fn a_batch_keeps_its_order_takes_defaults_and_fails_one_item_at_a_time() {
    let (_d, api) = scenario().await;
    let decide = async |defaults: Value, evaluations: Value| {
        let answer = answer(&api, "evaluations", &with(defaults, "evaluations", evaluations)).await;
        assert_eq!(answer.get("decision"), None);
        let all = answer["evaluations"].as_array().unwrap().iter();
        Vec::from_iter(all.map(|it| it["decision"].as_bool().unwrap()))
    };
    let whole = DECISIONS.iter().map(|(words, _)| question(words)).collect();
    assert_eq!(decide(json!({}), whole).await, DECISIONS.map(|(_, decision)| decision));

    // An entity replaces the default one, properties and all, but may leave its type to it.
    let items = json!([
        {},
        {"resource": {"id": "record-1"}},
        {"resource": {"id": "record-1", "properties": {"status": "active"}}, "context": {"a": 1}},
        {"subject": {"type": "user", "id": "bob", "properties": {"role": "admin"}}},
        {"action": {"name": "read"}},
    ]);
    let defaults =
        with(question("alice write record-1?status=archived"), "context", json!({"a": 2}));
    assert_eq!(decide(defaults, items).await, [false, true, true, true, true]);

    let record = json!({"type": "record", "id": "record-1"});
    let items = json!([
        {},
        {"resource": record, "action": {}},
        {"resource": {"id": "record-1"}},
        {"resource": record, "subject": {"type": "user"}},
        {"resource": record},
    ]);
    let defaults = without(question("alice read _"), "/resource");
    assert_eq!(decide(defaults, items).await, [false, false, false, false, true]);
    let items = json!([{"resource": {"id": "record-1"}}]);
    assert_eq!(decide(question("alice read _"), items).await, [true]);
}

#[tokio::test]
async fn searches_find_what_evaluations_allow() {
    let (_d, api) = scenario().await;
    for (sought, words, expected) in [
        ("subject", "_ read record-1", "alice bob"),
        ("subject", "ignored read record-1", "alice bob"),
        ("subject", "_ write record-2?status=archived", "bob"),
        ("resource", "alice read _", "record-1"),
        ("resource", "alice read ignored", "record-1"),
        ("resource", "bob?role=admin write _", "record-2"),
        ("action", "alice _ record-1", "read write"),
        ("action", "alice _ record-1?status=archived", "read"),
        ("action", "bob?role=admin _ record-2?status=archived", "write"),
    ] {
        for body in [question(words), with(question(words), "context", json!({"ip": "192.0.2.1"}))]
        {
            let answer = answer(&api, &format!("search/{sought}"), &body).await;
            assert_eq!(found(&answer), expected, "{body}");
            let results = answer["results"].as_array().unwrap();
            assert!(results.iter().all(|it| it["type"] == body[sought]["type"]), "{answer}");
            assert_eq!(answer["page"]["next_token"], "");
        }
    }
}

#[tokio::test]
async fn a_search_for_what_is_unknown_finds_nothing() {
    let (_d, api) = scenario().await;
    for sought in ["subject", "resource", "action"] {
        for (pointer, value) in [
            ("/subject/type", "robot"),
            ("/resource/type", "robot"),
            ("/subject/id", "nobody"),
            ("/subject/id", "not an id"),
            ("/resource/id", "record-9"),
            ("/action/name", "fly"),
        ] {
            if pointer.starts_with(&format!("/{sought}/")) && !pointer.ends_with("type") {
                continue;
            }
            let mut body = question("alice read record-1");
            *body.pointer_mut(pointer).unwrap() = value.into();
            let answer = answer(&api, &format!("search/{sought}"), &body).await;
            assert_eq!(answer["results"], json!([]), "{sought}: {body}");
        }
    }
}

#[tokio::test]
async fn an_organizations_key_finds_nothing_elsewhere_and_still_needs_its_scope() {
    let d = Deployment::populated().await;
    let api = Client::of(&d);
    for route in ["POST /access/v1/search/subject", "POST /access/v1/search/action"] {
        for id in ["secret", "absent"] {
            let resource = json!({"type": "document", "id": id});
            let body = with(question("rival-owner view _"), "resource", resource);
            let answer = api.ok(d.token("check key").unwrap(), route, body.clone()).await;
            assert_eq!(answer["results"], json!([]));
            assert_eq!(api.call(d.token("write key"), route, &body).await.status, 403);
        }
    }
}

#[tokio::test]
async fn a_page_token_continues_its_own_search_and_no_other() {
    let (_d, api) = scenario().await;
    for (route, words, pages, other) in [
        ("search/subject", "_ read record-1", ["alice", "bob"], "_ write record-1"),
        ("search/resource", "alice write _", ["record-1", "record-2"], "bob write _"),
        ("search/action", "alice _ record-1", ["read", "write"], "alice _ record-1?status=active"),
    ] {
        let first = answer(&api, route, &with(question(words), "page", json!({"limit": 1}))).await;
        let page = json!({"token": first["page"]["next_token"]});
        let next = with(question(words), "page", page.clone());
        let last = answer(&api, route, &next).await;
        assert_eq!([found(&first), found(&last)], pages);
        assert_eq!(last["page"], json!({"next_token": "", "count": 1}));
        for wrong in [
            with(question(other), "page", page),
            with(next.clone(), "context", json!({"changed": true})),
            with(next, "page", json!({"token": "made-up"})),
        ] {
            assert_eq!(post(&api, route, &wrong).await.status, 400, "{wrong}");
        }
    }
}

#[tokio::test]
async fn a_request_that_is_incomplete_or_not_json_gets_400() {
    let (_d, api) = scenario().await;
    let whole = question("alice read record-1");
    for (route, optional) in [
        ("evaluation", "none"),
        ("evaluations", "none"),
        ("search/subject", "/subject/id"),
        ("search/resource", "/resource/id"),
        ("search/action", "/action"),
    ] {
        let fields = "/subject /subject/type /subject/id /action /action/name /resource /resource/type /resource/id";
        for pointer in fields.split(' ') {
            let expected = if pointer.starts_with(optional) { 200 } else { 400 };
            let answer = post(&api, route, &without(whole.clone(), pointer)).await;
            assert_eq!(answer.status, expected, "{route} without {pointer}");
        }
        for body in [
            String::new(),
            "{\"subject\":".into(),
            with(whole.clone(), "subject", json!("alice")).to_string(),
            with(whole.clone(), "subject", json!(["user", "alice"])).to_string(),
            with(whole.clone(), "action", json!({"name": 7})).to_string(),
        ] {
            assert_eq!(send(&api, route, &[], body.clone()).await.status, 400, "{route}: {body}");
        }
        for (content_type, expected) in [
            ("text/plain", 400),
            ("application/xml", 400),
            ("Application/JSON; charset=utf-8", 200),
            // The defaults of curl and of `fetch`.
            ("application/x-www-form-urlencoded", 200),
            ("text/plain;charset=UTF-8", 200),
        ] {
            let answer =
                send(&api, route, &[("content-type", content_type)], whole.to_string()).await;
            assert_eq!(answer.status, expected, "{route} as {content_type}");
        }
    }
}

#[tokio::test]
async fn a_request_id_comes_back_as_it_was_sent() {
    let (_d, api) = scenario().await;
    for id in ["7f3a-1", "two words", "a\ttab", &"long".repeat(100)] {
        for body in [question("alice read record-1"), json!({})] {
            let answer = send(&api, "evaluation", &[("x-request-id", id)], body.to_string()).await;
            assert_eq!(answer.headers["x-request-id"].as_bytes(), id.as_bytes());
        }
    }
}

#[tokio::test]
async fn the_metadata_names_https_endpoints_under_the_public_url() {
    let d = Deployment::empty(None).await;
    let service = d.replica(|it| it.public_url = "https://pdp.example".into());
    let route = "GET /.well-known/authzen-configuration";
    let answer = Client(whocan_api::router(service)).call(None, route, &Value::Null).await;
    assert_eq!(answer.headers["content-type"], "application/json");
    let expected = json!({
        "policy_decision_point": "https://pdp.example",
        "access_evaluation_endpoint": "https://pdp.example/access/v1/evaluation",
        "access_evaluations_endpoint": "https://pdp.example/access/v1/evaluations",
        "search_subject_endpoint": "https://pdp.example/access/v1/search/subject",
        "search_resource_endpoint": "https://pdp.example/access/v1/search/resource",
        "search_action_endpoint": "https://pdp.example/access/v1/search/action",
    });
    assert_eq!((answer.status, answer.body), (200, expected));
}
