//! A resource's share links.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Links {
    resource: Resource,
    links: Page<Link>,
    mode: LinkMode,
    roles: super::grant::Roles,
}

#[server(prefix = "/console", endpoint = "links", input = GetUrl)]
pub async fn load_links(at: Address) -> Result<Links, Failure> {
    let ((service, caller), detail) = (session()?, super::share::shared(&at).await?);
    let query = ListQuery { cursor: parameter(&at, "direct"), ..first(10) };
    Ok(Links {
        links: service.links(&caller, organization_of(&at)?, &detail.resource.id, &query).await?,
        mode: service.link_settings().mode,
        roles: super::grant::Roles::load(&detail, None).await?,
        resource: detail.resource,
    })
}

#[server(prefix = "/console", endpoint = "create-link")]
pub async fn create_link(
    organization: String,
    resource: ObjectRef,
    #[server(default)] role: String,
    #[server(default)] expires_at: String,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let new = NewLink { role, expires_at: end_of_day("expires_at", &expires_at)? };
    Ok(Done::showing(&service.create_link(&caller, &organization, &resource, new).await?))
}

#[server(prefix = "/console", endpoint = "rotate-link")]
pub async fn rotate_link(id: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    Ok(Done::showing(&service.rotate_link(&caller, &id).await?))
}

#[server(prefix = "/console", endpoint = "revoke-link")]
pub async fn revoke_link(id: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    service.revoke_link(&caller, &id).await?;
    Ok(Done::saying("The link no longer works."))
}

pub(super) fn meaning(mode: LinkMode) -> &'static str {
    match mode {
        LinkMode::CapabilityOnly => "Anyone with a link gets its role, without signing in.",
        LinkMode::Identity => "Anyone with a link gets its role once they are signed in.",
        LinkMode::FineGrained => {
            "A link gives no access. It opens only for those who have their own."
        }
    }
}

fn described(link: &Link) -> AnyView {
    let name = name_link(&format!("{} link to {}", link.role.label, link.resource.name), None);
    let origin =
        views![format!("…{} · By {}, ", link.ends_with, link.creator_name), time(link.created_at)];
    identity(symbol_avatar("avatar", "link"), name, Some(origin.into_any()))
}

/// The links beside an explanation or a matrix, each with what it gives there.
pub(super) fn covering(links: &[Link]) -> Option<AnyView> {
    let note = paragraph(meaning(links.first()?.mode));
    let row = |link: &Link| {
        let given = views![
            link.expires_at.map(expiry),
            permission_badges(Tone::Warning, &link.permissions)
        ];
        (described(link), given.into_any())
    };
    let content = section("Links", None, stack(vec![note, rows(links.iter().map(row))]));
    Some(view! { <div class="afterword">{content}</div> }.into_any())
}

impl Content for Links {
    fn title(&self) -> String {
        format!("Links to {}", self.resource.name)
    }

    fn view(self) -> AnyView {
        let (dialog, may_give) = (here().dialog("links"), !self.roles.choices.is_empty());
        let action = |form: Form, link: &Link, label: &str| {
            let name = format!("{label} the link that ends in {}", link.ends_with);
            let button =
                view! { <button class="button quiet" aria-label=name>{label.to_owned()}</button> };
            form.with("id", &link.id).afterwards(dialog.clone()).view(button.into_any())
        };
        let row = |link: &Link| {
            let actions = (may_give && link.resource.id == self.resource.id.as_str()).then(|| {
                [
                    action(Form::inline::<RotateLink>(), link, "Rotate"),
                    action(Form::inline::<RevokeLink>(), link, "Revoke"),
                ]
            });
            (described(link), views![link.expires_at.map(expiry), actions].into_any())
        };
        let list = match self.links.items.as_slice() {
            [] => no_rows("There is no link to this."),
            all => rows(all.iter().map(row)),
        };
        let secret = shown::<Link>().and_then(|link| link.url.or(link.key)).map(|text| {
            shown_once(
                "Copy the link now. It is not shown again.",
                &text,
                "Your application resolves it under `/v1/links`.",
            )
        });
        let above = views![
            secret,
            paragraph(meaning(self.mode)),
            list,
            pager(&here(), "direct", self.links.next_cursor)
        ];
        if !may_give {
            return views![
                stack(above),
                footer(None, vec![button("", "Back", &super::grant::origin())])
            ]
            .into_any();
        }
        let form = Form::new::<CreateLink>().with("resource", self.resource.id.as_str());
        let form = form.returning_to(super::grant::origin()).afterwards(dialog);
        let role = form
            .field("role", "Role of a new link")
            .value(&self.roles.safest)
            .select(self.roles.choices);
        let expires = form
            .field("expires_at", "Expires")
            .hint("Optional. It ends with that day, in UTC.")
            .date();
        stack(views![stack(above), form.dialog(vec![role, expires], "Create link")])
    }
}
