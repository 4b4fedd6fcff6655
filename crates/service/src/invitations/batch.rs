//! Inviting many people at once. A preview runs the same code, and keeps nothing.

use std::collections::HashMap;

use base64::{Engine, prelude::BASE64_STANDARD};
use whocan_invitees::{Entry, List};
use whocan_store::{InvitationRecord, ObjectRecord};
use whocan_types::{
    BatchReport, BatchRow, InvitationBatch, MAX_PAGE_SIZE, OrganizationRole, Problem, ProblemCode,
    RowFate, quoted,
};

use super::issuing::Issue;
use crate::{
    Caller, Result, Service,
    authority::{Edit, Powers},
    groups::group_object,
    input,
    members::assignable,
};

/// A file gives its rows, or a text does.
fn read(batch: &InvitationBatch) -> Result<List> {
    let text = batch.text.as_deref().filter(|text| !text.trim().is_empty());
    let (field, list) = match (text, input::given(&batch.file)) {
        (Some(text), None) => ("text", whocan_invitees::read_text(text)),
        (None, Some(file)) => {
            let bytes = BASE64_STANDARD.decode(file.replace(['\r', '\n'], ""));
            let bytes = bytes.map_err(|_| Problem::invalid("file", "Send the file in base64."))?;
            ("file", whocan_invitees::read_file(&bytes))
        }
        (None, None) => {
            return Err(Problem::invalid("text", "Paste some addresses, or choose a file."));
        }
        _ => return Err(Problem::invalid("file", "Give either addresses or a file, not both.")),
    };
    list.map_err(|cause| Problem::invalid(field, cause.to_string()))
}

/// One list, on its way through an edit.
struct Planner<'a> {
    edit: &'a mut Edit,
    powers: &'a Powers,
    usual_role: OrganizationRole,
    /// The groups that each name in the list could mean.
    groups: HashMap<String, Vec<ObjectRecord>>,
}

impl Planner<'_> {
    /// Fills in the row as far as it is sound.
    async fn plan(
        &mut self,
        entry: &Entry,
        row: &mut BatchRow,
        earlier: &[BatchRow],
    ) -> Result<(InvitationRecord, Vec<ObjectRecord>)> {
        if let Some(fault) = &entry.fault {
            return Err(Problem::invalid("row", fault));
        }
        row.email = input::email(&entry.address)?;
        let name = entry.name.as_deref().map(input::name).transpose();
        row.name =
            name.map_err(|fault| Problem::invalid("name", format!("The name is unfit. {fault}")))?;
        let role = self.role(entry)?;
        row.role = Some(role);
        let groups = self.groups_of(entry).await?;
        row.groups = groups.iter().map(|group| group.name.clone()).collect();

        if let Some(twin) = earlier.iter().find(|it| {
            whocan_types::same_email(&it.email, &row.email) && it.fate != RowFate::Refused
        }) {
            return Err(match (twin.role, &twin.groups) == (row.role, &row.groups) {
                true => Problem::new(
                    ProblemCode::AlreadyExists,
                    format!("Line {} has this address too.", twin.line),
                ),
                false => Problem::invalid(
                    "email",
                    format!(
                        "Line {} has this address with another role or groups, and that line counts.",
                        twin.line
                    ),
                ),
            });
        }
        let (record, is_renewal) = self.edit.draft(self.powers, &row.email, role.as_str()).await?;
        row.fate = if is_renewal { RowFate::Renewed } else { RowFate::Invited };
        Ok((InvitationRecord { name: row.name.clone().or(record.name), ..record }, groups))
    }

    fn role(&self, entry: &Entry) -> Result<OrganizationRole> {
        let Some(written) = &entry.role else { return Ok(self.usual_role) };
        let name = written.to_lowercase().replace("administrator", "admin");
        OrganizationRole::ASSIGNABLE.into_iter().find(|role| role.as_str() == name).ok_or_else(
            || {
                let message = format!(
                    "{} is not a role. Use owner, admin, member or viewer.",
                    quoted(written)
                );
                Problem::invalid("role", message)
            },
        )
    }

    async fn groups_of(&mut self, entry: &Entry) -> Result<Vec<ObjectRecord>> {
        const MAX_GROUPS: usize = 50;
        let Some(cell) = &entry.groups else { return Ok(Vec::new()) };
        let is_one_name = !self.groups_named(cell).await?.is_empty();
        let names = if is_one_name { vec![cell.as_str()] } else { entry.group_names() };
        if names.len() > MAX_GROUPS {
            return Err(Problem::invalid("groups", format!("Name at most {MAX_GROUPS} groups.")));
        }
        let mut found: Vec<ObjectRecord> = Vec::new();
        for name in names {
            let fault = match self.groups_named(name).await?.as_slice() {
                [group] => {
                    found.retain(|other| other.object != group.object);
                    found.push(group.clone());
                    continue;
                }
                [] => format!("There is no group {}. Create it first.", quoted(name)),
                _ => format!("Several groups are called {}. Write the id of one.", quoted(name)),
            };
            return Err(Problem::invalid("groups", fault));
        }
        Ok(found)
    }

    /// By name in any case, or else by id.
    async fn groups_named(&mut self, name: &str) -> Result<Vec<ObjectRecord>> {
        if let Some(known) = self.groups.get(name) {
            return Ok(known.clone());
        }
        let (organization, wanted) = (self.powers.standing.id(), name.to_lowercase());
        let similar =
            self.edit.db.list_groups(organization, None, &input::best(name, MAX_PAGE_SIZE)).await?;
        let mut found = similar.map(|group| group.entry).items;
        found.retain(|group| group.name.to_lowercase() == wanted);
        if found.len() != 1
            && let Ok(object) = group_object(&self.edit.schema, name)
            && let Some(group) = self.edit.db.group(organization, &object).await?
        {
            found = vec![group.entry];
        }
        self.groups.insert(name.to_owned(), found.clone());
        Ok(found)
    }
}

