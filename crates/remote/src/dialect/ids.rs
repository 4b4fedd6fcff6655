//! Ids that a server would refuse: `ana@example.com` is `esc=ana=40example=2Ecom` on SpiceDB.
//!
//! The mapping is one to one in both directions. An id that happens to be the exact encoding of
//! another is therefore encoded too, and every other id that the server accepts is left alone.

use std::borrow::Cow;

use whocan_types::{BackendKind, check_id};

const PREFIX: &str = "esc=";

fn accepts(kind: BackendKind, c: char) -> bool {
    match kind {
        BackendKind::OpenFga => c != ':',
        _ => c.is_ascii_alphanumeric() || "/_|-=+".contains(c),
    }
}

fn escape(kind: BackendKind, id: &str) -> String {
    let mut escaped = PREFIX.to_owned();
    for c in id.chars() {
        if c != '=' && accepts(kind, c) {
            escaped.push(c);
        } else {
            escaped.extend(c.encode_utf8(&mut [0; 4]).bytes().map(|byte| format!("={byte:02X}")));
        }
    }
    escaped
}

/// The id that is encoded as exactly this text, if there is one.
fn unescape(kind: BackendKind, text: &str) -> Option<String> {
    let mut parts = text.strip_prefix(PREFIX)?.split('=');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (digits, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend(rest.bytes());
    }
    let id = String::from_utf8(bytes).ok()?;
    (check_id(&id).is_ok() && escape(kind, &id) == text && needs_escape(kind, &id)).then_some(id)
}

fn needs_escape(kind: BackendKind, id: &str) -> bool {
    !id.chars().all(|c| accepts(kind, c)) || unescape(kind, id).is_some()
}

pub(super) fn encode(kind: BackendKind, id: &str) -> Cow<'_, str> {
    if needs_escape(kind, id) { escape(kind, id).into() } else { id.into() }
}

pub(super) fn decode(kind: BackendKind, id: &str) -> Cow<'_, str> {
    unescape(kind, id).map_or(id.into(), Cow::from)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};
    use whocan_types::BackendKind::{OpenFga, SpiceDb};

    use super::*;

    #[test]
    fn the_encoding_never_changes() {
        for (kind, ours, theirs) in [
            (SpiceDb, "ana@example.com", "esc=ana=40example=2Ecom"),
            (SpiceDb, "zoë=1", "esc=zo=C3=AB=3D1"),
            (SpiceDb, "auth0|Ab-_/+==", "auth0|Ab-_/+=="),
            (SpiceDb, "ana=40example=2Ecom", "ana=40example=2Ecom"),
            (SpiceDb, "esc=ana", "esc=ana"),
            (SpiceDb, "esc==2A", "esc==2A"),
            (SpiceDb, "esc=a=40b", "esc=esc=3Da=3D40b"),
            (OpenFga, "zoë@example.com", "zoë@example.com"),
            (OpenFga, "urn:zoë", "esc=urn=3Azoë"),
            (OpenFga, "urn%3Aana", "urn%3Aana"),
        ] {
            assert_eq!(encode(kind, ours), theirs);
            assert_eq!(decode(kind, theirs), ours);
        }
    }

    #[test]
    fn random_ids_map_one_to_one() {
        let pieces: Vec<_> =
            "esc= esc= = =3D =3A =3a =40 =2A =20 =C3 =AB =+1 3A a @ : * ë 語".split(' ').collect();
        let (mut rng, mut lookalikes) = (StdRng::seed_from_u64(1), 0);
        for round in 0..50_000 {
            let kind = if round % 2 == 0 { SpiceDb } else { OpenFga };
            let length = rng.random_range(1..6);
            let id: String = (0..length).map(|_| *pieces.choose(&mut rng).unwrap()).collect();
            if check_id(&id).is_err() {
                continue;
            }
            let (encoded, decoded) = (encode(kind, &id), decode(kind, &id));
            let is_accepted = |id: &str| id.chars().all(|c| accepts(kind, c));
            assert!(is_accepted(&encoded), "{id}");
            assert_eq!(decode(kind, &encoded), id);
            if is_accepted(&id) {
                // Whatever another application has stored can be named again.
                assert!(check_id(&decoded).is_ok(), "{id}");
                assert_eq!(encode(kind, &decoded), id);
                assert_eq!(encoded == id, decoded == id, "{id}");
                assert!(encoded == id || id.starts_with(PREFIX), "{id}");
                lookalikes += usize::from(encoded != id);
            }
        }
        assert!(lookalikes > 100, "{lookalikes}");
    }
}
