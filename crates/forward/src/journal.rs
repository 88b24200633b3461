//! What `forward` keeps in its journal.

use crate::recorder::Recorder;
use serde::{Deserialize, Serialize};
use slackwater_error::Result;
use slackwater_grid::{Step, Stepping};
use slackwater_store::Stored;

pub type Journal = slackwater_store::Journal<Entry>;

#[derive(Default, Serialize, Deserialize)]
pub struct Entry {
    /// The number of steps that the run was expected to take.
    pub expected: usize,
    /// The end of each step taken and whether it was implicit, and the saved states.
    pub steps: Vec<(f64, bool)>,
    pub saved: Vec<Vec<f64>>,
    /// The states at the gauges after each of those steps.
    pub gauged: Vec<f64>,
    pub state: Vec<f64>,
    /// The end of the step that comes next.
    pub next_end: f64,
    pub goal: [f64; 3],
    pub newton_iterations: usize,
}

/// Puts an earlier run's steps into the file again, and its states at the gauges into `gauged`. Returns its last entry.
pub fn replay(
    first: Entry,
    journal: &mut Journal,
    recorder: &mut Recorder<impl Stored>,
    gauged: &mut Vec<f64>,
) -> Result<Entry> {
    let mut entry = first;
    // The first entry starts with the initial state.
    entry.saved.remove(0);
    loop {
        let mut saved = entry.saved.iter().map(Vec::as_slice);
        for &(end, implicit) in &entry.steps {
            let step = Step {
                start: recorder.times.end_time(),
                end,
                stepping: if implicit { Stepping::Implicit } else { Stepping::Explicit },
            };
            recorder.add(step, if recorder.saves(step) { saved.next().unwrap_or_default() } else { &[] })?;
        }
        gauged.append(&mut entry.gauged);
        let Some(next) = journal.read() else { return Ok(entry) };
        entry = next;
    }
}
