//! Backends on the databases that people really give them: one with default settings, one with a
//! lagging replica, and MariaDB.

use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};
use tokio::runtime::Runtime;
use whocan_remote::testing::TestServer;
use whocan_types::BackendKind;

use crate::{
    KEY, Process, Server, eventually,
    postgres::{Cluster, free_port, is_root},
    replicas::{backend_flags, views},
    success,
};

const ANA: &str = "document:a#viewer@user:ana";
const BO: &str = "document:a#viewer@user:bo";
const CY: &str = "document:a#viewer@user:cy";

fn serve(backend: &TestServer, more: &[&str]) -> (Server, TempDir) {
    let (flags, folder) = (backend_flags(backend), tempdir().unwrap());
    let flags: Vec<&str> = flags.iter().map(String::as_str).chain(more.iter().copied()).collect();
    (Server::start(folder.path(), &flags), folder)
}

fn status(server: &Server) -> Value {
    server.get("/v1/backends")["items"][0].clone()
}

fn assert_no_drift(server: &Server) {
    let drift =
        server.get(&format!("/v1/backends/{}/drift", status(server)["id"].as_str().unwrap()));
    assert_eq!((&drift["differences"], &drift["model_differs"]), (&json!([]), &json!(false)));
}

fn is_logged(server: &Server, text: &str) -> bool {
    server.get("/v1/audit-events").to_string().contains(text)
}

#[test]
#[ignore = "needs PostgreSQL and SpiceDB"]
fn spicedb_without_watch_answers_is_followed_and_is_corrected_after_a_restore() {
    let (runtime, cluster) = (Runtime::new().unwrap(), Cluster::without_commit_timestamps());
    let spicedb = TestServer::new(BackendKind::SpiceDb).durable_on(&cluster.url());
    let spicedb = runtime.block_on(spicedb.started());
    let (server, _folder) = serve(&spicedb, &[]);
    for _ in 0..20 {
        server.post("/v1/relationships", &json!({"write": [ANA]}));
        assert_eq!(views(&server, "user:ana"), Some(true));
        server.post("/v1/relationships", &json!({"delete": [ANA]}));
        assert_eq!(views(&server, "user:ana"), Some(false));
    }
    eventually("it said so", || status(&server)["following"]["state"] == "comparing");
    assert_eq!(status(&server)["health"], "healthy");

    // Another application undoes our latest grant, which a restore would do too.
    server.post("/v1/relationships", &json!({"write": [BO]}));
    runtime.block_on(spicedb.foreign_write(&[CY], &[BO]));
    eventually("it was followed", || is_logged(&server, "wrote 1 relationship and deleted 1"));
    assert_eq!(["user:bo", "user:cy"].map(|it| views(&server, it)), [Some(false), Some(true)]);
    assert_eq!(status(&server)["rollbacks"], 0);

    server.post("/v1/relationships", &json!({"write": [BO]}));
    let copy = cluster.copy();
    server.post("/v1/relationships", &json!({"write": [ANA], "delete": [BO, CY]}));
    cluster.go_back_to(copy);
    eventually("it was corrected", || {
        let revoked = ["user:bo", "user:cy"].map(|it| views(&server, it));
        assert!(!revoked.contains(&Some(true)), "{revoked:?}");
        revoked == [Some(false); 2] && views(&server, "user:ana") == Some(true)
    });
    assert_eq!(status(&server)["rollbacks"], 1);
    assert_no_drift(&server);
}

#[test]
#[ignore = "needs PostgreSQL and SpiceDB"]
fn what_another_application_revokes_after_a_restore_is_not_given_again() {
    let (runtime, cluster) = (Runtime::new().unwrap(), Cluster::start());
    let spicedb = TestServer::new(BackendKind::SpiceDb).durable_on(&cluster.url());
    let mut spicedb = runtime.block_on(spicedb.started());
    let model = "definition user {}\ndefinition document {\nrelation viewer: user\npermission view = viewer\n}";
    runtime.block_on(spicedb.foreign_model(model));
    runtime.block_on(spicedb.foreign_write(&[ANA, BO], &[]));
    let (server, folder) = serve(&spicedb, &[]);
    server.post("/v1/relationships", &json!({"write": [CY]}));
    let copy = cluster.copy();
    let dee = "document:a#viewer@user:dee";
    server.post("/v1/relationships", &json!({"write": [dee], "delete": [ANA]}));
    drop(server);
    cluster.go_back_to(copy);
    runtime.block_on(spicedb.restart());
    runtime.block_on(spicedb.foreign_write(&[], &[BO, CY]));

    let flags = backend_flags(&spicedb);
    let server = Server::start(folder.path(), &Vec::from_iter(flags.iter().map(String::as_str)));
    eventually("the lost grant was back", || views(&server, "user:dee") == Some(true));
    eventually("all else was denied", || {
        let revoked = ["user:ana", "user:bo", "user:cy"].map(|it| views(&server, it));
        assert!(!revoked.contains(&Some(true)), "{revoked:?}");
        revoked == [Some(false); 3]
    });
}

