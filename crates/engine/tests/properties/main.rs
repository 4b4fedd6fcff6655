//! Seeded random models and data, tried against a naive evaluator and against each other.
#![cfg(test)]

mod agreement;
mod generate;
mod impact;
mod openfga;
mod reference;
mod spicedb;

use std::sync::Arc;

use generate::{Case, Shape, now};
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::SliceRandom};
use reference::{Cycles, Reference, Truth};
use whocan_engine::{Circumstances, Engine, Verdict};
use whocan_model::Model;
use whocan_types::{Language, Relationship};

/// WHOCAN_TEST_CASES asks for a longer search.
fn cases(shape: Shape) -> impl Iterator<Item = Case> {
    let count = std::env::var("WHOCAN_TEST_CASES").map_or(100, |count| count.parse().unwrap());
    (0..count).map(move |seed| Case::new(seed, shape))
}

fn engine(model: &Arc<Model>, relationships: &[Relationship]) -> Engine {
    let mut engine = Engine::new(model.clone());
    relationships.iter().for_each(|relationship| engine.insert(relationship));
    assert_eq!(engine.len(), relationships.len());
    engine
}

#[test]
fn the_engine_equals_the_reference() {
    let mut seen = [0; 3];
    for case in cases(Shape::ANY) {
        let engine = engine(&case.model, &case.relationships);
        for subject in case.subjects() {
            let reference = Reference::new(&case, &subject);
            let (founded, strict) =
                (reference.solve(Cycles::HoldNobody), reference.solve(Cycles::Undecided));
            let has_paradox = reference.has_paradox();
            for (place, &truth) in &founded {
                let verdict =
                    engine.check(&subject, place.1, &place.0, &case.circumstances()).unwrap();
                // OpenFGA leaves some cycles undecided, so its answer lies between the two.
                let is_exact = case.model.is_zed() || strict[place] == truth;
                let is_right = match &verdict {
                    Verdict::Allowed => truth == Truth::True,
                    Verdict::Denied => {
                        truth == Truth::False
                            || !is_exact
                            || (truth == Truth::Unknown && has_paradox)
                    }
                    Verdict::Conditional(names) => {
                        (truth == Truth::Unknown || !is_exact)
                            && !names.is_empty()
                            && names.iter().all(|name| !case.context.contains_key(name))
                    }
                };
                assert!(is_right, "{subject} in {place:?}: {verdict:?}, but {truth:?}\n{case}");
                seen[truth as usize] += 1;
            }
        }
    }
    assert!(seen.iter().all(|count| *count > 100), "the cases are too alike: {seen:?}");
}

#[test]
fn check_lookups_and_explain_agree() {
    for case in cases(Shape::ANY) {
        let engine = engine(&case.model, &case.relationships);
        let agreed = agreement::verify(&engine, &case.relationships, &case.circumstances());
        agreed.unwrap_or_else(|disagreement| panic!("{disagreement}\n{case}"));
    }
}

#[test]
fn each_path_is_enough_on_its_own() {
    let mut tried = 0;
    for case in cases(Shape { has_exclusion: false, ..Shape::ANY }) {
        let whole = engine(&case.model, &case.relationships);
        for (subject, permission, resource) in case.questions().step_by(5) {
            let trace =
                whole.explain(&subject, permission, &resource, &case.circumstances()).unwrap();
            for path in trace.paths {
                let mut alone = Engine::new(case.model.clone());
                path.chains.iter().flatten().for_each(|relationship| alone.insert(relationship));
                let verdict = alone.check(&subject, permission, &resource, &case.circumstances());
                assert_eq!(
                    verdict,
                    Ok(Verdict::Allowed),
                    "{subject} {permission} {resource} {path:?}\n{case}"
                );
                tried += 1;
            }
        }
    }
    assert!(tried > 100);
}

/// The same relationships, reached by other writes, deletes and overlays, explain identically.
#[test]
fn history_and_overlays_make_no_difference() {
    for case in cases(Shape::ANY) {
        let mut rng = StdRng::seed_from_u64(case.seed);
        let mut wanted = case.relationships.clone();
        wanted.shuffle(&mut rng);
        let (stored, added) = wanted.split_at(rng.random_range(0..=wanted.len()));
        let noise = case.random_relationships(&mut rng);
        let mut other = Engine::new(case.model.clone());
        noise.iter().for_each(|relationship| other.insert(relationship));
        let unwanted = noise.iter().map(|each| each.key.clone());
        let (deleted, removed): (Vec<_>, Vec<_>) = unwanted
            .filter(|key| wanted.iter().all(|each| each.key != *key))
            .partition(|_| rng.random());
        deleted.iter().for_each(|key| other.remove(key));
        stored.iter().for_each(|relationship| other.insert(relationship));

        let plain = engine(&case.model, &case.relationships);
        let (usual, overlaid) = (
            case.circumstances(),
            Circumstances { added, removed: &removed, ..case.circumstances() },
        );
        for (subject, name, resource) in case.questions().step_by(7) {
            let owner = resource.type_name();
            let answers = |engine: &Engine, circumstances| {
                (
                    engine.check(&subject, name, &resource, circumstances),
                    engine.explain(&subject, name, &resource, circumstances),
                    engine.lookup_resources(&subject, name, owner, circumstances),
                    engine.lookup_subjects(&resource, name, "user", circumstances),
                    engine.sources(
                        &resource,
                        whocan_engine::Through::ArrowsAndUsersets,
                        circumstances,
                    ),
                )
            };
            assert_eq!(
                answers(&plain, &usual),
                answers(&other, &overlaid),
                "{subject} {name} {resource}\n{case}"
            );
        }
    }
}

#[test]
fn printing_and_parsing_changes_nothing() {
    for case in cases(Shape::ANY) {
        let own = case.model.language();
        let printed = case.model.convert(own).unwrap().text;
        let mut reread = Model::parse(&printed).unwrap();
        assert_eq!(reread.outline(), case.model.outline(), "{case}");
        if own == Language::Fga {
            let json = Model::parse(&reread.convert(Language::Json).unwrap().text).unwrap();
            assert_eq!(json.outline(), case.model.outline(), "{case}");
            reread = json;
        }
        assert_eq!(reread.convert(own).unwrap().text, printed, "{case}");
    }
}

#[test]
fn conversion_keeps_every_answer() {
    let mut converted = [0, 0];
    for case in cases(Shape { is_cyclic: false, lacks_context: false, ..Shape::ANY }) {
        let to = if case.model.is_zed() { Language::Fga } else { Language::Zed };
        let Ok(conversion) = case.model.convert(to) else { continue };
        converted[usize::from(case.model.is_zed())] += 1;
        let model = Arc::new(Model::parse(&conversion.text).unwrap());
        assert_eq!(model.warnings(), []);
        let moved: Vec<_> =
            case.relationships.iter().map(|r| conversion.relationship(r).unwrap()).collect();
        let (before, after) = (engine(&case.model, &case.relationships), engine(&model, &moved));
        let mut context = case.context.clone();
        context.extend(
            conversion.clock_parameter().map(|name| (name.into(), now().to_rfc3339().into())),
        );
        let circumstances = Circumstances { context: Some(&context), ..case.circumstances() };
        for (subject, permission, resource) in case.questions() {
            let [before, after] =
                [&before, &after].map(|e| e.check(&subject, permission, &resource, &circumstances));
            assert_eq!(
                before, after,
                "{subject} {permission} {resource}\n{}\n{case}",
                conversion.text
            );
        }
    }
    assert!(converted.iter().all(|count| *count >= 10), "too few converted: {converted:?}");
}
