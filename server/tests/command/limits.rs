//! Past each limit comes a clear refusal, from a server that has little memory to spend on it.

use std::{
    io::{BufRead, BufReader, Write},
    net::TcpStream,
};

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::{KEY, Server, replicas::views, success, under_limit};

#[test]
#[ignore = "needs Linux"]
fn each_limit_refuses_within_a_memory_cap() {
    let folder = tempdir().unwrap();
    let server = Server::run(&mut under_limit(folder.path(), "--data=600000000"));
    let put_model = |source: String| {
        let request = server
            .agent
            .put(format!("{}/v1/model", server.url))
            .header("authorization", format!("Bearer {KEY}"));
        let mut answer = request.send_json(json!({"source": source})).unwrap();
        (answer.status().as_u16(), answer.body_mut().read_json::<Value>().unwrap())
    };
    let costly = "definition user {}\ncaveat slow(xs list<int>) { xs.all(a, xs.all(b, xs.all(c, a + b + c >= 0))) }
        definition document { relation view: user with slow }";
    assert_eq!(put_model(costly.into()).0, 200);
    server.post("/v1/organizations", &json!({"id": "acme", "name": "Acme", "owner": "boss"}));
    server.post("/v1/relationships", &json!({"write": [{"resource": "document:a", "relation": "view", "subject": "user:ana", "condition": {"name": "slow"}}]}));
    let check = json!({"subject": "user:ana", "permission": "view", "resource": "document:a", "context": {"xs": vec![1; 5000]}});
    let small = json!({"subject": "user:a", "permission": "view", "resource": "document:a"});
    let post = |path, body: Value| server.post_as(KEY, path, &body);
    let addresses: String = (0..1001).map(|number| format!("p{number}@example.com\n")).collect();
    let nested = |depth| {
        format!(
            "definition d {{ relation r: d\npermission p = {}r{} }}",
            "(".repeat(depth),
            ")".repeat(depth)
        )
    };
    for ((status, answer), expected, limit) in [
        (post("/v1/check", json!({"subject": "x".repeat(8 << 20)})), 413, "8 MiB"),
        (post("/v1/check/batch", json!({"checks": vec![&small; 10_001]})), 422, "10000"),
        (
            post("/v1/relationships", json!({"delete": vec!["document:a#view@user:a"; 10_001]})),
            422,
            "10000",
        ),
        (post("/v1/check", check), 422, "1000000"),
        (post("/v1/organizations/acme/invitations/batch", json!({"text": addresses})), 422, "1000"),
        (put_model("// x\n".repeat(1 << 20)), 422, "4 MiB"),
        (put_model(nested(1_000_000)), 422, "50"),
        (
            put_model((0..30_001).map(|number| format!("definition t{number} {{}}\n")).collect()),
            422,
            "30000",
        ),
    ] {
        let detail = answer["detail"].as_str().unwrap().replace(',', "");
        assert!(
            status == expected && detail.contains(limit),
            "not {expected} for {limit}: {status} {detail:.300}"
        );
    }
    assert_eq!(views(&server, "user:bo"), Some(false));
}

#[test]
fn a_request_that_never_ends_is_stopped() {
    let folder = tempdir().unwrap();
    let server = Server::start(folder.path(), &["--request-timeout=1"]);
    let mut stream = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    write!(stream, "POST /v1/check HTTP/1.1\r\nhost: here\r\nauthorization: Bearer {KEY}\r\ncontent-length: 9\r\n\r\n{{").unwrap();
    assert_eq!(
        BufReader::new(stream).lines().next().unwrap().unwrap(),
        "HTTP/1.1 503 Service Unavailable"
    );
}

#[test]
#[ignore = "needs Schemathesis"]
fn schemathesis_finds_no_server_error_and_no_mismatch() {
    let folder = tempdir().unwrap();
    let server = Server::start(folder.path(), &["--dev"]);
    std::fs::write(folder.path().join("schemathesis.toml"), include_str!("schemathesis.toml"))
        .unwrap();
    let mut run = std::process::Command::new("schemathesis");
    run.current_dir(&folder).args(["run", &format!("{}/openapi.json", server.url)]);
    let report = success(run.args(["--header", &format!("Authorization: Bearer {KEY}")]));
    assert!(report.contains("Tested: "), "{report}");
}
