//! Who people are at the identity provider, and what its claims gave them.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use whocan_types::{ObjectRef, OrganizationRole, ProviderIdentity, Timestamp};

use crate::{
    Change, Db, PersonRecord, Result, Store,
    people::{COLUMNS, read_person},
    sql::{Row, json, params, sql},
};

/// A membership that claims have raised.
#[derive(Debug, Clone, PartialEq)]
pub struct ClaimedRole {
    pub organization: String,
    pub role: OrganizationRole,
    /// What they would be otherwise: a guest, if nothing.
    pub without_claims: OrganizationRole,
}

/// How a token names an account at the provider.
#[derive(Debug, Clone)]
pub struct Account<'a> {
    pub issuer: &'a str,
    pub subject: &'a str,
    /// The same in all the account's tokens, which the subject need not be.
    pub id: String,
    /// Whether the subject may have belonged to another account before.
    pub subject_is_login: bool,
}

/// Where the claims that rules read have come from, for one person. A token that lacks a claim
/// says that it is empty only if that kind of token has carried it before.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ClaimSources {
    /// Those that could not be read the last time.
    pub unknown: BTreeSet<String>,
    /// Those that a sign-in's tokens have carried, as opposed to its user info.
    pub sign_in_tokens: BTreeSet<String>,
    /// Those that access tokens at the API have carried.
    pub access_tokens: BTreeSet<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct IdentityRecord {
    pub identity: ProviderIdentity,
    pub account_id: Option<String>,
    /// When the provider issued the newest claims that were applied.
    pub issued_at: Timestamp,
    pub sources: ClaimSources,
}

fn read_record(row: &Row) -> Result<IdentityRecord> {
    let identity = read_identity(row)?;
    Ok(IdentityRecord {
        account_id: row.get("account_id")?,
        issued_at: row.optional_time("issued_at")?.unwrap_or(identity.received_at),
        sources: row.optional_json("claim_sources")?.unwrap_or_default(),
        identity,
    })
}

fn read_identity(row: &Row) -> Result<ProviderIdentity> {
    Ok(ProviderIdentity {
        issuer: row.get("issuer")?,
        subject: row.get("subject")?,
        claims: row.required("claims", Row::optional_json)?,
        given: row.required("given", Row::optional_json)?,
        warnings: row.required("warnings", Row::optional_json)?,
        received_at: row.time("received_at")?,
    })
}

impl Db {
    /// If two people are linked to one account, each keeps the tokens with their own subject.
    pub async fn person_known_as(&mut self, account: &Account<'_>) -> Result<Option<PersonRecord>> {
        let Account { issuer, subject, id, subject_is_login } = account;
        let text = format!(
            "SELECT {COLUMNS} FROM identities i JOIN people p ON p.id = i.person_id
             WHERE (issuer = ? AND account_id = ?)
                 OR (issuer = ? AND subject = ? AND account_id IS NULL)
                 OR (issuer = ? AND subject = ?)
             ORDER BY subject = ? DESC, subject = ? DESC, p.created_at, p.id LIMIT 1"
        );
        let permanent = if *subject_is_login { id.as_str() } else { subject };
        let select = sql!(text, issuer, id, issuer, subject, issuer, permanent, subject, id);
        self.first(select, read_person).await
    }

    pub async fn identity_record(&mut self, person: &str) -> Result<Option<IdentityRecord>> {
        self.first(sql!("SELECT * FROM identities WHERE person_id = ?", person), read_record).await
    }

    /// Some of the people whose account id has not been stored yet, with their claims.
    pub async fn unindexed_identities(&mut self) -> Result<Vec<(String, ProviderIdentity)>> {
        let select = sql!("SELECT * FROM identities WHERE account_id IS NULL LIMIT 1000");
        self.all(select, |row| Ok((row.get("person_id")?, read_identity(row)?))).await
    }

    /// Pairs of people who are linked to the same account.
    pub async fn people_sharing_an_account(
        &mut self,
        issuer: &str,
        limit: u64,
    ) -> Result<Vec<(String, String)>> {
        let text = "SELECT a.person_id AS one, b.person_id AS other FROM identities a
            JOIN identities b ON b.account_id = a.account_id AND b.issuer = a.issuer
            WHERE a.issuer = ? AND a.person_id < b.person_id ORDER BY one, other LIMIT ?";
        self.all(sql!(text, issuer, limit), |row| Ok((row.get("one")?, row.get("other")?))).await
    }

