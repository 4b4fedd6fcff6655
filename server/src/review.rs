//! What the settings lack, said at start-up.

use anyhow::{Result, bail};
use whocan_service::SignInSettings;

/// Says at start-up what will not work, or not safely. An issuer that is wrong stops it.
pub async fn report(service: &whocan_service::Service, sign_in: &SignInSettings) -> Result<()> {
    const WAIT_FOR_PROVIDER: std::time::Duration = std::time::Duration::from_secs(2);
    let is_exposed = |url: &str| {
        let host = url.strip_prefix("http://").and_then(|rest| rest.split([':', '/']).next());
        host.is_some_and(|host| !["localhost", "127.0.0.1", "["].contains(&host))
    };
    if let Some(provider) = &sign_in.provider {
        // An outage or a hang passes, and keys must work meanwhile. The attempt logs its own end.
        let (asked, now) = (provider.clone(), service.now());
        let discovery = tokio::spawn(async move { asked.discover(now).await });
        if let Ok(Ok(Err(error @ whocan_identity::Error::Settings(_)))) =
            tokio::time::timeout(WAIT_FOR_PROVIDER, discovery).await
        {
            bail!(error);
        }
        for url in
            [provider.issuer(), service.public_url()].into_iter().filter(|url| is_exposed(url))
        {
            tracing::warn!("{url} is not https, so tokens and cookies can be read on the way");
        }
    }
    if !service.signs_in() && !service.is_development() {
        tracing::warn!(
            "nobody can sign in, so only the API is offered; set WHOCAN_OIDC_ISSUER, WHOCAN_OIDC_CLIENT_ID, \
             WHOCAN_OIDC_CLIENT_SECRET and WHOCAN_OPERATORS"
        );
    }
    if !service.sends_mail() {
        tracing::info!(
            "no mail is sent, so inviters get a link to pass on; set WHOCAN_SMTP_URL and WHOCAN_MAIL_FROM"
        );
    }
    service.review_entitlements().await?;
    if service.entitlement_settings().model == whocan_types::Classification::None {
        tracing::warn!(
            "`entitlements.model` is none, so the document filter ignores labels and levels"
        );
    }
    for warning in service.review_sign_in().await? {
        tracing::warn!("{warning}");
    }
    Ok(())
}
