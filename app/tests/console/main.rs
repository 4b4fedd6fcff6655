//! The console, through its router.

mod authority;
mod queries;
mod table;
mod world;
