//! Wrong keys, counted for each source in this process's memory.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

use whocan_types::{Problem, ProblemCode, Timestamp};

use crate::Result;

const MOST_IN_A_MINUTE: u32 = 20;
const MOST_SOURCES: usize = 100_000;

#[derive(Default)]
struct Minute {
    number: i64,
    wrong: HashMap<String, u32>,
}

#[derive(Default)]
pub(crate) struct Guesses(Mutex<Minute>);

impl Guesses {
    fn at(&self, now: Timestamp) -> MutexGuard<'_, Minute> {
        let mut minute = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let number = now.timestamp() / 60;
        if minute.number != number {
            *minute = Minute { number, wrong: HashMap::new() };
        }
        minute
    }

    /// Refuses right keys too, or the refusal would still tell them from wrong ones.
    pub fn admit(&self, source: &str, now: Timestamp) -> Result<()> {
        if self.at(now).wrong.get(source).is_some_and(|count| *count >= MOST_IN_A_MINUTE) {
            let detail = "Too many wrong keys were tried. Try again in a minute.";
            return Err(Problem::new(ProblemCode::RateLimited, detail));
        }
        Ok(())
    }

    pub fn count(&self, source: String, now: Timestamp) {
        let mut minute = self.at(now);
        if minute.wrong.len() < MOST_SOURCES || minute.wrong.contains_key(&source) {
            *minute.wrong.entry(source).or_default() += 1;
        }
    }
}
