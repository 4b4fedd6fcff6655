//! From claims to access.

use std::collections::BTreeSet;

use serde::Deserialize;

use crate::{Claims, Error, Result, claims::Held};

/// Weakest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Viewer,
    Member,
    Admin,
    Owner,
    Support,
    Operator,
}

impl Role {
    fn spans_organizations(self) -> bool {
        self >= Self::Support
    }
}

/// Gives a role, a group or both to those whose `claim` holds `value`.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rule {
    pub claim: Option<String>,
    pub value: Option<String>,
    pub role: Option<Role>,
    /// A group's id.
    pub group: Option<String>,
    /// An organization's id.
    pub organization: Option<String>,
    /// A claim that holds organizations' ids.
    pub organization_claim: Option<String>,
    /// Whether that claim names only the organization of this sign-in, as Auth0's `org_id` does.
    /// What the rule gave in other organizations then stays.
    pub keep_other_organizations: bool,
    /// For a value that the provider gives per organization: its id for the one that counts.
    pub provider_organization: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Entitlement {
    /// Operator or support.
    Staff(Role),
    Membership {
        organization: String,
        role: Role,
    },
    Group {
        organization: String,
        group: String,
    },
}

#[derive(Debug, Clone, Default)]
pub struct Rules(Vec<Rule>);

/// What the rules make of someone's claims.
#[derive(Debug, Default)]
pub struct Ruling<'a> {
    pub given: BTreeSet<Entitlement>,
    /// The claims whose values are not known, so that their rules cannot be decided.
    pub unknown_claims: BTreeSet<&'a str>,
    /// Each with the organizations for which it was decided all the same.
    undecided: Vec<(&'a Rule, Vec<String>)>,
}

impl Ruling<'_> {
    /// Whether something that was given before may still be due, by a rule that cannot be decided.
    pub fn may_still_give(&self, held: &Entitlement) -> bool {
        self.undecided.iter().any(|(rule, decided)| {
            let is_in = |id: &String| {
                !decided.contains(id) && rule.organization.as_ref().is_none_or(|own| own == id)
            };
            match held {
                Entitlement::Staff(role) => rule.role == Some(*role),
                Entitlement::Membership { organization, role } => {
                    rule.role == Some(*role) && is_in(organization)
                }
                Entitlement::Group { organization, group } => {
                    rule.group.as_ref() == Some(group) && is_in(organization)
                }
            }
        })
    }

    /// The stronger of operator and support, if either is given.
    pub fn staff_role(&self) -> Option<Role> {
        let is_given = |role: &Role| self.given.contains(&Entitlement::Staff(*role));
        [Role::Operator, Role::Support].into_iter().find(is_given)
    }
}

