//! The cookies, and where to go after signing in.

use whocan_types::NewSession;

use crate::Service;

pub const SESSION_COOKIE: &str = "whocan_session";
/// Ties an attempt to sign in to the browser that began it.
pub(crate) const BROWSER_COOKIE: &str = "whocan_sign_in";

/// A return address if it stays on this site, and else the home page.
pub fn local_path(address: Option<&str>) -> &str {
    // Browsers read `\` as `/` and skip tabs and line breaks, so `/\host` and `/⇥/host` leave too.
    let stays = |path: &&str| {
        path.starts_with('/')
            && !path.starts_with("//")
            && path.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\')
    };
    address.filter(stays).unwrap_or("/")
}

/// A return address if it is local or at one of the origins, and else the home page.
pub(crate) fn return_address<'a>(address: Option<&'a str>, origins: &[String]) -> &'a str {
    const MAX_LENGTH: usize = 2000;
    let address = address.filter(|address| address.len() <= MAX_LENGTH);
    let is_at = |address: &str, origin: &String| {
        address
            .strip_prefix(origin)
            .is_some_and(|path| path.is_empty() || local_path(Some(path)) == path)
    };
    let allowed = address.filter(|address| origins.iter().any(|origin| is_at(address, origin)));
    allowed.unwrap_or_else(|| local_path(address))
}

impl Service {
    pub fn is_on_https(&self) -> bool {
        self.public_url().starts_with("https:")
    }

    /// The session token in a `Cookie` header.
    pub fn session_token<'a>(&self, cookie_header: &'a str) -> Option<&'a str> {
        self.cookie_value(cookie_header, SESSION_COOKIE)
    }

    /// The `Set-Cookie` value that starts a session.
    pub fn session_cookie(&self, session: &NewSession) -> String {
        self.cookie(SESSION_COOKIE, &session.token, (session.expires_at - self.now()).num_seconds())
    }

    /// The `Set-Cookie` value that ends one.
    pub fn ended_session_cookie(&self) -> String {
        self.cookie(SESSION_COOKIE, "", 0)
    }

    /// Browsers let no other host, not even a sibling, set a cookie with this prefix.
    fn cookie_prefix(&self) -> &'static str {
        if self.is_on_https() { "__Host-" } else { "" }
    }

    pub(crate) fn cookie_value<'a>(&self, header: &'a str, name: &str) -> Option<&'a str> {
        header.split(';').find_map(|cookie| {
            cookie.trim().strip_prefix(self.cookie_prefix())?.strip_prefix(name)?.strip_prefix('=')
        })
    }

    pub(crate) fn cookie(&self, name: &str, value: &str, seconds: i64) -> String {
        let (prefix, secure) =
            (self.cookie_prefix(), if self.is_on_https() { "; Secure" } else { "" });
        format!("{prefix}{name}={value}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_local_paths_and_the_configured_origins_are_return_addresses() {
        let origins = ["https://app.example".to_owned()];
        for address in ["/o/acme/people?q=a%20b", "https://app.example", "https://app.example/a?b"]
        {
            assert_eq!(return_address(Some(address), &origins), address);
        }
        for address in [
            "https://evil.example",
            "https://app.example.evil.example/",
            "https://app.example@evil.example/",
            "https://app.example:8443/",
            "https://app.example\\@evil.example/",
            "http://app.example/",
            "//evil.example",
            "/\\evil.example",
            "/\t/evil.example",
            "javascript:alert(1)",
            "",
            "/a\r\nSet-Cookie: x",
        ] {
            assert_eq!(return_address(Some(address), &origins), "/", "{address}");
        }
    }
}
