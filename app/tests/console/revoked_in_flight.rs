//! A session that is ended while its form waits for its turn to write.

use std::time::Duration;

use axum::{
    body::Body,
    http::{Request, header},
};
use tower::ServiceExt;
use whocan_service::{SESSION_COOKIE, testing::Deployment};

#[tokio::test]
async fn neither_a_server_function_nor_a_form_outlives_its_session() {
    let fields = "organization=acme&name=New";
    let form = format!("_action=/console/rename-organization&{fields}");
    for (path, body) in [("/console/rename-organization", fields), ("/o/acme/settings", &form)] {
        let d = Deployment::populated().await;
        let cookie = format!("{SESSION_COOKIE}={}", d.token("owner").unwrap());
        let request = Request::post(path).header(header::COOKIE, cookie);
        let request = request.body(Body::from(body.to_owned())).unwrap();
        let mut ending = d.begin_change(d.clock.now()).await;
        ending.end_sessions_of("owner", None).await.unwrap();
        let sent = whocan_app::server::router(d.service.clone()).oneshot(request);
        let (response, ended) = tokio::join!(sent, async {
            // Long enough for the session to be accepted, though the request must fail either way.
            tokio::time::sleep(Duration::from_millis(200)).await;
            ending.commit().await
        });
        ended.unwrap();
        assert_ne!(response.unwrap().status(), 200, "{path}");
        let organization = d.service.organization(&d.caller("admin key").await, "acme").await;
        assert_eq!(organization.unwrap().name, "Acme", "{path}");
    }
}
