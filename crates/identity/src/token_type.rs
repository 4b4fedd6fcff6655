//! Telling an access token from an ID, refresh or logout token, which can have the same issuer,
//! key and audience.

use crate::{
    Claims, Provider, Result, shown,
    signature::{Jwt, refused},
};

/// Claims that only access tokens have. The last three are Okta's and Entra's.
const ACCESS_TOKEN_CLAIMS: [&str; 5] = ["scope", "scp", "cid", "appid", "azpacr"];
const ID_TOKEN_CLAIMS: [&str; 3] = ["nonce", "at_hash", "s_hash"];

/// What a token says that it is, in its header, or as Keycloak and Cognito do in a claim.
fn declared_type(jwt: &Jwt) -> Option<String> {
    let in_claims = || jwt.claims.text("typ").or_else(|| jwt.claims.text("token_use"));
    jwt.media_type().filter(|kind| kind != "jwt").or_else(in_claims)
}

impl Provider {
    pub(crate) fn must_be_an_access_token(&self, jwt: &Jwt) -> Result<()> {
        let claims = &jwt.claims;
        let other = |sign: String| Err(refused(format!("is not an access token, as it {sign}")));
        if let Some(name) = ["events", "c_hash"].iter().find(|name| claims.has(name)) {
            return other(format!("has `{name}`"));
        }
        if let Some(kind) = declared_type(jwt) {
            return match kind.to_ascii_lowercase().as_str() {
                "at+jwt" | "bearer" | "access" => Ok(()),
                _ => other(format!("has the type {}", shown(&kind))),
            };
        }
        if ACCESS_TOKEN_CLAIMS.iter().any(|name| claims.has(name))
            || claims.is_authentik_access_token()
        {
            return Ok(());
        }
        // No setting lets these in, as they are stored with sessions and sent in sign-out URLs.
        if self.is_an_audience_of(claims) && claims.has("nonce") {
            return other("has `nonce` and is for Whocan's own client".into());
        }
        match self.sign_of_an_id_token(claims) {
            Some(sign) if !self.settings.allow_untyped_tokens => other(format!(
                "{sign} and has no type or scope. If the provider's access tokens look like this, see `oidc_allow_untyped_tokens`"
            )),
            _ => Ok(()),
        }
    }

    fn is_an_audience_of(&self, claims: &Claims) -> bool {
        self.client().is_ok_and(|client| claims.audiences().contains(&client.id.as_str()))
    }

    fn sign_of_an_id_token(&self, claims: &Claims) -> Option<String> {
        if let Some(name) = ID_TOKEN_CLAIMS.iter().find(|name| claims.has(name)) {
            return Some(format!("has `{name}`"));
        }
        // ZITADEL addresses both kinds to a whole project, and gives only access tokens an id.
        let (has_id, audiences) = (claims.has("jti"), claims.audiences());
        let sign = if self.is_an_audience_of(claims) && (audiences.len() == 1 || !has_id) {
            "is for Whocan's own client"
        } else if claims.has("auth_time") && !has_id {
            "has `auth_time`"
        } else if claims.is_from_entra() && !claims.has("azp") {
            "names no calling application"
        } else {
            return None;
        };
        Some(sign.to_owned())
    }
}
