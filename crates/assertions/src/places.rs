//! Where the text of a YAML block stands in its file.

use serde_saphyr::Spanned;
use whocan_types::Diagnostic;

pub(crate) struct Places {
    file: String,
    value: String,
    first_line: usize,
    /// The line and column of each visible character. Empty if the value is not a block.
    visible: Vec<(u32, u32)>,
}

fn count_visible(letters: impl Iterator<Item = char>) -> usize {
    letters.filter(|letter| !letter.is_whitespace()).count()
}

impl Places {
    /// YAML indents and folds a block's white space but leaves the rest alone, so the nth visible
    /// character of the value is the nth from where the block starts.
    pub fn of(file: &str, block: &Spanned<String>) -> Self {
        let first_line = block.defined.line() as usize;
        let visible = |skipped: usize| {
            let lines = file.lines().zip(1..).skip(skipped);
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
        Self { file: file.to_owned(), value: block.value.clone(), first_line, visible }
    }

    /// Each line of the value, with its number in the file.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        self.value.lines().scan(0, |before, text| {
            let line =
                self.visible.get(*before).map_or(self.first_line, |(line, _)| *line as usize);
            *before += count_visible(text.chars());
            Some((line, text))
        })
    }

    /// Moves a fault from its place in the value to its place in the file.
    pub fn relocate(&self, fault: Diagnostic) -> Diagnostic {
        let mut lines = self.value.lines();
        let above = lines.by_ref().take((fault.line as usize).saturating_sub(1));
        let above = count_visible(above.flat_map(str::chars));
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
