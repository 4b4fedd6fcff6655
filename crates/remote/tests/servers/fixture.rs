//! A server with a model on it, and short ways to write and ask.

use std::sync::Arc;

use serde_json::{Value, json};
use whocan_model::Model;
use whocan_remote::{
    Dialect, Found, Pinned, RemoteError, Server, Verdict, connect, testing::TestServer,
};
use whocan_types::{
    BackendKind, CheckRequest, LookupResourcesRequest, LookupSubjectsRequest, Relationship,
    RelationshipKey, Timestamp,
};

pub const ZED: &str = "
use expiration
definition user {}
definition group {
    relation member: user | group#member
}
/** Comments do not count. */
definition doc {
    relation owner: user | user with expiration
    relation viewer: user | user:* | group#member | user with within | user with within and expiration
    relation blocked: user | user with within
    permission view = (viewer + owner) - blocked
}
caveat within(size int, most int) { size <= most }
";

/// Its names need respelling for SpiceDB, and `viewer` splitting.
pub const FGA: &str = "
model
  schema 1.1
type user
type group
  relations
    define member: [user, group#member]
type doc
  relations
    define owner: [user]
    define viewer: [user, user:*, group#member, user with within] or owner
    define blocked: [user, user with within]
    define view: viewer but not blocked
type Shelf
  relations
    define canRead: [user with Open, doc#viewer] or view from on
    define on: [doc]
condition within(size: int, most: int) { size <= most }
condition Open(open: bool, unused: string) { open }
";

pub fn native(kind: BackendKind) -> &'static str {
    if kind == BackendKind::SpiceDb { ZED } else { FGA }
}

#[expect(clippy::disallowed_methods, reason = "SpiceDB expires relationships by the real clock")]
pub fn now() -> Timestamp {
    chrono::Utc::now()
}

pub fn dialect(source: &str, kind: BackendKind) -> Dialect {
    Dialect::new(Arc::new(Model::parse(source).unwrap()), kind).unwrap()
}

pub fn plain(text: &str) -> Relationship {
    text.parse().unwrap()
}

pub fn key(text: &str) -> RelationshipKey {
    text.parse().unwrap()
}

pub fn conditional(text: &str, name: &str, context: Value) -> Relationship {
    let condition = serde_json::from_value(json!({"name": name, "context": context})).unwrap();
    Relationship { condition, ..plain(text) }
}

pub fn expiring(relationship: Relationship, end: Timestamp) -> Relationship {
    Relationship { expires_at: Some(end), ..relationship }
}

/// Written like a relationship: `doc:plan#view@user:ana`.
pub fn question(text: &str, context: Value) -> CheckRequest {
    let RelationshipKey { resource, relation, subject } = key(text);
    let context = serde_json::from_value(context).unwrap();
    CheckRequest { context, ..CheckRequest::new(subject, &relation, resource) }
}

pub fn subjects_of(resource: &str, permission: &str, type_name: &str) -> LookupSubjectsRequest {
    let lookup = json!({"resource": resource, "permission": permission, "type": type_name});
    serde_json::from_value(lookup).unwrap()
}

pub fn waits_for(names: &[&str]) -> Verdict {
    Verdict::Conditional(names.iter().map(|name| name.to_string()).collect())
}

#[track_caller]
pub fn refusal<T: std::fmt::Debug>(outcome: Result<T, RemoteError>) -> String {
    match outcome {
        Err(RemoteError::Refused(cause)) => cause,
        other => panic!("not refused: {other:?}"),
    }
}

#[track_caller]
pub fn outage<T: std::fmt::Debug>(outcome: Result<T, RemoteError>) -> String {
    match outcome {
        Err(RemoteError::Unavailable(cause)) => cause,
        other => panic!("not unavailable: {other:?}"),
    }
}

pub struct Fixture {
    pub process: TestServer,
    pub server: Arc<dyn Server>,
    pub pinned: Pinned,
}

impl Fixture {
    pub async fn new(kind: BackendKind, source: &str) -> Self {
        Self::on(TestServer::start(kind).await, source).await
    }

    pub async fn on(process: TestServer, source: &str) -> Self {
        let server = connect(&process.address()).unwrap();
        let dialect = Arc::new(dialect(source, process.address().kind));
        let model_id = server.write_model(&dialect).await.unwrap();
        Self { process, server, pinned: Pinned { dialect, model_id } }
    }

    /// Empties the server, and gives it another model.
    pub async fn start_over(&mut self, dialect: Dialect) -> Result<(), RemoteError> {
        let keys: Vec<_> = self.export().await.into_iter().map(|each| each.key).collect();
        self.server.write(&self.pinned, &[], &keys).await.unwrap();
        // SpiceDB would refuse a caveat of the same name with other parameters.
        self.change_model("definition user {}").await?;
        self.pin(dialect).await
    }

    pub async fn change_model(&mut self, source: &str) -> Result<(), RemoteError> {
        self.pin(dialect(source, self.process.address().kind)).await
    }

    async fn pin(&mut self, dialect: Dialect) -> Result<(), RemoteError> {
        let model_id = self.server.write_model(&dialect).await?;
        self.pinned = Pinned { dialect: Arc::new(dialect), model_id };
        Ok(())
    }

    pub async fn write(&self, write: &[Relationship]) -> Result<(), RemoteError> {
        self.server.write(&self.pinned, write, &[]).await
    }

    pub async fn add(&self, texts: &[&str]) {
        self.write(&Vec::from_iter(texts.iter().map(|text| plain(text)))).await.unwrap();
    }

    pub async fn delete(&self, texts: &[&str]) -> Result<(), RemoteError> {
        let keys = Vec::from_iter(texts.iter().map(|text| key(text)));
        self.server.write(&self.pinned, &[], &keys).await
    }

    /// In order of key.
    pub async fn export(&self) -> Vec<Relationship> {
        let mut all = Vec::new();
        self.server.export(&self.pinned, None, &mut |each| all.push(each)).await.unwrap();
        all.sort_by(|a, b| a.key.cmp(&b.key));
        all
    }

    pub async fn ask(&self, check: CheckRequest) -> Result<Verdict, RemoteError> {
        self.server.check(&self.pinned, &[check], now()).await?.remove(0)
    }

    pub async fn allows(&self, text: &str) -> bool {
        self.ask(question(text, json!({}))).await.unwrap() == Verdict::Allowed
    }

    pub async fn viewable(&self, subject: &str) -> Result<Found, RemoteError> {
        let lookup = LookupResourcesRequest::new(subject.parse().unwrap(), "view", "doc");
        self.server.lookup_resources(&self.pinned, &lookup, now()).await
    }

    pub async fn viewers(&self, resource: &str) -> Result<Found, RemoteError> {
        let lookup = subjects_of(resource, "view", "user");
        self.server.lookup_subjects(&self.pinned, &lookup, now()).await
    }
}
