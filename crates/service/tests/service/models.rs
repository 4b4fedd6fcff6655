use serde_json::json;
use whocan_service::{DEFAULT_MODEL, testing::Deployment};
use whocan_types::{ModelDocument, ModelUpdate, OrganizationRole, Problem, ProblemCode};

use crate::{ALL, refused, relate, relate_limited, role};

async fn put(d: &Deployment, update: serde_json::Value) -> Result<ModelDocument, Problem> {
    let update: ModelUpdate = serde_json::from_value(update).unwrap();
    d.service.update_model(&d.caller("operator").await, update).await
}

async fn version(d: &Deployment) -> u64 {
    d.service.model(&d.caller("operator").await, None).await.unwrap().version
}

#[tokio::test]
async fn a_new_model_decides_at_once_and_old_versions_stay() {
    let d = Deployment::populated().await;
    let source = DEFAULT_MODEL.replace(
        "permission comment = (owner + editor + commenter",
        "permission comment = (owner + editor + commenter + viewer",
    );
    put(&d, json!({"source": source, "dry_run": true})).await.unwrap();
    assert!(!d.allows("document:logo#comment@user:guest").await);

    assert_eq!(put(&d, json!({"source": source, "expected_version": 1})).await.unwrap().version, 2);
    assert!(d.allows("document:logo#comment@user:guest").await);
    assert_eq!(put(&d, json!({"source": source.replace('\n', "\r\n")})).await.unwrap().version, 2);
    refused(
        put(&d, json!({"source": DEFAULT_MODEL, "expected_version": 1})).await,
        ProblemCode::Conflict,
    );

    let operator = d.caller("operator").await;
    assert_eq!(d.service.model(&operator, Some(1)).await.unwrap().source, DEFAULT_MODEL);
    let versions = d.service.model_versions(&operator, ALL).await.unwrap().items;
    assert_eq!(
        versions.iter().map(|version| &*version.created_by).collect::<Vec<_>>(),
        ["Otto Operator", "Whocan"]
    );
}

#[tokio::test]
async fn a_bad_model_is_refused_with_its_places() {
    let d = Deployment::populated().await;
    let source = "definition user {}\ndefinition doc {\n  relation viewer: usr\n  permission view = veiwer\n}";
    let problem = refused(put(&d, json!({"source": source})).await, ProblemCode::InvalidModel);
    assert_eq!(
        problem.diagnostics.iter().map(|fault| (fault.line, fault.column)).collect::<Vec<_>>(),
        [(3, 20), (4, 21)]
    );
    refused(
        put(&d, json!({"source": DEFAULT_MODEL, "overrides": {"person": "usr"}})).await,
        ProblemCode::InvalidInput,
    );
    assert_eq!(version(&d).await, 1);
}

#[tokio::test]
async fn stranded_relationships_are_counted_and_go_only_when_asked() {
    let d = Deployment::populated().await;
    d.grant("acme", "document:budget#viewer@user:*").await;
    d.grant("acme", "document:logo#viewer@user:*").await;
    let private = DEFAULT_MODEL.replace(" | user:*", "");
    let problem =
        refused(put(&d, json!({"source": private})).await, ProblemCode::StrandedRelationships);
    assert_eq!(
        problem.message_for("source").unwrap(),
        "2 relationships of the form `document#viewer@user:*`, such as `document:budget#viewer@user:*`, `document:logo#viewer@user:*`"
    );
    assert!(d.allows("document:logo#view@user:outsider").await);

    put(&d, json!({"source": private, "remove_stranded": true})).await.unwrap();
    put(&d, json!({"source": DEFAULT_MODEL})).await.unwrap();
    assert!(
        !d.allows("document:logo#view@user:outsider").await,
        "they do not come back with the old model"
    );
    assert!(d.allows("document:logo#view@user:guest").await);
}

const TENANTS: &str = "model
  schema 1.1
type principal
type tenant
  relations
    define owner: [principal]
    define member: [principal]
type team
  relations
    define tenant: [tenant]
    define member: [principal, team#member]
type report
  relations
    define tenant: [tenant]
    define viewer: [principal, team#member] or owner from tenant
";

#[tokio::test]
async fn the_directory_outlives_a_change_of_every_type() {
    let d = Deployment::populated().await;
    let expiring = json!({"resource": "group:design", "relation": "member", "subject": "user:viewer", "expires_at": "2030-01-02T00:00:00Z"});
    relate_limited(&d, expiring).await.unwrap();
    put(&d, json!({"source": TENANTS, "remove_stranded": true})).await.unwrap();

    for question in [
        "tenant:acme#owner@principal:owner",
        "tenant:acme#member@principal:admin",
        "team:design#member@principal:member",
        "team:design#member@principal:viewer",
    ] {
        assert!(d.allows(question).await, "{question}");
    }
    assert_eq!(
        (role(&d, "acme", "admin").await, role(&d, "acme", "guest").await),
        (Some(OrganizationRole::Admin), None)
    );
    d.register("acme", "report:sales", None).await;
    d.grant("acme", "report:sales#viewer@team:design#member").await;
    d.clock.advance(chrono::TimeDelta::days(1));
    assert!(d.allows("report:sales#viewer@principal:member").await);
    assert!(!d.allows("report:sales#viewer@principal:viewer").await, "a limit is carried over");

    put(&d, json!({"source": DEFAULT_MODEL, "remove_stranded": true})).await.unwrap();
    assert!(
        d.allows("organization:acme#admin@user:admin").await
            && d.allows("document:budget#edit@user:admin").await
    );
    assert!(d.allows("document:logo#edit@user:admin").await, "the tree is linked again");
    assert!(!d.allows("document:logo#view@user:guest").await);
}

#[tokio::test]
async fn an_override_reads_stored_relationships_anew() {
    let model = "definition user {}\ndefinition club {\n relation chair: user\n}\ndefinition room {\n relation host: club\n permission enter = host->chair\n}";
    let d = Deployment::empty(Some(model)).await;
    relate(&d, &["club:chess#chair@user:ana", "room:hall#host@club:chess"], &[]).await;
    let overrides = json!({"organizations": ["club"], "types": {"club": {"membership": {"owner": "chair"}}, "room": {"parents": ["host"]}}});
    put(&d, json!({"source": model, "overrides": overrides})).await.unwrap();

    assert_eq!(role(&d, "chess", "ana").await, Some(OrganizationRole::Owner));
    assert_eq!(
        d.service
            .organization_summary(&d.caller("operator").await, "chess")
            .await
            .unwrap()
            .resources,
        1
    );
}

#[tokio::test]
async fn an_unchanged_model_file_leaves_console_edits_alone() {
    let d = Deployment::empty(Some(TENANTS)).await;
    put(&d, json!({"source": format!("{TENANTS}type memo\n")})).await.unwrap();
    d.service.install_model(Some(TENANTS)).await.unwrap();
    assert_eq!(version(&d).await, 2);
    d.service.install_model(Some(&format!("{TENANTS}type note\n"))).await.unwrap();
    assert_eq!(version(&d).await, 3);
}
