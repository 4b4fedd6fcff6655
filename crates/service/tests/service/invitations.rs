use chrono::TimeDelta;
use whocan_service::{
    Service, Settings,
    testing::{ADMIN_KEY, Deployment, new_invitation, parse},
};
use whocan_types::{
    DevSignIn, EntityKind, InvitationFilter, InvitationStatus, MemberUpdate, NewInvitation,
    OrganizationRole::{Admin, Guest, Member, Owner},
    ProblemCode::{self, Forbidden, InvitationEnded, NotFound},
};

use crate::{ALL, invalid, log, refused, role};

fn to_resource(email: &str, role: &str, resource: &str) -> NewInvitation {
    NewInvitation { resource: Some(parse(resource)), ..new_invitation(email, role) }
}

async fn send(d: &Deployment, inviter: &str, new: NewInvitation) -> String {
    d.service.invite(&d.caller(inviter).await, "acme", new).await.unwrap();
    d.latest_token().await
}

async fn statuses(d: &Deployment) -> Vec<InvitationStatus> {
    let page = d
        .service
        .invitations(&d.caller("admin").await, "acme", &InvitationFilter::default(), ALL)
        .await;
    page.unwrap().items.into_iter().map(|invitation| invitation.status).collect()
}

#[tokio::test]
async fn someone_without_an_account_is_invited_signs_in_and_joins() {
    let mut d = Deployment::populated().await;
    let token = send(&d, "owner", new_invitation("dana@example.com", "admin")).await;
    let mail = d.service.dev_inbox(ALL).await.unwrap().items.remove(0);
    assert_eq!((&*mail.to, &*mail.subject), ("dana@example.com", "Owner invited you to Acme"));
    assert!(
        mail.text.starts_with("Owner invited you to join Acme as an admin.\n"),
        "{}",
        mail.text
    );
    assert!(mail.text.contains(&format!("http://127.0.0.1:3000/invitations/{token}\n")));

    refused(
        d.service.accept_invitation(&d.caller("anonymous").await, &token).await,
        ProblemCode::Unauthenticated,
    );
    let dana = d.sign_in("dana").await;
    let accepted = d.service.accept_invitation(&dana, &token).await.unwrap();

    assert_eq!((accepted.target.kind, &*accepted.target.id), (EntityKind::Organization, "acme"));
    assert_eq!(role(&d, "acme", "dana").await, Some(Admin));
    assert!(d.allows("document:budget#edit@user:dana").await);
    assert_eq!(
        log(&d, "acme").await[..2],
        [
            "Dana accepted Owner's invitation to Acme as an admin",
            "Owner invited dana@example.com to Acme as an admin"
        ]
    );
}

#[tokio::test]
async fn a_group_invitation_gives_the_group_and_a_resource_invitation_makes_a_guest() {
    let mut d = Deployment::populated().await;
    let to_group = NewInvitation {
        group: Some("design".into()),
        ..new_invitation("dana@example.com", "member")
    };
    let (dana_token, sam_token) = (
        send(&d, "admin", to_group).await,
        send(&d, "admin", to_resource("sam@example.com", "commenter", "document:budget")).await,
    );
    let (dana, sam) = (d.sign_in("dana").await, d.sign_in("sam").await);

    assert_eq!(d.service.accept_invitation(&dana, &dana_token).await.unwrap().target.id, "design");
    assert_eq!(
        d.service.accept_invitation(&sam, &sam_token).await.unwrap().target.id,
        "document:budget"
    );
    assert_eq!(
        (role(&d, "acme", "dana").await, role(&d, "acme", "sam").await),
        (Some(Member), Some(Guest))
    );
    assert!(d.allows("document:logo#edit@user:dana").await);
    assert!(d.allows("document:budget#comment@user:sam").await);
    assert!(
        !d.allows("document:budget#edit@user:sam").await
            && !d.allows("document:logo#view@user:sam").await
    );
}

