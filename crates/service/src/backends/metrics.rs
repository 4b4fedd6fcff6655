//! What `/metrics` says of each external backend.

use prometheus_client::{
    metrics::{counter::Counter, family::Family, gauge::Gauge},
    registry::Registry,
};
use whocan_store::BackendRecord;
use whocan_types::{BackendKind, FollowingState, Revision};

type Labels = [(&'static str, String); 1];

pub(crate) fn register_metrics(
    registry: &mut Registry,
    backends: &[BackendRecord],
    head: Revision,
) {
    let external = || backends.iter().filter(|it| it.address.kind != BackendKind::Builtin);
    let labels = |backend: &BackendRecord| [("backend", backend.id.clone())];
    let mut gauge = |name: &str, help: &str, value: &dyn Fn(&BackendRecord) -> u64| {
        let family = Family::<Labels, Gauge>::default();
        for backend in external() {
            family.get_or_create(&labels(backend)).set(value(backend).cast_signed());
        }
        registry.register(name, help, family);
    };
    let state = |backend: &BackendRecord| backend.following.status.state;
    gauge("delivery_lag_revisions", "Changes that a backend lacks", &|it| {
        head.saturating_sub(it.progress.revision)
    });
    gauge("delivery_up", "Whether delivery to a backend works", &|it| (!it.is_failing).into());
    gauge("following_up", "Whether others' changes on a backend are taken in", &|it| {
        (state(it) != FollowingState::Failing).into()
    });
    gauge("change_feed_up", "Whether a backend's change feed is being read", &|it| {
        (state(it) == FollowingState::Feed).into()
    });
    gauge("backend_refusals", "Refused changes and differences that wait for an operator", &|it| {
        it.refusal_count
    });

    let rollbacks = Family::<Labels, Counter>::default();
    for backend in external() {
        rollbacks.get_or_create(&labels(backend)).inc_by(backend.following.rollbacks);
    }
    registry.register("backend_rollbacks", "Times that a backend went back in time", rollbacks);
}
