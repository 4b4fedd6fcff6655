//! What `/metrics` reports. No label holds anything that a caller wrote.

use std::time::Duration;

use prometheus_client::{
    encoding::text::{encode_eof, encode_registry},
    metrics::{
        counter::{ConstCounter, Counter},
        family::Family,
        gauge::ConstGauge,
        histogram::Histogram,
    },
    registry::Registry,
};
use whocan_types::{CheckResponse, Decision, Problem, ProblemCode};

use crate::{Caller, Result, Service, authority::Look};

const SECONDS: [f64; 14] = [
    0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0,
];
/// A database that hangs must not keep the other figures from being read.
const PATIENCE: Duration = Duration::from_secs(2);

type Labels<const N: usize> = [(&'static str, String); N];

pub(crate) struct Metrics {
    registry: Registry,
    allowed: Counter,
    denied: Counter,
    conditional: Counter,
    undecided: Counter,
    durations: Family<Labels<1>, Histogram, fn() -> Histogram>,
    errors: Family<Labels<2>, Counter>,
}

impl Default for Metrics {
    fn default() -> Self {
        let decisions = Family::<Labels<1>, Counter>::default();
        let counter = |name: &str| decisions.get_or_create_owned(&[("decision", name.to_owned())]);
        let mut metrics = Self {
            registry: Registry::with_prefix("whocan"),
            allowed: counter("allowed"),
            denied: counter("denied"),
            conditional: counter("conditional"),
            undecided: counter("error"),
            durations: Family::new_with_constructor(|| Histogram::new(SECONDS)),
            errors: Family::default(),
        };
        let Self { registry, durations, errors, .. } = &mut metrics;
        registry.register("decisions", "Checks answered, singly or in a batch", decisions);
        registry.register("request_duration_seconds", "Time to answer", durations.clone());
        registry.register("request_errors", "Answers with a status from 400", errors.clone());
        metrics
    }
}

impl Metrics {
    pub fn count(&self, answers: &[CheckResponse]) {
        for answer in answers {
            let counter = match answer.decision {
                _ if answer.error.is_some() => &self.undecided,
                Decision::Allowed => &self.allowed,
                Decision::Denied => &self.denied,
                Decision::Conditional => &self.conditional,
            };
            counter.inc();
        }
    }
}

impl Service {
    /// Notes an answered request. `route` is its pattern, not its path.
    pub fn observe(&self, route: &str, status: u16, took: Duration) {
        let Metrics { durations, errors, .. } = self.metrics();
        durations.get_or_create(&[("route", route.to_owned())]).observe(took.as_secs_f64());
        if status >= 400 {
            let labels = [("route", route.to_owned()), ("status", status.to_string())];
            errors.get_or_create(&labels).inc();
        }
    }

    /// Every metric, in the OpenMetrics text format.
    pub async fn metrics_text(&self) -> Result<String> {
        let mut present = Registry::with_prefix("whocan");
        let gauged = tokio::time::timeout(PATIENCE, self.gauge(&mut present)).await;
        let is_up = ConstGauge::new(i64::from(matches!(gauged, Ok(Ok(())))));
        present.register("database_up", "Whether the database answered just now", is_up);
        let rollbacks = ConstCounter::new(self.rollbacks());
        present.register("database_rollbacks", "Times that the database went back", rollbacks);
        self.clock().register_metrics(&mut present);
        let mut text = String::new();
        encode_registry(&mut text, &self.metrics().registry)
            .and_then(|()| encode_registry(&mut text, &present))
            .and_then(|()| encode_eof(&mut text))
            .map_err(|_| Problem::new(ProblemCode::Internal, "The metrics cannot be written."))?;
        Ok(text)
    }

    async fn gauge(&self, registry: &mut Registry) -> Result<()> {
        let mut view = self.oversee(&Caller::system("metrics"), Look::at("the metrics")).await?;
        let (backends, queued) = (view.db.backends().await?, view.db.queued_mail().await?);
        let head = view.db.head().await?.revision;
        crate::backends::register_metrics(registry, &backends, head);
        registry.register("revision", "The latest change", ConstGauge::new(head));
        registry.register("mail_queued", "Invitations still to be mailed", ConstGauge::new(queued));
        Ok(())
    }
}
