//! Each route is registered together with its description, so the two cannot drift apart.

mod accounts;
mod audit;
pub(crate) mod authzen;
mod backends;
mod changes;
mod connections;
pub(crate) mod decisions;
mod development;
mod effective;
mod entitlements;
mod grants;
mod groups;
mod invitations;
mod keys;
pub(crate) mod links;
mod members;
mod model;
mod opa;
mod organizations;
mod people;
mod resources;
mod server;

use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use whocan_service::Service;

pub(crate) fn all() -> OpenApiRouter<Service> {
    OpenApiRouter::with_openapi(crate::openapi::Outline::openapi())
        .merge(decisions::routes())
        .merge(organizations::routes())
        .merge(members::routes())
        .merge(groups::routes())
        .merge(invitations::routes())
        .merge(resources::routes())
        .merge(grants::routes())
        .merge(links::routes())
        .merge(connections::routes())
        .merge(entitlements::routes())
        .merge(authzen::routes())
        .merge(opa::routes())
        .merge(people::routes())
        .merge(accounts::routes())
        .merge(effective::routes())
        .merge(changes::routes())
        .merge(audit::routes())
        .merge(keys::routes())
        .merge(model::routes())
        .merge(backends::routes())
        .merge(development::routes())
        .merge(server::routes())
}
