//! Making several changes with one click: a fix for a denial, or the end of someone's access.

use super::outlook::Outlook;
use crate::prelude::*;

#[server(prefix = "/console", endpoint = "make-changes")]
pub async fn make_changes(organization: String, changes: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let changes: Vec<Change> =
        serde_json::from_str(&changes).map_err(|_| crate::failure::unreadable_request())?;
    let made = count(changes.len() as u64, "change was", "changes were");
    service.make_changes(&caller, &organization, changes).await?;
    Ok(Done::saying(format!("{made} made.")))
}

fn carrying(form: Form, plan: &Plan) -> Form {
    form.with("changes", &serde_json::to_string(&plan.changes).unwrap_or_default())
}

pub(super) fn fixes(plans: &[Plan]) -> Option<AnyView> {
    let can_manage = frame().can().manage;
    let fix = |plan: &Plan| {
        let name: Vec<_> = plan.descriptions.iter().map(|it| it.sentence.as_str()).collect();
        let apply = view! { <button class="button" aria-label=format!("Apply: {}", name.join(" "))>"Apply"</button> };
        let apply = can_manage
            .then(|| carrying(Form::inline::<MakeChanges>(), plan).view(apply.into_any()));
        view! { <li><div class="grow">{plan.descriptions.iter().map(sentence).collect_view()}</div> {apply}</li> }
    };
    let lead = if can_manage {
        "Any of these would allow it, least privilege first"
    } else {
        "An admin could allow it with any of these"
    };
    (!plans.is_empty()).then(|| view! { <div class="fixes"><h3>{lead}</h3> <ol>{plans.iter().map(fix).collect_view()}</ol></div> }.into_any())
}

#[derive(Serialize, Deserialize)]
pub struct RemovalForm {
    removal: AccessRemoval,
    outlook: Outlook,
}

#[server(prefix = "/console", endpoint = "access-removal", input = GetUrl)]
pub async fn load_access_removal(at: Address) -> Result<RemovalForm, Failure> {
    let (service, caller) = session()?;
    let removal = service
        .access_removal(&caller, organization_of(&at)?, &in_path(at.segment(1))?, item(&at))
        .await?;
    Ok(RemovalForm { outlook: Outlook::of(&at, removal.plan.changes.clone()).await, removal })
}

impl Content for RemovalForm {
    fn title(&self) -> String {
        "Remove all of their access here?".into()
    }

    fn view(self) -> AnyView {
        let AccessRemoval { plan, remaining } = &self.removal;
        let left = (!remaining.is_empty()).then(|| {
            let text = format!(
                "They keep {}, which they have through the organization or as everyone does.",
                permission_list(remaining)
            );
            callout(Tone::Warning, text.into_any())
        });
        if plan.changes.is_empty() {
            return stack(views![paragraph("There is no grant or group of theirs to take."), left]);
        }
        let steps = view! { <ol class="plan">{plan.descriptions.iter().map(|it| view! { <li>{sentence(it)}</li> }).collect_view()}</ol> };
        let content = views![
            paragraph(&format!(
                "It takes {}:",
                count(plan.changes.len() as u64, "change", "changes")
            )),
            steps,
            self.outlook.view(),
            left
        ];
        carrying(Form::new::<MakeChanges>(), plan).confirmation(content, "Remove access")
    }
}
