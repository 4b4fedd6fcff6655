//! The change feeds.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Command, Stdio},
    time::Duration,
};

use serde_json::json;
use tokio::time::{sleep, timeout};
use whocan_remote::{CursorState, Event, connect, testing::TestServer};
use whocan_types::BackendKind;

use crate::fixture::*;

on_both!(the_feed_resumes_in_memory, the_feed_resumes_on_postgresql);

/// Follows the feed up to an event about `last`.
async fn hear(it: &Fixture, cursor: &mut String, last: &str) -> Vec<Event> {
    let mut heard: Vec<Event> = Vec::new();
    let listening = async {
        while heard.iter().all(|event| event.key != key(last)) {
            let (events, next) = it.server.changes(&it.pinned, cursor).await.unwrap();
            heard.extend(events);
            *cursor = next;
            sleep(Duration::from_millis(50)).await;
        }
    };
    assert!(timeout(Duration::from_secs(60), listening).await.is_ok(), "no {last} in {heard:?}");
    heard
}

async fn the_feed_resumes_in_memory(kind: BackendKind) {
    the_feed_resumes(TestServer::start(kind).await).await;
}

async fn the_feed_resumes_on_postgresql(kind: BackendKind) {
    the_feed_resumes(TestServer::start_durable(kind).await).await;
}

async fn the_feed_resumes(process: TestServer) {
    let kind = process.address().kind;
    let mut from_the_start = connect(&process.address()).unwrap().cursor().await.unwrap();
    let mut it = Fixture::on(process, native(kind)).await;
    it.add(&["doc:before#owner@user:ana"]).await;
    let mut cursor = it.server.cursor().await.unwrap();
    assert_eq!(it.server.changes(&it.pinned, &cursor).await.unwrap().0, []);

    let ours = conditional("doc:urn:a#viewer@user:ana@example.com", "within", json!({"most": 5}));
    it.write(std::slice::from_ref(&ours)).await.unwrap();
    it.process.foreign_write(&[], &["doc:before#owner@user:ana"]).await;
    it.process.foreign_write(&["doc:b#viewer@group:g#member"], &[]).await;
    let theirs = plain("doc:b#viewer@group:g#member");
    let expected = [
        (ours.key.clone(), Some(ours), kind == BackendKind::SpiceDb),
        (key("doc:before#owner@user:ana"), None, false),
        (theirs.key.clone(), Some(theirs), false),
    ];
    // A cursor belongs to no connection, and can be used twice.
    for _ in 0..2 {
        it.server = connect(&it.process.address()).unwrap();
        let heard = hear(&it, &mut cursor.clone(), "doc:b#viewer@group:g#member").await;
        let heard = Vec::from_iter(heard.into_iter().map(|it| (it.key, it.now, it.is_own)));
        assert_eq!(heard, expected);
    }
    assert_eq!(hear(&it, &mut from_the_start, "doc:b#viewer@group:g#member").await.len(), 4);

    let many = Vec::from_iter((0..1_200).map(|id| plain(&format!("doc:{id}#owner@user:bo"))));
    it.write(&many).await.unwrap();
    it.add(&["doc:last#owner@user:bo"]).await;
    let heard = hear(&it, &mut cursor, "doc:last#owner@user:bo").await;
    assert!(many.iter().all(|each| heard.iter().any(|event| event.key == each.key)));
    refusal(it.server.changes(&it.pinned, "nonsense").await);
}

#[tokio::test]
#[ignore = "needs the real servers"]
async fn spicedb_refuses_a_cursor_that_is_too_old_or_from_elsewhere() {
    let process = TestServer::new(BackendKind::SpiceDb)
        .with_flag("--datastore-gc-window=1s")
        .with_flag("--datastore-revision-quantization-interval=10ms");
    let mut it = Fixture::on(process.started().await, ZED).await;
    let old = it.server.cursor().await.unwrap();
    it.add(&["doc:a#owner@user:ana"]).await;
    sleep(Duration::from_millis(1_200)).await;
    refusal(it.server.changes(&it.pinned, &old).await);
    assert_eq!(it.server.cursor_state(&old).await, Ok(CursorState::Expired));

    let recent = it.server.cursor().await.unwrap();
    it.process.restart().await;
    it.server = connect(&it.process.address()).unwrap();
    assert!(refusal(it.server.changes(&it.pinned, &recent).await).contains("different datastore"));
    assert_eq!(it.server.cursor_state(&recent).await, Ok(CursorState::Unknown));
}

/// An open transaction holds up one write, which has taken its place in the feed, while a later
/// one overtakes it.
#[tokio::test]
#[ignore = "needs the real servers"]
async fn openfga_reports_a_write_that_commits_behind_the_reader() {
    let it = Fixture::on(TestServer::start_durable(BackendKind::OpenFga).await, FGA).await;
    let (slow, quick) = ("doc:slow#owner@user:ana", "doc:quick#owner@user:ana");
    it.add(&[slow]).await;
    let mut cursor = it.server.cursor().await.unwrap();
    let mut psql = Command::new("psql");
    psql.args(["-XqAt", it.process.database_url().unwrap()]);
    let mut psql = psql.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut input = psql.stdin.take().unwrap();
    writeln!(input, "BEGIN; SELECT object_id FROM tuple FOR UPDATE;").unwrap();
    let locked = BufReader::new(psql.stdout.take().unwrap()).lines().next();
    assert_eq!(locked.unwrap().unwrap(), "slow");

    let overtaking = async {
        sleep(Duration::from_millis(500)).await;
        it.add(&[quick]).await;
        assert_eq!(hear(&it, &mut cursor, quick).await.len(), 1);
        drop(input);
    };
    let revoked = [slow];
    tokio::join!(it.process.foreign_write(&[], &revoked), overtaking);
    psql.wait().unwrap();
    let heard = hear(&it, &mut cursor, slow).await;
    let keys = Vec::from_iter(heard.into_iter().map(|event| event.key));
    assert_eq!(keys, [key(slow), key(quick)]);
}

#[tokio::test]
#[ignore = "needs the real servers"]
async fn a_write_that_openfga_never_confirmed_counts_as_our_own() {
    let it = Fixture::new(BackendKind::OpenFga, FGA).await;
    let (mut cursor, text) = (it.server.cursor().await.unwrap(), "doc:a#owner@user:ana");
    it.process.pause();
    assert!(timeout(Duration::from_millis(200), it.add(&[text])).await.is_err());
    it.process.resume();
    // Whether the abandoned request lands is chance, so this stands in for it.
    it.process.foreign_write(&[text], &[]).await;
    it.process.foreign_write(&["doc:b#owner@user:ana"], &[]).await;
    let heard = hear(&it, &mut cursor, "doc:b#owner@user:ana").await;
    assert_eq!(Vec::from_iter(heard.iter().map(|event| event.is_own)), [true, false]);
}
