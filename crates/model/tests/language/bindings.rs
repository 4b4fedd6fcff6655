use serde_json::json;
use whocan_model::read_model_file;
use whocan_types::{Bindings, TypeBinding};

use crate::model;

const CLINIC: &str = "
    definition staff {}
    definition tenant {
        relation owner: staff
        relation member: staff
        relation nurse: staff
        permission manage = owner
    }
    definition crew {
        relation tenant: tenant
        relation direct_member: staff | crew#member
        relation lead: staff
        permission member = direct_member + lead
    }
    definition ward {
        relation tenant: tenant
        relation parent: ward
        relation suspended: staff
        relation viewer: staff | staff:* | crew#member
        relation editor: staff
        relation referrer: tenant
        permission barred = suspended + parent->barred
        permission can_edit = editor + parent->can_edit + tenant->manage - barred
        permission view = viewer + can_edit + referrer->member
        permission billing = editor
    }";

fn bindings(source: &str, overrides: serde_json::Value) -> Result<Bindings, Vec<String>> {
    let bound = model(source).bindings(&serde_json::from_value(overrides).unwrap());
    bound.map_err(|errors| errors.into_iter().map(|error| error.field).collect())
}

/// Roles with `!` before blocks, then parents, then the sharing permission.
fn line(binding: &TypeBinding) -> String {
    let roles = binding
        .roles
        .iter()
        .map(|role| format!("{}{} ", if role.is_block { "!" } else { "" }, role.name));
    let parents = binding.parents.iter().map(|parent| format!("{} ", parent.relation));
    let share = binding.share_permission.as_deref().unwrap_or("-");
    format!(
        "{}: {}| {}| {share}",
        binding.name,
        String::from_iter(roles),
        String::from_iter(parents)
    )
}

fn membership(bindings: &Bindings) -> Vec<String> {
    let relations = |each: &whocan_types::OrganizationBinding| {
        format!(
            "{}:{}",
            each.type_name,
            String::from_iter(each.membership.iter().map(|m| format!(" {}", m.relation)))
        )
    };
    bindings.organizations.iter().map(relations).collect()
}

#[test]
fn meaning_is_inferred_from_shape_and_usual_names() {
    let bindings = bindings(CLINIC, json!({})).unwrap();
    assert_eq!(bindings.person, "staff");
    assert_eq!(membership(&bindings), ["tenant: owner member"]);
    let group = bindings.group.clone().unwrap();
    assert_eq!(
        (&*group.type_name, &*group.member_relation, &*group.userset, group.nests),
        ("crew", "direct_member", "member", true)
    );

    let ward = bindings.of_type("ward").unwrap();
    assert_eq!(line(ward), "ward: editor viewer !suspended | parent tenant | -");
    assert!(ward.inherits_organization);
    assert_eq!(ward.role("viewer").unwrap().subjects, ["staff", "staff:*", "crew#member"]);
    assert_eq!(ward.role("suspended").unwrap().permissions, ["can_edit", "view"]);
    let labels = Vec::from_iter(ward.permissions.iter().map(|each| (&*each.label, each.is_verb)));
    assert_eq!(labels, [("Edit", true), ("View", true), ("Billing", false)]);
}

#[test]
fn an_organization_link_that_parents_do_not_replace_is_kept() {
    for rule in ["editor + tenant->manage", "(editor + parent->can_edit) & tenant->manage"] {
        let source = CLINIC.replace("editor + parent->can_edit + tenant->manage", rule);
        assert!(
            !bindings(&source, json!({})).unwrap().of_type("ward").unwrap().inherits_organization
        );
    }
}

#[test]
fn overrides_correct_the_inference() {
    let overrides = json!({"group": "", "types": {
        "tenant": {"membership": {"member": "nurse"}},
        "ward": {"parents": ["referrer"], "share_permission": "can_edit", "labels": {"editor": "Doctor"}},
    }});
    let bindings = bindings(CLINIC, overrides).unwrap();
    let ward = bindings.of_type("ward").unwrap();
    assert_eq!(line(ward), "ward: editor viewer !suspended | referrer | can_edit");
    assert_eq!(ward.labelled("editor").label, "Doctor");
    assert_eq!((membership(&bindings), bindings.group), (vec!["tenant: nurse".to_owned()], None));
}

#[test]
fn each_wrong_override_is_named() {
    let overrides = json!({"organizations": ["tenant", "staff"], "types": {
        "tenant": {"membership": {"admin": "manage"}},
        "wards": {},
        "ward": {"parents": ["editor"], "share_permission": "share", "member_relation": "viewer"},
    }});
    assert_eq!(
        bindings(CLINIC, overrides).unwrap_err(),
        [
            "organizations[1]",
            "types.tenant.membership.admin",
            "types.ward.parents[0]",
            "types.ward.share_permission",
            "types.ward.member_relation",
            "types.wards",
        ]
    );
}

#[test]
#[ignore = "needs WHOCAN_TEST_SHARED"]
fn the_sample_models_need_no_overrides() {
    let shared =
        std::path::PathBuf::from(std::env::var_os("WHOCAN_TEST_SHARED").expect("it is set"));
    let expectations: [(_, &[_], &[_]); 4] = [
        (
            "models/workspaces.zed",
            &["workspace: owner member viewer"],
            &["risk_tree: editor viewer | workspace | -"],
        ),
        (
            "models/companies.fga",
            &["organization: admin"],
            &["company: owner manager editor viewer | org | owner"],
        ),
        (
            "models/marketplace.zed",
            &["organization: owner admin member viewer", "creator_org: owner admin"],
            &[
                "listing: owner | creator_org | manage",
                "license: purchased_by seat_holder | organization | manage",
                "course: owner enrolled | tenant | manage",
                "dashboard_template: owner | publisher | manage",
            ],
        ),
        (
            "bench/drive.zed",
            &["organization: owner admin member"],
            &[
                "folder: owner editor viewer | parent organization | share",
                "document: owner editor viewer !blocked | parent | share",
            ],
        ),
    ];
    for (file, organizations, resources) in expectations {
        let bindings = bindings(&read_model_file(&shared.join(file)).unwrap(), json!({})).unwrap();
        assert_eq!(membership(&bindings), organizations);
        assert_eq!(Vec::from_iter(bindings.resource_types().map(line)), resources);
    }
}
