//! The example and the client, against a real Whocan.
#![expect(clippy::unwrap_used, reason = "these are tests")]

use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
    time::Duration,
};

use tokio::net::TcpListener;
use whocan_client::{Client, Error};
use whocan_service::testing::{ADMIN_KEY, Deployment};

async fn serve(d: &Deployment) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let router = whocan_api::protect(
        whocan_api::router(d.service.clone()),
        d.service.clone(),
        Default::default(),
    );
    let router = axum::ServiceExt::<axum::extract::Request>::into_make_service(router);
    tokio::spawn(async { axum::serve(listener, router).await });
    url
}

struct Example(Child, String);

impl Example {
    fn start(whocan: &str, key: &str) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_whocan-example"));
        command.env_clear().envs([
            ("WHOCAN_URL", whocan),
            ("WHOCAN_KEY", key),
            ("LISTEN", "127.0.0.1:0"),
        ]);
        let (mut process, mut line) =
            (command.stdout(Stdio::piped()).spawn().unwrap(), String::new());
        BufReader::new(process.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        Self(process, line.split_whitespace().last().unwrap().to_owned())
    }

    /// The status and the body of `METHOD /path`.
    fn send(&self, user: &str, request: &str) -> String {
        let (method, path) = request.split_once(' ').unwrap();
        let mut request =
            ureq::http::Request::builder().method(method).uri(format!("{}{path}", self.1));
        if !user.is_empty() {
            request = request.header("x-user", user);
        }
        let agent: ureq::Agent =
            ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
        let mut response = agent.run(request.body(()).unwrap()).unwrap();
        format!("{} {}", response.status().as_u16(), response.body_mut().read_to_string().unwrap())
            .trim()
            .to_owned()
    }
}

impl Drop for Example {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_example_lets_through_only_what_is_allowed() {
    let d = Deployment::populated().await;
    let url = serve(&d).await;
    let example = Example::start(&url, ADMIN_KEY);
    for (user, request, expected) in [
        ("", "GET /documents/logo", "401"),
        ("viewer", "GET /documents/logo", "403"),
        ("member", "GET /documents/logo", r#"200 ["edit","comment","view"]"#),
        ("member", "GET /documents/logo%23viewer", "403"),
        ("member", "PUT /documents/logo/viewers/viewer", "403"),
        ("sharer", "PUT /documents/logo/viewers/*", "400"),
        ("sharer", "PUT /documents/logo/viewers/viewer", "200"),
        ("viewer", "GET /documents", r#"200 ["document:logo"]"#),
        ("sharer", "DELETE /documents/logo/viewers/viewer", "200"),
        ("viewer", "GET /documents/logo", "403"),
    ] {
        assert_eq!(example.send(user, request), expected, "{request} as {user}");
    }
    let gone = TcpListener::bind("127.0.0.1:0").await.unwrap().local_addr().unwrap();
    for (url, key) in [(url, "a-wrong-key"), (format!("http://{gone}"), ADMIN_KEY)] {
        assert_eq!(Example::start(&url, key).send("member", "GET /documents/logo"), "503");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_client_gives_whole_answers_or_errors() {
    let d = Deployment::populated().await;
    let whocan = Client::new(&serve(&d).await, ADMIN_KEY).unwrap();
    for (permissions, all, any) in [
        (&["view", "edit"][..], true, true),
        (&["view", "share"], false, true),
        (&["share"], false, false),
        (&[], false, false),
    ] {
        assert_eq!(whocan.all_of("user:member", permissions, "document:logo").await.unwrap(), all);
        assert_eq!(whocan.any_of("user:member", permissions, "document:logo").await.unwrap(), any);
    }
    let misspelt = whocan.any_of("user:member", &["view", "veiw"], "document:logo").await;
    assert!(matches!(misspelt, Err(Error::Refused { code, .. }) if code == "invalid_input"));

    let many: String = (0..1500).map(|n| format!("document:d{n}#parent@folder:brand\n")).collect();
    d.import(&format!("{many}document:d0#viewer@user:*\ndocument:d0#blocked@user:guest"))
        .await
        .unwrap();
    assert_eq!(
        whocan.lookup_resources("user:member", "edit", "document").await.unwrap().len(),
        1501
    );
    let viewers = whocan.lookup_subjects("document:d0", "view", "user").await.unwrap();
    assert_eq!(
        (viewers.allowed.first().unwrap().as_str(), viewers.excluded),
        ("user:*", vec!["user:guest".to_owned()])
    );

    let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let hanging =
        Client::new(&format!("http://{}", silent.local_addr().unwrap()), ADMIN_KEY).unwrap();
    let hanging = hanging.with_timeout(Duration::from_millis(50));
    assert!(matches!(
        hanging.check("user:member", "view", "document:logo").await,
        Err(Error::Unanswered(_))
    ));
    let wrong_context = whocan.with_context(serde_json::json!([]));
    assert!(wrong_context.check("user:member", "view", "document:logo").await.is_err());
}
