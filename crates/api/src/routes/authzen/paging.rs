//! The pages of a search. A token holds a digest of its search, so it works for no other.

use sha2::{Digest, Sha256};
use whocan_types::{MAX_PAGE_SIZE, Problem};

use super::messages::{Page, Search};

/// It parts the digest from the cursor.
const SEPARATOR: char = '~';

pub(super) struct Paging {
    pub limit: u32,
    pub cursor: Option<String>,
    digest: String,
}

impl Paging {
    /// `sought` tells the three searches apart. The limit may change from page to page.
    pub fn of(sought: &str, search: &Search) -> Result<Self, Problem> {
        let digest = Sha256::digest(format!("{sought} {}", search.question.canonical_json()));
        let digest: String = digest.iter().take(8).map(|byte| format!("{byte:02x}")).collect();
        let page = search.page.as_ref();
        let token = page.and_then(|page| page.token.as_deref()).filter(|token| !token.is_empty());
        let cursor = match token.and_then(|token| token.split_once(SEPARATOR)) {
            Some((own, cursor)) if own == digest => Some(cursor),
            Some(_) => {
                let detail = "`page.token` belongs to another search. Send the same subject, action, resource and context with each page, or start again without a token.";
                return Err(Problem::invalid("page.token", detail));
            }
            // The tokens of 0.1.0 are bare cursors, and a search may span an upgrade.
            None => token,
        };
        let limit = page.and_then(|page| page.limit).unwrap_or(MAX_PAGE_SIZE);
        Ok(Self { limit: limit.clamp(1, MAX_PAGE_SIZE), cursor: cursor.map(Into::into), digest })
    }

    pub fn page(&self, count: usize, next_cursor: Option<String>) -> Page {
        let token = next_cursor.map(|cursor| format!("{}{SEPARATOR}{cursor}", self.digest));
        Page { next_token: token.unwrap_or_default(), count }
    }
}
