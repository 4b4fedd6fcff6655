//! A real Weaviate, from `PATH`, for one test.

use std::{
    fs::File,
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use serde_json::{Value, json};
use tempfile::TempDir;

const START_LIMIT: Duration = Duration::from_secs(120);

pub struct Weaviate {
    process: Child,
    folder: TempDir,
}

/// GraphQL's notation is JSON with bare keys and a bare operator.
fn graphql(value: &Value) -> String {
    let entry = |(key, value): (&String, &Value)| match value.as_str() {
        Some(operator) if key == "operator" => format!("{key}: {operator}"),
        _ => format!("{key}: {}", graphql(value)),
    };
    match value {
        Value::Object(all) => format!("{{{}}}", Vec::from_iter(all.iter().map(entry)).join(", ")),
        Value::Array(all) => format!("[{}]", Vec::from_iter(all.iter().map(graphql)).join(", ")),
        other => other.to_string(),
    }
}

impl Weaviate {
    /// Its gRPC ports cannot be held to loopback, so it gets an empty network and a socket file.
    fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let log = File::create(folder.path().join("log")).unwrap();
        let script = "ip link set lo up && exec weaviate-server --scheme unix --socket-path socket";
        let process = Command::new("unshare")
            .args(["--map-root-user", "--net", "sh", "-c", script])
            .env_clear()
            .env("PATH", std::env::var("PATH").unwrap() + ":/usr/sbin")
            .envs([
                ("AUTHENTICATION_ANONYMOUS_ACCESS_ENABLED", "true"),
                ("CLUSTER_ADVERTISE_ADDR", "127.0.0.1"),
                ("CLUSTER_HOSTNAME", "only"),
                ("DISABLE_TELEMETRY", "true"),
                ("DISK_USE_READONLY_PERCENTAGE", "100"),
                ("PERSISTENCE_DATA_PATH", "data"),
            ])
            .current_dir(&folder)
            .stdout(Stdio::null())
            .stderr(log)
            .spawn()
            .unwrap();
        let (mut this, deadline) = (Self { process, folder }, Instant::now() + START_LIMIT);
        while !this.curl(".well-known/ready").status().unwrap().success() {
            assert!(
                this.process.try_wait().unwrap().is_none() && Instant::now() < deadline,
                "Weaviate did not start:\n{}",
                std::fs::read_to_string(this.folder.path().join("log")).unwrap()
            );
            std::thread::sleep(Duration::from_millis(100));
        }
        this
    }

    fn curl(&self, path: &str) -> Command {
        let mut command = Command::new("curl");
        command.current_dir(&self.folder).args(["--silent", "--fail-with-body", "--noproxy", "*"]);
        command.args(["--unix-socket", "socket", &format!("http://localhost/v1/{path}")]);
        command
    }

    fn post(&self, path: &str, body: Value) -> Value {
        let output = self.curl(path).args(["--json", &body.to_string()]).output().unwrap();
        assert!(output.status.success(), "{path}: {}", String::from_utf8_lossy(&output.stdout));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// One with a collection that is set up as the manual says, and these documents in it.
    pub fn holding(documents: Vec<Value>) -> Self {
        let this = Self::start();
        let names = |name| json!({"name": name, "dataType": ["text[]"], "tokenization": "field"});
        let collection = json!({
            "class": "Document",
            "vectorizer": "none",
            "invertedIndexConfig": {"indexNullState": true, "indexPropertyLength": true},
            "properties": [
                {"name": "name", "dataType": ["text"]},
                names("acl_tags"),
                names("labels"),
                {"name": "level", "dataType": ["int"]},
            ],
        });
        this.post("schema", collection);
        let (count, mut objects) = (documents.len(), Vec::new());
        for mut document in documents {
            // `id` is Weaviate's own.
            document["name"] = document.as_object_mut().unwrap().remove("id").unwrap();
            objects.push(json!({"class": "Document", "properties": document}));
        }
        let outcome = this.post("batch/objects", json!({"objects": objects}));
        assert_eq!(this.find(None).len(), count, "{outcome}");
        this
    }

    /// The ids of the documents that pass, in order.
    pub fn find(&self, filter: Option<&Value>) -> Vec<String> {
        let filter = filter.map(|it| format!("where: {}, ", graphql(it))).unwrap_or_default();
        let query = format!("{{ Get {{ Document({filter}limit: 1000) {{ name }} }} }}");
        let answer = self.post("graphql", json!({"query": query}));
        assert!(answer["errors"].is_null(), "{query}: {answer}");
        let found = answer["data"]["Get"]["Document"].as_array().unwrap();
        let mut ids = Vec::from_iter(found.iter().map(|it| it["name"].as_str().unwrap().into()));
        ids.sort();
        ids
    }
}

impl Drop for Weaviate {
    fn drop(&mut self) {
        drop(self.process.kill().and_then(|()| self.process.wait()));
    }
}
