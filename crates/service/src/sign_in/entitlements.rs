//! Gives what the claim rules give, and takes back what they gave and no longer do.

use std::collections::BTreeMap;

use serde_json::json;
use whocan_identity::{Entitlement, Role, Ruling};
use whocan_store::{ClaimedRole, GroupMemberId, NewEvent, ObjectRecord, PersonRecord};
use whocan_types::{OrganizationRole, quoted};

use crate::{
    Result,
    authority::{Edit, Reads, View},
    groups::group_object,
    names::with_article,
};

const ROLES: [(Role, OrganizationRole); 4] = [
    (Role::Viewer, OrganizationRole::Viewer),
    (Role::Member, OrganizationRole::Member),
    (Role::Admin, OrganizationRole::Admin),
    (Role::Owner, OrganizationRole::Owner),
];

/// What came of someone's claims, in sentences.
#[derive(Default)]
pub(super) struct Report {
    pub given: Vec<String>,
    pub warnings: Vec<String>,
}

impl<D: Reads> View<D> {
    pub(super) async fn group_for_rule(
        &mut self,
        organization: &str,
        group: &str,
    ) -> Result<Option<ObjectRecord>> {
        let Ok(object) = group_object(&self.schema, group) else { return Ok(None) };
        Ok(self.db.group(organization, &object).await?.map(|group| group.entry))
    }
}

impl Edit {
    pub(super) async fn entitle(
        &mut self,
        person: &PersonRecord,
        ruling: &Ruling<'_>,
        report: &mut Report,
    ) -> Result<()> {
        self.entitle_to_roles(person, ruling, report).await?;
        self.entitle_to_groups(person, ruling, report).await
    }

    async fn entitle_to_roles(
        &mut self,
        person: &PersonRecord,
        ruling: &Ruling<'_>,
        report: &mut Report,
    ) -> Result<()> {
        let claimed = self.db.claimed_roles(&person.id).await?;
        let mut due: BTreeMap<&str, OrganizationRole> = BTreeMap::new();
        for ClaimedRole { organization, role: held, .. } in &claimed {
            let stays = ROLES.iter().any(|&(role, ours)| {
                let organization = organization.clone();
                ours == *held
                    && ruling.may_still_give(&Entitlement::Membership { organization, role })
            });
            due.insert(organization, if stays { *held } else { OrganizationRole::Guest });
        }
        for entitlement in &ruling.given {
            if let Entitlement::Membership { organization, role } = entitlement
                && let Some(&(_, role)) = ROLES.iter().find(|(theirs, _)| theirs == role)
            {
                let strongest = due.entry(organization).or_insert(role);
                *strongest = role.max(*strongest);
            }
        }
        for (organization, role) in due {
            let before = claimed.iter().find(|held| held.organization == organization);
            let is_given = ROLES.iter().any(|&(theirs, ours)| {
                let organization = organization.to_owned();
                let entitlement = Entitlement::Membership { organization, role: theirs };
                ours == role && ruling.given.contains(&entitlement)
            });
            if role != OrganizationRole::Guest && !is_given {
                report.warnings.push(format!(
                    "The role {} in {} is kept from earlier claims, as these say nothing about it.",
                    role.label(),
                    quoted(organization)
                ));
            }
            self.entitle_to_role(person, organization, role, before, report).await?;
        }
        Ok(())
    }

