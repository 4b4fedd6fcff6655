//! Requests to the provider: bounded in time and size, and never redirected.

use std::{error::Error as _, pin::Pin, time::Duration};

use openidconnect::{AsyncHttpClient, HttpRequest, HttpResponse, http, url::Url};

use crate::{Error, Result};

const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_ANSWER_BYTES: usize = 1 << 20;

pub(crate) struct Http(reqwest::Client);

impl Http {
    pub fn new(issuer: &Url) -> Result<Self> {
        // A redirect could carry the client's secret to another host.
        let mut client =
            reqwest::Client::builder().redirect(reqwest::redirect::Policy::none()).timeout(TIMEOUT);
        if matches!(issuer.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            client = client.no_proxy();
        }
        client
            .build()
            .map(Self)
            .map_err(|error| Error::Settings(format!("TLS is unusable: {error}.")))
    }

    pub async fn get_as(&self, url: &str, access_token: &str) -> Result<HttpResponse> {
        let request =
            self.0.get(url).bearer_auth(access_token).header("accept", "application/json");
        self.send(request.build().map_err(unreachable)?).await
    }

    async fn send(&self, request: reqwest::Request) -> Result<HttpResponse> {
        let mut answer = self.0.execute(request).await.map_err(unreachable)?;
        let mut whole = http::Response::new(Vec::new());
        *whole.status_mut() = answer.status();
        *whole.headers_mut() = answer.headers().clone();
        while let Some(chunk) = answer.chunk().await.map_err(unreachable)? {
            whole.body_mut().extend_from_slice(&chunk);
            if whole.body().len() > MAX_ANSWER_BYTES {
                return Err(Error::Unavailable(
                    "The identity provider's answer is too long.".into(),
                ));
            }
        }
        Ok(whole)
    }
}

impl<'c> AsyncHttpClient<'c> for Http {
    type Error = Error;
    type Future = Pin<Box<dyn Future<Output = Result<HttpResponse>> + Send + 'c>>;

    fn call(&'c self, request: HttpRequest) -> Self::Future {
        Box::pin(async move { self.send(request.try_into().map_err(unreachable)?).await })
    }
}

fn unreachable(error: reqwest::Error) -> Error {
    let deepest = std::iter::successors(error.source(), |cause| (*cause).source()).last();
    let cause = deepest.map_or_else(|| error.to_string(), ToString::to_string);
    let place = error.url().map(|url| format!(" at {}", url.origin().ascii_serialization()));
    Error::Unavailable(format!(
        "The identity provider cannot be reached{}: {cause}.",
        place.unwrap_or_default()
    ))
}
