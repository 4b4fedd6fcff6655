//! The console, through its router.

mod attaching;
mod authority;
mod queries;
mod revoked_in_flight;
mod table;
mod world;
