//! What the mails say.

use whocan_mail::Letter;
use whocan_store::PersonRecord;
use whocan_types::{EntityKind, Invitation};

use crate::{explanations::moment, names::with_article};

pub(super) fn invitation(invitation: &Invitation, link: String) -> Letter {
    let Invitation { email, organization_name: organization, invited_by: inviter, target, .. } =
        invitation;
    let (role, name) = (with_article(&invitation.role.label), &target.name);
    let (verb, offer) = match target.kind {
        EntityKind::Organization => ("Join", format!("to join {organization} as {role}")),
        EntityKind::Group => (
            "Join",
            format!("to join the group {name} in {organization}, as {role} of {organization}"),
        ),
        _ => ("Open", format!("to {name} in {organization}, as {role}")),
    };
    let groups = match invitation.groups.as_slice() {
        [] => String::new(),
        groups => format!(", in {}", groups.join(", ")),
    };
    Letter {
        to: email.clone(),
        to_name: invitation.name.clone(),
        subject: format!("{inviter} invited you to {name}"),
        heading: format!("{verb} {name}"),
        body: format!("{inviter} invited you {offer}{groups}."),
        action: "Accept or decline".into(),
        link,
        notes: vec![
            format!("It is for {email} only, and works until {}.", moment(invitation.expires_at)),
            "If you did not expect it, you can ignore this mail.".into(),
        ],
    }
}

pub(super) fn proof(invitation: &Invitation, person: &PersonRecord, link: String) -> Letter {
    let account = match &person.email {
        Some(email) => format!("{} ({email})", person.name),
        None => person.name.clone(),
    };
    Letter {
        to: invitation.email.clone(),
        to_name: invitation.name.clone(),
        subject: format!("Confirm your address for {}", invitation.target.name),
        heading: "Is this you?".into(),
        body: format!(
            "Someone who is signed in as {account} wants to accept your invitation to {}. If that is you, open this link in the same browser.",
            invitation.target.name
        ),
        action: "Confirm this address".into(),
        link,
        notes: vec![
            "The link works for a day, and only for that account.".into(),
            "If it is not you, do not pass this mail on. Your invitation stays yours.".into(),
        ],
    }
}
