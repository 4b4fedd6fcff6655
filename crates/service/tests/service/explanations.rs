use chrono::TimeDelta;
use serde_json::json;
use whocan_service::testing::{Deployment, check, new_grant, parse};
use whocan_types::{Decision, NewGrant, ProblemCode, ReachFilter, ReasonCode};

use crate::{ALL, log, refused, relate, relate_limited, why};

#[tokio::test]
async fn each_path_is_a_sentence_shortest_first() {
    let d = Deployment::populated().await;
    d.add_group("acme", "product", &["group:design"]).await;
    for grant in [
        "folder:brand#viewer@group:product#member",
        "document:logo#viewer@organization:acme#access",
        "document:logo#owner@user:member",
        "document:budget#viewer@user:*",
    ] {
        d.grant("acme", grant).await;
    }
    assert_eq!(
        why(&d, "support", "document:logo#view@user:member").await,
        [
            "Member can view as an owner of Logo.",
            "Member can view as a member of Acme, whose people are viewers of Logo.",
            "Member can view through Design, which is an editor of Brand, which contains Logo.",
            "Member can view through Design, which is part of Product, which is a viewer of Brand, which contains Logo.",
        ]
    );
    assert_eq!(
        why(&d, "admin", "document:logo#share@user:admin").await,
        ["Admin can share as an admin of Acme, which owns Brand, which contains Logo."]
    );
    assert_eq!(
        why(&d, "guest", "document:budget#view@user:guest").await,
        ["Guest can view because everyone is a viewer of Budget."]
    );

    let explained = d
        .service
        .explain(&d.caller("admin key").await, check("document:logo#edit@user:member"))
        .await
        .unwrap();
    assert_eq!(explained.summary, "Member can edit Logo.");
    assert_eq!(
        json!(explained.paths[1].relationships),
        json!([
            "group:design#member@user:member",
            "folder:brand#editor@group:design#member",
            "document:logo#parent@folder:brand"
        ])
    );
}

#[tokio::test]
async fn denials_are_told_apart() {
    let d = Deployment::populated().await;
    assert_eq!(
        why(&d, "admin", "document:budget#view@user:member").await,
        [
            "Member has no role that gives view access to Budget: not directly, through a group, or inherited."
        ]
    );

    let expiring = NewGrant {
        expires_at: Some(d.clock.now() + TimeDelta::days(1)),
        ..new_grant("document:budget#viewer@group:design")
    };
    d.service.create_grant(&d.caller("admin").await, "acme", expiring).await.unwrap();
    d.clock.advance(TimeDelta::days(2));
    let expired = [
        "Member had access through Design, which is a viewer of Budget, but that expired on 2 Jan 2030, 09:00 UTC.",
    ];
    assert_eq!(why(&d, "admin", "document:budget#view@user:member").await, expired);
    d.service.do_chores().await.unwrap();
    assert_eq!(
        why(&d, "admin", "document:budget#view@user:member").await,
        expired,
        "also once it is cleared away"
    );

    d.grant("acme", "document:logo#blocked@user:sharer").await;
    assert_eq!(
        why(&d, "admin", "document:logo#view@user:sharer").await,
        ["Sharer is blocked on Logo."]
    );
    d.grant("acme", "folder:brand#blocked@group:design#member").await;
    assert_eq!(
        why(&d, "admin", "document:logo#view@user:member").await,
        ["Member is blocked through Design, which is blocked on Brand, which contains Logo."]
    );
}

#[tokio::test]
async fn conditions_and_requirements_are_told_apart() {
    let model = "definition user {}
        caveat on_site(floor int) { floor < 3 }
        definition vault {
            relation keyholder: user with on_site
            relation auditor: user
            permission open = keyholder & auditor
        }";
    let d = Deployment::empty(Some(model)).await;
    for person in ["user:ana", "user:bo"] {
        relate_limited(&d, json!({"resource": "vault:main", "relation": "keyholder", "subject": person, "condition": {"name": "on_site"}})).await.unwrap();
    }
    relate(&d, &["vault:main#auditor@user:ana"], &[]).await;
    let key = d.caller("admin key").await;

    for (person, context, decision, code) in [
        ("ana", json!({}), Decision::Conditional, Some(ReasonCode::ContextMissing)),
        ("ana", json!({"floor": 5}), Decision::Denied, Some(ReasonCode::ConditionFalse)),
        ("bo", json!({"floor": 1}), Decision::Denied, Some(ReasonCode::RequirementMissing)),
        ("ana", json!({"floor": 1}), Decision::Allowed, None),
    ] {
        let mut question = check(&format!("vault:main#open@user:{person}"));
        question.context = context.as_object().unwrap().clone();
        let explained = d.service.explain(&key, question.clone()).await.unwrap();
        assert_eq!(
            (explained.decision, explained.reasons.first().map(|reason| reason.code)),
            (decision, code),
            "{explained:?}"
        );
        let checked = d.service.check(&key, question).await.unwrap();
        assert_eq!((checked.allowed, checked.decision), (decision == Decision::Allowed, decision));
        assert_eq!(
            checked.missing_context.join(" "),
            if decision == Decision::Conditional { "floor" } else { "" }
        );
    }
}

