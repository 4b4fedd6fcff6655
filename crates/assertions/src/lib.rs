//! Runs SpiceDB validation files and OpenFGA store files on Whocan's engine, with no server.
//!
//! Both formats are read into a [`Suite`]. Whatever a file holds that is not understood is an
//! error, so that nothing passes by being skipped.

mod expansion;
mod load_error;
mod model_file;
mod places;
mod reasons;
mod report;
mod run;
mod store_file;
mod suite;
mod tuple_file;
mod validation_file;
mod yaml;

use std::path::Path;

pub use expansion::ExpectedSubject;
pub use load_error::LoadError;
pub use model_file::ModelFile;
pub use report::{Failure, Report};
pub use suite::{Assertion, Claim, Decision, Scenario, Suite};
pub use tuple_file::{Placed, Tuple, tuples_in_csv, tuples_in_yaml};
pub use validation_file::relationship as spicedb_relationship;
use whocan_types::Timestamp;

/// Reads a file and tries each of its assertions, at the present time.
pub fn run_file(path: &Path) -> Report {
    #[expect(
        clippy::disallowed_methods,
        reason = "`run_file_at` is the one that tests set the time of"
    )]
    run_file_at(path, chrono::Utc::now())
}

pub fn run_file_at(path: &Path, now: Timestamp) -> Report {
    match Suite::load(path) {
        Ok(suite) => suite.run(now),
        Err(error) => Report { error: Some(error), ..Report::new(path) },
    }
}
