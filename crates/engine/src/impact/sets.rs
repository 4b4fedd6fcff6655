//! Sets of small numbers, each stored once, so that places with the same people share their work.

use std::rc::Rc;

use foldhash::HashMap;

use crate::QueryError;

const MOST_BYTES: usize = 512 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct SetId(u32);

impl SetId {
    pub const NOBODY: Self = Self(0);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    Union,
    Intersection,
    Difference,
}

type Made = Result<SetId, QueryError>;

pub(super) struct Sets {
    /// Bits, with no zero word at the end.
    words: Vec<Rc<[u64]>>,
    ids: HashMap<Rc<[u64]>, SetId>,
    results: HashMap<(Operation, SetId, SetId), SetId>,
    scratch: Vec<u64>,
    bytes: usize,
}

impl Sets {
    pub fn new() -> Self {
        let (ids, results, scratch) = Default::default();
        Self { words: vec![Rc::default()], ids, results, scratch, bytes: 0 }
    }

    fn words(&self, id: SetId) -> &[u64] {
        self.words.get(id.0 as usize).map_or(&[], |words| words)
    }

    pub fn len(&self, id: SetId) -> u64 {
        self.words(id).iter().map(|word| u64::from(word.count_ones())).sum()
    }

    /// In ascending order.
    pub fn members(&self, id: SetId) -> impl Iterator<Item = usize> {
        self.words(id).iter().enumerate().flat_map(|(index, &word)| {
            (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| index * 64 + bit)
        })
    }

    pub fn of(&mut self, members: impl IntoIterator<Item = usize>) -> Made {
        self.scratch.clear();
        for member in members {
            self.scratch.resize(self.scratch.len().max(member / 64 + 1), 0);
            if let Some(word) = self.scratch.get_mut(member / 64) {
                *word |= 1 << (member % 64);
            }
        }
        self.keep_scratch()
    }

    #[inline]
    pub fn union(&mut self, a: SetId, b: SetId) -> Made {
        match (a.min(b), a.max(b)) {
            (first, last) if first == SetId::NOBODY || first == last => Ok(last),
            (first, last) => self.combine(Operation::Union, first, last, |a, b| a | b),
        }
    }

    #[inline]
    pub fn intersection(&mut self, a: SetId, b: SetId) -> Made {
        match (a.min(b), a.max(b)) {
            (first, last) if first == SetId::NOBODY || first == last => Ok(first),
            (first, last) => self.combine(Operation::Intersection, first, last, |a, b| a & b),
        }
    }

    #[inline]
    pub fn without(&mut self, a: SetId, b: SetId) -> Made {
        match (a, b) {
            (SetId::NOBODY, _) | (_, SetId::NOBODY) => Ok(a),
            _ if a == b => Ok(SetId::NOBODY),
            _ => self.combine(Operation::Difference, a, b, |a, b| a & !b),
        }
    }

    fn combine(
        &mut self,
        operation: Operation,
        a: SetId,
        b: SetId,
        join: impl Fn(u64, u64) -> u64,
    ) -> Made {
        if let Some(known) = self.results.get(&(operation, a, b)) {
            return Ok(*known);
        }
        let mut joined = std::mem::take(&mut self.scratch);
        let (left, right) = (self.words(a), self.words(b));
        joined.clear();
        joined.extend(left.iter().zip(right).map(|(a, b)| join(*a, *b)));
        joined.extend(left.iter().skip(right.len()).map(|a| join(*a, 0)));
        joined.extend(right.iter().skip(left.len()).map(|b| join(0, *b)));
        self.scratch = joined;
        let id = self.keep_scratch()?;
        self.results.insert((operation, a, b), id);
        Ok(id)
    }

    fn keep_scratch(&mut self) -> Made {
        let Some(last) = self.scratch.iter().rposition(|word| *word != 0) else {
            return Ok(SetId::NOBODY);
        };
        self.scratch.truncate(last + 1);
        if let Some(known) = self.ids.get(self.scratch.as_slice()) {
            return Ok(*known);
        }
        self.bytes += size_of_val(self.scratch.as_slice());
        if self.bytes > MOST_BYTES {
            let most = MOST_BYTES >> 20;
            return Err(QueryError::limit(format!(
                "the change's effects take over {most} MiB to work out"
            )));
        }
        let (words, id) =
            (Rc::<[u64]>::from(self.scratch.as_slice()), SetId(self.words.len() as u32));
        self.words.push(words.clone());
        self.ids.insert(words, id);
        Ok(id)
    }
}
