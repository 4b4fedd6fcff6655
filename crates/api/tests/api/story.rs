//! The main job, from an empty database, through the API alone.

use serde_json::{Value, json};
use whocan_service::testing::{ADMIN_KEY, Deployment};

use crate::Client;

const NONE: Value = Value::Null;

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

fn column(page: &Value, pointer: &str) -> Value {
    page["items"]
        .as_array()
        .unwrap()
        .iter()
        .map(|item| item.pointer(pointer).unwrap().clone())
        .collect()
}

#[tokio::test]
async fn an_owner_invites_an_admin_grants_and_support_sees_why() {
    let deployment = Deployment::empty(None).await;
    let api = Client::of(&deployment);
    let sign_in = async |email: &str| {
        text(&api.ok("", "POST /v1/dev/sign-in", json!({ "email": email })).await["token"])
    };
    let accept = async |session: &str| {
        let link = text(&api.ok("", "GET /v1/dev/inbox", NONE).await["items"][0]["link"]);
        api.ok(session, "POST /v1/invitations/accept", json!({"token": link.rsplit('/').next()}))
            .await
    };

    let olga = sign_in("olga@example.com").await;
    let organization = api.ok(&olga, "POST /v1/organizations", json!({"name": "Tiny Co."})).await;
    assert_eq!((&organization["id"], &organization["role"]), (&json!("tiny-co"), &json!("owner")));
    let at = |method: &str, path: &str| format!("{method} /v1/organizations/tiny-co/{path}");

    api.ok(&olga, &at("POST", "invitations"), json!({"email": "abe@example.com", "role": "admin"}))
        .await;
    let abe = sign_in("abe@example.com").await;
    assert_eq!(accept(&abe).await["status"], "accepted");

    api.ok(&abe, &at("POST", "groups"), json!({"name": "Design", "id": "design"})).await;
    api.ok(
        &abe,
        &at("POST", "invitations"),
        json!({"email": "dana@example.com", "role": "member", "group": "design"}),
    )
    .await;
    let dana = sign_in("dana@example.com").await;
    assert_eq!(accept(&dana).await["target"]["id"], "design");

    api.ok(
        &abe,
        &at("POST", "resources"),
        json!({"type": "folder", "name": "Brand", "id": "a/b?c%d"}),
    )
    .await;
    api.ok(
        &abe,
        &at("POST", "resources"),
        json!({"type": "document", "name": "Logo", "id": "logo"}),
    )
    .await;
    api.ok(&abe, &at("POST", "resources/document:logo/move"), json!({"parent": "folder:a/b?c%d"}))
        .await;
    assert_eq!(
        api.ok(&abe, &at("GET", "resources/folder:a%2Fb%3Fc%25d"), NONE).await["resource"]["has_children"],
        true
    );
    let new = json!({"resource": "folder:a/b?c%d", "role": "viewer", "subject": "group:design#member", "expires_at": "2031-01-01T00:00:00Z"});
    let grant = text(&api.ok(&abe, &at("POST", "grants"), new).await["id"]);
    let grant = api
        .ok(
            &abe,
            &at("PATCH", &format!("grants/{grant}")),
            json!({"role": "editor", "expires_at": null}),
        )
        .await;
    assert_eq!(grant["expires_at"], NONE);
    let inherited =
        api.ok(&abe, &at("GET", "resources/document:logo/inherited-access"), NONE).await;
    assert_eq!(column(&inherited, "/grant/resource/name"), json!(["Brand"]));

    let support = deployment.token("support").unwrap();
    assert_eq!(
        api.ok(support, "GET /v1/search?q=dan", NONE).await["people"][0]["reference"],
        "user:dana"
    );
    let reach = api.ok(support, "GET /v1/people/dana/resources?limit=1", NONE).await;
    let rest = api
        .ok(
            support,
            &format!("GET /v1/people/dana/resources?cursor={}", text(&reach["next_cursor"])),
            NONE,
        )
        .await;
    assert_eq!(
        (column(&reach, "/resource/name"), column(&rest, "/resource/name")),
        (json!(["Brand"]), json!(["Logo"]))
    );
    let question =
        json!({"subject": "user:dana", "permission": "edit", "resource": "document:logo"});
    let explained = api.ok(support, "POST /v1/explain", question.clone()).await;
    assert_eq!(
        explained["paths"][0]["sentence"],
        "Dana can edit through Design, which is an editor of Brand, which contains Logo."
    );

    let revision = api.ok("", "GET /readyz", NONE).await["revision"].clone();
    let allowed = json!({"allowed": true, "decision": "allowed", "revision": revision});
    assert_eq!(api.ok(ADMIN_KEY, "POST /v1/check", question.clone()).await, allowed);
    assert_eq!(
        api.ok(ADMIN_KEY, "POST /v1/check/batch", json!({"checks": [question]})).await,
        json!({"results": [allowed]})
    );
    assert_eq!(
        api.ok(
            ADMIN_KEY,
            "POST /v1/lookup/resources",
            json!({"subject": "user:dana", "permission": "edit", "type": "document"})
        )
        .await,
        json!({"items": ["document:logo"], "next_cursor": null, "revision": revision})
    );
    let editors = api
        .ok(
            ADMIN_KEY,
            "POST /v1/lookup/subjects",
            json!({"resource": "document:logo", "permission": "edit", "type": "user"}),
        )
        .await;
    assert_eq!(editors["items"], json!(["user:abe", "user:dana", "user:olga"]));

    api.ok(&abe, &at("DELETE", &format!("grants/{}", text(&grant["id"]))), NONE).await;
    assert_eq!(api.ok(ADMIN_KEY, "POST /v1/check", question).await["decision"], "denied");
    api.ok(&abe, &at("DELETE", "members/dana"), NONE).await;
    api.ok(&olga, &at("POST", "transfer"), json!({"person": "abe"})).await;

    let mut actions = column(&api.ok(&abe, &at("GET", "audit-events"), NONE).await, "/action");
    actions.as_array_mut().unwrap().reverse();
    #[rustfmt::skip]
    assert_eq!(actions, json!([
        "organization.created", "invitation.sent", "invitation.accepted", "group.created", "invitation.sent",
        "invitation.accepted", "group.member_added", "resource.registered", "resource.registered", "resource.moved",
        "grant.created", "grant.changed", "support.looked", "support.looked", "support.looked", "grant.revoked",
        "member.removed", "organization.transferred",
    ]));
}
