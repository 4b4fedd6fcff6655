use whocan_types::{Language, Relationship};

use crate::{assert_one, fga, model, zed};

#[test]
fn a_relation_that_is_also_computed_is_split() {
    let source =
        fga("define owner: [user]\n# Who reads it.\ndefine canView: [user, page#canView] or owner");
    let conversion = model(&source).convert(Language::Zed).unwrap();
    let page = "definition page {
    relation owner: user
    relation can_view_direct: user | page#can_view
    // Who reads it.
    permission can_view = can_view_direct + owner
}
";
    assert!(conversion.text.ends_with(page), "{}", conversion.text);
    let moved = conversion.relationship(&"page:a#canView@page:b#canView".parse().unwrap()).unwrap();
    assert_eq!(moved.key.to_string(), "page:a#can_view_direct@page:b#can_view");
    assert_eq!(
        conversion.notes(),
        [
            "the relation `canView` is now `can_view`",
            "`page#can_view` is now a permission: write its relationships to `can_view_direct`",
        ]
    );
}

#[test]
fn new_names_never_collide() {
    let source = fga(
        "define can-view: [user]\ndefine can_view: [user] or can-view\ndefine can_view_direct: [user]\ndefine nil: [user]\ndefine x: [user]",
    );
    let converted = model(&model(&source).convert(Language::Zed).unwrap().text);
    let names = Vec::from_iter(
        converted.outline().pop().unwrap().relations.into_iter().map(|each| each.name),
    );
    assert_eq!(
        names,
        ["can_view_2", "can_view_direct_2", "can_view", "can_view_direct", "rel_nil", "rel_x"]
    );
    assert_eq!(converted.warnings(), []);
}

#[test]
fn expiry_becomes_a_condition() {
    let source = format!("use expiration\n{}", zed("relation viewer: user | user with expiration"));
    let conversion = model(&source).convert(Language::Fga).unwrap();
    assert!(conversion.text.contains("define viewer: [user, user with unexpired]"));
    assert_eq!(conversion.clock_parameter(), Some("current_time"));
    let expires_at = "2030-01-01T00:00:00Z".parse().ok();
    let old = Relationship { expires_at, .."page:a#viewer@user:ana".parse().unwrap() };
    let new = conversion.relationship(&old).unwrap();
    assert_eq!(new.condition.unwrap().context["expires_at"], "2030-01-01T00:00:00+00:00");
}

#[test]
fn what_cannot_be_expressed_is_refused_in_its_place() {
    let caveat = |text: &str| format!("definition user {{}}\ncaveat test{text}");
    for (source, to, underlined, words) in [
        (
            zed("relation team: group\npermission view = team.all(member)"),
            Language::Json,
            "team.all(member",
            "no `.all()`",
        ),
        (
            format!("use self\n{}", zed("permission view = self")),
            Language::Fga,
            "self",
            "no `self`",
        ),
        (
            zed("relation team: group#member\npermission view = team->member"),
            Language::Fga,
            "team",
            "takes a userset",
        ),
        (
            zed("relation one: user\npermission view = one + view"),
            Language::Fga,
            "view",
            "in terms of itself",
        ),
        (caveat("(key bytes) { key == b'a' }"), Language::Json, "key", "`bytes`"),
        (caveat("(tags map<any>) { tags.a == 1 }"), Language::Fga, "tags", "JSON form can"),
        (
            caveat("(tags map<int>) { tags.isSubtreeOf(tags) }"),
            Language::Json,
            "isSubtreeOf",
            "only SpiceDB",
        ),
        (
            fga("condition c(ip: ipaddress) { ip == ipaddress('::1') }"),
            Language::Zed,
            "ipaddress",
            "only OpenFGA",
        ),
        (
            fga("define a: [user with $expression]"),
            Language::Zed,
            "$expression",
            "dynamic conditions",
        ),
    ] {
        assert_one(&model(&source).convert(to).unwrap_err(), underlined, words);
    }
}
