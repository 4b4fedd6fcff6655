//! SpiceDB, over gRPC.

mod context;
pub(crate) mod examiner;
mod grpc;
mod messages;
mod throttling;
mod values;
mod watch;

use std::sync::{Mutex, PoisonError};

use async_trait::async_trait;
use grpc::{Failure, Grpc};
use messages as pb;
use prost_types::Struct;
use sha2::{Digest, Sha256};
use tonic::Code;
use values::{request_context, subject_ref, to_struct};
use whocan_types::{
    BackendAddress, CheckRequest, Context, LookupResourcesRequest, LookupSubjectsRequest,
    Relationship, RelationshipKey, WILDCARD,
};

use crate::{
    CursorState, Dialect, Event, RemoteError, RemoteModel, RemotePosition, Result, Verdict,
    Visitor,
    api::{Api, LONG_TIMEOUT, Listed, SHORT_TIMEOUT, Written},
    endpoint::Endpoint,
};

const READ_SCHEMA: &str = "/authzed.api.v1.SchemaService/ReadSchema";
const WRITE_SCHEMA: &str = "/authzed.api.v1.SchemaService/WriteSchema";
const READ: &str = "/authzed.api.v1.PermissionsService/ReadRelationships";
const WRITE: &str = "/authzed.api.v1.PermissionsService/WriteRelationships";
const EXPORT: &str = "/authzed.api.v1.PermissionsService/ExportBulkRelationships";
const CHECK_BULK: &str = "/authzed.api.v1.PermissionsService/CheckBulkPermissions";
const LOOKUP_RESOURCES: &str = "/authzed.api.v1.PermissionsService/LookupResources";
const LOOKUP_SUBJECTS: &str = "/authzed.api.v1.PermissionsService/LookupSubjects";

const EXPORT_PAGE: u32 = 1_000;

pub(crate) struct SpiceDb {
    grpc: Grpc,
    /// Sent with each write, and given back by the change feed.
    pub signature: Option<Struct>,
    watching: Mutex<Option<watch::Watch>>,
    last_written: Mutex<Option<RemotePosition>>,
}

/// The present, or exactly the given revision.
fn consistency(at: Option<&RemotePosition>) -> Result<pb::Consistency> {
    match at {
        None => Ok(pb::Consistency::full()),
        Some(RemotePosition::Revision(token)) => Ok(pb::Consistency {
            at_exact_snapshot: Some(pb::Token { token: token.clone() }),
            fully_consistent: None,
        }),
        Some(RemotePosition::Time(_)) => {
            Err(RemoteError::Refused("The position is not from SpiceDB.".into()))
        }
    }
}

fn digest(schema: &str) -> String {
    Sha256::digest(schema).iter().take(16).map(|byte| format!("{byte:02x}")).collect()
}

fn listed_verdict(permissionship: i32, missing: pb::MissingContext) -> Option<Verdict> {
    match permissionship {
        pb::LOOKUP_ALLOWED => Some(Verdict::Allowed),
        pb::LOOKUP_CONDITIONAL => Some(missing.verdict()),
        _ => None,
    }
}

impl SpiceDb {
    pub fn new(address: &BackendAddress) -> Result<Self> {
        if address.store.is_some() {
            return Err(RemoteError::Refused("SpiceDB has no stores. Leave the store out.".into()));
        }
        let signature = to_struct(&Context::from_iter([("writer".into(), "whocan".into())]));
        let grpc = Grpc::new(Endpoint::new(address)?)?;
        let (watching, last_written) = Default::default();
        Ok(Self { grpc, signature: Some(signature), watching, last_written })
    }

    /// A question only names what the model has, so an unknown name is the server's trouble.
    fn unanswered(&self, failure: Failure) -> RemoteError {
        match failure.reason.as_str() {
            "ERROR_REASON_UNKNOWN_DEFINITION" | "ERROR_REASON_UNKNOWN_RELATION_OR_PERMISSION" => {
                self.grpc.endpoint.unavailable(&format!("lacks the model. {}", failure.error))
            }
            _ => failure.error,
        }
    }

