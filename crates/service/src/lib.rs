//! Use cases, and the rules on who may run them. The API and the console are two thin doors to it.
//!
//! Every use case is a method of [`Service`] that takes a [`Caller`]. Only the `authority` module
//! can reach the store and the backend; the others get a view or an edit from a check that passed.

mod attention;
mod audit;
mod authority;
mod backends;
mod blocks;
mod bundles;
mod chores;
mod clock;
mod compatibility;
mod connections;
mod cookies;
mod decisions;
mod development;
mod effective;
mod entitlements;
mod explanations;
mod grants;
mod groups;
mod history;
mod import;
mod inherited;
mod input;
mod invitations;
mod keys;
mod links;
mod lookups;
mod members;
mod metrics;
mod models;
mod names;
mod objects;
mod organizations;
mod people;
mod plans;
mod projection;
mod relationships;
mod resources;
mod sample;
mod search;
mod secrets;
mod sessions;
mod sign_in;
mod simulation;
#[cfg(feature = "testing")]
pub mod testing;

pub use authority::{Caller, Presumed, Service, Settings};
pub use bundles::Bundle;
pub use clock::Clock;
pub use cookies::{SESSION_COOKIE, local_path};
pub use decisions::MAX_BATCH_SIZE;
pub use entitlements::EntitlementSettings;
pub use import::ImportOptions;
pub use invitations::MailSettings;
pub use links::LinkSettings;
pub use models::DEFAULT_MODEL;
pub use sessions::Device;
pub use sign_in::{BACKCHANNEL_LOGOUT_PATH, CALLBACK_PATH, Callback, Departure, SignInSettings};
pub use whocan_backend::{Schema, dialect, model_fit};
pub use whocan_identity::Prompt;
pub use whocan_model::decode_text;
pub use whocan_store::{
    DatabaseFinding, Setup, Severity, Store, StoreError, backup, database_findings, inspect,
    inspect_setup,
};

type Result<T> = std::result::Result<T, whocan_types::Problem>;
pub use links::subscriber;
