//! The OpenAPI document, made from the handlers, and its viewer.

mod responses;

use std::{collections::HashMap, sync::LazyLock};

use axum::{Router, http::Method};
use utoipa::{
    OpenApi, PartialSchema,
    openapi::{
        Content, PathItem, Ref, RefOr, ResponseBuilder,
        path::Parameter,
        path::ParameterIn,
        security::{Http, HttpAuthScheme, SecurityScheme},
    },
};
use utoipa_swagger_ui::{Config, SwaggerUi};
use whocan_service::Service;

use crate::{
    problem::{CONTENT_TYPE, ProblemDocument},
    routes::authzen,
};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Whocan",
        description = "Who can do what, and why. Send an API key, a session token or the identity provider's access token as \
            `Authorization: Bearer`. A key acts for a person whose id is in the `Whocan-Act-For` header. \
            Percent-encode the ids in a path.",
    ),
    security(("bearer" = [])),
    components(schemas(ProblemDocument)),
    tags(
        (name = "Decisions", description = "What applications ask."),
        (name = "Relationships", description = "The facts that decisions rest on."),
        (name = "Organizations"),
        (name = "Members"),
        (name = "Groups"),
        (name = "Invitations"),
        (name = "Resources"),
        (name = "Grants"),
        (name = "Links", description = "Share links."),
        (name = "Connections", description = "Between objects, also of different organizations."),
        (name = "Entitlements", description = "For systems that filter inside their own index."),
        (name = "AuthZEN", description = "The OpenID AuthZEN Authorization API 1.0."),
        (name = "Integrations"),
        (name = "People", description = "One person, across organizations."),
        (name = "Audit"),
        (name = "Keys"),
        (name = "Model"),
        (name = "Development", description = "Only with `serve --dev`."),
        (name = "Server"),
    ),
)]
pub(crate) struct Outline;

/// The description of every route.
pub fn document() -> utoipa::openapi::OpenApi {
    let mut document = crate::routes::all().into_openapi();
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("bearer", bearer);

    let problem = ResponseBuilder::new()
        .description("The request failed, and changed nothing.")
        .content(CONTENT_TYPE, Content::new(Some(Ref::from_schema_name("ProblemDocument"))))
        .build();
    let message = ResponseBuilder::new()
        .description("The request failed.")
        .content("text/plain", Content::new(Some(String::schema())))
        .content(CONTENT_TYPE, Content::new(Some(Ref::from_schema_name("ProblemDocument"))))
        .build();
    for (route, path) in &mut document.paths.paths {
        let problem = if route.starts_with(authzen::PREFIX) { &message } else { &problem };
        for operation in
            [&mut path.get, &mut path.post, &mut path.put, &mut path.patch, &mut path.delete]
                .into_iter()
                .flatten()
        {
            for (status, response) in &mut operation.responses.responses {
                if let RefOr::T(response) = response {
                    responses::describe(status, response);
                }
            }
            operation.responses.responses.insert("default".to_owned(), problem.clone().into());
            // A filter that several routes share may name what this one's path has settled.
            let is_settled = |it: &RefOr<Parameter>| matches!(it, RefOr::T(it) if it.parameter_in == ParameterIn::Query && route.contains(&format!("{{{}}}", it.name)));
            operation.parameters.iter_mut().for_each(|all| all.retain(|it| !is_settled(it)));
        }
    }
    document
}

pub(crate) fn docs() -> Router<Service> {
    // The validator would send the document to another host.
    let config = Config::new(["/openapi.json"]).use_base_layout().validator_url("none");
    SwaggerUi::new("/docs").config(config).into()
}

/// The names that a route's query may hold.
pub(crate) fn query_parameters(method: &Method, route: &str) -> &'static [String] {
    static BY_ROUTE: LazyLock<HashMap<String, HashMap<Method, Vec<String>>>> =
        LazyLock::new(|| {
            let name = |parameter| match parameter {
                RefOr::T(Parameter { name, parameter_in: ParameterIn::Query, .. }) => Some(name),
                _ => None,
            };
            let by_method = |item: PathItem| {
                let operations =
                    [item.get.clone(), item.get, item.post, item.put, item.patch, item.delete];
                let methods = [
                    Method::HEAD,
                    Method::GET,
                    Method::POST,
                    Method::PUT,
                    Method::PATCH,
                    Method::DELETE,
                ];
                let names = operations.map(|it| {
                    it.and_then(|it| it.parameters).into_iter().flatten().filter_map(name).collect()
                });
                methods.into_iter().zip(names).collect()
            };
            document()
                .paths
                .paths
                .into_iter()
                .map(|(route, item)| (route, by_method(item)))
                .collect()
        });
    BY_ROUTE.get(route).and_then(|by_method| by_method.get(method)).map_or(&[], Vec::as_slice)
}
