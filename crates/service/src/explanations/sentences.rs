//! Chains of relationships as sentences: "Dana can edit through Design, which is an editor of Brand."

use whocan_backend::{Dissent, Obstacle, Path, Schema, Verdict};
use whocan_types::{
    CheckRequest, Decision, EntityKind, ExplainedPath, Reason, ReasonCode, Relationship, Sentence,
    Timestamp,
};

use super::{
    Revisions, Teller,
    steps::{Meaning, opening_clause, singular_clause},
};
use crate::names::{Names, plural};

/// "4 Jan 2027, 09:30 UTC".
pub(crate) fn moment(time: Timestamp) -> String {
    time.format("%-d %b %Y, %H:%M UTC").to_string()
}

pub(super) fn disagreement(dissent: &Dissent, ours: &Verdict) -> String {
    let word = |verdict: &Verdict| match verdict {
        Verdict::Allowed => "allowed",
        Verdict::Denied => "denied",
        Verdict::Conditional(_) => "conditional",
    };
    format!(
        "{} says {}, and that stands. By the relationships in Whocan it would be {}. An operator can look for drift.",
        dissent.by.label(),
        word(&dissent.verdict),
        word(ours)
    )
}

pub(super) fn chain_of(obstacle: &Obstacle) -> &[Relationship] {
    match obstacle {
        Obstacle::NoGrant | Obstacle::RequirementMissing { .. } => &[],
        Obstacle::Blocked { chain }
        | Obstacle::Expired { chain, .. }
        | Obstacle::ConditionFalse { chain, .. }
        | Obstacle::ContextMissing { chain, .. } => chain,
    }
}

pub(super) struct Narrator<'a> {
    pub schema: &'a Schema,
    pub names: &'a Names,
    pub check: &'a CheckRequest,
    pub teller: Teller<'a>,
    pub deletions: &'a Revisions,
}

