//! A PostgreSQL URL, which may name several hosts as it may for libpq.

use std::time::Duration;

use sqlx::postgres::PgConnectOptions;

use super::SILENCE_LIMIT;
use crate::{Result, StoreError};

#[derive(Clone)]
pub(crate) struct Hosts {
    /// In the order in which they are tried.
    pub(super) all: Vec<PgConnectOptions>,
    /// For each host.
    pub(super) connect_timeout: Duration,
    /// Whether a primary that is set to read-only is passed over.
    pub(super) must_be_writable: bool,
}

fn invalid(cause: &str) -> StoreError {
    StoreError::Url(cause.into())
}

/// A list with one item gives it to every host.
fn item<'a>(list: &[&'a str], index: usize, count: usize) -> Result<&'a str> {
    let found = match list {
        [only] => Some(only),
        _ => list.get(index).filter(|_| list.len() == count),
    };
    found.copied().ok_or_else(|| invalid("its lists of hosts and ports differ in length"))
}

impl Hosts {
    pub fn parse(url: &str) -> Result<Self> {
        let (url, query) = url.split_once('?').unwrap_or((url, ""));
        let (scheme, rest) = url.split_once("://").ok_or(StoreError::UnknownScheme)?;
        let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let (user, addresses) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
        let addresses: Vec<&str> = addresses.split(',').collect();

        let (mut connect_timeout, mut must_be_writable) = (SILENCE_LIMIT, false);
        // The driver takes one host at a time, and knows neither of the first two parameters.
        let mut parameters: Vec<(&str, Vec<&str>)> = Vec::new();
        for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
            match parameter.split_once('=').unwrap_or((parameter, "")) {
                ("connect_timeout", seconds) => match seconds.parse::<u16>() {
                    // To libpq it means no limit, and here the usual one.
                    Ok(0) => {}
                    Ok(seconds) => connect_timeout = Duration::from_secs(seconds.into()),
                    Err(_) => return Err(invalid("`connect_timeout` is a number of seconds")),
                },
                ("target_session_attrs", "read-write") => must_be_writable = true,
                ("target_session_attrs", "primary" | "any") => {}
                ("target_session_attrs", _) => {
                    return Err(invalid(
                        "Whocan needs the primary, so `target_session_attrs` can be `read-write`, `primary` or `any`",
                    ));
                }
                (name @ ("host" | "hostaddr" | "port"), list) => {
                    parameters
                        .push((name, list.split(',').flat_map(|it| it.split("%2C")).collect()));
                }
                (name, value) => parameters.push((name, vec![value])),
            }
        }

        let count = parameters.iter().map(|(_, list)| list.len()).fold(addresses.len(), usize::max);
        let options = |index| -> Result<PgConnectOptions> {
            let mut single = format!("{scheme}://{user}{}{path}?", item(&addresses, index, count)?);
            for (name, list) in &parameters {
                single.extend([*name, "=", item(list, index, count)?, "&"]);
            }
            // PgBouncer refuses this parameter, and no column holds a float.
            Ok(single.parse::<PgConnectOptions>()?.extra_float_digits(None))
        };
        Ok(Self {
            all: (0..count).map(options).collect::<Result<_>>()?,
            connect_timeout,
            must_be_writable: must_be_writable || count > 1,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn addresses(url: &str) -> Vec<String> {
        let describe = |it: &PgConnectOptions| {
            let database = it.get_database().unwrap();
            format!("{}@{}:{}/{database}", it.get_username(), it.get_host(), it.get_port())
        };
        Hosts::parse(url).unwrap().all.iter().map(describe).collect()
    }

    #[test]
    fn hosts_are_listed_as_for_libpq() {
        let both = ["me@a:1/db", "me@b:2/db"];
        assert_eq!(addresses("postgres://me:p,w@d@a:1,b:2/db?sslmode=disable"), both);
        assert_eq!(addresses("postgresql:///db?user=me&host=a,b&port=1%2C2"), both);
        assert_eq!(addresses("postgres:///db?user=me&host=a,b&port=1"), ["me@a:1/db", "me@b:1/db"]);
        assert_eq!(addresses("postgres://me@[::1]:1,b:2/db"), ["me@[::1]:1/db", "me@b:2/db"]);
        let slow = Hosts::parse("postgres://a/db?connect_timeout=20").unwrap();
        assert_eq!(slow.connect_timeout, Duration::from_secs(20));
    }

    #[test]
    fn what_cannot_be_honoured_is_refused_without_the_password() {
        for (query, cause) in [
            ("host=a,b,c&port=1,2", "differ in length"),
            ("target_session_attrs=standby", "needs the primary"),
            ("connect_timeout=soon", "number of seconds"),
        ] {
            let refusal =
                Hosts::parse(&format!("postgres://me:secret@a/db?{query}")).err().unwrap();
            assert!(refusal.to_string().contains(cause), "{refusal}");
            assert!(!refusal.to_string().contains("secret"));
        }
    }
}
