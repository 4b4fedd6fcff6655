//! Lists: what a subject can reach, and who can reach a resource.

mod cone;
mod resources;
mod routes;
mod subjects;

pub(crate) use resources::resources;
pub(crate) use subjects::subjects;
