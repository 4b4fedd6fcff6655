//! What keeps a subject from a permission.

use foldhash::HashSet;
use whocan_model::ConditionOutcome;

use super::{chain, trails::Trails};
use crate::{
    Obstacle, QueryError, Verdict,
    circuit::{Circuit, GateId, Meaning, PerGate, Truth},
    index::{Link, Relationships},
    query::{Place, Query},
};

const MOST_OBSTACLES: usize = 50;

struct Finder<'a, R> {
    query: &'a Query<'a, R>,
    circuit: &'a Circuit,
    values: &'a PerGate<Truth>,
    /// Where the subject would get if no limit, exclusion or intersection stood in the way.
    hoped: Trails<'a>,
    /// Where the subject does get.
    held: Trails<'a>,
    /// The gates whose falling short matters to the root.
    wanted: &'a Trails<'a>,
    found: Vec<Obstacle>,
}

pub(super) fn find<R: Relationships>(
    query: &Query<R>,
    circuit: &Circuit,
    values: &PerGate<Truth>,
    root: GateId,
    verdict: &Verdict,
) -> Result<Vec<Obstacle>, QueryError> {
    let wanted = Trails::down(circuit, root, |id| match (verdict, circuit.meanings[id]) {
        (_, Meaning::Relationship(_)) => false,
        (Verdict::Conditional(_), _) => values[id] == Truth::Unknown,
        (_, meaning) => values[id] != Truth::True && meaning != Meaning::Negation,
    });
    let hoped = Trails::up(circuit, |_| true);
    let held = Trails::up(circuit, |id| values[id] == Truth::True);
    let mut finder =
        Finder { query, circuit, values, hoped, held, wanted: &wanted, found: Vec::new() };
    for &id in &wanted.order {
        if finder.found.len() < MOST_OBSTACLES {
            finder.inspect(id, *verdict == Verdict::Denied)?;
        }
    }
    if finder.found.is_empty() || !finder.hoped.reach(root) {
        finder.found.push(Obstacle::NoGrant);
    }
    Ok(finder.found)
}

impl<R: Relationships> Finder<'_, R> {
    fn add(&mut self, obstacle: Obstacle) {
        if !self.found.contains(&obstacle) {
            self.found.push(obstacle);
        }
    }

    /// From the subject up to one gate, and on from another to the resource.
    fn way(&self, trails: &Trails, up_to: GateId, on_from: GateId) -> Vec<Link> {
        trails.back_from(up_to).into_iter().rev().chain(self.wanted.back_from(on_from)).collect()
    }

    fn inspect(&mut self, id: GateId, is_denied: bool) -> Result<(), QueryError> {
        let inputs = &self.circuit.logic.gates[id].inputs;
        match self.circuit.meanings[id] {
            Meaning::Direct(_) => {
                for &input in inputs {
                    if let Meaning::Relationship(link) = self.circuit.meanings[input] {
                        self.limit(link, self.way(&self.hoped, input, id), is_denied)?;
                    }
                }
            }
            Meaning::Hop { link, fact, beyond } if self.values[fact] != Truth::True => {
                let trails = if self.held.reach(beyond) { &self.held } else { &self.hoped };
                if trails.reach(beyond) {
                    self.limit(link, self.way(trails, beyond, id), is_denied)?;
                }
            }
            Meaning::Exclusion { base, subtracted } if is_denied => {
                self.block(id, base, subtracted)?
            }
            Meaning::Intersection if is_denied && self.hoped.reach(id) => {
                let unmet = inputs.iter().filter(|input| !self.hoped.reach(**input));
                for place in unmet.flat_map(|input| self.requirements(*input)).collect::<Vec<_>>() {
                    let relation = self.query.model.relation(place.relation).name.clone();
                    let object = self.query.object_ref(place)?;
                    self.add(Obstacle::RequirementMissing { object, relation });
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn limit(&mut self, link: Link, way: Vec<Link>, is_denied: bool) -> Result<(), QueryError> {
        let (chain, relationship) = (chain(self.query, &way)?, self.query.relationship(link)?);
        match self.query.outcome(link) {
            _ if self.query.is_expired(link) => self.add(Obstacle::Expired { chain, relationship }),
            ConditionOutcome::False => self.add(Obstacle::ConditionFalse { chain, relationship }),
            ConditionOutcome::Missing(names) if !is_denied => {
                self.add(Obstacle::ContextMissing { chain, relationship, names });
            }
            _ => {}
        }
        Ok(())
    }

    fn block(&mut self, id: GateId, base: GateId, subtracted: GateId) -> Result<(), QueryError> {
        // A block on the resource itself is worth knowing of even before there is a grant.
        let matters = || self.hoped.reach(base) || self.wanted.back_from(id).is_empty();
        let way = match self.values[subtracted] {
            Truth::True if matters() => self.way(&self.held, subtracted, id),
            Truth::Unknown if self.values[base] == Truth::True => match self.cycle(subtracted) {
                Some(cycle) => [cycle, self.wanted.back_from(id)].concat(),
                None => return Ok(()),
            },
            _ => return Ok(()),
        };
        self.add(Obstacle::Blocked { chain: chain(self.query, &way)? });
        Ok(())
    }

    /// The relationships that lead from an unknown gate into a cycle, if that is why it is unknown.
    fn cycle(&self, mut id: GateId) -> Option<Vec<Link>> {
        let (mut seen, mut links) = (HashSet::default(), Vec::new());
        while seen.insert(id) {
            if let Meaning::Hop { link, .. } = self.circuit.meanings[id] {
                links.push(link);
            }
            let mut inputs = self.circuit.logic.gates[id].inputs.iter().copied();
            id = inputs.find(|input| self.values[*input] == Truth::Unknown)?;
        }
        links.reverse();
        Some(links)
    }

    /// What would satisfy a gate: the first of alternatives, and every side of an intersection.
    fn requirements(&self, id: GateId) -> Vec<Place> {
        let inputs = &self.circuit.logic.gates[id].inputs;
        let first = || inputs.first().map(|input| self.requirements(*input)).unwrap_or_default();
        match self.circuit.meanings[id] {
            Meaning::Place(place) | Meaning::Direct(place) => vec![place],
            Meaning::Arrow(place) if inputs.is_empty() => vec![place],
            Meaning::Hop { beyond, .. } => self.requirements(beyond),
            Meaning::Intersection => {
                let each = inputs.iter().flat_map(|input| self.requirements(*input));
                each.take(MOST_OBSTACLES).collect()
            }
            _ => first(),
        }
    }
}
