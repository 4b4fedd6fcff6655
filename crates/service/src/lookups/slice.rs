//! One page of a sorted list. The cursor is the last item of the page before, so a change between
//! pages never skips or repeats what stayed.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use whocan_backend::{At, Found};
use whocan_types::{LookupResponse, Problem};

use super::is_wildcard;
use crate::{Result, input};

pub(super) struct Slice {
    after: String,
    limit: usize,
}

impl Slice {
    pub fn new(limit: Option<u32>, cursor: &Option<String>, type_name: &str) -> Result<Self> {
        let listed = type_name.split('#').next();
        let decode = |cursor| {
            let bytes = BASE64_URL_SAFE_NO_PAD.decode(cursor).ok();
            let text = bytes.and_then(|bytes| String::from_utf8(bytes).ok());
            let item =
                text.filter(|item| item.split_once(':').map(|(type_name, _)| type_name) == listed);
            item.ok_or_else(|| Problem::from(whocan_store::StoreError::BadCursor))
        };
        let after = input::given(cursor).map(decode).transpose()?.unwrap_or_default();
        Ok(Self { after, limit: input::limit(limit)? as usize })
    }

    pub fn is_first(&self) -> bool {
        self.after.is_empty()
    }

    /// What follows the cursor, up to one more than fits.
    fn ahead<'a, T>(&self, all: &'a [T], item: fn(&T) -> &String) -> &'a [T] {
        let (_, rest) = all.split_at(all.partition_point(|it| *item(it) <= self.after));
        rest.get(..=self.limit).unwrap_or(rest)
    }

    pub fn of(&self, At { revision, answer: found }: &At<Found>) -> LookupResponse {
        let items = self.ahead(&found.allowed, |item| item);
        let conditional = self.ahead(&found.conditional, |it| &it.item);
        let mut both: Vec<&String> =
            items.iter().chain(conditional.iter().map(|it| &it.item)).collect();
        both.sort();
        let has_more = both.len() > self.limit;
        both.truncate(self.limit);
        let last = both.last().copied();
        let fits = |item: &String| Some(item) <= last;
        let has_wildcard = both.iter().any(|item| is_wildcard(item));
        LookupResponse {
            items: items.iter().filter(|item| fits(item)).cloned().collect(),
            next_cursor: last.filter(|_| has_more).map(|it| BASE64_URL_SAFE_NO_PAD.encode(it)),
            revision: *revision,
            conditional: conditional.iter().filter(|it| fits(&it.item)).cloned().collect(),
            excluded: if has_wildcard { found.excluded.clone() } else { Vec::new() },
            undecided: if self.is_first() { found.undecided.clone() } else { Vec::new() },
        }
    }
}
