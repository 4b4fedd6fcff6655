//! A PostgreSQL of a test's own, which it may crash, freeze, copy and replicate.

use std::{
    fs,
    hash::{BuildHasher, RandomState},
    net::TcpListener,
    os::unix::fs::{MetadataExt, PermissionsExt},
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempDir;

use crate::{
    eventually,
    signals::{Frozen, signal},
    success,
};

/// Below the range that the system hands out, so that it is still free for a restart.
pub fn free_port() -> u16 {
    let candidates = std::iter::repeat_with(|| RandomState::new().hash_one(0) % 22_000);
    let mut ports = candidates.map(|number| 10_000 + number as u16);
    ports.find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).unwrap()
}

/// A folder that the user `postgres` can write to.
pub fn open_folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::set_permissions(&folder, PermissionsExt::from_mode(0o777)).unwrap();
    folder
}

/// PostgreSQL and PgBouncer refuse to run as root.
pub fn is_root(own_folder: &Path) -> bool {
    own_folder.metadata().unwrap().uid() == 0
}

/// A URL that names a host for each port.
pub fn url_of(ports: &[u16]) -> String {
    let hosts: Vec<_> = ports.iter().map(|port| format!("127.0.0.1:{port}")).collect();
    format!("postgres://whocan@{}/postgres", hosts.join(","))
}

pub struct Cluster {
    folder: TempDir,
    pub port: u16,
}

impl Cluster {
    pub fn start() -> Self {
        Self::with_settings("track_commit_timestamp = on")
    }

    /// As PostgreSQL is by default, on which SpiceDB has no change feed.
    pub fn without_commit_timestamps() -> Self {
        Self::with_settings("")
    }

    fn with_settings(settings: &str) -> Self {
        let cluster = Self { folder: open_folder(), port: free_port() };
        success(cluster.program("initdb").args([
            "--username=whocan",
            "--auth=trust",
            "--no-sync",
            "--no-locale",
            "--encoding=UTF8",
            "--wal-segsize=1",
        ]));
        fs::write(cluster.folder.path().join("data/postgresql.auto.conf"), format!("{settings}\n"))
            .unwrap();
        cluster.restart();
        cluster
    }

    pub fn url(&self) -> String {
        url_of(&[self.port])
    }

    pub fn restart(&self) {
        let settings = "-c fsync=off -c wal_keep_size=64MB";
        let options = format!("-h 127.0.0.1 -p {} -k '' {settings}", self.port);
        success(self.program("pg_ctl").args(["start", "--log", "log", "-o", &options]));
    }

    /// Ends every process at once, so that the next start must recover from the log.
    pub fn crash(&self) {
        self.program("pg_ctl").args(["stop", "--mode", "immediate"]).output().unwrap();
    }

    /// A copy of this moment, which is not running.
    pub fn copy(&self) -> Self {
        self.base_backup(&[])
    }

    /// Puts a copy in place of this server, at the same address.
    pub fn go_back_to(&self, copy: Self) {
        self.crash();
        let data = self.folder.path().join("data");
        fs::remove_dir_all(&data).unwrap();
        fs::rename(copy.folder.path().join("data"), data).unwrap();
        self.restart();
    }

    /// A running standby that streams from this server, asynchronously.
    pub fn standby(&self) -> Self {
        self.standby_on(free_port())
    }

    pub fn standby_on(&self, port: u16) -> Self {
        let mut standby = self.base_backup(&["--write-recovery-conf"]);
        standby.port = port;
        standby.restart();
        eventually("the standby streamed", || {
            self.query("SELECT state FROM pg_stat_replication") == "streaming"
        });
        standby
    }

    pub fn promote(&self) {
        success(self.program("pg_ctl").arg("promote"));
    }

    /// Stops every process of the server until the result is dropped. Connections stay open.
    pub fn freeze(&self) -> Frozen {
        let pid_file = fs::read_to_string(self.folder.path().join("data/postmaster.pid")).unwrap();
        let postmaster = pid_file.lines().next().unwrap().to_owned();
        // First, so that it starts no further child.
        signal("STOP", std::slice::from_ref(&postmaster));
        let children = success(Command::new("ps").args(["-o", "pid=", "--ppid", &postmaster]));
        Frozen::new(children.split_whitespace().map(Into::into).chain([postmaster]))
    }

    /// The rows of a statement, as lines.
    pub fn query(&self, statement: &str) -> String {
        success(self.psql().args(["--command", statement])).trim().to_owned()
    }

    pub fn psql(&self) -> Command {
        let mut command = Command::new(program_path("psql"));
        command.args(["--no-psqlrc", "--no-align", "--tuples-only", "--quiet", &self.url()]);
        command
    }

    fn base_backup(&self, flags: &[&str]) -> Self {
        let copy = Self { folder: open_folder(), port: free_port() };
        let mut command = copy.program("pg_basebackup");
        command.args(["--checkpoint=fast", "--no-sync", "--no-manifest", "--dbname", &self.url()]);
        success(command.args(flags));
        copy
    }

    fn program(&self, name: &str) -> Command {
        let mut command = Command::new(program_path(name));
        if is_root(self.folder.path()) {
            command = Command::new("runuser");
            command.args(["-u", "postgres", "--"]).arg(program_path(name));
        }
        command.current_dir(&self.folder).args(["-D", "data"]);
        command
    }
}

fn program_path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var("WHOCAN_TEST_POSTGRES_BIN").unwrap()).join(name)
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.crash();
    }
}
