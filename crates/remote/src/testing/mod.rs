//! Real servers for tests: `spicedb` and `openfga` from PATH, on loopback and with a token.
#![expect(clippy::expect_used, clippy::panic, reason = "a test cannot go on without its server")]

mod issuer;
mod programs;

use std::{
    fs::File,
    hash::{BuildHasher, RandomState},
    net::TcpListener,
    path::{Path, PathBuf},
    process::{Child, Command},
    sync::Arc,
    time::Duration,
};

pub use issuer::TestIssuer;
use programs::{Database, run};
use tempfile::TempDir;
use tokio::time::{Instant, sleep};
use whocan_model::Model;
use whocan_types::{BackendAddress, BackendKind, ClientCredentials, Relationship};

use crate::{Dialect, client::Client, connect, openfga::OpenFga, spicedb::SpiceDb};

const START_LIMIT: Duration = Duration::from_secs(120);

fn random() -> u64 {
    RandomState::new().hash_one(0)
}

fn http() -> reqwest::Client {
    let client = reqwest::Client::builder().no_proxy().tls_built_in_root_certs(false);
    client.timeout(START_LIMIT).build().expect("an HTTP client")
}

/// Below the range that the system hands out, so that it is still free for a restart.
fn free_port() -> u16 {
    let candidates = std::iter::repeat_with(|| 10_000 + (random() % 22_000) as u16);
    let is_free = |port: &u16| TcpListener::bind(("127.0.0.1", *port)).is_ok();
    candidates.take(1_000).find(is_free).expect("a free port")
}

/// A server of its own for one test. It is killed when dropped.
pub struct TestServer {
    kind: BackendKind,
    port: u16,
    token: String,
    /// The URL of an OIDC issuer and a client of it, in place of the token.
    oidc: Option<(String, ClientCredentials)>,
    database: Option<Database>,
    /// The URI of a MySQL or MariaDB database, in place of PostgreSQL.
    mysql: Option<String>,
    /// A certificate and its key.
    tls: Option<[PathBuf; 2]>,
    flags: Vec<String>,
    process: Option<Child>,
    folder: TempDir,
}

impl TestServer {
    /// It keeps its data in memory, and is empty again after a restart.
    pub async fn start(kind: BackendKind) -> Self {
        Self::new(kind).started().await
    }

    /// It keeps its data in a new database on the server that `WHOCAN_TEST_POSTGRES` names.
    pub async fn start_durable(kind: BackendKind) -> Self {
        Self::new(kind).durable().started().await
    }

    /// One that is not running yet.
    pub fn new(kind: BackendKind) -> Self {
        assert_ne!(kind, BackendKind::Builtin, "the built-in engine is not a server");
        let folder = TempDir::new().expect("a temporary folder");
        let (port, token) = (free_port(), format!("secret-{:016x}", random()));
        let (oidc, database, mysql, tls, flags, process) = Default::default();
        Self { kind, port, token, oidc, database, mysql, tls, flags, process, folder }
    }

    pub fn durable(mut self) -> Self {
        self.database = Some(Database::new());
        self
    }

    /// The same on another PostgreSQL, whose URL ends in a database.
    pub fn durable_on(mut self, server: &str) -> Self {
        self.database = Some(Database::on(server.into()));
        self
    }

    /// The files are PEM, and the certificate is for 127.0.0.1.
    pub fn with_tls(mut self, certificate: &Path, key: &Path) -> Self {
        self.tls = Some([certificate.into(), key.into()]);
        self
    }

    pub fn on_mysql(mut self, uri: &str) -> Self {
        self.mysql = Some(uri.into());
        self
    }

    /// Makes OpenFGA take this issuer's access tokens, and no preshared key.
    pub fn with_issuer(mut self, issuer: &TestIssuer) -> Self {
        self.oidc = Some((issuer.url.clone(), issuer.credentials("whocan")));
        self
    }

    pub fn with_flag(mut self, flag: &str) -> Self {
        self.flags.push(flag.into());
        self
    }

    pub async fn started(mut self) -> Self {
        if let Some(migration) = self.migration() {
            tokio::task::spawn_blocking(|| run(migration)).await.expect("the migration ran");
        }
        // Another test may take the port first.
        for _ in 0..3 {
            if self.launch().await {
                return self;
            }
            self.port = free_port();
        }
        panic!("{} did not start:\n{}", self.kind.label(), self.log());
    }