impl Service {
    /// Invites each sound row to the organization, and says what becomes of every row.
    pub async fn invite_many(
        &self,
        caller: &Caller,
        organization: &str,
        batch: InvitationBatch,
    ) -> Result<BatchReport> {
        // Reading a workbook takes time, so it is not done for strangers, nor inside the change.
        self.enter(caller, organization).await?.1.must_manage()?;
        let (usual_role, is_preview) =
            (assignable(batch.role.unwrap_or(OrganizationRole::Member))?, batch.preview);
        let reading = tokio::task::spawn_blocking(move || read(&batch)).await;
        let List { entries, notes } = reading
            .map_err(|_| Problem::invalid("file", "This file cannot be read. Save it as CSV."))??;

        let (mut edit, powers) = self.share(caller, organization, None).await?;
        let mut allowance = self.allowance(&mut edit, caller, organization).await?;
        let mut planner =
            Planner { edit: &mut edit, powers: &powers, usual_role, groups: HashMap::new() };
        let mut rows = Vec::new();
        for entry in &entries {
            let mut row = BatchRow {
                line: entry.line as u64,
                email: input::one_line(&entry.address, 320),
                name: None,
                role: None,
                groups: Vec::new(),
                fate: RowFate::Refused,
                reason: None,
                link: None,
            };
            let planned = planner.plan(entry, &mut row, &rows).await;
            match planned
                .and_then(|plan| if allowance > 0 { Ok(plan) } else { Err(self.over_the_limit()) })
            {
                Ok((record, groups)) => {
                    allowance -= 1;
                    if !is_preview {
                        let id = record.id.clone();
                        row.link = self.renew(planner.edit, record, Issue::First).await?.link;
                        let groups: Vec<_> = groups.iter().map(|group| &group.object).collect();
                        planner.edit.db.set_invitation_groups(&id, &groups).await?;
                    }
                }
                Err(problem) if problem.code.status() >= 500 => return Err(problem),
                Err(Problem { code, detail, .. }) => {
                    row.fate = if code == ProblemCode::AlreadyExists {
                        RowFate::Skipped
                    } else {
                        RowFate::Refused
                    };
                    row.reason = Some(detail);
                }
            }
            rows.push(row);
        }
        let report = BatchReport { rows, notes };
        if !is_preview {
            self.spend(&mut edit, caller, organization, report.invitations() as u64).await?;
            edit.commit().await?;
            self.dispatch().await;
        }
        Ok(report)
    }
}
