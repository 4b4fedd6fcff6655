//! Effects in words: "14 people lose edit and comment on 230 documents."

use whocan_backend::Schema;
use whocan_types::{Direction, EffectSummary, PermissionEffect, Sentence};

use crate::names::{counted, plural};

/// One sentence for each set of effects with the same people and resources.
pub(super) fn summarize(
    schema: &Schema,
    found: &[whocan_backend::Effect],
    effects: &[PermissionEffect],
) -> Vec<EffectSummary> {
    let mut sets: Vec<(&whocan_backend::Effect, Vec<usize>)> = Vec::new();
    for (index, effect) in found.iter().enumerate() {
        let is_alike = |other: &whocan_backend::Effect| {
            (other.direction, &other.subjects, &other.resources)
                == (effect.direction, &effect.subjects, &effect.resources)
        };
        match sets.iter_mut().find(|(first, _)| is_alike(first)) {
            Some((_, places)) => places.push(index),
            None => sets.push((effect, vec![index])),
        }
    }
    let summary = |(_, places): (_, Vec<usize>)| {
        let alike: Vec<&PermissionEffect> =
            places.iter().filter_map(|index| effects.get(*index)).collect();
        let first = alike.first()?;
        let permissions =
            alike.iter().map(|effect| effect.permission.label.to_lowercase()).collect();
        Some(EffectSummary {
            direction: first.direction,
            text: sentence(schema, first, permissions),
            effects: places,
        })
    };
    sets.into_iter().filter_map(summary).collect()
}

fn sentence(schema: &Schema, effect: &PermissionEffect, mut permissions: Vec<String>) -> Sentence {
    let mut text = Sentence::default();
    match effect.people.as_slice() {
        _ if effect.everyone => text.say("Everyone"),
        [only] => text.name(only),
        _ => text.say(&counted(effect.people_count as usize, "person", "people")),
    };
    text.say(if effect.direction == Direction::Gain { " gain" } else { " lose" });
    text.say(if effect.everyone || effect.people_count == 1 { "s " } else { " " });
    let last = permissions.pop().unwrap_or_default();
    if !permissions.is_empty() {
        text.say(&permissions.join(", ")).say(" and ");
    }
    text.say(&last).say(" on ");
    let kind = schema.type_label(&effect.type_name).to_lowercase();
    match effect.resources.as_slice() {
        [only] => text.name(only),
        _ => text.say(&counted(effect.resource_count as usize, &kind, &plural(&kind))),
    };
    text.say(".");
    text
}
