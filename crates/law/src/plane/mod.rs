//! Conservation laws u_t + f(u)_x + g(u)_y = 0. A fluid takes its numerical flux and its boundary states from the law on
//! a line, which it applies along the normal.

mod fluid;
mod formulas;
mod gas;
mod interface;
mod kernel;
mod matrices;
mod symbolic;
mod upwind;
mod water;

pub use interface::{Border, FACE, Law, METRIC, X, Y};
pub use kernel::{At, Kernel, Operand};

use slackwater_entry::Entry;
use slackwater_error::Result;

/// Reads a law from `[equation]` and `scheme.flux`.
pub type Reader = fn(&Entry, &Entry) -> Result<Box<dyn Law>>;

/// The kinds that have a form in a plane.
pub const LAWS: &[(&str, Reader)] = &[
    ("burgers", formulas::burgers),
    ("scalar", formulas::scalar),
    ("linear", formulas::linear),
    ("system", formulas::system),
    ("shallow-water", water::read),
    ("euler", gas::read),
];
