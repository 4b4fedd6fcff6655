//! A message with one link to open, as text and as HTML.

/// Every field is plain text, and may be a user's.
#[derive(Debug, Clone, Default)]
pub struct Letter {
    pub to: String,
    pub to_name: Option<String>,
    pub subject: String,
    pub heading: String,
    pub body: String,
    /// The words on the button.
    pub action: String,
    pub link: String,
    /// The small print, a sentence each.
    pub notes: Vec<String>,
}

fn escaped(text: &str) -> String {
    [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")]
        .into_iter()
        .fold(text.to_owned(), |text, (sign, entity)| text.replace(sign, entity))
}

/// Text for a header or a terminal, where a line break would begin something else.
pub(crate) fn one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_control() || c.is_whitespace());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

impl Letter {
    pub fn text(&self) -> String {
        let Self { body, action, link, .. } = self;
        format!("{body}\n\n{action}:\n{link}\n\n{}\n", self.notes.join("\n"))
    }

    /// Tables and inline styles, which is what mail programs keep. It loads nothing.
    pub fn html(&self) -> String {
        format!(
            include_str!("letter.html"),
            subject = escaped(&self.subject),
            heading = escaped(&self.heading),
            body = escaped(&self.body),
            action = escaped(&self.action),
            link = escaped(&self.link),
            notes = escaped(&self.notes.join(" ")),
        )
    }
}
