//! What a database's URL names.

use std::path::Path;

use crate::{Result, StoreError, postgres::Hosts};

pub(crate) enum Location<'a> {
    Sqlite(&'a Path),
    Postgres(Hosts),
}

impl<'a> Location<'a> {
    pub fn of(url: &'a str) -> Result<Self> {
        match url.split_once(':') {
            Some(("sqlite", rest)) => {
                sqlite_path(rest.strip_prefix("//").unwrap_or(rest)).map(Self::Sqlite)
            }
            Some(("postgres" | "postgresql", _)) => Hosts::parse(url).map(Self::Postgres),
            _ => Err(StoreError::UnknownScheme),
        }
    }
}

fn sqlite_path(text: &str) -> Result<&Path> {
    let (name, query) = text.split_once('?').unwrap_or((text, ""));
    if matches!(name, "" | ":memory:") {
        return Err(StoreError::UnknownScheme);
    }
    // Version 0.1.0 took the parameters as part of the name, and that file holds the data.
    if name != text && Path::new(text).exists() {
        return Err(StoreError::Url(format!(
            "there is a file named `{text}`, parameters included; rename it, with its -wal file if it has one, to a name without `?`"
        )));
    }
    let path = Path::new(name);
    for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
        match parameter {
            "mode=rwc" => {}
            "mode=rw" => {
                path.metadata().map_err(|source| StoreError::File { path: path.into(), source })?;
            }
            _ => {
                // Another parameter's value may be a secret.
                let name = parameter.split('=').next().filter(|name| *name != "mode");
                return Err(StoreError::Url(format!(
                    "`{}` is not supported; SQLite takes only `mode=rwc` and `mode=rw`",
                    name.unwrap_or(parameter)
                )));
            }
        }
    }
    Ok(path)
}