    pub async fn identity(&mut self, person: &str) -> Result<Option<ProviderIdentity>> {
        self.first(sql!("SELECT * FROM identities WHERE person_id = ?", person), read_identity)
            .await
    }

    /// Operators and support.
    pub async fn staff(&mut self) -> Result<Vec<PersonRecord>> {
        let text = format!("SELECT {COLUMNS} FROM people p WHERE platform_role IS NOT NULL");
        self.all(sql!(text), read_person).await
    }

    pub async fn claimed_roles(&mut self, person: &str) -> Result<Vec<ClaimedRole>> {
        let text = "SELECT * FROM members WHERE person_id = ? AND role_without_claims IS NOT NULL";
        self.all(sql!(text, person), |row| {
            Ok(ClaimedRole {
                organization: row.get("organization_id")?,
                role: row.word("role")?,
                without_claims: row.word("role_without_claims")?,
            })
        })
        .await
    }

    pub async fn claimed_groups(&mut self, person: &str) -> Result<Vec<ObjectRef>> {
        let text = "SELECT group_object FROM group_members
            WHERE member = ? AND kind = 'person' AND from_claims = 1";
        self.all(sql!(text, person), |row| row.parsed("group_object")).await
    }
}

impl Change {
    pub async fn save_identity(&mut self, person: &str, record: &IdentityRecord) -> Result<()> {
        let IdentityRecord { identity, account_id, issued_at, sources } = record;
        let upsert = sql!(
            "INSERT INTO identities (person_id, issuer, subject, claims, given, warnings, received_at,
                 account_id, issued_at, claim_sources)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
             ON CONFLICT (person_id) DO UPDATE SET claims = excluded.claims, given = excluded.given,
                 warnings = excluded.warnings, received_at = excluded.received_at,
                 account_id = excluded.account_id, issued_at = excluded.issued_at,
                 claim_sources = excluded.claim_sources",
            person, identity.issuer, identity.subject, json(&identity.claims), json(&identity.given),
            json(&identity.warnings), identity.received_at, account_id, issued_at, json(sources)
        );
        self.execute(upsert).await.map(drop)
    }

    /// Reads a person's record, and holds off [`Store::advance_issued_at`] until the change ends.
    pub async fn lock_identity(&mut self, person: &str) -> Result<Option<IdentityRecord>> {
        let text = "UPDATE identities SET issued_at = issued_at WHERE person_id = ? RETURNING *";
        self.first(sql!(text, person), read_record).await
    }

    /// Stores each person's account id.
    pub async fn index_identities(&mut self, all: &[(String, String)]) -> Result<()> {
        let update = ") UPDATE identities SET account_id = v.account
            FROM v WHERE identities.person_id = v.person";
        let row = |(person, account): &(String, String)| params![person, account];
        self.with_values("WITH v (person, account) AS (", all, row, update).await.map(drop)
    }

    pub async fn delete_identity(&mut self, person: &str) -> Result<()> {
        self.execute(sql!("DELETE FROM identities WHERE person_id = ?", person)).await.map(drop)
    }

    /// Says what a member is without their claims. With none, their role is not owed to claims.
    pub async fn mark_role(
        &mut self,
        organization: &str,
        person: &str,
        without_claims: Option<OrganizationRole>,
    ) -> Result<()> {
        let text = "UPDATE members SET role_without_claims = ? WHERE organization_id = ? AND person_id = ?";
        let role = without_claims.map(OrganizationRole::as_str);
        self.execute(sql!(text, role, organization, person)).await.map(drop)
    }

    /// Says whether a person is in a group only by their claims. Returns whether that is news.
    pub async fn mark_group_member(
        &mut self,
        group: &ObjectRef,
        person: &str,
        from_claims: bool,
    ) -> Result<bool> {
        let text = "UPDATE group_members SET from_claims = ?
            WHERE group_object = ? AND kind = 'person' AND index_key(member) = index_key(?) AND from_claims <> ?";
        Ok(self.execute(sql!(text, from_claims, group, person, from_claims)).await? > 0)
    }
}

impl Store {
    /// Records that newer claims changed nothing, which takes no revision. Returns false if other
    /// claims have been applied since those issued at `from`.
    pub async fn advance_issued_at(
        &self,
        person: &str,
        from: Timestamp,
        to: Timestamp,
    ) -> Result<bool> {
        let text = "UPDATE identities SET issued_at = ?
            WHERE person_id = ? AND COALESCE(issued_at, received_at) = ?";
        Ok(self.write().execute(sql!(text, to, person, from)).await? > 0)
    }
}
