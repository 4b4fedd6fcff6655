//! Which types are people, organizations and groups, and where their members are written.

use std::cmp::Reverse;

use whocan_types::{
    BindingOverrides, GroupBinding, MembershipBinding, OrganizationBinding, OrganizationRole,
    TypeOverrides,
};

use super::{Cast, names};
use crate::{Model, Relation, RelationId, SubjectForm, TypeId};

impl Cast {
    pub(super) fn new(model: &Model, overrides: &BindingOverrides) -> Self {
        let person = match &overrides.person {
            Some(name) => model.type_id(name),
            None => infer_person(model),
        };
        let mut cast = Self { person, organizations: Vec::new(), group: None };
        let chosen_group = overrides.group.as_ref().map(|name| model.type_id(name));
        cast.group = chosen_group.flatten();
        cast.organizations = match &overrides.organizations {
            Some(names) => names.iter().filter_map(|name| model.type_id(name)).collect(),
            None => cast.infer_organizations(model),
        };
        cast.group = chosen_group.unwrap_or_else(|| cast.infer_group(model));
        cast
    }

    pub(super) fn is_resource(&self, id: TypeId) -> bool {
        Some(id) != self.person && Some(id) != self.group && !self.organizations.contains(&id)
    }

    /// Whether a person can be written to a relation, with no condition or expiry.
    pub(super) fn takes_person(&self, relation: &Relation) -> bool {
        takes(relation, self.person, SubjectForm::Object)
    }

    fn infer_organizations(&self, model: &Model) -> Vec<TypeId> {
        let free = || model.types().filter(|(id, _)| self.is_resource(*id));
        let mut named: Vec<(bool, TypeId)> = free()
            .filter_map(|(id, object_type)| {
                let name = names::bare(&object_type.name);
                names::rank(names::ORGANIZATIONS, name.rsplit('_').next()?)?;
                Some((name.contains('_'), id))
            })
            .collect();
        named.sort_unstable();
        if !named.is_empty() {
            return named.into_iter().map(|(_, id)| id).collect();
        }
        let tenants: Vec<(usize, TypeId)> = free()
            .filter_map(|(id, each)| Some((names::rank(names::TENANTS, &each.name)?, id)))
            .collect();
        let is_inside_another = |id: TypeId| {
            let mut subjects = model.relations_of(id).flat_map(|(_, relation)| &relation.subjects);
            subjects
                .any(|s| s.type_id != id && tenants.iter().any(|(_, other)| *other == s.type_id))
        };
        let outermost = tenants.iter().min_by_key(|(rank, id)| (is_inside_another(*id), *rank));
        outermost.map(|(_, id)| *id).into_iter().collect()
    }

    fn infer_group(&self, model: &Model) -> Option<TypeId> {
        let candidates = model.types().filter(|(id, _)| self.is_resource(*id));
        let ranked = candidates.filter_map(|(id, object_type)| {
            let by_name = names::rank(names::GROUPS, &object_type.name);
            let has_members =
                model.relation_names(id).any(|n| names::rank(names::MEMBERS, n).is_some());
            if by_name.is_none() && !has_members {
                return None;
            }
            let (members, userset) = self.members_and_userset(model, id, None)?;
            // Under another name, a group is a type that holds members and little else.
            let is_only_members = model
                .relations_of(id)
                .all(|(other, relation)| other == userset || !relation.is_computed());
            let by_shape = is_only_members
                && names::rank(names::MEMBERS, &model.relation(members).name).is_some()
                && mentions_of(model, userset) > 0;
            Some((by_name.or(by_shape.then_some(usize::MAX))?, id))
        });
        ranked.min().map(|(_, id)| id)
    }

    /// The relation that a group's members are written to, and the one that grants name.
    pub(super) fn members_and_userset(
        &self,
        model: &Model,
        group: TypeId,
        chosen: Option<&str>,
    ) -> Option<(RelationId, RelationId)> {
        let usual = |relation: &Relation| names::rank(names::MEMBERS, &relation.name);
        let members = match chosen {
            Some(name) => model.relation_id(group, name)?,
            None => {
                let open = model.relations_of(group).filter(|(_, r)| self.takes_person(r));
                let order = |(id, relation): &(RelationId, &Relation)| {
                    (usual(relation).unwrap_or(usize::MAX), Reverse(mentions_of(model, *id)))
                };
                open.min_by_key(order)?.0
            }
        };
        let holding = model.relations_of(group).filter(|(id, _)| {
            super::roles::same_object_inputs(model, *id).contains(&(members, false))
        });
        let userset =
            holding.min_by_key(|(id, _)| (Reverse(mentions_of(model, *id)), *id != members));
        Some((members, userset.map_or(members, |(id, _)| id)))
    }

    pub(super) fn group_binding(
        &self,
        model: &Model,
        id: TypeId,
        corrections: Option<&TypeOverrides>,
    ) -> Option<GroupBinding> {
        let chosen = corrections.and_then(|corrections| corrections.member_relation.as_deref());
        let (members, userset) = self.members_and_userset(model, id, chosen)?;
        Some(GroupBinding {
            type_name: model.object_type(id).name.clone(),
            member_relation: model.relation(members).name.clone(),
            userset: model.relation(userset).name.clone(),
            nests: takes(model.relation(members), Some(id), SubjectForm::Userset(userset)),
        })
    }

    pub(super) fn organization(
        &self,
        model: &Model,
        id: TypeId,
        corrections: Option<&TypeOverrides>,
    ) -> OrganizationBinding {
        let chosen = corrections.and_then(|corrections| corrections.membership.as_ref());
        let relation_for = |role: OrganizationRole| {
            if let Some(chosen) = chosen {
                return chosen.get(&role).cloned();
            }
            let role = role.as_str();
            let spellings = [
                role.into(),
                format!("{role}s"),
                format!("direct_{role}"),
                format!("{role}_direct"),
            ];
            spellings.into_iter().find(|name| {
                model.relation_id(id, name).is_some_and(|r| self.takes_person(model.relation(r)))
            })
        };
        let membership = OrganizationRole::ASSIGNABLE
            .into_iter()
            .filter_map(|role| Some(MembershipBinding { role, relation: relation_for(role)? }));
        let type_name = model.object_type(id).name.clone();
        OrganizationBinding { type_name, membership: membership.collect() }
    }
}

fn takes(relation: &Relation, type_id: Option<TypeId>, form: SubjectForm) -> bool {
    let mut unlimited = relation.subjects.iter().filter(|s| s.condition.is_none() && !s.expiration);
    unlimited.any(|subject| Some(subject.type_id) == type_id && subject.form == form)
}

/// How many subject lists name a userset.
fn mentions_of(model: &Model, userset: RelationId) -> usize {
    let subjects = model.relations.iter().flat_map(|relation| &relation.subjects);
    subjects.filter(|subject| subject.form == SubjectForm::Userset(userset)).count()
}

/// A usual name, or else the type without relations that most relations take.
fn infer_person(model: &Model) -> Option<TypeId> {
    let mut uses = foldhash::HashMap::<TypeId, usize>::default();
    for subject in model.relations.iter().flat_map(|relation| &relation.subjects) {
        *uses.entry(subject.type_id).or_default() += 1;
    }
    let ranked = model.types().filter_map(|(id, object_type)| {
        let uses = uses.get(&id).copied().unwrap_or(0);
        let by_shape = (object_type.relations.is_empty() && uses > 0).then_some(usize::MAX);
        let rank = names::rank(names::PEOPLE, &object_type.name).or(by_shape)?;
        Some((uses == 0, rank, Reverse(uses), id))
    });
    ranked.min().map(|(.., id)| id)
}
