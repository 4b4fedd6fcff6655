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
    vendors::GOOGLE_ISSUER,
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
    /// Those of the two tokens alone.
    pub token_claims: Claims,
    /// Why the user info could not be used. The claims that only it holds are then unknown.
    pub user_info_failure: Option<String>,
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
            request = request.add_prompt(prompt_to_switch(self.issuer()));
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
        if let Some(fault) = self.audience_fault(&claims, true)? {
            return Err(Error::Refused(format!("The ID token {fault}.")));
        }
        if claims.text("nonce").as_ref() != Some(&attempt.nonce) {
            let fault = "The ID token belongs to another attempt to sign in.";
            return Err(Error::Refused(fault.into()));
        }

        let access_token = tokens.access_token().secret();
        let (mut token_claims, mut user_info_failure) = (claims.clone(), None);
        if let Some(endpoint) = metadata.userinfo_endpoint() {
            match self.user_info(endpoint, access_token, claims.subject(), now).await {
                Ok(more) => claims.complete_with(more),
                // Entra's adds nothing to the ID token, and refuses tokens made for another API.
                Err(Error::Refused(_)) if claims.is_from_entra() => {}
                Err(Error::Refused(cause)) => user_info_failure = Some(cause),
                // An outage passes, so the person can try again and get all their claims.
                Err(outage) => return Err(outage),
            }
        }
        // Keycloak puts roles only here. Other providers' access tokens are opaque, or not ours.
        if let Ok(more) = self.authentic(access_token, USUAL_AGE, now).await {
            token_claims.complete_with(more.clone());
            claims.complete_with(more);
        }
        Ok(SignedIn { claims, token_claims, user_info_failure, id_token })
    }

    /// Why a token is not for Whocan's client, if it is not. With `needs_party`, one that has
    /// several audiences must say which of them it was issued to.
    pub(crate) fn audience_fault(
        &self,
        claims: &Claims,
        needs_party: bool,
    ) -> Result<Option<String>> {
        let (client, audiences) = (self.client()?, claims.audiences());
        let others: Vec<&str> = audiences.iter().copied().filter(|it| *it != client.id).collect();
        // ZITADEL lists the project and each of its applications, which come and go.
        let is_allowed = client.other_audiences.iter().any(|it| others.contains(&it.as_str()));
        let lacks_party = needs_party && !others.is_empty();
        Ok(Some(if others.len() == audiences.len() {
            format!("is for {}, not for `{}`", shown(&audiences.join(", ")), client.id)
        } else if !others.is_empty() && !is_allowed {
            let others = shown(&others.join(", "));
            format!("is also for {others}, and `oidc_other_audiences` names none of those")
        } else if claims.text("azp").map_or(lacks_party, |party| party != client.id) {
            format!("does not name `{}` as its authorized party (`azp`)", client.id)
        } else {
            return Ok(None);
        }))
    }
}

/// Google has no `login` prompt, and offers a choice of accounts instead.
fn prompt_to_switch(issuer: &str) -> CoreAuthPrompt {
    if issuer == GOOGLE_ISSUER { CoreAuthPrompt::SelectAccount } else { CoreAuthPrompt::Login }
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

#[cfg(test)]
mod tests {
    #[test]
    fn google_is_asked_to_select_an_account() {
        let prompt = super::prompt_to_switch("https://accounts.google.com");
        assert_eq!(prompt.as_ref(), "select_account");
    }
}
