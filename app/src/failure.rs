//! A [`Problem`] on its way from a server function.

use leptos::server_fn::{
    codec::JsonEncoding,
    error::{FromServerFnError, ServerFnErrorErr},
};
use serde::{Deserialize, Serialize};
use whocan_types::{Problem, ProblemCode};

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Failure(Problem);

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self(problem)
    }
}

impl FromServerFnError for Failure {
    type Encoder = JsonEncoding;

    fn from_server_fn_error(error: ServerFnErrorErr) -> Self {
        Self(match error {
            ServerFnErrorErr::Args(_)
            | ServerFnErrorErr::MissingArg(_)
            | ServerFnErrorErr::Deserialization(_) => unreadable_request(),
            _ => unreadable_answer(),
        })
    }
}

pub fn unreadable_request() -> Problem {
    let detail = "The form is incomplete or out of date. Reload the page and try again.";
    Problem::new(ProblemCode::MalformedRequest, detail)
}

pub fn unreadable_answer() -> Problem {
    Problem::new(ProblemCode::Internal, "The server's answer cannot be read. Reload the page.")
}

pub fn no_such_page() -> Problem {
    Problem::new(ProblemCode::NotFound, "There is no page at this address. Check the link.")
}
