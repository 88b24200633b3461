//! Conservation laws u_t + f(u)_x = 0 and their numerical fluxes, one file each.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod character;
mod eigen;
mod formula_law;
mod formulas;
mod friction;
mod hll;
mod hydrostatic;
mod interface;
mod junction;
mod kind;
mod lanes;
pub mod plane;
mod pointwise;
mod real;
mod riemann;
mod section;
mod survey;
mod turning;
mod waves;

pub use friction::{Drag, Friction};
pub use interface::{Balance, Condition, Edge, Input, Law, Local, Sections, Site, Transposes};
pub use kind::{Kind, Reading};
pub use riemann::{Wave, break_up};
pub use section::Wetted;
pub use waves::Waves;

macro_rules! laws {
    ($($file:ident),*) => {
        $(mod $file;)*
        /// The laws that `equation.kind` can name.
        pub const LAWS: &[(&str, Kind)] = &[$(($file::KIND.name, $file::KIND)),*];
    };
}

laws!(burgers, scalar, linear, system, shallow_water, channel, euler);

#[cfg(test)]
mod tests;
