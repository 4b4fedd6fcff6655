//! Invitations by e-mail to an organization, a group or one resource.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{Entity, Labelled, ObjectRef};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum InvitationStatus {
    Pending,
    Accepted,
    Declined,
    Revoked,
    Expired,
}

/// What has become of an invitation's latest mail.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum MailStatus {
    /// There is none: the inviter got the link, or it ended before it was sent.
    NotMailed,
    Queued,
    /// It failed, and will be tried again.
    Retrying,
    /// The mail server took it.
    Sent,
    /// The mail server refused it, or every try failed.
    Failed,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Invitation {
    pub id: String,
    pub email: String,
    /// The invitee's name, if their list had it.
    pub name: Option<String>,
    pub organization: String,
    pub organization_name: String,
    /// The organization, group or resource that the invitee lands on.
    pub target: Entity,
    /// A role on the resource or, for the other targets, in the organization.
    pub role: Labelled,
    /// The names of the groups that it also leads into.
    pub groups: Vec<String>,
    pub status: InvitationStatus,
    pub mail: MailStatus,
    /// Why the mail has not gone, in the mail server's words.
    pub mail_error: Option<String>,
    /// The inviter's name.
    pub invited_by: String,
    pub created_at: DateTime<Utc>,
    pub expires_at: DateTime<Utc>,
    /// When the latest link was mailed.
    pub sent_at: Option<DateTime<Utc>>,
    /// The link to pass on by hand. Given once, on creating or resending, when no mail can be sent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub link: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct InvitationFilter {
    pub status: Option<InvitationStatus>,
}

/// Invites an address. A live invitation for the same address and target is renewed instead.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NewInvitation {
    pub email: String,
    /// A role of the resource, or else `owner`, `admin`, `member` or `viewer`.
    pub role: String,
    /// The id of a group to join, along with the organization.
    #[serde(default)]
    pub group: Option<String>,
    /// The one resource to get a role on, as a guest unless already a member.
    #[serde(default)]
    pub resource: Option<ObjectRef>,
}

/// The secret at the end of an invitation's link.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct InvitationToken {
    pub token: String,
}
