//! The store's suite. `WHOCAN_TEST_STORE=postgres` runs it on PostgreSQL.
#![expect(clippy::unwrap_used, reason = "these are tests")]

#[path = "store/long_ids.rs"]
mod long_ids;

use whocan_store::{
    Change, NewEvent, ObjectKind, ObjectQuery, ObjectRecord, Store, StoreError, Window,
    testing::TestDatabase,
};
use whocan_types::{Actor, ActorKind, Relationship, Timestamp};

fn noon() -> Timestamp {
    "2030-01-01T12:00:00Z".parse().unwrap()
}

fn actor() -> Actor {
    Actor { kind: ActorKind::System, id: "test".into(), name: "Test".into() }
}

async fn begin(store: &Store) -> Change {
    store.begin(actor(), noon).await.unwrap()
}

async fn commit(mut change: Change) -> u64 {
    change.audit(NewEvent::new(None, "test", "tested".into())).await.unwrap();
    change.commit().await.unwrap()
}

fn relationships(lines: &[&str]) -> Vec<Relationship> {
    lines.iter().map(|line| line.parse().unwrap()).collect()
}

async fn change(store: &Store, write: &[&str], delete: &[&str]) -> u64 {
    let mut change = begin(store).await;
    let delete: Vec<_> = relationships(delete).into_iter().map(|r| r.key).collect();
    change.apply(relationships(write), &delete).await.unwrap();
    commit(change).await
}

async fn created(store: &Store, after: u64, at: u64) -> Vec<String> {
    let mut found = Vec::new();
    store.read().each_created(after, at, &mut |r| found.push(r.key.to_string())).await.unwrap();
    found.sort();
    found
}

#[tokio::test]
async fn every_revision_can_be_read_again() {
    let database = TestDatabase::new().await;
    let store = Store::open(&database.url).await.unwrap();
    let (a, b) = ("doc:1#viewer@user:a", "doc:1#viewer@group:b#member");
    change(&store, &[a], &[]).await;
    change(&store, &[b], &[a]).await;
    change(&store, &[a], &[]).await;

    assert_eq!(created(&store, 0, 1).await, [a]);
    assert_eq!(created(&store, 0, 2).await, [b]);
    assert_eq!(created(&store, 0, 3).await, [b, a]);
    assert_eq!(created(&store, 2, 3).await, [a]);
    assert_eq!(store.read().removed_between(1, 3).await.unwrap(), relationships(&[a]));
    assert_eq!(store.read().removed_between(0, 3).await.unwrap(), []);
}

#[tokio::test]
async fn only_what_differs_is_written() {
    let database = TestDatabase::new().await;
    let store = Store::open(&database.url).await.unwrap();
    let lasting: Relationship = "doc:1#viewer@user:a".parse().unwrap();
    let expiring = Relationship {
        expires_at: "2031-01-01T00:00:00.123456789Z".parse().ok(),
        ..lasting.clone()
    };

    let mut change = begin(&store).await;
    for (write, is_news) in
        [(&lasting, true), (&lasting, false), (&expiring, true), (&expiring, false)]
    {
        let applied = change.apply(vec![write.clone()], &[]).await.unwrap();
        assert_eq!(!applied.is_empty(), is_news, "{write:?}");
    }
    let absent = "doc:2#viewer@user:a".parse().unwrap();
    assert!(change.apply(Vec::new(), &[absent]).await.unwrap().is_empty());
    commit(change).await;
    assert_eq!(created(&store, 0, 1).await, ["doc:1#viewer@user:a"]);
}

