//! Whocan on a real port, npm's `oidc-provider` beside it, and a browser without pages.

use std::{
    collections::BTreeMap,
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
    sync::Arc,
};

use reqwest::{RequestBuilder, Response, redirect::Policy};
use serde_json::{Value, json};
use tokio::{net::TcpListener, task::JoinSet};
use whocan_identity::{Client, Provider, ProviderSettings, Rules, testing::parameter};
use whocan_service::{
    CALLBACK_PATH, Callback, Device, Prompt, Service, Settings, SignInSettings, Store,
    testing::{ADMIN_KEY, TestDatabase},
};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../end2end/support/oidc-provider.js");
const API: &str = "https://api.whocan.test";

pub struct Setup {
    pub service: Service,
    pub url: String,
    /// The provider's issuer, without a last slash.
    pub provider: String,
    pub http: reqwest::Client,
    node: Child,
    _running: (TestDatabase, JoinSet<()>),
}

/// Keeps the provider's cookies, and sends an account's claims in place of a password.
pub struct Browser {
    account: Value,
    cookies: BTreeMap<String, String>,
}

async fn json_of(response: Response) -> Value {
    serde_json::from_slice(&response.bytes().await.unwrap()).unwrap_or_default()
}

impl Setup {
    /// With the organizations `acme` and `rival`, and on the system's clock, as the provider is.
    pub async fn start(
        shape: &str,
        rules: Value,
        change: impl FnOnce(&mut SignInSettings),
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let mut command = Command::new("node");
        command.args([SCRIPT, shape, &url]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut node = command.spawn().unwrap();
        let mut lines = BufReader::new(node.stdout.as_mut().unwrap()).lines();
        let issuer =
            lines.find_map(|it| Some(it.ok()?.strip_prefix("issuer ")?.to_owned())).unwrap();

        let provider = Provider::new(ProviderSettings {
            issuer: issuer.clone(),
            client: Some(Client {
                id: "whocan".into(),
                secret: Some("secret".into()),
                redirect_url: format!("{url}{CALLBACK_PATH}"),
                ..Client::default()
            }),
            api_audiences: vec![API.into(), "application".into()],
            ..ProviderSettings::default()
        });
        let mut sign_in = SignInSettings {
            provider: Some(Arc::new(provider.unwrap())),
            rules: Rules::parse(&rules.to_string()).unwrap(),
            ..SignInSettings::default()
        };
        change(&mut sign_in);
        let settings = Settings {
            public_url: url.clone(),
            admin_key: Some(ADMIN_KEY.into()),
            sign_in,
            ..Settings::default()
        };
        let database = TestDatabase::new().await;
        let service = Service::new(Store::open(&database.url).await.unwrap(), settings);
        service.install_model(None).await.unwrap();

        let router = whocan_api::router(service.clone());
        let protected = whocan_api::protect(router, service.clone(), Default::default());
        let mut server = JoinSet::new();
        server.spawn(async {
            axum::serve(listener, axum::Router::new().fallback_service(protected)).await.unwrap();
        });
        let http = reqwest::Client::builder().redirect(Policy::none()).no_proxy().build().unwrap();
        for id in ["acme", "rival"] {
            let body = json!({"id": id, "name": id, "owner": "founder"}).to_string();
            let request = http.post(format!("{url}/v1/organizations")).bearer_auth(ADMIN_KEY);
            request.body(body).send().await.unwrap().error_for_status().unwrap();
        }
        let provider = issuer.trim_end_matches('/').to_owned();
        Self { service, url, provider, http, node, _running: (database, server) }
    }

    pub async fn get(&self, token: &str, path: &str) -> (u16, Value) {
        let request = self.http.get(format!("{}{path}", self.url)).bearer_auth(token);
        let response = request.send().await.unwrap();
        (response.status().as_u16(), json_of(response).await)
    }

    /// The id of a token's or session's holder, or the reason for the refusal.
    pub async fn holder(&self, token: &str) -> Result<String, String> {
        let (status, body) = self.get(token, "/v1/me").await;
        let text = |pointer| body.pointer(pointer).unwrap().as_str().unwrap().to_owned();
        if status == 200 { Ok(text("/person/id")) } else { Err(text("/detail")) }
    }

    pub async fn role(&self, organization: &str, person: &str) -> Value {
        let path = format!("/v1/organizations/{organization}/members/{person}");
        self.get(ADMIN_KEY, &path).await.1.get("role").cloned().unwrap_or_default()
    }

    /// Signs in to Whocan in a new browser. Returns it with its session token.
    pub async fn sign_in(&self, account: Value) -> (Browser, String) {
        let mut browser = Browser { account, cookies: BTreeMap::new() };
        let departure = self.service.begin_sign_in("", None, Prompt::default()).await.unwrap();
        let back = self.follow(&mut browser, self.http.get(&departure.url)).await;
        let [state, code, error, issuer] =
            ["state", "code", "error", "iss"].map(|name| parameter(&back, name));
        let [state, code, error, issuer] = [&state, &code, &error, &issuer].map(Option::as_deref);
        let callback = Callback { state, code, error, issuer };
        let outcome = self.service.finish_sign_in(&departure.cookie, callback, Device::default());
        (browser, outcome.await.unwrap().0.token)
    }

    /// The access token and the ID token that another application gets for an account.
    pub async fn tokens(&self, account: Value) -> [String; 2] {
        let redirect = format!("{}{CALLBACK_PATH}", self.url);
        let request = self.http.get(format!("{}/auth", self.provider)).query(&[
            ("client_id", "application"),
            ("response_type", "code"),
            ("scope", "openid api"),
            ("resource", API),
            ("redirect_uri", &redirect),
        ]);
        let back = self.follow(&mut Browser { account, cookies: BTreeMap::new() }, request).await;
        let code = parameter(&back, "code").unwrap();
        let form =
            [("grant_type", "authorization_code"), ("code", &code), ("redirect_uri", &redirect)];
        let request = self.http.post(format!("{}/token", self.provider)).form(&form);
        let response = request.basic_auth("application", Some("secret")).send().await.unwrap();
        let tokens = json_of(response).await;
        ["access_token", "id_token"].map(|it| tokens.get(it).unwrap().as_str().unwrap().to_owned())
    }

    /// Opens a sign-out URL and confirms. Returns where the provider then sends the browser.
    pub async fn sign_out_at(&self, browser: &mut Browser, url: &str) -> String {
        let page = browser.send(self.http.get(url)).await.text().await.unwrap();
        let secret = page.split("value=\"").nth(1).unwrap().split('"').next().unwrap();
        let confirm = self.http.post(format!("{}/session/end/confirm", self.provider));
        self.follow(browser, confirm.form(&[("xsrf", secret), ("logout", "yes")])).await
    }

    /// Follows the provider's redirects, and returns the one to Whocan or to its last page.
    async fn follow(&self, browser: &mut Browser, mut request: RequestBuilder) -> String {
        for _ in 0..10 {
            let response = browser.send(request).await;
            let Some(location) = response.headers().get("location") else {
                panic!("{}: {:?}", response.status(), response.text().await);
            };
            let next: String = response.url().join(location.to_str().unwrap()).unwrap().into();
            if next.starts_with(&format!("{}/", self.url)) || next.contains("/end/success") {
                return next;
            }
            request = self.http.get(next);
        }
        panic!("the provider redirects without end");
    }
}

impl Browser {
    async fn send(&mut self, request: RequestBuilder) -> Response {
        let cookies: Vec<_> =
            self.cookies.iter().map(|(name, it)| format!("{name}={it}")).collect();
        let request = request.header("cookie", cookies.join("; "));
        let response = request.header("x-account", self.account.to_string()).send().await.unwrap();
        for cookie in response.headers().get_all("set-cookie") {
            let pair = cookie.to_str().unwrap().split(';').next().unwrap();
            let (name, value) = pair.split_once('=').unwrap();
            self.cookies.insert(name.into(), value.into());
        }
        response
    }
}

impl Drop for Setup {
    fn drop(&mut self) {
        // Waiting closes its input, on which it stops.
        _ = self.node.wait();
    }
}
