//! A real OPA, with the example's policy and settings.

use std::{
    net::TcpListener,
    process::{Command, Stdio},
};

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::{KEY, Process, Server, eventually};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/opa");

/// A running OPA that polls a server.
struct Opa {
    _process: Process,
    address: String,
    agent: ureq::Agent,
}

impl Opa {
    /// The files are named from the folder of the examples.
    fn start(server: &Server, key: &str, config: &str, policies: &[&str]) -> Self {
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
        let mut opa = Command::new("opa");
        opa.current_dir(EXAMPLES).stderr(Stdio::null());
        opa.args(["run", "--server", "--skip-version-check", "--addr", &address]);
        opa.args(["--config-file", config]).args(policies);
        let process = opa.env("WHOCAN_URL", &server.url).env("WHOCAN_KEY", key).spawn().unwrap();
        Self { _process: Process(process), address, agent: server.agent.clone() }
    }

    fn allows(&self, package: &str, question: &Value) -> bool {
        let url = format!("http://{}/v1/data/{package}/allow", self.address);
        self.agent.post(url).send_json(json!({"input": question})).is_ok_and(|mut answer| {
            answer.body_mut().read_json::<Value>().unwrap()["result"] == true
        })
    }

    fn has_every_bundle(&self) -> bool {
        let health = self.agent.get(format!("http://{}/health?bundles", self.address)).call();
        health.is_ok_and(|answer| answer.status() == 200)
    }
}

fn question(who: &str, permission: &str, what: &str) -> Value {
    json!({"subject": format!("user:{who}"), "permission": permission, "resource": what})
}

/// The status and the `ETag` of a download.
fn download(server: &Server, query: &str, known_tag: &str) -> (u16, String) {
    let request = server.agent.get(format!("{}/v1/opa/bundle?{query}", server.url));
    let request = request.header("authorization", format!("Bearer {KEY}"));
    let answer = request.header("if-none-match", known_tag).call().unwrap();
    let tag = answer.headers().get("etag").map(|tag| tag.to_str().unwrap().to_owned());
    (answer.status().as_u16(), tag.unwrap_or_default())
}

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
    let opa = Opa::start(&server, &key, "config.yaml", &["policy.rego"]);
    let allows = |question: &Value| opa.allows("app", question);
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

    let fetch = |tag: &str| download(&server, "types=folder", tag);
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

#[test]
#[ignore = "needs OPA"]
fn one_opa_loads_parts_by_organization_and_by_type_beside_a_whole_bundle() {
    let folder = tempdir().unwrap();
    let server = Server::start(folder.path(), &["--dev"]);
    server.post("/v1/organizations", &json!({"id": "other", "name": "Other", "owner": "olga"}));
    server.post(
        "/v1/organizations/other/resources",
        &json!({"type": "document", "id": "foreign", "name": "Foreign"}),
    );
    let write = ["document:foreign#viewer@user:dana", "document:press-kit#blocked@user:sam"];
    server.post("/v1/relationships", &json!({"write": write}));

    let mut config = std::fs::read_to_string(format!("{EXAMPLES}/parts/config.yaml")).unwrap();
    for (name, query) in [
        ("other", "organization=other&types=document,folder&part=other"),
        ("whole", "organization=acme&types=folder"),
    ] {
        config += &format!(
            "  {name}:\n    service: whocan\n    resource: /v1/opa/bundle?{query}\n    polling: *polling\n"
        );
    }
    let file = folder.path().join("opa.yaml");
    std::fs::write(&file, config).unwrap();
    let opa =
        Opa::start(&server, KEY, file.to_str().unwrap(), &["parts/policy.rego", "policy.rego"]);
    eventually("OPA had every bundle", || opa.has_every_bundle());

    assert!(opa.allows("app", &question("dana", "edit", "folder:brand")));
    for resource in ["folder:brand", "document:press-kit", "document:foreign", "document:absent"] {
        for (who, permission) in
            [("dana", "view"), ("dana", "edit"), ("sam", "view"), ("stranger", "view")]
        {
            let check = question(who, permission, resource);
            assert_eq!(
                server.post("/v1/check", &check)["allowed"],
                opa.allows("parts", &check),
                "{check}"
            );
        }
    }
    let foreign = question("dana", "view", "document:foreign");
    assert!(opa.allows("parts", &foreign));
    server.post("/v1/relationships", &json!({"delete": ["document:foreign#viewer@user:dana"]}));
    eventually("OPA had the revoke", || !opa.allows("parts", &foreign));

    let (_, tag) = download(&server, "types=folder&part=a", "");
    for (part, status) in
        [("a", 304), ("b", 200), (&"x".repeat(64), 200), ("", 422), ("a/b", 422), ("..", 422)]
    {
        assert_eq!(
            download(&server, &format!("types=folder&part={part}"), &tag).0,
            status,
            "{part}"
        );
    }
}
