//! Models and relationships, written and read back.

use chrono::TimeDelta;
use serde_json::json;
use whocan_model::Model;
use whocan_remote::{Verdict, connect, testing::TestServer};
use whocan_types::{BackendKind, Language, Relationship};

use crate::fixture::*;

on_both!(
    a_model_in_either_language_is_written_and_known_again,
    writes_are_idempotent_in_memory,
    writes_are_idempotent_on_postgresql,
    any_id_and_name_comes_back_as_it_was,
    a_refusal_is_of_the_relationship_alone,
);

async fn a_model_in_either_language_is_written_and_known_again(kind: BackendKind) {
    let process = TestServer::start(kind).await;
    let server = connect(&process.address()).unwrap();
    assert_eq!(server.model().await, Ok(None));
    let [zed, fga] = [ZED, FGA].map(|source| dialect(source, kind));
    assert_eq!([zed.is_native(), !fga.is_native()], [kind == BackendKind::SpiceDb; 2]);
    let mut ids = Vec::new();
    for (ours, other) in [(&zed, &fga), (&fga, &zed)] {
        let id = server.write_model(ours).await.unwrap();
        let theirs = connect(&process.address()).unwrap().model().await.unwrap().unwrap();
        assert_eq!(theirs.id, id);
        assert!(ours.matches(&theirs) && !other.matches(&theirs), "{}", theirs.source);
        // What is adopted is in the language that people read, and is itself a match.
        let language = if kind == BackendKind::SpiceDb { Language::Zed } else { Language::Fga };
        assert_eq!(Model::parse(&theirs.source).unwrap().language(), language);
        assert!(dialect(&theirs.source, kind).matches(&theirs));
        ids.push(id);
    }
    assert_ne!(ids[0], ids[1]);
}

async fn writes_are_idempotent_in_memory(kind: BackendKind) {
    writes_are_idempotent(TestServer::start(kind).await).await;
}

async fn writes_are_idempotent_on_postgresql(kind: BackendKind) {
    writes_are_idempotent(TestServer::start_durable(kind).await).await;
}

async fn writes_are_idempotent(process: TestServer) {
    let source = format!("{ZED} caveat rich(all map<any>, ids list<int>) {{ size(all) in ids }}");
    let it = Fixture::on(process, &source.replace("user:* |", "user with rich |")).await;
    let (text, end) = ("doc:a#viewer@user:ana", now() + TimeDelta::days(1));
    let values = json!({
        "all": {"a": [1.0, 0.1, 2.638344616030823e-256, 1e300, u64::MAX], "b": null, "ü": {"c": "<&>"}},
        "ids": [i64::MAX, -7, "8"],
    });
    for state in [
        plain(text),
        conditional(text, "within", json!({})),
        conditional(text, "within", json!({"most": 5})),
        conditional(text, "within", json!({"most": 6.0})),
        expiring(conditional(text, "within", json!({"most": 6})), end),
        expiring(conditional(text, "within", json!({"most": 6})), end + TimeDelta::hours(1)),
        conditional(text, "rich", values),
        expiring(plain(text), end),
    ] {
        let all = [plain("doc:a#owner@user:bo"), state.clone()];
        let expected = all.each_ref().map(|each| it.pinned.dialect.as_read_back(each));
        for _ in 0..2 {
            it.server.write(&it.pinned, &all, &[key("doc:a#owner@user:cy")]).await.unwrap();
            assert_eq!(it.export().await, expected);
        }
        let keys = [state.key, key("doc:b#owner@user:bo"), key("nothing:a#owner@user:bo")];
        assert_eq!(it.server.read(&it.pinned, &keys).await.unwrap(), expected[1..]);
    }

    let count = it.server.write_limit() + 1;
    let mut many: Vec<Relationship> =
        (0..count).map(|number| plain(&format!("group:g#member@user:{number}"))).collect();
    many.push(many[0].clone());
    it.write(&many).await.unwrap();
    assert_eq!(it.export().await.len(), count + 2);
    let keys: Vec<_> = many.into_iter().map(|each| each.key).chain([key(text)]).collect();
    for _ in 0..2 {
        it.server.write(&it.pinned, &[], &keys).await.unwrap();
        assert_eq!(it.export().await, [plain("doc:a#owner@user:bo")]);
    }
}

