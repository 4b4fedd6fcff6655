//! Every route, as every kind of caller.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use whocan_service::{DEFAULT_MODEL, testing::Deployment};
use whocan_types::{ListQuery, Scope};

use crate::Client;

/// The columns of every outcome below, in groups: strangers to Acme, its people, the deployment's
/// staff, Acme's keys, and deployment-wide keys.
#[rustfmt::skip]
const CALLERS: [&str; 19] = [
    "anonymous", "outsider", "rival admin", "rival key",
    "guest", "viewer", "member", "sharer", "admin", "owner",
    "support", "operator", "admin key",
    "check key", "read key", "write key",
    "global check key", "global read key", "global write key",
];

// `Y` is a success, `u` 401, `f` 403, `n` 404 and `c` 409.
const ANYONE: &str = "YYYY YYYYYY YYY YYY YYY";
const IDENTIFIED: &str = "uYYY YYYYYY YYY YYY YYY";
const PEOPLE: &str = "uYYf YYYYYY YYf fff fff";
const FOUNDERS: &str = "uYYf YYYYYY fYY fff ffY";
const AFFILIATES: &str = "unnn YYYYYY YYY YYY YYY";
const READERS: &str = "unnn ffffYY YYY fYf fYf";
const READERS_AND_MEMBER: &str = "unnn ffYfYY YYY fYf fYf";
const READERS_AND_PEOPLE: &str = "unnn YYYYYY YYY fYf fYf";
const MANAGERS: &str = "unnn ffffYY fYY ffY ffY";
const MANAGERS_AND_MEMBER: &str = "unnn ffYfYY fYY ffY ffY";
const OWNERS: &str = "unnn fffffY fYY fff ffY";
const KEY_KEEPERS: &str = "unnn fffffY fYY fff fff";
const PROVISIONERS: &str = "unnn ffffff fYY ffY ffY";
const ASSIGNERS: &str = "unnn ffffff fYY fff ffY";
// The viewer has no permission on the logo, so for them it does not exist.
const KNOW_THE_LOGO: &str = "unnn YnYYYY YYY fYf fYf";
const REVIEW_THE_LOGO: &str = "unnn fnfYYY YYY fYf fYf";
const SHARE_THE_LOGO: &str = "unnn fnfYYY fYY ffY ffY";
const CHECK_THE_MEMBER: &str = "unnn ffYfYY YYY Yff Yff";
const CHECK_ANYONE: &str = "unnn ffffYY YYY Yff Yff";
// These two name no one organization, so the rival's callers get their own part of the answer.
const LOOK_UP_THE_MEMBER: &str = "ufYY ffYfYY YYY Yff Yff";
const BATCH: &str = "uYYY YYYYYY YYY Yff Yff";
const RELATERS: &str = "uffn ffffff fYY ffY ffY";
// Those who may make the change, and those who read everywhere.
const SIMULATE_THE_LOGO: &str = "unnn fnfYYY YYY ffY fYY";
const SIMULATE_RELATIONSHIPS: &str = "uffn ffffff YYY ffY fYY";
const OVERSEERS: &str = "ufff ffffff YYY fff fYf";
const OVERSEERS_AND_MEMBER: &str = "ufff ffYfff YYY fff fYf";
const MODEL_READERS: &str = "uffY ffffff YYY YYY YYY";
const OPERATORS: &str = "ufff ffffff fYY fff fff";
// The only backend is the primary, so there is nothing to switch.
const OPERATORS_IN_VAIN: &str = "ufff ffffff fcc fff fff";
// The session is the member's. Nobody here has come through a provider, so no identity is found.
const SESSION_HOLDER: &str = "unnf nnYnnn nnf fff fff";
const IDENTITY_READERS: &str = "ufff ffnfff nnn fff fnf";
const UNLINKERS: &str = "ufff ffffff fnn fff fff";
// A logout token is its own authority, and this deployment has no provider to sign one.
const NO_PROVIDER: &str = "nnnn nnnnnn nnn nnn nnn";
// The default model has no connections to make or remove.
const MANAGERS_IN_VAIN: &str = "unnn ffffnn fnn ffn ffn";
// By default a link opens only for a person who has access of their own.
const LINK_VISITORS: &str = "uffu YfYYYY ffu uff uff";
const OWN_CONTEXT: &str = "YYYn YYYYYY YYY Yff Yff";
const COPIERS_AND_RIVAL_KEY: &str = "uffY ffffff YYY Yff Yff";
// AuthZEN has no 404: what is another organization's is denied, or refused.
const AUTHZEN_EVALUATORS: &str = "uYYY ffYfYY YYY Yff Yff";
const AUTHZEN_MEMBER: &str = "uYYY ffYfYY YYY Yff Yff";
// For a stranger the logo is unknown, so an AuthZEN search succeeds and finds nothing.
const AUTHZEN_ANYONE: &str = "uYYY ffffYY YYY Yff Yff";
const INVITEE: &str = "uYff ffffff fff fff fff";

