//! A person's context.

use chrono::TimeDelta;
use serde_json::{Value, json};
use whocan_service::{Service, testing::Deployment};
use whocan_types::{AccessContext, Classification, ContextQuery, Entitlements, Problem};

use crate::{invalid, log, provider::World, relate_limited};

pub async fn entitle(
    d: &Deployment,
    service: &Service,
    organization: &str,
    group: &str,
    all: Value,
) -> Result<Entitlements, Problem> {
    let all = serde_json::from_value(all).unwrap();
    service.set_group_entitlements(&d.caller("admin key").await, organization, group, all).await
}

pub fn about(person: &str) -> ContextQuery {
    ContextQuery { organization: Some("acme".into()), person: Some(person.into()) }
}

async fn context(d: &Deployment, person: &str) -> AccessContext {
    d.service.access_context(&d.caller("check key").await, &about(person)).await.unwrap()
}

#[tokio::test]
async fn the_context_is_the_union_over_nested_groups_of_one_organization() {
    for model in [None, Some("definition user {}")] {
        let mut d = Deployment::empty(model).await;
        d.sign_in("owner").await;
        for organization in ["acme", "rival"] {
            d.found(organization, organization, "owner").await;
        }
        d.add_key("check key", Some("acme"), &[whocan_types::Scope::Check]).await;
        for (organization, group, member, all) in [
            (
                "acme",
                "design",
                "user:owner",
                json!({"allow_lists": {"pipelines": ["a"]}, "acl_tags": ["brand"], "clearance": 3}),
            ),
            (
                "acme",
                "staff",
                "group:design",
                json!({"allow_lists": {"pipelines": ["b"], "commands": ["c"]}, "labels": ["internal"], "clearance": 1}),
            ),
            ("rival", "spies", "user:owner", json!({"acl_tags": ["everything"], "clearance": 9})),
        ] {
            d.add_group(organization, group, &[member]).await;
            entitle(&d, &d.service, organization, group, all).await.unwrap();
        }
        let found = context(&d, "owner").await;
        let lists = json!({"commands": ["c"], "pipelines": ["a", "b"]});
        assert_eq!(
            json!(found.entitlements),
            json!({"allow_lists": lists, "acl_tags": ["brand"], "labels": ["internal"], "clearance": 3})
        );
        assert_eq!(
            Vec::from_iter(found.groups.iter().map(|it| &*it.group.name)),
            ["Design", "Staff"]
        );
        assert_eq!(log(&d, "acme").await[0], "The admin key changed the entitlements of Staff");
        invalid(
            d.service.access_context(&d.caller("owner").await, &ContextQuery::default()).await,
            "organization",
        );
    }
}

#[tokio::test]
async fn without_a_group_it_is_the_anonymous_groups() {
    let d = Deployment::populated().await;
    d.add_group("acme", "anonymous", &[]).await;
    entitle(&d, &d.service, "acme", "anonymous", json!({"acl_tags": ["public"]})).await.unwrap();
    entitle(&d, &d.service, "acme", "design", json!({"acl_tags": ["brand"]})).await.unwrap();
    let tags = async |person| Vec::from_iter(context(&d, person).await.entitlements.acl_tags);
    assert_eq!(
        [tags("member").await, tags("viewer").await, tags("nobody").await],
        [["brand"], ["public"], ["public"]]
    );
    let own = ContextQuery { person: None, ..about("") };
    let stranger = d.service.access_context(&d.caller("anonymous").await, &own).await.unwrap();
    assert_eq!(
        (stranger.is_anonymous, stranger.entitlements.acl_tags.len(), stranger.groups),
        (true, 1, vec![])
    );

    let end = d.clock.now() + TimeDelta::seconds(1);
    relate_limited(&d, json!({"resource": "group:design", "relation": "member", "subject": "user:viewer", "expires_at": end})).await.unwrap();
    assert_eq!(tags("viewer").await, ["brand"]);
    d.clock.advance(TimeDelta::seconds(1));
    assert_eq!(tags("viewer").await, ["public"], "an expiry holds before it is swept");
}

#[tokio::test]
async fn an_unknown_group_in_a_token_counts_as_empty() {
    let w = World::new(|_| {}).await;
    w.d.add_group("acme", "anonymous", &[]).await;
    for (group, tag) in [("anonymous", "public"), ("design", "brand")] {
        entitle(&w.d, &w.service, "acme", group, json!({"acl_tags": [tag]})).await.unwrap();
    }
    let provider =
        Some(std::sync::Arc::new(whocan_identity::Provider::new(w.fake.settings()).unwrap()));
    let service = w.d.replica(|it| {
        (it.sign_in.provider, it.entitlements.groups_claim) = (provider, Some("groups".into()));
        it.entitlements.organization = Some("acme".into());
    });
    for (groups, tags, warnings) in [
        (json!(["/design", "spies"]), vec!["brand"], 1),
        (json!(["typo"]), vec![], 1),
        (json!([]), vec!["public"], 0),
    ] {
        let dana =
            w.caller(&w.fake.access_token(&json!({"groups": groups}), w.d.clock.now())).await;
        let found = service.access_context(&dana, &about("dana")).await.unwrap();
        assert_eq!(Vec::from_iter(found.entitlements.acl_tags), tags);
        assert_eq!(found.warnings.len(), warnings, "{groups}");
    }

    // Neither another organization nor a key gets anything from a person's token.
    entitle(&w.d, &w.service, "rival", "spies", json!({"acl_tags": ["secret"]})).await.unwrap();
    let claims = json!({"groups": ["spies", "design"]});
    w.sign_in(claims.clone()).await.unwrap();
    let dana = w.caller(&w.fake.access_token(&claims, w.d.clock.now())).await;
    for (caller, organization, tags) in
        [(dana, "rival", vec![]), (w.d.caller("admin key").await, "acme", vec!["public"])]
    {
        let query = ContextQuery { organization: Some(organization.into()), ..about("dana") };
        let found = service.access_context(&caller, &query).await.unwrap();
        assert_eq!(Vec::from_iter(found.entitlements.acl_tags), tags);
        assert!(found.warnings.is_empty());
    }
}

#[tokio::test]
async fn a_pattern_or_a_label_outside_the_universe_is_refused() {
    let d = Deployment::populated().await;
    let strict = d.replica(|it| {
        (it.entitlements.model, it.entitlements.labels) =
            (Classification::Labels, ["internal".into()].into())
    });
    invalid(
        entitle(&d, &strict, "acme", "design", json!({"allow_lists": {"pipelines": ["a*"]}})).await,
        "allow_lists",
    );
    invalid(entitle(&d, &strict, "acme", "design", json!({"acl_tags": [" a"]})).await, "acl_tags");
    invalid(entitle(&d, &strict, "acme", "design", json!({"labels": ["secret"]})).await, "labels");
    strict.review_entitlements().await.unwrap();
    entitle(&d, &d.service, "acme", "design", json!({"labels": ["secret"]})).await.unwrap();
    assert!(
        strict
            .review_entitlements()
            .await
            .unwrap_err()
            .detail
            .contains("`group:design` has the label `secret`")
    );
}
