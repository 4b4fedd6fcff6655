//! References to objects (`document:plan`) and subjects (`group:eng#member`).

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

/// The id that stands for every object of a type.
pub const WILDCARD: &str = "*";

const MAX_NAME_BYTES: usize = 254;
const MAX_ID_BYTES: usize = 1024;

/// Why a text is not a reference or a relationship.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SyntaxError(pub String);

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for SyntaxError {}

/// A user's text in backticks, made safe and short enough to repeat in a message.
pub fn quoted(text: &str) -> String {
    const SHOWN: usize = 120;
    let mut shown: String =
        text.chars().take(SHOWN).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    if text.chars().nth(SHOWN).is_some() {
        shown.push('…');
    }
    format!("`{shown}`")
}

#[inline]
fn check_part(what: &str, text: &str, max: usize, banned: &[char]) -> Result<(), SyntaxError> {
    let is_plain = |byte: u8| byte.is_ascii_graphic() && !banned.contains(&byte.into());
    if (1..=max).contains(&text.len()) && text.bytes().all(is_plain) {
        return Ok(());
    }
    let is_banned = |c: &char| c.is_whitespace() || c.is_control() || banned.contains(c);
    let fault = match text.chars().find(is_banned) {
        None if text.is_empty() => format!("the {what} is empty"),
        None if text.len() > max => format!("the {what} is longer than {max} bytes"),
        None => return Ok(()),
        Some(c) if banned.contains(&c) => format!("the {what} {} contains `{c}`", quoted(text)),
        Some(_) => format!("the {what} {} contains a space or control character", quoted(text)),
    };
    Err(SyntaxError(fault))
}

pub(crate) fn check_name(what: &str, name: &str) -> Result<(), SyntaxError> {
    check_part(what, name, MAX_NAME_BYTES, &[':', '#', '@'])
}

/// Checks that `id` can be an object's id: no spaces, no `#`, and not the wildcard.
pub fn check_id(id: &str) -> Result<(), SyntaxError> {
    if id == WILDCARD {
        return Err(SyntaxError("`*` means everyone, so it cannot be an id".into()));
    }
    check_part("id", id, MAX_ID_BYTES, &['#'])
}

/// One object, written `type:id`. It is never a wildcard.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(value_type = String, examples("document:plan")))]
pub struct ObjectRef(String);

impl ObjectRef {
    pub fn new(type_name: &str, id: &str) -> Result<Self, SyntaxError> {
        check_name("type", type_name)?;
        check_id(id)?;
        Ok(Self(format!("{type_name}:{id}")))
    }

    pub fn type_name(&self) -> &str {
        split_object(&self.0).0
    }

    pub fn id(&self) -> &str {
        split_object(&self.0).1
    }

    /// Everyone who has `relation` on this object.
    pub fn userset(&self, relation: &str) -> Result<SubjectRef, SyntaxError> {
        check_name("relation", relation)?;
        Ok(SubjectRef(format!("{self}#{relation}")))
    }
}

fn split_object(text: &str) -> (&str, &str) {
    text.split_once(':').unwrap_or((text, ""))
}

fn type_and_id(text: &str) -> Result<(&str, &str), SyntaxError> {
    text.split_once(':').ok_or_else(|| {
        SyntaxError(format!("{} is not `type:id`, such as `document:plan`", quoted(text)))
    })
}

impl TryFrom<String> for ObjectRef {
    type Error = SyntaxError;

    fn try_from(text: String) -> Result<Self, SyntaxError> {
        let (type_name, id) = type_and_id(&text)?;
        check_name("type", type_name)?;
        check_id(id)?;
        Ok(Self(text))
    }
}

/// Who a relationship is about: `user:anne`, `group:eng#member` or `user:*`.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(value_type = String, examples("user:anne")))]
pub struct SubjectRef(String);

impl SubjectRef {
    /// Every object of a type.
    pub fn wildcard(type_name: &str) -> Result<Self, SyntaxError> {
        check_name("type", type_name)?;
        Ok(Self(format!("{type_name}:{WILDCARD}")))
    }

    fn object_text(&self) -> &str {
        self.0.split_once('#').map_or(&self.0, |(object, _)| object)
    }

    pub fn type_name(&self) -> &str {
        split_object(&self.0).0
    }

    /// The object's id, or `*`.
    pub fn id(&self) -> &str {
        split_object(self.object_text()).1
    }

    pub fn relation(&self) -> Option<&str> {
        self.0.split_once('#').map(|(_, relation)| relation)
    }

    pub fn is_wildcard(&self) -> bool {
        self.id() == WILDCARD
    }

    /// The object without its relation; none for a wildcard.
    pub fn object(&self) -> Option<ObjectRef> {
        (!self.is_wildcard()).then(|| ObjectRef(self.object_text().to_owned()))
    }

    /// The object, if the subject is nothing more than one.
    pub fn plain_object(&self) -> Option<ObjectRef> {
        self.object().filter(|_| self.relation().is_none())
    }
}

impl From<ObjectRef> for SubjectRef {
    fn from(object: ObjectRef) -> Self {
        Self(object.0)
    }
}

impl TryFrom<String> for SubjectRef {
    type Error = SyntaxError;

    fn try_from(mut text: String) -> Result<Self, SyntaxError> {
        // SpiceDB's tools spell "no relation" as `#...`.
        if let Some(plain) = text.strip_suffix("#...").filter(|plain| !plain.contains('#')) {
            text.truncate(plain.len());
        }
        let (object, relation) = match text.split_once('#') {
            Some((object, relation)) => (object, Some(relation)),
            None => (text.as_str(), None),
        };
        let (type_name, id) = type_and_id(object)?;
        check_name("type", type_name)?;
        if id != WILDCARD || relation.is_some() {
            check_id(id)?;
        }
        if let Some(relation) = relation {
            check_name("relation", relation)?;
        }
        Ok(Self(text))
    }
}

macro_rules! text_conversions {
    ($($reference:ty),*) => {$(
        impl $reference {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl FromStr for $reference {
            type Err = SyntaxError;

            fn from_str(text: &str) -> Result<Self, SyntaxError> {
                text.to_owned().try_into()
            }
        }

        impl From<$reference> for String {
            fn from(reference: $reference) -> Self {
                reference.0
            }
        }

        impl fmt::Display for $reference {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&self.0)
            }
        }

        impl fmt::Debug for $reference {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&self.0)
            }
        }
    )*};
}

text_conversions!(ObjectRef, SubjectRef);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_may_hold_addresses_and_colons() {
        let subject: SubjectRef = "acme/user:f:12:ana@example.com#friend".parse().unwrap();
        assert_eq!(subject.type_name(), "acme/user");
        assert_eq!(subject.id(), "f:12:ana@example.com");
        assert_eq!(subject.relation(), Some("friend"));
    }

    #[test]
    fn an_ellipsis_means_no_relation() {
        assert_eq!("user:ana#...".parse::<SubjectRef>().unwrap().as_str(), "user:ana");
    }

    #[test]
    fn malformed_references_are_refused() {
        for text in ["", "ana", "user:", ":ana", "user:a b", "user:*#member", "user:a#", "u:a#b#c"]
        {
            assert!(text.parse::<SubjectRef>().is_err(), "{text}");
        }
        for text in ["document:*", "document:a#viewer", "document:a\0"] {
            assert!(text.parse::<ObjectRef>().is_err(), "{text}");
        }
    }
}