#[rustfmt::skip]
fn table() -> Vec<(&'static str, Value, &'static str)> {
    let check = json!({"subject": "user:member", "permission": "view", "resource": "document:logo"});
    let (name, token, none) = (json!({"name": "New"}), json!({"token": "{token}"}), Value::Null);
    let key = json!({"name": "CI", "scopes": ["check"]});
    let authzen = json!({"subject": {"type": "user", "id": "member"}, "action": {"name": "view"}, "resource": {"type": "document", "id": "logo"}});
    vec![
        ("POST /access/v1/evaluation", authzen.clone(), AUTHZEN_EVALUATORS),
        ("POST /access/v1/evaluations", json!({"evaluations": [authzen]}), BATCH),
        ("POST /access/v1/search/subject", authzen.clone(), AUTHZEN_ANYONE),
        ("POST /access/v1/search/resource", authzen.clone(), LOOK_UP_THE_MEMBER),
        ("POST /access/v1/search/action", authzen, AUTHZEN_MEMBER),
        ("GET /.well-known/authzen-configuration", none.clone(), ANYONE),
        ("GET /v1/opa/bundle?types=document&organization=acme", none.clone(), CHECK_ANYONE),
        ("GET /v1/opa/bundle?types=organization", none.clone(), COPIERS_AND_RIVAL_KEY),
        ("POST /v1/import", json!({"text": "document:logo#viewer@user:viewer"}), OPERATORS),

        ("POST /v1/links/resolve", json!({"key": "{link key}"}), LINK_VISITORS),
        ("POST /v1/links", json!({"organization": "acme", "type": "folder", "name": "New", "role": "editor", "lifetime_seconds": 60}), MANAGERS),
        ("GET /v1/organizations/{organization}/resources/{resource}/links", none.clone(), REVIEW_THE_LOGO),
        ("POST /v1/organizations/{organization}/resources/{resource}/links", json!({"role": "viewer"}), SHARE_THE_LOGO),
        ("POST /v1/links/{link}/rotate", none.clone(), SHARE_THE_LOGO),
        ("DELETE /v1/links/{link}", none.clone(), SHARE_THE_LOGO),

        ("GET /v1/organizations/{organization}/groups/{group}/entitlements", none.clone(), READERS),
        ("PUT /v1/organizations/{organization}/groups/{group}/entitlements", json!({"acl_tags": ["brand"]}), MANAGERS),
        ("GET /v1/access-context?organization=acme", none.clone(), OWN_CONTEXT),
        ("GET /v1/access-context?organization=acme&person=member", none.clone(), CHECK_THE_MEMBER),
        ("POST /v1/access-context/filter?organization=acme&person=member", json!({"documents": []}), CHECK_THE_MEMBER),
        ("GET /v1/access-context/postgres?organization=acme&person=member", none.clone(), CHECK_THE_MEMBER),
        ("GET /v1/access-context/weaviate?organization=acme&person=member", none.clone(), CHECK_THE_MEMBER),

        ("GET /v1/organizations/{organization}/resources/{resource}/connections", none.clone(), READERS),
        ("POST /v1/organizations/{organization}/connections", json!({"resource": "document:absent", "relation": "parent", "subject": "folder:brand"}), MANAGERS_IN_VAIN),
        ("DELETE /v1/organizations/{organization}/connections/{connection}", none.clone(), MANAGERS_IN_VAIN),

        ("POST /v1/permissions", json!({"subject": "user:member", "resource": "document:logo"}), CHECK_THE_MEMBER),
        ("POST /v1/check", check.clone(), CHECK_THE_MEMBER),
        ("POST /v1/check/batch", json!({"checks": [check]}), BATCH),
        ("POST /v1/explain", check, READERS_AND_MEMBER),
        ("POST /v1/lookup/resources", json!({"subject": "user:member", "permission": "view", "type": "document"}), LOOK_UP_THE_MEMBER),
        ("POST /v1/lookup/subjects", json!({"resource": "document:logo", "permission": "view", "type": "user"}), CHECK_ANYONE),
        ("POST /v1/relationships", json!({"write": ["document:logo#viewer@user:viewer"]}), RELATERS),

        ("GET /v1/organizations", none.clone(), IDENTIFIED),
        ("POST /v1/organizations", json!({"name": "New", "owner": "{self}"}), FOUNDERS),
        ("GET /v1/organizations/{organization}", none.clone(), AFFILIATES),
        ("PATCH /v1/organizations/{organization}", name.clone(), OWNERS),
        ("DELETE /v1/organizations/{organization}", none.clone(), OWNERS),
        ("GET /v1/organizations/{organization}/summary", none.clone(), READERS),
        ("POST /v1/organizations/{organization}/transfer", json!({"person": "member"}), OWNERS),

        ("GET /v1/organizations/{organization}/members", none.clone(), READERS),
        ("POST /v1/organizations/{organization}/members", json!({"person": "new", "role": "member"}), PROVISIONERS),
        ("GET /v1/organizations/{organization}/members/{person}", none.clone(), READERS_AND_MEMBER),
        ("PATCH /v1/organizations/{organization}/members/{person}", json!({"role": "admin"}), MANAGERS),
        ("PATCH /v1/organizations/{organization}/members/{person}", json!({"role": "owner"}), OWNERS),
        ("DELETE /v1/organizations/{organization}/members/{person}", none.clone(), MANAGERS_AND_MEMBER),

        ("GET /v1/organizations/{organization}/groups", none.clone(), READERS),
        ("GET /v1/organizations/{organization}/groups?member=user:member", none.clone(), READERS_AND_MEMBER),
        ("POST /v1/organizations/{organization}/groups", name.clone(), MANAGERS),
        ("GET /v1/organizations/{organization}/groups/{group}", none.clone(), READERS),
        ("PATCH /v1/organizations/{organization}/groups/{group}", name.clone(), MANAGERS),
        ("DELETE /v1/organizations/{organization}/groups/{group}", none.clone(), MANAGERS),
        ("GET /v1/organizations/{organization}/groups/{group}/members", none.clone(), READERS),
        ("POST /v1/organizations/{organization}/groups/{group}/members", json!({"member": "user:viewer"}), MANAGERS),
        ("DELETE /v1/organizations/{organization}/groups/{group}/members/{member}", none.clone(), MANAGERS),

        ("GET /v1/organizations/{organization}/invitations", none.clone(), READERS),
        ("POST /v1/organizations/{organization}/invitations", json!({"email": "a@example.com", "role": "admin"}), MANAGERS),
        ("POST /v1/organizations/{organization}/invitations", json!({"email": "a@example.com", "role": "owner"}), OWNERS),
        ("POST /v1/organizations/{organization}/invitations", json!({"email": "a@example.com", "role": "editor", "resource": "document:logo"}), SHARE_THE_LOGO),
        ("GET /v1/organizations/{organization}/invitations/{invitation}", none.clone(), READERS),
        ("DELETE /v1/organizations/{organization}/invitations/{invitation}", none.clone(), MANAGERS),
        ("POST /v1/organizations/{organization}/invitations/{invitation}/resend", none.clone(), MANAGERS),
        ("POST /v1/organizations/{organization}/invitations/{invitation}/link", none.clone(), MANAGERS),
        ("POST /v1/organizations/{organization}/invitations/batch", json!({"text": "a@example.com"}), MANAGERS),
        ("POST /v1/invitations/confirm-address", token.clone(), PEOPLE),
        ("POST /v1/invitations/preview", token.clone(), ANYONE),
        ("POST /v1/invitations/accept", token.clone(), INVITEE),
        ("POST /v1/invitations/decline", token, INVITEE),

        ("GET /v1/organizations/{organization}/resources", none.clone(), READERS),
        ("POST /v1/organizations/{organization}/resources", json!({"type": "folder", "name": "New"}), MANAGERS),
        ("GET /v1/organizations/{organization}/resources/{resource}", none.clone(), KNOW_THE_LOGO),
        ("PATCH /v1/organizations/{organization}/resources/{resource}", name, MANAGERS),
        ("DELETE /v1/organizations/{organization}/resources/{resource}", none.clone(), MANAGERS),
        ("POST /v1/organizations/{organization}/resources/{resource}/move", json!({"parent": null}), MANAGERS),
        ("GET /v1/organizations/{organization}/resources/{resource}/inherited-access", none.clone(), REVIEW_THE_LOGO),
        ("POST /v1/organizations/{organization}/resources/{resource}/assign", none.clone(), ASSIGNERS),
        ("GET /v1/unassigned", none.clone(), OVERSEERS),

        ("GET /v1/organizations/{organization}/grants", none.clone(), READERS),
        ("GET /v1/organizations/{organization}/grants?resource=document:logo", none.clone(), REVIEW_THE_LOGO),
        ("GET /v1/organizations/{organization}/grants?subject=user:member", none.clone(), READERS_AND_MEMBER),
        ("POST /v1/organizations/{organization}/grants", json!({"resource": "document:logo", "role": "editor", "subject": "user:viewer"}), SHARE_THE_LOGO),
        ("GET /v1/organizations/{organization}/grants/{grant}", none.clone(), REVIEW_THE_LOGO),
        ("PATCH /v1/organizations/{organization}/grants/{grant}", json!({"role": "editor"}), SHARE_THE_LOGO),
        ("DELETE /v1/organizations/{organization}/grants/{grant}", none.clone(), SHARE_THE_LOGO),
        ("GET /v1/organizations/{organization}/grants/{grant}/remaining-access", none.clone(), REVIEW_THE_LOGO),

        ("GET /v1/search?q=o&organization=acme", none.clone(), READERS_AND_PEOPLE),
        ("GET /v1/me", none.clone(), PEOPLE),
        ("GET /v1/me/resources", none.clone(), PEOPLE),
        ("GET /v1/me/sessions", none.clone(), PEOPLE),
        ("DELETE /v1/me/sessions", none.clone(), PEOPLE),
        ("DELETE /v1/me/sessions/{session}", none.clone(), SESSION_HOLDER),
        ("DELETE /v1/people/{person}/sessions", none.clone(), OPERATORS),
        ("GET /v1/people/{person}/identity", none.clone(), IDENTITY_READERS),
        ("DELETE /v1/people/{person}/identity", none.clone(), UNLINKERS),
        ("POST /auth/backchannel-logout", none.clone(), NO_PROVIDER),
        ("GET /v1/people/{person}", none.clone(), OVERSEERS_AND_MEMBER),
        ("GET /v1/people/{person}/resources", none.clone(), OVERSEERS_AND_MEMBER),
        ("GET /v1/people/{person}/resources?organization=acme", none.clone(), READERS_AND_MEMBER),
        ("GET /v1/organizations/{organization}/audit-events", none.clone(), READERS),
        ("GET /v1/audit-events", none.clone(), OVERSEERS),

        ("GET /v1/organizations/{organization}/keys", none.clone(), READERS),
        ("POST /v1/organizations/{organization}/keys", key.clone(), KEY_KEEPERS),
        ("DELETE /v1/organizations/{organization}/keys/{key}", none.clone(), KEY_KEEPERS),
        ("POST /v1/organizations/{organization}/keys/{key}/rotate", json!({}), KEY_KEEPERS),
        ("POST /v1/keys/{key}/rotate", json!({}), OPERATORS),
        ("GET /v1/keys", none.clone(), OVERSEERS),
        ("POST /v1/keys", key, OPERATORS),
        ("DELETE /v1/keys/{key}", none.clone(), OPERATORS),

        ("GET /v1/model", none.clone(), MODEL_READERS),
        ("PUT /v1/model", json!({"source": format!("{DEFAULT_MODEL}\ndefinition memo {{}}")}), OPERATORS),
        ("GET /v1/model/versions", none.clone(), MODEL_READERS),
        ("GET /v1/model/versions/{version}", none.clone(), MODEL_READERS),

        ("POST /v1/timeline", json!({"subject": "user:member", "resource": "document:logo"}), READERS_AND_MEMBER),
        ("POST /v1/simulate", json!({"organization": "acme", "changes": [{"kind": "revoke", "grant": "{grant}"}]}), SIMULATE_THE_LOGO),
        ("POST /v1/simulate", json!({"write": ["document:logo#viewer@user:viewer"]}), SIMULATE_RELATIONSHIPS),
        ("POST /v1/organizations/{organization}/changes", json!({"changes": [{"kind": "revoke", "grant": "{grant}"}]}), SHARE_THE_LOGO),
        ("GET /v1/organizations/{organization}/resources/{resource}/people", none.clone(), READERS),
        ("GET /v1/organizations/{organization}/resources/{resource}/people/export", none.clone(), READERS),
        ("GET /v1/organizations/{organization}/resources/{resource}/people/{person}/removal", none.clone(), READERS),
        ("GET /v1/organizations/{organization}/groups/{group}/resources", none.clone(), READERS),
        ("GET /v1/organizations/{organization}/groups/{group}/resources/export", none.clone(), READERS),
        ("GET /v1/organizations/{organization}/comparison?first=member&second=viewer", none.clone(), READERS),
        ("GET /v1/organizations/{organization}/attention", none.clone(), READERS),
        ("GET /v1/organizations/{organization}/audit-events/export", none.clone(), READERS),
        ("GET /v1/people/{person}/resources/export", none.clone(), OVERSEERS_AND_MEMBER),
        ("GET /v1/audit-events/export", none.clone(), OVERSEERS),
        ("GET /v1/backends", none.clone(), OVERSEERS),
        ("GET /v1/backends/{backend}/drift", none.clone(), OVERSEERS),
        ("POST /v1/backends/{backend}/repair", json!({"keep": "whocan"}), OPERATORS),
        ("POST /v1/backends", json!({"kind": "builtin"}), OPERATORS_IN_VAIN),
        ("POST /v1/backends/{backend}/promote", none.clone(), OPERATORS_IN_VAIN),
        ("DELETE /v1/backends/{backend}", none.clone(), OPERATORS_IN_VAIN),
        ("GET /v1/dev/accounts", none.clone(), ANYONE),
        ("POST /v1/dev/sign-in", json!({"email": "owner@example.com"}), ANYONE),
        ("GET /v1/dev/inbox", none.clone(), ANYONE),
        ("POST /v1/sign-out", none.clone(), ANYONE),
        ("GET /healthz", none.clone(), ANYONE),
        ("GET /metrics", none.clone(), ANYONE),
        ("GET /readyz", none.clone(), ANYONE),
        ("GET /openapi.json", none, ANYONE),
    ]
}

