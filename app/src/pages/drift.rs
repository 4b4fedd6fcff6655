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
        let Drift { compared, difference_count, differences, model_differs, .. } = self.drift;
        let is_alike = difference_count == 0 && !model_differs;
        let repair = (frame().is_operator() && (!is_alike || self.has_refusals))
            .then(|| primary_button("", "Repair", &here.dialog("repair")));
        let tally =
            format!("Compared {}, just now.", count(compared, "relationship", "relationships"));
        let heading = Heading::new(&title)
            .under("Backends", Address::parse("/backends"))
            .says(&tally)
            .action(button("", "Refresh", &here.page()))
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

#[derive(Serialize, Deserialize)]
pub struct RepairForm(Drift);

#[server(prefix = "/console", endpoint = "repair-form", input = GetUrl)]
pub async fn load_repair_form(at: Address) -> Result<RepairForm, Failure> {
    let (service, caller) = session()?;
    let drift = service.drift(&caller, at.segment(1)).await?;
    Ok(RepairForm(Drift { differences: Vec::new(), ..drift }))
}

#[server(prefix = "/console", endpoint = "repair-drift")]
pub async fn repair_drift(
    backend: String,
    keep: Side,
    fingerprint: Option<String>,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let repair = Repair { keep, expected_fingerprint: fingerprint };
    let found = service.repair(&caller, &backend, repair).await?;
    let differences = found.difference_count + u64::from(found.model_differs);
    let mut text = format!("Repaired {}.", count(differences, "difference", "differences"));
    if keep == Side::Backend && found.stranded_count > 0 {
        text += &format!(" The backend’s model removed {}.", relationships(found.stranded_count));
    }
    Ok(Done::saying(text))
}

fn relationships(many: u64) -> String {
    count(many, "relationship", "relationships")
}

/// What a repair does to the side that is not kept.
fn effect(changed: &str, drift: &Drift, gained: u64, removed: u64, stranded: u64) -> String {
    let altered = drift.difference_count - gained - removed;
    let sentences = [
        drift.model_differs.then(|| format!("{changed} gets the other side’s model.")),
        (stranded > 0).then(|| {
            format!("That removes {} that the model has no place for.", relationships(stranded))
        }),
        (removed > 0).then(|| format!("{changed} loses {}.", relationships(removed))),
        (gained > 0).then(|| format!("{changed} gains {}.", relationships(gained))),
        (altered > 0)
            .then(|| format!("The expiry or condition of {} changes.", relationships(altered))),
    ];
    let text = Vec::from_iter(sentences.into_iter().flatten()).join(" ");
    if text.is_empty() {
        "Nothing differs now. This clears what is listed as waiting.".into()
    } else {
        text
    }
}

impl Content for RepairForm {
    fn title(&self) -> String {
        "Repair the drift".into()
    }

    fn view(self) -> AnyView {
        let drift = self.0;
        let form = Form::new::<RepairDrift>()
            .with("backend", here().segment(1))
            .with("fingerprint", &drift.fingerprint);
        let (ours, theirs) = (drift.only_in_whocan_count, drift.only_in_backend_count);
        let sides = vec![
            Choice::new("whocan", "Whocan").described(&effect(
                "The backend",
                &drift,
                ours,
                theirs,
                0,
            )),
            Choice::new("backend", "The backend").described(&effect(
                "Whocan",
                &drift,
                theirs,
                ours,
                drift.stranded_count,
            )),
        ];
        form.confirmation(
            vec![form.field("keep", "Which side is right?").value("whocan").radios(sides)],
            "Repair",
        )
    }
}
