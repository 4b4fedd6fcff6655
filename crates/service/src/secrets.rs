//! Tokens, their hashes, and random ids.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use sha2::{Digest, Sha256};

/// 256 random bits behind a prefix that says what they are for.
pub(crate) fn new_token(prefix: &str) -> String {
    format!("{prefix}{}", BASE64_URL_SAFE_NO_PAD.encode(rand::random::<[u8; 32]>()))
}

/// The last four characters, by which people tell their tokens apart.
pub(crate) fn ending(token: &str) -> String {
    token.chars().skip(token.len().saturating_sub(4)).collect()
}

/// What is stored of a token. Tokens are too random to guess, so a fast hash is enough.
pub(crate) fn hash(token: &str) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(token))
}

/// Lower-case letters and digits, which every backend takes in an id.
pub(crate) fn random_id(length: usize) -> String {
    (0..length).filter_map(|_| char::from_digit(rand::random_range(0..36), 36)).collect()
}
