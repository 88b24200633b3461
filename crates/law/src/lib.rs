//! Conservation laws u_t + f(u)_x = 0 and their numerical fluxes, one file each.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod hll;
mod interface;
mod kind;
mod pointwise;
mod real;
mod turning;

pub use interface::{Balance, Condition, Edge, Input, Law, Site, Waves};
pub use kind::Kind;

macro_rules! laws {
    ($($file:ident),*) => {
        $(mod $file;)*
        /// The laws that `equation.kind` can name.
        pub const LAWS: &[(&str, Kind)] = &[$(($file::KIND.name, $file::KIND)),*];
    };
}

laws!(burgers, scalar, linear, shallow_water, euler);

#[cfg(test)]
mod tests;
