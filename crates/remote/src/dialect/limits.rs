//! What can be said about a model and OpenFGA's limits without asking the server.

use serde_json::Value;
use whocan_types::{BackendKind, quoted};

use super::Dialect;

const DEFAULT_MAX_TYPES: usize = 100;
const DEFAULT_MAX_BYTES: usize = 256 << 10;

impl Dialect {
    /// Whether two models are sent as the same, apart from comments, layout and order.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
    }

    /// A limit that the model exceeds, or may exceed, on a server with default settings. Its
    /// fixed limits, which are on conditions, were checked when the dialect was made.
    pub fn exceeded_default_limit(&self) -> Option<String> {
        if self.kind != BackendKind::OpenFga {
            return None;
        }
        // The server counts protobuf's bytes, which are fewer than compact JSON's.
        let bytes = serde_json::from_str::<Value>(self.text()).map_or(0, |it| it.to_string().len());
        let measures = [
            (self.model.types().len(), DEFAULT_MAX_TYPES, "types"),
            (bytes, DEFAULT_MAX_BYTES, "bytes as JSON"),
        ];
        let (count, limit, unit) = measures.into_iter().find(|(count, limit, _)| count > limit)?;
        Some(format!("The model has {count} {unit}, and OpenFGA's default limit is {limit}."))
    }

    /// One sentence for each condition that OpenFGA will refuse to evaluate on a large input.
    pub fn cost_warnings(&self) -> Vec<String> {
        let conditions = self.model.conditions().iter();
        let growing = conditions.filter(|it| self.kind == BackendKind::OpenFga && it.cost_grows());
        let warning = |name: &str| {
            format!(
                "The cost of the condition {} grows with its input. By default OpenFGA stops at a cost of 100, which `in` reaches with 99 items, and the check is then denied. Keep its input small, or raise OpenFGA's `--max-condition-evaluation-cost`.",
                quoted(name)
            )
        };
        growing.map(|condition| warning(&condition.name)).collect()
    }
}