#[tokio::test]
async fn opening_the_link_changes_nothing() {
    let d = Deployment::populated().await;
    let (_, token) = d.invite("admin", "outsider").await;
    let revision = d.service.ready().await.unwrap();
    for _ in 0..2 {
        assert_eq!(
            d.service.preview_invitation(&token).await.unwrap().status,
            InvitationStatus::Pending
        );
    }
    assert_eq!(d.service.ready().await.unwrap(), revision);
    d.service.accept_invitation(&d.caller("outsider").await, &token).await.unwrap();
}

#[tokio::test]
async fn addresses_match_in_any_case_and_never_in_part() {
    let mut d = Deployment::populated().await;
    let token = send(&d, "admin", new_invitation(" Dana@Example.com ", "member")).await;
    for other in ["ana", "dana+work", "dana.x"] {
        let other = d.sign_in(other).await;
        refused(d.service.accept_invitation(&other, &token).await, ProblemCode::WrongAccount);
        refused(d.service.decline_invitation(&other, &token).await, ProblemCode::WrongAccount);
    }
    let session = d
        .service
        .dev_sign_in(DevSignIn { email: "dANA@example.COM".into(), name: None })
        .await
        .unwrap();
    let dana = d.service.authenticate(Some(&session.token)).await.unwrap();
    d.service.accept_invitation(&dana, &token).await.unwrap();
    assert_eq!(role(&d, "acme", "dana").await, Some(Member));
}

#[tokio::test]
async fn another_address_is_told_both_and_the_invitation_stays() {
    let d = Deployment::populated().await;
    let (_, token) = d.invite("admin", "alias").await;
    let problem = refused(
        d.service.accept_invitation(&d.caller("outsider").await, &token).await,
        ProblemCode::WrongAccount,
    );
    assert!(
        problem.detail.contains(
            "for alias@example.com, and you are signed in as outsider@example.com. Switch"
        )
    );
    assert_eq!(statuses(&d).await, [InvitationStatus::Pending]);
    assert_eq!(role(&d, "acme", "outsider").await, None);
}

#[tokio::test]
async fn resending_or_inviting_again_renews_the_one_live_invitation() {
    let d = Deployment::populated().await;
    let (first, first_token) = d.invite("admin", "outsider").await;
    d.clock.advance(TimeDelta::days(6));
    let resent =
        d.service.resend_invitation(&d.caller("admin").await, "acme", &first.id).await.unwrap();
    let second_token = d.latest_token().await;
    assert_eq!(resent.expires_at, first.expires_at + TimeDelta::days(6));
    let third_token = send(&d, "admin", new_invitation("OUTSIDER@example.com", "admin")).await;

    assert_eq!(statuses(&d).await, [InvitationStatus::Pending]);
    let outsider = d.caller("outsider").await;
    for old in [first_token, second_token] {
        refused(d.service.accept_invitation(&outsider, &old).await, NotFound);
    }
    d.service.accept_invitation(&outsider, &third_token).await.unwrap();
    assert_eq!(role(&d, "acme", "outsider").await, Some(Admin));
}

#[tokio::test]
async fn a_finished_invitation_cannot_be_used_and_never_blocks_a_new_one() {
    let d = Deployment::populated().await;
    let (admin, outsider) = (d.caller("admin").await, d.caller("outsider").await);

    let (_, declined) = d.invite("admin", "outsider").await;
    d.service.decline_invitation(&outsider, &declined).await.unwrap();
    let (invitation, revoked) = d.invite("admin", "outsider").await;
    d.service.revoke_invitation(&admin, "acme", &invitation.id).await.unwrap();
    refused(d.service.resend_invitation(&admin, "acme", &invitation.id).await, InvitationEnded);
    let (_, expired) = d.invite("admin", "outsider").await;
    d.clock.advance(TimeDelta::days(7));
    for token in [&declined, &revoked, &expired] {
        refused(d.service.accept_invitation(&outsider, token).await, InvitationEnded);
    }
    use InvitationStatus::{Declined, Expired, Revoked};
    assert_eq!(statuses(&d).await, [Expired, Revoked, Declined]);
    d.service.do_chores().await.unwrap();
    assert_eq!(
        log(&d, "acme").await[0],
        "Whocan ended the invitation of outsider@example.com, which had expired"
    );

    let (_, token) = d.invite("admin", "outsider").await;
    d.service.accept_invitation(&outsider, &token).await.unwrap();
    assert_eq!(role(&d, "acme", "outsider").await, Some(Member));
}

