use whocan_types::Language;

use crate::{fga, model, zed};

fn expression(source: &str) -> String {
    model(source).outline().pop().unwrap().relations.pop().unwrap().expression.unwrap()
}

#[test]
fn plus_binds_tightest_and_minus_loosest() {
    for (written, read) in [
        ("a + b & c", "(a + b) & c"),
        ("a - b + c", "a - (b + c)"),
        ("a & b - c & a", "(a & b) - (c & a)"),
        ("a - b - c", "(a - b) - c"),
        (
            "a-c->member +\n c.any(member) + c.all(member) + nil",
            "a - (c->member + c->member + c.all(member) + nil)",
        ),
    ] {
        let members = format!(
            "relation a: user; relation b: user#...; relation c: group\npermission d = {written}"
        );
        assert_eq!(expression(&zed(&members)), read);
    }
}

#[test]
fn comments_become_descriptions() {
    let zed = "// A licence, with a gap below.\n\n/**\n * Someone who\n * signs in.\n */\ndefinition acme/user {
        // Their line
        // manager.
        relation boss: acme/user
        relation friend: acme/user // Chosen by them.
        relation other: acme/user
    }";
    let fga =
        "# A licence.\nmodel\n  schema 1.1\n# Someone who signs in.\ntype acme/user\n  relations
        # Their line manager.
        define boss: [acme/user]
        define friend: [acme/user, acme/user#friend] # Chosen by them.
        define other: [acme/user]";
    for source in [zed, fga] {
        let user = model(source).outline().remove(0);
        assert_eq!(
            (&*user.name, user.description.as_deref()),
            ("acme/user", Some("Someone who signs in."))
        );
        let descriptions =
            Vec::from_iter(user.relations.iter().map(|each| each.description.as_deref()));
        assert_eq!(descriptions, [Some("Their line manager."), Some("Chosen by them."), None]);
    }
}

#[test]
fn partials_are_spliced() {
    let source = "use partial\ndefinition user {}\npartial owned { relation owner: user }
        partial edited { ...owned\n permission edit = owner }\ndefinition page { ...edited }";
    assert_eq!(expression(source), "owner");
}

#[test]
fn openfga_keywords_can_be_names_where_openfga_allows() {
    let source =
        fga("define type: [group]\ndefine model: [user,\n group#member] or member from type");
    assert_eq!(expression(&source), "[user, group#member] or member from type");
}

#[test]
fn json_is_read_as_the_api_returns_it() {
    let source = r#"{"authorization_model": {"id": "01H", "schemaVersion": "1.2", "conditions": {}, "type_definitions": [
        {"type": "user", "relations": {}, "metadata": null},
        {"type": "page", "relations": {
            "owner": {"this": {}},
            "view": {"union": {"child": [{"computedUserset": {"object": "", "relation": "owner"}}, {"this": {}}]}}},
         "metadata": {"module": "pages", "source_info": {"file": "pages.fga"}, "relations": {
            "owner": {"directly_related_user_types": [{"type": "user", "condition": ""}], "module": "", "source_info": null},
            "view": {"directly_related_user_types": [{"type": "user", "wildcard": {}}]}}}}]}}"#;
    assert_eq!(model(source).language(), Language::Json);
    assert_eq!(expression(source), "owner or [user:*]");
    assert_eq!(
        expression(&model(source).convert(Language::Fga).unwrap().text),
        "[user:*] or owner"
    );
}
