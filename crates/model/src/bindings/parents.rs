//! Which links say what contains an object, as opposed to merely referring to another.

use std::cmp::Reverse;

use foldhash::HashSet;
use whocan_types::ParentBinding;

use super::{Cast, names};
use crate::{Arrow, Model, Position, RelationId, Rule, SubjectForm, TypeId};

/// The organizations and resources that a relation can point to.
pub(super) fn linked_types(model: &Model, cast: &Cast, link: RelationId) -> Vec<TypeId> {
    let mut seen = HashSet::default();
    let plain = model.relation(link).subjects.iter().filter(|s| s.form == SubjectForm::Object);
    plain
        .map(|subject| subject.type_id)
        .filter(|id| Some(*id) != cast.person && Some(*id) != cast.group && seen.insert(*id))
        .collect()
}

pub(super) fn binding(model: &Model, cast: &Cast, link: RelationId) -> ParentBinding {
    let types = linked_types(model, cast, link).into_iter();
    ParentBinding {
        relation: model.relation(link).name.clone(),
        types: types.map(|id| model.object_type(id).name.clone()).collect(),
    }
}

fn leads_to_resources(model: &Model, cast: &Cast, link: RelationId) -> bool {
    linked_types(model, cast, link).into_iter().any(|id| cast.is_resource(id))
}

/// Every arrow of a type, with the relation that it stands in.
fn arrows(model: &Model, owner: TypeId) -> Vec<(RelationId, &Arrow, Position)> {
    let mut found = Vec::new();
    for (id, relation) in model.relations_of(owner) {
        for (operand, position) in relation.rule.operands() {
            if let Rule::Arrow(arrow) = operand {
                found.push((id, arrow, position));
            }
        }
    }
    found
}

/// Links to containing resources, and then the one to the owning organization.
pub(super) fn links(
    model: &Model,
    cast: &Cast,
    owner: TypeId,
    chosen: Option<&[String]>,
) -> Vec<RelationId> {
    let mut links = match chosen {
        Some(names) => names.iter().filter_map(|name| model.relation_id(owner, name)).collect(),
        None => infer_links(model, cast, owner),
    };
    links.sort_by_key(|link| !leads_to_resources(model, cast, *link));
    links
}

fn infer_links(model: &Model, cast: &Cast, owner: TypeId) -> Vec<RelationId> {
    if Some(owner) == cast.person || cast.organizations.contains(&owner) {
        return Vec::new();
    }
    let arrows = arrows(model, owner);
    let granting = |link: RelationId| {
        arrows.iter().filter(move |(_, arrow, at)| arrow.tupleset == link && !at.subtracts)
    };
    let passes_control = |link: RelationId| {
        granting(link)
            .any(|(id, ..)| names::mentions(names::CONTROLLING, &model.relation(*id).name))
    };
    let is_named_for_its_type = |link: RelationId| {
        let name = names::bare(&model.relation(link).name);
        let mut types = linked_types(model, cast, link).into_iter();
        types.any(|id| names::bare(&model.object_type(id).name) == name)
    };
    let all = model.relations_of(owner).map(|(id, _)| id);
    let (to_resources, to_organizations): (Vec<_>, Vec<_>) = all
        .filter(|link| !linked_types(model, cast, *link).is_empty())
        .partition(|link| leads_to_resources(model, cast, *link));

    let is_usual = |link: RelationId| {
        let lists = [names::ORGANIZATIONS, names::TENANTS, "parent owner"];
        let name = &model.relation(link).name;
        is_named_for_its_type(link) || lists.iter().any(|list| names::rank(list, name).is_some())
    };
    let organization = to_organizations
        .into_iter()
        .filter(|link| is_usual(*link) || passes_control(*link))
        .min_by_key(|link| (!is_usual(*link), Reverse(granting(*link).count())));

    let contains = |link: &RelationId| {
        let name = &model.relation(*link).name;
        let grants = granting(*link).next().is_some();
        names::mentions("parent", name)
            || names::rank(names::CONTAINERS, name).is_some()
            || (passes_control(*link) && (organization.is_none() || is_named_for_its_type(*link)))
            || (grants && organization.is_none() && is_named_for_its_type(*link))
    };
    let containers = to_resources.into_iter().filter(|_| cast.is_resource(owner)).filter(contains);
    containers.chain(organization).collect()
}

/// Whether each arrow over the organization link is matched by one over every container link.
pub(super) fn inherits_organization(
    model: &Model,
    cast: &Cast,
    owner: TypeId,
    links: &[RelationId],
) -> bool {
    let (containers, organizations): (Vec<_>, Vec<_>) =
        links.iter().partition(|link| leads_to_resources(model, cast, **link));
    let mut from_organization = arrows(model, owner)
        .into_iter()
        .filter(|(_, arrow, _)| organizations.contains(&arrow.tupleset));
    !containers.is_empty()
        && from_organization.all(|(id, wanted, position)| {
            let is_matched = |container: &RelationId| {
                let kinds = linked_types(model, cast, *container);
                sufficient_arrows(model, id).iter().any(|arrow| {
                    let gives = |kind: &TypeId| {
                        arrow.target_on(*kind).is_some_and(|target| {
                            sufficient_arrows(model, target)
                                .iter()
                                .any(|a| a.targets == wanted.targets)
                        })
                    };
                    arrow.tupleset == *container
                        && kinds.iter().filter(|k| cast.is_resource(**k)).all(gives)
                })
            };
            position == Position::default() && containers.iter().all(is_matched)
        })
}

/// The arrows that add to a relation without being intersected with anything.
fn sufficient_arrows(model: &Model, id: RelationId) -> Vec<&Arrow> {
    let (mut seen, mut pending, mut found) = (HashSet::from_iter([id]), vec![id], Vec::new());
    while let Some(id) = pending.pop() {
        for (operand, position) in model.relation(id).rule.operands() {
            match operand {
                _ if position != Position::default() => {}
                Rule::Computed(other) if seen.insert(*other) => pending.push(*other),
                Rule::Arrow(arrow) if !arrow.all => found.push(arrow),
                _ => {}
            }
        }
    }
    found
}
