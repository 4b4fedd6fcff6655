//! Chains of relationships as sentences: "Dana can edit through Design, which is an editor of Brand."

use whocan_backend::{Dissent, Obstacle, Path, Schema, Verdict};
use whocan_store::ObjectKind;
use whocan_types::{
    CheckRequest, Decision, EntityKind, ExplainedPath, Reason, ReasonCode, Relationship,
    RelationshipKey, Sentence, Timestamp,
};

use crate::names::{Names, plural, with_article};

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

/// What one relationship is to a reader.
enum Step {
    GroupMembership,
    Containment,
    Ownership,
    Block,
    /// A role whose label reads as a noun, such as "editor".
    Role(String),
    /// A relation whose label does not, such as "purchased by".
    Relation(String),
}

pub(super) struct Narrator<'a> {
    pub schema: &'a Schema,
    pub names: &'a Names,
    pub check: &'a CheckRequest,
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

    pub fn path(&self, path: &Path) -> ExplainedPath {
        let mut text = self.about_subject();
        text.say(&match self.permission() {
            (verb, true) => format!(" can {verb}"),
            (noun, false) => format!(" has {noun} access"),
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
            expires_at: all().filter_map(|r| r.expires_at).min(),
        }
    }

    pub fn reason(&self, obstacle: &Obstacle) -> Reason {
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
        Reason { code, text, relationships: self.shown(chain.iter()) }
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

    fn step(&self, key: &RelationshipKey) -> Step {
        let type_name = key.resource.type_name();
        let label = self.schema.labelled(type_name, &key.relation).label.to_lowercase();
        let is_noun =
            !(label.ends_with("ed") || label.ends_with(" by") || key.relation.starts_with("can_"));
        match self.schema.kind_of(key.subject.type_name()) {
            _ if self.schema.is_group_membership(type_name, &key.relation) => Step::GroupMembership,
            _ if self.schema.is_block(key) => Step::Block,
            Some(ObjectKind::Organization) if self.schema.is_parent_link(key) => Step::Ownership,
            _ if self.schema.is_parent_link(key) => Step::Containment,
            _ if is_noun => Step::Role(label),
            _ => Step::Relation(label),
        }
    }

    /// Follows a chain from the subject's end, each clause ending in the next object.
    fn tell<'s>(&self, text: &'s mut Sentence, chain: &[Relationship]) -> &'s mut Sentence {
        for (index, Relationship { key, .. }) in chain.iter().enumerate() {
            let holder = self.names.of(&key.subject);
            let is_set = key.subject.relation().is_some() && holder.kind != EntityKind::Group;
            text.say(&match self.step(key) {
                step if holder.kind == EntityKind::Everyone => {
                    format!(" because {} {}", holder.name.to_lowercase(), singular_clause(step))
                }
                step if index == 0 => opening_clause(step),
                Step::Role(role) if is_set => format!(", whose people are {} of", plural(&role)),
                step => format!(", which {}", singular_clause(step)),
            });
            text.say(" ").name(&self.names.of_object(&key.resource));
        }
        text
    }
}

fn opening_clause(step: Step) -> String {
    match step {
        Step::GroupMembership => " through".to_owned(),
        Step::Containment | Step::Ownership => " as the holder of".to_owned(),
        Step::Block => " on".to_owned(),
        Step::Role(role) => format!(" as {} of", with_article(&role)),
        Step::Relation(relation) => format!(" through “{relation}” on"),
    }
}

fn singular_clause(step: Step) -> String {
    match step {
        Step::GroupMembership => "is part of".to_owned(),
        Step::Containment => "contains".to_owned(),
        Step::Ownership => "owns".to_owned(),
        Step::Block => "is blocked on".to_owned(),
        Step::Role(role) => format!("is {} of", with_article(&role)),
        Step::Relation(relation) => format!("has “{relation}” on"),
    }
}
