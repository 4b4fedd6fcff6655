//! The settings for share links and group entitlements.

use anyhow::{Result, ensure};
use clap::{ArgAction, builder::BoolishValueParser};
use whocan_service::{EntitlementSettings, LinkSettings};
use whocan_types::{Classification, LinkMode};

use crate::access::given;

#[derive(clap::Args)]
#[command(next_help_heading = "Share links")]
pub struct Links {
    /// What a link's key means: capability-only, identity or fine-grained
    #[arg(long, env = "WHOCAN_LINKS_MODE", value_name = "MODE", default_value = "fine-grained", value_parser = word::<LinkMode>)]
    links_mode: LinkMode,

    /// Your application's address for a link, with {key} in it
    #[arg(long, env = "WHOCAN_LINKS_URL", value_name = "URL", value_parser = with_key)]
    links_url: Option<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Group entitlements")]
pub struct Entitlements {
    /// How documents are classified: labels, clearance or none
    #[arg(long, env = "WHOCAN_ENTITLEMENTS_MODEL", value_name = "MODEL", default_value = "none", value_parser = word::<Classification>)]
    entitlements_model: Classification,

    /// Every label that there is
    #[arg(long, env = "WHOCAN_ENTITLEMENTS_LABELS", value_name = "LIST", value_delimiter = ',')]
    entitlements_labels: Vec<String>,

    /// Whether a document's ACL tags count
    #[arg(long, env = "WHOCAN_ENTITLEMENTS_ACL", value_name = "BOOL", default_value = "true", action = ArgAction::Set, value_parser = BoolishValueParser::new())]
    entitlements_acl: bool,

    /// Show documents that have no label, or no level
    #[arg(long, env = "WHOCAN_ENTITLEMENTS_SHOW_UNCLASSIFIED", value_parser = BoolishValueParser::new())]
    entitlements_show_unclassified: bool,

    /// Whether what is reached only through a hidden document is hidden too
    #[arg(long, env = "WHOCAN_ENTITLEMENTS_REQUIRE_TRAVEL_PERMISSION", value_name = "BOOL", default_value = "true", action = ArgAction::Set, value_parser = BoolishValueParser::new())]
    entitlements_require_travel_permission: bool,

    /// Whose groups count when a request names no organization
    #[arg(long, env = "WHOCAN_ENTITLEMENTS_ORGANIZATION", value_name = "ID")]
    entitlements_organization: Option<String>,

    /// The claim in which the provider's tokens name groups
    #[arg(long, env = "WHOCAN_ENTITLEMENTS_GROUPS_CLAIM", value_name = "CLAIM")]
    entitlements_groups_claim: Option<String>,
}

/// A variant, by the word that the API has for it.
fn word<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, serde_json::Error> {
    serde_json::from_value(text.into())
}

fn with_key(text: &str) -> Result<String, &'static str> {
    text.contains("{key}").then(|| text.to_owned()).ok_or("expected an address with `{key}` in it")
}

impl Links {
    pub fn settings(&self) -> LinkSettings {
        LinkSettings { mode: self.links_mode, url: self.links_url.clone() }
    }
}

impl Entitlements {
    pub fn settings(&self) -> Result<EntitlementSettings> {
        let labels = self.entitlements_labels.iter().map(|label| label.trim().to_owned());
        let settings = EntitlementSettings {
            organization: given(&self.entitlements_organization),
            groups_claim: given(&self.entitlements_groups_claim),
            acl: self.entitlements_acl,
            model: self.entitlements_model,
            labels: labels.filter(|label| !label.is_empty()).collect(),
            show_unclassified: self.entitlements_show_unclassified,
            require_travel_permission: self.entitlements_require_travel_permission,
        };
        let has_universe = settings.model != Classification::Labels || !settings.labels.is_empty();
        ensure!(
            has_universe,
            "the `labels` model needs `entitlements.labels`, every label that there is"
        );
        ensure!(
            settings.groups_claim.is_none() || settings.organization.is_some(),
            "`entitlements.groups_claim` needs `entitlements.organization`, whose groups it names"
        );
        Ok(settings)
    }
}
