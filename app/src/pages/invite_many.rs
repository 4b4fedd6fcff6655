//! Inviting a list of people: the list, its preview, and what was sent.

use super::membership::organization_roles;
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct InviteManyPage;

/// A list with its report. A preview keeps the list, so that what is sent is what was shown.
#[derive(Serialize, Deserialize)]
struct Outcome {
    batch: InvitationBatch,
    report: BatchReport,
}

#[server(prefix = "/console", endpoint = "invite-many-form", input = GetUrl)]
pub async fn load_invite_many(at: Address) -> Result<InviteManyPage, Failure> {
    let (service, caller) = session()?;
    if !service.organization(&caller, organization_of(&at)?).await?.can.manage {
        let detail = "Only admins and owners can invite a list of people. Ask one of them.";
        return Err(Problem::new(ProblemCode::Forbidden, detail).into());
    }
    Ok(InviteManyPage)
}

#[server(prefix = "/console", endpoint = "invite-many")]
pub async fn invite_many(
    organization: String,
    text: Option<String>,
    file: Option<String>,
    role: Option<OrganizationRole>,
    step: Option<String>,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let mut batch = InvitationBatch { text, file, role, preview: step.as_deref() != Some("send") };
    if step.as_deref() == Some("edit") {
        return Ok(Done::showing(&batch));
    }
    let report = service.invite_many(&caller, &organization, batch.clone()).await?;
    if !batch.preview {
        batch = InvitationBatch::default();
    }
    Ok(Done::showing(&Outcome { batch, report }))
}

impl Content for InviteManyPage {
    fn title(&self) -> String {
        "Invite many".into()
    }

    fn view(self) -> AnyView {
        let heading =
            Heading::new(&self.title()).under("Invitations", here().section("invitations"));
        let (about, content) = match shown::<Outcome>() {
            None => ("You see what becomes of each row before anything is sent.", list_form()),
            Some(outcome) if outcome.batch.preview => {
                ("Nothing has been sent yet.", preview(outcome))
            }
            Some(outcome) => ("", sent(outcome.report)),
        };
        views![heading.says(about).view(), content].into_any()
    }
}

fn list_form() -> AnyView {
    let (form, earlier) =
        (Form::new::<InviteMany>().uploading(), shown::<InvitationBatch>().unwrap_or_default());
    let text = form
        .field("text", "Addresses")
        .value(&earlier.text.unwrap_or_default())
        .placeholder("dana@example.com, Sam Roe <sam@example.com>")
        .hint("Between commas, semicolons or lines. You can also paste rows from a sheet, with their header.")
        .focused()
        .lines();
    let file = form
        .field("file", "Or a CSV or Excel file")
        .hint("With the column Email and, if you like, Name, Role and Groups. Up to 1,000 rows.")
        .file(".csv,.tsv,.txt,.xlsx");
    let role = form.field("role", "Role, where the list names none");
    let role = role
        .value(earlier.role.unwrap_or(OrganizationRole::Member).as_str())
        .select(organization_roles());
    let fields = stack(views![
        text,
        file,
        role,
        form.alert(),
        view! { <div>{form.button("button primary", "Preview")}</div> }
    ]);
    view! { <div class="page-form">{form.view(fields)}</div> }.into_any()
}

fn preview(Outcome { batch, report }: Outcome) -> AnyView {
    let form = Form::new::<InviteMany>()
        .with("text", &batch.text.unwrap_or_default())
        .with("role", batch.role.unwrap_or(OrganizationRole::Member).as_str())
        .with("file", &batch.file.unwrap_or_default());
    let invitations = count(report.invitations() as u64, "invitation", "invitations");
    let send = (report.invitations() > 0)
        .then(|| form.step("button primary", "send", &format!("Send {invitations}")));
    let buttons =
        footer(Some(tally(&report, true)), views![form.step("button", "edit", "Back"), send]);
    let actions =
        view! { <div class="outcome">{form.view(stack(vec![buttons, form.alert()]))}</div> };
    views![actions, notes(&report), fates(report, true)].into_any()
}

fn sent(report: BatchReport) -> AnyView {
    let has_links = report.rows.iter().any(|row| row.link.is_some());
    let advice = has_links.then(|| {
        let text = "No mail can be sent, so pass each link on. They are shown only now.";
        view! { <div class="outcome">{callout(Tone::Warning, text.into_any())}</div> }
    });
    let done = primary_button("", "See the invitations", &here().section("invitations"));
    let summary = view! { <div class="outcome" role="status">{footer(Some(tally(&report, false)), vec![done])}</div> };
    views![summary, advice, fates(report, false)].into_any()
}

fn fate_badge(fate: RowFate, is_preview: bool) -> (Tone, &'static str) {
    match (fate, is_preview) {
        (RowFate::Invited, true) => (Tone::Success, "To invite"),
        (RowFate::Invited, false) => (Tone::Success, "Invited"),
        (RowFate::Renewed, true) => (Tone::Accent, "To invite again"),
        (RowFate::Renewed, false) => (Tone::Accent, "Invited again"),
        (RowFate::Skipped, _) => (Tone::Neutral, "Skipped"),
        (RowFate::Refused, _) => (Tone::Danger, "Refused"),
    }
}

fn tally(report: &BatchReport, is_preview: bool) -> AnyView {
    let part = |fate: RowFate| {
        let (tone, label) = fate_badge(fate, is_preview);
        let total = report.rows.iter().filter(|row| row.fate == fate).count() as u64;
        (total > 0).then(|| badge(tone, &format!("{} {}", number(total), label.to_lowercase())))
    };
    badges(
        [RowFate::Invited, RowFate::Renewed, RowFate::Skipped, RowFate::Refused]
            .into_iter()
            .filter_map(part)
            .collect(),
    )
}

fn notes(report: &BatchReport) -> Option<AnyView> {
    let each: Vec<_> = report.notes.iter().map(|note| view! { <p>{prose(note)}</p> }).collect();
    (!each.is_empty()).then(|| {
        view! { <div class="outcome">{callout(Tone::Neutral, each.into_any())}</div> }.into_any()
    })
}

/// Faults come first: they are what there is to act on.
fn fates(mut report: BatchReport, is_preview: bool) -> AnyView {
    report.rows.sort_by_key(|row| row.fate != RowFate::Refused);
    let row = |row: BatchRow| {
        let (tone, label) = fate_badge(row.fate, is_preview);
        let place = row
            .name
            .iter()
            .fold(format!("Line {}", row.line), |line, name| format!("{line} · {name}"));
        let address = name_link(if row.email.is_empty() { "No address" } else { &row.email }, None);
        let reason = row.reason.map(|reason| view! { <small>{prose(&reason)}</small> });
        views![
            identity(symbol_avatar("avatar", "mail"), address, Some(place.into_any())),
            row.role.map(OrganizationRole::label),
            badges(row.groups.iter().map(|group| badge(Tone::Neutral, group)).collect()),
            view! { <div class="fate">{badge(tone, label)} {reason} {row.link.as_deref().map(copyable)}</div> },
        ]
    };
    table(&["Address", "Role", "Groups", "Outcome"], report.rows.into_iter().map(row).collect())
}
