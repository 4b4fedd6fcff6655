//! SpiceDB: loaded over HTTP, and asked over gRPC.

use anyhow::Result;
use serde_json::{Value, json};
use whocan_bench::{Check, List, Listed, MODEL};
use whocan_types::RelationshipKey;

use super::{
    grpc::{Peer, messages},
    post,
};

const LARGEST_WRITE: usize = 1000;
const HAS_PERMISSION: i32 = 2;

messages! {
    Consistency {
        1 minimize_latency: Option<bool> = bool optional,
        4 fully_consistent: Option<bool> = bool optional,
    }
    Object { 1 object_type: String = string, 2 id: String = string }
    Subject { 1 object: Object = message required }
    CheckRequest {
        1 consistency: Consistency = message required,
        2 resource: Object = message required,
        3 permission: String = string,
        4 subject: Subject = message required,
    }
    CheckResponse { 2 permissionship: i32 = int32 }
    ResourcesRequest {
        1 consistency: Consistency = message required,
        2 resource_type: String = string,
        3 permission: String = string,
        4 subject: Subject = message required,
    }
    ResourcesResponse { 2 id: String = string }
    SubjectsRequest {
        1 consistency: Consistency = message required,
        2 resource: Object = message required,
        3 permission: String = string,
        4 subject_type: String = string,
    }
    Resolved { 1 id: String = string }
    SubjectsResponse { 6 subject: Resolved = message required }
}

fn object(reference: &str) -> Object {
    let (object_type, id) = reference.split_once(':').unwrap_or_default();
    Object { object_type: object_type.into(), id: id.into() }
}

fn update(RelationshipKey { resource, relation, subject }: &RelationshipKey) -> Value {
    let object = json!({ "objectType": subject.type_name(), "objectId": subject.id() });
    json!({
        "operation": "OPERATION_CREATE",
        "relationship": {
            "resource": { "objectType": resource.type_name(), "objectId": resource.id() },
            "relation": relation,
            "subject": { "object": object, "optionalRelation": subject.relation().unwrap_or("") },
        },
    })
}

#[derive(Clone)]
pub struct SpiceDb {
    peer: Peer,
    pub is_fresh: bool,
}

impl SpiceDb {
    pub async fn load(http: &str, grpc: &str, relationships: &[RelationshipKey]) -> Result<Self> {
        let (client, url) = (reqwest::Client::new(), format!("http://{http}/v1"));
        post(&client, &format!("{url}/schema/write"), &json!({ "schema": MODEL })).await?;
        for chunk in relationships.chunks(LARGEST_WRITE) {
            let body = json!({ "updates": Vec::from_iter(chunk.iter().map(update)) });
            post(&client, &format!("{url}/relationships/write"), &body).await?;
        }
        Ok(Self { peer: Peer::connect(grpc).await?, is_fresh: true })
    }

    fn consistency(&self) -> Consistency {
        Consistency {
            minimize_latency: (!self.is_fresh).then_some(true),
            fully_consistent: self.is_fresh.then_some(true),
        }
    }

    pub async fn check(&mut self, check: &Check) -> Result<bool> {
        let request = CheckRequest {
            consistency: self.consistency(),
            resource: object(&check.resource),
            permission: check.permission.into(),
            subject: Subject { object: object(&check.subject) },
        };
        let path = "/authzed.api.v1.PermissionsService/CheckPermission";
        let answers: Vec<CheckResponse> = self.peer.call(path, request).await?;
        Ok(answers.iter().any(|answer| answer.permissionship == HAS_PERMISSION))
    }

    pub async fn list(&mut self, List { listed, of, .. }: &List) -> Result<Vec<String>> {
        let (consistency, permission) = (self.consistency(), "view".to_owned());
        Ok(match listed {
            Listed::Documents => {
                let (resource_type, subject) = ("document".into(), Subject { object: object(of) });
                let request = ResourcesRequest { consistency, resource_type, permission, subject };
                let path = "/authzed.api.v1.PermissionsService/LookupResources";
                let answers: Vec<ResourcesResponse> = self.peer.call(path, request).await?;
                answers.iter().map(|answer| format!("document:{}", answer.id)).collect()
            }
            Listed::Viewers => {
                let (resource, subject_type) = (object(of), "user".into());
                let request = SubjectsRequest { consistency, resource, permission, subject_type };
                let path = "/authzed.api.v1.PermissionsService/LookupSubjects";
                let answers: Vec<SubjectsResponse> = self.peer.call(path, request).await?;
                answers.iter().map(|answer| format!("user:{}", answer.subject.id)).collect()
            }
        })
    }
}
