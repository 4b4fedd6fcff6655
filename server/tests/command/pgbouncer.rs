//! PostgreSQL behind PgBouncer, with its default settings.

use std::{
    fs,
    net::TcpStream,
    process::{Command, Stdio},
};

use tempfile::{TempDir, tempdir};
use tokio::runtime::Runtime;
use whocan_remote::testing::TestServer;
use whocan_types::BackendKind;

use crate::{
    Process, Server, eventually, failure,
    postgres::{Cluster, free_port, is_root, open_folder, url_of},
    replicas::{backend_flags, views},
    rollbacks::{change, wait_until_ready},
    success, whocan,
};

struct PgBouncer {
    /// The `--database` flag that leads through it.
    flag: String,
    _process: Process,
    _folder: TempDir,
}

impl PgBouncer {
    fn start(postgres: &Cluster, mode: &str) -> Self {
        let (folder, port) = (open_folder(), free_port());
        let settings = format!(
            "[databases]\npostgres = host=127.0.0.1 port={} user=whocan\n[pgbouncer]\n\
             listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n\
             pool_mode = {mode}\n",
            postgres.port
        );
        fs::write(folder.path().join("pgbouncer.ini"), settings).unwrap();
        let mut command = Command::new("pgbouncer");
        // Debian installs it outside an ordinary user's PATH.
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        if is_root(folder.path()) {
            command.args(["--user", "postgres"]);
        }
        command.current_dir(&folder).arg("pgbouncer.ini").stderr(Stdio::null());
        let process = Process(command.spawn().unwrap());
        eventually("PgBouncer listened", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        Self { flag: format!("--database={}", url_of(&[port])), _process: process, _folder: folder }
    }
}

#[test]
#[ignore = "needs PostgreSQL, PgBouncer and SpiceDB"]
fn session_mode_works_and_transaction_mode_is_refused() {
    let (runtime, folder, postgres) =
        (Runtime::new().unwrap(), tempdir().unwrap(), Cluster::start());
    let sharing = PgBouncer::start(&postgres, "transaction");
    let serve = ["serve", "--listen=127.0.0.1:0", &sharing.flag];
    let refusal = failure(&mut whocan(folder.path(), &serve));
    assert!(refusal.contains("a pooler in transaction mode"), "{refusal}");
    let report = whocan(folder.path(), &["doctor", &sharing.flag]).output().unwrap();
    assert!(!report.status.success());
    assert!(String::from_utf8_lossy(&report.stdout).contains("pool_mode = session"), "{report:?}");

    let pooler = PgBouncer::start(&postgres, "session");
    success(&mut whocan(folder.path(), &["doctor", &pooler.flag]));
    let backend = runtime.block_on(TestServer::start(BackendKind::SpiceDb));
    let mut flags = backend_flags(&backend);
    flags.push(pooler.flag.clone());
    let flags: Vec<&str> = flags.iter().map(String::as_str).collect();
    let leader = Server::start(folder.path(), &flags);
    wait_until_ready(&leader);
    let follower = Server::start(folder.path(), &flags);
    change(&follower, "write", "ana");
    eventually("it was delivered", || views(&leader, "user:ana") == Some(true));
    success(&mut whocan(folder.path(), &["backup", "pooled.gz", &pooler.flag]));

    // PgBouncer keeps the dead leader's sessions, and must have let go of its lock.
    drop(leader);
    change(&follower, "delete", "ana");
    wait_until_ready(&follower);
    assert_eq!(views(&follower, "user:ana"), Some(false));
}
