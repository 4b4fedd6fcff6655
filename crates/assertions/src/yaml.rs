//! Reads YAML strictly, and finds places in the file for faults in the text that it holds.

use std::{fmt::Display, path::Path, str::FromStr};

use serde::de::DeserializeOwned;
use serde_saphyr::{Budget, Options, Spanned};
use whocan_types::Diagnostic;

use crate::{LoadError, Suite};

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
            let message = error.render_with_formatter(&serde_saphyr::UserMessageFormatter);
            LoadError::of(self.path, message)
        })
    }

    pub fn fault<T>(&self, at: &Spanned<T>, message: impl Display) -> LoadError {
        LoadError::at(self.path, line_of(at), message)
    }

    pub fn value<T: FromStr<Err: Display>>(&self, text: &Spanned<String>) -> Result<T, LoadError> {
        text.value.trim().parse().map_err(|error| self.fault(text, error))
    }

    /// A file that this one names, which is relative to it.
    pub fn beside(&self, name: &str) -> std::path::PathBuf {
        self.path.with_file_name(name.strip_prefix("./").unwrap_or(name))
    }

    /// A suite of the model that is either written here or in a file, under the given two keys.
    pub fn suite(
        &self,
        keys: [&str; 2],
        inline: Option<&Spanned<String>>,
        file: Option<&Spanned<String>>,
    ) -> Result<Suite, LoadError> {
        match (inline, file) {
            (Some(text), None) => {
                let places = self.places(text);
                Suite::of_model(self.path, &text.value, self.path, |fault| places.relocate(fault))
            }
            (None, Some(name)) => Suite::of_model_file(self.path, &self.beside(&name.value)),
            _ => Err(LoadError::of(
                self.path,
                format!("give one of `{}` and `{}`", keys[0], keys[1]),
            )),
        }
    }

    /// YAML indents and folds a block's white space but leaves the rest alone, so the nth visible
    /// character of the value is the nth from where the block starts.
    pub fn places<'a>(&'a self, block: &'a Spanned<String>) -> Places<'a> {
        let first_line = block.defined.line() as usize;
        let visible = |skipped: usize| {
            let lines = self.text.lines().zip(1..).skip(skipped);
            lines.flat_map(|(text, line)| {
                let letters = text.chars().zip(1..).filter(|(letter, _)| !letter.is_whitespace());
                letters.map(move |(letter, column)| (letter, line, column))
            })
        };
        let wanted = || block.value.chars().filter(|letter| !letter.is_whitespace());
        let count = wanted().count();
        let skipped = [first_line.saturating_sub(1), first_line]
            .into_iter()
            .find(|skipped| visible(*skipped).map(|(letter, ..)| letter).take(count).eq(wanted()));
        let found = skipped.into_iter().flat_map(visible).take(count);
        let visible = found.map(|(_, line, column)| (line, column)).collect();
        Places { file: self.text, value: &block.value, first_line, visible }
    }
}

pub(crate) struct Places<'a> {
    file: &'a str,
    value: &'a str,
    first_line: usize,
    /// The line and column of each visible character. Empty if the value is not a block.
    visible: Vec<(u32, u32)>,
}

fn count_visible(letters: impl Iterator<Item = char>) -> usize {
    letters.filter(|letter| !letter.is_whitespace()).count()
}

impl<'a> Places<'a> {
    /// Each line of the value, with its number in the file.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &'a str)> {
        self.value.lines().scan(0, |before, text| {
            let line =
                self.visible.get(*before).map_or(self.first_line, |(line, _)| *line as usize);
            *before += count_visible(text.chars());
            Some((line, text))
        })
    }

    fn relocate(&self, fault: Diagnostic) -> Diagnostic {
        let mut lines = self.value.lines();
        let above =
            count_visible(lines.by_ref().take(fault.line as usize - 1).flat_map(str::chars));
        let mut letters = lines.next().unwrap_or_default().chars();
        let before = above + count_visible(letters.by_ref().take(fault.column as usize - 1));
        let place = match letters.next().filter(|letter| !letter.is_whitespace()) {
            Some(_) => self.visible.get(before).copied(),
            None => {
                self.visible.get(before.saturating_sub(1)).map(|(line, column)| (*line, column + 1))
            }
        };
        let Some((line, column)) = place else {
            return Diagnostic { line: self.first_line as u32, ..fault };
        };
        let source_line = self.file.lines().nth(line as usize - 1).unwrap_or_default().to_owned();
        Diagnostic { line, column, source_line, ..fault }
    }
}
