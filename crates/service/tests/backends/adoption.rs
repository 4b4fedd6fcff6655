//! A backend that other applications filled, and go on writing to.

use whocan_remote::testing::TestServer;
use whocan_service::{
    Service, Settings, Store,
    testing::{Deployment, TestDatabase, check, settings},
};
use whocan_types::{BackendKind, ListQuery, ProblemCode, Repair, Side};

use crate::{assert_no_drift, caught_up, deploy, drift, eventually, log, relate, statuses};

on_both_servers!(
    what_is_there_is_adopted_and_left_as_it_is,
    another_model_is_never_overwritten,
    foreign_writes_are_followed_and_our_own_do_not_echo,
    a_foreign_model_is_followed,
    a_revoke_holds_for_a_grant_that_only_the_backend_has,
    drift_is_listed_explained_and_repaired_either_way,
);

const ZED: &str = "definition user {}
definition organization {
  relation admin: user
}
definition team {
  relation organization: organization
  relation member: user
}
definition repo {
  relation organization: organization
  relation reader: user | team#member
  permission read = reader + organization->admin
}
";

const FGA: &str = "model
  schema 1.1
type user
type organization
  relations
    define admin: [user]
type team
  relations
    define organization: [organization]
    define member: [user]
type repo
  relations
    define organization: [organization]
    define reader: [user, team#member]
    define read: reader or admin from organization
";

const DATA: [&str; 5] = [
    "organization:initech#admin@user:ana",
    "team:core#organization@organization:initech",
    "team:core#member@user:bo",
    "repo:api#organization@organization:initech",
    "repo:api#reader@team:core#member",
];

fn native_model(kind: BackendKind) -> &'static str {
    if kind == BackendKind::SpiceDb { ZED } else { FGA }
}

async fn filled(kind: BackendKind) -> TestServer {
    let server = TestServer::start(kind).await;
    server.foreign_model(native_model(kind)).await;
    server.foreign_write(&DATA, &[]).await;
    server
}

async fn adopted(kind: BackendKind) -> (Deployment, TestServer) {
    let server = filled(kind).await;
    let d = Deployment::on(Some(server.address()), None).await;
    caught_up(&d).await;
    (d, server)
}

async fn what_is_there_is_adopted_and_left_as_it_is(kind: BackendKind) {
    let server = filled(kind).await;
    let client = whocan_remote::connect(&server.address()).unwrap();
    let model_id = async || client.model().await.unwrap().unwrap().id;
    let before = model_id().await;
    let d = Deployment::on(Some(server.address()), None).await;
    let (operator, all) = (d.caller("operator").await, ListQuery::default());
    let groups =
        d.service.groups(&operator, "initech", &Default::default(), &all).await.unwrap().items;
    let resources =
        d.service.resources(&operator, "initech", &Default::default(), &all).await.unwrap().items;
    assert_eq!(
        (&*groups[0].name, groups[0].people, resources[0].id.as_str()),
        ("core", 1, "repo:api")
    );
    assert!(d.allows("repo:api#read@user:bo").await);
    assert_eq!(drift(&d, &statuses(&d).await[0].id).await.compared, DATA.len() as u64);
    assert_no_drift(&d).await;
    assert_eq!(model_id().await, before);
}

async fn another_model_is_never_overwritten(kind: BackendKind) {
    let (server, database) = (filled(kind).await, TestDatabase::new().await);
    let settings = Settings { backend: Some(server.address()), ..settings(&Default::default()) };
    let service = Service::new(Store::open(&database.url).await.unwrap(), settings);
    let with_a_file = service.adopt_backend(Some(whocan_service::DEFAULT_MODEL), &|| {}).await;
    assert_eq!(with_a_file.unwrap_err().code, ProblemCode::Conflict);
    service.install_model(None).await.unwrap();
    assert_eq!(service.take_up_backend().await.unwrap_err().code, ProblemCode::Conflict);
    assert!(
        Deployment::on(Some(server.address()), None).await.allows("repo:api#read@user:bo").await
    );
}

