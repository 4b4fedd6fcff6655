//! Other applications that share a backend, and how much Whocan asks of one.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
};
use whocan_remote::testing::TestServer;
use whocan_service::testing::Deployment;
use whocan_types::{BackendAddress, BackendHealth, BackendKind};

use crate::{assert_no_drift, caught_up, eventually, log, relate, restores::model, statuses};

const ANA: &str = "doc:a#viewer@user:ana";

async fn import(server: &TestServer, count: usize) {
    let lines = Vec::from_iter((0..count).map(|n| format!("doc:{n}#viewer@user:{n}")));
    server.foreign_write(&Vec::from_iter(lines.iter().map(String::as_str)), &[]).await;
}

async fn stored(d: &Deployment) -> u64 {
    d.store.read().relationships_ever().await.unwrap()
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn a_revoke_is_delivered_in_the_middle_of_anothers_import() {
    let kind = BackendKind::SpiceDb;
    let server = TestServer::start_durable(kind).await;
    let mut d = Deployment::on(Some(server.address()), Some(&model(kind, false))).await;
    relate(&d, &[ANA], &[]).await;
    d.chores.shutdown().await;
    import(&server, 3_000).await;
    d.chores.spawn(d.service.clone().run_chores());

    eventually("the import began to be taken in", async || stored(&d).await > 1).await;
    assert!(!relate(&d, &[], &[ANA]).await.pending);
    assert!(!d.allows(ANA).await);
    eventually("all of it was taken in", async || stored(&d).await == 3_001).await;
    let log = log(&d, None).await;
    let revoke = log.iter().position(|line| line.starts_with("The admin key")).unwrap();
    assert!(revoke > 0, "the revoke waited for the whole import: {log:#?}");
    assert_no_drift(&d).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn a_transaction_too_large_for_spicedbs_feed_is_found_by_comparing() {
    let kind = BackendKind::SpiceDb;
    let server = TestServer::new(kind).durable();
    let server = server.with_flag("--datastore-watch-change-buffer-maximum-size=10KiB");
    let server = server.started().await;
    let d = Deployment::on(Some(server.address()), Some(&model(kind, false))).await;
    relate(&d, &[ANA], &[]).await;
    import(&server, 500).await;
    relate(&d, &[], &[ANA]).await;
    eventually("the import was taken in", async || {
        assert!(!d.allows(ANA).await);
        assert_ne!(statuses(&d).await[0].health, BackendHealth::Down);
        stored(&d).await == 501
    })
    .await;
    eventually("the feed was read again", async || {
        let following = statuses(&d).await.remove(0).following.unwrap();
        following.compared_at.is_some() && following.error.is_none()
    })
    .await;
    assert_eq!(statuses(&d).await[0].rollbacks, 0);
    assert_no_drift(&d).await;
}

/// Passes everything on to a server, and counts all requests and those that read a model or store.
async fn counting_proxy(server: &TestServer) -> (BackendAddress, Arc<[AtomicUsize; 2]>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = Some(format!("http://{}", listener.local_addr().unwrap()));
    let target = server.address().url.unwrap().replace("http://", "");
    let counts = Arc::new([0, 0].map(AtomicUsize::new));
    let counted = counts.clone();
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            let (mut from_client, mut to_client) = client.into_split();
            let (mut from_server, mut to_server) =
                TcpStream::connect(&target).await.unwrap().into_split();
            tokio::spawn(async move { tokio::io::copy(&mut from_server, &mut to_client).await });
            let counted = counted.clone();
            tokio::spawn(async move {
                let mut buffer = vec![0; 1 << 16];
                while let Ok(length @ 1..) = from_client.read(&mut buffer).await {
                    let text = String::from_utf8_lossy(&buffer[..length]);
                    counted[0].fetch_add(text.matches(" HTTP/1.1\r\n").count(), SeqCst);
                    counted[1].fetch_add(text.matches("/authorization-models").count(), SeqCst);
                    drop(to_server.write_all(&buffer[..length]).await);
                }
            });
        }
    });
    (BackendAddress { url, ..server.address() }, counts)
}

/// A slow machine only makes fewer requests, so this cannot fail by chance.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn an_idle_whocan_asks_little_of_openfga() {
    let server = TestServer::start(BackendKind::OpenFga).await;
    let (address, counts) = counting_proxy(&server).await;
    let d = Deployment::on(Some(address), Some(&model(BackendKind::OpenFga, false))).await;
    caught_up(&d).await;
    tokio::time::sleep(Duration::from_secs(4)).await;
    assert!(counts[1].load(SeqCst) > 0);
    counts.iter().for_each(|count| count.store(0, SeqCst));
    let started = tokio::time::Instant::now();
    tokio::time::sleep(Duration::from_secs(15)).await;
    let per_minute =
        |count: &AtomicUsize| count.load(SeqCst) as u64 * 60 / started.elapsed().as_secs();
    let [all, models] = counts.each_ref().map(per_minute);
    assert!(all <= 70 && models <= 12, "{all} requests and {models} reads of the model a minute");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn a_marker_that_was_left_behind_is_not_taken_in_and_is_deleted() {
    let (kind, marker) = (BackendKind::SpiceDb, "doc:whocan-marker-1#viewer@user:whocan-marker-1");
    let server = TestServer::start(kind).await;
    server.foreign_model(&model(kind, false)).await;
    server.foreign_write(&[marker], &[]).await;
    let d = Deployment::on(Some(server.address()), None).await;
    assert!(d.allows(marker).await);
    // A new model is followed by a comparison.
    server.foreign_model(&model(kind, true)).await;
    eventually("it was deleted", async || crate::answer(&d, marker).await == Some(false)).await;
    assert_eq!(stored(&d).await, 0);
}
