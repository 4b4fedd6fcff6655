//! The mail queue, proving a mailbox, and the hourly limit.

use std::sync::Arc;

use chrono::TimeDelta;
use whocan_mail::{
    Mailer,
    testing::{Mailpit, free_port, settings},
};
use whocan_service::{
    Service,
    testing::{Deployment, new_invitation},
};
use whocan_types::{Invitation, MailStatus, OrganizationRole, ProblemCode::*};

use crate::{refused, role};

pub(crate) fn mailing_to(d: &Deployment, port: u16) -> Service {
    d.replica(|it| it.mail.mailer = Some(Arc::new(Mailer::new(&settings(port)).unwrap())))
}

pub(crate) async fn invite(d: &Deployment, service: &Service, name: &str) -> Invitation {
    let new = new_invitation(&format!("{name}@example.com"), "member");
    service.invite(&d.caller("admin").await, "acme", new).await.unwrap()
}

pub(crate) async fn state(d: &Deployment, invitation: &Invitation) -> (MailStatus, String) {
    let now = d.service.invitation(&d.caller("admin").await, "acme", &invitation.id).await.unwrap();
    (now.mail, now.mail_error.unwrap_or_default())
}

pub(crate) fn token_in(text: &str) -> &str {
    text.split_once("/invitations/").unwrap().1.split_whitespace().next().unwrap()
}