async fn any_id_and_name_comes_back_as_it_was(kind: BackendKind) {
    let it = Fixture::new(kind, FGA).await;
    let awkward = ('!'..='~').filter(|c| !"#*".contains(*c)).map(|c| format!("a{c}b"));
    let others = ["ana@example.com", "urn:x:1", "語🙂", "esc=a=40b", "esc=a=3Ab", "...", "\"\\"];
    let ids: Vec<String> = awkward.chain(others.map(String::from)).collect();
    let mut all = vec![
        plain("Shelf:s#canRead@doc:a:b#viewer"),
        plain("Shelf:s#on@doc:a*b"),
        conditional("Shelf:s#canRead@user:ana", "Open", json!({"open": true})),
    ];
    for id in &ids {
        all.push(plain(&format!("group:{id}#member@user:{id}")));
        all.push(plain(&format!("doc:{id}#viewer@group:{id}#member")));
        all.push(plain(&format!("doc:shared#viewer@user:{id}")));
    }
    it.write(&all).await.unwrap();
    all.sort_by(|a, b| a.key.cmp(&b.key));
    assert_eq!(it.export().await, all);

    let own = ids.iter().map(|id| question(&format!("doc:{id}#view@user:{id}"), json!({})));
    let verdicts = it.server.check(&it.pinned, &Vec::from_iter(own), now()).await.unwrap();
    assert_eq!(verdicts, vec![Ok(Verdict::Allowed); ids.len()]);
    assert!(it.allows("Shelf:s#canRead@user:a:b").await);
    // An id is never taken for the one whose encoding it looks like.
    assert!(!it.allows("doc:a@b#view@user:esc=a=40b").await);
    assert!(!it.allows("doc:a:b#view@user:esc=a=3Ab").await);
    assert_eq!(it.viewable("user:urn:x:1").await.unwrap().allowed, ["doc:shared", "doc:urn:x:1"]);
    let mut users: Vec<_> = ids.iter().map(|id| format!("user:{id}")).collect();
    users.sort();
    assert_eq!(it.viewers("doc:shared").await.unwrap().allowed, users);

    // What another application writes with an id that the server accepts keeps that id.
    it.process.foreign_write(&["doc:A_b-1#owner@user:auth0|x+y/z=="], &[]).await;
    assert!(it.allows("doc:A_b-1#view@user:auth0|x+y/z==").await);
}

async fn a_refusal_is_of_the_relationship_alone(kind: BackendKind) {
    let source = format!("{ZED} caveat named(name string) {{ name == 'x' }}");
    let source = source.replace("user:* |", "user with named |");
    let it = Fixture::on(TestServer::start_durable(kind).await, &source).await;
    let named = |id, name: &str| {
        conditional(&format!("doc:{id}#viewer@user:ana"), "named", json!({"name": name}))
    };
    let too_long = format!("doc:{}#owner@user:ana", "@".repeat(400));
    let good = plain("doc:a#owner@user:ana");
    for bad in [
        plain(&too_long),
        plain("doc:a#view@user:ana"),
        named(0, &"x".repeat(40_000)),
        named(0, "\0"),
    ] {
        refusal(it.write(&[good.clone(), bad]).await);
        assert_eq!(it.export().await, []);
    }
    // Too much for one request, though each would do alone.
    let bulky: Vec<_> = (0..250).map(|id| named(id, &"x".repeat(20_000))).collect();
    refusal(it.write(&bulky).await);
    it.write(&bulky[..1]).await.unwrap();

    // A revoke goes through beside deletes of what could never be there.
    let impossible = [&too_long, "doc:a#view@user:ana", "no:a#owner@user:ana", "doc:a#owner@doc:b"];
    it.delete(&[&impossible[..], &["doc:0#viewer@user:ana"]].concat()).await.unwrap();
    assert_eq!(it.export().await, []);
}

#[tokio::test]
#[ignore = "needs the real servers"]
async fn a_name_that_only_the_translation_has_reaches_nothing() {
    let it = Fixture::new(BackendKind::SpiceDb, FGA).await;
    it.process.foreign_write(&["doc:a#viewer_direct@user:ana"], &[]).await;
    it.delete(&["doc:a#viewer_direct@user:ana"]).await.unwrap();
    assert_eq!(it.export().await, [plain("doc:a#viewer@user:ana")]);
    refusal(it.ask(question("doc:a#viewer_direct@user:ana", json!({}))).await);
}
