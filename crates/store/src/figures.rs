//! What a stage prints with `--json`, and stores in its file's `figures` attribute.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use slackwater_grid::{Cells, Meshes, TimeGrid};
use slackwater_indicators::Derivative;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct GridFigures {
    /// Their mean over the steps.
    pub cells: usize,
    pub steps: usize,
    pub implicit_steps: usize,
    /// Only where cells are split: the number of meshes, and the cells that a mesh would have if all were as fine as the finest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub windows: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uniform_cells: Option<usize>,
    /// With a graded start, how many more splits the finest cells have at first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lead: Option<u32>,
}

impl GridFigures {
    pub fn new(meshes: &Meshes<impl Cells>, times: &TimeGrid) -> Self {
        Self {
            cells: meshes.mean_cells(times),
            steps: times.count(),
            implicit_steps: times.implicit_count(),
            windows: meshes.local.as_ref().map(|local| local.windows.len()),
            uniform_cells: meshes.uniform_cells(),
            lead: Some(meshes.first_lead()).filter(|&lead| lead > 0),
        }
    }

    /// The cells that say how fine the mesh is.
    pub fn resolution(&self) -> usize {
        self.uniform_cells.unwrap_or(self.cells)
    }

    /// What follows the number of cells in a text.
    pub fn in_windows(&self) -> String {
        self.windows.filter(|&count| count > 1).map_or(String::new(), |count| format!(" in {count} windows"))
    }
}

impl std::fmt::Display for GridFigures {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let windows = self.in_windows();
        write!(out, "{} cells{windows}, {} steps ({} implicit)", self.cells, self.steps, self.implicit_steps)
    }
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct ForwardFigures {
    #[serde(flatten)]
    pub grid: GridFigures,
    pub newton_iterations: usize,
    pub goal: f64,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct EstimateFigures {
    #[serde(flatten)]
    pub forward: ForwardFigures,
    pub eta_k: f64,
    pub eta_h: f64,
    pub eta: f64,
    pub eta_bar_k: f64,
    pub eta_bar_h: f64,
    pub eta_bar: f64,
    /// The share of `eta_h` that the width of the shocks makes. Only a smooth scheme has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub eta_width: Option<f64>,
    /// The part of the error terms in cells that are coarser than the finest, where cells are split.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub eta_bar_coarse: Option<f64>,
    pub value: f64,
    pub error_bar: f64,
    /// The share of the error bar that no finer grid reduces.
    #[serde(default)]
    pub rounding: f64,
    pub resolved: bool,
    #[serde(default)]
    pub min_cfl: f64,
    #[serde(default)]
    pub max_cfl: f64,
    /// The errors that η̄ cannot see, which shorter steps and smaller cells reduce.
    #[serde(default)]
    pub unseen_k: f64,
    #[serde(default)]
    pub unseen_h: f64,
    /// The share of `unseen_h` that comes from a nonlinear goal or source.
    #[serde(default)]
    pub chord_gap: f64,
    /// Whether the flow has bordered on a dry bed or a vacuum.
    #[serde(default)]
    pub front: bool,
    /// Whether the flow is one that a smooth scheme cannot vouch for on any grid.
    #[serde(default)]
    pub beyond_reach: bool,
    /// Whether a smooth scheme has found the law, the sources and the goals all linear.
    #[serde(default)]
    pub linear: bool,
    /// Whether a smooth scheme on a line has found that the weight of a goal jumps in space.
    #[serde(default)]
    pub sharp_window: bool,
    #[serde(default)]
    pub degree: usize,
    /// That of the steps.
    #[serde(default)]
    pub time_order: usize,
    /// The goal with nothing cancelling.
    #[serde(default)]
    pub magnitude: f64,
}

impl EstimateFigures {
    /// For each degree, the factor between the sum of all error terms and the error bar. At degree 1 less cancels in
    /// η̄, and at a contact it is only a third of the error.
    pub const SAFETY: [f64; 2] = [2.0, 4.0];

    /// The error terms that shorter steps reduce, and those that smaller cells reduce.
    pub fn parts(&self) -> [f64; 2] {
        [self.eta_bar_k + self.unseen_k, self.eta_bar_h + self.unseen_h]
    }
}

/// One goal on one level.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct GoalFigures {
    #[serde(flatten)]
    pub estimate: EstimateFigures,
    /// The derivative of J_h by each constant of `[gradient]`.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub gradient: IndexMap<String, Derivative>,
}

/// What `estimate` prints: the first goal's figures, followed by those of each goal that has a name.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct LevelFigures {
    #[serde(flatten)]
    pub first: GoalFigures,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub goals: IndexMap<String, GoalFigures>,
}

impl LevelFigures {
    /// Another program's estimate may have only the first goal.
    pub fn goal(&self, index: usize) -> Option<&GoalFigures> {
        if index == 0 { Some(&self.first) } else { self.goals.get_index(index).map(|(_, figures)| figures) }
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Answer {
    pub value: f64,
    pub error_bar: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct GoalAnswer {
    pub value: f64,
    pub error_bar: f64,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub gradient: IndexMap<String, Answer>,
}

/// What a study prints with `--json`, and keeps in `result.json`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Outcome {
    pub value: f64,
    pub error_bar: f64,
    pub converged: bool,
    /// Why the study stopped.
    pub reason: String,
    /// Each goal that has a name, and the derivatives of the first.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub goals: IndexMap<String, GoalAnswer>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub gradient: IndexMap<String, Answer>,
    pub levels: Vec<LevelFigures>,
    /// Of the problem and its tables. The first release did not write it.
    #[serde(default)]
    pub problem_hash: Option<String>,
}

impl Outcome {
    /// Each goal that has a name and each derivative, with a label such as `crest` or `d crest / d n`.
    pub fn answers(&self) -> Vec<(String, Answer)> {
        let derivatives = |goal: &str, gradient: &IndexMap<String, Answer>| -> Vec<_> {
            gradient.iter().map(|(constant, answer)| (format!("d {goal} / d {constant}"), *answer)).collect()
        };
        let of_goal = |(name, GoalAnswer { value, error_bar, gradient }): (&String, &GoalAnswer)| {
            [
                vec![(name.clone(), Answer { value: *value, error_bar: *error_bar })],
                derivatives(name, gradient),
            ]
            .concat()
        };
        if self.goals.is_empty() {
            derivatives("goal", &self.gradient)
        } else {
            self.goals.iter().flat_map(of_goal).collect()
        }
    }
}
