//! An explanation as lines for a terminal.

use whocan_engine::{Obstacle, Trace};
use whocan_types::Relationship;

const MOST_SHOWN: usize = 3;

pub(crate) fn lines(trace: &Trace) -> Vec<String> {
    let mut lines = Vec::new();
    for path in trace.paths.iter().take(MOST_SHOWN) {
        for (index, chain) in path.chains.iter().enumerate() {
            let heading = match index {
                _ if chain.is_empty() => "allowed, since the subject is the very thing asked about",
                0 => "allowed through",
                _ => "together with",
            };
            lines.extend(section(heading.into(), chain));
        }
    }
    lines.extend(trace.obstacles.iter().take(MOST_SHOWN).flat_map(obstacle));
    if trace.paths.len().max(trace.obstacles.len()) > MOST_SHOWN {
        lines.push("and more".into());
    }
    lines
}

fn obstacle(obstacle: &Obstacle) -> Vec<String> {
    match obstacle {
        Obstacle::NoGrant => vec!["no relationship grants it".into()],
        Obstacle::Blocked { chain } => section("blocked through".into(), chain),
        Obstacle::RequirementMissing { object, relation } => {
            vec![format!("it also takes `{relation}` on {object}")]
        }
        Obstacle::Expired { chain, relationship } => {
            section(format!("{} has expired, in", relationship.key), chain)
        }
        Obstacle::ConditionFalse { chain, relationship } => {
            section(format!("the condition on {} is false, in", relationship.key), chain)
        }
        Obstacle::ContextMissing { chain, names, .. } => {
            section(format!("the context lacks {}, for", names.join(", ")), chain)
        }
    }
}

fn section(heading: String, chain: &[Relationship]) -> Vec<String> {
    let line = |Relationship { key, expires_at, condition }: &Relationship| {
        let condition = condition.as_ref().map(|condition| format!(" with {}", condition.name));
        let expiry = expires_at.map(|time| format!(" until {}", time.to_rfc3339()));
        format!("  {key}{}{}", condition.unwrap_or_default(), expiry.unwrap_or_default())
    };
    std::iter::once(heading).chain(chain.iter().map(line)).collect()
}
