//! The console, through its router.

mod attaching;
mod authority;
mod queries;
mod table;
mod world;
