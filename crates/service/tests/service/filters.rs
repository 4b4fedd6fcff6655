//! The filter route, and the two ready filters beside it.

use serde_json::{Value, json};
use whocan_service::{Service, testing::Deployment};
use whocan_types::{
    Classification::{self, Clearance, Labels},
    DocumentFilter, FilterFields, FilteredDocuments, PostgresFilter, Problem,
};

use crate::{
    entitlements::{about, entitle},
    invalid,
    weaviate::Weaviate,
};

/// `member` has the tags `a` and `b`, the labels `x`, `y` and one outside the universe, and level 2.
async fn deployment() -> Deployment {
    let d = Deployment::populated().await;
    let held = json!({"acl_tags": ["a", "b'); --"], "labels": ["x", "y", "stray"], "clearance": 2});
    entitle(&d, &d.service, "acme", "design", held).await.unwrap();
    d
}

fn with(d: &Deployment, acl: bool, model: Classification, show_unclassified: bool) -> Service {
    d.replica(|settings| {
        let it = &mut settings.entitlements;
        (it.acl, it.model, it.show_unclassified) = (acl, model, show_unclassified);
        it.labels = ["x", "y", "z"].map(String::from).into();
    })
}

async fn filter(
    d: &Deployment,
    service: &Service,
    person: &str,
    request: Value,
) -> Result<FilteredDocuments, Problem> {
    let request: DocumentFilter = serde_json::from_value(request).unwrap();
    service.filter_documents(&d.caller("check key").await, &about(person), request).await
}

#[tokio::test]
async fn each_rule_hides_what_it_should() {
    let d = deployment().await;
    for (model, shows, mut document, reason) in [
        (Classification::None, false, json!({}), None),
        (
            Classification::None,
            false,
            json!({"acl_tags": ["a", "c"], "labels": ["z"], "level": 9}),
            None,
        ),
        (Classification::None, false, json!({"acl_tags": ["A"]}), Some("acl")),
        (Labels, false, json!({"labels": ["x", "y"], "level": 9}), None),
        (Labels, false, json!({"labels": ["x", "z"]}), Some("labels")),
        (Labels, true, json!({"labels": ["stray"]}), Some("labels")),
        (Labels, false, json!({"level": 0}), Some("unclassified")),
        (Labels, true, json!({}), None),
        (Labels, true, json!({"acl_tags": ["c"]}), Some("acl")),
        (Clearance, false, json!({"level": 2, "labels": ["z"]}), None),
        (Clearance, true, json!({"level": 3}), Some("clearance")),
        (Clearance, false, json!({"labels": ["x"]}), Some("unclassified")),
        (Clearance, true, json!({}), None),
    ] {
        document["id"] = "it".into();
        let found =
            filter(&d, &with(&d, true, model, shows), "member", json!({"documents": [document]}))
                .await
                .unwrap();
        assert_eq!(
            json!(found.hidden.first().map(|it| it.reason)),
            json!(reason),
            "{document} by {model:?}"
        );
        assert_eq!(found.visible.is_empty(), reason.is_some());
    }
}

#[tokio::test]
async fn what_is_reached_only_through_a_hidden_document_is_hidden() {
    let d = deployment().await;
    let documents = json!([{"id": "top"}, {"id": "shut", "acl_tags": ["c"]}, {"id": "behind"}, {"id": "deeper"}, {"id": "both"}, {"id": "apart"}]);
    let edges = [
        ("top", "shut"),
        ("shut", "behind"),
        ("behind", "deeper"),
        ("deeper", "behind"),
        ("behind", "both"),
        ("top", "both"),
    ];
    let edges = edges.map(|(from, to)| json!({"from": from, "to": to}));
    let request = |start: &[&str]| json!({"documents": documents, "edges": edges, "start": start});
    assert_eq!(
        filter(&d, &d.service, "member", request(&["top"])).await.unwrap().visible,
        ["top", "both", "apart"]
    );
    assert_eq!(
        filter(&d, &d.service, "member", request(&["shut"])).await.unwrap().visible,
        ["top", "apart"]
    );
    let adrift = json!({"documents": documents, "edges": [{"from": "shut", "to": "behind"}], "start": ["top"]});
    assert_eq!(
        filter(&d, &d.service, "member", adrift).await.unwrap().visible,
        ["top", "deeper", "both", "apart"]
    );
    let lax = d.replica(|it| it.entitlements.require_travel_permission = false);
    assert_eq!(filter(&d, &lax, "member", request(&["top"])).await.unwrap().hidden.len(), 1);
    invalid(filter(&d, &d.service, "member", request(&[])).await, "start");
    invalid(filter(&d, &d.service, "member", request(&["absent"])).await, "start");
    invalid(
        filter(&d, &d.service, "member", json!({"documents": [{"id": "a"}, {"id": "a"}]})).await,
        "documents[1].id",
    );
}

