//! Inviting a list of people.

use base64::{Engine, prelude::BASE64_STANDARD};
use whocan_service::testing::Deployment;
use whocan_types::{
    InvitationBatch, OrganizationRole,
    RowFate::{Invited, Refused, Renewed, Skipped},
};

use crate::{ALL, invalid, role};

fn batch(text: &str, preview: bool) -> InvitationBatch {
    InvitationBatch { text: Some(text.into()), preview, ..InvitationBatch::default() }
}

#[tokio::test]
async fn the_preview_says_each_rows_fate_and_sending_does_just_that() {
    let d = Deployment::populated().await;
    d.invite("admin", "waiting").await;
    let rows = [
        ("Outsider@Example.com;Olga;Admin;design", Invited, ""),
        ("waiting@example.com;;;", Renewed, ""),
        ("outsider@example.com;;admin;Design", Skipped, "Line 2 has this address too."),
        ("outsider@example.com;;viewer;", Refused, "with another role"),
        ("member@example.com;;;", Skipped, "Member is already a member"),
        ("boss@example.com;;owner;", Refused, "Only owners"),
        ("a@example.com;;chief;", Refused, "`chief` is not a role"),
        ("b@example.com;;;Spies", Refused, "no group `Spies`"),
        ("not an address;;;", Refused, "is not an e-mail address"),
        ("b@example.com;;;", Invited, ""),
    ];
    let text =
        rows.iter().fold("Email;Name;Role;Groups".to_owned(), |text, row| text + "\n" + row.0);
    let (admin, before) = (d.caller("admin").await, d.service.ready().await.unwrap());
    let preview = d.service.invite_many(&admin, "acme", batch(&text, true)).await.unwrap();
    assert_eq!(preview.rows.len(), rows.len());
    for (row, (_, fate, reason)) in preview.rows.iter().zip(rows) {
        assert!(
            row.fate == fate && row.reason.as_deref().unwrap_or_default().contains(reason),
            "{row:?}"
        );
    }
    let mails = async || d.service.dev_inbox(ALL).await.unwrap().items;
    assert_eq!((d.service.ready().await.unwrap(), mails().await.len()), (before, 1));

    let file =
        InvitationBatch { file: Some(BASE64_STANDARD.encode(&text)), ..InvitationBatch::default() };
    assert_eq!(d.service.invite_many(&admin, "acme", file).await.unwrap(), preview);
    let mails = mails().await;
    let mail = mails.iter().find(|mail| mail.to == "outsider@example.com").unwrap();
    assert!(mails.len() == 4 && mail.text.contains("as an admin, in Design."), "{mail:?}");
    let token = mail.link.rsplit('/').next().unwrap();
    d.service.accept_invitation(&d.caller("outsider").await, token).await.unwrap();
    assert_eq!(role(&d, "acme", "outsider").await, Some(OrganizationRole::Admin));
    assert_eq!(d.service.group(&admin, "acme", "design").await.unwrap().people, 2);
}

#[tokio::test]
async fn a_group_that_is_made_again_under_its_id_is_not_joined() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    let list = batch("Email,Groups\noutsider@example.com,Design", false);
    d.service.invite_many(&admin, "acme", list).await.unwrap();
    d.service.delete_group(&admin, "acme", "design").await.unwrap();
    d.add_group("acme", "design", &[]).await;
    d.service
        .accept_invitation(&d.caller("outsider").await, &d.latest_token().await)
        .await
        .unwrap();
    assert_eq!(d.service.group(&admin, "acme", "design").await.unwrap().people, 0);
}

#[tokio::test]
async fn without_mail_each_row_gets_its_link_up_to_the_limit() {
    let d = Deployment::populated().await;
    let service = d.replica(|it| (it.development, it.mail.invitations_per_hour) = (false, Some(2)));
    let (key, list) = (d.caller("write key").await, "a@example.com, b@example.com, c@example.com");
    for (preview, expected) in [
        (true, [(Invited, false), (Invited, false), (Refused, false)]),
        (false, [(Invited, true), (Invited, true), (Refused, false)]),
        (false, [(Refused, false); 3]),
    ] {
        let report = service.invite_many(&key, "acme", batch(list, preview)).await.unwrap();
        assert_eq!(
            report.rows.iter().map(|row| (row.fate, row.link.is_some())).collect::<Vec<_>>(),
            expected
        );
    }
    invalid(service.invite_many(&key, "acme", batch(" ", true)).await, "text");
    let garbled = InvitationBatch { file: Some("!".into()), ..InvitationBatch::default() };
    invalid(service.invite_many(&key, "acme", garbled).await, "file");
}
