//! The problem file: reading it, checking it, and turning it into a model and settings.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod document;
mod laws;
mod model;
mod quantity;
mod section;
mod settings;
mod table;
mod text;

pub use document::{Document, Rows};
pub use settings::{Adapt, DualMethod, Rule, Settings, StepSize, Stop, Storage, Strategy};

use slackwater_error::Result;
use slackwater_scheme::Model;
use std::path::Path;

/// The problem file's JSON schema, for editors.
pub const SCHEMA: &str = include_str!("../schema.json");

pub struct Problem {
    /// With its defaults spelt out, so that it means the same in a later release.
    pub document: Document,
    pub model: Model,
    pub settings: Settings,
    /// The document without those.
    pub given: Document,
}

impl Problem {
    /// Reads a problem file and applies `section.key=value` changes.
    pub fn load(path: &Path, changes: &[String]) -> Result<Self> {
        let folder = path.parent().unwrap_or(Path::new(""));
        let document = text::read(path).and_then(|text| Document::parse(&text, Default::default()));
        document
            .and_then(|document| Self::new(document, changes, folder))
            .map_err(|error| error.at(path.display()))
    }

    /// Tables that the document does not hold are read from `folder`.
    pub fn new(mut document: Document, changes: &[String], folder: &Path) -> Result<Self> {
        changes.iter().try_for_each(|change| document.set(change))?;
        document.gather_tables(folder)?;
        let given = document.clone();
        document.fill_defaults();
        let (model, settings) = model::build(&document)?;
        Ok(Self { document, model, settings, given })
    }
}