/// The fixture, with one of everything that a route can name.
struct World {
    deployment: Deployment,
    client: Client,
    values: Vec<(&'static str, String)>,
    revision: u64,
}

impl World {
    async fn new() -> Self {
        let mut d = Deployment::populated().await;
        d.add_key("global check key", None, &[Scope::Check]).await;
        d.add_key("global read key", None, &[Scope::Read]).await;
        d.add_key("global write key", None, &[Scope::Write]).await;
        d.import("document:stray#viewer@user:nobody").await.unwrap();
        let link = d.link("document:logo", "viewer").await;
        let (invitation, token) = d.invite("admin", "outsider").await;
        let grant = d.grant("acme", "document:logo#viewer@user:guest").await;
        let (operator, all) = (d.caller("operator").await, ListQuery::default());
        let key_of = async |organization| {
            d.service.keys(&operator, organization, &all).await.unwrap().items.remove(0).id
        };
        let sessions = d.service.sessions(&d.caller("member").await, &all).await.unwrap();
        let values = vec![
            ("{session}", sessions.items.first().unwrap().id.clone()),
            ("/v1/keys/{key}", format!("/v1/keys/{}", key_of(None).await)),
            ("{key}", key_of(Some("acme")).await),
            ("{resource}/assign", "document:stray/assign".into()),
            ("{resource}", "document:logo".into()),
            ("{organization}", "acme".into()),
            ("{person}", "member".into()),
            ("{member}", "user:member".into()),
            ("{group}", "design".into()),
            ("{version}", "1".into()),
            ("{backend}", "builtin".into()),
            ("{invitation}", invitation.id),
            ("{token}", token),
            ("{link}", link.id),
            ("{link key}", link.key.unwrap()),
            ("{connection}", "none".into()),
            ("{grant}", grant.id),
        ];
        Self {
            client: Client::of(&d),
            values,
            revision: d.service.ready().await.unwrap(),
            deployment: d,
        }
    }

