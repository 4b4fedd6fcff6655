//! Tries every server function as every kind of caller.

use std::collections::BTreeSet;

use axum::http::Method;
use leptos::server_fn::axum::server_fn_paths;

use crate::{
    table::{CALLERS, ROWS},
    world::World,
};

/// Whether an answer names what belongs to an organization that the caller is not in.
fn leaks(caller: &str, endpoint: &str, body: &str) -> bool {
    // The account picker and the inbox are open in development, and a link is its own authority.
    let is_open = ["accounts", "inbox", "invitation", "accept-invitation"].contains(&endpoint);
    let secrets: &[&str] = match caller {
        "support" | "operator" => &[],
        "rival admin" => &["Acme", "Design", "Logo", "Vault"],
        "anonymous" | "outsider" => &["Acme", "Design", "Logo", "Vault", "Rival", "Secret"],
        "guest" | "member" | "sharer" => &["Vault", "Rival", "Spies", "Secret"],
        _ => &["Rival", "Spies", "Secret"],
    };
    !is_open && secrets.iter().any(|secret| body.contains(secret))
}

#[test]
fn every_server_function_has_a_row() {
    let registered: BTreeSet<_> = server_fn_paths().map(|(path, _)| path.to_owned()).collect();
    let tried: BTreeSet<_> = ROWS.iter().map(|row| format!("/console/{}", row.endpoint)).collect();
    assert_eq!(registered, tried);
}

#[tokio::test]
async fn each_caller_gets_what_the_table_says() {
    let mut world = World::new().await;
    let mut faults = Vec::new();
    for row in ROWS {
        let path = format!("/console/{}", row.endpoint);
        let is_change = server_fn_paths().any(|found| found == (&path, Method::POST));
        for (caller, expected) in CALLERS.into_iter().zip(row.statuses) {
            let before = world.changes().await;
            let (status, body) = world.call(caller, &path, is_change, row.input).await;
            let mut fault =
                |what: &str| faults.push(format!("{path} {} as {caller}: {what}", row.input));
            if status != expected {
                fault(&format!("{status} instead of {expected}: {body:.200}"));
            }
            if leaks(caller, row.endpoint, &body) {
                fault(&format!("learnt a name: {body:.200}"));
            }
            if is_change && status == 200 {
                world = World::new().await;
            } else if world.changes().await != before {
                fault("changed something");
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
