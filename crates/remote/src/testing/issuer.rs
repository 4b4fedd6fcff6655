//! An OIDC issuer for OpenFGA to trust. It runs on Node, which makes an RSA key quickly.

use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
};

use whocan_types::ClientCredentials;

use super::http;

pub(super) const AUDIENCE: &str = "https://openfga.example/";

/// It is killed when dropped.
pub struct TestIssuer {
    pub url: String,
    process: Child,
}

impl TestIssuer {
    pub fn start() -> Self {
        let mut process = Command::new("node")
            .args(["--input-type=module", "--eval", include_str!("issuer.js")])
            .stdout(Stdio::piped())
            .spawn()
            .expect("`node` is on PATH");
        let output = BufReader::new(process.stdout.take().expect("its output"));
        let url = output.lines().next().and_then(Result::ok).unwrap_or_default();
        Self { url, process }
    }

    /// The issuer knows every client whose secret is `secret-of-` and its id.
    pub fn credentials(&self, client_id: &str) -> ClientCredentials {
        ClientCredentials {
            token_url: format!("{}/token", self.url),
            client_id: client_id.into(),
            client_secret: format!("secret-of-{client_id}"),
            audience: Some(AUDIENCE.into()),
            scopes: Vec::new(),
        }
    }

    pub async fn tokens_issued(&self) -> usize {
        self.ask("issued").await.parse().expect("a number")
    }

    /// The next token will have expired already, though the answer says that it lasts an hour.
    pub async fn expire_next_token(&self) {
        self.ask("expire-next").await;
    }

    async fn ask(&self, path: &str) -> String {
        let answer = http().get(format!("{}/{path}", self.url)).send().await;
        answer.expect("the issuer answers").text().await.expect("the issuer answers")
    }
}

impl Drop for TestIssuer {
    fn drop(&mut self) {
        drop(self.process.kill().and_then(|()| self.process.wait()));
    }
}
