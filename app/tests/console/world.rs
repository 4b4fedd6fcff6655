//! The deployment that the table is tried on.
#![expect(clippy::unwrap_used, reason = "a test cannot go on without its fixture")]

use axum::{
    Router,
    body::{Body, to_bytes},
    http::{Request, header},
};
use tower::ServiceExt;
use whocan_app::Address;
use whocan_service::{
    DEFAULT_MODEL, SESSION_COOKIE,
    testing::{Deployment, parse},
};
use whocan_types::{ListQuery, RelationshipChanges};

pub struct World {
    deployment: Deployment,
    router: Router,
    ids: [(&'static str, String); 7],
}

impl World {
    pub async fn new() -> Self {
        let deployment = Deployment::populated().await;
        deployment.register("acme", "folder:vault", None).await;
        deployment.register("acme", "document:deed", Some("folder:vault")).await;
        let grant = deployment.grant("acme", "document:logo#commenter@user:viewer").await;
        let (invitation, token) = deployment.invite("owner", "outsider").await;
        let stray = RelationshipChanges {
            write: vec![parse("folder:stray#viewer@user:viewer")],
            delete: Vec::new(),
        };
        let key = deployment.caller("admin key").await;
        deployment.service.change_relationships(&key, stray).await.unwrap();
        let model =
            form_urlencoded::byte_serialize(format!("{DEFAULT_MODEL}// Changed").as_bytes())
                .collect();
        let (service, all) = (&deployment.service, ListQuery::default());
        let api_key = service.keys(&key, Some("acme"), &all).await.unwrap().items.remove(0);
        let session = service
            .sessions(&deployment.caller("member").await, &all)
            .await
            .unwrap()
            .items
            .remove(0);
        let link = deployment.link("document:logo", "viewer").await;
        Self {
            router: whocan_app::server::router(deployment.service.clone()),
            ids: [
                ("{grant}", grant.id),
                ("{invitation}", invitation.id),
                ("{token}", token),
                ("{link}", link.id),
                ("{key}", api_key.id),
                ("{session}", session.id),
                ("{model}", model),
            ],
            deployment,
        }
    }

    /// The latest change in each audit log. A look by support is not one.
    pub async fn changes(&self) -> Vec<Option<u64>> {
        let (service, key) = (&self.deployment.service, self.deployment.caller("admin key").await);
        let query = ListQuery { limit: Some(1000), ..ListQuery::default() };
        let mut latest = Vec::new();
        for log in [None, Some("acme"), Some("rival")] {
            let events = service.audit_events(&key, log, &query).await.unwrap().items;
            latest.push(events.iter().find_map(|event| event.revision));
        }
        latest
    }

    pub async fn call(
        &self,
        caller: &str,
        path: &str,
        is_change: bool,
        input: &str,
    ) -> (u16, String) {
        let input =
            self.ids.iter().fold(input.to_owned(), |text, (name, id)| text.replace(name, id));
        let (mut request, body) = match is_change {
            true => (Request::post(path), Body::from(input)),
            false => {
                (Request::get(Address::parse(path).with("at", &input).to_string()), Body::empty())
            }
        };
        if let Some(token) = self.deployment.token(caller) {
            request = request.header(header::COOKIE, format!("{SESSION_COOKIE}={token}"));
        }
        let response = self.router.clone().oneshot(request.body(body).unwrap()).await.unwrap();
        let status = response.status().as_u16();
        let body = to_bytes(response.into_body(), usize::MAX).await.unwrap();
        (status, String::from_utf8(body.into()).unwrap())
    }
}
