//! What can be found out about a server without changing it.

use whocan_remote::{Version, connect, examine, testing::TestServer};
use whocan_types::{BackendAddress, BackendKind};

use crate::fixture::*;

on_both!(an_examination_changes_nothing);

async fn an_examination_changes_nothing(kind: BackendKind) {
    let process = TestServer::start(kind).await;
    let (examiner, ours) = (examine(&process.address()).unwrap(), dialect(native(kind), kind));
    assert!(matches!(examiner.version().await, Ok(Version::Supported(_))));
    examiner.try_model(&ours).await.unwrap();
    let has_no_store = examiner.existing_address().await.unwrap().is_none();
    assert_eq!(has_no_store, kind == BackendKind::OpenFga);

    let it = Fixture::on(process, "definition user {}").await;
    let before = it.server.model().await.unwrap();
    let address = examiner.existing_address().await.unwrap().unwrap();
    let examiner = examine(&address).unwrap();
    assert!(matches!(examiner.version().await, Ok(Version::Supported(_))));
    examiner.try_model(&ours).await.unwrap();
    examiner.try_feed().await.unwrap();
    // With this name, the fault that a dry run adds would be none.
    let defines_it = "definition whocan_dry_run_undefined { relation whocan_dry_run_undefined: whocan_dry_run_undefined }";
    outage(examiner.try_model(&dialect(defines_it, kind)).await);
    assert_eq!(connect(&address).unwrap().model().await.unwrap(), before);
}

#[tokio::test]
#[ignore = "needs the real servers"]
async fn a_token_that_is_part_of_the_faults_name_does_not_fail_a_dry_run() {
    let kind = BackendKind::SpiceDb;
    let process = TestServer::new(kind).with_flag("--grpc-preshared-key=whocan").started().await;
    let address = BackendAddress { token: Some("whocan".into()), ..process.address() };
    examine(&address).unwrap().try_model(&dialect(ZED, kind)).await.unwrap();
}

fn fga(types: usize, rest: &str) -> String {
    let types = String::from_iter((0..types).map(|number| format!("type t{number}\n")));
    format!("model\n  schema 1.1\n{types}{rest}")
}

#[tokio::test]
#[ignore = "needs the real servers"]
async fn a_dry_run_agrees_with_openfga_on_types_and_size() {
    let kind = BackendKind::OpenFga;
    let mut it = Fixture::new(kind, FGA).await;
    let examiner = examine(&it.process.address()).unwrap();
    let relations = |count: usize| {
        let each = (0..count).map(|number| format!("    define r{number:049}: [t0]\n"));
        format!("  relations\n{}", String::from_iter(each))
    };
    for (fits, too_large) in
        [(fga(100, ""), fga(101, "")), (fga(1, &relations(1000)), fga(1, &relations(2400)))]
    {
        let (small, large) = (dialect(&fits, kind), dialect(&too_large, kind));
        assert_eq!(
            (examiner.try_model(&small).await, small.exceeded_default_limit()),
            (Ok(()), None)
        );
        it.change_model(&fits).await.unwrap();
        refusal(examiner.try_model(&large).await);
        refusal(it.change_model(&too_large).await);
        assert!(large.exceeded_default_limit().is_some());
    }
}

#[test]
fn a_condition_whose_cost_grows_with_its_input_gets_a_warning() {
    for (expression, grows) in [
        ("ip in ips", true),
        ("ip != '' && ips.exists(each, each == ip)", true),
        ("names.all(name, name != ip)", true),
        ("ip.matches('^10')", true),
        ("ip in names", false),
        ("ip in ['a', 'b']", false),
        ("size(ips) > 0 && ips[0] == ip", false),
    ] {
        let condition = format!(
            "condition c(ip: string, ips: list<string>, names: map<bool>) {{ {expression} }}"
        );
        let source = fga(1, &condition);
        let warnings = dialect(&source, BackendKind::OpenFga).cost_warnings();
        assert_eq!(warnings.len(), usize::from(grows), "{expression}");
    }
}
