//! The settings for sign-in, mail and the network.

use serde_json::json;

use crate::{Server, failure, whocan};

#[test]
fn settings_that_cannot_work_stop_start_up_with_their_cause() {
    for (settings, cause) in [
        ("oidc_client_id = 'whocan'", "need `oidc_issuer`"),
        ("oidc_issuer = 'id.example.com'", "must be a URL"),
        (
            "oidc_issuer = 'http://127.0.0.1:1'\noidc_algorithms = ['HS256']",
            "`HS256` is not a signature algorithm",
        ),
        ("oidc_trust_email = 'maybe'", "expected `verified`"),
        ("[[claim_rules]]\nclaim = 'roles'\nvalue = 'a'", "rule 1 gives nothing"),
        ("session_idle = 30", "such as 30m"),
        ("operators = [1]", "a list of strings"),
        ("return_origins = ['https://a.example/path']", "without a path"),
        ("smtp_url = 'smtp://me:hunter2@127.0.0.1:1'", "needs `mail_from`"),
        (
            "smtp_url = 'smtp://127.0.0.1:1'\nmail_from = 'a@example.com'\nsmtp_client_secret = 'hunter2'",
            "XOAUTH2 needs all of",
        ),
        ("smtp_password = hunter2", "line 1"),
        ("trusted_proxies = ['proxy']", "expected an address"),
        ("trust_jwt_claims = true", "needs `trusted_proxies` and `oidc_issuer`"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("whocan.toml"), settings).unwrap();
        let said = failure(&mut whocan(folder.path(), &["serve", "--listen", "127.0.0.1:0"]));
        assert!(said.contains(cause) && !said.contains("hunter2"), "{settings}: {said}");
    }
}

/// Starts a server with these settings. Returns what it logged at start-up, too.
fn start(settings: &str) -> (Server, String, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("log");
    std::fs::write(folder.path().join("whocan.toml"), settings).unwrap();
    let mut command = whocan(folder.path(), &["serve", "--listen", "127.0.0.1:0"]);
    let server = Server::run(command.stderr(std::fs::File::create(&log).unwrap()));
    (server, std::fs::read_to_string(log).unwrap(), folder)
}

#[test]
fn without_sign_in_it_says_what_to_set_and_limits_strangers() {
    let (server, log, _folder) = start("rate_limit = 2");
    assert!(log.contains("only the API is offered; set WHOCAN_OIDC_ISSUER"), "{log}");
    let statuses = [(); 3].map(|()| server.post_as("guess", "/v1/check", &json!({})).0);
    assert_eq!(statuses, [401, 401, 429]);
}

#[test]
fn a_provider_that_is_down_and_a_missing_group_are_reported_and_it_starts() {
    let (_server, log, _folder) = start(&format!(
        "oidc_issuer = 'http://127.0.0.1:{}'\noidc_client_id = 'whocan'\noperators = ['a', 'b@example.com']\n\
         [[claim_rules]]\nclaim = 'roles'\nvalue = 'a, b'\norganization = 'acme'\ngroup = 'design'",
        std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
    ));
    assert!(
        log.contains("cannot be reached") && log.contains("claim rule 1 names the group `design`"),
        "{log}"
    );
}
