//! The engine alone, on the million.

use std::hint::black_box;

use anyhow::Result;
use criterion::Criterion;
use whocan_bench::{Workload, engine};
use whocan_engine::Circumstances;
use whocan_types::{ObjectRef, Relationship, SubjectRef, Timestamp};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn each<T, R>(criterion: &mut Criterion, name: &str, inputs: &[T], mut run: impl FnMut(&T) -> R) {
    let mut inputs = inputs.iter().cycle();
    criterion.bench_function(name, |timer| timer.iter(|| inputs.next().map(&mut run)));
}

fn main() -> Result<()> {
    let mut lines = Vec::new();
    let Workload { checks, documents, viewers, largest, .. } =
        Workload::generate(1_000_000, &mut lines)?;
    let (mut engine, now) = (engine(&*lines)?, Circumstances::at(Timestamp::UNIX_EPOCH));
    let mut asked: Vec<(SubjectRef, &str, ObjectRef)> = Vec::new();
    for check in &checks {
        asked.push((check.subject.parse()?, check.permission, check.resource.parse()?));
    }
    let people: Vec<SubjectRef> =
        documents.iter().map(|list| list.of.parse()).collect::<Result<_, _>>()?;
    let viewed: Vec<ObjectRef> =
        viewers.iter().map(|list| list.of.parse()).collect::<Result<_, _>>()?;

    let criterion = &mut Criterion::default().configure_from_args();
    each(criterion, "check", &asked, |(who, may, what)| engine.check(who, may, what, &now));
    each(criterion, "explain", &asked, |(who, may, what)| engine.explain(who, may, what, &now));
    let documents_of = |who: &SubjectRef| engine.lookup_resources(who, "view", "document", &now);
    each(criterion, "a person's documents", &people, documents_of);
    each(criterion, "the largest list", &[largest.of.parse()?], documents_of);
    each(criterion, "a document's viewers", &viewed, |what| {
        engine.lookup_subjects(what, "view", "user", &now)
    });
    let grant: Relationship = "document:o0d0#viewer@user:newcomer".parse()?;
    each(criterion, "write and delete", &[grant], |grant| {
        engine.insert(black_box(grant));
        engine.remove(&grant.key);
    });
    criterion.final_summary();
    Ok(())
}
