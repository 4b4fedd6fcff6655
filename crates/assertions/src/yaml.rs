//! Reads YAML strictly, and places faults in the file.

use std::{
    fmt::Display,
    path::{Path, PathBuf},
    str::FromStr,
};

use serde::de::DeserializeOwned;
use serde_saphyr::{Budget, Error, Location, MessageFormatter, Options, Spanned};
use whocan_types::quoted;

use crate::LoadError;

pub(crate) struct Document<'a> {
    pub path: &'a Path,
    pub text: &'a str,
}

pub(crate) fn line_of<T>(value: &Spanned<T>) -> usize {
    value.referenced.line() as usize
}

impl Document<'_> {
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, LoadError> {
        // The default budget would refuse a file of some 30,000 tuples.
        let mut budget = Budget::default();
        budget.max_nodes = budget.max_nodes.max(self.text.len());
        budget.max_events = budget.max_events.max(2 * self.text.len());
        let mut options = Options::default();
        (options.budget, options.strict_booleans, options.with_snippet) =
            (Some(budget), true, false);
        serde_saphyr::from_str_with_options(self.text, options).map_err(|error| {
            let message = match &error {
                Error::SerdeUnknownField { field, expected, .. } => {
                    let message = format!("unknown key {}", quoted(field));
                    whocan_model::with_hint(message, field, expected.iter().copied())
                }
                other => serde_saphyr::UserMessageFormatter.format_message(other).into_owned(),
            };
            match error.location() {
                Some(location) => self.fault_at(location, &message),
                None => LoadError::of(self.path, message),
            }
        })
    }

    fn fault_at(&self, location: Location, message: &str) -> LoadError {
        let start = (location.line() as usize, location.column() as usize);
        LoadError::at(self.path, self.text, start, message)
    }

    pub fn fault<T>(&self, at: &Spanned<T>, message: impl Display) -> LoadError {
        self.fault_at(at.referenced, &message.to_string())
    }

    pub fn fault_on_line(&self, line: usize, message: impl Display) -> LoadError {
        LoadError::at(self.path, self.text, (line, 1), &message.to_string())
    }

    pub fn value<T: FromStr<Err: Display>>(&self, text: &Spanned<String>) -> Result<T, LoadError> {
        text.value.trim().parse().map_err(|error| self.fault(text, error))
    }

    /// A file that this one names, which is relative to it.
    pub fn beside(&self, name: &str) -> Result<PathBuf, LoadError> {
        if self.path.as_os_str().is_empty() {
            let message = format!(
                "an upload cannot name another file, such as {}; put its content in",
                quoted(name)
            );
            return Err(LoadError::of(self.path, message));
        }
        let folder = self.path.parent().unwrap_or(self.path);
        Ok(folder.join(name.strip_prefix("./").unwrap_or(name)))
    }
}
