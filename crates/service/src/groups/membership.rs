//! Putting people and groups in groups, and taking them out.

use std::collections::{HashMap, VecDeque};

use whocan_backend::Schema;
use whocan_store::{GroupMemberId, NewEvent, ObjectRecord};
use whocan_types::{
    GroupMember, ListQuery, NewGroupMember, ObjectRef, Page, Problem, ProblemCode, SubjectRef,
};

use crate::{
    Caller, Result, Service,
    authority::{Edit, not_found},
    input,
};

/// Also takes `group:eng` for `group:eng#member`, which is all that it could mean here.
pub(super) fn member_id(schema: &Schema, subject: &SubjectRef) -> GroupMemberId {
    match subject.plain_object() {
        Some(group) if group.type_name() == schema.group_type() => GroupMemberId::Group(group),
        _ => schema.member_id(subject),
    }
}

impl Service {
    /// Those directly in a group: its groups, and then its people.
    pub async fn group_members(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
        query: &ListQuery,
    ) -> Result<Page<GroupMember>> {
        let look = self.look_at_group("the members of {}", id).await?;
        let (mut view, _) = self.read(caller, organization, look).await?;
        let group = view.group_record(organization, id).await?.entry.object;
        let page = view.db.list_group_members(&group, &input::window(query)?).await?;
        let page = page.try_map(|(member, added_at)| {
            view.schema.member_subject(&member).map(|subject| (subject, added_at))
        })?;
        let subjects: Vec<_> = page.items.iter().map(|(subject, _)| subject.clone()).collect();
        let names = view.names(&subjects).await?;
        Ok(page.map(|(subject, added_at)| GroupMember { member: names.of(&subject), added_at }))
    }

    pub async fn add_group_member(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
        new: NewGroupMember,
    ) -> Result<GroupMember> {
        let (mut edit, standing) = self.manage(caller, organization).await?;
        let group = edit.group_record(organization, id).await?.entry;
        let member = member_id(&edit.schema, &new.member);
        let is_here = match &member {
            GroupMemberId::Person(person) => edit.db.member(organization, person).await?.is_some(),
            GroupMemberId::Group(inner) => edit.db.group(organization, inner).await?.is_some(),
            GroupMemberId::Other(_) => false,
        };
        if !is_here {
            let message = format!(
                "Choose a person or group of {}. Someone new needs an invitation first.",
                standing.record.name
            );
            return Err(Problem::invalid("member", message));
        }
        if let GroupMemberId::Group(inner) = &member {
            edit.allow_nesting(&group.object, inner).await?;
        }
        let added = edit.join_group(&group, member).await?;
        edit.commit().await?;
        Ok(added)
    }

    pub async fn remove_group_member(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
        member: &SubjectRef,
    ) -> Result<()> {
        let (mut edit, _) = self.manage(caller, organization).await?;
        let group = edit.group_record(organization, id).await?.entry;
        let id = member_id(&edit.schema, member);
        if edit.db.group_member(&group.object, &id).await?.is_none() {
            return Err(not_found("group member", member));
        }
        edit.leave_group(&group, id).await?;
        edit.commit().await.map(drop)
    }
}

impl Edit {
    pub(crate) async fn leave_group(
        &mut self,
        group: &ObjectRecord,
        id: GroupMemberId,
    ) -> Result<()> {
        let organization = group.organization.as_deref();
        let named = self.name(self.schema.member_subject(&id)?).await?;
        let key = self.schema.group_member_key(&group.object, &id)?;
        self.db.delete_group_members(&[(group.object.clone(), id.clone())]).await?;
        self.relate(Vec::new(), key.as_slice()).await?;
        if let (GroupMemberId::Person(person), Some(organization)) = (&id, organization) {
            self.db
                .drop_idle_guests_among(&[(organization, person)], &self.schema.bindings.person)
                .await?;
        }
        let summary = format!("removed {} from the group {}", named.name, group.name);
        let event = NewEvent::new(organization, "group.member_removed", summary);
        Ok(self.db.audit(event.target(&group.object).subject(&named.reference)).await?)
    }
    /// Adds a member to a group, in place of a membership that expires or has a condition.
    pub(crate) async fn join_group(
        &mut self,
        group: &ObjectRecord,
        member: GroupMemberId,
    ) -> Result<GroupMember> {
        let named = self.name(self.schema.member_subject(&member)?).await?;
        let since = self.db.group_member(&group.object, &member).await?;
        // Someone who is added by hand stays when their claims change.
        let was_claimed = match &member {
            GroupMemberId::Person(person) if since.is_some() => {
                self.db.mark_group_member(&group.object, person, false).await?
            }
            _ => false,
        };
        let key = self.schema.group_member_key(&group.object, &member)?;
        self.db.add_group_members(&[(group.object.clone(), member)]).await?;
        let related = self.relate(key.into_iter().map(Into::into).collect(), &[]).await;
        let related = related.map_err(|problem| match problem.code {
            ProblemCode::InvalidInput => problem.at("member"),
            _ => problem,
        })?;
        if let Some(added_at) = since.filter(|_| related.applied.is_empty() && !was_claimed) {
            return Ok(GroupMember { member: named, added_at });
        }
        let summary = format!("added {} to the group {}", named.name, group.name);
        let event = NewEvent::new(group.organization.as_deref(), "group.member_added", summary);
        self.db.audit(event.target(&group.object).subject(&named.reference)).await?;
        Ok(GroupMember { member: named, added_at: since.unwrap_or(self.now) })
    }

    async fn allow_nesting(&mut self, outer: &ObjectRef, inner: &ObjectRef) -> Result<()> {
        if self.schema.bindings.group.as_ref().is_some_and(|group| !group.nests) {
            return Err(Problem::invalid(
                "member",
                "In this model a group holds only people. Add them one by one.",
            ));
        }
        let nesting = self.db.nesting_below(inner).await?;
        let Some(line) = line_down(&nesting, inner, outer) else { return Ok(()) };
        let cycle: Vec<SubjectRef> =
            [outer].into_iter().chain(line).map(|group| group.clone().into()).collect();
        let names = self.names(&cycle).await?;
        let cycle: Vec<String> = cycle.iter().map(|group| names.of(group).name).collect();
        let detail = format!(
            "A group cannot be inside itself: {}. Take one of them out first.",
            cycle.join(" → ")
        );
        Err(Problem::new(ProblemCode::Cycle, detail).at("member"))
    }
}

/// The shortest line of groups from `top` down to `bottom`, both included.
fn line_down<'a>(
    nesting: &'a [(ObjectRef, ObjectRef)],
    top: &'a ObjectRef,
    bottom: &'a ObjectRef,
) -> Option<Vec<&'a ObjectRef>> {
    let mut inside: HashMap<&ObjectRef, Vec<&ObjectRef>> = HashMap::new();
    nesting.iter().for_each(|(outer, inner)| inside.entry(outer).or_default().push(inner));
    let mut reached_from = HashMap::from([(top, None)]);
    let mut queue = VecDeque::from([top]);
    while let Some(outer) = queue.pop_front() {
        for inner in inside.remove(outer).unwrap_or_default() {
            reached_from.entry(inner).or_insert(Some(outer));
            queue.push_back(inner);
        }
    }
    reached_from.get(bottom)?;
    let mut line: Vec<_> =
        std::iter::successors(Some(bottom), |group| *reached_from.get(group)?).collect();
    line.reverse();
    Some(line)
}
