//! How a problem file names a law and its constants.

use crate::Law;
use slackwater_data::Profile;
use slackwater_entry::Entry;
use slackwater_error::Result;

/// What a law is read from.
pub struct Reading<'a> {
    pub equation: Entry<'a>,
    /// `scheme.flux`.
    pub flux: Entry<'a>,
    pub domain: [f64; 2],
    /// Reads a number, a formula or a table in x.
    pub quantity: &'a dyn Fn(&Entry) -> Result<Profile>,
}

pub fn gravity(equation: &Entry) -> Result<f64> {
    Ok(equation.get("gravity").optional(Entry::positive)?.unwrap_or(9.81))
}

#[derive(Clone, Copy)]
pub struct Kind {
    /// The value of `equation.kind`.
    pub name: &'static str,
    /// The keys of `[equation]` besides `kind` and `source`.
    pub keys: &'static [&'static str],
    /// The default of `scheme.flux`.
    pub flux: &'static str,
    /// The key of the quantity in x that the law is balanced over.
    pub shape: Option<&'static str>,
    /// The key of a source of the first variable, which may be a table.
    pub inflow: Option<&'static str>,
    pub read: fn(&Reading) -> Result<Box<dyn Law>>,
}
