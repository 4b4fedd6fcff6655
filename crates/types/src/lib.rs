//! Ids, requests and responses shared by the API and the console. Compiles to wasm.

mod access;
mod audit;
mod backend;
mod backend_address;
mod bindings;
mod connection;
mod context;
mod decision;
mod email;
mod entitlement;
mod entity;
mod explanation;
mod grant;
mod group;
mod history;
mod import;
mod invitation;
mod invitation_batch;
mod key;
mod link;
mod matrix;
mod model;
mod organization;
mod page;
mod person;
mod problem;
mod reference;
mod relationship;
mod resource;
mod session;
mod simulation;

pub use access::*;
pub use audit::*;
pub use backend::*;
pub use backend_address::*;
pub use bindings::*;
pub use connection::*;
pub use context::*;
pub use decision::*;
pub use email::*;
pub use entitlement::*;
pub use entity::*;
pub use explanation::*;
pub use grant::*;
pub use group::*;
pub use history::*;
pub use import::*;
pub use invitation::*;
pub use invitation_batch::*;
pub use key::*;
pub use link::*;
pub use matrix::*;
pub use model::*;
pub use organization::*;
pub use page::*;
pub use person::*;
pub use problem::*;
pub use reference::*;
pub use relationship::*;
pub use resource::*;
pub use session::*;
pub use simulation::*;

/// A moment, written as RFC 3339.
pub type Timestamp = chrono::DateTime<chrono::Utc>;

/// The number of a committed change. Revisions rise in commit order.
pub type Revision = u64;
