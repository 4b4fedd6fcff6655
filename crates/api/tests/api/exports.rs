//! Lists as CSV.

use serde_json::json;
use whocan_service::testing::{ADMIN_KEY, Deployment};

use crate::Client;

#[tokio::test]
async fn an_export_holds_every_page_and_no_formula() {
    let d = Deployment::populated().await;
    let api = Client::of(&d);
    let formula = json!({"person": "mallory", "role": "admin", "name": "=HYPERLINK(\"x\")"});
    api.ok(ADMIN_KEY, "POST /v1/organizations/acme/members", formula).await;
    let crowd: Vec<_> = (0..1500).map(|n| format!("group:design#member@user:p{n}")).collect();
    api.ok(ADMIN_KEY, "POST /v1/relationships", json!({"write": crowd})).await;

    let export = async |path: &str| {
        let answer = api
            .call(d.token("admin"), &format!("GET /v1/organizations/acme/{path}"), &json!(null))
            .await;
        assert_eq!(answer.headers["content-type"], "text/csv; charset=utf-8");
        let text = answer.body.as_str().unwrap().strip_prefix('\u{feff}').unwrap();
        text.split_terminator("\r\n").map(String::from).collect::<Vec<_>>()
    };
    let lines = export("resources/document:logo/people/export").await;
    assert_eq!(lines.len(), 1 + 1506);
    assert_eq!(lines[0], r#""Name","E-mail","Id","Role","Share","Edit","Comment","View""#);
    assert_eq!(
        lines[1],
        r#""'=HYPERLINK(""x"")","","mallory","Admin","inherited","inherited","inherited","inherited""#
    );
    let lines = export("audit-events/export?person=mallory").await;
    assert!(lines.len() == 2 && lines[1].starts_with(r#""2030-01-01 09:00:00","#), "{lines:?}");
    assert_eq!(
        export("groups/design/resources/export?q=logo").await[1],
        r#""Logo","document:logo","Brand","","Edit, Comment, View","","""#
    );
}
