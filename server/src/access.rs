//! The settings for sign-in and the network.

use std::{net::IpAddr, num::NonZeroU32, sync::Arc};

use anyhow::{Context, Result, bail};
use chrono::TimeDelta;
use clap::builder::BoolishValueParser;
use ipnet::IpNet;
use whocan_api::Protection;
use whocan_identity::{Client, EmailTrust, Provider, ProviderSettings, Rules};
use whocan_service::{CALLBACK_PATH, SignInSettings};

use crate::commands::serve::origin;

#[derive(clap::Args)]
#[command(next_help_heading = "Sign-in")]
pub struct SignIn {
    /// The OpenID Connect provider, exactly as it names itself
    #[arg(long, env = "WHOCAN_OIDC_ISSUER", value_name = "URL")]
    oidc_issuer: Option<String>,

    /// Whocan's client at the provider. Its redirect URI is PUBLIC_URL/auth/callback
    #[arg(long, env = "WHOCAN_OIDC_CLIENT_ID", value_name = "ID")]
    oidc_client_id: Option<String>,

    /// That client's secret, if it has one
    #[arg(long, env = "WHOCAN_OIDC_CLIENT_SECRET", value_name = "SECRET", hide_env_values = true)]
    oidc_client_secret: Option<String>,

    /// The scopes to ask for, besides openid
    #[arg(
        long,
        env = "WHOCAN_OIDC_SCOPES",
        value_name = "LIST",
        value_delimiter = ',',
        default_value = "email,profile"
    )]
    oidc_scopes: Vec<String>,

    /// The claim that becomes a person's id in relationships
    #[arg(long, env = "WHOCAN_OIDC_SUBJECT_CLAIM", value_name = "CLAIM", default_value = "sub")]
    oidc_subject_claim: String,

    /// The claim that holds a person's address
    #[arg(long, env = "WHOCAN_OIDC_EMAIL_CLAIM", value_name = "CLAIM", default_value = "email")]
    oidc_email_claim: String,

    /// When to believe that address: verified, unless-unverified, always or never
    #[arg(long, env = "WHOCAN_OIDC_TRUST_EMAIL", value_name = "WHEN", default_value = "verified")]
    oidc_trust_email: EmailTrust,

    /// Let an ID token have audiences beside the client's id, if one of these is among them
    #[arg(long, env = "WHOCAN_OIDC_OTHER_AUDIENCES", value_name = "LIST", value_delimiter = ',')]
    oidc_other_audiences: Vec<String>,

    /// Let the provider's access tokens call the API, if they name one of these audiences
    #[arg(long, env = "WHOCAN_OIDC_API_AUDIENCES", value_name = "LIST", value_delimiter = ',')]
    oidc_api_audiences: Vec<String>,

    /// Accept access tokens that cannot be told from ID tokens, as Dex's cannot
    #[arg(long, env = "WHOCAN_OIDC_ALLOW_UNTYPED_TOKENS", value_parser = BoolishValueParser::new())]
    oidc_allow_untyped_tokens: bool,

    /// The signature algorithms to allow [default: all of RS*, PS*, ES256, ES384 and EdDSA]
    #[arg(long, env = "WHOCAN_OIDC_ALGORITHMS", value_name = "LIST", value_delimiter = ',')]
    oidc_algorithms: Vec<String>,

    /// The people who are operators, by id or by trusted address
    #[arg(long, env = "WHOCAN_OPERATORS", value_name = "LIST", value_delimiter = ',')]
    operators: Vec<String>,

    /// Rules from claims to roles and groups, as a JSON array
    #[arg(long, env = "WHOCAN_CLAIM_RULES", value_name = "JSON", value_parser = Rules::parse)]
    claim_rules: Option<Rules>,

    /// Run those rules for callers with access tokens too, and not only at sign-in
    #[arg(long, env = "WHOCAN_CLAIM_RULES_FOR_ACCESS_TOKENS", value_parser = BoolishValueParser::new())]
    claim_rules_for_access_tokens: bool,

    /// How long a session lasts unused, such as 30m, 2h or 7d
    #[arg(long, env = "WHOCAN_SESSION_IDLE", value_name = "TIME", default_value = "2h", value_parser = time)]
    session_idle: TimeDelta,

    /// How long a session lasts at most
    #[arg(long, env = "WHOCAN_SESSION_LIFETIME", value_name = "TIME", default_value = "12h", value_parser = time)]
    session_lifetime: TimeDelta,

    /// Other sites that people may be sent on to after signing in
    #[arg(long, env = "WHOCAN_RETURN_ORIGINS", value_name = "LIST", value_delimiter = ',')]
    return_origins: Vec<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Network")]
pub struct Network {
    /// The addresses or networks of the proxies in front, whose X-Forwarded-For is believed
    #[arg(long, env = "WHOCAN_TRUSTED_PROXIES", value_name = "LIST", value_delimiter = ',')]
    trusted_proxies: Vec<String>,

