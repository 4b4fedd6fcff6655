//! A real OPA, with the example's policy and settings.

use std::{
    net::TcpListener,
    process::{Command, Stdio},
};

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::{KEY, Process, Server, eventually};

#[test]
#[ignore = "needs OPA"]
fn opa_agrees_with_check_within_its_keys_organization() {
    let folder = tempdir().unwrap();
    let server = Server::start(folder.path(), &["--dev"]);
    server.post("/v1/relationships", &json!({"write": ["document:press-kit#blocked@user:sam", "document:foreign#viewer@user:dana"]}));
    let key = server
        .post("/v1/organizations/acme/keys", &json!({"name": "OPA", "scopes": ["check"]}))["secret"]
        .as_str()
        .unwrap()
        .to_owned();
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let mut opa = Command::new("opa");
    opa.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/opa")).stderr(Stdio::null());
    opa.args([
        "run",
        "--server",
        "--skip-version-check",
        "--addr",
        &address,
        "--config-file",
        "config.yaml",
        "policy.rego",
    ]);
    let _opa = Process(opa.env("WHOCAN_URL", &server.url).env("WHOCAN_KEY", &key).spawn().unwrap());
    let allows = |question: &Value| {
        let answer = server
            .agent
            .post(format!("http://{address}/v1/data/app/allow"))
            .send_json(json!({"input": question}));
        answer.is_ok_and(|mut answer| {
            answer.body_mut().read_json::<Value>().unwrap()["result"] == true
        })
    };
    let question = |who: &str, permission: &str, what: &str| json!({"subject": format!("user:{who}"), "permission": permission, "resource": what});
    eventually("OPA had the bundle", || allows(&question("dana", "edit", "folder:brand")));

    let resources = server.get("/v1/organizations/acme/resources?limit=1000");
    let resources = resources["items"]
        .as_array()
        .unwrap()
        .iter()
        .step_by(4)
        .map(|it| it["id"].as_str().unwrap());
    let mut checks = Vec::new();
    for resource in resources.chain(["document:press-kit", "document:roadmap", "document:foreign"])
    {
        for who in ["dana", "sam", "adam", "stranger"] {
            checks.extend(["view", "edit"].map(|permission| question(who, permission, resource)));
        }
    }
    let answers = server.post_as(&key, "/v1/check/batch", &json!({"checks": checks})).1;
    for (check, answer) in checks.iter().zip(answers["results"].as_array().unwrap()) {
        assert_eq!(answer["allowed"], allows(check), "{check}");
    }
    assert_eq!(
        ["stranger", "sam"].map(|who| allows(&question(who, "view", "document:press-kit"))),
        [true, false]
    );

    let fetch = |tag: &str| {
        let request = server.agent.get(format!("{}/v1/opa/bundle?types=folder", server.url));
        let answer = request
            .header("authorization", format!("Bearer {KEY}"))
            .header("if-none-match", tag)
            .call()
            .unwrap();
        (answer.status().as_u16(), answer.headers()["etag"].to_str().unwrap().to_owned())
    };
    let (_, tag) = fetch("");
    assert_eq!(fetch(&tag).0, 304);
    server.post("/v1/relationships", &json!({"write": ["folder:brand#blocked@user:dana"]}));
    assert_eq!(fetch(&tag).0, 200);
    eventually("OPA had the block", || !allows(&question("dana", "edit", "folder:brand")));
    assert_eq!(
        server.get("/v1/organizations/acme/audit-events?action=bundle")["items"][0]["actor"]["name"],
        "OPA"
    );
}