impl Narrator<'_> {
    /// The permission's label in running text, and whether it reads after "can".
    fn permission(&self) -> (String, bool) {
        let (type_name, name) = (self.check.resource.type_name(), &self.check.permission);
        let binding =
            self.schema.bindings.of_type(type_name).and_then(|binding| binding.permission(name));
        (
            self.schema.labelled(type_name, name).label.to_lowercase(),
            binding.is_some_and(|binding| binding.is_verb),
        )
    }

    /// A sentence that begins with the subject's name.
    fn about_subject(&self) -> Sentence {
        let mut sentence = Sentence::default();
        sentence.name(&self.names.of(&self.check.subject));
        sentence
    }

    pub fn summary(&self, decision: Decision) -> String {
        let (who, what) = (
            self.names.of(&self.check.subject).name,
            self.names.of_object(&self.check.resource).name,
        );
        let what = if self.permission().0 == "comment" { format!("on {what}") } else { what };
        match (self.permission(), decision) {
            ((verb, true), Decision::Allowed) => format!("{who} can {verb} {what}."),
            ((verb, true), Decision::Denied) => format!("{who} cannot {verb} {what}."),
            ((verb, true), Decision::Conditional) => {
                format!("{who} can {verb} {what} only if a condition holds.")
            }
            ((noun, false), Decision::Allowed) => format!("{who} has {noun} access to {what}."),
            ((noun, false), Decision::Denied) => format!("{who} has no {noun} access to {what}."),
            ((noun, false), Decision::Conditional) => {
                format!("{who} has {noun} access to {what} only if a condition holds.")
            }
        }
    }

    pub fn path(&self, path: &Path, is_kept: bool) -> ExplainedPath {
        let (mut text, still) = (self.about_subject(), if is_kept { " still" } else { "" });
        text.say(&match self.permission() {
            (verb, true) => format!(" can{still} {verb}"),
            (noun, false) => format!("{still} has {noun} access"),
        });
        for (index, chain) in path.chains.iter().filter(|chain| !chain.is_empty()).enumerate() {
            text.say(if index == 0 { "" } else { ", together with access" });
            self.tell(&mut text, chain);
        }
        let all = || path.chains.iter().flatten();
        text.say(if all().next().is_none() { " by the model alone." } else { "." });
        ExplainedPath {
            text,
            relationships: self.shown(all()),
            chains: path
                .chains
                .iter()
                .map(|chain| chain.iter().map(|it| self.teller.step(it)).collect())
                .collect(),
            expires_at: all().filter_map(|r| r.expires_at).min(),
        }
    }

    pub fn reasons(&self, obstacles: &[Obstacle]) -> Vec<Reason> {
        // A block that would reach them only through what has been deleted is no obstacle.
        let is_past = |it: &&Obstacle| {
            !matches!(it, Obstacle::Expired { .. })
                && chain_of(it).iter().any(|step| self.deletions.contains_key(&step.key))
        };
        let mut reasons: Vec<_> =
            obstacles.iter().filter(|it| !is_past(it)).map(|it| self.reason(it)).collect();
        reasons.extend(
            (reasons.is_empty() && !obstacles.is_empty()).then(|| self.reason(&Obstacle::NoGrant)),
        );
        reasons
    }

    fn reason(&self, obstacle: &Obstacle) -> Reason {
        let (mut text, chain) = (self.about_subject(), chain_of(obstacle));
        let condition = |relationship: &Relationship| {
            relationship
                .condition
                .as_ref()
                .map(|condition| condition.name.clone())
                .unwrap_or_default()
        };
        let code = match obstacle {
            Obstacle::NoGrant => {
                let (permission, _) = self.permission();
                text.say(&format!(" has no role that gives {permission} access to "));
                text.name(&self.names.of_object(&self.check.resource))
                    .say(": not directly, through a group, or inherited.");
                ReasonCode::NoGrant
            }
            Obstacle::RequirementMissing { object, relation } => {
                let label = self.schema.labelled(object.type_name(), relation).label.to_lowercase();
                text.say(&format!(" also needs {label} access to "))
                    .name(&self.names.of_object(object))
                    .say(".");
                ReasonCode::RequirementMissing
            }
            Obstacle::Blocked { .. } => {
                self.tell(text.say(" is blocked"), chain).say(".");
                ReasonCode::Blocked
            }
            Obstacle::Expired { relationship, .. }
                if let Some(deletion) = self.deletions.get(&relationship.key) =>
            {
                let who = if self.names.shows(&relationship.key) {
                    &deletion.actor_name
                } else {
                    "someone"
                };
                let which = if chain.len() > 1 {
                    format!("“{}”", self.teller.step(relationship).text.sentence)
                } else {
                    "that".to_owned()
                };
                self.tell(text.say(" had access"), chain)
                    .say(&format!(", but {who} removed {which} on {}.", moment(deletion.at)));
                ReasonCode::Removed
            }
            Obstacle::Expired { relationship, .. } => {
                let when = relationship
                    .expires_at
                    .map(|end| format!(" on {}", moment(end)))
                    .unwrap_or_default();
                self.tell(text.say(" had access"), chain)
                    .say(&format!(", but that expired{when}."));
                ReasonCode::Expired
            }
            Obstacle::ConditionFalse { relationship, .. } => {
                let cause = format!(", but the condition “{}” is false.", condition(relationship));
                self.tell(text.say(" would have access"), chain).say(&cause);
                ReasonCode::ConditionFalse
            }
            Obstacle::ContextMissing { relationship, names, .. } => {
                let cause = format!(
                    " under the condition “{}”, which needs {}.",
                    condition(relationship),
                    names.join(", ")
                );
                self.tell(text.say(" is reached"), chain).say(&cause);
                ReasonCode::ContextMissing
            }
        };
        let mut relationships = self.shown(chain.iter());
        relationships
            .iter_mut()
            .filter(|it| self.deletions.contains_key(&it.key))
            .for_each(|it| it.expires_at = None);
        Reason { code, text, relationships }
    }

    fn shown<'r>(
        &self,
        relationships: impl Iterator<Item = &'r Relationship>,
    ) -> Vec<Relationship> {
        let mut shown: Vec<Relationship> = Vec::new();
        for relationship in relationships.filter(|relationship| self.names.shows(&relationship.key))
        {
            if !shown.contains(relationship) {
                shown.push(relationship.clone());
            }
        }
        shown
    }

    /// Follows a chain from the subject's end, each clause ending in the next object.
    fn tell<'s>(&self, text: &'s mut Sentence, chain: &[Relationship]) -> &'s mut Sentence {
        for (index, Relationship { key, .. }) in chain.iter().enumerate() {
            let holder = self.names.of(&key.subject);
            let is_set = key.subject.relation().is_some() && holder.kind != EntityKind::Group;
            text.say(&match self.teller.meaning(key) {
                step if holder.kind == EntityKind::Everyone => {
                    format!(" because {} {}", holder.name.to_lowercase(), singular_clause(step))
                }
                step if index == 0 => opening_clause(step),
                Meaning::Role(role) if is_set => format!(", whose people are {} of", plural(&role)),
                step => format!(", which {}", singular_clause(step)),
            });
            text.say(" ").name(&self.names.of_object(&key.resource));
        }
        text
    }
}
