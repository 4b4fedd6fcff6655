//! What was written and answered, and the rule that says which "allowed" was wrong.

use std::{fmt, ops::Range, time::Instant};

/// How many of a key's writes a failure prints.
const WRITES_SHOWN: usize = 12;

/// One key is written by one thread, so its writes never overlap.
pub struct Write {
    pub is_grant: bool,
    /// A write that failed may have been committed all the same.
    pub is_acknowledged: bool,
    pub during: Range<Instant>,
}

/// A check that was answered with "allowed".
pub struct Allowed {
    pub key: usize,
    pub replica: usize,
    pub during: Range<Instant>,
}

/// The database went back to a moment within `copying`, at a moment within `dying`.
pub struct Rollback {
    pub copying: Range<Instant>,
    pub dying: Range<Instant>,
}

impl Rollback {
    fn may_have_lost(&self, write: &Write) -> bool {
        write.during.end >= self.copying.start && write.during.start <= self.dying.end
    }

    fn has_lost(&self, write: &Write) -> bool {
        write.during.start > self.copying.end && write.during.end < self.dying.start
    }
}

#[derive(Default, Clone, Copy)]
pub struct Counts {
    pub grants: usize,
    pub revokes: usize,
    pub failed_writes: usize,
    pub lost_writes: usize,
    pub allowed: usize,
    pub denied: usize,
    pub unanswered: usize,
}

impl fmt::Display for Counts {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { grants, revokes, failed_writes, lost_writes, allowed, denied, unanswered } =
            self;
        write!(
            out,
            "{grants} grants and {revokes} revokes acknowledged, {lost_writes} of them lost in rollbacks, \
             {failed_writes} writes failed; {allowed} checks allowed, {denied} denied, {unanswered} unanswered"
        )
    }
}

pub struct History {
    began: Instant,
    /// By key. Every key begins revoked.
    writes: Vec<Vec<Write>>,
    /// Those that have not been judged yet.
    allowed: Vec<Allowed>,
    rollbacks: Vec<Rollback>,
    notes: Vec<(Instant, String)>,
    pub counts: Counts,
}

impl History {
    pub fn new(keys: usize) -> Self {
        let (allowed, rollbacks, notes, counts) = Default::default();
        let writes = (0..keys).map(|_| Vec::new()).collect();
        Self { began: Instant::now(), writes, allowed, rollbacks, notes, counts }
    }

    pub fn note(&mut self, text: String) {
        self.notes.push((Instant::now(), text));
    }

    pub fn note_write(&mut self, key: usize, write: Write) {
        *match (write.is_acknowledged, write.is_grant) {
            (true, true) => &mut self.counts.grants,
            (true, false) => &mut self.counts.revokes,
            (false, _) => &mut self.counts.failed_writes,
        } += 1;
        self.writes[key].push(write);
    }

    pub fn note_check(&mut self, check: Allowed, answer: Option<bool>) {
        match answer {
            Some(true) => {
                self.counts.allowed += 1;
                self.allowed.push(check);
            }
            Some(false) => self.counts.denied += 1,
            None => self.counts.unanswered += 1,
        }
    }

    pub fn note_rollback(&mut self, rollback: Rollback) {
        let acknowledged = self.writes.iter().flatten().filter(|write| write.is_acknowledged);
        self.counts.lost_writes += acknowledged.filter(|write| rollback.has_lost(write)).count();
        self.notes.push((rollback.copying.start, "what follows may be lost".into()));
        self.notes.push((rollback.dying.end, "the database has died, and will go back".into()));
        self.rollbacks.push(rollback);
    }

    /// Looks back from the check for a grant that may have been in force. The search ends at a
    /// revoke that was acknowledged before the check began, and that the database surely kept.
    fn is_justified(&self, check: &Allowed) -> bool {
        let Range { start, end } = check.during;
        let mut earlier = self.writes[check.key].iter().rev().filter(|it| it.during.start <= end);
        let deciding = earlier.find(|write| {
            let mut rollbacks = self.rollbacks.iter();
            if write.is_grant {
                return !rollbacks.any(|it| it.dying.end < start && it.has_lost(write));
            }
            write.is_acknowledged
                && write.during.end < start
                && !rollbacks.any(|it| it.dying.start <= end && it.may_have_lost(write))
        });
        deciding.is_some_and(|write| write.is_grant)
    }

    /// Judges the checks since the last call. No write may be under way, as it would be missing.
    pub fn take_wrong_answers(&mut self) -> Vec<Allowed> {
        let allowed = std::mem::take(&mut self.allowed);
        allowed.into_iter().filter(|check| !self.is_justified(check)).collect()
    }

    pub fn span(&self, during: &Range<Instant>) -> String {
        let [start, end] = [during.start, during.end].map(|at| (at - self.began).as_secs_f64());
        format!("{start:9.3} to {end:9.3} s")
    }

    /// A key's last writes up to a moment, among the faults.
    pub fn describe(&self, key: usize, until: Instant) -> String {
        let writes = self.writes[key].iter().rev().filter(|write| write.during.start <= until);
        let line = |write: &Write| {
            let kind = if write.is_grant { "grant" } else { "revoke" };
            let outcome = if write.is_acknowledged { "acknowledged" } else { "failed" };
            (write.during.clone(), format!("{kind}, {outcome}"))
        };
        let mut lines: Vec<_> = writes.take(WRITES_SHOWN).map(line).collect();
        let notes = self.notes.iter().rev().filter(|(at, _)| *at <= until).take(WRITES_SHOWN);
        lines.extend(notes.map(|(at, text)| (*at..*at, text.clone())));
        lines.sort_by_key(|(during, _)| during.start);
        lines.iter().map(|(during, text)| format!("{}  {text}\n", self.span(during))).collect()
    }
}

#[test]
fn the_rule_finds_wrong_answers_and_no_others() {
    let zero = Instant::now();
    let at = |second: u64| {
        let start = zero + std::time::Duration::from_secs(second);
        start..start + std::time::Duration::from_millis(500)
    };
    let mut history = History::new(2);
    let writes = [
        (0, 1, true, true),
        (0, 3, false, true),
        (0, 5, true, false),
        (0, 7, false, false),
        // The rollback loses these two.
        (0, 11, false, true),
        (1, 11, true, true),
    ];
    for (key, second, is_grant, is_acknowledged) in writes {
        history.note_write(key, Write { is_grant, is_acknowledged, during: at(second) });
    }
    history.note_rollback(Rollback { copying: at(10), dying: at(13) });
    let justified = |key| {
        let is_justified =
            |second: &u64| history.is_justified(&Allowed { key, replica: 0, during: at(*second) });
        (0..15).filter(is_justified).collect::<Vec<_>>()
    };
    assert_eq!(justified(0), [1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 13, 14]);
    assert_eq!(justified(1), [11, 12, 13]);
}