async fn foreign_writes_are_followed_and_our_own_do_not_echo(kind: BackendKind) {
    let (d, server) = adopted(kind).await;
    for _ in 0..5 {
        relate(&d, &["repo:api#reader@user:ours"], &[]).await;
        relate(&d, &[], &["repo:api#reader@user:ours"]).await;
    }
    server.foreign_write(&["repo:api#reader@user:cy"], &["team:core#member@user:bo"]).await;
    let foreign = async || {
        log(&d, Some("initech"))
            .await
            .into_iter()
            .filter(|line| line.starts_with("Another"))
            .collect::<Vec<_>>()
    };
    eventually("the write was followed", async || !foreign().await.is_empty()).await;
    assert_eq!(
        foreign().await,
        [format!("Another application on {} wrote 1 relationship and deleted 1", kind.label())]
    );
    let operator = d.caller("operator").await;
    assert_eq!(d.service.group(&operator, "initech", "core").await.unwrap().people, 0);
    assert_eq!(d.service.member(&operator, "initech", "cy").await.unwrap().person.id, "cy");
    assert_no_drift(&d).await;
}

async fn a_foreign_model_is_followed(kind: BackendKind) {
    let (d, server) = adopted(kind).await;
    let wiki = match kind {
        BackendKind::SpiceDb => "definition wiki {\n  relation reader: user\n}\n",
        _ => "type wiki\n  relations\n    define reader: [user]\n",
    };
    server.foreign_model(&format!("{}{wiki}", native_model(kind))).await;
    server.foreign_write(&["wiki:home#reader@user:ana"], &[]).await;
    let operator = d.caller("operator").await;
    let unassigned =
        async || d.service.unassigned(&operator, &ListQuery::default()).await.unwrap().items;
    eventually("the wiki appeared", async || !unassigned().await.is_empty()).await;
    assert!(d.allows("wiki:home#reader@user:ana").await);
    assert_no_drift(&d).await;
}

async fn drift_is_listed_explained_and_repaired_either_way(kind: BackendKind) {
    let (mut d, server) = adopted(kind).await;
    let (operator, id) = (d.caller("operator").await, statuses(&d).await.remove(0).id);
    for (keep, allowed) in [(Side::Whocan, [true, false]), (Side::Backend, [false, true])] {
        // With nothing following it, the server can drift.
        d.chores.shutdown().await;
        server.foreign_write(&["repo:api#reader@user:cy"], &["team:core#member@user:bo"]).await;
        let found = drift(&d, &id).await.differences;
        let sides: Vec<_> =
            found.iter().map(|it| (&*it.relationship, it.in_whocan.is_some())).collect();
        assert_eq!(sides, [("repo:api#reader@user:cy", false), ("team:core#member@user:bo", true)]);
        let explained = d.service.explain(&operator, check("repo:api#read@user:cy")).await.unwrap();
        assert!(explained.allowed && explained.disagreement.unwrap().contains("would be denied"));

        assert_eq!(
            d.service.repair(&operator, &id, Repair::keeping(keep)).await.unwrap().difference_count,
            2
        );
        d.chores.spawn(d.service.clone().run_chores());
        caught_up(&d).await;
        assert_eq!(
            [d.allows("repo:api#read@user:bo").await, d.allows("repo:api#read@user:cy").await],
            allowed
        );
        assert_no_drift(&d).await;
    }
}

async fn a_revoke_holds_for_a_grant_that_only_the_backend_has(kind: BackendKind) {
    let (mut d, server) = adopted(kind).await;
    d.chores.shutdown().await;
    server.foreign_write(&["repo:api#reader@user:cy"], &[]).await;
    assert!(relate(&d, &[], &["repo:api#reader@user:cy"]).await.pending);
    d.chores.spawn(d.service.clone().run_chores());
    caught_up(&d).await;
    assert!(!d.allows("repo:api#read@user:cy").await);
    assert_no_drift(&d).await;
}

const TWO_ROLES: &str = "model\n  schema 1.1\ntype user\ntype doc\n  relations
    define viewer: [user]\n    define editor: [user]\n    define can_edit: editor\n";

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn a_foreign_model_that_is_not_taken_in_allows_nothing_more() {
    let (d, server) = deploy(BackendKind::SpiceDb, Some(TWO_ROLES)).await;
    relate(&d, &["doc:a#viewer@user:ana"], &[]).await;
    assert!(!d.allows("doc:a#can_edit@user:ana").await);
    let wider = "definition user {}\ndefinition doc {\nrelation viewer: user\nrelation editor: user
        permission can_edit = editor + viewer\n}";
    server.as_ref().unwrap().foreign_model(wider).await;
    eventually("it was noticed", async || {
        log(&d, None).await.concat().contains("did not take it in")
    })
    .await;
    assert_ne!(crate::answer(&d, "doc:a#can_edit@user:ana").await, Some(true));
}