    /// The person ends up with the stronger of `due` and the role that they were given by hand.
    async fn entitle_to_role(
        &mut self,
        person: &PersonRecord,
        id: &str,
        due: OrganizationRole,
        claimed: Option<&ClaimedRole>,
        report: &mut Report,
    ) -> Result<()> {
        let Some(organization) = self.db.organizations(&[id], None, self.now).await?.pop() else {
            report.warnings.push(format!("There is no organization {} to join.", quoted(id)));
            return Ok(());
        };
        let (member, name) = (self.db.member(id, &person.id).await?, &organization.name);
        if member.as_ref().is_some_and(|member| member.expires_at.is_some()) {
            report
                .warnings
                .push(format!("The role in {name} was given for a time, so it is left as it is."));
            return Ok(());
        }
        let held = member.map_or(OrganizationRole::Guest, |member| member.role);
        let by_hand = claimed.map_or(held, |claimed| claimed.without_claims);
        let role = due.max(by_hand);
        if due != OrganizationRole::Guest {
            report.given.push(format!("The role {} in {name}", due.label()));
        }
        if held == OrganizationRole::Owner && role < held && self.db.lasting_owners(id).await? == 1
        {
            report
                .warnings
                .push(format!("The role Owner in {name} is kept, as it has no other owner."));
            return Ok(());
        }
        if role != held {
            self.set_role(id, &organization.object, &person.id, role).await?;
            if role < held {
                let role = held.label();
                report.warnings.push(format!(
                    "The role {role} in {name} was taken back, as no rule gives it for these claims."
                ));
            }
            let (action, what) = match (held, role) {
                (OrganizationRole::Guest, _) => (
                    "member.added",
                    format!("added {} as {}", person.name, with_article(role.label())),
                ),
                (_, OrganizationRole::Guest) => (
                    "member.role_changed",
                    format!("took the role {} from {}", held.label(), person.name),
                ),
                _ => (
                    "member.role_changed",
                    format!(
                        "changed the role of {} from {} to {}",
                        person.name,
                        held.label(),
                        role.label()
                    ),
                ),
            };
            let event = NewEvent::new(Some(id), action, format!("{what}, by their sign-in claims"))
                .target(&organization.object)
                .subject(&self.schema.person(&person.id)?);
            self.db
                .audit(event.before(json!({ "role": held })).after(json!({ "role": role })))
                .await?;
        }
        self.db.mark_role(id, &person.id, (role > by_hand).then_some(by_hand)).await?;
        Ok(self
            .db
            .drop_idle_guests_among(&[(id, &person.id)], &self.schema.bindings.person)
            .await?)
    }

    async fn entitle_to_groups(
        &mut self,
        person: &PersonRecord,
        ruling: &Ruling<'_>,
        report: &mut Report,
    ) -> Result<()> {
        let member = GroupMemberId::Person(person.id.clone());
        let claimed = self.db.claimed_groups(&person.id).await?;
        for group in self.db.objects(&claimed.iter().collect::<Vec<_>>()).await? {
            let organization = group.organization.clone().unwrap_or_default();
            let held = Entitlement::Group { organization, group: group.object.id().to_owned() };
            if !ruling.given.contains(&held) && !ruling.may_still_give(&held) {
                self.leave_group(&group, member.clone()).await?;
            }
        }
        for entitlement in &ruling.given {
            let Entitlement::Group { organization, group } = entitlement else { continue };
            let Some(group) = self.group_for_rule(organization, group).await? else {
                let (group, organization) = (quoted(group), quoted(organization));
                report
                    .warnings
                    .push(format!("There is no group {group} in {organization} to join."));
                continue;
            };
            report.given.push(format!("The group {}", group.name));
            if self.db.group_member(&group.object, &member).await?.is_none() {
                self.db.add_guests(&[(organization, &person.id)]).await?;
                self.join_group(&group, member.clone()).await?;
                self.db.mark_group_member(&group.object, &person.id, true).await?;
            }
        }
        Ok(())
    }

    /// Notes a role that was given by hand, so that it outlasts a stronger one from claims.
    pub(crate) async fn underpin_role(
        &mut self,
        organization: &str,
        person: &str,
        role: OrganizationRole,
    ) -> Result<()> {
        let claimed = self.db.claimed_roles(person).await?;
        if let Some(held) = claimed.iter().find(|held| held.organization == organization) {
            let by_hand =
                Some(role.max(held.without_claims)).filter(|by_hand| *by_hand < held.role);
            self.db.mark_role(organization, person, by_hand).await?;
        }
        Ok(())
    }
}
