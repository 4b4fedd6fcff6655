//! What nearly every page uses.

pub use leptos::{prelude::*, server_fn::codec::GetUrl};
pub use serde::{Deserialize, Serialize};
// Named, because Leptos has a `Resource` too.
pub use whocan_types::{Resource, *};

#[cfg(feature = "ssr")]
pub(crate) use crate::server::input::*;
pub(crate) use crate::{
    address::Address,
    console::{frame, here, shown},
    entities::*,
    failure::Failure,
    screen::{Content, Done},
    ui::*,
    words::*,
};