    fn verdict(&self, pair: pb::CheckPair) -> Result<Verdict> {
        match (pair.error, pair.answer.permissionship) {
            (Some(status), _) => Err(self.unanswered(self.grpc.judge(&status))),
            (None, pb::CHECK_ALLOWED) => Ok(Verdict::Allowed),
            (None, pb::CHECK_DENIED) => Ok(Verdict::Denied),
            (None, pb::CHECK_CONDITIONAL) => Ok(pair.answer.missing.verdict()),
            (None, _) => Err(self.grpc.endpoint.unavailable("gave an unknown kind of answer.")),
        }
    }
}

#[async_trait]
impl Api for SpiceDb {
    const MOST_WRITES: usize = 1_000;
    /// It takes 10,000, but a request must also fit its time limit.
    const MOST_CHECKS: usize = 250;
    const TAKES_CONTEXTUAL_RELATIONSHIPS: bool = false;
    const LISTS_ARE_COMPLETE: bool = true;
    const KEEPS_REVISIONS: bool = true;

    async fn store(&self) -> Result<Option<String>> {
        Ok(None)
    }

    async fn model(&self) -> Result<Option<RemoteModel>> {
        match self.grpc.call(READ_SCHEMA, (), SHORT_TIMEOUT).await {
            Ok(pb::ReadSchemaResponse { schema_text: source }) => {
                Ok((!source.trim().is_empty()).then(|| RemoteModel { id: digest(&source), source }))
            }
            Err(Failure { code: Code::NotFound, .. }) => Ok(None),
            Err(failure) => Err(failure.error),
        }
    }

    async fn model_with_id(&self, id: &str) -> Result<Option<RemoteModel>> {
        Ok(self.model().await?.filter(|model| model.id == id))
    }

    async fn write_model(&self, dialect: &Dialect) -> Result<String> {
        let request = pb::WriteSchemaRequest { schema: dialect.text().to_owned() };
        let () = self.grpc.call(WRITE_SCHEMA, request, LONG_TIMEOUT).await?;
        // If someone has already replaced it, theirs must not pass for ours.
        let written = self.model().await?.filter(|theirs| dialect.matches(theirs));
        Ok(written.map_or_else(|| digest(dialect.text()), |written| written.id))
    }

    async fn write(
        &self,
        _: &str,
        write: &[Relationship],
        delete: &[RelationshipKey],
    ) -> Result<Written> {
        let update =
            |operation, it: &Relationship| pb::Update { operation, relationship: it.into() };
        let deletes = delete.iter().map(|key| update(pb::DELETE, &key.clone().into()));
        let updates = deletes.chain(write.iter().map(|each| update(pb::TOUCH, each))).collect();
        let request = pb::WriteRequest { updates, metadata: self.signature.clone() };
        let pb::WriteResponse { written_at } = self.grpc.call(WRITE, request, LONG_TIMEOUT).await?;
        *self.last_written.lock().unwrap_or_else(PoisonError::into_inner) =
            written_at.map(|at| RemotePosition::Revision(at.token));
        Ok(Written::Done)
    }

    async fn read(
        &self,
        key: &RelationshipKey,
        at: Option<&RemotePosition>,
    ) -> Result<Vec<Relationship>> {
        let request = pb::ReadRequest { consistency: consistency(at)?, filter: key.into() };
        let mut found = Vec::new();
        let keep = |row: pb::ReadResponse| found.extend(row.relationship.parsed());
        self.grpc.stream(READ, request, keep).await?;
        Ok(found)
    }

    async fn cursor(&self) -> Result<String> {
        self.end_of_feed().await
    }

