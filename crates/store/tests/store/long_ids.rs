//! The longest ids and names, which together do not fit a row of one of PostgreSQL's indexes.

use sqlx::{AssertSqlSafe, SqlitePool};
use whocan_store::{
    GroupMemberId, NewEvent, ObjectKind, ObjectQuery, ObjectRecord, Store, Window, backup,
    testing::{TestDatabase, incompressible},
};
use whocan_types::{ObjectRef, Problem, ProblemCode, Relationship};

use crate::{begin, change, commit, created, noon};

fn longest_object(seed: u64) -> ObjectRef {
    ObjectRef::new(&incompressible(254, seed), &incompressible(1024, seed + 100)).unwrap()
}

/// Those with the same resource differ only in the last byte of their subject's id.
fn longest_relationship(last: char) -> String {
    let [relation, userset] = [3, 4].map(|seed| incompressible(254, seed));
    let mut subject = longest_object(2).to_string();
    subject.pop();
    format!("{}#{relation}@{subject}{last}#{userset}", longest_object(1))
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn the_longest_relationships_are_told_apart() {
    let store = Store::open(&TestDatabase::postgres().await.url).await.unwrap();
    let [first, second] = ['a', '\\'].map(longest_relationship);
    change(&store, &[&first, &second], &[]).await;
    change(&store, &[&second], &[]).await;
    let revision = change(&store, &[], &[&first]).await;
    assert_eq!(created(&store, 0, revision).await, std::slice::from_ref(&second));

    let mut queuing = begin(&store).await;
    for _ in 0..2 {
        queuing.queue_redeliveries("builtin", vec![first.clone(), second.clone()]).await.unwrap();
    }
    queuing.forget_redeliveries("builtin", &[first]).await.unwrap();
    let queued = queuing.redeliveries("builtin").await.unwrap();
    assert_eq!(Vec::from_iter(queued.into_iter().map(|it| it.what)), [second]);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_backup_from_before_the_new_indexes_restores_with_its_long_ids() {
    let old = TestDatabase::sqlite();
    let pool = SqlitePool::connect(&format!("{}?mode=rwc", old.url)).await.unwrap();
    sqlx::migrate!("../../migrations/sqlite").run_to(1, &pool).await.unwrap();
    let whole: Relationship = longest_relationship('a').parse().unwrap();
    let (key, relation) = (&whole.key, &whole.key.relation);
    let (subject, userset) = key.subject.as_str().split_once('#').unwrap();
    let [organization, person] = [5, 6].map(|seed| incompressible(1024, seed));
    let (group, child, words) = (&key.resource, longest_object(7), incompressible(2000, 8));
    let rows = format!(
        "UPDATE head SET revision = 1;
         INSERT INTO revisions VALUES (1, 0, 'system', 'test', 'Test');
         INSERT INTO relationships VALUES (1, '{group}', '{relation}', '{subject}', '{userset}', NULL, NULL, 1, NULL);
         INSERT INTO redeliveries VALUES ('builtin', '{key}', NULL, 0);
         INSERT INTO people VALUES ('{person}', '{person}', NULL, '{words}', NULL, 0);
         INSERT INTO organizations VALUES ('{organization}', 'organization:{organization}', 0);
         INSERT INTO members VALUES ('{organization}', '{person}', 'owner', NULL, '{words}', 0, NULL);
         INSERT INTO objects VALUES ('{group}', 'a', 'group', '{organization}', 1, NULL, 'A', '', '{words}', 1, 0),
             ('{child}', 'a', 'resource', '{organization}', 1, '{group}', 'B', '', '{words}', 1, 0);
         INSERT INTO group_members VALUES ('{group}', 'other', '{subject}#{userset}', 0, 0);"
    );
    sqlx::raw_sql(AssertSqlSafe(rows)).execute(&pool).await.unwrap();
    pool.close().await;
    let (mut saved, new) = (Vec::new(), TestDatabase::postgres().await);
    backup::save(&old.url, &mut saved).await.unwrap();

    backup::restore(&new.url, &*saved).await.unwrap();
    let store = Store::open(&new.url).await.unwrap();
    let mut db = store.read();
    assert_eq!(db.relationships(&[key]).await.unwrap(), std::slice::from_ref(&whole));
    let members = db.list_members(&organization, None, &Window::first(1)).await.unwrap();
    assert_eq!(members.items.first().unwrap().person.id, person);
    let member = GroupMemberId::Other(key.subject.clone());
    assert!(db.group_member(group, &member).await.unwrap().is_some());
    assert_eq!(db.children(&[group]).await.unwrap().first().unwrap().object, child);

    let fresh = TestDatabase::postgres().await;
    Store::open(&fresh.url).await.unwrap();
    assert_eq!(new.indexes().await, fresh.indexes().await);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_list_of_long_ids_that_begin_alike_is_paged_without_loss() {
    let store = Store::open(&TestDatabase::postgres().await.url).await.unwrap();
    let record = |length: usize| {
        let object = ObjectRef::new("doc", &incompressible(length, 1)).unwrap();
        ObjectRecord::new(object, ObjectKind::Resource, noon())
    };
    let records = [5, 119, 121, 508, 509, 512, 513, 900, 1023, 1024].map(record);
    let mut saving = begin(&store).await;
    saving.save_objects(&Vec::from_iter(&records)).await.unwrap();
    commit(saving).await;
    let (mut window, mut lengths) = (Window::first(1), Vec::new());
    loop {
        let page = store.read().list_objects(&ObjectQuery::default(), &window).await.unwrap();
        lengths.extend(page.items.iter().map(|record| record.name.len()));
        let Some(cursor) = page.next_cursor else { break };
        window.cursor = Some(cursor);
    }
    lengths.sort_unstable();
    assert_eq!(lengths, records.map(|record| record.name.len()));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn what_a_database_would_refuse_again_is_not_called_an_outage() {
    let too_long = NewEvent::new(None, "test", String::new()).target(&incompressible(3000, 1));
    let orphan = || NewEvent::new(Some("no-such-organization"), "test", String::new());
    for (database, event) in [
        (TestDatabase::postgres().await, too_long),
        (TestDatabase::postgres().await, orphan()),
        (TestDatabase::sqlite(), orphan()),
    ] {
        let store = Store::open(&database.url).await.unwrap();
        let problem = Problem::from(begin(&store).await.audit(event).await.unwrap_err());
        assert_eq!(problem.code, ProblemCode::Internal, "{problem}");
        assert!(!problem.detail.contains("Try again"), "{problem}");
    }
}
