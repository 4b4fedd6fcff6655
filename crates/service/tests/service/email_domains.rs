//! The spellings of an internationalized domain are one address, wherever addresses are compared.

use whocan_service::{
    Caller,
    testing::{Deployment, new_invitation},
};
use whocan_store::InvitationRecord;
use whocan_types::{
    DevSignIn, Invitation, InvitationStatus, OrganizationRole, Problem, ProblemCode::*,
};

use crate::refused;

/// As release 0.1.0 stored them, with only ASCII in lower case.
const SPELLINGS: [&str; 4] =
    ["ulf@köln.example", "ulf@kÖln.example", "ulf@ko\u{308}ln.example", "ulf@xn--kln-sna.example"];

async fn sign_in(d: &Deployment, email: &str) -> Caller {
    let session =
        d.service.dev_sign_in(DevSignIn { email: email.into(), name: None }).await.unwrap();
    d.service.authenticate(Some(&session.token)).await.unwrap()
}

async fn invite(d: &Deployment, email: &str) -> Result<Invitation, Problem> {
    d.service.invite(&d.caller("admin").await, "acme", new_invitation(email, "member")).await
}

async fn status(d: &Deployment, id: &str) -> InvitationStatus {
    d.service.invitation(&d.caller("admin").await, "acme", id).await.unwrap().status
}

#[tokio::test]
async fn an_invitation_is_renewed_and_accepted_in_any_spelling() {
    let d = Deployment::populated().await;
    let first = invite(&d, "Ulf@KÖLN.example").await.unwrap();
    assert_eq!(first.email, "ulf@kÖln.example");
    for spelling in SPELLINGS {
        assert_eq!(invite(&d, spelling).await.unwrap().id, first.id, "{spelling}");
    }
    let token = d.latest_token().await;
    for stranger in ["ulf@koln.example", "ulf@bücher.example", "ulfa@köln.example"] {
        refused(
            d.service.accept_invitation(&sign_in(&d, stranger).await, &token).await,
            WrongAccount,
        );
    }
    d.service.accept_invitation(&sign_in(&d, SPELLINGS[3]).await, &token).await.unwrap();
    for spelling in SPELLINGS {
        refused(invite(&d, spelling).await, AlreadyExists);
    }
    invite(&d, "ulf@bücher.example").await.unwrap();
}

#[tokio::test]
async fn removing_a_member_revokes_their_invitations_in_any_spelling() {
    let d = Deployment::populated().await;
    let (invitation, bystander) =
        (invite(&d, SPELLINGS[1]).await.unwrap(), invite(&d, "ulf@bücher.example").await.unwrap());
    sign_in(&d, SPELLINGS[3]).await;
    d.add_member("acme", "ulf", OrganizationRole::Viewer).await;
    d.service.remove_member(&d.caller("admin").await, "acme", "ulf").await.unwrap();
    assert_eq!(status(&d, &invitation.id).await, InvitationStatus::Revoked);
    assert_eq!(status(&d, &bystander.id).await, InvitationStatus::Pending);
}

#[tokio::test]
async fn inviting_again_leaves_one_of_the_invitations_that_were_stored_under_two_spellings() {
    let d = Deployment::populated().await;
    let first = invite(&d, SPELLINGS[0]).await.unwrap();
    let record = d.store.read().invitation("acme", &first.id).await.unwrap().unwrap();
    let twin = InvitationRecord {
        id: "twin".into(),
        email: SPELLINGS[3].into(),
        token_hash: None,
        ..record
    };
    let mut change = d.store.begin(twin.inviter.clone(), || d.clock.now()).await.unwrap();
    change.save_invitation(&twin).await.unwrap();
    change
        .audit(whocan_store::NewEvent::new(Some("acme"), "invitation.sent", "invited".to_owned()))
        .await
        .unwrap();
    change.commit().await.unwrap();

    for id in [&*first.id, "twin"] {
        d.service.resend_invitation(&d.caller("admin").await, "acme", id).await.unwrap();
    }
    assert_eq!(invite(&d, SPELLINGS[3]).await.unwrap().id, "twin");
    assert_eq!(status(&d, &first.id).await, InvitationStatus::Revoked);
}

#[tokio::test]
async fn a_list_with_two_spellings_invites_once() {
    let d = Deployment::populated().await;
    let batch = serde_json::json!({"text": SPELLINGS.join("\n"), "role": "member"});
    let batch = serde_json::from_value(batch).unwrap();
    let outcome = d.service.invite_many(&d.caller("admin").await, "acme", batch).await.unwrap();
    let fates = Vec::from_iter(outcome.rows.iter().map(|row| row.fate));
    assert_eq!(
        serde_json::json!(fates),
        serde_json::json!(["invited", "skipped", "skipped", "skipped"])
    );
}

#[tokio::test]
async fn an_operator_is_named_in_any_spelling_but_not_by_a_look_alike() {
    let operators = vec!["ulf@KÖLN.example".into(), "eva@example.com".into()];
    let world = crate::provider::World::new(|it| it.operators = operators).await;
    let same = SPELLINGS.map(|email| (email, true));
    for (email, is_operator) in same.into_iter().chain([("eva@\u{ff45}xample.com", false)]) {
        let claims = serde_json::json!({"email": email, "email_verified": true});
        let person = world.sign_in(claims).await.unwrap().person;
        assert_eq!(person.platform_role.is_some(), is_operator, "{email}");
    }
}
