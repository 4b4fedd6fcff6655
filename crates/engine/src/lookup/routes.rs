//! The model read backwards: the steps that can take a subject towards one permission.

use foldhash::{HashMap, HashSet};
use whocan_model::{Model, RelationId, Rule, SubjectForm};

use crate::index::Kind;

/// A part of a rule that must come out a certain way for a step to arrive.
#[derive(Clone, Copy)]
pub(super) struct Guard<'a> {
    pub part: &'a Rule,
    pub must_hold: bool,
}

pub(super) struct Step<'a> {
    pub to: RelationId,
    /// The relationships to follow backwards. Without any, the step stays on its object.
    pub over: Option<(RelationId, Kind)>,
    pub guards: Vec<Guard<'a>>,
}

pub(super) struct Routes<'a> {
    model: &'a Model,
    subject: Kind,
    /// The steps from a plain subject, and from its wildcard.
    pub first: Vec<Step<'a>>,
    onward: HashMap<RelationId, Vec<Step<'a>>>,
    unread: Vec<RelationId>,
}

impl<'a> Routes<'a> {
    pub fn new(model: &'a Model, subject: Kind, goal: RelationId) -> Self {
        let mut routes = Self {
            model,
            subject,
            first: Vec::new(),
            onward: HashMap::default(),
            unread: vec![goal],
        };
        let mut read = HashSet::default();
        while let Some(relation) = routes.unread.pop() {
            if read.insert(relation) {
                routes.read(relation, &model.relation(relation).rule, &[]);
            }
        }
        routes
    }

    pub fn from(&self, relation: RelationId) -> &[Step<'a>] {
        self.onward.get(&relation).map_or(&[], Vec::as_slice)
    }

    fn add(&mut self, from: RelationId, step: Step<'a>) {
        self.onward.entry(from).or_default().push(step);
        self.unread.push(from);
    }

    fn kinds(&self, relation: RelationId) -> Vec<Kind> {
        let subjects = self.model.relation(relation).subjects.iter();
        let mut kinds: Vec<Kind> = subjects.map(|s| Kind::new(s.type_id, s.form)).collect();
        kinds.sort_unstable();
        kinds.dedup();
        kinds
    }

    fn read(&mut self, to: RelationId, rule: &'a Rule, guards: &[Guard<'a>]) {
        let step = |over| Step { to, over, guards: guards.to_vec() };
        let and = |part, must_hold| [guards, &[Guard { part, must_hold }]].concat();
        match rule {
            Rule::Nil => {}
            Rule::Itself(_) => {
                if self.subject == Kind::new(self.model.relation(to).owner, SubjectForm::Object) {
                    self.first.push(step(None));
                }
            }
            Rule::Computed(from) => self.add(*from, step(None)),
            Rule::Direct => {
                for kind in self.kinds(to) {
                    match kind.relation() {
                        Some(from) => self.add(from, step(Some((to, kind)))),
                        None if kind == self.subject => self.first.push(step(Some((to, kind)))),
                        None => {}
                    }
                }
            }
            Rule::Arrow(arrow) => {
                let guards = if arrow.all { and(rule, true) } else { guards.to_vec() };
                for kind in self.kinds(arrow.tupleset) {
                    if let Some(from) = arrow.target_on(kind.type_id(self.model)) {
                        let over = Some((arrow.tupleset, kind));
                        self.add(from, Step { to, over, guards: guards.clone() });
                    }
                }
            }
            Rule::Union(parts) => parts.iter().for_each(|part| self.read(to, part, guards)),
            Rule::Exclusion(base, subtracted) => self.read(to, base, &and(subtracted, false)),
            Rule::Intersection(parts) => {
                // Any one side finds everything. One without arrows tends to find the least else.
                let has_arrow =
                    |part: &&Rule| part.operands().iter().any(|o| matches!(o.0, Rule::Arrow(_)));
                let Some(lead) = parts.iter().min_by_key(has_arrow) else { return };
                let others = parts.iter().filter(|part| !std::ptr::eq(*part, lead));
                let others = others.map(|part| Guard { part, must_hold: true });
                self.read(to, lead, &guards.iter().copied().chain(others).collect::<Vec<_>>());
            }
        }
    }
}
