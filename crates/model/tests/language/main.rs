#![cfg(test)]

mod bindings;
mod conditions;
mod conversion;
mod dialect;
mod errors;
mod files;
mod reading;
mod relationships;

use whocan_model::{Model, ModelErrors};

fn model(source: &str) -> Model {
    Model::parse(source).unwrap_or_else(|errors| panic!("{}", errors.render("model")))
}

/// A `.zed` model with a user, a group, and a page that has the given members.
fn zed(members: &str) -> String {
    format!(
        "definition user {{}}\ndefinition group {{ relation member: user }}\ndefinition page {{\n{members}\n}}\n"
    )
}

fn fga(defines: &str) -> String {
    let group = "type group\n  relations\n    define member: [user]";
    format!("model\n  schema 1.1\ntype user\n{group}\ntype page\n  relations\n{defines}\n")
}

/// Each fault as the text that it underlines, its message and its hint.
fn summary(errors: &ModelErrors) -> Vec<String> {
    let line = |fault: &whocan_types::Diagnostic| {
        let letters = fault.source_line.chars().skip(fault.column as usize - 1);
        let underlined: String = letters.take(fault.length as usize).collect();
        format!("{underlined} | {} | {}", fault.message, fault.hint.as_deref().unwrap_or("-"))
    };
    errors.diagnostics.iter().map(line).collect()
}

/// There must be one fault, and its summary must start with the first text and hold the second.
#[track_caller]
fn assert_one(errors: &ModelErrors, underlined: &str, words: &str) {
    let found = summary(errors);
    let is_right =
        |fault: &String| fault.starts_with(&format!("{underlined} | ")) && fault.contains(words);
    assert!(
        found.len() == 1 && found.iter().all(is_right),
        "wanted {underlined} | {words}: {found:#?}"
    );
}

#[track_caller]
fn assert_refused(source: &str, underlined: &str, words: &str) {
    assert_one(&Model::parse(source).map(drop).expect_err(source), underlined, words);
}
