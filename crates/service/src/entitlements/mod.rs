//! What groups carry, and a person's context: the union over all their groups.

mod filter;
mod queries;

use std::collections::BTreeSet;

use serde_json::json;
use whocan_store::{GroupMemberId, NewEvent};
use whocan_types::{
    AccessContext, Classification, ContextQuery, Entitlements, EntitlingGroup,
    LookupResourcesRequest, Problem, quoted,
};

use crate::{
    Caller, Result, Service,
    authority::{Look, Reads, View},
    groups::group_object,
    input,
    names::object_entity,
};

const MOST_NAMES: usize = 1000;
/// The group for those who have none, by id or by name.
const ANONYMOUS: [&str; 2] = ["anonymous", "Anonymous"];

#[derive(Clone)]
pub struct EntitlementSettings {
    /// Whose groups count when a request does not say.
    pub organization: Option<String>,
    /// The claim in which a token names groups.
    pub groups_claim: Option<String>,
    pub acl: bool,
    pub model: Classification,
    /// Every label that there is.
    pub labels: BTreeSet<String>,
    /// Whether a document with no label, or no level, is visible.
    pub show_unclassified: bool,
    pub require_travel_permission: bool,
}

impl Default for EntitlementSettings {
    fn default() -> Self {
        Self {
            organization: None,
            groups_claim: None,
            acl: true,
            model: Classification::None,
            labels: BTreeSet::new(),
            show_unclassified: false,
            require_travel_permission: true,
        }
    }
}

impl EntitlementSettings {
    /// A label that the universe lacks, if labels are in use.
    fn stray<'a>(&self, held: &'a Entitlements) -> Option<&'a String> {
        let is_checked = self.model == Classification::Labels || !self.labels.is_empty();
        held.labels.iter().find(|label| is_checked && !self.labels.contains(*label))
    }

    fn vet(&self, given: &Entitlements) -> Result<()> {
        let listed =
            given.allow_lists.iter().flat_map(|(list, names)| [list].into_iter().chain(names));
        let fields: [(&str, Vec<&String>); 3] = [
            ("allow_lists", listed.collect()),
            ("acl_tags", given.acl_tags.iter().collect()),
            ("labels", given.labels.iter().collect()),
        ];
        for (field, names) in fields {
            if names.len() > MOST_NAMES {
                return Err(Problem::invalid(field, format!("Give at most {MOST_NAMES} names.")));
            }
            let is_exact =
                |name: &str| !name.contains('*') && input::name(name).is_ok_and(|it| it == name);
            if let Some(name) = names.into_iter().find(|name| !is_exact(name)) {
                let rule = "A name is matched exactly: up to 200 characters, with no `*` and no space at either end.";
                return Err(Problem::invalid(
                    field,
                    format!("{} cannot be used. {rule}", quoted(name)),
                ));
            }
        }
        if let Some(list) = given.allow_lists.keys().find(|list| list.contains(':')) {
            return Err(Problem::invalid(
                "allow_lists",
                format!("A list's own name, such as {}, cannot hold `:`.", quoted(list)),
            ));
        }
        self.stray(given).map_or(Ok(()), |label| {
            let known = input::choices(self.labels.iter().map(String::as_str));
            Err(Problem::invalid(
                "labels",
                format!("There is no label {}. Choose from {known}.", quoted(label)),
            ))
        })
    }
}

fn unite(all: &mut Entitlements, more: &Entitlements) {
    for (list, names) in &more.allow_lists {
        all.allow_lists.entry(list.clone()).or_default().extend(names.iter().cloned());
    }
    all.acl_tags.extend(more.acl_tags.iter().cloned());
    all.labels.extend(more.labels.iter().cloned());
    all.clearance = all.clearance.max(more.clearance);
}

impl Service {
    pub async fn group_entitlements(
        &self,
        caller: &Caller,
        organization: &str,
        group: &str,
    ) -> Result<Entitlements> {
        let object = group_object(&*self.schema().await?, group)?;
        let (mut view, _) =
            self.read(caller, organization, Look::at("the entitlements of {}").of(object)).await?;
        view.carried_by(organization, group).await
    }

    /// Replaces all that a group carries.
    pub async fn set_group_entitlements(
        &self,
        caller: &Caller,
        organization: &str,
        group: &str,
        mut new: Entitlements,
    ) -> Result<Entitlements> {
        let (mut edit, _) = self.manage(caller, organization).await?;
        let (entry, old) = (
            edit.group_record(organization, group).await?.entry,
            edit.carried_by(organization, group).await?,
        );
        self.entitlement_settings().vet(&new)?;
        new.allow_lists.retain(|_, names| !names.is_empty());
        if new != old {
            edit.db.save_entitlements(&entry.object, &new).await?;
            let summary = format!("changed the entitlements of {}", entry.name);
            let event = NewEvent::new(Some(organization), "group.entitlements_changed", summary);
            edit.db.audit(event.target(&entry.object).before(json!(old)).after(json!(new))).await?;
        }
        edit.commit().await?;
        Ok(new)
    }

