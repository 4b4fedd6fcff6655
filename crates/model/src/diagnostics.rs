//! Faults in a model's text: collecting, locating and showing them.

use std::fmt;

use whocan_types::Diagnostic;

use crate::{files::marked_file, suggest, syntax::Span};

const MOST_FAULTS: usize = 30;
const LONGEST_LINE_SHOWN: usize = 500;

#[derive(Debug)]
pub(crate) struct Fault {
    pub span: Span,
    pub message: String,
    pub hint: Option<String>,
}

impl Fault {
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self { span, message: message.into(), hint: None }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    /// Hints at the known name nearest to `name`.
    pub fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        Self { hint: suggest::hint(name, known).or(self.hint), ..self }
    }

    fn locate(self, source: &str) -> Diagnostic {
        let (before, rest) = source.split_at(source.floor_char_boundary(self.span.start));
        let (mut file, mut line) = (None, 0);
        for text in before.split('\n') {
            line += 1;
            if let Some(name) = marked_file(text) {
                (file, line) = (Some(name.to_owned()), 0);
            }
        }
        let lead = before.rsplit('\n').next().unwrap_or_default();
        let tail = rest.split('\n').next().unwrap_or_default();
        let width = self.span.end.saturating_sub(self.span.start);
        let length = tail.char_indices().take_while(|(offset, _)| *offset < width).count();
        let count = |number: usize| u32::try_from(number).unwrap_or(u32::MAX).max(1);
        Diagnostic {
            message: self.message,
            hint: self.hint,
            file,
            line: count(line),
            column: count(lead.chars().count() + 1),
            length: count(length),
            source_line: lead.chars().chain(tail.chars()).take(LONGEST_LINE_SHOWN).collect(),
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Faults(Vec<Fault>);

impl Faults {
    pub fn push(&mut self, fault: Fault) {
        // A partial that is spliced twice would otherwise repeat its faults.
        let is_repeat = |seen: &Fault| seen.span == fault.span && seen.message == fault.message;
        if !self.is_full() && !self.0.iter().any(is_repeat) {
            self.0.push(fault);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether looking for more is wasted work.
    pub fn is_full(&self) -> bool {
        self.0.len() >= MOST_FAULTS
    }

    pub fn into_errors(mut self, source: &str) -> ModelErrors {
        self.0.sort_by_key(|fault| fault.span);
        ModelErrors { diagnostics: self.0.into_iter().map(|fault| fault.locate(source)).collect() }
    }
}

/// Why a model was refused: one or more faults, in the order of the text.
#[derive(Debug, Clone, PartialEq)]
pub struct ModelErrors {
    pub diagnostics: Vec<Diagnostic>,
}

impl ModelErrors {
    /// For a terminal: each fault with its place, its line underlined, and its hint.
    pub fn render(&self, file_name: &str) -> String {
        let each = self.diagnostics.iter().map(|d| render_diagnostic("error", d, file_name));
        each.collect::<Vec<_>>().join("\n")
    }
}

/// One fault for a terminal, under a heading such as `error` or `warning`.
pub fn render_diagnostic(heading: &str, diagnostic: &Diagnostic, file_name: &str) -> String {
    let Diagnostic { message, hint, file, line, column, length, source_line } = diagnostic;
    let path = match file {
        Some(module) => std::path::Path::new(file_name).with_file_name(module),
        None => file_name.into(),
    };
    let gutter = " ".repeat(line.to_string().len());
    let mut text =
        format!("{heading}: {message}\n{gutter}--> {}:{line}:{column}\n", path.display());
    let shown: Vec<String> = source_line
        .chars()
        .map(|c| match c {
            '\t' => "    ".to_owned(),
            c if c.is_control() => '\u{fffd}'.to_string(),
            c => c.to_string(),
        })
        .collect();
    if let Some((lead, rest)) = shown.split_at_checked((*column as usize).saturating_sub(1)) {
        let indent = " ".repeat(lead.concat().chars().count());
        let underline = "^".repeat(rest.len().min(*length as usize).max(1));
        let shown = shown.concat();
        text += &format!("{gutter} |\n{line} | {shown}\n{gutter} | {indent}{underline}\n");
    }
    if let Some(hint) = hint {
        text += &format!("{gutter} = hint: {hint}\n");
    }
    text
}

impl fmt::Display for ModelErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, fault) in self.diagnostics.iter().enumerate() {
            if index > 0 {
                writeln!(f)?;
            }
            if let Some(file) = &fault.file {
                write!(f, "{file}, ")?;
            }
            write!(f, "line {}, column {}: {}", fault.line, fault.column, fault.message)?;
            if let Some(hint) = &fault.hint {
                write!(f, "; {hint}")?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for ModelErrors {}
