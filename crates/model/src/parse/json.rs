//! OpenFGA's JSON form.

use crate::{
    diagnostics::{Fault, Faults},
    syntax::{Schema, Span},
};

pub(super) fn parse(_source: &str, faults: &mut Faults) -> Schema {
    faults.push(Fault::new(Span::default(), "OpenFGA's JSON form is not supported"));
    Schema::default()
}
