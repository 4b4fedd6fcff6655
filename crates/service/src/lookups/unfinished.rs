//! Lists that someone is paging through. A first page is always worked out anew; a later one is
//! cut from the same list, for as long as nothing has changed or expired.

use std::{
    collections::VecDeque,
    ops::Range,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use whocan_backend::{At, Found};
use whocan_store::Position;
use whocan_types::Timestamp;

const MOST_LISTS: usize = 64;
/// In all lists together, though the newest is kept whatever its size.
const MOST_ITEMS: usize = 1_000_000;
const LONGEST_WAIT: Duration = Duration::from_secs(30);

pub(super) struct List {
    /// All that the list depends on, besides the head and the time.
    pub question: String,
    /// Read before the list was worked out.
    pub head: Position,
    /// When nothing expires.
    pub holds: Range<Timestamp>,
    pub found: Arc<At<Found>>,
}

impl List {
    fn len(&self) -> usize {
        let Found { allowed, conditional, excluded, undecided } = &self.found.answer;
        allowed.len() + conditional.len() + excluded.len() + undecided.len()
    }
}

/// Newest first, each with the time at which it was worked out.
#[derive(Default)]
pub(crate) struct Unfinished(Mutex<VecDeque<(Instant, List)>>);

impl Unfinished {
    fn lists(&self) -> MutexGuard<'_, VecDeque<(Instant, List)>> {
        let mut lists = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        lists.retain(|(since, _)| since.elapsed() < LONGEST_WAIT);
        lists
    }

    /// Frees the lists that were left unfinished.
    pub fn tidy(&self) {
        drop(self.lists());
    }

    pub(super) fn find(
        &self,
        question: &str,
        head: Position,
        now: Timestamp,
    ) -> Option<Arc<At<Found>>> {
        let lists = self.lists();
        let (_, list) = lists.iter().find(|(_, list)| list.question == question)?;
        (list.head == head && list.holds.contains(&now)).then(|| list.found.clone())
    }

    pub(super) fn keep(&self, list: List) {
        let mut lists = self.lists();
        let mut items = list.len();
        lists.retain(|(_, other)| {
            let is_wanted = other.question != list.question && other.head >= list.head;
            items += if is_wanted { other.len() } else { 0 };
            is_wanted && items <= MOST_ITEMS
        });
        lists.push_front((Instant::now(), list));
        lists.truncate(MOST_LISTS);
    }

    pub(super) fn forget(&self, question: &str) {
        self.lists().retain(|(_, list)| list.question != question);
    }
}
