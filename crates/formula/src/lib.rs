//! Formulas: parsing, differentiation, evaluation over arrays and over intervals.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod derivative;
mod enclosure;
mod expr;
mod fault;
mod lexer;
mod operation;
pub mod pack;
mod parser;
mod program;
mod separate;
mod shift;
mod switches;

pub use enclosure::Enclosure;
pub use expr::{Expr, Variables};
pub use fault::ParseError;
pub use pack::{LANES, Pack};
pub use parser::{Scope, is_reserved, names_in, parse};
pub use program::{Input, Program};
pub use separate::Product;

#[cfg(test)]
mod tests;
