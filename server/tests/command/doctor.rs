//! What the doctor finds out about backends, and the versions that start-up refuses.

use std::{
    fs::write,
    io::{BufRead, BufReader, Read, Write},
    net::TcpListener,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use serde_json::json;
use tempfile::tempdir;
use whocan_remote::{
    examine,
    testing::{TestIssuer, TestServer},
};
use whocan_types::BackendKind;

use crate::{KEY, Server, backups::unpacked, failure, replicas::backend_flags, whocan};

#[track_caller]
fn doctor(folder: &Path, flags: &[String], status: i32, expected: &[&str]) -> String {
    let output = whocan(folder, &["doctor"]).args(flags).output().unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{said}");
    assert!(expected.iter().all(|line| said.contains(line)), "{said}");
    said
}

#[tokio::test]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn it_tries_client_credentials_and_model_limits_and_makes_no_store() {
    let (folder, issuer) = (tempdir().unwrap(), TestIssuer::start());
    let openfga = TestServer::new(BackendKind::OpenFga).with_issuer(&issuer).started().await;
    let (folder, client) = (folder.path(), issuer.credentials("whocan"));
    let settings = format!(
        "backend = 'openfga'\nbackend_url = '{}'\nbackend_token_url = '{}'\nbackend_client_id = 'whocan'\n\
         backend_client_secret_file = 'secret'\nbackend_audience = '{}'\nbackend_scopes = ['a', 'b']",
        openfga.address().url.unwrap(),
        client.token_url,
        client.audience.unwrap()
    );
    write(folder.join("whocan.toml"), settings).unwrap();
    write(folder.join("secret"), "hunter2").unwrap();
    let said = doctor(folder, &[], 1, &["refused the client credentials", "`backend_client_id`"]);
    assert!(!said.contains("hunter2"), "{said}");

    write(folder.join("secret"), client.client_secret).unwrap();
    let well = ["has no store", "ok    backend version: 1.10.0 or later", "ok    backend model"];
    doctor(folder, &[], 0, &well);
    let types = String::from_iter((0..101).map(|it| format!("definition type{it} {{}}\n")));
    write(folder.join("large.zed"), types + "definition user {}").unwrap();
    doctor(folder, &["--model=large.zed".into()], 1, &["FAIL  backend model", "limit of 100"]);
    let costly = "definition user {}\ncaveat listed(ip string, ips list<string>) { ip in ips }";
    write(folder.join("costly.zed"), costly).unwrap();
    doctor(folder, &["--model=costly.zed".into()], 0, &["warn  backend model: The cost"]);
    assert_eq!(examine(&openfga.address()).unwrap().existing_address().await, Ok(None));

    let serve = ["serve", "--listen=127.0.0.1:0", "--model=large.zed", "--database=sqlite://l.db"];
    assert!(failure(&mut whocan(folder, &serve)).contains("limit of 100"));
    drop(Server::start(folder, &[]));
    doctor(folder, &[], 0, &["ok    backend change feed", "ok    backend model"]);
    let pinned =
        [format!("--backend-model-id={}", "1".repeat(26)), "--database=sqlite://p.db".into()];
    doctor(folder, &pinned, 1, &["has no model 1111"]);
}

#[tokio::test]
#[ignore = "needs PostgreSQL, SpiceDB and OpenFGA"]
async fn it_warns_of_a_missing_feed_and_looks_at_a_stored_shadow() {
    let spicedb = TestServer::new(BackendKind::SpiceDb)
        .durable()
        .with_flag("--datastore-disable-watch-support");
    let shadow = TestServer::new(BackendKind::SpiceDb).with_flag("--disable-version-response");
    let ((spicedb, mut shadow), folder) =
        (tokio::join!(spicedb.started(), shadow.started()), tempdir().unwrap());
    let (folder, flags) = (folder.path(), backend_flags(&spicedb));
    let no_feed =
        ["ok    backend version: v1.", "warn  backend change feed", "track_commit_timestamp"];
    doctor(folder, &flags, 0, &no_feed);

    let server = Server::start(folder, &[]);
    let (status, answer) = server.post_as(KEY, "/v1/backends", &json!(shadow.address()));
    assert!(status < 300, "{answer}");
    doctor(
        folder,
        &[],
        0,
        &["the built-in engine", "warn  shadow version", "ok    shadow change feed"],
    );
    shadow.kill();
    doctor(folder, &[], 1, &["FAIL  shadow: SpiceDB", "detach it"]);
}

