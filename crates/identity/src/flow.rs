//! The authorization code flow, with PKCE, state and nonce.

use chrono::TimeDelta;
use openidconnect::{
    AuthType, AuthorizationCode, ClientId, ClientSecret, CsrfToken, EndpointMaybeSet,
    EndpointNotSet, EndpointSet, LoginHint, Nonce, OAuth2TokenResponse, PkceCodeChallenge,
    PkceCodeVerifier, RedirectUrl, RequestTokenError, Scope, TokenResponse,
    core::{
        CoreAuthPrompt, CoreAuthenticationFlow, CoreClient, CoreClientAuthMethod,
        CoreErrorResponseType,
    },
};

use crate::{
    Claims, Error, Provider, Result, Timestamp,
    discovery::{Metadata, USUAL_AGE},
    shown,
};

type Registered = CoreClient<
    EndpointSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointMaybeSet,
    EndpointMaybeSet,
>;

/// The secrets of one trip to the provider. Keep them for that browser, and use them once.
#[derive(Clone)]
pub struct Attempt {
    pub state: String,
    pub nonce: String,
    pub verifier: String,
}

/// What the provider's form is asked to do.
#[derive(Debug, Clone, Copy, Default)]
pub struct Prompt<'a> {
    /// The address to suggest.
    pub hint: Option<&'a str>,
    /// Ask who it is, even if someone is signed in there.
    pub anew: bool,
}

pub struct SignedIn {
    /// The ID token's, then the user info's, then the access token's.
    pub claims: Claims,
    /// For signing out at the provider.
    pub id_token: String,
}

impl Provider {
    fn registered(&self, metadata: &Metadata) -> Result<Registered> {
        let client = self.client()?;
        let redirect = RedirectUrl::new(client.redirect_url.clone())
            .map_err(|error| Error::Settings(format!("The redirect URL is not valid: {error}.")))?;
        let only_posts = metadata.token_endpoint_auth_methods_supported().is_some_and(|methods| {
            methods.contains(&CoreClientAuthMethod::ClientSecretPost)
                && !methods.contains(&CoreClientAuthMethod::ClientSecretBasic)
        });
        let (id, secret) =
            (ClientId::new(client.id.clone()), client.secret.clone().map(ClientSecret::new));
        Ok(CoreClient::from_provider_metadata(metadata.clone(), id, secret)
            .set_redirect_uri(redirect)
            .set_auth_type(if only_posts { AuthType::RequestBody } else { AuthType::BasicAuth }))
    }

    /// Where to send the browser, and what to keep until it is back.
    pub async fn begin(&self, prompt: Prompt<'_>, now: Timestamp) -> Result<(String, Attempt)> {
        let client = self.registered(&*self.discovery.metadata(USUAL_AGE, now).await?)?;
        let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
        let scopes = self.client()?.scopes.iter().filter(|scope| *scope != "openid");
        let mut request = client
            .authorize_url(
                CoreAuthenticationFlow::AuthorizationCode,
                CsrfToken::new_random,
                Nonce::new_random,
            )
            .add_scopes(scopes.cloned().map(Scope::new))
            .set_pkce_challenge(challenge);
        if let Some(hint) = prompt.hint {
            request = request.set_login_hint(LoginHint::new(hint.to_owned()));
        }
        if prompt.anew {
            request = request.add_prompt(CoreAuthPrompt::Login);
        }
        let (url, state, nonce) = request.url();
        let attempt = Attempt {
            state: state.into_secret(),
            nonce: nonce.secret().clone(),
            verifier: verifier.into_secret(),
        };
        Ok((url.into(), attempt))
    }

    /// Trades the code that the browser came back with. The caller has matched the state.
    pub async fn finish(&self, attempt: &Attempt, code: &str, now: Timestamp) -> Result<SignedIn> {
        let metadata = self.discovery.metadata(USUAL_AGE, now).await?;
        let tokens = self
            .registered(&metadata)?
            .exchange_code(AuthorizationCode::new(code.to_owned()))
            .map_err(|_| Error::Settings("The provider has no token endpoint.".into()))?
            .set_pkce_verifier(PkceCodeVerifier::new(attempt.verifier.clone()))
            .request_async(&self.discovery.http)
            .await
            .map_err(|error| match error {
                RequestTokenError::Request(error) => error,
                RequestTokenError::ServerResponse(answer) => refusal(answer.error()),
                // The library's own words could quote the answer, and so a token.
                _ => Error::Unavailable("The provider's answer to the code cannot be read.".into()),
            })?;
        let absent = || Error::Refused("The provider gave no ID token.".into());
        let id_token = tokens.id_token().ok_or_else(absent)?.to_string();
        // This token is the provider's own word, so an unknown key in it is a new key.
        let mut claims = self.authentic(&id_token, TimeDelta::zero(), now).await?;
        self.must_be_for_us(&claims, attempt)?;

        let access_token = tokens.access_token().secret();
        if let Some(endpoint) = metadata.userinfo_endpoint() {
            claims.complete_with(self.user_info(endpoint, access_token).await?);
        }
        // Keycloak puts roles only here. Other providers' access tokens are opaque, or not ours.
        claims.complete_with(self.authentic(access_token, USUAL_AGE, now).await.ok());
        Ok(SignedIn { claims, id_token })
    }

    fn must_be_for_us(&self, claims: &Claims, attempt: &Attempt) -> Result<()> {
        let (client, audiences) = (self.client()?, claims.audiences());
        let is_trusted = |it: &&&str| {
            **it == client.id || client.other_audiences.iter().any(|other| other == **it)
        };
        let fault = if !audiences.contains(&client.id.as_str()) {
            format!("is for {}, not for `{}`", shown(&audiences.join(", ")), client.id)
        } else if let Some(other) = audiences.iter().find(|it| !is_trusted(it)) {
            format!("is also for {}, which is not among the other audiences allowed", shown(other))
        } else if claims.text("azp").map_or(audiences.len() > 1, |party| party != client.id) {
            format!("does not name `{}` as its authorized party (`azp`)", client.id)
        } else if claims.text("nonce").as_ref() != Some(&attempt.nonce) {
            "belongs to another attempt to sign in".to_owned()
        } else {
            return Ok(());
        };
        Err(Error::Refused(format!("The ID token {fault}.")))
    }

    /// None if this token may not read it. An outage fails the sign-in, as claims that are only
    /// missing would take access away.
    async fn user_info(&self, endpoint: &str, access_token: &str) -> Result<Option<Claims>> {
        let answer = self.discovery.http.get_as(endpoint, access_token).await?;
        match answer.status().as_u16() {
            200 => Ok(serde_json::from_slice(answer.body()).ok()),
            400 | 401 | 403 => Ok(None),
            status => Err(Error::Unavailable(format!(
                "The provider's user info endpoint answered {status}."
            ))),
        }
    }
}

fn refusal(code: &CoreErrorResponseType) -> Error {
    use CoreErrorResponseType::{InvalidClient, UnauthorizedClient};
    let said = shown(code.as_ref());
    match code {
        InvalidClient | UnauthorizedClient => {
            Error::Settings(format!("The provider refused the client id or secret ({said})."))
        }
        _ => Error::Refused(format!("The provider refused the code ({said}).")),
    }
}
