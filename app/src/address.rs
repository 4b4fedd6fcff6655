//! The console's URLs: a path, the page's parameters, and those of a dialog over it.

use std::fmt;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b':').remove(b'@');

/// Browsers resolve the segments `.` and `..` however they are encoded, so such ids get a prefix.
const DOTS_PREFIX: char = '~';

const DIALOG_PARAMETERS: [&str; 6] = ["dialog", "item", "find", "pick", "direct", "inherited"];

/// A place in the console. Written out, it is always a local URL.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Address {
    segments: Vec<String>,
    parameters: Vec<(String, String)>,
}

impl Address {
    pub fn parse(url: &str) -> Self {
        let url = url.split_once('#').map_or(url, |(before, _)| before);
        let (path, query) = url.split_once('?').unwrap_or((url, ""));
        let decode = |segment: &str| {
            let segment = segment.strip_prefix(DOTS_PREFIX).unwrap_or(segment);
            percent_decode_str(segment).decode_utf8_lossy().into_owned()
        };
        let parameters = form_urlencoded::parse(query.as_bytes()).into_owned();
        Self {
            segments: path.split('/').map(decode).filter(|segment| !segment.is_empty()).collect(),
            parameters: parameters.filter(|(_, value)| !value.is_empty()).collect(),
        }
    }

    /// The home of an organization, or of the whole deployment.
    pub fn home(organization: Option<&str>) -> Self {
        organization.map_or_else(Self::default, |id| Self::default().join("o").join(id))
    }

    /// A section, such as `people`, of this address's organization.
    #[must_use]
    pub fn section(&self, name: &str) -> Self {
        Self::home(self.organization()).join(name)
    }

    /// A path below this one, without parameters.
    #[must_use]
    pub fn join(&self, segment: &str) -> Self {
        let mut joined = self.path();
        joined.segments.extend((!segment.is_empty()).then(|| segment.to_owned()));
        joined
    }

    #[must_use]
    pub fn path(&self) -> Self {
        Self { segments: self.segments.clone(), parameters: Vec::new() }
    }

    pub fn organization(&self) -> Option<&str> {
        match self.segments.as_slice() {
            [prefix, id, ..] if prefix == "o" => Some(id),
            _ => None,
        }
    }

    /// The segments after the organization's.
    pub fn rest(&self) -> Vec<&str> {
        let skipped = if self.organization().is_some() { 2 } else { 0 };
        self.segments.iter().skip(skipped).map(String::as_str).collect()
    }

    /// One segment of [`Self::rest`], or nothing: the section, then the thing's id, then its tab.
    pub fn segment(&self, index: usize) -> &str {
        self.rest().get(index).copied().unwrap_or_default()
    }

    pub fn parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        self.parameters.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.parameters().find(|(key, _)| *key == name).map(|(_, value)| value)
    }

    /// Sets a parameter. An empty value removes it.
    #[must_use]
    pub fn with(&self, name: &str, value: &str) -> Self {
        let mut changed = self.clone();
        changed.parameters.retain(|(key, _)| key != name);
        changed.parameters.extend((!value.is_empty()).then(|| (name.into(), value.into())));
        changed
    }

    pub fn has(&self, name: &str, value: &str) -> bool {
        self.parameters().any(|pair| pair == (name, value))
    }

    /// Adds or removes one value of a parameter that may have several.
    #[must_use]
    pub fn toggled(&self, name: &str, value: &str) -> Self {
        let mut changed = self.clone();
        changed.parameters.retain(|(key, held)| key != name || held != value);
        changed.parameters.extend((!self.has(name, value)).then(|| (name.into(), value.into())));
        changed
    }

    /// The page alone, with its dialog closed.
    #[must_use]
    pub fn page(&self) -> Self {
        let mut page = self.clone();
        page.parameters.retain(|(name, _)| !DIALOG_PARAMETERS.contains(&name.as_str()));
        page
    }

    #[must_use]
    pub fn dialog(&self, name: &str) -> Self {
        self.page().with("dialog", name)
    }

    /// A dialog about one row of the page.
    #[must_use]
    pub fn dialog_for(&self, name: &str, item: &str) -> Self {
        self.dialog(name).with("item", item)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.segments.is_empty() {
            f.write_str("/")?;
        }
        for segment in &self.segments {
            match segment.as_str() {
                "." | ".." => write!(f, "/{DOTS_PREFIX}{segment}")?,
                _ => write!(f, "/{}", utf8_percent_encode(segment, ESCAPED))?,
            }
        }
        for (index, (name, value)) in self.parameters().enumerate() {
            let [name, value] = [name, value].map(|text| utf8_percent_encode(text, ESCAPED));
            write!(f, "{}{name}={value}", if index == 0 { '?' } else { '&' })?;
        }
        Ok(())
    }
}

impl From<String> for Address {
    fn from(url: String) -> Self {
        Self::parse(&url)
    }
}

impl From<Address> for String {
    fn from(address: Address) -> Self {
        address.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_id_survives_the_url() {
        for id in ["a/b", "50%", "%2F", "a?b=c&d", "a+b", ".", "..", "~", "~..", "é\\", "g:a#b"] {
            let address = Address::home(Some(id)).join("groups").join(id).with("item", id);
            let read = Address::parse(&address.to_string());
            assert_eq!(read.organization(), Some(id));
            assert_eq!(read.rest(), ["groups", id]);
            assert_eq!(read.get("item"), Some(id));
        }
    }

    #[test]
    fn an_address_never_leaves_the_site() {
        for (url, written) in [
            ("//example.com/a", "/example.com/a"),
            ("/~/example.com", "/example.com"),
            ("/\\example.com", "/%5Cexample.com"),
            ("https://example.com", "/https:/example.com"),
            ("/\t/example.com", "/%09/example.com"),
        ] {
            assert_eq!(Address::parse(url).to_string(), written);
        }
    }

    #[test]
    fn closing_a_dialog_keeps_the_pages_filters() {
        let address = Address::parse("/o/acme/people?q=dana&dialog=role&item=dana&find=x");
        assert_eq!(address.page().to_string(), "/o/acme/people?q=dana");
    }
}