/// Every mix of tags, labels and level, each of which may be absent.
fn documents() -> Vec<Value> {
    let mut all = Vec::new();
    for tags in [json!(null), json!([]), json!(["a"]), json!(["c"]), json!(["c", "b'); --"])] {
        for labels in [
            json!(null),
            json!([]),
            json!(["x"]),
            json!(["y", "x"]),
            json!(["x", "z"]),
            json!(["x", "stray"]),
        ] {
            for level in [json!(null), json!(0), json!(2), json!(3)] {
                let mut document = json!({"id": format!("{:03}", all.len()), "acl_tags": tags, "labels": labels, "level": level});
                document.as_object_mut().unwrap().retain(|_, value| !value.is_null());
                all.push(document);
            }
        }
    }
    all
}

/// Each mix of settings, for someone with entitlements and someone without, and what they see.
async fn cases(d: &Deployment) -> Vec<(Service, &'static str, Vec<String>)> {
    let mut cases = Vec::new();
    for model in [Classification::None, Labels, Clearance] {
        for (acl, shows) in [(true, true), (true, false), (false, true), (false, false)] {
            for person in ["member", "viewer"] {
                let service = with(d, acl, model, shows);
                let visible = filter(d, &service, person, json!({"documents": documents()}))
                    .await
                    .unwrap()
                    .visible;
                cases.push((service, person, visible));
            }
        }
    }
    cases
}

fn literal(value: &Value) -> String {
    match value {
        Value::String(text) => format!("'{}'", text.replace('\'', "''")),
        Value::Array(items) => {
            format!("ARRAY[{}]::text[]", Vec::from_iter(items.iter().map(literal)).join(","))
        }
        other => other.to_string(),
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgresql_finds_what_the_filter_route_does() {
    let d = deployment().await;
    let rows = format!(
        "json_to_recordset({}) AS d (id text, acl_tags text[], labels text[], level int)",
        literal(&json!(json!(documents()).to_string()))
    );
    let fields = FilterFields {
        level_field: Some("d.level".into()),
        first_parameter: Some(2),
        ..Default::default()
    };
    for (service, person, visible) in cases(&d).await {
        let PostgresFilter { condition, parameters } = service
            .postgres_filter(&d.caller("check key").await, &about(person), &fields)
            .await
            .unwrap();
        let arguments: String =
            parameters.iter().map(|value| format!(", {}", literal(value))).collect();
        let script = format!(
            "PREPARE q AS SELECT id FROM {rows} WHERE $1 AND {condition} ORDER BY id; EXECUTE q (TRUE{arguments})"
        );
        let server = std::env::var("WHOCAN_TEST_POSTGRES").unwrap();
        let output = std::process::Command::new("psql")
            .args(["-XqtA", &server, "-c", &script])
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{condition}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        assert_eq!(
            Vec::from_iter(String::from_utf8(output.stdout).unwrap().lines()),
            visible,
            "{condition}"
        );
    }
    let hostile =
        FilterFields { labels_field: Some("a\" OR TRUE OR \"b".into()), ..Default::default() };
    invalid(
        d.service.postgres_filter(&d.caller("check key").await, &about("member"), &hostile).await,
        "labels_field",
    );
}

#[tokio::test]
#[ignore = "needs Weaviate"]
async fn weaviate_finds_what_the_filter_route_does() {
    let (d, weaviate) = (deployment().await, Weaviate::holding(documents()));
    for (service, person, visible) in cases(&d).await {
        let made = service
            .weaviate_filter(&d.caller("check key").await, &about(person), &Default::default())
            .await
            .unwrap()
            .filter;
        assert_eq!(weaviate.find(made.as_ref()), visible, "{made:?}");
    }
}
