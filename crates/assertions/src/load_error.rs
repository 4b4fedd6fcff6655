//! Why a file could not be run, shown as a model's faults are.

use std::{fmt, path::Path};

use whocan_model::{FileError, render_diagnostic};
use whocan_types::Diagnostic;

const MOST_FAULTS: usize = 30;
const LONGEST_LINE_SHOWN: usize = 500;

/// One or more faults, ready for a terminal.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LoadError(pub(crate) String);

impl LoadError {
    pub(crate) fn of(path: &Path, message: impl fmt::Display) -> Self {
        Self(format!("error: {message}\n --> {}\n", path.display()))
    }

    /// A fault in what starts at a line and column. It underlines the name that the message ends
    /// on, if that is there, and otherwise the rest of the line.
    pub(crate) fn at(path: &Path, text: &str, start: (usize, usize), message: &str) -> Self {
        let (message, hint) = match message.split_once("; ") {
            Some((message, hint)) if !message.contains(" (") => (message, Some(hint.to_owned())),
            _ => (message, None),
        };
        let (line, column) = (start.0.max(1), start.1.max(1));
        let first = text.lines().nth(line - 1).unwrap_or_default();
        let column = column.max(1 + indent(first));
        let rest: String = first.chars().skip(column - 1).collect();
        let others = text.lines().zip(1..).skip(line);
        let others = others.take_while(|(text, _)| indent(text) + 1 >= column && is_field(first));
        let parts = std::iter::once((rest.as_str(), line, column))
            .chain(others.map(|(text, line)| (text, line, 1)));
        let name = message.split('`').skip(1).step_by(2).last().filter(|name| !name.is_empty());
        let named = name.and_then(|name| {
            parts.into_iter().find_map(|(text, line, column)| {
                Some((line, column + place_of(name, text)?, name.chars().count()))
            })
        });
        let (line, column, length) =
            named.unwrap_or((line, column, rest.trim_end().chars().count()));
        let source_line = text.lines().nth(line - 1).unwrap_or_default();
        let fault = Diagnostic {
            message: message.to_owned(),
            hint,
            file: None,
            line: line as u32,
            column: column as u32,
            length: length as u32,
            source_line: source_line.chars().take(LONGEST_LINE_SHOWN).collect(),
        };
        Self(render_diagnostic("error", &fault, &path.display().to_string()))
    }

    /// Every value, or else the faults of all that have one.
    pub(crate) fn gather<T>(
        results: impl IntoIterator<Item = Result<T, Self>>,
    ) -> Result<Vec<T>, Self> {
        let mut values = Vec::new();
        let faults = results.into_iter().filter_map(|each| each.map(|v| values.push(v)).err());
        let faults: Vec<String> = faults.take(MOST_FAULTS).map(|fault| fault.0).collect();
        if faults.is_empty() { Ok(values) } else { Err(Self(faults.join("\n"))) }
    }
}

fn indent(line: &str) -> usize {
    line.chars().take_while(|letter| letter.is_whitespace()).count()
}

/// Whether a line opens a YAML mapping that the lines below may continue.
fn is_field(line: &str) -> bool {
    line.contains(": ") || line.trim_end().ends_with([':', '{'])
}

/// How many characters come before the first place where a name stands alone.
fn place_of(name: &str, text: &str) -> Option<usize> {
    let in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    text.match_indices(name).find_map(|(offset, _)| {
        let (before, rest) = text.split_at(offset);
        let stands_alone =
            !before.ends_with(in_word) && !rest.get(name.len()..)?.starts_with(in_word);
        stands_alone.then(|| before.chars().count())
    })
}

impl From<FileError> for LoadError {
    fn from(error: FileError) -> Self {
        Self(format!("error: {error}\n"))
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for LoadError {}
