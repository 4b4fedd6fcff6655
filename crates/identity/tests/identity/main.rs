//! Sign-in and tokens, against a provider that misbehaves on request. The browser tests use a real one.
#![expect(clippy::unwrap_used, reason = "these are tests")]

mod access_tokens;
mod logout;
mod rules;
mod sign_in;

use chrono::{DateTime, TimeDelta, Utc};
use whocan_identity::{Claims, Error, Provider, testing::FakeProvider};

/// The time, so many seconds into the test.
fn at(seconds: i64) -> DateTime<Utc> {
    DateTime::from_timestamp(1_900_000_000, 0).unwrap() + TimeDelta::seconds(seconds)
}

async fn start() -> (FakeProvider, Provider) {
    let fake = FakeProvider::start().await;
    let provider = Provider::new(fake.settings()).unwrap();
    (fake, provider)
}

fn claims(json: serde_json::Value) -> Claims {
    serde_json::from_value(json).unwrap()
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T, Error>, cause: &str) {
    let error = outcome.err().unwrap();
    assert!(matches!(&error, Error::Refused(said) if said.contains(cause)), "{cause}: {error:?}");
}
