//! Models and conditions that are too large for OpenFGA.

use serde_json::json;
use whocan_remote::testing::TestServer;
use whocan_service::testing::{Deployment, check, parse};
use whocan_types::{
    BackendKind, LookupResourcesRequest, LookupSubjectsRequest, ModelDocument, ModelUpdate,
    Problem, ProblemCode, Relationship,
};

use crate::{assert_no_drift, caught_up, change};

const KIND: BackendKind = BackendKind::OpenFga;
const ALLOW_LIST: &str = "model
  schema 1.1
type user
type doc
  relations
    define viewer: [user, user with listed]
condition listed(ip: string, ips: list<string>) { ip in ips }
";

fn with_types(count: usize) -> String {
    let types = String::from_iter((1..count).map(|number| format!("type t{number}\n")));
    format!("model\n  schema 1.1\ntype user\n{types}")
}

async fn save(d: &Deployment, source: String) -> Result<ModelDocument, Problem> {
    let update = ModelUpdate { source, ..ModelUpdate::default() };
    d.service.update_model(&d.caller("operator").await, update).await
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn a_model_is_held_to_the_limits_that_the_server_really_has() {
    let raised = TestServer::new(KIND).with_flag("--max-types-per-authorization-model=120");
    let (mut raised, usual) = tokio::join!(raised.started(), TestServer::start(KIND));
    let d = Deployment::on(Some(raised.address()), Some(&with_types(2))).await;
    let operator = d.caller("operator").await;

    let refused = [
        save(&d, with_types(121)).await.unwrap_err(),
        d.service.install_model(Some(&with_types(121))).await.unwrap_err(),
    ];
    for problem in refused {
        assert_eq!(problem.code, ProblemCode::InvalidModel);
        assert!(problem.detail.contains("limit of 120. Use fewer types"), "{problem}");
    }
    let saved = save(&d, with_types(120)).await.unwrap();
    assert_eq!((saved.version, saved.warnings), (2, Vec::new()));
    caught_up(&d).await;
    assert_no_drift(&d).await;

    let problem = d.service.attach_shadow(&operator, usual.address()).await.unwrap_err();
    assert!(problem.detail.contains("limit of 100"), "{problem}");

    raised.kill();
    let warnings = save(&d, with_types(110)).await.unwrap().warnings;
    assert!(warnings[0].starts_with("The model has 110 types"), "{warnings:?}");
    assert!(save(&d, with_types(100)).await.unwrap().warnings.is_empty());
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn a_condition_that_costs_too_much_is_foretold_and_denies_only_its_own_item() {
    let server = TestServer::start(KIND).await;
    let d = Deployment::on(Some(server.address()), Some(&with_types(2))).await;
    let warnings = save(&d, ALLOW_LIST.into()).await.unwrap().warnings;
    assert!(warnings[0].starts_with("The cost of the condition `listed` grows"), "{warnings:?}");

    let listing = |key: &str, count: usize| {
        let ips = Vec::from_iter((0..count).map(|number| number.to_string()));
        let condition = json!({"name": "listed", "context": {"ip": "1", "ips": ips}});
        Relationship { condition: serde_json::from_value(condition).unwrap(), ..parse(key) }
    };
    let grants = vec![
        parse("doc:plain#viewer@user:ana"),
        listing("doc:cheap#viewer@user:ana", 98),
        listing("doc:costly#viewer@user:ana", 99),
        parse("doc:costly#viewer@user:bo"),
    ];
    change(&d, grants, Vec::new()).await;
    let key = d.caller("admin key").await;
    let problem = d.service.check(&key, check("doc:costly#viewer@user:ana")).await.unwrap_err();
    assert_eq!(problem.code, ProblemCode::Undecidable);
    assert!(problem.detail.contains("A condition costs more than it allows"), "{problem}");

    let lookup = LookupResourcesRequest::new(parse("user:ana"), "viewer", "doc");
    let found = d.service.lookup_resources(&key, lookup).await.unwrap();
    assert_eq!(found.items, ["doc:cheap", "doc:plain"]);
    assert_eq!(found.undecided, ["doc:costly"]);
    let lookup = LookupSubjectsRequest::new(parse("doc:costly"), "viewer", "user");
    let found = d.service.lookup_subjects(&key, lookup).await.unwrap();
    assert_eq!(found.items, ["user:bo"]);
    assert_eq!(found.undecided, ["user:ana"]);
}
