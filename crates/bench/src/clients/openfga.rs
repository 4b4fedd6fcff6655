//! OpenFGA: loaded over HTTP, and asked over gRPC.

use anyhow::{Context, Result, anyhow};
use serde_json::{Value, json};
use whocan_bench::{Check, List, Listed, MODEL};
use whocan_model::{Language, Model};
use whocan_types::RelationshipKey;

use super::{
    grpc::{Peer, messages},
    post,
};

const LARGEST_WRITE: usize = 100;
const MINIMIZE_LATENCY: i32 = 100;
const HIGHER_CONSISTENCY: i32 = 200;

messages! {
    Tuple { 1 user: String = string, 2 relation: String = string, 3 object: String = string }
    CheckRequest {
        1 store: String = string,
        2 tuple: Tuple = message required,
        4 model: String = string,
        7 consistency: i32 = int32,
    }
    CheckResponse { 1 allowed: bool = bool }
    ObjectsRequest {
        1 store: String = string,
        2 model: String = string,
        3 object_type: String = string,
        4 relation: String = string,
        5 user: String = string,
        8 consistency: i32 = int32,
    }
    ObjectsResponse { 1 objects: Vec<String> = string repeated }
    Object { 1 object_type: String = string, 2 id: String = string }
    Filter { 1 user_type: String = string }
    UsersRequest {
        1 store: String = string,
        2 model: String = string,
        3 object: Object = message required,
        4 relation: String = string,
        5 filters: Vec<Filter> = message repeated,
        8 consistency: i32 = int32,
    }
    User { 1 object: Object = message required }
    UsersResponse { 1 users: Vec<User> = message repeated }
}

fn text(answer: &Value, field: &str) -> Result<String> {
    Ok(answer.get(field).and_then(Value::as_str).context("OpenFGA gave no id")?.to_owned())
}

#[derive(Clone)]
pub struct OpenFga {
    peer: Peer,
    store: String,
    model: String,
    pub is_fresh: bool,
}

impl OpenFga {
    pub async fn load(http: &str, grpc: &str, relationships: &[RelationshipKey]) -> Result<Self> {
        let (client, stores) = (reqwest::Client::new(), format!("http://{http}/stores"));
        let store = text(&post(&client, &stores, &json!({ "name": "drive" })).await?, "id")?;
        let converted = Model::parse(MODEL).and_then(|model| model.convert(Language::Json));
        let model = serde_json::from_str(&converted.map_err(|errors| anyhow!("{errors}"))?.text)?;
        let written =
            post(&client, &format!("{stores}/{store}/authorization-models"), &model).await?;
        let model = text(&written, "authorization_model_id")?;
        for chunk in relationships.chunks(LARGEST_WRITE) {
            let tuple = |key: &RelationshipKey| json!({ "user": key.subject, "relation": key.relation, "object": key.resource });
            let writes = json!({ "tuple_keys": Vec::from_iter(chunk.iter().map(tuple)) });
            let body = json!({ "writes": writes, "authorization_model_id": model });
            post(&client, &format!("{stores}/{store}/write"), &body).await?;
        }
        Ok(Self { peer: Peer::connect(grpc).await?, store, model, is_fresh: true })
    }

    /// The store, the model and the consistency, which every request names.
    fn scope(&self) -> (String, String, i32) {
        let consistency = if self.is_fresh { HIGHER_CONSISTENCY } else { MINIMIZE_LATENCY };
        (self.store.clone(), self.model.clone(), consistency)
    }

    pub async fn check(&mut self, check: &Check) -> Result<bool> {
        let (store, model, consistency) = self.scope();
        let (user, object) = (check.subject.clone(), check.resource.clone());
        let tuple = Tuple { user, relation: check.permission.into(), object };
        let request = CheckRequest { store, tuple, model, consistency };
        let answers: Vec<CheckResponse> =
            self.peer.call("/openfga.v1.OpenFGAService/Check", request).await?;
        Ok(answers.iter().any(|answer| answer.allowed))
    }

    pub async fn list(&mut self, List { listed, of, .. }: &List) -> Result<Vec<String>> {
        let ((store, model, consistency), relation) = (self.scope(), "view".to_owned());
        Ok(match listed {
            Listed::Documents => {
                let (object_type, user) = ("document".into(), of.clone());
                let request =
                    ObjectsRequest { store, model, object_type, relation, user, consistency };
                let answers: Vec<ObjectsResponse> =
                    self.peer.call("/openfga.v1.OpenFGAService/ListObjects", request).await?;
                answers.into_iter().flat_map(|answer| answer.objects).collect()
            }
            Listed::Viewers => {
                let (object_type, id) = of.split_once(':').unwrap_or_default();
                let object = Object { object_type: object_type.into(), id: id.into() };
                let filters = vec![Filter { user_type: "user".into() }];
                let request = UsersRequest { store, model, object, relation, filters, consistency };
                let answers: Vec<UsersResponse> =
                    self.peer.call("/openfga.v1.OpenFGAService/ListUsers", request).await?;
                let users = answers.into_iter().flat_map(|answer| answer.users);
                users.map(|user| format!("user:{}", user.object.id)).collect()
            }
        })
    }
}
