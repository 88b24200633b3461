//! What each stage's files were computed for. A change removes the files that depend on it, whatever their times say.

use crate::held::Held;
use crate::layout::STAMPS;
use slackwater_error::Result;
use slackwater_problem::Problem;
use slackwater_store::{Format, replace_if_changed};
use std::fmt::Write;
use std::path::{Path, PathBuf};

impl Held {
    pub fn stamp_file(&self, name: &str) -> PathBuf {
        self.folder.join(STAMPS).join(name)
    }

    /// Writes a file, and first calls `outdate` if that changes it. A kill between the two loses only work.
    fn renew(&self, path: &Path, text: &str, outdate: impl FnOnce() -> Result<()>) -> Result<()> {
        if std::fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
            return Ok(());
        }
        self.withdraw()?;
        outdate()?;
        replace_if_changed(path, text)
    }

    /// Brings the stamps up to date. Folders of earlier releases hold them too, so their texts must keep their form.
    pub fn stamp(&self, problem: &Problem) -> Result<()> {
        let Problem { document, settings, .. } = problem;
        let mut flow = document.without_aims().without(&["adapt", "dual", "title"]).to_toml();
        for [place, value] in document.tables.values().flat_map(|rows| rows.iter()) {
            writeln!(flow, "{place:?},{value:?}").ok();
        }
        flow.extend(
            (!document.files.is_empty()).then(|| document.without_aims().without(&["adapt", "dual"]).hash()),
        );
        let rule = document
            .without_aims()
            .without(&["title", "adapt.tolerance", "adapt.levels", "adapt.max_cells"])
            .to_toml();
        let stamps = [
            ("flow", flow, Format::Grid),
            ("cells", settings.first_cells().to_string(), Format::Grid),
            ("dual", format!("{:?}", settings.dual), Format::Dual),
            ("rule", rule, Format::Estimate),
        ];
        for (name, text, first) in stamps {
            let outdate = || self.folder.levels().iter().try_for_each(|level| level.discard_from(first));
            self.renew(&self.stamp_file(name), &text, outdate)?;
        }
        let page = document.to_toml() + &problem.tables_read(true).join("\n");
        self.renew(&self.stamp_file("report"), &page, || Ok(()))
    }

    /// Writes down the arguments of the `adapt` after this level, or none after the last.
    pub fn set_next(&self, level: usize, arguments: &str) -> Result<()> {
        self.renew(&self.folder.level(level).next(), arguments, || self.discard_levels(level + 1))
    }
}
