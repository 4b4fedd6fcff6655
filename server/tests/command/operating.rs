//! Settings, the doctor, the log and stopping.

use std::{
    fs::{File, read_to_string, write},
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    process::Command,
};

use serde_json::{Value, json};
use tempfile::tempdir;
use whocan_remote::testing::TestServer;
use whocan_service::testing::TestDatabase;
use whocan_types::BackendKind;

use crate::{KEY, Server, eventually, failure, replicas::backend_flags, success, whocan};

fn check() -> Value {
    json!({"subject": "user:ana", "permission": "view", "resource": "document:a"})
}

#[test]
fn a_bad_setting_is_named_with_its_source_and_the_nearest() {
    let folder = tempdir().unwrap();
    write(folder.path().join("empty"), "\n").unwrap();
    for (file, variable, message) in [
        (
            "",
            ("WHOCAN_DATABSE", "x"),
            "the variable WHOCAN_DATABSE is no setting; the nearest is WHOCAN_DATABASE",
        ),
        ("", ("WHOCAN_SMTP_PORT", "25"), "the variable WHOCAN_SMTP_PORT is no setting"),
        (
            "",
            ("WHOCAN_BACKEND", "ory"),
            "WHOCAN_BACKEND: cannot be `ory`: expected one of builtin, spicedb, openfga",
        ),
        ("", ("WHOCAN_LOG", "sqlx=loud"), "WHOCAN_LOG takes a level"),
        ("", ("WHOCAN_ADMIN_KEY_FILE", "empty"), "`admin_key_file`: empty is empty"),
        (
            "admin_key = 'a'\nadmin_key_file = 'empty'",
            ("A", ""),
            "both `admin_key` and `admin_key_file`",
        ),
        (
            "[links]\nmood = 'identity'",
            ("A", ""),
            "whocan.toml: there is no setting `links_mood`; the nearest is `links_mode`",
        ),
        (
            "links.mode = 'open'",
            ("A", ""),
            "expected one of `capability-only`, `identity`, `fine-grained`",
        ),
        ("entitlements.model = 'labels'", ("A", ""), "needs `entitlements.labels`"),
    ] {
        write(folder.path().join("whocan.toml"), file).unwrap();
        let said =
            failure(whocan(folder.path(), &["serve", "--listen", "127.0.0.1:0"]).envs([variable]));
        assert!(said.contains(message), "{said}");
    }
}

#[test]
fn a_secret_comes_from_a_file_and_the_log_is_json_with_request_ids() {
    let folder = tempdir().unwrap();
    let log = folder.path().join("log");
    write(folder.path().join("key"), format!("{KEY}\r\n")).unwrap();
    write(
        folder.path().join("whocan.toml"),
        "admin_key_file = 'key'\nlog_format = 'json'\ndecision_log = true",
    )
    .unwrap();
    let mut command = whocan(folder.path(), &["serve", "--listen", "127.0.0.1:0"]);
    command.envs([
        ("WHOCAN_LOG", "info"),
        ("WHOCAN_PORT", "tcp://10.0.0.1:80"),
        ("WHOCAN_SERVICE_HOST", "10.0.0.1"),
    ]);
    let server = Server::run(command.stderr(File::create(&log).unwrap()));
    let request = server
        .agent
        .post(format!("{}/v1/check", server.url))
        .header("authorization", format!("Bearer {KEY}"));
    let answer = request.send_json(check()).unwrap();
    assert_eq!(answer.status(), 200);

    let text = read_to_string(log).unwrap();
    let lines: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let decision = lines.iter().find(|line| line["event"] == "decision").unwrap();
    assert_eq!(
        (&decision["subject"], &decision["decision"]),
        (&json!("user:ana"), &json!("denied"))
    );
    assert_eq!(decision["span"]["request_id"], answer.headers()["x-request-id"].to_str().unwrap());
    assert!(text.contains("`entitlements.model` is none") && !text.contains(KEY));
}

