//! Each route is registered together with its description, so the two cannot drift apart.

mod accounts;
mod audit;
mod backends;
mod changes;
mod decisions;
mod development;
mod effective;
mod grants;
mod groups;
mod invitations;
mod keys;
mod members;
mod model;
mod organizations;
mod people;
mod resources;
mod server;

use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;
use whocan_service::Service;

pub(crate) use self::decisions::routes as decisions;

pub(crate) fn all() -> OpenApiRouter<Service> {
    OpenApiRouter::with_openapi(crate::openapi::Outline::openapi())
        .merge(decisions())
        .merge(others())
}

pub(crate) fn others() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .merge(organizations::routes())
        .merge(members::routes())
        .merge(groups::routes())
        .merge(invitations::routes())
        .merge(resources::routes())
        .merge(grants::routes())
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
