//! What an organization's admins should look at: the counts on its home page, and their lists.

use super::access::{limits, role_of};
use crate::prelude::*;

pub(super) fn concerns(found: &Attention) -> AnyView {
    let here = here();
    let list = |name| here.section("attention").join(name);
    let all = [
        (
            "globe",
            found.public_grants,
            ("grant to everyone", "grants to everyone"),
            "Anyone at all has these.",
            list("public"),
        ),
        (
            "clock",
            found.expiring_grants,
            ("grant is about to expire", "grants are about to expire"),
            "Within a week.",
            list("expiring"),
        ),
        (
            "person",
            found.guests,
            ("guest", "guests"),
            "People from outside who hold a role.",
            here.section("people").with("role", "guest"),
        ),
        (
            "mail",
            found.stale_invitations,
            ("stale invitation", "stale invitations"),
            "Unanswered after three days.",
            here.section("invitations").with("status", "pending"),
        ),
        (
            "folder",
            found.ownerless_resources,
            ("resource has no owner", "resources have no owner"),
            "At the top of the tree.",
            list("ownerless"),
        ),
    ];
    let concern = |(symbol, size, (one, many), about, to): (
        &str,
        u64,
        (&str, &str),
        &'static str,
        Address,
    )| {
        suggestion(
            identity(
                symbol_avatar("avatar square", symbol),
                name_link(&count(size, one, many), None),
                Some(about.into_any()),
            ),
            &to,
        )
    };
    let present: Vec<_> = all.into_iter().filter(|(_, size, ..)| *size > 0).map(concern).collect();
    let content = if present.is_empty() {
        no_rows("Nothing needs attention.")
    } else {
        view! { <ul class="steps">{present}</ul> }.into_any()
    };
    section("Needs attention", None, content)
}

#[derive(Serialize, Deserialize)]
pub enum Concern {
    Expiring(Page<Grant>),
    Public(Page<Grant>),
    Ownerless(Page<Resource>),
}

#[server(prefix = "/console", endpoint = "attention", input = GetUrl)]
pub async fn load_concern(at: Address) -> Result<Concern, Failure> {
    let (service, caller) = session()?;
    let (organization, query) = (organization_of(&at)?, listing(&at));
    let grants = async |filter| service.grants(&caller, organization, &filter, &query).await;
    Ok(match at.segment(1) {
        "expiring" => {
            let expires_before =
                Some(service.attention(&caller, organization).await?.expiring_before);
            Concern::Expiring(grants(GrantFilter { expires_before, ..Default::default() }).await?)
        }
        "public" => {
            let everyone = in_path(&format!("{}:*", service.bindings(&caller).await?.person))?;
            Concern::Public(
                grants(GrantFilter { subject: Some(everyone), ..Default::default() }).await?,
            )
        }
        _ => {
            let filter = ResourceFilter { ownerless: true, ..Default::default() };
            Concern::Ownerless(service.resources(&caller, organization, &filter, &query).await?)
        }
    })
}

impl Content for Concern {
    fn title(&self) -> String {
        match self {
            Self::Expiring(_) => "About to expire",
            Self::Public(_) => "Open to everyone",
            Self::Ownerless(_) => "Without an owner",
        }
        .into()
    }

    fn view(self) -> AnyView {
        let heading =
            Heading::new(&self.title()).under(frame().organization_name(), here().section(""));
        views![heading.view(), filters("Search", vec![]), results(Self::list)].into_any()
    }
}

impl Concern {
    fn list(self) -> AnyView {
        let (nothing, can_manage) =
            (empty("check", "None", "Nothing here needs attention.", None), frame().can().manage);
        match self {
            Self::Expiring(grants) | Self::Public(grants) => {
                let row = |it: Grant| {
                    views![
                        entity(&it.resource),
                        entity(&it.subject),
                        badges(views![role_of(&it, can_manage), limits(&it)])
                    ]
                };
                paged_table(&["Resource", "Who", "Role"], grants.map(row), nothing)
            }
            Self::Ownerless(resources) => {
                let row = |it: Resource| {
                    let share = here().section("resources").join(it.id.as_str()).dialog("share");
                    views![
                        entity(&resource_entity(&it)),
                        can_manage.then(|| row_button("Share", &it.name, &share))
                    ]
                };
                paged_table(&["Resource", ""], resources.map(row), nothing)
            }
        }
    }
}