#[tokio::test]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn it_reads_the_model_of_a_database_that_is_not_migrated_yet() {
    let (folder, spicedb) = (tempdir().unwrap(), TestServer::start(BackendKind::SpiceDb).await);
    spicedb.foreign_model("definition user {}").await;
    let (folder, flags) = (folder.path(), backend_flags(&spicedb));
    doctor(folder, &flags, 0, &["backend model: it will be adopted"]);
    let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/0.1.0/whocan.db.gz");
    write(folder.join("whocan.db"), unpacked(&released)).unwrap();
    doctor(folder, &flags, 1, &["FAIL  backend model: The server has another model"]);
}

/// Answers as an empty OpenFGA does: 1.9.5 while the flag is set, and otherwise 1.10.0.
fn openfga_stand_in(is_old: Arc<AtomicBool>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let answer = move |stream: std::net::TcpStream| {
        let mut reader = BufReader::new(&stream);
        let head: Vec<_> =
            reader.by_ref().lines().map_while(Result::ok).take_while(|it| !it.is_empty()).collect();
        let length = head.iter().find_map(|it| it.strip_prefix("content-length: ")?.parse().ok());
        reader.read_exact(&mut vec![0; length.unwrap_or(0)]).ok()?;
        let complaint = match is_old.load(Ordering::Relaxed) {
            true => "invalid WriteRequestDeletes.TupleKeys: value must contain at least 1 item(s)",
            false => "(line 1:26): invalid value for string field on_missing: 0",
        };
        let (status, body) = match head.first()? {
            line if line.contains("/write ") => {
                (400, json!({"code": "validation_error", "message": complaint}))
            }
            line if line.starts_with("GET") => {
                (200, json!({"id": "", "name": "", "authorization_models": [], "changes": []}))
            }
            _ => (503, json!({})),
        };
        write!(&stream, "HTTP/1.1 {status} -\r\nconnection: close\r\n\r\n{body}").ok()
    };
    std::thread::spawn(move || listener.incoming().flatten().for_each(|it| _ = answer(it)));
    url
}

#[test]
fn a_server_that_is_too_old_is_refused_everywhere() {
    const TOO_OLD: &str = "older than 1.10.0";
    let (folder, is_old) = (tempdir().unwrap(), Arc::new(AtomicBool::new(true)));
    let (folder, url, store) = (folder.path(), openfga_stand_in(is_old.clone()), "0".repeat(26));
    let flags = [
        "--backend=openfga".into(),
        format!("--backend-url={url}"),
        format!("--backend-store={store}"),
    ];
    let refusal = || failure(whocan(folder, &["serve", "--listen=127.0.0.1:0"]).args(&flags));
    doctor(folder, &flags, 1, &["FAIL  backend version", TOO_OLD]);
    assert!(refusal().contains(TOO_OLD), "it is not adopted");

    let server = Server::start(folder, &[]);
    let address = json!({"kind": "openfga", "url": url, "store": store});
    let (status, answer) = server.post_as(KEY, "/v1/backends", &address);
    assert!(status == 422 && answer.to_string().contains(TOO_OLD), "{answer}");
    drop(server);

    is_old.store(false, Ordering::Relaxed);
    drop(Server::start(folder, &flags.each_ref().map(String::as_str)));
    is_old.store(true, Ordering::Relaxed);
    assert!(refusal().contains(TOO_OLD), "nor is it used once it is the backend");
}

#[test]
fn backend_flags_that_do_not_go_together_are_named() {
    let (folder, at) = (tempdir().unwrap(), "--backend-url=http://127.0.0.1:1");
    for (flags, said) in [
        ("--backend=openfga --backend-model-id=latest", "expected a ULID"),
        (
            "--backend=spicedb --backend-model-id=01ARZ3NDEKTSV4RRFFQ69G5FAV",
            "needs --backend openfga",
        ),
        ("--backend=spicedb --backend-client-id=a", "need --backend openfga"),
        ("--backend=openfga --backend-client-id=a", "need all of"),
        ("--backend=openfga --backend-client-id=a --backend-token=b", "keep one"),
    ] {
        let refusal = failure(whocan(folder.path(), &["doctor", at]).args(flags.split(' ')));
        assert!(refusal.contains(said), "{refusal}");
    }
}
