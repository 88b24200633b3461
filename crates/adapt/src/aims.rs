//! What a study or a user asks of the next grid.

/// By default the cells are halved in each direction, the time tolerance follows
/// `adapt.time_tolerance_factor`, and the space tolerance `adapt.tolerance`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Aims {
    pub cells: Option<usize>,
    pub time_tolerance: Option<f64>,
    /// For the cells of a local mesh that are coarser than its finest.
    pub space_tolerance: Option<f64>,
}

/// As the arguments of the program.
impl std::fmt::Display for Aims {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let tolerances = [("time", self.time_tolerance), ("space", self.space_tolerance)].into_iter();
        let tolerances = tolerances.filter_map(|(name, own)| Some(format!("--{name}-tolerance {:e}", own?)));
        let all = self.cells.map(|cells| format!("--cells {cells}")).into_iter().chain(tolerances);
        write!(out, "{}", all.collect::<Vec<_>>().join(" "))
    }
}
