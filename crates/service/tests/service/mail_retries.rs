//! Mail to a server that stalls or hangs up, and the links of a mail that is sent again.

use std::time::Duration;

use chrono::TimeDelta;
use whocan_mail::testing::{AfterMessage, MockSmtp};
use whocan_service::{Service, testing::Deployment};
use whocan_types::{Invitation, MailStatus, ProblemCode::*};

use crate::{
    mail::{invite, mailing_to, state, token_in},
    refused,
};

fn send_in_background(service: &Service) -> tokio::task::JoinHandle<()> {
    let service = service.clone();
    tokio::spawn(async move { service.send_mail().await.unwrap() })
}

fn tokens(server: &MockSmtp) -> Vec<String> {
    server.state().messages.iter().map(|message| token_in(message).to_owned()).collect()
}

/// An invitation whose mail arrived three times, as the server hung up on the first two.
async fn sent_three_times(d: &Deployment, name: &str) -> (Invitation, Vec<String>) {
    let server = MockSmtp::start();
    let service = mailing_to(d, server.port);
    let invitation = invite(d, &service, name).await;
    for (behaviour, status) in [
        (AfterMessage::HangUp, MailStatus::Retrying),
        (AfterMessage::HangUp, MailStatus::Retrying),
        (AfterMessage::Accept, MailStatus::Sent),
    ] {
        server.state().after_message = behaviour;
        service.send_mail().await.unwrap();
        assert_eq!(state(d, &invitation).await.0, status);
        d.clock.advance(TimeDelta::minutes(2));
    }
    let tokens = tokens(&server);
    assert_eq!(tokens.len(), 3);
    for token in &tokens {
        assert_eq!(service.preview_invitation(token).await.unwrap().id, invitation.id);
    }
    (invitation, tokens)
}

#[tokio::test]
async fn every_link_of_a_repeated_mail_works_until_one_is_accepted() {
    let d = Deployment::populated().await;
    let (_, tokens) = sent_three_times(&d, "outsider").await;
    let (invitee, other) = (d.caller("outsider").await, d.caller("rival admin").await);
    d.service.accept_invitation(&invitee, &tokens[1]).await.unwrap();
    for token in &tokens {
        refused(d.service.decline_invitation(&invitee, token).await, InvitationEnded);
        refused(d.service.confirm_address(&other, token).await, InvitationEnded);
    }
}

#[tokio::test]
async fn a_resend_a_new_link_or_a_revoke_ends_every_earlier_link() {
    let d = Deployment::populated().await;
    let (service, admin, invitee) =
        (&d.service, d.caller("admin").await, d.caller("outsider").await);
    for (how, code) in [
        ("resend", NotFound),
        ("relink", NotFound),
        ("invite", NotFound),
        ("revoke", InvitationEnded),
    ] {
        let (Invitation { id, .. }, tokens) = sent_three_times(&d, "outsider").await;
        match how {
            "resend" => service.resend_invitation(&admin, "acme", &id).await.unwrap(),
            "relink" => service.relink_invitation(&admin, "acme", &id).await.unwrap(),
            "invite" => invite(&d, service, "outsider").await,
            _ => service.revoke_invitation(&admin, "acme", &id).await.unwrap(),
        };
        for token in &tokens {
            refused(service.accept_invitation(&invitee, token).await, code);
        }
    }
}

#[tokio::test]
async fn the_link_of_a_sender_that_stopped_and_a_proof_made_with_it_outlive_the_next_try() {
    let (d, server) = (Deployment::populated().await, MockSmtp::start());
    let service = mailing_to(&d, server.port);
    invite(&d, &service, "alias").await;
    server.state().after_message = AfterMessage::Stall;
    let sending = send_in_background(&service);
    server.until(|state| state.messages.len() == 1).await;
    sending.abort();
    assert!(sending.await.unwrap_err().is_cancelled());
    server.state().after_message = AfterMessage::Accept;
    let outsider = d.caller("outsider").await;
    service.confirm_address(&outsider, &tokens(&server)[0]).await.unwrap();

    d.clock.advance(TimeDelta::minutes(3));
    service.send_mail().await.unwrap();
    let [first, proof, second] = tokens(&server).try_into().unwrap();
    for token in [first, second] {
        service.preview_invitation(&token).await.unwrap();
    }
    service.accept_invitation(&outsider, &proof).await.unwrap();
}

#[tokio::test]
async fn a_slow_acceptance_keeps_its_lease_and_holds_up_no_other_mail() {
    let (d, server) = (Deployment::populated().await, MockSmtp::start());
    let [sender, other_replica] = [(); 2].map(|()| mailing_to(&d, server.port));
    let invitation = invite(&d, &sender, "outsider").await;
    server.state().after_message = AfterMessage::Stall;
    let sending = send_in_background(&sender);
    server.until(|state| state.messages.len() == 1).await;

    let lease = async || {
        d.store.read().invitation("acme", &invitation.id).await.unwrap().unwrap().mail_due_at
    };
    let first_lease = lease().await;
    d.clock.advance(TimeDelta::minutes(2));
    let renewal = async {
        while lease().await == first_lease {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), renewal).await.unwrap();
    d.clock.advance(TimeDelta::minutes(2));
    other_replica.send_mail().await.unwrap();

    invite(&d, &sender, "second").await;
    server.until(|state| state.messages.len() == 2).await;
    server.state().after_message = AfterMessage::Accept;
    sending.await.unwrap();
    assert_eq!((tokens(&server).len(), state(&d, &invitation).await.0), (2, MailStatus::Sent));
}

#[tokio::test]
async fn the_queue_sends_over_three_connections_at_most() {
    let (d, server) = (Deployment::populated().await, MockSmtp::start());
    let service = mailing_to(&d, server.port);
    for number in 0..10 {
        invite(&d, &service, &format!("person{number}")).await;
    }
    server.state().after_message = AfterMessage::Stall;
    let sending = send_in_background(&service);
    server.until(|state| state.messages.len() >= 3).await;
    server.state().after_message = AfterMessage::Accept;
    sending.await.unwrap();
    let state = server.state();
    assert_eq!((state.messages.len(), state.most_open_connections), (10, 3));
}
