//! How one backend differs from Whocan's database, and repairing that.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct DriftPage {
    kind: BackendKind,
    drift: Drift,
    has_refusals: bool,
}

#[server(prefix = "/console", endpoint = "drift", input = GetUrl)]
pub async fn load_drift(at: Address) -> Result<DriftPage, Failure> {
    let (service, caller) = session()?;
    let status = service.backend(&caller, at.segment(1)).await?;
    let drift = service.drift(&caller, &status.id).await?;
    Ok(DriftPage { kind: status.kind, drift, has_refusals: status.refusal_count > 0 })
}

impl Content for DriftPage {
    fn title(&self) -> String {
        format!("Drift in {}", self.kind.label())
    }

    fn view(self) -> AnyView {
        let (title, here, removal) = (self.title(), here(), removal(&self.drift));
        let Drift {
            compared, difference_count, differences, model_differs, stranded_count, ..
        } = self.drift;
        let is_alike = difference_count == 0 && !model_differs;
        let repair = (frame().is_operator() && (!is_alike || self.has_refusals)).then(|| {
            primary_button("", "Repair", &here.dialog_for("repair", &stranded_count.to_string()))
        });
        let tally =
            format!("Compared {}, just now.", count(compared, "relationship", "relationships"));
        let heading = Heading::new(&title)
            .under("Backends", Address::parse("/backends"))
            .says(&tally)
            .action(repair)
            .view();
        if is_alike {
            let text = "Both sides have the same model and the same relationships.";
            return views![heading, empty("check", "No drift", text, None)].into_any();
        }
        let model = model_differs
            .then(|| callout(Tone::Warning, prose("The model there is not Whocan’s.")));
        let row = |it: &Difference| {
            views![
                code(&it.relationship),
                side("Whocan", it.in_whocan.as_ref()),
                side("the backend", it.in_backend.as_ref())
            ]
        };
        let list = (difference_count > 0).then(|| {
            let rows = table(
                &["Relationship", "Whocan", self.kind.label()],
                differences.iter().map(row).collect(),
            );
            section(&count(difference_count, "difference", "differences"), None, rows)
        });
        let more = (difference_count > differences.len() as u64)
            .then(|| muted("Only the first are listed. A repair covers them all."));
        views![heading, stack(views![model, removal, list, more])].into_any()
    }
}

/// What keeping the backend's model would remove from Whocan.
fn removal(drift: &Drift) -> Option<AnyView> {
    (drift.stranded_count > 0).then(|| {
        let all = count(drift.stranded_count, "relationship", "relationships");
        let rows = drift.stranded.iter().map(|form| views![prose(form)]).collect();
        section(
            &format!("Keeping the backend’s model removes {all}"),
            None,
            table(&["What would go"], rows),
        )
    })
}

fn side(name: &str, held: Option<&Relationship>) -> AnyView {
    let Some(held) = held else { return badge(Tone::Neutral, &format!("Not in {name}")) };
    let condition = held.condition.as_ref().map(|condition| code(&condition.name));
    badges(views![
        badge(Tone::Accent, &format!("In {name}")),
        held.expires_at.map(expiry),
        condition
    ])
}

/// Its `item` is the count of stranded relationships that the page showed.
#[derive(Deserialize)]
pub struct RepairForm;

#[server(prefix = "/console", endpoint = "repair-drift")]
pub async fn repair_drift(
    backend: String,
    keep: Side,
    stranded: Option<u64>,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let repair = Repair { keep, expected_stranded_count: stranded };
    let found = service.repair(&caller, &backend, repair).await?;
    let differences = found.difference_count + u64::from(found.model_differs);
    Ok(Done::saying(format!("Repaired {}.", count(differences, "difference", "differences"))))
}

impl Content for RepairForm {
    fn title(&self) -> String {
        "Repair the drift".into()
    }

    fn view(self) -> AnyView {
        let stranded: u64 = here().get("item").and_then(|item| item.parse().ok()).unwrap_or(0);
        let form = Form::new::<RepairDrift>()
            .with("backend", here().segment(1))
            .with("stranded", &stranded.to_string());
        let effect = match stranded {
            0 => "Whocan is changed, and its audit log says so.".to_owned(),
            stranded => format!(
                "Whocan takes the backend’s model, and removes {} that it has no place for.",
                count(stranded, "relationship", "relationships")
            ),
        };
        let sides = vec![
            Choice::new("whocan", "Whocan")
                .described("The backend is changed. What only it has is deleted there."),
            Choice::new("backend", "The backend").described(&effect),
        ];
        form.confirmation(
            vec![form.field("keep", "Which side is right?").value("whocan").radios(sides)],
            "Repair",
        )
    }
}