    async fn outcome(&self, caller: &str, request: &str, body: &Value) -> (char, Value) {
        let fill = |text: &str| {
            let text = text.replace("{self}", &caller.replace(' ', "-"));
            self.values.iter().fold(text, |text, (name, value)| text.replace(name, value))
        };
        let body = serde_json::from_str(&fill(&body.to_string())).unwrap();
        let answer = self.client.call(self.deployment.token(caller), &fill(request), &body).await;
        let letter = match answer.status {
            200..300 => 'Y',
            401 => 'u',
            403 => 'f',
            404 => 'n',
            409 => 'c',
            _ => panic!("{request} as {caller}: {answer:?}"),
        };
        (letter, answer.body)
    }

    async fn is_unchanged(&self) -> bool {
        self.deployment.service.ready().await.unwrap() == self.revision
    }

    async fn looks(&self) -> usize {
        let (operator, mut looks) = (self.deployment.caller("admin key").await, 0);
        let query = ListQuery { q: Some("support.looked".into()), limit: Some(1000), cursor: None };
        for log in [Some("acme"), None] {
            looks += self
                .deployment
                .service
                .audit_events(&operator, log, &query)
                .await
                .unwrap()
                .items
                .len();
        }
        looks
    }
}

/// What support may read unaudited: nothing in it is about an organization's people or access.
fn is_unaudited(expected: &str) -> bool {
    [ANYONE, OWN_CONTEXT, IDENTIFIED, PEOPLE, AFFILIATES, MODEL_READERS].contains(&expected)
}

async fn try_rows(rows: Vec<(&'static str, Value, &'static str)>) -> Vec<String> {
    let (mut world, mut faults) = (World::new().await, Vec::new());
    for (request, body, expected) in rows {
        assert_eq!(expected.replace(' ', "").len(), CALLERS.len());
        for (caller, wanted) in
            CALLERS.into_iter().zip(expected.chars().filter(|letter| *letter != ' '))
        {
            let looks = if caller == "support" { Some(world.looks().await) } else { None };
            let (outcome, answer) = world.outcome(caller, request, &body).await;
            let mut fault =
                |what: String| faults.push(format!("{request} {body} as {caller}: {what}"));
            if outcome != wanted {
                fault(format!("{outcome}, not {wanted}: {answer}"));
            }
            // An invitation's token is its own authority.
            let is_stranger =
                CALLERS[..4].contains(&caller) && expected != ANYONE && body.get("token").is_none();
            let told = answer.to_string();
            if is_stranger
                && ["Acme", "Logo", "Design", "\"document:logo\"", "\"allowed\":true"]
                    .iter()
                    .any(|own| told.contains(own))
            {
                fault(format!("tells a stranger {told}"));
            }
            if let Some(before) = looks
                && outcome == 'Y'
                && !is_unaudited(expected)
                && world.looks().await == before
            {
                fault("the look is not audited".into());
            }
            let is_unchanged = world.is_unchanged().await;
            if !is_unchanged
                && (outcome != 'Y'
                    || request.starts_with("GET")
                    || (caller == "support" && ![PEOPLE, ANYONE].contains(&expected)))
            {
                fault("changed something".into());
            }
            if !is_unchanged {
                world = World::new().await;
            }
        }
    }
    faults
}

#[tokio::test(flavor = "multi_thread")]
async fn each_caller_gets_what_the_table_says() {
    // Signing out ends the fixture's sessions, so that row goes last, with those that need none.
    let (table, mut parts) = (table(), tokio::task::JoinSet::new());
    let (open, guarded): (Vec<_>, Vec<_>) =
        table.into_iter().partition(|(_, _, expected)| *expected == ANYONE);
    for rows in guarded.chunks(10).chain([&open[..]]) {
        parts.spawn(try_rows(rows.to_vec()));
    }
    let faults = parts.join_all().await.concat();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_route_has_a_row() {
    let document = json!(whocan_api::document());
    let mut routes = BTreeSet::new();
    for (path, methods) in document["paths"].as_object().unwrap() {
        routes.extend(
            methods
                .as_object()
                .unwrap()
                .keys()
                .map(|method| format!("{} {path}", method.to_uppercase())),
        );
    }
    let rows: BTreeSet<_> =
        table().iter().map(|(request, ..)| request.split('?').next().unwrap().to_owned()).collect();
    assert_eq!(routes.symmetric_difference(&rows).collect::<Vec<_>>(), Vec::<&String>::new());
}
