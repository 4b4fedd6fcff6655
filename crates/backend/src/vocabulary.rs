//! How the directory's people, groups and organizations are spelled in one model.

use whocan_store::{GroupMemberId, ObjectKind};
use whocan_types::{
    Labelled, ObjectRef, OrganizationRole, Problem, ProblemCode, RelationshipKey, RoleBinding,
    SubjectRef, SyntaxError, humanize,
};

use crate::{Result, Schema};

/// Callers pass ids that are stored or checked, so this is a fault of ours.
fn misspelt(error: SyntaxError) -> Problem {
    Problem::new(ProblemCode::Internal, format!("A stored id is unusable: {error}."))
}

impl Schema {
    pub fn person(&self, id: &str) -> Result<ObjectRef> {
        ObjectRef::new(&self.bindings.person, id).map_err(misspelt)
    }

    /// The id, if the subject is one person.
    pub fn person_id<'a>(&self, subject: &'a SubjectRef) -> Option<&'a str> {
        let is_one = subject.relation().is_none() && !subject.is_wildcard();
        (is_one && subject.type_name() == self.bindings.person).then(|| subject.id())
    }

    /// The model's own type, or else one that the model does not use.
    fn type_or<'a>(&self, bound: Option<&'a str>, usual: &'a str, spare: &'a str) -> &'a str {
        bound.unwrap_or(if self.bindings.of_type(usual).is_none() { usual } else { spare })
    }

    /// The type that new organizations get.
    pub fn organization_type(&self) -> &str {
        let bound = self.bindings.organizations.first().map(|binding| binding.type_name.as_str());
        self.type_or(bound, "organization", "whocan/organization")
    }

    pub fn group_type(&self) -> &str {
        let bound = self.bindings.group.as_ref().map(|binding| binding.type_name.as_str());
        self.type_or(bound, "group", "whocan/group")
    }

    fn group_userset(&self) -> &str {
        self.bindings.group.as_ref().map_or("member", |binding| &binding.userset)
    }

    /// The subject that stands for a group's members.
    pub fn group_subject(&self, group: &ObjectRef) -> Result<SubjectRef> {
        group.userset(self.group_userset()).map_err(misspelt)
    }

    /// What an object of this type is in the registry. People are not in it.
    pub fn kind_of(&self, type_name: &str) -> Option<ObjectKind> {
        match type_name {
            _ if type_name == self.bindings.person => None,
            _ if self.bindings.organization(type_name).is_some() => Some(ObjectKind::Organization),
            _ if self.bindings.is_group(type_name) => Some(ObjectKind::Group),
            _ => Some(ObjectKind::Resource),
        }
    }

    pub fn member_id(&self, subject: &SubjectRef) -> GroupMemberId {
        let is_group = subject.type_name() == self.group_type()
            && subject.relation() == Some(self.group_userset());
        match (self.person_id(subject), subject.object()) {
            (Some(id), _) => GroupMemberId::Person(id.to_owned()),
            (None, Some(group)) if is_group => GroupMemberId::Group(group),
            _ => GroupMemberId::Other(subject.clone()),
        }
    }

    pub fn member_subject(&self, member: &GroupMemberId) -> Result<SubjectRef> {
        match member {
            GroupMemberId::Person(id) => self.person(id).map(Into::into),
            GroupMemberId::Group(group) => self.group_subject(group),
            GroupMemberId::Other(subject) => Ok(subject.clone()),
        }
    }

    /// The relationship that puts a member in a group, where the model has a place for it.
    pub fn group_member_key(
        &self,
        group: &ObjectRef,
        member: &GroupMemberId,
    ) -> Result<Option<RelationshipKey>> {
        let subject = self.member_subject(member)?;
        let binding = self
            .bindings
            .group
            .as_ref()
            .filter(|group_type| group_type.type_name == group.type_name());
        Ok(binding
            .map(|binding| RelationshipKey::new(group.clone(), &binding.member_relation, subject)))
    }

    /// The relationship that gives an organization role, where the model has a place for it.
    pub fn membership_key(
        &self,
        organization: &ObjectRef,
        person: &str,
        role: OrganizationRole,
    ) -> Result<Option<RelationshipKey>> {
        let person = self.person(person)?;
        let relation =
            self.bindings.organization(organization.type_name()).and_then(|o| o.relation_for(role));
        Ok(relation.map(|relation| RelationshipKey::new(organization.clone(), relation, person)))
    }

    /// Every relationship that would give the person some role in the organization.
    pub fn membership_keys(
        &self,
        organization: &ObjectRef,
        person: &str,
    ) -> Result<Vec<RelationshipKey>> {
        let person = self.person(person)?;
        let binding = self.bindings.organization(organization.type_name());
        let held = binding.into_iter().flat_map(|binding| &binding.membership);
        Ok(held
            .map(|held| RelationshipKey::new(organization.clone(), &held.relation, person.clone()))
            .collect())
    }

    /// The organization role that a relation of this type stands for.
    pub fn organization_role(&self, type_name: &str, relation: &str) -> Option<OrganizationRole> {
        self.bindings.organization(type_name)?.role_of(relation)
    }

    pub fn is_group_membership(&self, type_name: &str, relation: &str) -> bool {
        let group = self.bindings.group.as_ref();
        group.is_some_and(|group| group.type_name == type_name && group.member_relation == relation)
    }

    pub fn is_parent_link(&self, key: &RelationshipKey) -> bool {
        let parents =
            self.bindings.of_type(key.resource.type_name()).into_iter().flat_map(|t| &t.parents);
        parents
            .filter(|link| link.relation == key.relation)
            .any(|link| link.types.iter().any(|parent_type| parent_type == key.subject.type_name()))
    }

    /// The link from an object to a parent or organization, where the model has one.
    pub fn parent_key(&self, child: &ObjectRef, parent: &ObjectRef) -> Option<RelationshipKey> {
        let relation =
            self.bindings.of_type(child.type_name())?.parent_relation(parent.type_name())?;
        Some(RelationshipKey::new(child.clone(), relation, parent.clone()))
    }

    /// Of every type.
    pub fn parent_relations(&self) -> Vec<&str> {
        self.bindings
            .types
            .iter()
            .flat_map(|it| &it.parents)
            .map(|link| link.relation.as_str())
            .collect()
    }

    /// Strongest first.
    pub fn roles(&self, type_name: &str) -> &[RoleBinding] {
        self.bindings.of_type(type_name).map_or(&[], |binding| &binding.roles)
    }

    pub fn role(&self, type_name: &str, relation: &str) -> Option<&RoleBinding> {
        self.bindings.of_type(type_name)?.role(relation)
    }

    pub fn is_block(&self, key: &RelationshipKey) -> bool {
        self.role(key.resource.type_name(), &key.relation).is_some_and(|role| role.is_block)
    }

    pub fn type_label(&self, type_name: &str) -> String {
        self.bindings.of_type(type_name).map_or_else(|| humanize(type_name), |t| t.label.clone())
    }

    /// A relation or permission of a type, with its label.
    pub fn labelled(&self, type_name: &str, name: &str) -> Labelled {
        match self.bindings.of_type(type_name) {
            Some(binding) => binding.labelled(name),
            None => Labelled { name: name.to_owned(), label: humanize(name) },
        }
    }

    /// The names of the permissions that people ask about on a type.
    pub fn permissions(&self, type_name: &str) -> impl Iterator<Item = &str> + use<'_> {
        let permissions = self.bindings.of_type(type_name).into_iter().flat_map(|t| &t.permissions);
        permissions.map(|permission| permission.name.as_str())
    }
}
