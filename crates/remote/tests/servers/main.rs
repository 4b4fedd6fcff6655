//! One suite for both real servers, and what each does in its own way.
#![cfg(test)]

/// Makes a test for each server out of each `async fn(BackendKind)`.
macro_rules! on_both {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[tokio::test]
            #[ignore = "needs the real servers"]
            async fn spicedb() {
                super::$test(whocan_types::BackendKind::SpiceDb).await;
            }

            #[tokio::test]
            #[ignore = "needs the real servers"]
            async fn openfga() {
                super::$test(whocan_types::BackendKind::OpenFga).await;
            }
        }
    )*};
}

mod agreement;
mod client_credentials;
mod comparison;
mod connections;
mod dialects;
mod differences;
mod examiner;
mod feed;
mod fixture;
#[expect(dead_code, reason = "the engine's own tests use the rest")]
#[path = "../../../engine/tests/properties/generate.rs"]
mod generate;
mod outages;
mod questions;
mod throttling;
mod writes;
