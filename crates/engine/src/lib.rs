//! Relationships in memory, and the decisions that follow from them. Synchronous, with no I/O.
//!
//! A check first tries a plain depth-first walk, which allocates nothing and settles almost every
//! question. When that meets a cycle, missing context or too much work, the question is rebuilt as
//! a logic circuit and solved without recursion. Lookups and explanations use the same two parts.

mod answer;
mod circuit;
mod cycles;
mod engine;
mod explain;
mod impact;
mod index;
mod lookup;
mod overlay;
mod query;
mod sources;
mod walk;

pub use answer::{Found, Obstacle, Path, QueryError, Source, Through, Trace, Verdict};
pub use engine::{Circumstances, Engine};
pub use impact::{Direction, Effect, ImpactQuestion};
