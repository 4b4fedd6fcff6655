//! The processes that are measured. Each listens on loopback, and ends when it is dropped.

use std::{
    fs::{self, File},
    net::TcpListener,
    path::{Path, PathBuf},
    process::{Child, Command},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use serde_json::json;
use tempfile::TempDir;
use whocan_bench::MODEL;
use whocan_types::ApiKey;

use crate::clients::{PEER_KEY, Target, WhocanClient};

const ADMIN_KEY: &str = "the-admin-key-of-the-benchmark";

/// The folder that has the model, the relationships, SQLite's files and the logs.
pub struct Site(TempDir);

pub struct Server {
    process: Child,
    /// Its HTTP port.
    pub address: String,
    /// From its start until it was ready.
    pub start_up: f64,
}

pub struct Whocan {
    pub server: Server,
    key: String,
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

pub fn resident_bytes(process: u32) -> Result<f64> {
    let output = Command::new("ps").args(["-o", "rss=", "-p", &process.to_string()]).output()?;
    Ok(String::from_utf8(output.stdout)?.trim().parse::<f64>()? * 1024.0)
}

pub fn free_address() -> Result<String> {
    Ok(TcpListener::bind("127.0.0.1:0")?.local_addr()?.to_string())
}

fn run(command: &mut Command) -> Result<()> {
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    Ok(())
}

fn variable(name: &str) -> Result<String> {
    std::env::var(name).with_context(|| format!("{name} is not set; run scripts/bench"))
}

pub fn psql(url: &str, statement: &str) -> Result<()> {
    let program = Path::new(&variable("WHOCAN_TEST_POSTGRES_BIN")?).join("psql");
    run(Command::new(program).args([url, "-c", statement]))
}

/// The URL of a new database on the throwaway PostgreSQL.
pub fn new_database(name: &str) -> Result<String> {
    let server = variable("WHOCAN_TEST_POSTGRES")?;
    psql(&server, &format!("CREATE DATABASE {name}"))?;
    let (host, _) = server.rsplit_once('/').context("the URL names no database")?;
    Ok(format!("{host}/{name}?sslmode=disable"))
}

impl Site {
    pub fn new() -> Result<Self> {
        let folder = TempDir::new()?;
        fs::write(folder.path().join("drive.zed"), MODEL)?;
        Ok(Self(folder))
    }

    pub fn relationships(&self) -> PathBuf {
        self.0.path().join("relationships.txt")
    }

    fn whocan(&self, subcommand: &str, database: &str) -> Result<Command> {
        let mut command = Command::new(std::env::current_exe()?.with_file_name("whocan"));
        command.current_dir(&self.0).args([subcommand, "--database", database]);
        Ok(command)
    }

    /// Returns the seconds that `whocan import` took.
    pub fn import(&self, database: &str) -> Result<f64> {
        let began = Instant::now();
        run(self
            .whocan("import", database)?
            .args(["--model", "drive.zed"])
            .arg(self.relationships()))?;
        Ok(began.elapsed().as_secs_f64())
    }

    /// Waits until `path` answers.
    async fn start(&self, command: &mut Command, address: String, path: &str) -> Result<Server> {
        let log = self.0.path().join(format!("{}.log", address.replace(':', "-")));
        let (file, began) = (File::create(&log)?, Instant::now());
        let process = command.stdout(file.try_clone()?).stderr(file).spawn()?;
        let (client, url) = (reqwest::Client::new(), format!("http://{address}{path}"));
        let mut server = Server { process, address, start_up: 0.0 };
        while !client.get(&url).send().await.is_ok_and(|it| !it.status().is_server_error()) {
            if server.process.try_wait()?.is_some() {
                bail!("{command:?} ended: {}", fs::read_to_string(log)?);
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        server.start_up = began.elapsed().as_secs_f64();
        Ok(server)
    }

    /// It is asked with an ordinary deployment-wide key, as an application would.
    pub async fn serve(&self, database: &str, flags: &[&str]) -> Result<Whocan> {
        let (mut command, address) = (self.whocan("serve", database)?, free_address()?);
        command.args(["--listen", &address]).args(flags).env("WHOCAN_ADMIN_KEY", ADMIN_KEY);
        let server = self.start(&mut command, address, "/readyz").await?;
        let mut admin = WhocanClient::connect(&server.address, ADMIN_KEY).await?;
        let new = json!({ "name": "Benchmark", "scopes": ["check", "read", "write"] });
        let key: ApiKey = serde_json::from_slice(admin.send("/v1/keys", &new).await?)?;
        Ok(Whocan { server, key: key.secret.context("the key has no secret")? })
    }

    pub async fn empty(&self) -> Result<Server> {
        let (mut command, address) = (Command::new(std::env::current_exe()?), free_address()?);
        self.start(command.args(["empty", &address]), address, "/").await
    }

    pub async fn spicedb(&self, database: &str, grpc: &str) -> Result<Server> {
        let store = ["--datastore-engine=postgres", "--datastore-conn-uri", database];
        let quiet = ["--skip-release-check", "--log-level=error"];
        run(Command::new("spicedb")
            .args(["datastore", "migrate", "head"])
            .args(store)
            .args(quiet))?;
        let (mut command, http) = (Command::new("spicedb"), free_address()?);
        command.arg("serve").args(store).args(quiet);
        command.args(["--grpc-addr", grpc, "--grpc-preshared-key", PEER_KEY]);
        command.args(["--http-enabled", "--http-addr", &http]);
        command.args(["--metrics-enabled=false", "--telemetry-endpoint="]);
        self.start(&mut command, http, "/healthz").await
    }

    pub async fn openfga(&self, database: &str, grpc: &str) -> Result<Server> {
        let store = ["--datastore-engine=postgres", "--datastore-uri", database];
        run(Command::new("openfga").arg("migrate").args(store))?;
        let (mut command, http) = (Command::new("openfga"), free_address()?);
        command.arg("run").args(store).args(["--grpc-addr", grpc, "--http-addr", &http]);
        command.args(["--authn-method=preshared", "--authn-preshared-keys", PEER_KEY]);
        command.args([
            "--playground-enabled=false",
            "--metrics-enabled=false",
            "--log-level=error",
        ]);
        command.args(["--check-query-cache-enabled", "--check-iterator-cache-enabled"]);
        command.args(["--cache-controller-enabled", "--request-timeout=35s"]);
        command.args(["--listObjects-max-results=0", "--listObjects-deadline=30s"]);
        command.args(["--listUsers-max-results=0", "--listUsers-deadline=30s"]);
        self.start(&mut command, http, "/healthz").await
    }
}

impl Server {
    pub fn resident_bytes(&self) -> Result<f64> {
        resident_bytes(self.process.id())
    }
}

impl Whocan {
    pub fn target(&self) -> Target {
        Target::Whocan { address: self.server.address.clone(), key: self.key.clone() }
    }

    pub async fn client(&self) -> Result<WhocanClient> {
        WhocanClient::connect(&self.server.address, &self.key).await
    }
}
