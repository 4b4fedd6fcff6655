//! A synthetic drive with many organizations, and the right answers to questions about it.

mod organization;

use std::{
    io::{self, Write},
    sync::Arc,
};

use anyhow::{Result, anyhow};
use organization::Organization;
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::SliceRandom};
use whocan_engine::Engine;
use whocan_model::Model;

pub const MODEL: &str = include_str!("../drive.zed");

const RELATIONSHIPS_PER_PERSON: usize = 11;
const CHECKS: usize = 100_000;
const LISTS: usize = 200;

#[derive(Clone)]
pub struct Check {
    pub resource: String,
    pub permission: &'static str,
    pub subject: String,
    pub allowed: bool,
}

#[derive(Clone, Copy)]
pub enum Listed {
    /// Those that a person can view.
    Documents,
    /// Of a document.
    Viewers,
}

pub struct List {
    pub listed: Listed,
    pub of: String,
    /// Sorted.
    pub items: Vec<String>,
}

/// Questions fall on each organization in proportion to its size, in no order.
pub struct Workload {
    pub relationships: usize,
    pub checks: Vec<Check>,
    pub documents: Vec<List>,
    pub viewers: Vec<List>,
    /// The documents of the first organization's owner.
    pub largest: List,
}

impl Workload {
    /// Writes about `size` relationships, one a line. The first organization has a fifth of them.
    pub fn generate(size: usize, out: &mut impl Write) -> io::Result<Self> {
        let mut rng = StdRng::seed_from_u64(1);
        let everyone = (size / RELATIONSHIPS_PER_PERSON).max(1);
        let largest = List { listed: Listed::Documents, of: String::new(), items: Vec::new() };
        let (checks, documents, viewers) = Default::default();
        let mut workload = Self { relationships: 0, checks, documents, viewers, largest };
        let (mut placed, mut number) = (0, 0);
        while placed < everyone {
            let usual = (50.0 * 40_f64.powf(rng.random())) as usize;
            let people = if number == 0 { everyone / 5 } else { usual.min(everyone - placed) };
            let organization = Organization::new(number, people.max(50), &mut rng);
            workload.relationships += organization.write(out)?;
            if number == 0 {
                workload.largest = organization.documents_of(0);
            }
            (placed, number) = (everyone.min(placed + people.max(50)), number + 1);
            while workload.checks.len() < CHECKS * placed / everyone {
                workload.checks.push(organization.some_check(&mut rng));
            }
            while workload.documents.len() < LISTS * placed / everyone {
                let person = rng.random_range(0..people.max(50));
                workload.documents.push(organization.documents_of(person));
                workload.viewers.push(organization.some_viewers(&mut rng));
            }
        }
        workload.checks.shuffle(&mut rng);
        workload.documents.shuffle(&mut rng);
        workload.viewers.shuffle(&mut rng);
        Ok(workload)
    }
}

/// An engine with the model and these lines of relationships.
pub fn engine(lines: impl io::BufRead) -> Result<Engine> {
    let model = Model::parse(MODEL).map_err(|errors| anyhow!("{errors}"))?;
    let mut engine = Engine::new(Arc::new(model));
    for line in lines.lines() {
        engine.insert(&line?.parse()?);
    }
    Ok(engine)
}

#[cfg(test)]
mod tests {
    use whocan_engine::{Circumstances, Verdict};
    use whocan_types::Timestamp;

    use super::*;

    #[test]
    fn the_answers_are_the_engines() {
        let mut lines = Vec::new();
        let workload = Workload::generate(10_000, &mut lines).unwrap();
        let (engine, now) = (engine(&*lines).unwrap(), Circumstances::at(Timestamp::UNIX_EPOCH));
        assert_eq!(engine.len(), workload.relationships);
        for Check { resource, permission, subject, allowed } in &workload.checks[..5000] {
            let (who, what) = (subject.parse().unwrap(), resource.parse().unwrap());
            let verdict = engine.check(&who, permission, &what, &now).unwrap();
            assert_eq!(verdict == Verdict::Allowed, *allowed, "{resource} {permission} {subject}");
        }
        for List { of, items, .. } in workload.documents.iter().chain([&workload.largest]) {
            let found = engine.lookup_resources(&of.parse().unwrap(), "view", "document", &now);
            assert_eq!(found.unwrap().allowed, *items);
        }
        for List { of, items, .. } in &workload.viewers {
            let found = engine.lookup_subjects(&of.parse().unwrap(), "view", "user", &now);
            assert_eq!(found.unwrap().allowed, *items);
        }
    }
}