#[tokio::test]
async fn a_change_that_is_dropped_or_unaudited_leaves_nothing() {
    let database = TestDatabase::new().await;
    let store = Store::open(&database.url).await.unwrap();
    let mut dropped = begin(&store).await;
    dropped.apply(relationships(&["doc:1#viewer@user:a"]), &[]).await.unwrap();
    drop(dropped);
    let mut unaudited = begin(&store).await;
    unaudited.apply(relationships(&["doc:1#viewer@user:b"]), &[]).await.unwrap();

    assert_eq!(unaudited.commit().await.unwrap(), 0);
    assert_eq!(change(&store, &[], &[]).await, 1);
    assert_eq!(created(&store, 0, 1).await, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn concurrent_changes_take_consecutive_revisions() {
    let database = TestDatabase::new().await;
    let store = Store::open(&database.url).await.unwrap();
    let mut writers = tokio::task::JoinSet::new();
    for number in 0..20 {
        let store = store.clone();
        writers.spawn(async move {
            let revision = change(&store, &[&format!("doc:{number}#viewer@user:a")], &[]).await;
            assert!(store.head().await.unwrap().revision >= revision);
            assert_eq!(created(&store, 0, revision).await.len() as u64, revision);
            revision
        });
    }
    let mut revisions = writers.join_all().await;
    revisions.sort_unstable();
    assert_eq!(revisions, (1..=20).collect::<Vec<_>>());
}

#[tokio::test]
async fn pages_are_complete_and_search_is_literal() {
    let database = TestDatabase::new().await;
    let store = Store::open(&database.url).await.unwrap();
    let named = |number, name: &str| ObjectRecord {
        name: name.into(),
        ..ObjectRecord::new(format!("doc:{number}").parse().unwrap(), ObjectKind::Resource, noon())
    };
    let mut records: Vec<_> = (0..600).map(|number| named(number, "Same name")).collect();
    records.extend([named(600, "100% ÜBER_plan"), named(601, "100 uber plan'; --")]);
    let mut change = begin(&store).await;
    change.save_objects(&records.iter().collect::<Vec<_>>()).await.unwrap();
    commit(change).await;

    let (mut db, all) = (store.read(), ObjectQuery::default());
    let (mut window, mut seen) = (Window::first(7), std::collections::HashSet::new());
    loop {
        let page = db.list_objects(&all, &window).await.unwrap();
        assert!(page.items.into_iter().all(|record| seen.insert(record.object)));
        window.cursor = page.next_cursor;
        if window.cursor.is_none() {
            break;
        }
    }
    assert_eq!(seen.len(), 602);

    for (search, matches) in [
        ("%", 1),
        ("_", 1),
        ("über", 1),
        ("PLAN 100", 2),
        ("';", 1),
        ("\\", 0),
        ("\0", 0),
        ("doc:17", 1),
    ] {
        let window = Window { search: search.into(), ..Window::first(10) };
        assert_eq!(db.count_objects(&all, &window).await.unwrap(), matches, "{search}");
    }
    let forged = Window { cursor: Some("NDI".into()), ..Window::first(10) };
    assert!(matches!(db.list_objects(&all, &forged).await, Err(StoreError::BadCursor)));
}

#[tokio::test]
async fn a_sqlite_file_has_one_process_at_a_time() {
    let database = TestDatabase::sqlite();
    let first = Store::open(&database.url).await.unwrap();
    change(&first, &["doc:1#viewer@user:a"], &[]).await;
    assert!(matches!(Store::open(&database.url).await, Err(StoreError::InUse(_))));

    first.close().await;
    drop(first);
    let second = Store::open(&database.url).await.unwrap();
    assert_eq!(second.head().await.unwrap().revision, 1);
}

#[tokio::test]
async fn a_bulk_write_reads_back_whole_and_keeps_the_indexes() {
    let database = TestDatabase::new().await;
    let store = Store::open(&database.url).await.unwrap();
    let limited = serde_json::json!({
        "resource": "doc:a@b", "relation": "viewer", "subject": "group:é#member",
        "expires_at": "2031-01-01T00:00:00.000001Z",
        "condition": {"name": "near", "context": {"place": "two words\nand a line"}},
    });
    let mut all: Vec<Relationship> =
        (0..20_000).map(|n| format!("doc:{n}#viewer@user:*").parse().unwrap()).collect();
    all.push(serde_json::from_value(limited).unwrap());
    let before = database.indexes().await;
    let mut bulk = begin(&store).await;
    bulk.apply(all.clone(), &[]).await.unwrap();
    let written = commit(bulk).await;
    let deleted = change(&store, &[], &["doc:0#viewer@user:*"]).await;

    for (at, expected) in [(0, &all[..0]), (written, &all[..]), (deleted, &all[1..])] {
        let mut found = Vec::new();
        store.read().each_relationship(at, &mut |it| found.push(it)).await.unwrap();
        let mut expected = expected.to_vec();
        [&mut found, &mut expected].into_iter().for_each(|it| it.sort_by(|a, b| a.key.cmp(&b.key)));
        assert!(found == expected, "revision {at} reads as {} relationships", found.len());
    }
    assert!(before.iter().any(|name| name == "relationships_live"));
    assert_eq!(database.indexes().await, before);
}

#[tokio::test]
async fn no_head_is_older_than_a_commit_before_it() {
    let database = TestDatabase::new().await;
    let store = Store::open(&database.url).await.unwrap();
    let mut askers = tokio::task::JoinSet::new();
    for _ in 0..4 {
        let store = store.clone();
        askers.spawn(async move {
            while store.head().await.is_ok() {
                tokio::task::yield_now().await;
            }
        });
    }
    for _ in 0..100 {
        let revision = commit(begin(&store).await).await;
        assert_eq!(store.head().await.unwrap().revision, revision);
    }
}

/// As a restore does that goes through the database's own connections and locks.
async fn go_back_to(database: &TestDatabase, revision: u64) {
    use sqlx::{Connection, Executor};
    let text = sqlx::AssertSqlSafe(format!(
        "BEGIN; DELETE FROM revisions WHERE revision > {revision};
         DELETE FROM relationships WHERE created_revision > {revision};
         UPDATE head SET revision = {revision}; COMMIT"
    ));
    if database.url.starts_with("sqlite") {
        sqlx::SqliteConnection::connect(&database.url).await.unwrap().execute(text).await.unwrap();
    } else {
        sqlx::PgConnection::connect(&database.url).await.unwrap().execute(text).await.unwrap();
    }
}

#[tokio::test]
async fn a_log_that_went_back_begins_a_new_epoch() {
    let database = TestDatabase::new().await;
    let store = Store::open(&database.url).await.unwrap();
    let mut first = begin(&store).await;
    first.add_model("definition user {}", &Default::default()).await.unwrap();
    commit(first).await;
    let kept = store.head().await.unwrap();
    change(&store, &["doc:1#viewer@user:lost"], &[]).await;
    let lost = store.head().await.unwrap();
    assert!(store.applied_by(lost).is_some() && lost.epoch == kept.epoch);

    go_back_to(&database, kept.revision).await;
    let found = store.read_head().await.unwrap();
    assert!(found.stamp == kept.stamp && found.position() > lost.position());
    assert!(store.must_be_in_epoch(lost.epoch).is_err());
    for _ in 0..2 {
        store.record_rollback(noon).await.unwrap();
    }
    let (again, mut db) = (store.head().await.unwrap(), store.read());
    assert_eq!((again.revision, store.rollbacks()), (lost.revision, 1));
    assert!(db.holds(kept).await.unwrap() && !db.holds(lost).await.unwrap());
    assert!(store.applied_by(lost).is_none());
    assert_eq!(db.latest_rollback().await.unwrap().unwrap().revision, Some(again.revision));
}

#[cfg(unix)]
#[tokio::test]
async fn a_replaced_sqlite_file_is_refused_and_left_whole() {
    let (database, other) = (TestDatabase::sqlite(), TestDatabase::sqlite());
    let replacement = Store::open(&other.url).await.unwrap();
    change(&replacement, &["doc:1#viewer@user:restored"], &[]).await;
    replacement.close().await;
    let store = Store::open(&database.url).await.unwrap();
    change(&store, &["doc:1#viewer@user:a"], &[]).await;
    change(&store, &["doc:1#viewer@user:b"], &[]).await;

    let [from, to] = [&other, &database].map(|it| it.folder.path().join("test.db"));
    std::fs::rename(from, to).unwrap();
    assert!(matches!(store.checkpoint().await, Err(StoreError::FileReplaced(_))));
    assert!(matches!(store.head().await, Err(StoreError::FileReplaced(_))));
    assert!(matches!(store.begin(actor(), noon).await, Err(StoreError::FileReplaced(_))));
    store.close().await;
    drop(store);
    let reopened = Store::open(&database.url).await.unwrap();
    assert_eq!(created(&reopened, 0, 2).await, ["doc:1#viewer@user:restored"]);
}

#[tokio::test]
async fn sqlite_parameters_are_never_part_of_the_name() {
    let database = TestDatabase::sqlite();
    let open = async |query| Store::open(&format!("{}?{query}", database.url)).await;
    let refusal = async |query| open(query).await.err().unwrap().to_string();
    assert!(refusal("mode=rw").await.contains("cannot open"));
    assert!(refusal("mode=ro").await.contains("`mode=ro` is not supported"));
    assert!(refusal("mode=rwc&key=secret").await.contains("`key` is not supported"));
    assert_eq!(database.folder.path().read_dir().unwrap().count(), 0);

    for (query, revision) in [("mode=rwc", 1), ("mode=rw", 2)] {
        let store = open(query).await.unwrap();
        assert_eq!(change(&store, &[], &[]).await, revision);
        store.close().await;
    }
    std::fs::write(database.folder.path().join("test.db?mode=rw"), "made by 0.1.0").unwrap();
    assert!(refusal("mode=rw").await.contains("rename it"));
}

#[tokio::test]
async fn a_change_that_never_gets_its_turn_is_told_why() {
    let database = TestDatabase::sqlite();
    let store = Store::open(&database.url).await.unwrap();
    let _endless = begin(&store).await;
    tokio::time::pause();
    let problem = whocan_types::Problem::from(store.begin(actor(), noon).await.err().unwrap());
    assert_eq!(problem.code, whocan_types::ProblemCode::Unavailable);
    assert!(problem.detail.contains("busy for 30 seconds"), "{problem}");
}
