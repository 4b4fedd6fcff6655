//! A cursor over the words and signs of either language. It always rests on the next token.

use whocan_types::{Language, quoted};

use super::Parsed;
use crate::{
    diagnostics::Fault,
    files::marked_file,
    suggest,
    syntax::{Name, Span},
};

pub(super) struct Scanner<'a> {
    source: &'a str,
    language: Language,
    position: usize,
    previous_end: usize,
    starts_line: bool,
    /// The comments directly above the next token.
    comments_above: Vec<&'a str>,
    /// The comment that ends the previous token's line.
    comment_beside: Option<&'a str>,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a str, language: Language) -> Self {
        let mut scanner = Self {
            source,
            language,
            position: 0,
            previous_end: 0,
            starts_line: true,
            comments_above: Vec::new(),
            comment_beside: None,
        };
        scanner.advance(0);
        scanner
    }

    pub fn rest(&self) -> &'a str {
        self.source.get(self.position..).unwrap_or_default()
    }

    /// The text from the end of the previous token, comments included, and where it starts.
    pub fn raw_rest(&self) -> (&'a str, usize) {
        (self.source.get(self.previous_end..).unwrap_or_default(), self.previous_end)
    }

    pub fn is_done(&self) -> bool {
        self.rest().is_empty()
    }

    pub fn starts_line(&self) -> bool {
        self.starts_line || self.is_done()
    }

    pub fn jump_to(&mut self, position: usize) {
        self.position = position;
        self.advance(0);
    }

    fn advance(&mut self, bytes: usize) {
        self.position += bytes;
        self.previous_end = self.position;
        self.starts_line = self.position == 0;
        self.comments_above.clear();
        self.comment_beside = None;
        loop {
            let rest = self.rest();
            let (space, _) = rest.split_at(rest.len() - rest.trim_start().len());
            self.position += space.len();
            let line_ends = space.matches('\n').count();
            self.starts_line |= line_ends > 0;
            if line_ends > 1 {
                self.comments_above.clear();
            }
            let Some(comment) = self.comment() else { return };
            self.position += comment.len();
            if !self.starts_line {
                self.comment_beside = Some(comment);
            } else if marked_file(comment).is_none() {
                self.comments_above.push(comment);
            }
        }
    }

    fn comment(&self) -> Option<&'a str> {
        let rest = self.rest();
        let line = || rest.split('\n').next();
        if self.language != Language::Zed {
            // Without a space before it, `#` is the one in `group#member`.
            let is_apart = self.position == 0 || self.position > self.previous_end;
            return if is_apart && rest.starts_with('#') { line() } else { None };
        }
        if rest.starts_with("//") {
            return line();
        }
        let inside = rest.strip_prefix("/*")?.find("*/")?;
        rest.get(..inside + "/**/".len())
    }

    pub fn description_above(&self) -> Option<String> {
        description(&self.comments_above)
    }

    pub fn description_beside(&self) -> Option<String> {
        description(self.comment_beside.as_slice())
    }

    /// The word that comes next; empty if something else does.
    pub fn word(&self) -> &'a str {
        let is_fga = self.language != Language::Zed;
        let in_word = |c: char| c.is_alphanumeric() || c == '_' || (is_fga && "-./$".contains(c));
        self.rest().split(|c| !in_word(c)).next().unwrap_or_default()
    }

    fn token(&self) -> &'a str {
        match self.word() {
            "" => self.rest().get(..self.rest().ceil_char_boundary(1)).unwrap_or_default(),
            word => word,
        }
    }

    pub fn span(&self) -> Span {
        Span { start: self.position, end: self.position + self.token().len() }
    }

    /// From the start of `first` to the end of the previous token.
    pub fn span_since(&self, first: Span) -> Span {
        Span { start: first.start, end: self.previous_end }
    }

    pub fn skip_token(&mut self) {
        self.advance(self.token().len());
    }

    pub fn at(&self, sign: &str) -> bool {
        self.rest().starts_with(sign)
    }

    pub fn eat(&mut self, sign: &str) -> bool {
        let found = self.at(sign);
        if found {
            self.advance(sign.len());
        }
        found
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.word() == word && self.eat(word)
    }

    pub fn expect(&mut self, sign: &str) -> Parsed<()> {
        if self.eat(sign) { Ok(()) } else { Err(self.missing(&quoted(sign))) }
    }

    pub fn name(&mut self, what: &str) -> Parsed<Name> {
        let name = Name { text: self.word().to_owned(), span: self.span() };
        if name.text.is_empty() {
            return Err(self.missing(what));
        }
        self.skip_token();
        Ok(name)
    }

    /// A fault for something that should follow the previous token, placed on that token's line.
    pub fn missing(&self, what: &str) -> Fault {
        if self.starts_line() && self.previous_end > 0 {
            let span = Span { start: self.previous_end, end: self.previous_end };
            return Fault::new(span, format!("expected {what} before the end of the line"));
        }
        self.unexpected(what)
    }

    pub fn unexpected(&self, what: &str) -> Fault {
        if self.is_done() {
            let span = Span { start: self.previous_end, end: self.previous_end };
            return Fault::new(span, format!("expected {what} before the end of the model"));
        }
        if self.at("/*") && self.language == Language::Zed {
            return Fault::new(self.span(), "this comment never ends").hint("close it with `*/`");
        }
        Fault::new(self.span(), format!("expected {what}, found {}", quoted(self.token())))
    }

    /// The keyword that the next word is a slip for, with the fault that says so.
    pub fn misspelt(&self, keywords: &[&'static str]) -> (Fault, Option<&'static str>) {
        let fault = self.unexpected(&suggest::one_of(keywords));
        match suggest::nearest(self.word(), keywords.iter().copied()) {
            Some(keyword) => (fault.hint(format!("did you mean `{keyword}`?")), Some(keyword)),
            None => (fault, None),
        }
    }
}

/// The words of some comments, without their marks, on one line.
fn description(comments: &[&str]) -> Option<String> {
    let lines = comments.iter().flat_map(|comment| comment.trim_end_matches("*/").lines());
    let bare = lines.map(|line| line.trim().trim_start_matches(['/', '*', '#']));
    let words: Vec<&str> = bare.flat_map(str::split_whitespace).collect();
    (!words.is_empty()).then(|| words.join(" "))
}
