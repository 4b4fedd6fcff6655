//! Letters, and their delivery to a real SMTP server.
#![expect(clippy::unwrap_used, reason = "these are tests")]

mod connections;
mod xoauth2;

use serde_json::json;
use whocan_mail::{
    Letter, Mailer, SmtpSettings, Undelivered,
    testing::{Mailpit, free_port, settings},
};

fn letter() -> Letter {
    Letter {
        to: "dana@example.com".into(),
        to_name: Some("Dana Åkesson".into()),
        subject: "Zoë invited you to R&D".into(),
        heading: "Join <b>R&D</b>".into(),
        body: "Zoë invited you.".into(),
        action: "Open the invitation".into(),
        link: "https://access.example.com/invitations/abc".into(),
        notes: vec!["It works for a week.".into()],
    }
}

async fn send(settings: &SmtpSettings) -> Result<(), Undelivered> {
    Mailer::new(settings).unwrap().send("id1", &letter()).await
}

/// A Mailpit that demands TLS in one way and a password, and settings that satisfy it.
fn guarded(demand: &str, url: &str) -> (Mailpit, SmtpSettings, tempfile::TempDir) {
    let (folder, made) = (
        tempfile::tempdir().unwrap(),
        rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap(),
    );
    let file = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        format!("--smtp-{name}={}", folder.path().join(name).display())
    };
    let mailpit = Mailpit::start(&[
        &file("tls-cert", &made.cert.pem()),
        &file("tls-key", &made.signing_key.serialize_pem()),
        &file("auth-file", "whocan:p@ss/word\n"),
        demand,
    ]);
    let settings = SmtpSettings {
        url: url.replace("HOST", &format!("whocan:p%40ss%2Fword@127.0.0.1:{}", mailpit.smtp_port)),
        authority: Some(made.cert.pem().into()),
        ..settings(0)
    };
    (mailpit, settings, folder)
}

#[tokio::test]
#[ignore = "needs mailpit"]
async fn a_letter_arrives_as_text_and_html() {
    let mailpit = Mailpit::start(&[]);
    send(&settings(mailpit.smtp_port)).await.unwrap();
    let mail = mailpit.get("message/latest");
    assert_eq!(mail["Subject"], "Zoë invited you to R&D");
    assert_eq!(mail["To"], json!([{"Name": "Dana Åkesson", "Address": "dana@example.com"}]));
    assert_eq!(mail["MessageID"], "id1@example.com");
    assert_eq!(
        mail["Text"].as_str().unwrap().replace("\r\n", "\n").trim_end(),
        "Zoë invited you.\n\nOpen the invitation:\nhttps://access.example.com/invitations/abc\n\nIt works for a week."
    );
    let html = mail["HTML"].as_str().unwrap();
    assert!(html.contains("Join &lt;b&gt;R&amp;D&lt;/b&gt;") && !html.contains("<b>"));
    assert!(html.contains(r#"href="https://access.example.com/invitations/abc""#));
}

#[tokio::test]
#[ignore = "needs mailpit"]
async fn an_internationalized_domain_arrives_in_punycode() {
    let mailpit = Mailpit::start(&[]);
    let mailer = Mailer::new(&settings(mailpit.smtp_port)).unwrap();
    mailer.send("id1", &Letter { to: "ulf@bücher.example".into(), ..letter() }).await.unwrap();
    let mail = mailpit.get("message/latest");
    assert_eq!(mail.pointer("/To/0/Address").unwrap(), "ulf@xn--bcher-kva.example");
}

#[tokio::test]
#[ignore = "needs mailpit"]
async fn a_users_text_adds_no_header_and_no_recipient() {
    let mailpit = Mailpit::start(&[]);
    let mailer = Mailer::new(&settings(mailpit.smtp_port)).unwrap();
    let name = "Dana\", <eve@example.com>\r\nCc: eve@example.com";
    let hostile = Letter {
        subject: "Hi\r\nBcc: eve@example.com".into(),
        to_name: Some(name.into()),
        ..letter()
    };
    mailer.send("id1", &hostile).await.unwrap();
    let mail = mailpit.get("message/latest");
    assert_eq!(mail["Subject"], "Hi Bcc: eve@example.com");
    assert_eq!(
        mail["To"],
        json!([{"Name": name.replace("\r\n", " "), "Address": "dana@example.com"}])
    );
    assert!(["Cc", "Bcc"].iter().all(|field| mail[field].as_array().is_none_or(Vec::is_empty)));
    let two = Letter { to: "a@example.com>\r\nRCPT TO:<b@example.com".into(), ..letter() };
    assert!(mailer.send("id2", &two).await.unwrap_err().is_permanent);
    assert_eq!(mailpit.count(), 1);
}

#[tokio::test]
#[ignore = "needs mailpit"]
async fn starttls_and_tls_check_the_certificate_and_send_the_password() {
    for (demand, url) in [
        ("--smtp-require-starttls", "smtp://HOST?tls=starttls"),
        ("--smtp-require-tls", "smtps://HOST"),
    ] {
        let (mailpit, good, _folder) = guarded(demand, url);
        let untrusted = send(&SmtpSettings { authority: None, ..good.clone() }).await.unwrap_err();
        assert!(untrusted.reason.contains("certificate"), "{untrusted}");
        let refused = send(&SmtpSettings { password: Some("guess".into()), ..good.clone() })
            .await
            .unwrap_err();
        assert!(refused.reason.starts_with("535 ") && !refused.is_permanent, "{refused}");
        let mailer = Mailer::new(&good).unwrap();
        for id in ["id1", "id2", "id3"] {
            mailer.send(id, &letter()).await.unwrap();
        }
        mailer.try_connection().await.unwrap();
        assert_eq!(mailpit.count(), 3);
    }
}

#[tokio::test]
#[ignore = "needs mailpit"]
async fn starttls_never_falls_back_to_plain_text() {
    let mailpit = Mailpit::start(&[]);
    let mut demanding = settings(mailpit.smtp_port);
    demanding.url.push_str("?tls=starttls");
    assert!(send(&demanding).await.unwrap_err().reason.contains("STARTTLS"));
    assert_eq!(mailpit.count(), 0);
}

#[tokio::test]
#[ignore = "needs mailpit"]
async fn a_refusal_has_the_servers_reason() {
    let mailpit = Mailpit::start(&["--smtp-allowed-recipients", "@elsewhere.example$"]);
    let refused = send(&settings(mailpit.smtp_port)).await.unwrap_err();
    assert!(refused.is_permanent && refused.reason.starts_with("550 5.1.0 "), "{refused}");
}

#[tokio::test]
async fn a_server_that_is_down_is_worth_another_try() {
    let failed = send(&settings(free_port())).await.unwrap_err();
    assert!(!failed.is_permanent && failed.reason.contains("refused"), "{failed}");
}

#[test]
fn bad_settings_are_named_without_the_password() {
    for (url, cause) in [
        ("mail.example.com:587", "must be like"),
        ("https://me:hunter2@mail.example.com", "must be like"),
        ("smtp://me:hunter2@mail.example.com?tls=maybe", "must be like"),
        ("smtp://me:hunter2@mail.example.com?tls=none", "in the clear"),
        ("smtp://me@mail.example.com", "both a username and a password"),
    ] {
        let error = Mailer::new(&SmtpSettings { url: url.into(), ..settings(0) }).err().unwrap();
        assert!(
            error.to_string().contains(cause) && !error.to_string().contains("hunter2"),
            "{error}"
        );
    }
    assert!(Mailer::new(&SmtpSettings { from: "Whocan".into(), ..settings(0) }).is_err());
}
