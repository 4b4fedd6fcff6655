//! How connections are limited, used again and waited on, against a mock server.

use std::{sync::Arc, time::Duration};

use tokio::task::{JoinHandle, JoinSet};
use whocan_mail::{
    Letter, Mailer, SmtpSettings, Undelivered,
    testing::{AfterMessage, MockSmtp, settings},
};

use crate::letter;

/// Lets time pass for the mailer, without waiting for it.
pub async fn skip(seconds: u64) {
    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(seconds)).await;
    tokio::time::resume();
    tokio::time::sleep(Duration::from_millis(20)).await;
}

/// A mail that the server has, and has not answered yet.
async fn stalled_mail() -> (MockSmtp, JoinHandle<Result<(), Undelivered>>) {
    let server = MockSmtp::start();
    server.state().after_message = AfterMessage::Stall;
    let settings = settings(server.port);
    let sending = tokio::spawn(async move { crate::send(&settings).await });
    server.until(|state| state.messages.len() == 1).await;
    (server, sending)
}

#[tokio::test]
async fn many_mails_share_a_few_connections_which_close_when_unused() {
    for (max_connections, expected) in [(None, 3), (1.try_into().ok(), 1)] {
        let server = MockSmtp::start();
        server.state().after_message = AfterMessage::Stall;
        let settings = SmtpSettings { max_connections, ..settings(server.port) };
        let (mailer, mut sending) = (Arc::new(Mailer::new(&settings).unwrap()), JoinSet::new());
        for _ in 0..12 {
            let mailer = mailer.clone();
            sending.spawn(async move { mailer.send("id", &letter()).await.unwrap() });
        }
        server.until(|state| state.messages.len() >= expected).await;
        server.state().after_message = AfterMessage::Accept;
        sending.join_all().await;
        assert_eq!(server.state().messages.len(), 12);
        assert_eq!(server.state().connections, expected);

        skip(11).await;
        server.until(|state| state.open_connections == 0).await;
        assert_eq!(server.state().commands.iter().filter(|it| *it == "QUIT").count(), expected);
    }
}

#[tokio::test]
async fn a_connection_that_the_server_ends_is_replaced_without_failing_a_mail() {
    let server = MockSmtp::start();
    server.state().messages_per_connection = Some(2);
    let mailer = Mailer::new(&settings(server.port)).unwrap();
    for _ in 0..5 {
        mailer.send("id", &letter()).await.unwrap();
    }
    let state = server.state();
    assert_eq!((state.messages.len(), state.connections, state.most_open_connections), (5, 3, 1));
}

#[tokio::test]
async fn a_server_may_take_minutes_to_accept() {
    let (server, sending) = stalled_mail().await;
    skip(8 * 60).await;
    server.state().after_message = AfterMessage::Accept;
    assert_eq!(sending.await.unwrap(), Ok(()));
    assert_eq!(server.state().messages.len(), 1);
}

#[tokio::test]
async fn the_wait_for_an_acceptance_ends_and_says_that_the_mail_may_have_arrived() {
    let (server, sending) = stalled_mail().await;
    skip(10 * 60).await;
    let failure = sending.await.unwrap().unwrap_err();
    assert!(!failure.is_permanent && failure.reason.contains("may have arrived"), "{failure}");
    server.state().after_message = AfterMessage::HangUp;
}

#[tokio::test(start_paused = true)]
async fn a_server_that_never_greets_is_given_up_on() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let failure = crate::send(&settings(silent.local_addr().unwrap().port())).await.unwrap_err();
    assert!(!failure.is_permanent && failure.reason.contains("time"), "{failure}");
}

#[tokio::test]
async fn internationalized_domains_reach_a_server_that_takes_only_ascii() {
    let server = MockSmtp::start();
    let from = "Zoë <access@köln.example>".into();
    let mailer = Mailer::new(&SmtpSettings { from, ..settings(server.port) }).unwrap();
    mailer.send("id", &Letter { to: "ulf@BÜCHER.example".into(), ..letter() }).await.unwrap();
    let expected = [
        "EHLO xn--kln-sna.example",
        "MAIL FROM:<access@xn--kln-sna.example>",
        "RCPT TO:<ulf@xn--bcher-kva.example>",
        "DATA",
    ];
    assert_eq!(server.state().commands, expected);
    let message = server.state().messages.concat();
    assert!(message.is_ascii() && message.contains("<ulf@xn--bcher-kva.example>"), "{message}");

    let unsendable = Letter { to: "zoë@example.com".into(), ..letter() };
    let failure = mailer.send("id", &unsendable).await.unwrap_err();
    assert!(failure.is_permanent && failure.reason.contains("SMTPUTF8"), "{failure}");
}