#[tokio::test]
#[ignore = "needs mailpit"]
async fn a_mail_waits_out_an_outage_and_its_link_works() {
    let (d, port) = (Deployment::populated().await, free_port());
    let service = mailing_to(&d, port);
    let (invitation, revoked) =
        (invite(&d, &service, "outsider").await, invite(&d, &service, "gone").await);
    assert_eq!((invitation.mail, &invitation.link), (MailStatus::Queued, &None));
    service.send_mail().await.unwrap();
    let (status, reason) = state(&d, &invitation).await;
    assert!(status == MailStatus::Retrying && reason.contains("refused"), "{reason}");
    service.revoke_invitation(&d.caller("admin").await, "acme", &revoked.id).await.unwrap();

    let mailpit = Mailpit::start_on(port, &[]);
    service.send_mail().await.unwrap();
    assert_eq!(mailpit.count(), 0, "it is not due yet");
    d.clock.advance(TimeDelta::seconds(30));
    service.send_mail().await.unwrap();
    assert_eq!(
        (mailpit.count(), state(&d, &invitation).await),
        (1, (MailStatus::Sent, String::new()))
    );
    let mail = mailpit.get("message/latest");
    assert_eq!(mail["Subject"], "Admin invited you to Acme");
    let token = token_in(mail["Text"].as_str().unwrap());
    service.accept_invitation(&d.caller("outsider").await, token).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs mailpit"]
async fn several_replicas_send_each_mail_once_and_take_over_from_a_dead_one() {
    let (d, mailpit) = (Deployment::populated().await, Mailpit::start(&[]));
    let [a, b, c] = [(); 3].map(|()| mailing_to(&d, mailpit.smtp_port));
    let orphan = invite(&d, &a, "orphan").await;
    let record = d.store.read().invitation("acme", &orphan.id).await.unwrap().unwrap();
    assert!(
        d.store.claim_mail(&record, "lost", d.clock.now() + TimeDelta::minutes(3)).await.unwrap()
    );
    for number in 0..20 {
        invite(&d, &a, &format!("person{number}")).await;
    }
    tokio::try_join!(a.send_mail(), b.send_mail(), c.send_mail()).unwrap();
    assert_eq!(mailpit.count(), 20);
    d.clock.advance(TimeDelta::minutes(3));
    tokio::try_join!(a.send_mail(), b.send_mail(), c.send_mail()).unwrap();
    assert_eq!((mailpit.count(), state(&d, &orphan).await.0), (21, MailStatus::Sent));
}

#[tokio::test]
#[ignore = "needs mailpit"]
async fn a_refused_mail_shows_the_servers_reason_and_a_link_can_replace_it() {
    let d = Deployment::populated().await;
    let mailpit = Mailpit::start(&["--smtp-allowed-recipients", "@elsewhere.example$"]);
    let service = mailing_to(&d, mailpit.smtp_port);
    let invitation = invite(&d, &service, "outsider").await;
    service.send_mail().await.unwrap();
    let (status, reason) = state(&d, &invitation).await;
    assert!(status == MailStatus::Failed && reason.starts_with("550 "), "{reason}");
    let by_hand =
        service.relink_invitation(&d.caller("admin").await, "acme", &invitation.id).await.unwrap();
    assert_eq!(state(&d, &invitation).await, (MailStatus::NotMailed, String::new()));
    service
        .accept_invitation(&d.caller("outsider").await, token_in(&by_hand.link.unwrap()))
        .await
        .unwrap();
}

#[tokio::test]
async fn a_mail_fails_for_good_after_nine_tries_and_can_be_resent() {
    let d = Deployment::populated().await;
    let service = mailing_to(&d, free_port());
    let invitation = invite(&d, &service, "outsider").await;
    for attempt in 1..=9 {
        service.send_mail().await.unwrap();
        let expected = if attempt < 9 { MailStatus::Retrying } else { MailStatus::Failed };
        assert_eq!(state(&d, &invitation).await.0, expected);
        d.clock.advance(TimeDelta::hours(8));
    }
    d.service.resend_invitation(&d.caller("admin").await, "acme", &invitation.id).await.unwrap();
    assert_eq!(state(&d, &invitation).await, (MailStatus::Sent, String::new()));
}

#[tokio::test]
async fn an_alias_is_proved_by_a_second_mail_that_serves_only_its_asker() {
    let d = Deployment::populated().await;
    let (service, outsider) = (&d.service, d.caller("outsider").await);
    let (invitation, token) = d.invite("admin", "alias").await;
    let named = refused(service.accept_invitation(&outsider, &token).await, WrongAccount).detail;
    assert!(named.contains("alias@example.com") && named.contains("outsider@example.com"));

    service.confirm_address(&outsider, &token).await.unwrap();
    let (stale, inbox) = (d.latest_token().await, service.dev_inbox(crate::ALL).await.unwrap());
    assert_eq!(inbox.items[0].to, "alias@example.com");
    refused(service.accept_invitation(&outsider, &token).await, WrongAccount);
    refused(service.accept_invitation(&d.caller("rival admin").await, &stale).await, WrongAccount);
    service.resend_invitation(&d.caller("admin").await, "acme", &invitation.id).await.unwrap();
    refused(service.accept_invitation(&outsider, &stale).await, NotFound);

    let token = d.latest_token().await;
    for _ in 0..2 {
        service.confirm_address(&outsider, &token).await.unwrap();
    }
    refused(service.confirm_address(&outsider, &token).await, RateLimited);
    let old = d.latest_token().await;
    d.clock.advance(TimeDelta::hours(24));
    refused(service.accept_invitation(&outsider, &old).await, NotFound);
    service.confirm_address(&outsider, &token).await.unwrap();
    service.accept_invitation(&outsider, &d.latest_token().await).await.unwrap();
    assert_eq!(role(&d, "acme", "outsider").await, Some(OrganizationRole::Member));
}

#[tokio::test]
async fn invitations_are_limited_for_an_organization_and_for_a_person() {
    let d = Deployment::populated().await;
    d.found("second", "Second", "admin").await;
    let [a, b] = [(); 2].map(|()| d.replica(|it| it.mail.invitations_per_hour = Some(2)));
    let first = invite(&d, &a, "one").await;
    b.resend_invitation(&d.caller("admin").await, "acme", &first.id).await.unwrap();
    let attempt = async |inviter, organization| {
        a.invite(&d.caller(inviter).await, organization, new_invitation("x@example.com", "member"))
            .await
    };
    refused(attempt("owner", "acme").await, RateLimited);
    refused(attempt("admin", "second").await, RateLimited);
    attempt("rival admin", "rival").await.unwrap();
    d.clock.advance(TimeDelta::hours(1));
    attempt("admin", "acme").await.unwrap();
}
