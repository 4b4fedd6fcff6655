//! What a subject can reach: a walk outwards from it, against the direction of the relationships.

use foldhash::HashMap;
use whocan_model::{RelationId, SubjectForm};
use whocan_types::ConditionalItem;

use super::routes::{Routes, Step};
use crate::{
    Found, QueryError, Verdict,
    circuit::{Circuit, Truth},
    index::{EdgeRange, Kind, Link, ObjectId, Relationships},
    query::{Place, Query, Subject},
    walk::Walk,
};

/// How many doubtful resources share a circuit.
const BATCH: usize = 2048;

struct Search<'a, R> {
    query: &'a Query<'a, R>,
    walk: Walk<'a, R>,
    /// The places that the subject is in (`True`) or may be in (`Unknown`).
    reached: HashMap<Place, Truth>,
    pending: Vec<(Place, Truth)>,
}

pub(crate) fn resources<R: Relationships>(
    query: &Query<R>,
    subject: Subject,
    permission: RelationId,
) -> Result<Found, QueryError> {
    let routes = Routes::new(query.model, subject.kind, permission);
    let walk = Walk::new(query, subject);
    let mut search = Search { query, walk, reached: HashMap::default(), pending: Vec::new() };
    search.run(&routes, subject);

    let type_id = query.model.relation(permission).owner;
    let (mut found, mut allowed, mut doubtful) = (Found::default(), Vec::new(), Vec::new());
    for (place, truth) in
        search.reached.into_iter().filter(|(place, _)| place.relation == permission)
    {
        match truth {
            Truth::True => allowed.push(place.object),
            _ => doubtful.push(place),
        }
    }
    doubtful.sort_unstable_by_key(|place| place.object);
    for batch in doubtful.chunks(BATCH) {
        let (circuit, roots) = Circuit::of_each(query, subject, batch)?;
        let solution = circuit.logic.solve()?;
        for (place, root) in batch.iter().zip(roots) {
            match circuit.verdict(query, &solution, root)? {
                Verdict::Allowed => allowed.push(place.object),
                Verdict::Conditional(missing_context) => {
                    let item =
                        query.reference(Kind::new(type_id, SubjectForm::Object), place.object);
                    found.conditional.push(ConditionalItem { item, missing_context });
                }
                Verdict::Denied => {}
            }
        }
    }
    Ok(Found { allowed: query.sorted_references(type_id, &allowed), ..found.sorted() })
}

impl<R: Relationships> Search<'_, R> {
    fn run(&mut self, routes: &Routes, subject: Subject) {
        if let Some(relation) = subject.kind.relation() {
            self.note(Place { object: subject.object, relation }, Truth::True);
        }
        let wildcard = subject.kind.plain_type().map(ObjectId::wildcard);
        for object in subject.stand_ins() {
            let steps = routes.first.iter();
            for step in steps.filter(|step| step.over.is_some() || Some(object) != wildcard) {
                self.take(step, object, Truth::True);
            }
        }
        while let Some((place, truth)) = self.pending.pop() {
            for step in routes.from(place.relation) {
                self.take(step, place.object, truth);
            }
        }
    }

    fn take(&mut self, step: &Step, from: ObjectId, truth: Truth) {
        let Some((relation, kind)) = step.over else { return self.arrive(step, from, truth) };
        let query = self.query;
        for edge in query.relationships.reverse(from, EdgeRange::of_kind(relation, kind)) {
            self.arrive(step, edge.other(), truth.min(query.truth(Link::reversed(from, edge))));
        }
    }

    fn arrive(&mut self, step: &Step, object: ObjectId, mut truth: Truth) {
        let place = Place { object, relation: step.to };
        if truth <= self.reached.get(&place).copied().unwrap_or(Truth::False) {
            return;
        }
        for guard in &step.guards {
            match self.walk.part_holds(place, guard.part) {
                Some(holds) if holds == guard.must_hold => {}
                Some(_) => return,
                None => truth = Truth::Unknown,
            }
        }
        self.note(place, truth);
    }

    fn note(&mut self, place: Place, truth: Truth) {
        let known = self.reached.entry(place).or_insert(Truth::False);
        if truth > *known {
            *known = truth;
            self.pending.push((place, truth));
        }
    }
}