    /// It names no store, so OpenFGA's only one is used, or one is made.
    pub fn address(&self) -> BackendAddress {
        let scheme = if self.tls.is_some() { "https" } else { "http" };
        let url = Some(format!("{scheme}://127.0.0.1:{}", self.port));
        let client_credentials = self.oidc.clone().map(|(_, credentials)| credentials);
        let token = client_credentials.is_none().then(|| self.token.clone());
        BackendAddress { kind: self.kind, url, token, store: None, client_credentials }
    }

    /// The URL of a durable server's database.
    pub fn database_url(&self) -> Option<&str> {
        self.database.as_ref().map(|database| database.url.as_str())
    }

    /// What it has printed since it last started.
    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap_or_default()
    }

    async fn launch(&mut self) -> bool {
        let log = File::create(self.folder.path().join("log")).expect("a log file");
        let mut command = self.serving();
        command.stderr(log.try_clone().expect("a log file")).stdout(log);
        let spawned = command.spawn();
        let program = command.get_program().display();
        self.process = Some(spawned.unwrap_or_else(|e| panic!("`{program}` is not on PATH: {e}")));
        let deadline = Instant::now() + START_LIMIT;
        while self.process.as_mut().is_some_and(|it| matches!(it.try_wait(), Ok(None))) {
            if self.is_ready().await {
                return true;
            }
            assert!(Instant::now() < deadline, "it never became ready:\n{}", self.log());
            sleep(Duration::from_millis(25)).await;
        }
        false
    }

    /// Only this server takes this token, so another on the same port does not pass for it.
    async fn is_ready(&self) -> bool {
        if self.tls.is_some() {
            return std::net::TcpStream::connect(("127.0.0.1", self.port)).is_ok();
        }
        if self.oidc.is_some() {
            let health = http().get(format!("http://127.0.0.1:{}/healthz", self.port)).send();
            return health.await.is_ok_and(|answer| answer.status().is_success());
        }
        // Asking about a store that cannot be there makes none.
        let store = (self.kind == BackendKind::OpenFga).then(|| "0".repeat(26));
        let server = connect(&BackendAddress { store, ..self.address() }).expect("a good address");
        match self.kind {
            BackendKind::OpenFga => {
                matches!(server.store().await, Err(crate::RemoteError::Refused(_)))
            }
            _ => server.model().await.is_ok(),
        }
    }

    /// At once, as in a crash.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            drop(process.kill().and_then(|()| process.wait()));
        }
    }

    /// At the same address, after killing it if it is running.
    pub async fn restart(&mut self) {
        self.kill();
        assert!(self.launch().await, "it did not start again:\n{}", self.log());
    }

    /// Freezes it. Connections are still accepted, and nothing is answered.
    pub fn pause(&self) {
        // On a busy machine its threads go on for a moment after the signal.
        self.on_process(
            "kill -STOP $0 && until ps -o stat= -p $0 | grep -q T; do kill -0 $0 || exit; done",
        );
    }

    pub fn resume(&self) {
        self.on_process("kill -CONT $0");
    }

    fn on_process(&self, script: &str) {
        let id = self.process.as_ref().expect("the server is running").id();
        let mut command = Command::new("sh");
        command.args(["-c", script, &id.to_string()]);
        run(command);
    }

    /// Writes as another application would: in the server's own names and ids, and unsigned.
    /// A write is `doc:plan#viewer@user:ana`, or a relationship's JSON object.
    pub async fn foreign_write(&self, write: &[&str], delete: &[&str]) {
        let parse = |text: &&str| -> Relationship {
            let object = serde_json::from_str(text);
            object.unwrap_or_else(|_| text.parse().expect("a relationship"))
        };
        let writes = write.iter().map(parse).map(|each| (each.key.clone(), Some(each)));
        let changes = delete.iter().map(|key| (parse(key).key, None)).chain(writes).collect();
        let written = if self.kind == BackendKind::SpiceDb {
            let mut api = SpiceDb::new(&self.address()).expect("a good address");
            api.signature = None;
            Client(api).set("", changes).await
        } else {
            // No model id means the latest.
            Client(OpenFga::new(&self.address()).expect("a good address")).set("", changes).await
        };
        written.expect("the server takes the changes");
    }

    /// Replaces the model as another application would, and returns its id there. A model in the
    /// other language is translated.
    pub async fn foreign_model(&self, source: &str) -> String {
        let model = Arc::new(Model::parse(source).expect("a valid model"));
        let dialect = Dialect::new(model, self.kind).expect("a model that the server can express");
        let server = connect(&self.address()).expect("a good address");
        server.write_model(&dialect).await.expect("the server takes the model")
    }
}

impl Drop for TestServer {
    fn drop(&mut self) {
        self.kill();
    }
}