    fn position(&self) -> Option<RemotePosition> {
        self.last_written.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn position_of(&self, cursor: &str) -> Option<RemotePosition> {
        watch::position_of(cursor)
    }

    async fn cursor_state(&self, cursor: &str) -> Result<CursorState> {
        match self.validate_cursor(cursor).await {
            Ok(()) => Ok(CursorState::Valid),
            // Both have the code OutOfRange, and no reason.
            Err(RemoteError::Refused(cause)) if cause.contains("has expired") => {
                Ok(CursorState::Expired)
            }
            Err(RemoteError::Refused(_)) => Ok(CursorState::Unknown),
            Err(unavailable) => Err(unavailable),
        }
    }

    /// Its feed is in the order of commits, but an open stream does not notice a restore.
    fn rewind(&self, cursor: &str) -> String {
        self.watching.lock().unwrap_or_else(PoisonError::into_inner).take();
        cursor.to_owned()
    }

    async fn export(&self, at: Option<&RemotePosition>, visit: &mut Visitor<'_>) -> Result<()> {
        let request = pb::ExportRequest { consistency: consistency(at)?, page_size: EXPORT_PAGE };
        let each = |page: pb::ExportResponse| {
            page.relationships
                .into_iter()
                .filter_map(pb::Relationship::parsed)
                .for_each(&mut *visit);
        };
        Ok(self.grpc.stream(EXPORT, request, each).await?)
    }

    async fn changes(&self, cursor: &str) -> Result<(Vec<Event>, String)> {
        self.watch(cursor).await
    }

    async fn check(&self, _: &str, checks: &[CheckRequest]) -> Result<Vec<Result<Verdict>>> {
        let items = checks.iter().map(pb::Check::from).collect();
        let request = pb::CheckBulkRequest { consistency: pb::Consistency::full(), items };
        let answered = self.grpc.call(CHECK_BULK, request, SHORT_TIMEOUT).await;
        let pb::CheckBulkResponse { pairs, .. } = answered.map_err(|f| self.unanswered(f))?;
        let is_in_place = |(pb::CheckPair { request, .. }, check): (&_, &CheckRequest)| {
            request.resource == (&check.resource).into()
                && request.subject == (&check.subject).into()
                && request.permission == check.permission
        };
        if pairs.len() != checks.len() || !pairs.iter().zip(checks).all(is_in_place) {
            return Err(self.grpc.endpoint.unavailable("did not answer the checks in order."));
        }
        Ok(pairs.into_iter().map(|pair| self.verdict(pair)).collect())
    }

    async fn lookup_resources(
        &self,
        _: &str,
        lookup: &LookupResourcesRequest,
    ) -> Result<Vec<Listed>> {
        let request = pb::LookupResourcesRequest {
            consistency: pb::Consistency::full(),
            resource_type: lookup.type_name.clone(),
            permission: lookup.permission.clone(),
            subject: (&lookup.subject).into(),
            context: request_context(&lookup.context),
        };
        let mut rows = Vec::new();
        let keep = |pb::LookupResourcesResponse { id, permissionship, missing }| {
            let verdict = listed_verdict(permissionship, missing);
            rows.extend(
                subject_ref(&lookup.type_name, &id, "").map(|item| Listed { item, verdict }),
            );
        };
        self.grpc.stream(LOOKUP_RESOURCES, request, keep).await.map_err(|f| self.unanswered(f))?;
        Ok(rows)
    }

    async fn lookup_subjects(
        &self,
        _: &str,
        lookup: &LookupSubjectsRequest,
    ) -> Result<Vec<Listed>> {
        let wanted = lookup.type_name.as_str();
        let (type_name, relation) = wanted.split_once('#').unwrap_or((wanted, ""));
        let request = pb::LookupSubjectsRequest {
            consistency: pb::Consistency::full(),
            resource: (&lookup.resource).into(),
            permission: lookup.permission.clone(),
            subject_type: type_name.into(),
            subject_relation: relation.into(),
            context: request_context(&lookup.context),
        };
        let mut rows = Vec::new();
        let keep = |pb::LookupSubjectsResponse { subject, excluded }| {
            let row = |id: &str, verdict| {
                subject_ref(type_name, id, relation).map(|item| Listed { item, verdict })
            };
            let verdict = listed_verdict(subject.permissionship, subject.missing);
            // A conditional row leaves out what a wildcard adds to it.
            let is_final = subject.id == WILDCARD || verdict == Some(Verdict::Allowed);
            rows.extend(row(&subject.id, verdict.filter(|_| is_final)));
            for pb::ResolvedSubject { id, permissionship, .. } in excluded {
                let is_certain = permissionship == pb::LOOKUP_ALLOWED;
                rows.extend(row(&id, is_certain.then_some(Verdict::Denied)));
            }
        };
        self.grpc.stream(LOOKUP_SUBJECTS, request, keep).await.map_err(|f| self.unanswered(f))?;
        Ok(rows)
    }
}
