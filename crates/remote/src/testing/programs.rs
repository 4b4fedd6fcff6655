//! The command lines of the servers, and the database of a durable one.

use std::process::{Command, Stdio};

use whocan_types::BackendKind;

use super::{TestServer, free_port, issuer::AUDIENCE, random};

pub(super) fn run(mut command: Command) {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
}

pub(super) struct Database {
    server: String,
    name: String,
    pub url: String,
}

impl Database {
    pub fn new() -> Self {
        let server = std::env::var("WHOCAN_TEST_POSTGRES").expect("WHOCAN_TEST_POSTGRES is set");
        Self::on(server)
    }

    pub fn on(server: String) -> Self {
        let name = format!("whocan_test_{:016x}", random());
        let (address, _) = server.rsplit_once('/').expect("the URL ends in a database");
        let database = Self { url: format!("{address}/{name}?sslmode=disable"), server, name };
        run(database.psql(&format!("CREATE DATABASE {}", database.name)));
        database
    }

    fn psql(&self, statement: &str) -> Command {
        let mut command = Command::new("psql");
        command.args(["--no-psqlrc", "--command", statement, &self.server]);
        command
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        drop(self.psql(&format!("DROP DATABASE {} WITH (FORCE)", self.name)).output());
    }
}

impl TestServer {
    /// With none of the user's settings, which both programs would take from the environment.
    fn program(&self, words: &str) -> Command {
        let is_spicedb = self.kind == BackendKind::SpiceDb;
        let mut command = Command::new(if is_spicedb { "spicedb" } else { "openfga" });
        command.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        command.env("TMPDIR", self.folder.path()).current_dir(self.folder.path());
        command.stdin(Stdio::null()).args(words.split_whitespace());
        let flag = if is_spicedb { "--datastore-conn-uri" } else { "--datastore-uri" };
        match (self.database_url(), &self.mysql) {
            (Some(url), _) => command.args(["--datastore-engine=postgres", flag, url]),
            (None, Some(uri)) => command.args(["--datastore-engine=mysql", flag, uri]),
            (None, None) => command.arg("--datastore-engine=memory"),
        };
        command
    }

    pub(super) fn migration(&self) -> Option<Command> {
        (self.database.is_some() || self.mysql.is_some()).then(|| match self.kind {
            BackendKind::SpiceDb => self.program("datastore migrate head --skip-release-check"),
            // Later migrations only change collations, in a way that MariaDB does not take.
            _ if self.mysql.is_some() => self.program("migrate --version 6"),
            _ => self.program("migrate"),
        })
    }

    pub(super) fn serving(&self) -> Command {
        let Self { port, token, .. } = self;
        let (mut command, tls_flags) = if self.kind == BackendKind::SpiceDb {
            let words = format!(
                "serve --grpc-addr=127.0.0.1:{port} --grpc-preshared-key={token} --log-level=warn
                 --http-enabled=false --metrics-enabled=false --dispatch-cluster-enabled=false
                 --telemetry-endpoint= --skip-release-check --dispatch-cache-max-cost=32MiB
                 --datastore-conn-pool-read-min-open=1 --datastore-conn-pool-read-max-open=8
                 --datastore-conn-pool-write-min-open=1 --datastore-conn-pool-write-max-open=4"
            );
            (self.program(&words), ["--grpc-tls-cert-path", "--grpc-tls-key-path"])
        } else {
            let authentication = match &self.oidc {
                Some((issuer, _)) => {
                    format!("oidc --authn-oidc-issuer={issuer} --authn-oidc-audience={AUDIENCE}")
                }
                None => format!("preshared --authn-preshared-keys={token}"),
            };
            // Its HTTP port needs the gRPC one. The usual 3 s for a request is short on a busy machine.
            let words = format!(
                "run --http-addr=127.0.0.1:{port} --grpc-addr=127.0.0.1:{} --log-level=warn
                 --authn-method={authentication} --playground-enabled=false
                 --metrics-enabled=false --profiler-enabled=false --trace-enabled=false
                 --datastore-max-open-conns=12 --request-timeout=30s {}",
                free_port(),
                if self.tls.is_some() { "--http-tls-enabled" } else { "" }
            );
            (self.program(&words), ["--http-tls-cert", "--http-tls-key"])
        };
        for (flag, file) in tls_flags.into_iter().zip(self.tls.iter().flatten()) {
            command.arg(flag).arg(file);
        }
        command.args(&self.flags);
        command
    }
}