#[tokio::test]
async fn another_organizations_names_stay_hidden() {
    let d = Deployment::populated().await;
    relate(
        &d,
        &["document:budget#viewer@group:spies#member", "document:secret#viewer@user:member"],
        &[],
    )
    .await;
    d.add_member("acme", "rival-admin", whocan_types::OrganizationRole::Viewer).await;
    let (admin, question) = (d.caller("admin").await, "document:budget#view@user:rival-admin");
    assert_eq!(
        why(&d, "support", question).await,
        ["Rival admin can view through Spies, which is a viewer of Budget."]
    );

    let in_acme = ReachFilter { organization: Some("acme".into()), ..Default::default() };
    let seen = json!([
        d.service.explain(&admin, check(question)).await.unwrap(),
        d.service
            .explain(&admin, check("document:budget#view@user:rival-owner"))
            .await
            .unwrap()
            .summary,
        d.service.grants(&admin, "acme", &Default::default(), ALL).await.unwrap(),
        d.service.reach(&admin, "member", &in_acme, ALL).await.unwrap(),
        d.service.search(&admin, Some("acme"), "s").await.unwrap(),
        log(&d, "acme").await,
        d.service.audit_events(&admin, Some("acme"), ALL).await.unwrap(),
    ])
    .to_string();
    assert!(seen.contains("through something in another organization"));
    for secret in ["spies", "Spies", "secret", "Secret", "Rival owner", "rival-owner@"] {
        assert!(!seen.contains(secret), "{secret}");
    }
    refused(
        d.service.explain(&admin, check("document:secret#view@user:member")).await,
        ProblemCode::NotFound,
    );
    refused(
        d.service.explain(&d.caller("member").await, check("document:logo#view@user:guest")).await,
        ProblemCode::Forbidden,
    );
    refused(
        d.service
            .explain_access(
                &d.caller("support").await,
                Some("acme"),
                &parse("user:member"),
                &parse("document:secret"),
                Default::default(),
                None,
            )
            .await,
        ProblemCode::NotFound,
    );
}

#[tokio::test]
async fn support_finds_a_person_sees_their_reach_and_is_audited() {
    let d = Deployment::populated().await;
    d.grant("rival", "document:secret#viewer@user:member").await;
    let support = d.caller("support").await;

    let found = d.service.search(&support, None, "MEMBER@ex").await.unwrap().people;
    assert_eq!(found.iter().map(|person| &*person.id).collect::<Vec<_>>(), ["member"]);
    let reach = d.service.reach(&support, "member", &ReachFilter::default(), ALL).await.unwrap();
    let rows = reach
        .resources
        .items
        .iter()
        .map(|row| format!("{} {}", row.resource.name, row.permissions.len()));
    assert_eq!(
        (reach.total.unwrap(), rows.collect::<Vec<_>>()),
        (3, vec!["Brand 3".into(), "Logo 3".into(), "Secret 1".to_owned()])
    );
    let editable = ReachFilter {
        type_name: Some("document".into()),
        permission: Some("edit".into()),
        ..Default::default()
    };
    assert_eq!(d.service.reach(&support, "member", &editable, ALL).await.unwrap().total, Some(1));
    let explained = d
        .service
        .explain_access(
            &support,
            None,
            &parse("user:member"),
            &parse("document:logo"),
            Default::default(),
            None,
        )
        .await
        .unwrap();
    assert_eq!(
        explained.permissions.iter().map(|each| each.allowed).collect::<Vec<_>>(),
        [false, true, true, true]
    );

    assert_eq!(
        log(&d, "acme").await[..2],
        [
            "Sasha Support looked at the access of Member to Logo",
            "Sasha Support looked at what Member can reach"
        ]
    );
    assert_eq!(log(&d, "rival").await[0], "Sasha Support looked at what Member can reach");
}
