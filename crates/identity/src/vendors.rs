//! Where particular providers differ from the standard. Each is recognized by what it signs, so
//! none of them needs a setting.

use crate::Claims;

pub(crate) const GOOGLE_ISSUER: &str = "https://accounts.google.com";

/// The tenant in an issuer of Entra's form, `https://HOST/TENANT/v2.0`.
pub(crate) fn entra_tenant(issuer: &str) -> Option<&str> {
    let (_host, tenant) = issuer.split_once("://")?.1.strip_suffix("/v2.0")?.split_once('/')?;
    Some(tenant).filter(|tenant| !tenant.contains('/'))
}

/// The issuer that Entra writes in access tokens, unless the API asks for version 2.
pub(crate) fn entra_v1_issuer(tenant: &str) -> String {
    format!("https://sts.windows.net/{tenant}/")
}

impl Claims {
    /// What identifies the account in all of its tokens. That is `sub`, except at Okta, whose
    /// access tokens have the login there, and at Entra, where it differs for each application.
    pub fn account_id(&self) -> String {
        let entra = || self.text("oid").filter(|_| self.is_from_entra());
        self.okta_user_id().or_else(entra).unwrap_or_else(|| self.subject().to_owned())
    }

    /// Whether `sub` is a login, which can be changed and then given to someone else.
    pub fn subject_is_login(&self) -> bool {
        self.okta_user_id().is_some_and(|id| id != self.subject())
    }

    /// Other providers use `uid` for a username or a token's id, but not together with these two.
    pub(crate) fn okta_user_id(&self) -> Option<String> {
        self.text("uid").filter(|_| self.has("cid") && self.has("ver"))
    }

    pub(crate) fn is_from_entra(&self) -> bool {
        self.text("iss").zip(self.text("tid")).is_some_and(|(issuer, tenant)| {
            entra_tenant(&issuer) == Some(&tenant) || issuer == entra_v1_issuer(&tenant)
        })
    }

    /// authentik makes an access token by adding `azp` and `uid` to the ID token's claims.
    pub(crate) fn is_authentik_access_token(&self) -> bool {
        let is_authentik = self.text("acr").is_some_and(|acr| acr.starts_with("goauthentik.io/"));
        is_authentik && self.has("azp") && self.has("uid")
    }

    /// Google checks an address at another host only once, and it may have changed hands since.
    pub(crate) fn is_foreign_to_google(&self, address: &str) -> bool {
        let address = address.to_ascii_lowercase();
        self.text("iss").as_deref() == Some(GOOGLE_ISSUER)
            && self.text("hd").is_none()
            && !["@gmail.com", "@googlemail.com"].iter().any(|domain| address.ends_with(domain))
    }
}
