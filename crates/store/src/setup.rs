//! The backends and the model in a database, which need not have been migrated yet.

use whocan_types::{BackendAddress, BackendRole};

use crate::{
    Result,
    snapshot::snapshot,
    sql::{Row, sql},
};

#[derive(Debug, Default)]
pub struct Setup {
    /// The primary, and then any shadow.
    pub backends: Vec<(BackendRole, BackendAddress)>,
    /// The backend that the settings named at the last start.
    pub configured: Option<BackendAddress>,
    /// The present model's source.
    pub model: Option<String>,
}

/// Empty for a database that is new. Changes nothing.
pub async fn inspect_setup(url: &str) -> Result<Setup> {
    let Some(mut db) = snapshot(url).await? else { return Ok(Setup::default()) };
    if db.migration().await?.is_none() {
        return Ok(Setup::default());
    }
    let has_credentials = db.columns().await?.iter().any(|it| it.name == "client_credentials");
    let read = |row: &Row| {
        let address = BackendAddress {
            kind: row.word("kind")?,
            url: row.get("url")?,
            token: row.get("token")?,
            store: row.get("store")?,
            client_credentials: row.optional_json("client_credentials")?,
        };
        Ok((row.word("role")?, address))
    };
    let credentials = if has_credentials { "client_credentials" } else { "CAST(NULL AS TEXT)" };
    let select = format!(
        "SELECT role, kind, url, token, store, {credentials} AS client_credentials FROM backends ORDER BY role"
    );
    let backends = db.all(sql!(select), read).await?;
    let latest = sql!("SELECT source FROM models ORDER BY version DESC LIMIT 1");
    let model = db.first(latest, |row| row.get("source")).await?;
    Ok(Setup { backends, configured: db.configured_backend().await?, model })
}
