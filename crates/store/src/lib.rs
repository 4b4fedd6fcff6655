//! All SQL. Each query is written once and runs on SQLite and PostgreSQL.
//!
//! A [`Db`] reads. A [`Change`] is the one write transaction that is open at a time: it takes the
//! next revision, and so sees every earlier change and none that is later.

mod audit;
mod backends;
pub mod backup;
mod bulk;
mod change;
mod clock;
mod connection;
mod entitlements;
mod error;
mod findings;
mod following;
mod grants;
mod groups;
mod head;
mod history;
mod identities;
mod invitations;
mod keys;
mod links;
mod location;
mod log;
mod logouts;
mod long_ids;
mod mail;
mod members;
mod models;
mod objects;
mod organizations;
mod paging;
mod people;
mod postgres;
mod relationships;
mod replicas;
mod rollback;
mod sessions;
mod setup;
mod slices;
mod snapshot;
mod sql;
mod sqlite;
#[cfg(feature = "testing")]
pub mod testing;
mod tree;

pub use audit::NewEvent;
pub use backends::{BackendRecord, Delivery, Progress, Redelivery, RedeliveryState};
pub use change::Change;
pub use clock::Times;
pub use connection::Store;
pub use error::StoreError;
pub use findings::{DatabaseFinding, Severity, database_findings};
pub use following::FollowingRecord;
pub use grants::{GrantQuery, GrantRecord};
pub use groups::{GroupMemberId, GroupRecord};
pub use head::{Head, Position};
pub use history::{Life, RevisionRecord, Span};
pub use identities::{Account, ClaimSources, ClaimedRole, IdentityRecord};
pub use invitations::InvitationRecord;
pub use links::LinkRecord;
pub use logouts::ProviderSessionRecord;
pub use mail::MailOutcome;
pub use members::{MemberRecord, Membership};
pub use models::ModelRecord;
pub use objects::{ObjectKind, ObjectRecord};
pub use organizations::OrganizationRecord;
pub use paging::Window;
pub use people::PersonRecord;
pub use relationships::Applied;
pub use replicas::Leadership;
pub use sessions::{AttemptRecord, SessionLimits};
pub use setup::{Setup, inspect_setup};
pub use snapshot::{Inspection, inspect};
pub use sql::Db;
pub use tree::{ObjectQuery, Ownership, Place};

type Result<T> = std::result::Result<T, StoreError>;