#[test]
#[ignore = "needs PostgreSQL and OpenFGA"]
fn openfga_with_a_lagging_replica_keeps_a_new_model_and_its_blocks() {
    let (runtime, primary) = (Runtime::new().unwrap(), Cluster::start());
    let openfga = TestServer::new(BackendKind::OpenFga).durable_on(&primary.url());
    let replica = primary.standby();
    let [from, to] = [&primary, &replica].map(|cluster| format!(":{}/", cluster.port));
    let secondary = openfga.database_url().unwrap().replace(&from, &to);
    let openfga = openfga.with_flag(&format!("--datastore-secondary-uri={secondary}"));
    let openfga = runtime.block_on(openfga.started());
    let lag_by = |delay: &str| {
        replica.query(&format!("ALTER SYSTEM SET recovery_min_apply_delay = '{delay}'"));
        replica.query("SELECT pg_reload_conf()");
    };
    lag_by("500ms");
    let plain = "model\n  schema 1.1\ntype user\ntype document\n  relations
    define viewer: [user]\n    define view: viewer";
    let folder = tempdir().unwrap();
    let file = folder.path().join("model.fga");
    std::fs::write(&file, plain).unwrap();
    let (server, _folder) = serve(&openfga, &["--model", file.to_str().unwrap()]);
    server.post("/v1/relationships", &json!({"write": [ANA, BO]}));
    eventually("it answered", || views(&server, "user:ana") == Some(true));

    lag_by("3s");
    let blocking = format!("{plain} but not blocked\n    define blocked: [user]\n");
    let request = server.agent.put(format!("{}/v1/model", server.url));
    let request = request.header("authorization", format!("Bearer {KEY}"));
    assert_eq!(request.send_json(json!({"source": blocking})).unwrap().status(), 200);
    server.post("/v1/relationships", &json!({"write": ["document:a#blocked@user:ana"]}));
    eventually("the block held", || {
        let ana = views(&server, "user:ana");
        assert_ne!(ana, Some(true));
        ana == Some(false)
    });

    // Until the replica has this, only a restore seems to explain it.
    let (write, delete) = (["document:a#viewer@user:dee"], [CY]);
    server.post("/v1/relationships", &json!({"write": delete, "delete": [BO]}));
    runtime.block_on(openfga.foreign_write(&[BO, write[0]], &delete));
    eventually("it was followed", || views(&server, "user:bo") == Some(true));
    let answers = ["user:ana", "user:cy", "user:dee"].map(|it| views(&server, it));
    assert_eq!(answers, [Some(false), Some(false), Some(true)]);
    let (status, model) = (status(&server), server.get("/v1/model"));
    assert_eq!([&status["rollbacks"], &status["refusal_count"], &model["version"]], [0, 0, 2]);
    assert_no_drift(&server);
}

/// A MariaDB with an empty database `test`, and the URI by which OpenFGA reaches it.
fn mariadb() -> (Process, TempDir, String) {
    let (folder, port) = (tempdir().unwrap(), free_port());
    let program = |name: &str| {
        let mut command = Command::new(name);
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        command.arg("--no-defaults").arg(format!("--datadir={}/data", folder.path().display()));
        command.args(is_root(folder.path()).then_some("--user=root"));
        command.args(["--innodb-log-file-size=4M", "--innodb-flush-log-at-trx-commit=0"]);
        command
    };
    success(&mut program("mariadb-install-db"));
    let mut server = program("mariadbd");
    server.args(["--bind-address=127.0.0.1", "--skip-grant-tables", &format!("--port={port}")]);
    server.arg(format!("--socket={}/socket", folder.path().display())).stderr(Stdio::null());
    let process = Process(server.spawn().unwrap());
    eventually("MariaDB listened", || std::net::TcpStream::connect(("127.0.0.1", port)).is_ok());
    (process, folder, format!("root@tcp(127.0.0.1:{port})/test?parseTime=true"))
}

#[test]
#[ignore = "needs MariaDB and OpenFGA"]
fn a_change_that_makes_openfga_fail_is_set_aside_by_name() {
    let (runtime, (_mariadb, _data, uri)) = (Runtime::new().unwrap(), mariadb());
    let openfga = runtime.block_on(TestServer::new(BackendKind::OpenFga).on_mysql(&uri).started());
    let (server, _folder) = serve(&openfga, &[]);
    server.post("/v1/relationships", &json!({"write": [ANA]}));
    // OpenFGA takes a subject of 512 bytes, and its table has room for 256.
    let too_long = format!("document:a#viewer@user:{}", "x".repeat(300));
    server.post("/v1/relationships", &json!({"write": [BO, too_long, CY], "delete": [ANA]}));

    eventually("the rest arrived", || views(&server, "user:bo") == Some(true));
    assert_eq!(["user:ana", "user:cy"].map(|it| views(&server, it)), [Some(false), Some(true)]);
    eventually("it was healthy", || status(&server)["health"] == "healthy");
    let refusals = status(&server)["refusals"].clone();
    assert_eq!((refusals.as_array().unwrap().len(), &refusals[0]["what"]), (1, &json!(too_long)));

    server.post("/v1/relationships", &json!({"delete": [too_long]}));
    assert_eq!(status(&server)["refusal_count"], 0);
    assert_no_drift(&server);
}
