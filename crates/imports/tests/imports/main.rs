//! Each format, and Casbin's own decisions.
#![expect(clippy::unwrap_used, clippy::indexing_slicing, reason = "these are tests")]

mod against_casbin;
mod formats;
