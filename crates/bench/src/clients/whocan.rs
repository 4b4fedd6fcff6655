//! Whocan, over HTTP.

use anyhow::Result;
use serde::Deserialize;
use serde_json::{Value, json};
use whocan_bench::{Check, List, Listed};
use whocan_types::LookupResponse;

use super::Connection;

pub struct WhocanClient(Connection);

/// The workload's names need no escaping.
fn append(body: &mut String, Check { resource, permission, subject, .. }: &Check) {
    body.extend([r#"{"subject":""#, subject, r#"","permission":""#, permission]);
    body.extend([r#"","resource":""#, resource, r#""}"#]);
}

impl WhocanClient {
    pub async fn connect(address: &str, key: &str) -> Result<Self> {
        Connection::open(address, key).await.map(Self)
    }

    pub async fn send(&mut self, path: &str, body: &Value) -> Result<&[u8]> {
        self.0.post(path, body.to_string().as_bytes()).await
    }

    pub async fn check(&mut self, check: &Check) -> Result<bool> {
        let mut body = String::with_capacity(128);
        append(&mut body, check);
        Ok(self.0.post("/v1/check", body.as_bytes()).await?.starts_with(br#"{"allowed":true"#))
    }

    pub async fn check_batch(&mut self, checks: &[Check]) -> Result<impl Iterator<Item = bool>> {
        #[derive(Deserialize)]
        struct Batch {
            results: Vec<Answer>,
        }
        #[derive(Deserialize)]
        struct Answer {
            allowed: bool,
        }
        let mut body = String::with_capacity(128 * checks.len());
        for (index, check) in checks.iter().enumerate() {
            body.push_str(if index == 0 { r#"{"checks":["# } else { "," });
            append(&mut body, check);
        }
        body.push_str("]}");
        let batch: Batch =
            serde_json::from_slice(self.0.post("/v1/check/batch", body.as_bytes()).await?)?;
        Ok(batch.results.into_iter().map(|answer| answer.allowed))
    }

    pub async fn list(&mut self, List { listed, of, .. }: &List) -> Result<Vec<String>> {
        let (path, side, type_name) = match listed {
            Listed::Documents => ("/v1/lookup/resources", "subject", "document"),
            Listed::Viewers => ("/v1/lookup/subjects", "resource", "user"),
        };
        let (mut items, mut cursor) = (Vec::new(), None);
        loop {
            let body = json!({
                side: of, "permission": "view", "type": type_name, "limit": 1000, "cursor": cursor,
            });
            let page: LookupResponse = serde_json::from_slice(self.send(path, &body).await?)?;
            items.extend(page.items);
            cursor = page.next_cursor;
            if cursor.is_none() {
                return Ok(items);
            }
        }
    }
}
