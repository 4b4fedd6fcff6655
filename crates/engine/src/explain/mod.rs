//! Why a subject has a permission, or why not, read off the circuit that decided it.

mod count;
mod obstacles;
mod proofs;
mod trails;

use whocan_types::Relationship;

use crate::{
    Path, QueryError, Trace, Verdict,
    circuit::{Circuit, Purpose},
    index::{Link, Relationships},
    query::{Place, Query, Subject},
};

const MOST_PATHS: usize = 50;

pub(crate) fn explain<R: Relationships>(
    query: &Query<R>,
    subject: Subject,
    place: Place,
) -> Result<Trace, QueryError> {
    let (circuit, root) = Circuit::of(query, subject, Purpose::Explain, place)?;
    let solution = circuit.logic.solve()?;
    let verdict = circuit.verdict(query, &solution, root)?;
    if verdict != Verdict::Allowed {
        let obstacles = obstacles::find(query, &circuit, &solution.values, root, &verdict)?;
        return Ok(Trace {
            verdict,
            paths: Vec::new(),
            more_paths: false,
            path_count: 0,
            obstacles,
        });
    }
    // Where fifty paths are too much work, one will do.
    let shortest =
        |most| Some((most, proofs::shortest(&circuit, &solution.values, root, most + 1)?));
    let (most, proofs) = shortest(MOST_PATHS).or_else(|| shortest(1)).ok_or_else(|| {
        QueryError::limit("this is allowed, but through too many relationships to explain")
    })?;
    let path = |chains: &Vec<Vec<Link>>| {
        let chains: Result<_, _> = chains.iter().map(|links| chain(query, links)).collect();
        Ok(Path { chains: chains? })
    };
    let paths: Result<_, QueryError> = proofs.iter().take(most).map(path).collect();
    let more_paths = proofs.len() > most;
    let counted = if more_paths { count::at_least(&circuit, &solution.values, root) } else { 0 };
    let path_count = counted.max(proofs.len() as u64);
    Ok(Trace { verdict, paths: paths?, more_paths, path_count, obstacles: Vec::new() })
}

fn chain(
    query: &Query<impl Relationships>,
    links: &[Link],
) -> Result<Vec<Relationship>, QueryError> {
    links.iter().map(|link| query.relationship(*link)).collect()
}
