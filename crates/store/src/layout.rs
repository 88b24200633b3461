//! The names, axes and meanings of the datasets.

use slackwater_problem::Problem;

/// The latest version of the format. A file has the earliest one that can describe it.
pub const VERSION: i64 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Forward,
    Dual,
    Estimate,
    Grid,
}

impl Format {
    /// The attribute under which a file keeps the hash of an input of this format: `forward_hash` and so on.
    pub(crate) fn hash_attribute(self) -> String {
        format!("{}_hash", self.name().trim_start_matches("slackwater-"))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Forward => "slackwater-forward",
            Self::Dual => "slackwater-dual",
            Self::Estimate => "slackwater-estimate",
            Self::Grid => "slackwater-grid",
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Dataset {
    pub(crate) name: &'static str,
    /// The dimension scale of each axis. A scale has none itself. In a plane, "cell" takes the place of "x".
    pub(crate) axes: &'static [&'static str],
    pub(crate) description: &'static str,
}

macro_rules! datasets {
    ($($constant:ident $name:literal $axes:tt $description:literal)*) => {
        impl Dataset {
            $(pub const $constant: Self = Self { name: $name, axes: &$axes, description: $description };)*
        }
    };
}

datasets! {
    X_FACES "x_faces" [] "positions of the faces"
    X "x" [] "centres of the cells"
    XI_FACES "xi_faces" [] "where the cells end in the first direction of each patch, from 0 to 1"
    ETA_FACES "eta_faces" [] "the same in its second direction"
    CELL "cell" [] "index of the cell: patch by patch, and in each row by row"
    CENTRE_X "x" ["x"] "x of the middle of each cell"
    CENTRE_Y "y" ["x"] "y of the middle of each cell"
    AREA "area" ["x"] "area of each cell"
    UNSPLIT_FACES "unsplit_faces" [] "positions of the faces before any cell is split"
    DEPTH "depth" ["x"] "how often a cell of the unsplit mesh has been split to make this one"
    WINDOW_STEP "window_step" [] "index of the first step of each window, which has a mesh of its own"
    WINDOW_CELLS "window_cells" ["window_step"] "number of cells in each window"
    WINDOW_LEAD "window_lead" ["window_step"] "how many more splits the finest cells of each window have than those of the level"
    WINDOW_CELL "window_cell" [] "index of the cell among those of all windows, one window after the other"
    WINDOW_DEPTH "window_depth" ["window_cell"] "how often a cell of the unsplit mesh has been split to make this one"
    WINDOW_X "window_x" ["window_cell"] "x of the middle of each cell"
    WINDOW_Y "window_y" ["window_cell"] "y of the middle of each cell"
    WINDOW_SIZE "window_size" ["window_cell"] "width or area of each cell"
    RECORD "record" [] "index of the cell among those of all saved times, one time after the other"
    FIRST_RECORD "first_record" ["t_saved"] "first record of each saved time"
    T "t" [] "ends of the steps"
    T_ELAPSED "t_elapsed" ["t"] "ends of the steps, counted from the start and so free of rounding"
    T_STEP "t_step" [] "middles of the steps"
    T_SAVED "t_saved" [] "times of the saved states"
    VARIABLE "variable" [] "index of the conserved variable"
    BY_VARIABLE "by_variable" [] "index of the variable with respect to which the Jacobian differentiates"
    MODE "mode" [] "degree of the Legendre polynomial; in a plane, that along xi plus (degree + 1) times that along eta"
    HIGHER_MODE "higher_mode" [] "the same from 1 on"
    GOAL "goal" [] "index of the goal, from 1 for the second one"
    EACH_GOAL "each_goal" [] "index of the goal, from 0"
    GAUGE "gauge" [] "index of the gauge, among the goals that have one"
    GAUGE_X "gauge_x" ["gauge"] "x of each gauge"
    GAUGE_Y "gauge_y" ["gauge"] "y of each gauge, which is 0 on a line"
    THETA "theta" ["t_step"] "0 for an explicit step, 1 for an implicit one"
    U "u" ["t_saved", "x", "variable"] "cell means of the conserved variables"
    U_SLOPE "u_slope" ["t_saved", "x", "variable"] "factor of the Legendre polynomial of degree 1, which runs from -1 to 1 across a cell"
    U_2 "u_2" ["t_saved", "x", "variable"] "factor of the Legendre polynomial of degree 2"
    U_3 "u_3" ["t_saved", "x", "variable"] "factor of the Legendre polynomial of degree 3"
    U_4 "u_4" ["t_saved", "x", "variable"] "factor of the Legendre polynomial of degree 4"
    U_HIGHER "u_higher" ["t_saved", "x", "higher_mode", "variable"] "factors of the products of Legendre polynomials after the mean"
    U_GAUGE "u_gauge" ["t", "gauge", "variable"] "the conserved variables at each gauge"
    PHI "phi" ["t_saved", "x", "mode", "variable"] "the dual solution, as the factors of the Legendre polynomials"
    PHI_OTHERS "phi_others" ["t_saved", "goal", "x", "mode", "variable"] "the dual solutions of the goals after the first"
    WINDOW_U "window_u" ["record", "mode", "variable"] "the solution on the mesh of each saved time, as the factors of the Legendre polynomials"
    WINDOW_PHI "window_phi" ["record", "each_goal", "mode", "variable"] "the dual solutions on the mesh of each saved time"
    JACOBIAN "jacobian" ["t_step", "x", "variable", "by_variable"] "flux Jacobian on each step"
    W "w" ["t_saved", "x", "variable"] "gradient in x of the dual solution phi"
    PHI_INITIAL "phi_initial" ["x", "variable"] "phi at t = 0: minus the goal's derivative by the initial data"
    PHI_JUMP "phi_jump" ["t_step", "x", "variable"] "phi when the solution jumps in time, less its mean on the cell and step"
    PHI_LEFT "phi_left" ["t_step", "x", "variable"] "phi on the left face, less its mean on the cell and step"
    PHI_RIGHT "phi_right" ["t_step", "x", "variable"] "phi on the right face, less its mean on the cell and step"
    ETA_K "eta_k" ["t_step", "x"] "time part of the error indicator"
    ETA_H "eta_h" ["t_step", "x"] "space part of the error indicator"
    DENSITY_K "density_k" ["t_step"] "sum of |eta_k| over the cells, divided by the step"
    DENSITY_H "density_h" ["t_step"] "sum of |eta_h| over the cells, divided by the step"
    DENSITY_UNSEEN "density_unseen" ["t_step"] "the step's share of unseen_k, divided by the step"
    DENSITY_BLURRED "density_blurred" ["t_step"] "density_k if the changes of u and phi were spread over the domain"
    CELL_ERROR "cell_error" ["x"] "sum of |eta_h| and of the unseen terms over the steps"
    SPAN_STEP "span_step" [] "index of the first step of each span over which the errors are summed"
    SPAN_ERROR "span_error" [] "cell_error of each span with the weight of the fronts, on the cells of its window, one span after the other"
    SPEED "speed" ["t_step"] "speed of the fastest wave"
    VISCOUS_SPEED "viscous_speed" ["t_step"] "what the viscosity adds to that speed in the limit on explicit steps"
    STIFFNESS "stiffness" ["t_step"] "greatest magnitude of the source's derivative by the state"
}

impl Dataset {
    /// What a refined dual tells the indicators beyond w.
    pub const PHI_EDGES: [Self; 3] = [Self::PHI_JUMP, Self::PHI_LEFT, Self::PHI_RIGHT];

