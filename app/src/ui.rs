//! The components that every page is made of. Their looks are in `style/`.

mod controls;
mod field;
mod form;
mod identity;
mod list;
mod past;
mod search;
mod structure;
mod text;

pub use controls::*;
pub use field::*;
pub use form::*;
pub use identity::*;
pub use list::*;
pub use past::*;
pub use search::*;
pub use structure::*;
pub use text::*;

pub use crate::console::{dialog_results, results};

/// A list of views of any types.
macro_rules! views {
    ($($view:expr),* $(,)?) => { vec![$(leptos::prelude::IntoAny::into_any($view)),*] };
}
pub(crate) use views;
