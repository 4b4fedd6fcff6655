//! A killed server, a full disk, a database that restarts, and neighbours that hang.

use std::{
    collections::BTreeSet,
    net::TcpListener,
    process::{Command, Stdio},
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
    thread,
    time::Duration,
};

use serde_json::{Value, json};
use tempfile::tempdir;
use tokio::runtime::Runtime;
use whocan_remote::testing::TestServer;
use whocan_types::BackendKind;

use crate::{
    Client, KEY, Server, eventually,
    postgres::Cluster,
    replicas::{backend_flags, views},
    success, under_limit,
};

const MEMBERS: &str = "/v1/organizations/acme/members";

fn found_acme(server: &Server) {
    server.post("/v1/organizations", &json!({"id": "acme", "name": "Acme", "owner": "boss"}));
}

/// One request that changes the directory, a relationship and the audit log. None if unanswered.
fn add_admin(client: &Client, person: &str) -> Option<u16> {
    client
        .try_post(KEY, MEMBERS, &json!({"person": person, "role": "admin"}))
        .ok()
        .map(|(status, _)| status)
}

/// Every page of a list.
fn all(page: impl Fn(&str) -> Value, id: impl Fn(&Value) -> &Value) -> BTreeSet<String> {
    let (mut ids, mut cursor) = (BTreeSet::new(), Some(String::new()));
    while let Some(answer) = cursor.as_deref().map(&page) {
        let items = answer["items"].as_array().unwrap().iter();
        ids.extend(
            items.map(|item| id(item).as_str().unwrap().trim_start_matches("user:").to_owned()),
        );
        cursor = answer["next_cursor"].as_str().map(Into::into);
    }
    ids
}

/// The admins, on whom the directory, the relationships and the audit log must agree.
fn admins(server: &Server) -> BTreeSet<String> {
    let listed = all(
        |cursor| server.get(&format!("{MEMBERS}?role=admin&cursor={cursor}")),
        |it| &it["person"]["id"],
    );
    let lookup = |cursor: &str| json!({"resource": "organization:acme", "permission": "admin", "type": "user", "cursor": cursor});
    assert_eq!(all(|cursor| server.post("/v1/lookup/subjects", &lookup(cursor)), |it| it), listed);
    let log = |cursor: &str| {
        server.get(&format!(
            "/v1/organizations/acme/audit-events?action=member.added&cursor={cursor}"
        ))
    };
    assert_eq!(all(log, |it| &it["subject"]), listed);
    listed
}

#[test]
fn fifty_kills_during_writes_lose_nothing_acknowledged() {
    let (folder, mut acknowledged) = (tempdir().unwrap(), BTreeSet::new());
    let start = || Server::start(folder.path(), &[]);
    found_acme(&start());
    for round in 0..50 {
        let (server, count) = (start(), &AtomicUsize::new(0));
        let client = &server.client.clone();
        thread::scope(|scope| {
            let write = |writer| {
                let people = (0..).map(move |number| format!("p{round}-{writer}-{number}"));
                let added = people.take_while(|person| {
                    add_admin(client, person).inspect(|status| assert_eq!(*status, 201)).is_some()
                });
                scope.spawn(|| Vec::from_iter(added.inspect(|_| _ = count.fetch_add(1, SeqCst))))
            };
            let writers = [0, 1, 2].map(write);
            eventually("writes were made", || count.load(SeqCst) > 2);
            thread::sleep(Duration::from_micros(round * 170));
            drop(server);
            acknowledged.extend(writers.into_iter().flat_map(|writer| writer.join().unwrap()));
        });
    }
    assert!(admins(&start()).is_superset(&acknowledged));
}

