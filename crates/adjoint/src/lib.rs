//! The dual problem φ_t + ā φ_x + S_u φ = ψ, solved backwards.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod gradient;
mod refined;

pub use gradient::Dual;
pub use refined::Refined;
