//! The use cases, on a real database. `WHOCAN_TEST_STORE=postgres` runs them on PostgreSQL.
#![expect(clippy::unwrap_used, clippy::indexing_slicing, reason = "these are tests")]

mod claims;
mod claims_in_tokens;
mod clock;
mod connections;
mod decisions;
mod directory;
mod effective;
mod email_domains;
mod entitlements;
mod escalation;
mod explanations;
mod filters;
mod grants;
mod groups;
mod history;
mod invitations;
mod invite_many;
mod keys;
mod links;
mod logout;
mod long_ids;
mod long_lists;
mod mail;
mod mail_retries;
mod models;
mod owners;
mod provider;
mod provider_accounts;
mod resources;
mod revoked_in_flight;
mod sample;
mod shared_models;
mod sign_in;
mod weaviate;

use whocan_service::testing::{Deployment, parse};
use whocan_types::{
    ListQuery, Member, OrganizationRole, Problem, ProblemCode, Relationship, RelationshipChanges,
};

const ALL: &ListQuery = &ListQuery { q: None, limit: Some(1000), cursor: None };

#[track_caller]
fn refused<T: std::fmt::Debug>(result: Result<T, Problem>, code: ProblemCode) -> Problem {
    let problem = result.unwrap_err();
    assert_eq!(problem.code, code, "{problem}");
    problem
}

/// The message of an invalid field.
#[track_caller]
fn invalid<T: std::fmt::Debug>(result: Result<T, Problem>, field: &str) -> String {
    let problem = refused(result, ProblemCode::InvalidInput);
    assert_eq!(problem.errors[0].field, field, "{problem}");
    problem.errors[0].message.clone()
}

fn changes(write: &[&str], delete: &[&str]) -> RelationshipChanges {
    let all = |lines: &[&str]| lines.iter().map(|line| parse(line)).collect();
    RelationshipChanges { write: all(write), delete: all(delete) }
}

/// Writes and deletes relationships with the admin key.
async fn relate(d: &Deployment, write: &[&str], delete: &[&str]) -> u64 {
    let key = d.caller("admin key").await;
    d.service.change_relationships(&key, changes(write, delete)).await.unwrap().revision
}

/// Writes a relationship given as JSON, with the admin key.
async fn relate_limited(d: &Deployment, relationship: serde_json::Value) -> Result<u64, Problem> {
    let relationship: Relationship = serde_json::from_value(relationship).unwrap();
    let changes = RelationshipChanges { write: vec![relationship], delete: Vec::new() };
    Ok(d.service.change_relationships(&d.caller("admin key").await, changes).await?.revision)
}

async fn role(d: &Deployment, organization: &str, person: &str) -> Option<OrganizationRole> {
    let found: Result<Member, _> =
        d.service.member(&d.caller("admin key").await, organization, person).await;
    found
        .inspect_err(|problem| assert_eq!(problem.code, ProblemCode::NotFound))
        .ok()
        .map(|member| member.role)
}

/// An organization's audit log as sentences, newest first.
async fn log(d: &Deployment, organization: &str) -> Vec<String> {
    let events = d
        .service
        .audit_events(&d.caller("admin key").await, Some(organization), ALL)
        .await
        .unwrap();
    events
        .items
        .into_iter()
        .map(|event| format!("{} {}", event.actor.name, event.summary))
        .collect()
}

/// The paths and then the reasons of `resource#permission@subject`, as a caller reads them.
async fn why(d: &Deployment, caller: &str, question: &str) -> Vec<String> {
    let explained = d
        .service
        .explain(&d.caller(caller).await, whocan_service::testing::check(question))
        .await
        .unwrap();
    let reasons = explained.reasons.into_iter().map(|reason| reason.text.sentence);
    explained.paths.into_iter().map(|path| path.text.sentence).chain(reasons).collect()
}
