//! The processes that the faults strike.

use std::{fs::File, path::PathBuf};

use tempfile::{TempDir, tempdir};
use tokio::runtime::Runtime;
use whocan_remote::testing::TestServer;
use whocan_types::BackendKind;

use crate::{
    Client, KEY, Server,
    postgres::{Cluster, free_port, url_of},
    replicas::backend_flags,
    whocan,
};

/// SpiceDB or OpenFGA, on a PostgreSQL of its own.
pub struct Backend {
    pub server: TestServer,
    pub database: Cluster,
    runtime: Runtime,
}

impl Backend {
    fn start(kind: BackendKind) -> Self {
        let (runtime, database) = (Runtime::new().unwrap(), Cluster::start());
        let server = runtime.block_on(TestServer::new(kind).durable_on(&database.url()).started());
        Self { server, database, runtime }
    }

    pub fn restart(&mut self) {
        self.runtime.block_on(self.server.restart());
    }
}

pub struct Deployment {
    pub replicas: Vec<Server>,
    pub backend: Option<Backend>,
    /// The present primary, on one of the two ports that the replicas know.
    pub database: Cluster,
    ports: [u16; 2],
    folder: TempDir,
}

impl Deployment {
    pub fn start(kind: BackendKind) -> Self {
        let database = Cluster::start();
        let mut deployment = Self {
            replicas: Vec::new(),
            backend: (kind != BackendKind::Builtin).then(|| Backend::start(kind)),
            ports: [database.port, free_port()],
            database,
            folder: tempdir().unwrap(),
        };
        deployment.replicas = (0..2).map(|number| deployment.start_replica(number)).collect();
        deployment
    }

    pub fn start_replica(&self, number: usize) -> Server {
        let database = format!("--database={}?application_name={number}", url_of(&self.ports));
        let log = self.folder.path().join(format!("replica-{number}.log"));
        let mut command = whocan(self.folder.path(), &["serve", "--listen=127.0.0.1:0", &database]);
        command.args(self.backend.iter().flat_map(|backend| backend_flags(&backend.server)));
        command.env("WHOCAN_ADMIN_KEY", KEY).env("WHOCAN_LOG", "info");
        Server::run(command.stderr(File::options().create(true).append(true).open(log).unwrap()))
    }

    pub fn clients(&self) -> Vec<Client> {
        self.replicas.iter().map(|replica| replica.client.clone()).collect()
    }

    /// The replica that delivers to the backend, if one does.
    pub fn leader(&self) -> Option<usize> {
        let holder = "SELECT application_name FROM pg_locks JOIN pg_stat_activity USING (pid)
            WHERE locktype = 'advisory' AND mode = 'ExclusiveLock' AND granted";
        self.database.query(holder).parse().ok()
    }

    pub fn spare_port(&self) -> u16 {
        self.ports.into_iter().find(|port| *port != self.database.port).unwrap()
    }

    /// Returns their folder.
    pub fn keep_logs(self) -> PathBuf {
        self.folder.keep()
    }
}
