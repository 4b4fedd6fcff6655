//! What can go wrong in the store.

use std::{path::PathBuf, time::Duration};

use whocan_types::{Problem, ProblemCode};

use crate::connection::WRITE_WAIT;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the database must be `sqlite://PATH` or `postgres://…`")]
    UnknownScheme,
    #[error("the database's URL cannot be used: {0}")]
    Url(String),
    #[error("{causes}")]
    NoPrimary { causes: String, may_be_starting: bool },
    #[error(
        "the connection goes through a pooler in transaction mode, and Whocan needs session mode or a direct connection"
    )]
    TransactionPooling,
    #[error("there is no connection to the database")]
    Unreachable,
    #[error("the database did not answer in {} s", .0.as_secs())]
    Silent(Duration),
    #[error("the connection to the database was lost, or the database went back in time")]
    Interrupted,
    #[error("a change did not get its turn in {} s", WRITE_WAIT.as_secs())]
    Busy,
    #[error("{0} was replaced or removed while in use; restart whocan")]
    FileReplaced(PathBuf),
    #[error("cannot open {path}: {source}")]
    File { path: PathBuf, source: std::io::Error },
    #[error("{0} is in use by another whocan; stop that one, or go through its API")]
    InUse(PathBuf),
    #[error("the database was written by a newer whocan (migration {0}); upgrade this one")]
    Newer(i64),
    #[error("cannot migrate the database: {0}")]
    Migration(sqlx::migrate::MigrateError),
    #[error("{0}")]
    Backup(String),
    #[error("the cursor is not from this list")]
    BadCursor,
    #[error("the stored {column} cannot be read: {cause}")]
    Corrupt { column: &'static str, cause: String },
    #[error(transparent)]
    Database(#[from] sqlx::Error),
}

impl From<sqlx::migrate::MigrateError> for StoreError {
    fn from(error: sqlx::migrate::MigrateError) -> Self {
        match error {
            sqlx::migrate::MigrateError::VersionMissing(version) => Self::Newer(version),
            other => Self::Migration(other),
        }
    }
}

/// Whether the same statement would fail in the same way, however often it were sent.
fn is_permanent(error: &sqlx::Error) -> bool {
    use sqlx::Error::{ColumnDecode, ColumnNotFound, Database, Decode, Encode};
    let Database(error) = error else {
        return matches!(error, ColumnDecode { .. } | ColumnNotFound(_) | Decode(_) | Encode(_));
    };
    let code = error.code().unwrap_or_default();
    if error.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
        // A bad statement, a damaged file, a value too big, a constraint, a wrong type, no database.
        return code
            .parse::<u32>()
            .is_ok_and(|code| [1, 11, 18, 19, 20, 26].contains(&(code & 0xff)));
    }
    // Not supported, bad data, a constraint, a bad statement or no privilege, a limit, damaged data.
    ["0A", "22", "23", "42", "54", "XX001", "XX002"].iter().any(|class| code.starts_with(class))
}

/// The driver's words reach only the log.
impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        if matches!(error, StoreError::BadCursor) {
            let message = "The cursor is not from this list. Start again from its first page.";
            return Self::invalid("cursor", message);
        }
        tracing::error!(%error, "the database failed");
        match error {
            StoreError::Database(error) if is_permanent(&error) => Self::new(
                ProblemCode::Internal,
                "The database refused the request, and would refuse it again. The server's log has the cause.",
            ),
            StoreError::Busy => Self::new(
                ProblemCode::Unavailable,
                format!(
                    "Other changes kept the database busy for {} seconds, so this one was not made. Try again.",
                    WRITE_WAIT.as_secs()
                ),
            ),
            StoreError::FileReplaced(_) => Self::new(
                ProblemCode::Unavailable,
                "The database's file was replaced while Whocan was running. Restart Whocan.",
            ),
            StoreError::Database(_)
            | StoreError::NoPrimary { .. }
            | StoreError::TransactionPooling
            | StoreError::Unreachable
            | StoreError::Silent(_)
            | StoreError::Interrupted => Self::new(
                ProblemCode::Unavailable,
                "The database did not complete the request. Try again; the server's log has the cause.",
            ),
            _ => Self::new(
                ProblemCode::Internal,
                "Stored data could not be read. The server's log has the cause.",
            ),
        }
    }
}