/// A limit on the size of files makes writes fail as a full disk does, and needs no root.
#[test]
#[ignore = "needs Linux"]
fn a_full_disk_refuses_writes_and_goes_on_deciding() {
    let folder = tempdir().unwrap();
    found_acme(&Server::start(folder.path(), &[]));
    let server =
        Server::run(under_limit(folder.path(), "--fsize=2000000:unlimited").stderr(Stdio::null()));
    let people = (0..1000).map(|number| format!("p{number}"));
    let mut acknowledged: BTreeSet<_> =
        people.take_while(|person| add_admin(&server, person) == Some(201)).collect();
    assert!((1..1000).contains(&acknowledged.len()));
    assert_eq!(add_admin(&server, "refused"), Some(503));
    assert_eq!(admins(&server), acknowledged);

    success(Command::new("prlimit").args([
        "--fsize=unlimited",
        "--pid",
        &server.process.0.id().to_string(),
    ]));
    assert_eq!(add_admin(&server, "later"), Some(201));
    acknowledged.insert("later".into());
    drop(server);
    assert_eq!(admins(&Server::start(folder.path(), &[])), acknowledged);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn nothing_is_allowed_while_postgresql_restarts() {
    let (folder, postgres) = (tempdir().unwrap(), Cluster::start());
    let server = Server::start(folder.path(), &["--database", &postgres.url()]);
    server.post("/v1/relationships", &json!({"write": ["document:a#viewer@user:ana"]}));
    postgres.crash();
    let (answer, probes) = thread::scope(|scope| {
        let asking = scope.spawn(|| views(&server, "user:ana"));
        let probes = ["/readyz", "/healthz"].map(|path| server.status_of(path));
        (asking.join().unwrap(), probes)
    });
    assert_eq!((answer, probes), (None, [503, 200]));
    postgres.restart();
    eventually("checks were answered again", || views(&server, "user:ana") == Some(true));
    server.post("/v1/relationships", &json!({"delete": ["document:a#viewer@user:ana"]}));
    assert_eq!(views(&server, "user:ana"), Some(false));
}

/// Whether a connection that has been left unanswered is still held open by its other end.
fn is_waiting(connection: &mut std::net::TcpStream) -> bool {
    connection.set_nonblocking(true).unwrap();
    std::io::copy(connection, &mut std::io::sink())
        .is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock)
}

#[test]
fn a_hanging_provider_and_mail_server_hold_up_nothing_else() {
    let folder = tempdir().unwrap();
    let [provider, smtp] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let (issuer, mail) = (
        format!("http://{}", provider.local_addr().unwrap()),
        format!("smtp://{}", smtp.local_addr().unwrap()),
    );
    let flags = [
        "--oidc-issuer",
        &issuer,
        "--oidc-client-id=whocan",
        "--smtp-url",
        &mail,
        "--mail-from=a@example.com",
    ];
    let server = Server::start(folder.path(), &flags);
    found_acme(&server);
    server.post(
        "/v1/organizations/acme/invitations",
        &json!({"email": "ana@example.com", "role": "member"}),
    );
    let mut hung = [provider.accept().unwrap().0, smtp.accept().unwrap().0];
    server.post(
        "/v1/organizations/acme/invitations",
        &json!({"email": "bo@example.com", "role": "member"}),
    );
    assert_eq!(
        (add_admin(&server, "ana"), views(&server, "user:ana"), server.status_of("/readyz")),
        (Some(201), Some(false), 200)
    );
    assert!(
        hung.iter_mut().all(is_waiting),
        "all that was answered before Whocan gave up on either"
    );
}

#[test]
#[ignore = "needs PostgreSQL, SpiceDB and OpenFGA"]
fn a_hanging_backend_holds_up_only_checks() {
    let (folder, runtime) = (tempdir().unwrap(), Runtime::new().unwrap());
    let backend = runtime.block_on(TestServer::start(BackendKind::SpiceDb));
    let flags = backend_flags(&backend);
    let server = Server::start(folder.path(), &Vec::from_iter(flags.iter().map(String::as_str)));
    found_acme(&server);
    backend.pause();
    thread::scope(|scope| {
        let checking = [(); 20].map(|()| scope.spawn(|| views(&server, "user:boss")));
        assert_eq!(server.get(MEMBERS)["items"][0]["role"], "owner");
        server.post("/v1/keys", &json!({"name": "App", "scopes": ["check"]}));
        assert_eq!([server.status_of("/healthz"), server.status_of("/metrics")], [200, 200]);
        assert!(
            checking.iter().any(|check| !check.is_finished()),
            "all that was answered before the checks were"
        );
        assert!(checking.into_iter().all(|check| check.join().unwrap().is_none()));
    });
    backend.resume();
    eventually("checks were answered again", || views(&server, "user:boss") == Some(false));
}
