//! Numbers, lists and times in words.

use chrono::Datelike;
use whocan_types::{Labelled, OrganizationRole, Timestamp, number};

pub fn count(value: u64, one: &str, many: &str) -> String {
    format!("{} {}", number(value), if value == 1 { one } else { many })
}

/// "a, b and c".
pub fn listed(words: &[String]) -> String {
    match words.split_last() {
        Some((last, before)) if !before.is_empty() => format!("{} and {last}", before.join(", ")),
        _ => words.concat(),
    }
}

/// "view, comment and edit".
pub fn permission_list(permissions: &[Labelled]) -> String {
    listed(&permissions.iter().map(|held| held.label.to_lowercase()).collect::<Vec<_>>())
}

/// "5 Mar 2031", in UTC.
pub fn date(at: Timestamp) -> String {
    const MONTHS: [&str; 12] =
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let month = MONTHS.get(at.month0() as usize).copied().unwrap_or_default();
    format!("{} {month} {}", at.day(), at.year())
}

/// "3 hours ago" or "in 6 days"; a date once it is a month away.
pub fn relative(at: Timestamp, now: Timestamp) -> String {
    let minutes = (at - now).num_minutes().unsigned_abs();
    let (hours, days) = ((minutes + 30) / 60, (minutes + 720) / 1440);
    let span = match minutes {
        0 if at > now => "under a minute".to_owned(),
        0 => return "just now".to_owned(),
        1..60 => count(minutes, "minute", "minutes"),
        _ if hours < 24 => count(hours, "hour", "hours"),
        _ if days <= 30 => count(days, "day", "days"),
        _ => return date(at),
    };
    if at > now { format!("in {span}") } else { format!("{span} ago") }
}

/// Text as HTML, for the few elements whose content Leptos cannot write.
pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

pub fn role_description(role: OrganizationRole) -> &'static str {
    match role {
        OrganizationRole::Owner => "Does everything, including naming owners and deleting it all.",
        OrganizationRole::Admin => "Manages people, groups and access, but not owners.",
        OrganizationRole::Member => "Has what members are given, and what is shared with them.",
        OrganizationRole::Viewer => "Has what viewers are given, and what is shared with them.",
        OrganizationRole::Guest => "Has only what is shared with them.",
    }
}

#[cfg(test)]
mod tests {
    use chrono::TimeDelta;

    use super::*;

    #[test]
    fn numbers_and_lists_read_well() {
        assert_eq!(count(1_002_003, "person", "people"), "1,002,003 people");
        assert_eq!(count(1, "person", "people"), "1 person");
        assert_eq!(listed(&["a".into(), "b".into(), "c".into()]), "a, b and c");
        assert_eq!(listed(&["a".into()]), "a");
    }

    #[test]
    fn times_are_rounded_to_their_largest_unit() {
        let now: Timestamp = "2031-03-05T12:00:00Z".parse().unwrap();
        for (seconds, words) in [
            (-5, "just now"),
            (5, "in under a minute"),
            (-60, "1 minute ago"),
            (-86_399, "1 day ago"),
            (7 * 86_400 - 5, "in 7 days"),
            (-40 * 86_400, "24 Jan 2031"),
        ] {
            assert_eq!(relative(now + TimeDelta::seconds(seconds), now), words);
        }
    }
}
