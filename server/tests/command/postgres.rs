//! A PostgreSQL of a test's own, which it may crash.

use std::{
    net::TcpListener,
    os::unix::fs::{MetadataExt, PermissionsExt},
    path::PathBuf,
    process::Command,
};

use tempfile::TempDir;

use crate::success;

pub struct Cluster {
    folder: TempDir,
    port: u16,
}

impl Cluster {
    pub fn start() -> Self {
        let folder = TempDir::new().unwrap();
        std::fs::set_permissions(&folder, PermissionsExt::from_mode(0o777)).unwrap();
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let cluster = Self { folder, port };
        success(cluster.program("initdb").args([
            "--username=whocan",
            "--auth=trust",
            "--no-sync",
            "--no-locale",
            "--encoding=UTF8",
        ]));
        cluster.restart();
        cluster
    }

    pub fn url(&self) -> String {
        format!("postgres://whocan@127.0.0.1:{}/postgres", self.port)
    }

    pub fn restart(&self) {
        let options = format!("-h 127.0.0.1 -p {} -k '' -c fsync=off", self.port);
        success(self.program("pg_ctl").args(["start", "--log", "log", "-o", &options]));
    }

    /// Ends every process at once, so that the next start must recover from the log.
    pub fn crash(&self) {
        self.program("pg_ctl").args(["stop", "--mode", "immediate"]).output().unwrap();
    }

    fn program(&self, name: &str) -> Command {
        let program = PathBuf::from(std::env::var("WHOCAN_TEST_POSTGRES_BIN").unwrap()).join(name);
        let mut command = Command::new(&program);
        // PostgreSQL refuses to run as root.
        if self.folder.path().metadata().unwrap().uid() == 0 {
            command = Command::new("runuser");
            command.args(["-u", "postgres", "--"]).arg(program);
        }
        command.current_dir(&self.folder).args(["-D", "data"]);
        command
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.crash();
    }
}
