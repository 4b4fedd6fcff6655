//! Resources and groups that appear in relationships but belong to no organization.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Unassigned(Page<Entity>);

#[server(prefix = "/console", endpoint = "unassigned", input = GetUrl)]
pub async fn load_unassigned(at: Address) -> Result<Unassigned, Failure> {
    let (service, caller) = session()?;
    Ok(Unassigned(service.unassigned(&caller, &listing(&at)).await?))
}

impl Content for Unassigned {
    fn title(&self) -> String {
        "Unassigned".into()
    }

    fn view(self) -> AnyView {
        let heading = Heading::new("Unassigned")
            .says("Relationships name these, but no parent link leads to an organization.");
        views![heading.view(), filters("Search unassigned things", vec![]), results(list)]
            .into_any()
    }
}

fn list(Unassigned(page): Unassigned) -> AnyView {
    let (here, is_operator) = (here(), frame().is_operator());
    let row = |thing: Entity| {
        let object = thing.reference.object().map(String::from).unwrap_or_default();
        let action =
            |label, dialog| row_button(label, &thing.name, &here.dialog_for(dialog, &object));
        let actions = views![
            action("Check access", "check"),
            is_operator.then(|| action("Assign", "assign"))
        ];
        views![entity_at(&thing, None), code(&object), actions]
    };
    let text = "Every resource and group belongs to an organization.";
    paged_table(
        &["Name", "Id", ""],
        page.map(row),
        empty("check", "Nothing is unassigned", text, None),
    )
}

#[derive(Serialize, Deserialize)]
pub struct Assignment(Candidates);

#[server(prefix = "/console", endpoint = "assignment-form", input = GetUrl)]
pub async fn load_assignment(at: Address) -> Result<Assignment, Failure> {
    let (service, caller) = session()?;
    let found = service.organizations(&caller, &finding(&at)).await?;
    Ok(Assignment(Candidates(found.items.iter().map(organization_entity).collect())))
}

#[server(prefix = "/console", endpoint = "assign")]
pub async fn assign(organization: String, object: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let assigned = service.assign(&caller, &organization, &in_field("object", &object)?).await?;
    Ok(Done::saying(format!("{} was assigned.", assigned.name)))
}

impl Content for Assignment {
    fn title(&self) -> String {
        format!("Assign {}", here().get("item").unwrap_or_default())
    }

    fn view(self) -> AnyView {
        let Some(owner) = self.0.picked() else {
            return views![
                picker("Find an organization"),
                dialog_results(|Self(found)| found.view())
            ]
            .into_any();
        };
        let form = Form::new::<Assign>().with("organization", &owner.id);
        let form = form.with("object", here().get("item").unwrap_or_default());
        let effect = format!("The admins of {} will see it and manage who has access.", owner.name);
        form.dialog(vec![picked(owner), paragraph(&effect)], "Assign")
    }
}
