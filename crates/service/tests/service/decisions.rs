use whocan_service::testing::{Deployment, check, parse};
use whocan_types::{
    BatchCheckRequest, CheckRequest, LookupResourcesRequest, LookupSubjectsRequest, ProblemCode,
};

use crate::{changes, invalid, refused, relate};

fn who_can(resource: &str, permission: &str, type_name: &str) -> LookupSubjectsRequest {
    serde_json::from_value(
        serde_json::json!({"resource": resource, "permission": permission, "type": type_name}),
    )
    .unwrap()
}

#[tokio::test]
async fn a_list_of_1001_is_complete() {
    let d = Deployment::populated().await;
    let lines: Vec<String> =
        (0..1000).map(|number| format!("document:d{number}#parent@folder:brand")).collect();
    relate(&d, &lines.iter().map(String::as_str).collect::<Vec<_>>(), &[]).await;
    let key = d.caller("check key").await;

    let mut lookup = LookupResourcesRequest {
        limit: Some(1000),
        ..LookupResourcesRequest::new(parse("user:member"), "edit", "document")
    };
    let first = d.service.lookup_resources(&key, lookup.clone()).await.unwrap();
    lookup.cursor = first.next_cursor;
    let second = d.service.lookup_resources(&key, lookup.clone()).await.unwrap();
    assert_eq!(
        (first.items.len(), second.items, second.next_cursor),
        (1000, vec!["document:logo".to_owned()], None)
    );

    invalid(
        d.service
            .lookup_resources(&key, LookupResourcesRequest { limit: Some(1001), ..lookup.clone() })
            .await,
        "limit",
    );
    invalid(
        d.service
            .lookup_resources(&key, LookupResourcesRequest { type_name: "folder".into(), ..lookup })
            .await,
        "cursor",
    );
}

#[tokio::test]
async fn who_has_access_agrees_with_checks() {
    let d = Deployment::populated().await;
    let key = d.caller("admin key").await;
    d.grant("acme", "document:logo#blocked@user:admin").await;
    for permission in ["share", "edit", "view"] {
        let listed = d
            .service
            .lookup_subjects(&key, who_can("document:logo", permission, "user"))
            .await
            .unwrap()
            .items;
        assert!(listed.contains(&"user:owner".to_owned()), "inherited from the organization");
        for person in ["owner", "admin", "member", "sharer", "viewer", "guest", "outsider"] {
            let is_allowed = d.allows(&format!("document:logo#{permission}@user:{person}")).await;
            assert_eq!(
                listed.contains(&format!("user:{person}")),
                is_allowed,
                "{person} {permission}"
            );
        }
    }

    d.grant("acme", "document:logo#viewer@user:*").await;
    let everyone =
        d.service.lookup_subjects(&key, who_can("document:logo", "view", "user")).await.unwrap();
    assert_eq!((&*everyone.items[0], everyone.excluded), ("user:*", vec!["user:admin".to_owned()]));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_revoke_holds_as_soon_as_it_is_acknowledged() {
    let d = Deployment::populated().await;
    let (service, key) = (d.service.clone(), d.caller("admin key").await);
    let other_checks = tokio::spawn(async move {
        loop {
            service.check(&key, check("document:logo#view@user:member")).await.unwrap();
            tokio::task::yield_now().await;
        }
    });
    for _ in 0..50 {
        relate(&d, &["document:budget#viewer@user:member"], &[]).await;
        assert!(d.allows("document:budget#view@user:member").await);
        relate(&d, &[], &["document:budget#viewer@user:member"]).await;
        assert!(!d.allows("document:budget#view@user:member").await);
    }
    other_checks.abort();
}

#[tokio::test]
async fn writes_are_atomic_and_idempotent() {
    let d = Deployment::populated().await;
    let key = d.caller("admin key").await;
    let good = "document:budget#viewer@user:member";
    let message = invalid(
        d.service
            .change_relationships(&key, changes(&[good, "document:budget#owner@user:*"], &[]))
            .await,
        "write[1]",
    );
    assert!(message.contains("group#member"), "the allowed forms: {message}");
    invalid(d.service.change_relationships(&key, changes(&[good], &[good])).await, "delete[0]");
    invalid(
        d.service
            .change_relationships(&key, changes(&[good], &["document:budget#veiwer@user:a"]))
            .await,
        "delete[0]",
    );
    assert!(!d.allows("document:budget#view@user:member").await);

    let revision = relate(&d, &[good, good], &["document:logo#viewer@user:guest"]).await;
    assert_eq!(relate(&d, &[good], &["document:logo#viewer@user:guest"]).await, revision);
    assert_eq!(
        d.service.check(&key, check("document:budget#view@user:member")).await.unwrap().revision,
        revision
    );
}

#[tokio::test]
async fn a_batch_denies_what_it_cannot_decide_and_answers_the_rest() {
    let d = Deployment::populated().await;
    d.grant("rival", "document:secret#viewer@user:member").await;
    let checks = [
        "document:secret#view@user:member",
        "document:logo#veiw@user:member",
        "document:logo#view@user:member",
        "document:budget#view@user:member",
    ];
    let batch = BatchCheckRequest { checks: checks.map(check).into() };
    let results = d.service.check_batch(&d.caller("check key").await, batch).await.unwrap().results;
    let outcomes: Vec<_> = results
        .iter()
        .map(|result| (result.allowed, result.error.as_ref().map(|error| error.code)))
        .collect();
    assert_eq!(
        outcomes,
        [
            (false, Some(ProblemCode::NotFound)),
            (false, Some(ProblemCode::InvalidInput)),
            (true, None),
            (false, None)
        ]
    );
}

#[tokio::test]
async fn a_key_of_one_organization_stays_in_it() {
    let d = Deployment::populated().await;
    relate(
        &d,
        &[
            "document:secret#viewer@user:member",
            "document:logo#viewer@group:spies#member",
            "document:stray#viewer@user:member",
        ],
        &[],
    )
    .await;
    let (checker, writer) = (d.caller("check key").await, d.caller("write key").await);

    let documents = LookupResourcesRequest::new(parse("user:member"), "view", "document");
    assert_eq!(
        d.service.lookup_resources(&checker, documents).await.unwrap().items,
        ["document:logo"]
    );
    assert_eq!(
        d.service
            .lookup_subjects(&checker, who_can("document:logo", "view", "group#member"))
            .await
            .unwrap()
            .items,
        ["group:design#member"]
    );
    let probe = CheckRequest {
        contextual_relationships: vec![parse("document:budget#viewer@group:spies#member")],
        ..check("document:budget#view@user:rival-admin")
    };
    refused(d.service.check(&checker, probe).await, ProblemCode::NotFound);

    for relationship in [
        "document:secret#owner@user:member",
        "document:stray#parent@folder:brand",
        "document:budget#viewer@group:spies#member",
        "document:budget#organization@organization:rival",
        "organization:new#owner@user:member",
    ] {
        refused(
            d.service.change_relationships(&writer, changes(&[relationship], &[])).await,
            ProblemCode::NotFound,
        );
        refused(
            d.service.change_relationships(&writer, changes(&[], &[relationship])).await,
            ProblemCode::NotFound,
        );
    }
    d.service
        .change_relationships(&writer, changes(&["document:new#viewer@user:member"], &[]))
        .await
        .unwrap();
    assert!(
        d.service.check(&checker, check("document:new#view@user:member")).await.unwrap().allowed
    );
}
