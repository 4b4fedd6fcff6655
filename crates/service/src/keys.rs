//! API keys. Owners manage their organization's, and operators any.

use serde_json::json;
use whocan_store::NewEvent;
use whocan_types::{ApiKey, ListQuery, NewApiKey, Page, Problem};

use crate::{
    Caller, Result, Service,
    authority::{Edit, KEY_PREFIX, Look, forbidden, not_found},
    input, secrets,
};

impl Service {
    /// An organization's keys or, with none, the deployment-wide ones.
    pub async fn keys(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        query: &ListQuery,
    ) -> Result<Page<ApiKey>> {
        let look = Look::at("the list of keys");
        let mut view = match organization {
            Some(organization) => self.read(caller, organization, look).await?.0,
            None => self.oversee(caller, look).await?,
        };
        Ok(view.db.keys(organization, &input::window(query)?).await?)
    }

    /// Makes a key. Its secret is in the answer and nowhere else.
    pub async fn create_key(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        new: NewApiKey,
    ) -> Result<ApiKey> {
        let mut edit = self.keep_keys(caller, organization).await?;
        let mut scopes = new.scopes;
        scopes.sort();
        scopes.dedup();
        if scopes.is_empty() {
            return Err(Problem::invalid(
                "scopes",
                "Choose at least one of `check`, `read` and `write`.",
            ));
        }
        let secret = secrets::new_token(KEY_PREFIX);
        let key = ApiKey {
            id: secrets::random_id(16),
            name: input::name(&new.name)?,
            scopes,
            organization: organization.map(Into::into),
            created_at: edit.now,
            expires_at: input::expiry(new.expires_at, edit.now)?,
            secret: None,
        };
        edit.db.add_key(&key, &secrets::hash(&secret)).await?;
        let event =
            NewEvent::new(organization, "key.created", format!("created the key {}", key.name));
        edit.db.audit(event.after(json!(key))).await?;
        edit.commit().await?;
        Ok(ApiKey { secret: Some(secret), ..key })
    }

    pub async fn revoke_key(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        id: &str,
    ) -> Result<()> {
        let mut edit = self.keep_keys(caller, organization).await?;
        let found =
            edit.db.key(id).await?.filter(|key| key.organization.as_deref() == organization);
        let key = found.ok_or_else(|| not_found("key", &id))?;
        edit.db.delete_key(id).await?;
        let event =
            NewEvent::new(organization, "key.revoked", format!("revoked the key {}", key.name));
        edit.db.audit(event.before(json!(key))).await?;
        edit.commit().await.map(drop)
    }

    async fn keep_keys(&self, caller: &Caller, organization: Option<&str>) -> Result<Edit> {
        let Some(organization) = organization else { return self.operate(caller).await };
        let (edit, _) = self.own(caller, organization).await?;
        // Or a key could outlive its own expiry, and widen its own scopes.
        if caller.is_stored_key() {
            return Err(forbidden("A key cannot manage keys. Ask an owner or an operator."));
        }
        Ok(edit)
    }
}
