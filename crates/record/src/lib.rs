//! Tables as people, spreadsheets and agencies save them.
//!
//! Whatever could differ between two readings is settled once for the whole file: the separator, the columns, the decimal
//! mark and the order of day and month. Where the file does not settle it, it is refused. docs/tables.md has the rules.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod cell;
mod columns;
mod dates;
mod header;
mod layout;
mod lines;
mod numbers;
mod options;
mod plain;
mod record;
mod series;
mod survey;
mod text;

pub use options::{Column, DecimalMark, Gaps, Options};
pub use plain::{Plain, Rows};
pub use record::Record;
pub use survey::Survey;
pub use text::{read_bytes, read_text};

#[cfg(test)]
mod property_tests;
#[cfg(test)]
mod tests;
