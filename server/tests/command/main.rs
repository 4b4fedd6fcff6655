//! The `whocan` binary, run as an operator would.
#![expect(clippy::unwrap_used, clippy::indexing_slicing, reason = "these are tests")]

mod access;
mod backend_databases;
mod backups;
mod connections;
mod crashes;
mod doctor;
mod faults;
mod imports;
mod limits;
mod manual;
mod models;
mod opa;
mod operating;
mod pgbouncer;
mod postgres;
mod proxy;
mod random_faults;
mod released;
mod replicas;
mod rollbacks;
mod serve;
mod signals;
mod stalls;
mod workload;

use std::{
    io::{BufRead, BufReader},
    path::Path,
    process::{Child, Command, Stdio},
};

use serde_json::Value;

const KEY: &str = "an-admin-key-for-the-tests";

fn whocan(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_whocan"));
    command.current_dir(folder).args(arguments).env_clear().env("WHOCAN_LOG", "warn");
    command
}

/// `whocan serve` under one of `prlimit`'s limits. A file that may not grow is an error, not a signal.
fn under_limit(folder: &Path, limit: &str) -> Command {
    let mut command = Command::new("sh");
    command.current_dir(folder).env_clear().env("WHOCAN_ADMIN_KEY", KEY).env("WHOCAN_LOG", "error");
    command.args(["-c", r#"trap "" XFSZ; exec prlimit "$0" "$1" serve --listen 127.0.0.1:0"#]);
    command.args([limit, env!("CARGO_BIN_EXE_whocan")]);
    command
}

/// What a command that must fail prints.
fn failure(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(!output.status.success(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

/// What a command that must succeed prints.
fn success(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let [printed, said] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(output.status.success(), "{printed}{said}");
    printed
}

fn eventually(what: &str, holds: impl Fn() -> bool) {
    let happens = (0..3000).any(|_| {
        holds() || {
            std::thread::sleep(std::time::Duration::from_millis(20));
            false
        }
    });
    assert!(happens, "it never happened that {what}");
}

/// Killed when dropped.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

/// A running `whocan serve`.
struct Server {
    process: Process,
    client: Client,
}

#[derive(Clone)]
struct Client {
    url: String,
    agent: ureq::Agent,
}

impl std::ops::Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Server {
    fn start(folder: &Path, arguments: &[&str]) -> Self {
        let mut command = whocan(folder, &["serve", "--listen", "127.0.0.1:0"]);
        Self::run(command.args(arguments).env("WHOCAN_ADMIN_KEY", KEY).env("WHOCAN_LOG", "error"))
    }

    fn run(command: &mut Command) -> Self {
        let mut process = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let url = line.trim().strip_prefix("Whocan is ready at ").unwrap().to_owned();
        let agent =
            ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
        Self { process: Process(process), client: Client { url, agent } }
    }
}

impl Client {
    /// Fails when the server is gone.
    fn try_post(&self, key: &str, path: &str, body: &Value) -> Result<(u16, Value), ureq::Error> {
        let request = self
            .agent
            .post(format!("{}{path}", self.url))
            .header("authorization", format!("Bearer {key}"));
        let mut response = request.send_json(body)?;
        Ok((response.status().as_u16(), response.body_mut().read_json()?))
    }

    fn post_as(&self, key: &str, path: &str, body: &Value) -> (u16, Value) {
        self.try_post(key, path, body).unwrap()
    }

    fn post(&self, path: &str, body: &Value) -> Value {
        let (status, answer) = self.post_as(KEY, path, body);
        assert!((200..300).contains(&status), "{path}: {answer}");
        answer
    }

    fn status_of(&self, path: &str) -> u16 {
        self.agent.get(format!("{}{path}", self.url)).call().unwrap().status().as_u16()
    }

    fn get(&self, path: &str) -> Value {
        let request = self
            .agent
            .get(format!("{}{path}", self.url))
            .header("authorization", format!("Bearer {KEY}"));
        request.call().unwrap().body_mut().read_json().unwrap()
    }
}
