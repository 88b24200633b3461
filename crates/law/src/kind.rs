//! How a problem file names a law and its constants.

use crate::Law;
use slackwater_entry::Entry;
use slackwater_error::Result;

#[derive(Clone, Copy)]
pub struct Kind {
    /// The value of `equation.kind`.
    pub name: &'static str,
    /// The default of `scheme.flux`.
    pub flux: &'static str,
    /// The key of the quantity in x that the law is balanced over.
    pub shape: Option<&'static str>,
    /// From `[equation]` and `scheme.flux`.
    pub read: fn(&Entry, &Entry) -> Result<Box<dyn Law>>,
}
