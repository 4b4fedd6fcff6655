//! When two e-mail addresses are the same. An internationalized domain has many spellings: in
//! Unicode, in any case and composed or not, and in Punycode.

/// The domain in Punycode, if it is an internationalized one.
///
/// IDNA also maps some characters to plain ASCII, such as `ｅ` to `e`. Such a domain is left as it
/// is, so that a look-alike account at a lax identity provider cannot pass for an ASCII address.
fn internationalized(domain: &str) -> Option<String> {
    let ascii = idna::domain_to_ascii(domain).ok()?;
    ascii.split('.').any(|label| label.starts_with("xn--")).then_some(ascii)
}

/// Whether an address can be spelt in ways that differ by more than ASCII case.
pub fn has_internationalized_domain(address: &str) -> bool {
    address.rsplit_once('@').and_then(|(_, domain)| internationalized(domain)).is_some()
}

/// Whether two addresses name one mailbox. Before the `@`, only ASCII case is ignored, because
/// Unicode's rules would make some different mailboxes equal.
pub fn same_email(one: &str, other: &str) -> bool {
    if one.eq_ignore_ascii_case(other) {
        return true;
    }
    let (Some(one), Some(other)) = (one.rsplit_once('@'), other.rsplit_once('@')) else {
        return false;
    };
    one.0.eq_ignore_ascii_case(other.0)
        && internationalized(one.1).is_some_and(|domain| Some(domain) == internationalized(other.1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_domain_is_the_same() {
        let spellings = [
            "ulf@köln.example",
            "Ulf@KÖLN.example",
            "ulf@ko\u{308}ln.example",
            "ulf@XN--kln-sna.example",
        ];
        for one in spellings {
            assert!(spellings.iter().all(|other| same_email(one, other)), "{one}");
        }
    }

    #[test]
    fn look_alikes_are_different() {
        for (one, other) in [
            ("ulf@köln.example", "ulf@koln.example"),
            ("ulf@köln.example", "rolf@köln.example"),
            ("ulf@straße.example", "ulf@strasse.example"),
            ("ulf@\u{ff45}xample.com", "ulf@example.com"),
            ("\u{212a}im@köln.example", "kim@köln.example"),
            ("ulf@xn--0.example", "ulf@xn--1.example"),
        ] {
            assert!(!same_email(one, other), "{one}");
        }
    }
}