    pub async fn access_context(
        &self,
        caller: &Caller,
        query: &ContextQuery,
    ) -> Result<AccessContext> {
        let (mut view, organization, person) = self.see_context(caller, query).await?;
        let (mut groups, mut warnings, mut has_claimed) = (BTreeSet::new(), Vec::new(), false);
        if let Some(person) = &person {
            groups =
                view.groups_around(&organization, GroupMemberId::Person(person.clone())).await?;
            let claimed = self.claimed_groups(caller, person, &organization, &mut warnings);
            has_claimed = !claimed.is_empty() || !warnings.is_empty();
            let (found, unknown) = view.groups_called(&organization, &claimed).await?;
            groups.extend(found);
            for name in unknown.into_iter().map(quoted) {
                tracing::warn!(person, group = name, "a token names a group that does not exist");
                warnings.push(format!(
                    "The token names the group {name}, which does not exist. It gives nothing."
                ));
            }
        }
        let mut carriers = view.carriers(&organization, &groups).await?;
        let is_anonymous = carriers.is_empty() && !has_claimed;
        if is_anonymous {
            let (groups, _) = view.groups_called(&organization, &ANONYMOUS.map(Into::into)).await?;
            carriers = view.carriers(&organization, &groups).await?;
        }
        let mut entitlements = Entitlements::default();
        carriers.iter().for_each(|carrier| unite(&mut entitlements, &carrier.entitlements));
        // A stranger learns what they are entitled to, but no group's name.
        let knows_names = caller.key().is_some()
            || caller.everywhere(whocan_types::Scope::Read)
            || !is_anonymous
            || self.enter(caller, &organization).await.is_ok();
        carriers.retain(|carrier| knows_names && carrier.entitlements != Entitlements::default());
        Ok(AccessContext { person, is_anonymous, entitlements, groups: carriers, warnings })
    }

    /// The groups in the caller's own token. They count only in the organization that the settings
    /// name: in any other, a group of the same name has nothing to do with the provider's.
    fn claimed_groups(
        &self,
        caller: &Caller,
        person: &str,
        organization: &str,
        warnings: &mut Vec<String>,
    ) -> Vec<String> {
        let settings = self.entitlement_settings();
        let counts = caller.person_id() == Some(person)
            && settings.organization.as_deref() == Some(organization);
        let claims = caller.token_claims().filter(|_| counts);
        let Some((claims, claim)) = claims.zip(settings.groups_claim.as_ref()) else {
            return Vec::new();
        };
        let names = claims.names(claim);
        if names.is_none() {
            warnings.push(format!(
                "The provider left {} out, as it was too long. Its groups give nothing.",
                quoted(claim)
            ));
        }
        // Keycloak writes a group as a path.
        names.into_iter().flatten().map(|name| name.trim_start_matches('/').to_owned()).collect()
    }

    /// At start-up: refuses a label outside the universe.
    pub async fn review_entitlements(&self) -> Result<()> {
        let mut view =
            self.oversee(&Caller::system("start-up"), Look::at("the entitlements")).await?;
        for (group, held) in view.db.all_entitlements().await? {
            if let Some(label) = self.entitlement_settings().stray(&held) {
                let (group, label) = (quoted(group.object.as_str()), quoted(label));
                let detail = format!(
                    "The group {group} has the label {label}, which is not in `entitlements.labels`. Add it there, and take it from the group before you remove it."
                );
                return Err(Problem::invalid("entitlements.labels", detail));
            }
        }
        Ok(())
    }
}

impl<D: Reads> View<D> {
    async fn carried_by(&mut self, organization: &str, group: &str) -> Result<Entitlements> {
        let object = self.group_record(organization, group).await?.entry.object;
        let found = self.db.entitlements(organization, &[object.as_str()]).await?.pop();
        Ok(found.map(|(_, held)| held).unwrap_or_default())
    }
}

impl View {
    /// The backend says, where the model has groups, so that an expiry or a condition counts.
    async fn groups_around(
        &mut self,
        organization: &str,
        member: GroupMemberId,
    ) -> Result<BTreeSet<String>> {
        let Some(binding) = &self.schema.bindings.group else {
            let around = self.db.groups_around(organization, &member).await?;
            return Ok(around.into_iter().map(|record| record.object.into()).collect());
        };
        let subject = self.schema.member_subject(&member)?;
        let lookup = LookupResourcesRequest::new(subject, &binding.userset, &binding.type_name);
        let found = self.backend.lookup_resources(lookup, self.now).await?.answer;
        // An application may deny by group, so a list that could lack one is not given out.
        if !found.undecided.is_empty() {
            let detail = "The backend would not decide on one of the groups. The server's log has its reason.";
            return Err(Problem::new(whocan_types::ProblemCode::Undecidable, detail));
        }
        Ok(found.allowed.into_iter().collect())
    }

    /// The groups with these ids or names and all that they are in; and the names that fit none.
    async fn groups_called<'a>(
        &mut self,
        organization: &str,
        names: &'a [String],
    ) -> Result<(BTreeSet<String>, Vec<&'a str>)> {
        if names.is_empty() {
            return Ok(Default::default());
        }
        let objects = names.iter().map(|id| format!("{}:{id}", self.schema.group_type()));
        let mut found = self
            .db
            .groups_called(organization, &Vec::from_iter(objects.chain(names.iter().cloned())))
            .await?;
        found.retain(|it| names.iter().any(|name| it.name == *name || it.object.id() == name));
        let is_unknown =
            |name: &&str| found.iter().all(|it| it.name != *name && it.object.id() != *name);
        let (unknown, mut groups) =
            (names.iter().map(String::as_str).filter(is_unknown).collect(), BTreeSet::new());
        for record in found {
            groups.extend(
                self.groups_around(organization, GroupMemberId::Group(record.object.clone()))
                    .await?,
            );
            groups.insert(record.object.into());
        }
        Ok((groups, unknown))
    }

    async fn carriers(
        &mut self,
        organization: &str,
        groups: &BTreeSet<String>,
    ) -> Result<Vec<EntitlingGroup>> {
        let found = self
            .db
            .entitlements(organization, &Vec::from_iter(groups.iter().map(String::as_str)))
            .await?;
        let present = |(record, entitlements)| {
            Ok(EntitlingGroup { group: object_entity(&self.schema, record)?, entitlements })
        };
        found.into_iter().map(present).collect()
    }
}