#[test]
fn a_request_under_way_is_answered_before_it_stops() {
    let folder = tempdir().unwrap();
    let mut server = Server::start(folder.path(), &[]);
    let (address, body) =
        (server.url.trim_start_matches("http://").to_owned(), check().to_string());
    let (mut stream, mut go_on) = (TcpStream::connect(&address).unwrap(), [0; 25]);
    let head = format!(
        "authorization: Bearer {KEY}\r\ncontent-length: {}\r\nexpect: 100-continue",
        body.len()
    );
    write!(stream, "POST /v1/check HTTP/1.1\r\nhost: here\r\n{head}\r\n\r\n").unwrap();
    stream.read_exact(&mut go_on).unwrap();
    success(Command::new("kill").arg(server.process.0.id().to_string()));
    eventually("it stopped listening", || TcpStream::connect(&address).is_err());
    stream.write_all(body.as_bytes()).unwrap();
    assert!(std::io::read_to_string(stream).unwrap().contains(r#""decision":"denied""#));
    assert!(server.process.0.wait().unwrap().success());
}

#[test]
fn the_doctor_says_what_to_fix() {
    let folder = tempdir().unwrap();
    assert!(success(&mut whocan(folder.path(), &["doctor"])).contains("ok    database: it is new"));
    assert!(!folder.path().join("whocan.db").exists());
    let _server = Server::start(folder.path(), &[]);
    assert!(success(&mut whocan(folder.path(), &["doctor"])).contains("at revision 1"));

    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let settings = format!(
        "database = 'postgres://me:hunter2@{closed}/db'\nbackend = 'openfga'\nbackend_url = 'http://{closed}'\nmodel = 'absent.zed'\n\
         oidc_issuer = 'http://{closed}'\nsmtp_url = 'smtp://me:hunter2@{closed}'\nmail_from = 'a@example.com'"
    );
    write(folder.path().join("whocan.toml"), settings).unwrap();
    let output = whocan(folder.path(), &["doctor"]).output().unwrap();
    let said = String::from_utf8(output.stdout).unwrap();
    assert_eq!(
        (output.status.code(), said.matches("FAIL").count(), said.matches("refused").count()),
        (Some(1), 5, 4),
        "{said}"
    );
    assert!(said.contains("Check `backend_url`") && !said.contains("hunter2"), "{said}");
}

#[tokio::test]
#[ignore = "needs PostgreSQL, SpiceDB and OpenFGA"]
async fn the_doctor_tells_a_wrong_token_from_a_right_one() {
    let (folder, spicedb) = (tempdir().unwrap(), TestServer::start(BackendKind::SpiceDb).await);
    let (flags, database) = (backend_flags(&spicedb), TestDatabase::postgres().await);
    let doctor = || whocan(folder.path(), &["doctor", "--database", &database.url]);
    assert!(success(doctor().args(&flags)).contains("SpiceDB answers, and has no model"));
    let said = doctor().args(&flags[..2]).arg("--backend-token=wrong").output().unwrap().stdout;
    assert!(String::from_utf8(said).unwrap().contains("FAIL  backend"));
}

#[test]
fn completions_know_the_flags() {
    let folder = tempdir().unwrap();
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            success(&mut whocan(folder.path(), &["completions", shell])).contains("admin-key-file")
        );
    }
}

#[test]
fn a_secrets_file_is_outranked_like_any_setting() {
    let folder = tempdir().unwrap();
    for (name, text) in [
        ("url", "sqlite://filed.db"),
        ("facts", "document:a#viewer@user:ana"),
        ("whocan.toml", "database_file = 'url'"),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    success(&mut whocan(folder.path(), &["import", "facts", "--database", "sqlite://flag.db"]));
    success(
        whocan(folder.path(), &["import", "facts", "--database-file", "url"])
            .env("WHOCAN_DATABASE", "sqlite://variable.db"),
    );
    assert_eq!(
        ["flag.db", "filed.db", "variable.db"].map(|it| folder.path().join(it).exists()),
        [true, true, false]
    );
}