    /// Believe the x-jwt-claims header that those proxies send
    #[arg(long, env = "WHOCAN_TRUST_JWT_CLAIMS", value_parser = BoolishValueParser::new())]
    trust_jwt_claims: bool,

    /// Requests a minute from one address without valid credentials. 0 for no limit [default: 300, and 0 with --dev]
    #[arg(long, env = "WHOCAN_RATE_LIMIT", value_name = "COUNT")]
    rate_limit: Option<u32>,

    /// After how many seconds a request is stopped
    #[arg(long, env = "WHOCAN_REQUEST_TIMEOUT", value_name = "SECONDS", default_value = "60", value_parser = clap::value_parser!(u16).range(1..))]
    request_timeout: u16,
}

fn time(text: &str) -> Result<TimeDelta, &'static str> {
    let minutes = [('m', 1), ('h', 60), ('d', 24 * 60)].into_iter().find_map(|(unit, minutes)| {
        Some(i64::from(text.trim().strip_suffix(unit)?.parse::<u32>().ok()?) * minutes)
    });
    // Use is noted once a minute, and browsers keep no cookie for more than 400 days.
    let usable = minutes.filter(|minutes| (2..=400 * 24 * 60).contains(minutes));
    usable.map(TimeDelta::minutes).ok_or("expected a time from 2m to 400d, such as 30m, 2h or 7d")
}

/// A variable that is set to nothing is not set.
pub fn given(text: &Option<String>) -> Option<String> {
    text.as_deref().map(str::trim).filter(|text| !text.is_empty()).map(Into::into)
}

fn words(list: &[String]) -> Vec<String> {
    list.iter().flat_map(|item| item.split_whitespace()).map(Into::into).collect()
}

impl SignIn {
    pub fn settings(&self, public_url: &str) -> Result<SignInSettings> {
        let origins = words(&self.return_origins).into_iter().map(|text| {
            origin(&text).map_err(|cause| anyhow::anyhow!("`return_origins` has `{text}`: {cause}"))
        });
        Ok(SignInSettings {
            provider: self.provider(public_url)?.map(Arc::new),
            subject_claim: self.oidc_subject_claim.clone(),
            email_claim: self.oidc_email_claim.clone(),
            email_trust: self.oidc_trust_email,
            operators: words(&self.operators),
            rules: self.claim_rules.clone().unwrap_or_default(),
            rules_for_access_tokens: self.claim_rules_for_access_tokens,
            session_idle: self.session_idle,
            session_lifetime: self.session_lifetime,
            return_origins: origins.collect::<Result<_>>()?,
        })
    }

    fn provider(&self, public_url: &str) -> Result<Option<Provider>> {
        let (id, secret) = (given(&self.oidc_client_id), given(&self.oidc_client_secret));
        let api_audiences = words(&self.oidc_api_audiences);
        let Some(issuer) = given(&self.oidc_issuer) else {
            if id.is_some() || secret.is_some() || !api_audiences.is_empty() {
                bail!("the other `oidc_` settings need `oidc_issuer`");
            }
            return Ok(None);
        };
        if id.is_none() && secret.is_some() {
            bail!("`oidc_client_secret` needs `oidc_client_id`");
        }
        let client = id.map(|id| Client {
            id,
            secret,
            redirect_url: format!("{public_url}{CALLBACK_PATH}"),
            scopes: words(&self.oidc_scopes),
            other_audiences: words(&self.oidc_other_audiences),
        });
        let algorithms = words(&self.oidc_algorithms);
        Ok(Some(Provider::new(ProviderSettings {
            issuer,
            client,
            api_audiences,
            allow_untyped_tokens: self.oidc_allow_untyped_tokens,
            algorithms,
        })?))
    }
}

impl Network {
    pub fn protection(&self, sign_in: &SignInSettings, development: bool) -> Result<Protection> {
        const USUAL_RATE: u32 = 300;
        let network = |text: String| {
            let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
            network.ok().with_context(|| {
                format!("`trusted_proxies` has `{text}`: expected an address, or a network such as 10.0.0.0/8")
            })
        };
        let trusted_proxies: Vec<IpNet> =
            words(&self.trusted_proxies).into_iter().map(network).collect::<Result<_>>()?;
        if self.trust_jwt_claims && (trusted_proxies.is_empty() || sign_in.provider.is_none()) {
            bail!("`trust_jwt_claims` needs `trusted_proxies` and `oidc_issuer`");
        }
        if self.trust_jwt_claims && trusted_proxies.iter().any(|network| network.prefix_len() == 0)
        {
            bail!("with `trust_jwt_claims`, trusting every address would let anyone be anyone");
        }
        let rate = self.rate_limit.unwrap_or(if development { 0 } else { USUAL_RATE });
        Ok(Protection {
            trusted_proxies,
            trust_jwt_claims: self.trust_jwt_claims,
            rate_limit: NonZeroU32::new(rate),
            request_timeout: Some(std::time::Duration::from_secs(self.request_timeout.into())),
        })
    }
}