    pub(crate) fn holds_times(self) -> bool {
        [Self::T, Self::T_STEP, Self::T_SAVED].iter().any(|times| times.name == self.name)
    }

    pub(crate) fn scales(self, dimensions: usize) -> Vec<&'static str> {
        self.axes
            .iter()
            .map(|&axis| if axis == Self::X.name && dimensions > 1 { Self::CELL.name } else { axis })
            .collect()
    }

    /// The shape with `rows` along the time axis, if it has one.
    pub(crate) fn shape(self, rows: usize, cells: usize, problem: &Problem) -> Vec<usize> {
        self.axes.iter().map(|axis| length(axis, rows, cells, problem)).collect()
    }
}

pub(crate) fn length(axis: &str, rows: usize, cells: usize, problem: &Problem) -> usize {
    match axis {
        "x" | "cell" => cells,
        "variable" | "by_variable" => problem.model.m(),
        "each_goal" => problem.model.goal_count(),
        "gauge" => problem.model.goal_gauges().len(),
        "goal" => problem.model.goal_count() - 1,
        "mode" => problem.model.modes(problem.settings.method.degree),
        "higher_mode" => problem.model.modes(problem.settings.method.degree) - 1,
        _ => rows,
    }
}

/// Rows are read and written in chunks of about 256 kB.
pub(crate) fn rows_per_chunk(row_length: usize) -> usize {
    (32_768 / row_length).max(1)
}

/// The given rows, whole.
pub(crate) fn rows(range: std::ops::Range<usize>, rank: usize) -> hdf5::Hyperslab {
    let rest = (1..rank).map(|_| (..).into());
    [hdf5::SliceOrIndex::from(range)].into_iter().chain(rest).collect::<Vec<_>>().into()
}
