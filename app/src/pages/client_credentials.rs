//! The fields of a form for an OAuth client's credentials.

use crate::prelude::*;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ClientFields {
    token_url: String,
    id: String,
    secret: String,
    audience: String,
    scopes: String,
}

/// Leaves the secret out, so that no log can hold it.
impl std::fmt::Debug for ClientFields {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ClientFields").finish_non_exhaustive()
    }
}

impl ClientFields {
    /// The server function must name its argument `client`.
    pub fn view(form: Form) -> AnyView {
        let fields = vec![
            form.field("client[token_url]", "Token URL")
                .placeholder("https://auth.example.com/oauth/token")
                .hint("For an OpenFGA that wants client credentials in place of a token.")
                .text(),
            form.field("client[id]", "Client id").text(),
            form.field("client[secret]", "Client secret")
                .hint("Kept in Whocan’s database, and never shown again.")
                .secret(),
            form.field("client[audience]", "Audience").hint("If the issuer needs one.").text(),
            form.field("client[scopes]", "Scopes").hint("If any, with spaces between.").text(),
        ];
        section("Client credentials", None, stack(fields))
    }

    /// None if every field was left blank.
    #[cfg(feature = "ssr")]
    pub fn credentials(self) -> Option<ClientCredentials> {
        let fields = [self.token_url, self.id, self.secret, self.audience, self.scopes]
            .map(|field| field.trim().to_owned());
        if fields.iter().all(String::is_empty) {
            return None;
        }
        let [token_url, client_id, client_secret, audience, scopes] = fields;
        let audience = Some(audience).filter(|audience| !audience.is_empty());
        let scopes = scopes.split_whitespace().map(str::to_owned).collect();
        Some(ClientCredentials { token_url, client_id, client_secret, audience, scopes })
    }
}
