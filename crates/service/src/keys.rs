//! API keys. Owners manage their organization's, and operators any.

use chrono::TimeDelta;
use serde_json::json;
use whocan_store::NewEvent;
use whocan_types::{ApiKey, KeyRotation, KeyStatus, ListQuery, NewApiKey, Page, Problem};

use crate::{
    Caller, Result, Service,
    authority::{Edit, KEY_PREFIX, Look, Reads, View, assess, assess_all, forbidden, not_found},
    explanations::moment,
    input, secrets,
};

const USUAL_OVERLAP: TimeDelta = TimeDelta::days(1);
const LONGEST_OVERLAP: TimeDelta = TimeDelta::days(30);

impl Service {
    /// An organization's keys or, with none, the deployment-wide ones.
    pub async fn keys(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        query: &ListQuery,
    ) -> Result<Page<ApiKey>> {
        let mut view = self.see_keys(caller, organization).await?;
        let mut page = view.db.keys(organization, &input::window(query)?).await?;
        assess_all(&mut view.db, &mut page.items, view.now).await?;
        Ok(page)
    }

    pub async fn key(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        id: &str,
    ) -> Result<ApiKey> {
        self.see_keys(caller, organization).await?.key(organization, id).await
    }

    /// Makes a key. Its secret is in the answer and nowhere else.
    pub async fn create_key(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        new: NewApiKey,
    ) -> Result<ApiKey> {
        let mut edit = self.keep_keys(caller, organization).await?;
        let key = edit.mint(caller, organization, new).await?;
        let event =
            NewEvent::new(organization, "key.created", format!("created the key {}", key.name));
        edit.db.audit(event.after(without_secret(&key))).await?;
        edit.commit().await?;
        Ok(key)
    }

    /// Makes a successor in the caller's name, and lets the old key run out.
    pub async fn rotate_key(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        id: &str,
        rotation: KeyRotation,
    ) -> Result<ApiKey> {
        let mut edit = self.keep_keys(caller, organization).await?;
        let old = edit.key(organization, id).await?;
        let overlap =
            rotation.overlap_seconds.map_or(USUAL_OVERLAP, |it| TimeDelta::seconds(it.into()));
        if overlap > LONGEST_OVERLAP {
            return Err(Problem::invalid(
                "overlap_seconds",
                "Let the old key work for 30 days at most.",
            ));
        }
        let as_long =
            old.expires_at.and_then(|end| edit.now.checked_add_signed(end - old.created_at));
        let expires_at = rotation.expires_at.or(as_long);
        let new = NewApiKey { name: old.name.clone(), scopes: old.scopes.clone(), expires_at };
        let key = edit.mint(caller, organization, new).await?;
        let end = old.expires_at.into_iter().fold(edit.now + overlap, Ord::min);
        edit.db.end_key_at(id, end).await?;
        let summary = format!("rotated the key {}; the old one ends {}", key.name, moment(end));
        let event = NewEvent::new(organization, "key.rotated", summary);
        edit.db.audit(event.before(json!(old)).after(without_secret(&key))).await?;
        edit.commit().await?;
        Ok(key)
    }

    pub async fn revoke_key(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        id: &str,
    ) -> Result<()> {
        let mut edit = self.keep_keys(caller, organization).await?;
        let key = edit.key(organization, id).await?;
        edit.db.delete_key(id).await?;
        let event =
            NewEvent::new(organization, "key.revoked", format!("revoked the key {}", key.name));
        edit.db.audit(event.before(json!(key))).await?;
        edit.commit().await.map(drop)
    }

    async fn see_keys(&self, caller: &Caller, organization: Option<&str>) -> Result<View> {
        let look = Look::at("the list of keys");
        match organization {
            Some(organization) => Ok(self.read(caller, organization, look).await?.0),
            None => self.oversee(caller, look).await,
        }
    }

    async fn keep_keys(&self, caller: &Caller, organization: Option<&str>) -> Result<Edit> {
        let Some(organization) = organization else { return self.operate(caller).await };
        let (edit, standing) = self.manage(caller, organization).await?;
        // Or a key could outlive its own expiry, and widen its own scopes.
        if caller.is_stored_key() || caller.acting_key().is_some() {
            return Err(forbidden("A key cannot manage keys. Ask an owner or an operator."));
        }
        standing.must_own()?;
        Ok(edit)
    }
}

fn without_secret(key: &ApiKey) -> serde_json::Value {
    json!(ApiKey { secret: None, ..key.clone() })
}

impl<D: Reads> View<D> {
    async fn key(&mut self, organization: Option<&str>, id: &str) -> Result<ApiKey> {
        let found =
            self.db.key(id).await?.filter(|key| key.organization.as_deref() == organization);
        // An id that is really a secret must not come back in a message.
        let shown = if id.starts_with(KEY_PREFIX) { KEY_PREFIX } else { id };
        let mut key = found.ok_or_else(|| not_found("key", &shown))?;
        assess(&mut self.db, &mut key, self.now).await?;
        Ok(key)
    }
}

impl Edit {
    async fn mint(
        &mut self,
        caller: &Caller,
        organization: Option<&str>,
        new: NewApiKey,
    ) -> Result<ApiKey> {
        let (name, mut scopes) = (input::name(&new.name)?, new.scopes);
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
            name,
            scopes,
            organization: organization.map(Into::into),
            status: KeyStatus::Active,
            ends_with: secrets::ending(&secret),
            creator: caller.person_id().map(Into::into),
            creator_name: caller.actor()?.name,
            created_at: self.now,
            expires_at: input::expiry(new.expires_at, self.now)?,
            last_used_at: None,
            secret: None,
        };
        self.db.add_key(&key, &secrets::hash(&secret)).await?;
        Ok(ApiKey { secret: Some(secret), ..key })
    }
}
