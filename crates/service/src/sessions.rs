//! The session cookie, and where to go after signing in.

use whocan_types::NewSession;

use crate::Service;

pub const SESSION_COOKIE: &str = "whocan_session";

/// The session token in a `Cookie` header.
pub fn session_token(cookie_header: &str) -> Option<&str> {
    let mut cookies = cookie_header.split(';').filter_map(|cookie| cookie.trim().split_once('='));
    cookies.find(|(name, _)| *name == SESSION_COOKIE).map(|(_, token)| token)
}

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

impl Service {
    /// The `Set-Cookie` value that starts a session.
    pub fn session_cookie(&self, session: &NewSession) -> String {
        self.cookie(&session.token, (session.expires_at - self.now()).num_seconds())
    }

    /// The `Set-Cookie` value that ends one.
    pub fn ended_session_cookie(&self) -> String {
        self.cookie("", 0)
    }

    fn cookie(&self, token: &str, seconds: i64) -> String {
        let secure = if self.public_url().starts_with("https:") { "; Secure" } else { "" };
        format!(
            "{SESSION_COOKIE}={token}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_local_paths_are_return_addresses() {
        assert_eq!(local_path(Some("/o/acme/people?q=a%20b")), "/o/acme/people?q=a%20b");
        for address in [
            "https://evil.example",
            "//evil.example",
            "/\\evil.example",
            "/\t/evil.example",
            "javascript:alert(1)",
            "",
            "/a\r\nSet-Cookie: x",
        ] {
            assert_eq!(local_path(Some(address)), "/", "{address}");
        }
    }

    #[test]
    fn the_token_is_found_among_other_cookies() {
        assert_eq!(session_token("theme=dark; whocan_session=abc; x=1"), Some("abc"));
        assert_eq!(session_token("not_whocan_session=abc"), None);
    }
}
