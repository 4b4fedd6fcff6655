//! Servers that die, freeze or forget.

use serde_json::json;
use whocan_remote::{connect, testing::TestServer};
use whocan_types::BackendKind;

use crate::fixture::*;

on_both!(
    a_killed_server_is_unavailable_and_comes_back_with_its_data,
    a_frozen_server_runs_into_the_time_limit,
    a_server_that_lost_its_data_decides_nothing,
);

/// Every call fails as one to try again later. Gives the reasons.
pub async fn all_unavailable(it: &Fixture, cursor: &str) -> Vec<String> {
    let Fixture { server, pinned, .. } = it;
    vec![
        outage(server.model().await),
        outage(server.write_model(&pinned.dialect).await),
        outage(it.write(&[plain("doc:new#owner@user:ana")]).await),
        outage(it.delete(&["doc:a#owner@user:ana"]).await),
        outage(server.read(pinned, &[key("doc:a#owner@user:ana")]).await),
        outage(server.cursor().await),
        outage(server.export(pinned, None, &mut drop).await),
        outage(server.changes(pinned, cursor).await),
        outage(it.ask(question("doc:a#view@user:ana", json!({}))).await),
        outage(it.viewable("user:ana").await),
        outage(it.viewers("doc:a").await),
    ]
}

async fn a_killed_server_is_unavailable_and_comes_back_with_its_data(kind: BackendKind) {
    let mut it = Fixture::on(TestServer::start_durable(kind).await, native(kind)).await;
    let cursor = it.server.cursor().await.unwrap();
    it.add(&["doc:a#owner@user:ana"]).await;
    it.process.kill();
    for cause in all_unavailable(&it, &cursor).await {
        assert!(cause.contains(&it.process.address().url.unwrap()), "{cause}");
    }
    it.process.restart().await;
    assert!(it.allows("doc:a#view@user:ana").await);
    assert_eq!(it.server.model().await.unwrap().unwrap().id, it.pinned.model_id);
    assert!(it.server.changes(&it.pinned, &cursor).await.is_ok());
}

async fn a_frozen_server_runs_into_the_time_limit(kind: BackendKind) {
    let it = Fixture::new(kind, native(kind)).await;
    let cursor = it.server.cursor().await.unwrap();
    it.process.pause();
    // From here the clock jumps ahead whenever everything is waiting.
    tokio::time::pause();
    let causes = all_unavailable(&it, &cursor).await;
    assert!(causes[0].ends_with("did not answer within 10 s."), "{causes:?}");
    tokio::time::resume();
    it.process.resume();
    assert!(!it.allows("doc:b#view@user:ana").await);
}

async fn a_server_that_lost_its_data_decides_nothing(kind: BackendKind) {
    let mut it = Fixture::new(kind, native(kind)).await;
    let mut address = it.process.address();
    address.store = it.server.store().await.unwrap();
    it.process.restart().await;
    it.server = connect(&address).unwrap();
    outage(it.ask(question("doc:a#view@user:ana", json!({}))).await);
    outage(it.viewable("user:ana").await);
    outage(it.viewers("doc:a").await);
    let written = it.write(&[plain("doc:a#owner@user:ana")]).await;
    if kind == BackendKind::SpiceDb {
        refusal(written);
        assert_eq!(it.server.model().await, Ok(None));
    } else {
        outage(written);
        assert!(outage(it.server.model().await).contains("has no store"));
        outage(it.server.write_model(&it.pinned.dialect).await);
        outage(it.server.export(&it.pinned, None, &mut drop).await);
        refusal(it.server.store().await);
    }
}

#[tokio::test]
#[ignore = "needs the real servers"]
async fn a_read_only_spicedb_refuses_no_relationship() {
    let process = TestServer::new(BackendKind::SpiceDb).with_flag("--datastore-readonly");
    let process = process.started().await;
    let (server, dialect) =
        (connect(&process.address()).unwrap(), dialect(ZED, BackendKind::SpiceDb));
    assert!(outage(server.write_model(&dialect).await).contains("read-only"));
    let pinned = whocan_remote::Pinned { dialect: dialect.into(), model_id: String::new() };
    outage(server.write(&pinned, &[plain("doc:a#owner@user:ana")], &[]).await);
}

/// SpiceDB does this every 30 s unless it is told otherwise.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn a_connection_that_spicedb_retires_fails_no_check() {
    let kind = BackendKind::SpiceDb;
    let process = TestServer::new(kind).with_flag("--grpc-max-conn-age=100ms").started().await;
    let it = Fixture::on(process, native(kind)).await;
    it.add(&["doc:a#owner@user:ana"]).await;
    let ask = async || {
        for _ in 0..500 {
            assert!(it.allows("doc:a#view@user:ana").await);
        }
    };
    tokio::join!(ask(), ask(), ask(), ask());
}
