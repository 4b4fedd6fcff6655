use whocan_service::{
    Service, Settings, Store,
    testing::{ADMIN_KEY, TestDatabase, check},
};
use whocan_types::ReasonCode;

use crate::ALL;

#[tokio::test]
async fn the_sample_has_one_of_everything_and_is_made_once() {
    let database = TestDatabase::new().await;
    let settings = Settings {
        admin_key: Some(ADMIN_KEY.into()),
        development: true,
        trust_organizations: true,
        ..Settings::default()
    };
    let service = Service::new(Store::open(&database.url).await.unwrap(), settings);
    service.add_sample().await.unwrap();
    let revision = service.ready().await.unwrap();
    service.add_sample().await.unwrap();
    assert_eq!(service.ready().await.unwrap(), revision);

    let key = service.authenticate(Some(ADMIN_KEY)).await.unwrap();
    let (acme, northwind) = (
        service.organization_summary(&key, "acme").await.unwrap(),
        service.organization_summary(&key, "northwind").await.unwrap(),
    );
    assert!(
        acme.members + northwind.members >= 60 && acme.resources + northwind.resources >= 190,
        "{acme:?} {northwind:?}"
    );
    assert_eq!((acme.guests, acme.pending_invitations), (1, 2));
    for (question, reason) in [
        ("document:roadmap#view@user:sam", ReasonCode::Blocked),
        ("document:forecast#view@user:sam", ReasonCode::Expired),
    ] {
        assert_eq!(service.explain(&key, check(question)).await.unwrap().reasons[0].code, reason);
    }
    assert!(
        service.explain(&key, check("document:budget#view@user:dana")).await.unwrap().paths[0]
            .expires_at
            .is_some()
    );
    let events = service.audit_events(&key, Some("acme"), ALL).await.unwrap().items;
    assert!(
        events.is_sorted_by(|newer, older| newer.at >= older.at) && events[0].at <= service.now()
    );
}