#[tokio::test(flavor = "multi_thread")]
async fn accepts_at_once_count_once_and_all_land() {
    let d = Deployment::populated().await;
    let token =
        send(&d, "admin", to_resource("outsider@example.com", "viewer", "document:budget")).await;
    let mut clicks = tokio::task::JoinSet::new();
    for _ in 0..8 {
        let (service, caller, token) =
            (d.service.clone(), d.caller("outsider").await, token.clone());
        clicks.spawn(
            async move { service.accept_invitation(&caller, &token).await.unwrap().target.id },
        );
    }
    assert_eq!(clicks.join_all().await, ["document:budget"; 8]);
    assert_eq!(log(&d, "acme").await.iter().filter(|line| line.contains("accepted")).count(), 1);
}

#[tokio::test]
async fn a_used_link_does_not_bring_back_someone_who_was_removed() {
    let d = Deployment::populated().await;
    let outsider = d.caller("outsider").await;
    let (_, used) = d.invite("admin", "outsider").await;
    d.service.accept_invitation(&outsider, &used).await.unwrap();
    let unused =
        send(&d, "admin", to_resource("outsider@example.com", "viewer", "document:budget")).await;
    d.service.remove_member(&d.caller("admin").await, "acme", "outsider").await.unwrap();

    d.service.accept_invitation(&outsider, &used).await.unwrap();
    refused(d.service.accept_invitation(&outsider, &unused).await, InvitationEnded);
    assert_eq!(role(&d, "acme", "outsider").await, None);
}

#[tokio::test]
async fn an_admin_cannot_create_edit_resend_or_revoke_an_owner_invitation() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    refused(
        d.service.invite(&admin, "acme", new_invitation("a@example.com", "owner")).await,
        Forbidden,
    );
    let to_group =
        NewInvitation { group: Some("design".into()), ..new_invitation("a@example.com", "owner") };
    refused(d.service.invite(&admin, "acme", to_group).await, Forbidden);

    let invitation = d
        .service
        .invite(&d.caller("owner").await, "acme", new_invitation("outsider@example.com", "owner"))
        .await
        .unwrap();
    refused(
        d.service.invite(&admin, "acme", new_invitation("outsider@example.com", "viewer")).await,
        Forbidden,
    );
    refused(d.service.resend_invitation(&admin, "acme", &invitation.id).await, Forbidden);
    refused(d.service.revoke_invitation(&admin, "acme", &invitation.id).await, Forbidden);
    d.service
        .accept_invitation(&d.caller("outsider").await, &d.latest_token().await)
        .await
        .unwrap();
    assert_eq!(role(&d, "acme", "outsider").await, Some(Owner));
}

#[tokio::test]
async fn an_inviter_who_has_lost_the_right_admits_nobody() {
    let d = Deployment::populated().await;
    let (owner, outsider) = (d.caller("owner").await, d.caller("outsider").await);
    let (invitation, by_admin) = d.invite("admin", "outsider").await;
    let by_sharer =
        send(&d, "sharer", to_resource("outsider@example.com", "editor", "document:logo")).await;
    let by_key =
        send(&d, "write key", to_resource("outsider@example.com", "editor", "document:budget"))
            .await;
    d.service.update_member(&owner, "acme", "admin", MemberUpdate { role: Member }).await.unwrap();
    crate::relate(&d, &[], &["document:logo#owner@user:sharer"]).await;
    for key in d.service.keys(&owner, Some("acme"), ALL).await.unwrap().items {
        d.service.revoke_key(&owner, Some("acme"), &key.id).await.unwrap();
    }

    for token in [by_admin, by_sharer, by_key] {
        assert!(
            refused(d.service.accept_invitation(&outsider, &token).await, Forbidden)
                .detail
                .contains("can no longer")
        );
    }
    assert_eq!(role(&d, "acme", "outsider").await, None);
    d.service.resend_invitation(&owner, "acme", &invitation.id).await.unwrap();
    d.service.accept_invitation(&outsider, &d.latest_token().await).await.unwrap();
}

