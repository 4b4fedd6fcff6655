//! Hints for a name that is not known.

use whocan_types::quoted;

const LONGEST_COMPARED: usize = 100;
const MOST_LISTED: usize = 12;

/// The known name that `name` is most likely a slip for.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if name.len() > LONGEST_COMPARED {
        return None;
    }
    let name = name.to_lowercase();
    let tolerance = name.chars().count().div_ceil(3);
    let distance = |candidate: &str| {
        let unprefixed = candidate.rsplit('/').next().unwrap_or(candidate);
        let to = |text: &str| strsim::osa_distance(&name, &text.to_lowercase());
        to(candidate).min(to(unprefixed))
    };
    let comparable = known.into_iter().filter(|candidate| candidate.len() <= LONGEST_COMPARED);
    let best = comparable.map(|candidate| (distance(candidate), candidate)).min_by_key(|c| c.0);
    best.filter(|(distance, _)| *distance <= tolerance).map(|(_, candidate)| candidate)
}

/// "did you mean `viewer`?", or else the choices.
pub(crate) fn hint<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let known: Vec<&str> = known.into_iter().collect();
    match nearest(name, known.iter().copied()) {
        Some(nearest) => Some(format!("did you mean {}?", quoted(nearest))),
        None if known.is_empty() => None,
        None => Some(format!("expected {}", one_of(&known))),
    }
}

/// A message, and after it the known name that `name` is a slip for, or else the choices.
pub fn with_hint<'a>(
    message: String,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> String {
    match hint(name, known) {
        Some(hint) => format!("{message}; {hint}"),
        None => message,
    }
}

/// "`a`, `b` or `c`"
pub(crate) fn one_of(names: &[impl AsRef<str>]) -> String {
    let mut shown: Vec<String> =
        names.iter().take(MOST_LISTED).map(|name| quoted(name.as_ref())).collect();
    if names.len() > MOST_LISTED {
        shown.push(format!("one of {} more", names.len() - MOST_LISTED));
    }
    match shown.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
        None => String::new(),
    }
}
