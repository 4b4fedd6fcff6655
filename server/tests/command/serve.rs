use std::fs::write;

use serde_json::json;
use tempfile::tempdir;

use crate::{Server, failure, success, whocan};

const MODEL: &str = "definition user {}\ndefinition note {\n    relation reader: user\n}\n";

fn reads(server: &Server, person: &str) -> bool {
    let check = json!({"subject": person, "permission": "reader", "resource": "note:a"});
    server.post("/v1/check", &check)["allowed"].as_bool().unwrap()
}

#[test]
fn what_was_acknowledged_is_there_after_a_kill() {
    let folder = tempdir().unwrap();
    write(folder.path().join("notes.zed"), MODEL).unwrap();
    write(
        folder.path().join("notes.txt"),
        "\u{feff}note:a#reader@user:ana\r\nnote:a#reader@user:bo\r\n",
    )
    .unwrap();
    let import = || whocan(folder.path(), &["import", "notes.txt", "--model", "notes.zed"]);
    assert_eq!(success(&mut import()), "Read 2 relationships and wrote 2. The revision is 1.\n");

    let server = Server::start(folder.path(), &[]);
    server.post(
        "/v1/relationships",
        &json!({"write": ["note:a#reader@user:cy"], "delete": ["note:a#reader@user:bo"]}),
    );
    assert!(failure(&mut import()).contains("in use by another whocan"));
    assert_eq!(server.post_as("", "/v1/dev/sign-in", &json!({"email": "a@example.com"})).0, 404);
    drop(server);

    let server = Server::start(folder.path(), &[]);
    assert_eq!(
        ["user:ana", "user:bo", "user:cy"].map(|person| reads(&server, person)),
        [true, false, true]
    );
    drop(server);

    write(folder.path().join("notes.zed"), MODEL.replace("reader", "viewer")).unwrap();
    let refusal = failure(&mut whocan(
        folder.path(),
        &["serve", "--listen", "127.0.0.1:0", "--model", "notes.zed"],
    ));
    assert!(refusal.contains("2 relationships of the form `note#reader@user`"), "{refusal}");
}

#[test]
fn a_flag_outranks_a_variable_which_outranks_the_file() {
    let folder = tempdir().unwrap();
    let settings =
        "listen = '127.0.0.1:0'\ndatabase = 'sqlite://from-file.db'\nadmin_key = 'from-the-file'\n";
    write(folder.path().join("whocan.toml"), settings).unwrap();
    let check = json!({"subject": "user:a", "permission": "view", "resource": "document:a"});
    for (variable, flag, valid) in [
        (false, false, "from-the-file"),
        (true, false, "from-a-variable"),
        (true, true, "from-a-flag"),
    ] {
        let mut command = whocan(folder.path(), &["serve"]);
        command
            .envs(variable.then_some(("WHOCAN_ADMIN_KEY", "from-a-variable")))
            .args(flag.then_some("--admin-key=from-a-flag"));
        let server = Server::run(&mut command);
        for key in ["from-the-file", "from-a-variable", "from-a-flag"] {
            assert_eq!(
                server.post_as(key, "/v1/check", &check).0,
                if key == valid { 200 } else { 401 }
            );
        }
    }
    assert!(folder.path().join("from-file.db").exists());
    assert!(!success(&mut whocan(folder.path(), &["serve", "--help"])).contains("from-the-file"));
}

#[test]
fn a_bad_start_says_why() {
    let folder = tempdir().unwrap();
    write(folder.path().join("bad.zed"), MODEL.replace(": user", ": usr")).unwrap();
    write(folder.path().join("typo.toml"), "databse = 'sqlite://a.db'").unwrap();
    write(folder.path().join("value.toml"), "listen = 'everywhere'").unwrap();
    write(folder.path().join("dev.toml"), "dev = true\nlisten = '0.0.0.0:0'").unwrap();
    write(folder.path().join("bad.txt"), "document:a#viewer@user:a\ndocument:a#boss@user:a\n")
        .unwrap();
    for (arguments, message) in [
        ("serve --dev --listen 0.0.0.0:0", "listens only on loopback"),
        ("serve --config dev.toml", "listens only on loopback"),
        ("serve --model bad.zed", "bad.zed:3:22"),
        ("serve --model absent.zed", "absent.zed"),
        ("serve --database mysql://db", "must be `sqlite://PATH` or `postgres://…`"),
        ("serve --database sqlite://no/such/folder.db", "cannot open no/such/folder.db"),
        (
            "serve --config typo.toml",
            "typo.toml: there is no setting `databse`; the nearest is `database`",
        ),
        ("serve --config value.toml", "value.toml: `listen`: cannot be `everywhere`"),
        ("import bad.txt", "bad.txt: line 2: "),
    ] {
        let printed =
            failure(&mut whocan(folder.path(), &arguments.split(' ').collect::<Vec<_>>()));
        assert!(printed.contains(message), "{arguments}: {printed}");
    }
}
