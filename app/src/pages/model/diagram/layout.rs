//! Places the diagram's boxes: people, organizations and groups on the left, resources on the
//! right. Arrows run between the two columns or around their outsides, never behind a box.

use std::{
    cmp::Ordering,
    collections::{BTreeMap, BTreeSet},
};

use whocan_types::{Bindings, RelationOutline, TypeOutline};

use super::{Drawing, PADDING, Row, TITLE_HEIGHT, TypeBox};

/// Of the monospace font at the diagram's size, rounded up.
const LETTER_WIDTH: usize = 7;
const DETAIL_LENGTH: usize = 34;
const MARGIN: usize = 24;
/// Room beside the columns for the arrows that stay within one.
const SIDE: usize = 64;
const COLUMN_GAP: usize = 130;
const BOX_GAP: usize = 20;

pub fn draw(types: &[TypeOutline], bindings: &Bindings) -> Drawing {
    let is_resource =
        |outline: &&TypeOutline| bindings.resource_types().any(|it| it.name == outline.name);
    let (resources, directory): (Vec<_>, Vec<_>) = types.iter().partition(is_resource);
    let mut boxes: Vec<TypeBox> = Vec::new();
    let (mut x, mut height) = (SIDE, 0);
    for column in [directory, resources] {
        let shapes: Vec<_> =
            column.into_iter().map(|outline| unplaced(outline, bindings)).collect();
        let Some(width) = shapes.iter().map(|shape| shape.width).max() else { continue };
        let mut y = MARGIN;
        for shape in shapes {
            let next = y + shape.height() + BOX_GAP;
            boxes.push(TypeBox { x, y, width, ..shape });
            y = next;
        }
        height = height.max(y - BOX_GAP + MARGIN);
        x += width + COLUMN_GAP;
    }
    let width = (x + SIDE).saturating_sub(COLUMN_GAP);
    Drawing { width, height, arrows: arrows(types, bindings, &boxes), boxes }
}

/// The types that a relation points to, other than people.
fn targets<'a>(relation: &'a RelationOutline, bindings: &Bindings) -> BTreeSet<&'a str> {
    let names = relation.subjects.iter().filter_map(|form| form.split(['#', ':', ' ']).next());
    names.filter(|name| *name != bindings.person).collect()
}

fn unplaced(outline: &TypeOutline, bindings: &Bindings) -> TypeBox {
    let kind = match &outline.name {
        name if *name == bindings.person => "people",
        name if bindings.is_group(name) => "groups",
        name if bindings.organization(name).is_some() => "organizations",
        _ => "",
    };
    let rows: Vec<_> = outline.relations.iter().map(row).collect();
    let lengths = rows.iter().map(|row| row.name.chars().count() + row.detail.chars().count());
    let letters = lengths.fold(outline.name.chars().count() + kind.len(), usize::max) + 4;
    let width = letters * LETTER_WIDTH + 2 * PADDING;
    TypeBox { name: outline.name.clone(), kind: kind.into(), x: 0, y: 0, width, rows }
}

fn row(relation: &RelationOutline) -> Row {
    let subjects = relation.subjects.join(" | ");
    let definition = relation.expression.clone().unwrap_or_else(|| subjects.clone());
    let mut detail = if subjects.is_empty() { definition.clone() } else { subjects };
    if detail.chars().count() > DETAIL_LENGTH {
        detail = detail.chars().take(DETAIL_LENGTH - 1).chain(['…']).collect();
    }
    Row {
        name: relation.name.clone(),
        detail,
        definition,
        is_computed: relation.subjects.is_empty(),
    }
}

fn arrows(types: &[TypeOutline], bindings: &Bindings, boxes: &[TypeBox]) -> Vec<(String, bool)> {
    let boxes: BTreeMap<_, _> = boxes.iter().map(|shape| (shape.name.as_str(), shape)).collect();
    let mut arrows = Vec::new();
    for outline in types {
        let Some(from) = boxes.get(outline.name.as_str()) else { continue };
        let parents = bindings.of_type(&outline.name).map_or(&[][..], |it| &it.parents);
        for (index, relation) in outline.relations.iter().enumerate() {
            let is_parent = parents.iter().any(|link| link.relation == relation.name);
            let ends = targets(relation, bindings).into_iter().filter_map(|name| boxes.get(name));
            arrows.extend(ends.map(|to| (arrow(from, index, to), is_parent)));
        }
    }
    arrows
}

/// A curve from a row to the title of a box, with its head.
fn arrow(from: &TypeBox, row: usize, to: &TypeBox) -> String {
    let (y, end_y) = (from.y + TypeBox::row_offset(row), to.y + TITLE_HEIGHT / 2);
    let left = |shape: &TypeBox, reach: usize| (shape.x, shape.x.saturating_sub(reach));
    let right =
        |shape: &TypeBox, reach: usize| (shape.x + shape.width, shape.x + shape.width + reach);
    // A longer arrow swings wider, so that it stays apart from the shorter ones.
    let swing = (MARGIN + y.abs_diff(end_y) / 8).min(SIDE);
    let ((x, leave), (end_x, arrive)) = match from.x.cmp(&to.x) {
        Ordering::Greater => (left(from, COLUMN_GAP / 2), right(to, COLUMN_GAP / 2)),
        Ordering::Less => (right(from, COLUMN_GAP / 2), left(to, COLUMN_GAP / 2)),
        Ordering::Equal if from.x == SIDE => (left(from, swing), left(to, swing)),
        Ordering::Equal => (right(from, swing), right(to, swing)),
    };
    let head = if arrive > end_x { "m6 -4l-6 4l6 4" } else { "m-6 -4l6 4l-6 4" };
    format!("M{x} {y}C{leave} {y} {arrive} {end_y} {end_x} {end_y}{head}")
}

#[cfg(test)]
mod tests {
    use whocan_types::TypeBinding;

    use super::*;

    #[test]
    fn boxes_never_overlap_even_when_types_point_to_each_other() {
        let pointing = [("user", "user"), ("a", "b"), ("b", "a#x"), ("c", "user:*"), ("d", "c")];
        let types = pointing.map(|(name, subject)| TypeOutline {
            name: name.into(),
            description: None,
            relations: vec![RelationOutline {
                name: "x".into(),
                description: None,
                subjects: vec![subject.into()],
                expression: None,
            }],
        });
        let binding = |(name, _): (&str, _)| TypeBinding {
            name: name.into(),
            label: name.into(),
            description: None,
            roles: Vec::new(),
            parents: Vec::new(),
            inherits_organization: false,
            permissions: Vec::new(),
            share_permission: None,
        };
        let bindings = Bindings {
            person: "user".into(),
            organizations: Vec::new(),
            group: None,
            types: pointing.map(binding).into(),
        };
        let Drawing { boxes, arrows, width, height } = draw(&types, &bindings);
        assert_eq!((boxes.len(), arrows.len()), (5, 3));
        for (index, one) in boxes.iter().enumerate() {
            assert!(one.x + one.width < width && one.y + one.height() < height);
            for later in &boxes[index + 1..] {
                assert!(one.x + one.width < later.x || one.y + one.height() < later.y);
            }
        }
    }
}
