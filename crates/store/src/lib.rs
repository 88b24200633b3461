//! The HDF5 files through which the stages meet. No other crate knows their layout.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod figures;
mod gauges;
mod journal;
mod layout;
mod modes;
mod pending;
mod phi;
mod reader;
mod recomputer;
mod rows;
mod scales;
mod shape;
mod solution;
mod sources;
mod sums;
mod vtk;
mod windows;
mod writer;
mod xdmf;

pub use figures::{
    Answer, EstimateFigures, ForwardFigures, GoalAnswer, GoalFigures, GridFigures, LevelFigures, Outcome,
};
pub use journal::Journal;
pub use layout::{Dataset, Format};
pub use pending::{JOURNAL, PARTIAL, is_same_file, keep_inputs, replace_if_changed, unwritable, with_ending};
pub use phi::{PhiHash, PhiReader, PhiWriter};
pub use reader::{Reader, RowReader};
pub use rows::IndicatorRows;
pub use shape::{Shape, Stored};
pub use solution::{Slab, Solution, StateWriter};
pub use windows::{View, check_windows};
pub use writer::{Output, RowWriter, Writer};

/// Opens files without HDF5's locks, which fail while a viewer holds the file and on network file systems.
/// They are not needed: a file is complete before it gets its name, and never changes afterwards.
fn without_locks() -> hdf5::FileBuilder {
    let mut builder = hdf5::File::with_options();
    builder.with_fapl(|access| access.file_locking(false));
    builder
}
