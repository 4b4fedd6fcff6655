//! What a provider says about someone.

use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::Timestamp;

/// They describe a token and not its holder.
const PLUMBING: [&str; 14] = [
    "aio",
    "at_hash",
    "auth_time",
    "c_hash",
    "exp",
    "iat",
    "jti",
    "nbf",
    "nonce",
    "rh",
    "session_state",
    "sid",
    "typ",
    "uti",
];

/// When an address in the claims is taken to be its holder's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum EmailTrust {
    /// If `email_verified` is true.
    #[default]
    Verified,
    /// Also if the provider does not say.
    UnlessUnverified,
    /// Even if `email_verified` is false.
    Always,
    Never,
}

impl FromStr for EmailTrust {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "verified" => Ok(Self::Verified),
            "unless-unverified" => Ok(Self::UnlessUnverified),
            "always" => Ok(Self::Always),
            "never" => Ok(Self::Never),
            _ => Err("expected `verified`, `unless-unverified`, `always` or `never`"),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Claims(pub Map<String, Value>);

/// One value of a claim.
#[derive(Debug, PartialEq)]
pub(crate) struct Held {
    pub value: String,
    /// The provider's organizations in which it holds, if the claim limits it to some.
    pub within: Option<Vec<String>>,
}

/// A name may hold dots itself, as `https://example.com/roles` does, so the longest goes first.
fn follow<'a>(object: &'a Map<String, Value>, path: &str) -> Option<&'a Value> {
    object.get(path).or_else(|| {
        path.rmatch_indices('.').find_map(|(dot, _)| {
            follow(object.get(path.get(..dot)?)?.as_object()?, path.get(dot + 1..)?)
        })
    })
}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

fn held(value: &Value) -> Vec<Held> {
    let entry = |(name, inner): (&String, &Value)| {
        let within = match inner {
            Value::Null | Value::Bool(false) => return None,
            Value::Bool(true) => None,
            limited => Some(held(limited).into_iter().map(|it| it.value).collect()),
        };
        Some(Held { value: name.clone(), within })
    };
    match value {
        Value::Array(items) => items.iter().flat_map(held).collect(),
        Value::Object(entries) => entries.iter().filter_map(entry).collect(),
        other => scalar(other).map(|value| Held { value, within: None }).into_iter().collect(),
    }
}

impl Claims {
    /// The claim at a path such as `realm_access.roles`.
    pub fn at(&self, path: &str) -> Option<&Value> {
        follow(&self.0, path)
    }

    pub fn has(&self, path: &str) -> bool {
        self.at(path).is_some()
    }

    /// A claim that is one string or number, and not blank.
    pub fn text(&self, path: &str) -> Option<String> {
        scalar(self.at(path)?).filter(|text| !text.trim().is_empty())
    }

    /// The values of a claim that hold everywhere; none if the provider left the claim out.
    pub fn names(&self, path: &str) -> Option<Vec<String>> {
        let everywhere = self.values(path)?.into_iter().filter(|held| held.within.is_none());
        Some(everywhere.map(|held| held.value).collect())
    }

    pub fn subject(&self) -> &str {
        self.0.get("sub").and_then(Value::as_str).unwrap_or_default()
    }

    /// What to call them.
    pub fn name(&self) -> Option<String> {
        let parts: Vec<_> =
            ["given_name", "family_name"].iter().filter_map(|part| self.text(part)).collect();
        self.text("name")
            .or_else(|| (!parts.is_empty()).then(|| parts.join(" ")))
            .or_else(|| self.text("preferred_username"))
    }

    /// The address in a claim, if it can be taken to be theirs.
    pub fn trusted_email(&self, claim: &str, trust: EmailTrust) -> Option<String> {
        let address = self.text(claim)?;
        let flag = self
            .email_flag(&address)
            .filter(|flag| flag != "true" || !self.is_foreign_to_google(&address));
        let is_trusted = match (trust, flag.as_deref()) {
            (EmailTrust::Never, _) => false,
            (EmailTrust::Always, _) | (_, Some("true")) => true,
            (trust, flag) => trust == EmailTrust::UnlessUnverified && flag.is_none(),
        };
        is_trusted.then_some(address)
    }

    /// Why [`Claims::trusted_email`] does not return an address that the provider sent.
    pub fn why_untrusted(&self, address: &str, trust: EmailTrust) -> &'static str {
        match self.email_flag(address).as_deref() {
            _ if trust == EmailTrust::Never => "`oidc_trust_email` is `never`",
            Some("true") => "Google does not host it",
            Some(_) => "`email_verified` is false",
            None => "no `email_verified` came with it",
        }
    }

    /// The value of `email_verified`, which speaks of `email` and of no other address.
    pub fn email_flag(&self, address: &str) -> Option<String> {
        let is_email = self.text("email").is_some_and(|email| email.eq_ignore_ascii_case(address));
        self.text("email_verified").filter(|_| is_email)
    }

    pub fn issued_at(&self) -> Option<Timestamp> {
        self.time("iat")
    }

    /// Without nonces, hashes, token ids and times.
    #[must_use]
    pub fn about_the_person(mut self) -> Self {
        self.0.retain(|name, _| !PLUMBING.contains(&name.as_str()));
        self
    }

    pub fn time(&self, name: &str) -> Option<Timestamp> {
        Timestamp::from_timestamp(self.0.get(name)?.as_f64()? as i64, 0)
    }

    pub(crate) fn audiences(&self) -> Vec<&str> {
        match self.0.get("aud") {
            Some(Value::Array(all)) => all.iter().filter_map(Value::as_str).collect(),
            one => one.and_then(Value::as_str).into_iter().collect(),
        }
    }

    /// The values of a string, an array, or an object's names. None if the provider says that it
    /// left the claim out, as Entra does with more than 200 groups.
    pub(crate) fn values(&self, path: &str) -> Option<Vec<Held>> {
        if let Some(value) = self.at(path) {
            return Some(held(value));
        }
        let root = path.split('.').next().unwrap_or(path);
        let elsewhere = self.0.get("_claim_names");
        let is_left_out = elsewhere.is_some_and(|it| it.get(path).or(it.get(root)).is_some())
            || (path == "groups" && self.text("hasgroups").as_deref() == Some("true"));
        (!is_left_out).then(Vec::new)
    }

    /// Adds the claims that are missing here, if they are about the same subject.
    pub(crate) fn complete_with(&mut self, mut more: Self) {
        if more.okta_user_id().as_deref().unwrap_or(more.subject()) != self.subject() {
            return;
        }
        // An address and its flag come from one source, or a flag could vouch for another address.
        match self.text("email") {
            Some(email) if more.text("email").as_ref() != Some(&email) => {
                more.0.remove("email_verified");
            }
            None if more.text("email").is_some() => {
                self.0.retain(|name, _| name != "email" && name != "email_verified");
            }
            _ => {}
        }
        for (name, value) in more.0 {
            self.0.entry(name).or_insert(value);
        }
    }
}
