//! SMTP servers for one test: a real Mailpit, from `PATH`, and a mock.
#![expect(
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::indexing_slicing,
    reason = "a test cannot go on without its fixture"
)]

mod mock;

use std::{
    net::{TcpListener, TcpStream},
    process::{Child, Command, Stdio},
    time::Duration,
};

pub use mock::{AfterMessage, MockSmtp, MockState};
use serde_json::Value;

use crate::SmtpSettings;

pub struct Mailpit {
    process: Child,
    pub smtp_port: u16,
    api_port: u16,
}

/// A port on which nothing listens.
pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// Plain SMTP to a port of this machine.
pub fn settings(port: u16) -> SmtpSettings {
    let (url, from) = (format!("smtp://127.0.0.1:{port}"), "Whocan <access@example.com>".into());
    SmtpSettings { url, from, ..SmtpSettings::default() }
}

impl Mailpit {
    pub fn start(flags: &[&str]) -> Self {
        Self::start_on(free_port(), flags)
    }

    pub fn start_on(smtp_port: u16, flags: &[&str]) -> Self {
        let api_port = free_port();
        let process = Command::new("mailpit")
            .args(["--smtp", &format!("127.0.0.1:{smtp_port}")])
            .args(["--listen", &format!("127.0.0.1:{api_port}")])
            .args(["--disable-version-check", "--smtp-disable-rdns"])
            .args(flags)
            .stdout(Stdio::null())
            .spawn()
            .expect("mailpit must be on PATH");
        let mut this = Self { process, smtp_port, api_port };
        while [smtp_port, api_port]
            .iter()
            .any(|port| TcpStream::connect(("127.0.0.1", *port)).is_err())
        {
            assert!(this.process.try_wait().unwrap().is_none(), "mailpit stopped");
            std::thread::sleep(Duration::from_millis(20));
        }
        this
    }

    /// The answer to `GET /api/v1/PATH`.
    pub fn get(&self, path: &str) -> Value {
        let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
        let url = format!("http://127.0.0.1:{}/api/v1/{path}", self.api_port);
        agent.get(url).call().unwrap().body_mut().read_json().unwrap()
    }

    pub fn count(&self) -> u64 {
        self.get("messages")["total"].as_u64().unwrap()
    }
}

impl Drop for Mailpit {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
