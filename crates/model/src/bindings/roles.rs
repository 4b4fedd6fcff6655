//! Which relations are roles, blocks and permissions, and what each role leads to.

use std::cmp::Reverse;

use foldhash::HashSet;
use whocan_types::{PermissionBinding, RoleBinding, humanize};

use super::{Cast, names};
use crate::{AllowedSubject, Model, Relation, RelationId, Rule, SubjectForm, TypeId};

/// Relations, each with whether it subtracts.
type Signed = HashSet<(RelationId, bool)>;

/// How the whole model uses each relation.
pub(super) struct Usage {
    signs: Signed,
    /// Named by a userset or as an arrow's target.
    used_by_other_objects: HashSet<RelationId>,
}

impl Usage {
    pub fn of(model: &Model) -> Self {
        let (mut used, mut used_by_other_objects) = (HashSet::default(), HashSet::default());
        for (id, relation) in model.relations() {
            for (operand, _) in relation.rule.operands() {
                let inputs = model.inputs(id, operand);
                used.extend(inputs.iter().copied().filter(|input| *input != id));
                if !matches!(operand, Rule::Computed(_)) {
                    used_by_other_objects.extend(inputs);
                }
            }
        }
        // Start from what nothing else uses, and then from whatever only cycles reach.
        let (inner, mut outer): (Vec<_>, Vec<_>) =
            model.relations().partition(|(id, _)| used.contains(id));
        let (computed, written): (Vec<_>, Vec<_>) =
            inner.into_iter().partition(|r| r.1.is_computed());
        outer.extend(computed.into_iter().chain(written));
        let mut signs = Signed::default();
        for (id, _) in outer {
            if !signs.contains(&(id, true)) {
                spread(id, &mut signs, |id| {
                    model
                        .dependencies(id)
                        .iter()
                        .map(|(input, at)| (*input, at.subtracts))
                        .collect()
                });
            }
        }
        Self { signs, used_by_other_objects }
    }

    fn only_subtracts(&self, id: RelationId) -> bool {
        !self.signs.contains(&(id, false))
    }
}

fn spread(
    from: RelationId,
    signs: &mut Signed,
    inputs: impl Fn(RelationId) -> Vec<(RelationId, bool)>,
) {
    let mut pending = vec![(from, false)];
    while let Some((id, subtracts)) = pending.pop() {
        if signs.insert((id, subtracts)) {
            pending
                .extend(inputs(id).into_iter().map(|(input, flips)| (input, subtracts != flips)));
        }
    }
}

/// A relation and those of the same object that it is computed from, however indirectly.
pub(super) fn same_object_inputs(model: &Model, id: RelationId) -> Signed {
    let mut signs = Signed::default();
    spread(id, &mut signs, |id| {
        let operands = model.relation(id).rule.operands().into_iter();
        operands
            .filter_map(|(operand, at)| match operand {
                Rule::Computed(input) => Some((*input, at.subtracts)),
                _ => None,
            })
            .collect()
    });
    signs
}

fn asked_about<'a>(
    model: &'a Model,
    usage: &Usage,
    owner: TypeId,
) -> Vec<(RelationId, &'a Relation)> {
    let relations = model.relations_of(owner);
    relations
        .filter(|(id, relation)| relation.is_computed() && !usage.only_subtracts(*id))
        .collect()
}

pub(super) fn roles(model: &Model, cast: &Cast, usage: &Usage, owner: TypeId) -> Vec<RoleBinding> {
    let permissions: Vec<(&String, Signed)> = asked_about(model, usage, owner)
        .into_iter()
        .map(|(id, relation)| (&relation.name, same_object_inputs(model, id)))
        .collect();
    let is_grantee = |subject: &AllowedSubject| {
        subject.form != SubjectForm::Object || Some(subject.type_id) == cast.person
    };
    let granted = model.relations_of(owner).filter(|(_, r)| r.subjects.iter().any(is_grantee));
    let bind = |(id, relation): (RelationId, &Relation)| {
        let is_block = usage.only_subtracts(id);
        let reached = permissions.iter().filter(|(_, inputs)| inputs.contains(&(id, is_block)));
        let mut counts_towards: Vec<String> = reached.map(|(name, _)| (*name).clone()).collect();
        if permissions.is_empty() && !is_block {
            counts_towards.push(relation.name.clone());
        }
        let mut requires = counts_towards.clone();
        let is_needed = requires.is_empty() || usage.used_by_other_objects.contains(&id);
        if is_needed && !requires.contains(&relation.name) {
            requires.push(relation.name.clone());
        }
        let mut seen = HashSet::default();
        let forms = relation.subjects.iter().map(|subject| model.form_text(subject));
        RoleBinding {
            name: relation.name.clone(),
            label: humanize(relation.name.strip_suffix("_direct").unwrap_or(&relation.name)),
            description: relation.description.clone(),
            is_block,
            subjects: forms.filter(|form| seen.insert(form.clone())).collect(),
            permissions: counts_towards,
            requires,
        }
    };
    let mut roles: Vec<RoleBinding> = granted.map(bind).collect();
    roles.sort_by_key(|role| {
        let usual = names::rank(names::ROLES, &role.name).unwrap_or(usize::MAX);
        (role.is_block, Reverse(role.permissions.len()), usual)
    });
    roles
}

pub(super) fn permissions(
    model: &Model,
    usage: &Usage,
    owner: TypeId,
    roles: &[RoleBinding],
) -> Vec<PermissionBinding> {
    let mut listed = asked_about(model, usage, owner);
    if listed.is_empty() {
        let is_role = |name: &str| roles.iter().any(|role| role.name == name && !role.is_block);
        listed.extend(model.relations_of(owner).filter(|(_, relation)| is_role(&relation.name)));
    }
    let bind = |(_, relation): (_, &Relation)| {
        let (label, is_verb) = names::permission_label(&relation.name);
        let (name, description) = (relation.name.clone(), relation.description.clone());
        PermissionBinding { name, label, description, is_verb }
    };
    listed.into_iter().map(bind).collect()
}

pub(super) fn share_permission(
    roles: &[RoleBinding],
    permissions: &[PermissionBinding],
) -> Option<String> {
    let ranked =
        permissions.iter().filter_map(|p| Some((names::rank(names::SHARING, &p.name)?, &p.name)));
    let owner = || roles.iter().find(|role| role.name == "owner" && !role.is_block);
    ranked.min().map(|(_, name)| name).or_else(|| Some(&owner()?.name)).cloned()
}
