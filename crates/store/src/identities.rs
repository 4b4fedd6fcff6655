//! Who people are at the identity provider, and what its claims gave them.

use whocan_types::{ObjectRef, OrganizationRole, ProviderIdentity};

use crate::{
    Change, Db, PersonRecord, Result,
    people::{COLUMNS, read_person},
    sql::{Row, json, sql},
};

/// A membership that claims have raised.
#[derive(Debug, Clone, PartialEq)]
pub struct ClaimedRole {
    pub organization: String,
    pub role: OrganizationRole,
    /// What they would be otherwise: a guest, if nothing.
    pub without_claims: OrganizationRole,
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
    pub async fn person_known_as(
        &mut self,
        issuer: &str,
        subject: &str,
    ) -> Result<Option<PersonRecord>> {
        let text = format!(
            "SELECT {COLUMNS} FROM identities i JOIN people p ON p.id = i.person_id
             WHERE issuer = ? AND subject = ?"
        );
        self.first(sql!(text, issuer, subject), read_person).await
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
    pub async fn save_identity(&mut self, person: &str, identity: &ProviderIdentity) -> Result<()> {
        let upsert = sql!(
            "INSERT INTO identities (person_id, issuer, subject, claims, given, warnings, received_at)
             VALUES (?, ?, ?, ?, ?, ?, ?)
             ON CONFLICT (person_id) DO UPDATE SET claims = excluded.claims, given = excluded.given,
                 warnings = excluded.warnings, received_at = excluded.received_at",
            person, identity.issuer, identity.subject, json(&identity.claims), json(&identity.given),
            json(&identity.warnings), identity.received_at
        );
        self.execute(upsert).await.map(drop)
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
            WHERE group_object = ? AND kind = 'person' AND member = ? AND from_claims <> ?";
        Ok(self.execute(sql!(text, from_claims, group, person, from_claims)).await? > 0)
    }
}
