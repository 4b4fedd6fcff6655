//! What the engine answers.

use std::fmt;

use whocan_types::{ConditionalItem, ObjectRef, Relationship};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Verdict {
    Allowed,
    Denied,
    /// It depends on these parameters, which have no value. Sorted.
    Conditional(Vec<String>),
}

/// Why a question has no answer. It never means "allowed".
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct QueryError {
    /// The input that is wrong. None for a limit that was passed or a condition that failed.
    pub field: Option<&'static str>,
    pub message: String,
}

impl QueryError {
    pub(crate) fn input(field: &'static str, message: impl ToString) -> Self {
        Self { field: Some(field), message: message.to_string() }
    }

    pub(crate) fn limit(message: impl ToString) -> Self {
        Self { field: None, message: message.to_string() }
    }
}

impl fmt::Display for QueryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for QueryError {}

/// The whole result of a lookup, as full references. Each list is sorted.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Found {
    /// `user:*` stands for everyone who is in neither of the other lists.
    pub allowed: Vec<String>,
    pub conditional: Vec<ConditionalItem>,
    /// Those whom an allowed or conditional wildcard leaves out.
    pub excluded: Vec<String>,
    /// Those that an external backend would not decide. They are denied, and a wildcard excludes them.
    pub undecided: Vec<String>,
}

impl Found {
    pub(crate) fn sorted(mut self) -> Self {
        self.allowed.sort_unstable();
        self.conditional.sort_unstable_by(|a, b| a.item.cmp(&b.item));
        self.excluded.sort_unstable();
        self
    }
}

/// A verdict with its reasons.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Trace {
    pub verdict: Verdict,
    /// Shortest first. Empty unless allowed.
    pub paths: Vec<Path>,
    pub more_paths: bool,
    /// Exact without `more_paths`. With it, a lower bound that is more than there are `paths`.
    pub path_count: u64,
    /// Empty only if allowed.
    pub obstacles: Vec<Obstacle>,
}

/// Relationships that together are enough.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Path {
    /// Each runs from the subject to the resource. There are several where an intersection needs
    /// them together, and one empty one where the subject is itself what was asked about.
    pub chains: Vec<Vec<Relationship>>,
}

/// What stands between a subject and a resource. Chains run from the subject to the resource.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Obstacle {
    NoGrant,
    Expired {
        chain: Vec<Relationship>,
        relationship: Relationship,
    },
    /// The chain is the one on the subtracted side.
    Blocked {
        chain: Vec<Relationship>,
    },
    /// One side of an intersection holds, and this is the other.
    RequirementMissing {
        object: ObjectRef,
        relation: String,
    },
    ConditionFalse {
        chain: Vec<Relationship>,
        relationship: Relationship,
    },
    ContextMissing {
        chain: Vec<Relationship>,
        relationship: Relationship,
        names: Vec<String>,
    },
}

/// What to follow from a resource to its sources.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Through {
    Arrows,
    /// Also into the groups that have a role on the way.
    ArrowsAndUsersets,
}

/// A writable relation of another object, from which a resource inherits.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Source {
    pub object: ObjectRef,
    pub relation: String,
    /// The resource's relations and permissions that it feeds, in the model's order.
    pub names: Vec<String>,
    /// Whether it counts against them.
    pub subtracts: bool,
}
