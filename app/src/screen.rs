//! Everything that one address shows, and how it is loaded.

use leptos::prelude::AnyView;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use whocan_types::{Problem, ProblemCode};

use crate::{
    Address,
    failure::{no_such_page, unreadable_answer},
    pages::frame::{Frame, LoadFrame},
    routes::{self, Route},
};

/// The element that carries the screen from the server to the browser.
pub const SCRIPT_ID: &str = "screen";

/// The data of a page or a dialog, which knows how to draw itself.
pub trait Content: DeserializeOwned {
    fn title(&self) -> String;
    fn view(self) -> AnyView;
}

/// A server function's answer, as JSON. Only the route knows its type.
pub type Answer = Result<String, Problem>;

pub fn read<T: DeserializeOwned>(answer: &Answer) -> Result<T, Problem> {
    serde_json::from_str(answer.as_ref().map_err(Clone::clone)?).map_err(|_| unreadable_answer())
}

/// What a form's server function answers.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Done {
    /// Where to go, if not where the form says.
    pub location: Option<Address>,
    pub notice: Option<Notice>,
    /// Another site to go to instead. Only the service chooses it.
    pub elsewhere: Option<String>,
    /// JSON for the next screen alone, such as a secret or a preview. It is kept nowhere.
    pub shown: Option<String>,
}

impl Done {
    pub fn showing(data: &impl Serialize) -> Self {
        Self { shown: serde_json::to_string(data).ok(), ..Self::default() }
    }
    pub fn saying(text: impl Into<String>) -> Self {
        Self { notice: Some(Notice { text: text.into(), ..Notice::default() }), ..Self::default() }
    }

    #[must_use]
    pub fn at(self, location: Address) -> Self {
        Self { location: Some(location), ..self }
    }
}

/// A line that says how an action went.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Notice {
    pub text: String,
    pub is_error: bool,
    /// Something to copy, which is shown only this once.
    pub secret: Option<String>,
}

impl From<Problem> for Notice {
    fn from(problem: Problem) -> Self {
        Self { text: problem.detail, is_error: true, secret: None }
    }
}

/// A form that was sent without JavaScript and refused.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Refusal {
    pub action: String,
    pub typed: Vec<(String, String)>,
    pub problem: Problem,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Screen {
    pub address: Address,
    pub frame: Frame,
    pub page: Answer,
    pub dialog: Option<Answer>,
    pub refusal: Option<Refusal>,
    /// See [`Done::shown`].
    pub shown: Option<String>,
    pub notice: Option<Notice>,
}

impl Screen {
    /// Loads an address with `get`, which calls a server function by its URL. What is given as
    /// `frame` or `page` is not loaded again.
    pub async fn load<F: Future<Output = Answer>>(
        address: Address,
        frame: Option<Frame>,
        page: Option<Answer>,
        get: impl Fn(String) -> F,
    ) -> Self {
        let call = |endpoint: &str, at: &Address| {
            get(Address::parse(endpoint).with("at", &at.to_string()).to_string())
        };
        let load = |route: Option<Route>, at: Address| async move {
            match route.ok_or_else(no_such_page)?.endpoint {
                Some(endpoint) => call(endpoint, &at).await,
                None => Ok("null".to_owned()),
            }
        };
        let (frame, page, dialog) = futures::join!(
            async {
                match frame {
                    Some(frame) => Ok(frame),
                    None => {
                        let endpoint = <LoadFrame as leptos::server_fn::ServerFn>::PATH;
                        read(&call(endpoint, &Address::home(address.organization())).await)
                    }
                }
            },
            async {
                match page {
                    Some(page) => page,
                    None => load(routes::page(&address), address.page()).await,
                }
            },
            async {
                let route = routes::dialog(&address)?;
                Some(load(Some(route), address.clone()).await)
            },
        );
        let (frame, page) = match frame {
            Ok(frame) => (frame, page),
            Err(problem) => (Frame::default(), Err(problem)),
        };
        Self { address, frame, page, dialog, refusal: None, shown: None, notice: None }
    }

    /// What kept the page, or else its dialog, from loading.
    pub fn problem(&self) -> Option<&Problem> {
        self.page.as_ref().err().or(self.dialog.as_ref().and_then(|dialog| dialog.as_ref().err()))
    }

    /// Where the visitor belongs instead.
    pub fn redirect(&self) -> Option<Address> {
        if self.problem().is_some_and(|problem| problem.code == ProblemCode::Unauthenticated) {
            return Some(routes::sign_in(&self.address));
        }
        if !self.address.rest().is_empty() {
            return None;
        }
        let me = self.frame.me.as_ref()?;
        match (self.address.organization(), me.organizations.as_slice()) {
            (None, [only]) if self.address == Address::default() && !self.frame.is_staff() => {
                Some(Address::home(Some(&only.organization)))
            }
            (Some(_), _) if self.frame.organization.is_some() && !self.frame.can().read => {
                Some(self.address.section("access"))
            }
            _ => None,
        }
    }
}
