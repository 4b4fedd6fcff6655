//! An object's connections to others, such as a licence. Another organization's end has no name.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Connections {
    object: ObjectRef,
    all: Page<Connection>,
    /// Whether its type has any relation to connect by.
    is_connectable: bool,
}

impl Connections {
    /// Nothing, if there is nothing to show or the caller may not see it.
    #[cfg(feature = "ssr")]
    pub(super) async fn load(at: &Address, object: &ObjectRef) -> Result<Option<Self>, Problem> {
        let (service, caller) = session()?;
        let query = ListQuery { cursor: parameter(at, "connections"), ..first(10) };
        let all =
            if_visible(service.connections(&caller, organization_of(at)?, object, &query).await)?;
        let is_connectable =
            !service.connection_kinds(&caller, object.type_name()).await?.is_empty();
        let all = all.filter(|all| is_connectable || !all.items.is_empty());
        Ok(all.map(|all| Self { object: object.clone(), all, is_connectable }))
    }

    pub(super) fn action(&self) -> Option<AnyView> {
        (self.is_connectable && frame().can().manage)
            .then(|| quiet_button("plus", "Connect", &here().dialog("connect")))
    }

    pub(super) fn list(&self) -> AnyView {
        if self.all.items.is_empty() {
            return no_rows("It is connected to nothing.");
        }
        let row = |Connection { id, resource, relation, subject }: &Connection| {
            let is_outward = resource.reference.as_str() == self.object.as_str();
            let (other, how) = match is_outward {
                true => (subject, relation.label.clone()),
                false => (resource, format!("Has this as its {}", relation.label.to_lowercase())),
            };
            let name = match other.kind {
                EntityKind::Hidden => name_link("In another organization", None),
                _ => name_link(&other.name, link_to(other)),
            };
            let remove = (is_outward && !id.is_empty() && frame().can().manage).then(|| {
                row_button(
                    "Remove",
                    &other.name,
                    &here().dialog_for("disconnect", id).with("find", &other.name),
                )
            });
            (identity(avatar(other), name, Some(how.into_any())), remove.into_any())
        };
        views![
            rows(self.all.items.iter().map(row)),
            pager(&here().page(), "connections", self.all.next_cursor.clone())
        ]
        .into_any()
    }
}

#[derive(Serialize, Deserialize)]
pub struct ConnectionForm {
    resource: Resource,
    kinds: Vec<ConnectionKind>,
    found: Candidates,
}

#[server(prefix = "/console", endpoint = "connection-form", input = GetUrl)]
pub async fn load_connection_form(at: Address) -> Result<ConnectionForm, Failure> {
    let ((service, caller), resource) = (session()?, super::share::shared(&at).await?.resource);
    let kinds = service.connection_kinds(&caller, resource.id.type_name()).await?;
    let within = caller.must_operate().is_err().then_some(organization_of(&at)?);
    let SearchResults { resources, organizations, .. } =
        service.search(&caller, within, sought(&at)).await?;
    let fits = |it: &Entity| {
        kinds.iter().flat_map(|kind| &kind.types).any(|name| name == it.reference.type_name())
    };
    let found = Candidates(organizations.into_iter().chain(resources).filter(fits).collect());
    Ok(ConnectionForm { resource, kinds, found })
}

#[server(prefix = "/console", endpoint = "connect")]
pub async fn connect(
    organization: String,
    resource: ObjectRef,
    subject: ObjectRef,
    #[server(default)] relation: String,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let made = service
        .connect(&caller, &organization, NewConnection { resource, relation, subject })
        .await?;
    Ok(Done::saying(format!("{} is connected to {}.", made.resource.name, made.subject.name)))
}

#[server(prefix = "/console", endpoint = "disconnect")]
pub async fn disconnect(organization: String, id: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    service.disconnect(&caller, &organization, &id).await?;
    Ok(Done::saying("The connection was removed."))
}

impl Content for ConnectionForm {
    fn title(&self) -> String {
        format!("Connect {}", self.resource.name)
    }

    fn view(self) -> AnyView {
        let Some(other) = self.found.picked() else {
            return views![
                picker("Find what to connect it to"),
                dialog_results(|form: Self| form.found.view())
            ]
            .into_any();
        };
        let fitting = self
            .kinds
            .iter()
            .filter(|kind| kind.types.iter().any(|it| it == other.reference.type_name()));
        let choices: Vec<_> =
            fitting.map(|kind| Choice::new(&kind.relation.name, &kind.relation.label)).collect();
        let form = Form::new::<Connect>()
            .with("resource", self.resource.id.as_str())
            .with("subject", other.reference.as_str());
        let first = choices.first().map(|it| it.value.clone()).unwrap_or_default();
        let relation = form
            .field("relation", "As")
            .value(&first)
            .hint("Whatever the model passes along this relation takes effect at once.");
        form.dialog(vec![picked(other), relation.focused().radios(choices)], "Connect")
    }
}

#[derive(Deserialize)]
pub struct Disconnection;

impl Content for Disconnection {
    fn title(&self) -> String {
        format!("Disconnect {}?", here().get("find").unwrap_or("it"))
    }

    fn view(self) -> AnyView {
        let form = Form::new::<Disconnect>().with("id", here().get("item").unwrap_or_default());
        form.confirmation(
            vec![paragraph("Everyone loses at once the access that came through this connection.")],
            "Disconnect",
        )
    }
}