impl Rule {
    fn fault(&self) -> Option<&'static str> {
        let Self { claim, value, role, group, organization, organization_claim, .. } = self;
        let is_staff = role.is_some_and(Role::spans_organizations);
        let texts =
            [claim, value, group, organization, organization_claim, &self.provider_organization];
        Some(if texts.into_iter().flatten().any(|text| text.trim().is_empty()) {
            "has an empty field"
        } else if role.is_none() && group.is_none() {
            "gives nothing; add `role` or `group`"
        } else if claim.is_some() != value.is_some() {
            "needs both `claim` and `value`, or neither"
        } else if claim.is_none()
            && (organization_claim.is_none() || self.provider_organization.is_some())
        {
            "needs `claim` and `value`; only `organization_claim` can do without them"
        } else if is_staff
            && (group.is_some() || organization.is_some() || organization_claim.is_some())
        {
            "gives a role over all organizations, so it takes no organization or group"
        } else if organization.is_some() && organization_claim.is_some() {
            "has both `organization` and `organization_claim`; keep one"
        } else if self.keep_other_organizations && organization_claim.is_none() {
            "has `keep_other_organizations`, which needs `organization_claim`"
        } else if group.is_some() && organization.is_none() {
            "gives a group, so it needs that group's `organization`"
        } else {
            return None;
        })
    }

    fn claims(&self) -> impl Iterator<Item = &str> {
        self.claim.iter().chain(&self.organization_claim).map(String::as_str)
    }

    /// What it gives, or the claim without which that cannot be told.
    fn apply(&self, claims: &Claims) -> std::result::Result<Vec<Entitlement>, &str> {
        let matches: Vec<Held> = match self.claim.as_deref() {
            Some(claim) => {
                let all = claims.values(claim).ok_or(claim)?.into_iter();
                all.filter(|held| Some(&held.value) == self.value.as_ref()).collect()
            }
            None => vec![Held { value: String::new(), within: None }],
        };
        let named: Option<Vec<String>> = match self.organization_claim.as_deref() {
            Some(claim) => {
                Some(claims.values(claim).ok_or(claim)?.into_iter().map(|it| it.value).collect())
            }
            None => self.organization.clone().map(|id| vec![id]),
        };
        let mut given = Vec::new();
        for Held { within, .. } in matches {
            // A role stays in the organization that gave it, unless the rule names that one.
            let within = match (&self.provider_organization, within) {
                (Some(source), Some(ids)) if ids.contains(source) => (named.is_none()
                    && !self.role.is_some_and(Role::spans_organizations))
                .then(|| vec![source.clone()]),
                (Some(_), _) => continue,
                (None, within) => within,
            };
            if let Some(role) = self.role.filter(|role| role.spans_organizations()) {
                given.extend(within.is_none().then_some(Entitlement::Staff(role)));
                continue;
            }
            let organizations = named.iter().chain(&within).next().into_iter().flatten();
            for id in organizations.filter(|id| within.as_ref().is_none_or(|ids| ids.contains(id)))
            {
                given.extend(
                    self.role
                        .map(|role| Entitlement::Membership { organization: id.clone(), role }),
                );
                given.extend(
                    (self.group.clone())
                        .map(|group| Entitlement::Group { organization: id.clone(), group }),
                );
            }
        }
        Ok(given)
    }
}

impl Rules {
    /// Reads a JSON array of rules.
    pub fn parse(json: &str) -> Result<Self> {
        let each: Vec<serde_json::Value> = serde_json::from_str(json)
            .map_err(|error| Error::Settings(format!("expected a list of rules: {error}")))?;
        let rule = |(index, value): (usize, serde_json::Value)| {
            let bad = |fault: &str| Error::Settings(format!("rule {} {fault}", index + 1));
            let rule: Rule = serde_json::from_value(value)
                .map_err(|error| bad(&format!("is wrong: {error}")))?;
            rule.fault().map_or(Ok(rule), |fault| Err(bad(fault)))
        };
        each.into_iter().enumerate().map(rule).collect::<Result<_>>().map(Self)
    }

    pub fn all(&self) -> &[Rule] {
        &self.0
    }

    /// The claims that the rules read.
    pub fn claims(&self) -> BTreeSet<&str> {
        self.0.iter().flat_map(Rule::claims).collect()
    }

    pub fn apply(&self, claims: &Claims) -> Ruling<'_> {
        self.apply_without(claims, &BTreeSet::new())
    }

    /// The same, when the claims in `unknown` could not be read.
    pub fn apply_without(&self, claims: &Claims, unknown: &BTreeSet<String>) -> Ruling<'_> {
        let mut ruling = Ruling::default();
        for rule in &self.0 {
            let missing = rule.claims().find(|claim| unknown.contains(*claim));
            match missing.map_or_else(|| rule.apply(claims), Err) {
                Ok(given) => {
                    ruling.given.extend(given);
                    if rule.keep_other_organizations {
                        let claim = rule.organization_claim.as_deref().unwrap_or_default();
                        let named = claims.values(claim).into_iter().flatten();
                        ruling.undecided.push((rule, named.map(|it| it.value).collect()));
                    }
                }
                Err(claim) => {
                    ruling.unknown_claims.insert(claim);
                    ruling.undecided.push((rule, Vec::new()));
                }
            }
        }
        ruling
    }
}