#[tokio::test]
async fn accepting_never_demotes() {
    let d = Deployment::populated().await;
    let to_group = NewInvitation {
        group: Some("design".into()),
        ..new_invitation("owner@example.com", "viewer")
    };
    let token = send(&d, "admin", to_group).await;
    d.service.accept_invitation(&d.caller("owner").await, &token).await.unwrap();
    assert_eq!(role(&d, "acme", "owner").await, Some(Owner));
    assert!(d.allows("group:design#member@user:owner").await);
}

#[tokio::test]
async fn bad_invitations_are_refused_by_field_and_send_nothing() {
    let d = Deployment::populated().await;
    let admin = d.caller("admin").await;
    let invite = |new| d.service.invite(&admin, "acme", new);
    invalid(invite(new_invitation("dana", "member")).await, "email");
    invalid(invite(new_invitation("dana@example.com", "guest")).await, "role");
    invalid(invite(to_resource("dana@example.com", "blocked", "document:logo")).await, "role");
    assert!(
        invalid(invite(to_resource("dana@example.com", "boss", "document:logo")).await, "role")
            .contains("`commenter`")
    );
    refused(invite(to_resource("dana@example.com", "viewer", "document:secret")).await, NotFound);
    assert!(
        refused(
            invite(new_invitation("member@example.com", "admin")).await,
            ProblemCode::AlreadyExists
        )
        .message_for("email")
        .is_some()
    );
    assert_eq!(d.service.dev_inbox(ALL).await.unwrap().items, []);
}

#[tokio::test]
async fn no_token_is_stored() {
    let d = Deployment::populated().await;
    let (_, token) = d.invite("admin", "dana").await;
    let stored = d
        .store
        .read()
        .pending_invitation(&parse("organization:acme"), "dana@example.com")
        .await
        .unwrap()
        .unwrap();
    assert!(stored.token_hash.is_some());
    let mut everything = format!("{stored:?}");
    for file in std::fs::read_dir(d.database.folder.path()).unwrap() {
        everything += &String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap());
    }
    for secret in [&token, d.token("owner").unwrap(), d.token("read key").unwrap()] {
        assert!(!everything.contains(secret));
    }
}

#[tokio::test]
async fn without_mail_the_inviter_gets_the_link_and_development_sessions_are_void() {
    let d = Deployment::populated().await;
    let settings = Settings {
        admin_key: Some(ADMIN_KEY.into()),
        clock: d.clock.clone(),
        ..Settings::default()
    };
    let production = Service::new(d.store.clone(), settings);
    let key = production.authenticate(Some(ADMIN_KEY)).await.unwrap();

    let link = production
        .invite(&key, "acme", new_invitation("dana@example.com", "member"))
        .await
        .unwrap()
        .link
        .unwrap();
    assert_eq!(
        production.preview_invitation(link.rsplit('/').next().unwrap()).await.unwrap().link,
        None
    );
    assert_eq!(production.authenticate(d.token("operator")).await.unwrap().person_id(), None);
    refused(
        production.dev_sign_in(DevSignIn { email: "owner@example.com".into(), name: None }).await,
        NotFound,
    );
    refused(production.dev_accounts(ALL).await, NotFound);
    refused(production.dev_inbox(ALL).await, NotFound);
}
