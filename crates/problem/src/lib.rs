//! The problem file: reading it, checking it, and turning it into a model and settings.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod constants;
mod context;
mod dimension;
mod document;
mod gather;
mod goals;
mod model;
mod outline;
mod period;
mod plane;
mod quantity;
mod schema;
mod settings;
mod states;
mod survey;
mod table;
mod variation;
mod vocabulary;

pub use dimension::{AnyModel, Dimension};
pub use document::Document;
pub use schema::schema;
pub use settings::{
    Adapt, DualMethod, GoalSettings, Meshing, Rule, Settings, StepSize, Stop, Storage, Strategy,
};
pub use slackwater_record::{Plain, Rows};

use quantity::Quantities;
use slackwater_error::Result;
use slackwater_formula::Expr;
use slackwater_scheme::{Shocks, choose_shocks};
use std::path::{Path, PathBuf};

/// Whether a flow has shocks is judged on this many cells, and on twice as many.
pub const CELLS_FOR_AN_OUTLOOK: usize = 32;

/// The solution does not depend on these sections, so one solution can serve many goals.
pub const AFTER_FORWARD: [&str; 6] = ["goal", "goals", "gradient", "dual", "adapt", "output"];

pub struct Problem {
    /// With its defaults spelt out, so that it means the same in a later release.
    pub document: Document,
    pub model: AnyModel,
    pub settings: Settings,
    /// All names of the state that a formula may use, and their meanings.
    pub names: Vec<(String, Expr)>,
    /// The document without its defaults.
    pub given: Document,
    /// The problem file, if it was read from one.
    pub path: Option<PathBuf>,
    /// What each table holds, by its name in the document.
    tables: Vec<(String, String)>,
}

impl Problem {
    /// Reads a problem file and applies `section.key=value` changes.
    pub fn load(path: &Path, changes: &[String]) -> Result<Self> {
        let folder = path.parent().unwrap_or(Path::new(""));
        let document =
            slackwater_record::read_text(path).and_then(|text| Document::parse(&text, Default::default()));
        let problem = document.and_then(|document| Self::new(document, changes, folder));
        problem
            .map(|problem| Self { path: Some(path.into()), ..problem })
            .map_err(|error| error.at(path.display()))
    }

    /// Tables that the document does not hold are read from `folder`.
    pub fn new(mut document: Document, changes: &[String], folder: &Path) -> Result<Self> {
        changes.iter().try_for_each(|change| document.set(change))?;
        plane::gather(&mut document, folder)?;
        gather::tables(&mut document, folder)?;
        let given = document.clone();
        document.fill_defaults();
        let quantities = Quantities { document: &document, tables: Default::default() };
        let (model, mut settings, names) = model::build(&document, &quantities)?;
        let mut tables = quantities.tables.into_inner();
        tables.extend(model.line().and_then(survey::describe));
        if settings.method.has_widths() && !document.keys("scheme").iter().any(|key| key == "scheme.shocks") {
            settings.method.shocks = match &model {
                AnyModel::Line(model) => choose_shocks(model, CELLS_FOR_AN_OUTLOOK),
                AnyModel::Plane(model) => slackwater_plane::choose_shocks(model),
            };
            document.set(if settings.method.shocks == Shocks::None {
                "scheme.shocks=none"
            } else {
                "scheme.shocks=viscosity"
            })?;
        }
        Ok(Self { document, model, settings, names, given, path: None, tables })
    }

    /// The same problem with further changes that name no table. No file is read again.
    pub fn changed(&self, changes: &[String]) -> Result<Self> {
        let problem = Self::new(self.given.clone(), changes, Path::new(""))?;
        Ok(Self { path: self.path.clone(), ..problem })
    }

    /// The same problem on a line with just one of its goals.
    pub fn with_only_goal(&self, index: usize) -> Result<Self> {
        let mut problem = Self::new(self.document.clone(), &[], Path::new(""))?;
        if let AnyModel::Line(model) = &mut problem.model {
            model.goals.swap(0, index);
            model.goals.truncate(1);
        }
        Ok(problem)
    }

    /// The files that it was read from.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.path
            .iter()
            .chain(self.document.origins.values().map(|origin| &origin.path))
            .map(PathBuf::as_path)
    }

    /// For each table, a line with its key, its file, the columns that were read and their ranges. A study's own
    /// copies count only `with_copies`.
    pub fn tables_read(&self, with_copies: bool) -> Vec<String> {
        let line = |(name, content): &(String, String)| {
            let origin = self.document.origins.get(name).filter(|origin| with_copies || !origin.is_copy)?;
            Some(format!("{} from {}; {content}", name.trim_end_matches(".csv"), origin.text))
        };
        let of_file = |name: &String| {
            let origin = self.document.origins.get(name).filter(|origin| with_copies || !origin.is_copy)?;
            Some(format!("{} from {}", name.rsplit_once('.')?.0, origin.text))
        };
        self.document.files.keys().filter_map(of_file).chain(self.tables.iter().filter_map(line)).collect()
    }
}
