//! The manual's examples print what it says they do.

use std::{fs, path::Path, process::Command};

use tempfile::tempdir;

use crate::{KEY, Server, success};

/// Each page's `scripts/run` line gives the server's flags. Its blocks that call the server are run
/// as one script, whose comments must be in the output, in order, with `…` for anything.
#[test]
#[ignore = "needs curl and jq"]
fn the_examples_print_what_the_manual_says() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    for page in ["../README", "integrating", "links", "entitlements", "licences", "authzen"] {
        let text = fs::read_to_string(root.join(format!("docs/{page}.md"))).unwrap();
        let start =
            text.lines().find_map(|it| it.strip_prefix("WHOCAN_ADMIN_KEY=dev-key scripts/run"));
        let words = start.unwrap_or_default().split_whitespace().take_while(|word| *word != "#");
        let flags: Vec<_> = words
            .map(|word| word.replace("examples/", &format!("{}/examples/", root.display())))
            .chain(["--dev".into()])
            .collect();
        let folder = tempdir().unwrap();
        let server =
            Server::start(folder.path(), &Vec::from_iter(flags.iter().map(String::as_str)));

        let blocks = text.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next());
        let script: String =
            blocks.filter(|it| !it.contains("scripts/") && !it.contains("cargo ")).collect();
        let script = script.replace("http://127.0.0.1:3000", &server.url).replace("dev-key", KEY);
        let output = success(Command::new("bash").args(["-euo", "pipefail", "-c", &script]));
        let expected = script.lines().filter_map(|line| line.strip_prefix("# "));
        let rest = expected.flat_map(|line| line.split('…')).fold(&*output, |rest, part| {
            let found = rest.split_once(part);
            assert!(found.is_some(), "{page}: no {part} in {rest}");
            found.unwrap().1
        });
        assert!(rest.len() < output.len(), "{page} expects nothing");
    }
}
