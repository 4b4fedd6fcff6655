//! Inviting many people to an organization at once.

use serde::{Deserialize, Serialize};

use crate::OrganizationRole;

/// A list of up to 1,000 people, as `text` or as a `file`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct InvitationBatch {
    /// Addresses as people paste them, or a table with a header.
    pub text: Option<String>,
    /// A CSV or xlsx file, in base64.
    pub file: Option<String>,
    /// For the rows that name none; `member` if absent.
    pub role: Option<OrganizationRole>,
    /// Says what would happen, and sends nothing.
    pub preview: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum RowFate {
    Invited,
    /// The address has an open invitation, which this one replaces.
    Renewed,
    /// They are a member already, or an earlier row has the address.
    Skipped,
    /// The row has a fault.
    Refused,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct BatchRow {
    /// The line of the text or the row of the sheet, from 1.
    pub line: u64,
    pub email: String,
    pub name: Option<String>,
    pub role: Option<OrganizationRole>,
    /// The groups' names.
    pub groups: Vec<String>,
    pub fate: RowFate,
    /// Why it is skipped or refused.
    pub reason: Option<String>,
    /// The link to pass on by hand. Given once, when no mail can be sent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub link: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct BatchReport {
    pub rows: Vec<BatchRow>,
    /// What was assumed or left out in reading the list.
    pub notes: Vec<String>,
}

impl BatchReport {
    /// How many rows lead to an invitation.
    pub fn invitations(&self) -> usize {
        self.rows
            .iter()
            .filter(|row| matches!(row.fate, RowFate::Invited | RowFate::Renewed))
            .count()
    }
}
