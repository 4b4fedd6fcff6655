//! What an application, a gateway or a policy engine needs in order to ask.

use super::settings::setting;
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Integrations {
    url: String,
    /// The model's resource types, each with one of its permissions.
    types: Vec<(String, String)>,
    link_mode: LinkMode,
    has_acl: bool,
    classification: Classification,
}

#[server(prefix = "/console", endpoint = "integrations", input = GetUrl)]
pub async fn load_integrations(at: Address) -> Result<Integrations, Failure> {
    let (service, caller) = session()?;
    // It is for those who can see the keys that all of this takes.
    service.keys(&caller, at.organization(), &first(1)).await?;
    let (bindings, settings) = (service.bindings(&caller).await?, service.entitlement_settings());
    let types = bindings
        .resource_types()
        .filter_map(|it| Some((it.name.clone(), it.permissions.last()?.name.clone())));
    Ok(Integrations {
        url: service.public_url().to_owned(),
        types: types.collect(),
        link_mode: service.link_settings().mode,
        has_acl: settings.acl,
        classification: settings.model,
    })
}

fn snippet(text: String) -> AnyView {
    view! { <pre class="snippet">{text}</pre> }.into_any()
}

impl Content for Integrations {
    fn title(&self) -> String {
        "Integrations".into()
    }

    fn view(self) -> AnyView {
        let Self { url, types, link_mode, has_acl, classification } = self;
        let (type_name, permission) = types.last().cloned().unwrap_or_default();
        let names: Vec<_> = types.into_iter().map(|(name, _)| name).collect();
        let route = |path: &str| copyable(&format!("{url}{path}"));
        let guard = format!(
            "let whocan = Client::new(\"{url}\", &key)?;\nget(show).route_layer(whocan.require(\"{permission}\", \"{type_name}:{{id}}\"))"
        );
        let opa = format!(
            "services:\n  whocan:\n    url: {url}\n    credentials:\n      bearer:\n        token: ${{WHOCAN_KEY}}\nbundles:\n  whocan:\n    resource: /v1/opa/bundle?types={}",
            names.join(",")
        );
        let classified = match classification {
            Classification::None => "Not in use",
            Classification::Labels => "By labels",
            Classification::Clearance => "By clearance",
        };
        let filtering = definitions(vec![
            ("ACL tags", if has_acl { "In use" } else { "Not in use" }.into_any()),
            ("Classification", classified.into_any()),
        ]);
        let heading =
            Heading::new("Integrations").says("Each of these takes a key with the Check scope.");
        views![
            heading.action(button("code", "API keys", &here().section("keys"))).view(),
            setting(
                "Applications",
                "Call the API, or guard an axum route with the `whocan-client` crate.",
                vec![route("/v1/check"), snippet(guard)]
            ),
            setting(
                "Gateways",
                "Any AuthZEN 1.0 client works, and finds its routes here.",
                vec![route("/.well-known/authzen-configuration")]
            ),
            setting(
                "Open Policy Agent",
                "It polls a bundle of effective permissions. Each download is in the audit log.",
                vec![snippet(opa)]
            ),
            setting(
                "Share links",
                super::links::meaning(link_mode),
                vec![route("/v1/links/resolve")]
            ),
            setting(
                "Search and retrieval",
                "A person’s entitlements, for filtering inside your own index.",
                vec![route("/v1/access-context"), filtering]
            ),
        ]
        .into_any()
    }
}
