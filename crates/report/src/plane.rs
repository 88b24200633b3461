//! The pictures of one level in a plane.

use crate::canvas::Canvas;
use crate::page::Figure;
use slackwater_data::STATE;
use slackwater_error::Result;
use slackwater_folder::Level;
use slackwater_formula::{Expr, Input, Program};
use slackwater_grid::Cells;
use slackwater_grid::reduce::max_abs;
use slackwater_law::plane::Y;
use slackwater_plane::Model;
use slackwater_problem::Problem;
use slackwater_quads::Quads;
use slackwater_scheme::{Flow, Further};
use slackwater_store::{Dataset, Format, Reader, Solution};

/// The error's density is shown over so many powers of ten.
const DECADES: f64 = 5.0;
/// A dual below this share of its greatest value is not worth a picture.
const FELT: f64 = 1e-3;

/// The rows of up to three saved times. Steps are short where something happens, so the middle ones go by their number.
fn chosen_rows(solution: &Solution<Model>) -> Vec<usize> {
    let (saved, steps) = (&solution.saved, solution.times.count());
    let is_steady = solution.model.steady_start && steps == 1;
    let mut rows: Vec<usize> = [0, 1, 2, 3]
        .into_iter()
        .take(if is_steady { 1 } else { 4 })
        .map(|third| saved.partition_point(|&own| 3 * own < third * steps))
        .collect();
    rows.dedup();
    rows
}

fn numbered(name: &str, number: usize) -> String {
    if number == 0 { name.into() } else { format!("{name}-{number}") }
}

struct Painter<'a> {
    solution: &'a Solution<'a, Model>,
    /// That of the common mesh.
    canvas: Canvas<'a>,
}

impl Painter<'_> {
    fn when(&self, row: usize) -> String {
        self.solution.model.clock.show(self.solution.times.times()[self.solution.saved[row]])
    }

    fn mesh_of(&self, row: usize) -> &Quads {
        self.solution.meshes.at(self.solution.times.times()[self.solution.saved[row]])
    }

    /// A formula in the state at each pixel. Dry land stays white.
    fn values(&self, canvas: &Canvas, formula: &Expr, state: &[f64], beds: &[f64]) -> Vec<f64> {
        let model = self.solution.model;
        let sampled = |variable: usize| match variable == 0 || formula.uses(STATE + variable) {
            true => canvas.sample(state, model.m, variable),
            false => vec![],
        };
        let (variables, mut inputs): (Vec<_>, _) =
            ((0..model.m).map(sampled).collect(), [Input::Same(0.0); Y]);
        for (input, values) in inputs[STATE..].iter_mut().zip(&variables) {
            *input = Input::Each(values);
        }
        if !beds.is_empty() {
            inputs[Further::Bed.index(model.m)] = Input::Each(beds);
        }
        let mut values = vec![0.0; variables[0].len()];
        Program::new(formula).evaluate(&inputs, &mut values);
        let least = if model.is_water() { 1e-6 * model.traits.first_range[1] } else { f64::NEG_INFINITY };
        let shown = |(value, &first): (f64, &f64)| if first >= least { value } else { f64::NAN };
        values.into_iter().zip(&variables[0]).map(shown).collect()
    }

    /// What says most of a flow: the level of water, the pressure of a gas, or else the first variable. A flow that starts
    /// steady shows how that has changed. The pictures of the meshes come second.
    fn solution(&self) -> Result<[Vec<Option<Figure>>; 2]> {
        let Solution { problem, model, method, .. } = self.solution;
        let named =
            |name: &str| problem.names.iter().find(|own| own.0 == name).filter(|_| model.law.is_fluid());
        let (name, formula) = named("surface").or(named("p")).unwrap_or(&problem.names[0]);
        let (mut figures, mut meshes, mut first, rows) = (vec![], vec![], vec![], chosen_rows(self.solution));
        // A flow that starts steady may be so again at the end.
        let for_speed = if model.steady_start { rows.len() / 3 } else { rows.len() - 1 };
        for (number, row) in rows.into_iter().enumerate() {
            let (state, when, mesh) = (self.solution.state(row)?, self.when(row), self.mesh_of(row));
            let moved = self.solution.meshes.moving().map(|_| Canvas::new(mesh));
            let canvas = moved.as_ref().unwrap_or(&self.canvas);
            let beds =
                model.bed_modes(mesh, method.degree).map_or(vec![], |modes| canvas.sample(&modes, 1, 0));
            meshes.extend(moved.as_ref().map(|canvas| {
                mesh_figure(&numbered("mesh", number), &format!(" at {when}"), model, mesh, canvas)
            }));
            let (values, file) = (self.values(canvas, formula, &state, &beds), numbered("solution", number));
            figures.push(match number > 0 && model.steady_start {
                true => self.change(&file, (name, &when), [&first, &values]),
                false => Figure::new(
                    &file,
                    &format!("The solution {name} at {when}"),
                    self.canvas.field(name, &values, false),
                ),
            });
            if let Some(((_, vx), (_, vy))) = named("vx").zip(named("vy")).filter(|_| number == for_speed) {
                let speeds =
                    self.values(canvas, &(vx.clone().pow(2.0) + vy.clone().pow(2.0)).pow(0.5), &state, &beds);
                let picture = self.canvas.field("speed", &speeds, false);
                figures.push(Figure::new("speed", &format!("The speed at {when}"), picture));
            }
            first = if number == 0 { values } else { first };
        }
        if meshes.is_empty() {
            meshes.push(mesh_figure("mesh", "", model, self.solution.mesh(), &self.canvas));
        }
        Ok([figures, meshes])
    }

    /// None if it is only rounding.
    fn change(&self, file: &str, (name, when): (&str, &str), [first, now]: [&[f64]; 2]) -> Option<Figure> {
        let changes: Vec<f64> = now.iter().zip(first).map(|(now, first)| now - first).collect();
        let greatest =
            |values: &[f64], sign: f64| values.iter().fold(0.0, |most: f64, value| most.max(sign * value));
        let [rise, fall] = [1.0, -1.0].map(|sign| greatest(&changes, sign));
        (rise.max(fall) > 1e-9 * greatest(first, 1.0).max(greatest(first, -1.0))).then_some(())?;
        let picture = self.canvas.field(&format!("Δ{name}"), &changes, rise.min(fall) > 0.0);
        Figure::new(file, &format!("The change of {name} since the start, at {when}"), picture)
    }

    /// At up to three of the times at which it is not negligible. At the end it is only the goal's weight.
    fn dual(&self, file: &Reader) -> Result<Vec<Option<Figure>>> {
        let (Solution { model, times, .. }, mut phi) =
            (self.solution, self.solution.rows(file, Dataset::PHI)?);
        let (name, saved) = (format!("φ of {}", model.law.variables()[0]), file.saved()?);
        let sizes = (0..saved.len() - 1).map(|row| phi.row(row).map(max_abs)).collect::<Result<Vec<_>>>()?;
        let mut felt: Vec<usize> =
            (0..sizes.len()).filter(|&row| sizes[row] > FELT * max_abs(&sizes)).collect();
        felt = (0..3).filter_map(|third| felt.get(third * felt.len() / 3).copied()).collect();
        felt.dedup();
        let figure = |(number, row): (usize, usize)| {
            let values = self.canvas.sample(phi.row(row)?, model.m, 0);
            let when = model.clock.show(times.times()[saved[row]]);
            let caption = format!("The dual at {when}: where the goal feels an error");
            Ok(Figure::new(&numbered("dual", number), &caption, self.canvas.field(&name, &values, true)))
        };
        felt.into_iter().enumerate().map(figure).collect()
    }

    fn error(&self, estimate: &Reader) -> Option<Figure> {
        let (Solution { problem, times, .. }, mesh) = (self.solution, self.solution.mesh());
        let errors = estimate.cell_errors(problem, mesh.cells(), times).ok()?;
        let densities: Vec<f64> =
            errors.iter().zip(&*mesh.areas).map(|(error, area)| (error / area).log10()).collect();
        let most = densities.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let shown: Vec<f64> = densities.iter().map(|density| density.max(most - DECADES)).collect();
        let values = self.canvas.sample(&shown, 1, 0);
        Figure::new(
            "error",
            "The density of the space error: the sum of |η_h| over the steps, per area",
            self.canvas.field("log₁₀", &values, false),
        )
    }
}

/// A mesh that is too fine to be outlined shows how often its cells are split, or else the one that it refines.
fn mesh_figure(name: &str, when: &str, model: &Model, mesh: &Quads, canvas: &Canvas) -> Option<Figure> {
    let caption = |mesh: &Quads, more: &str| format!("The mesh of {} cells{when}{more}", mesh.cells());
    let shaded = || {
        let depths: Vec<f64> = mesh.tree.as_ref()?.depths().map(f64::from).collect();
        let picture = canvas.field("halvings", &canvas.sample(&depths, 1, 0), false);
        Figure::new(name, &caption(mesh, ": how often the first cells are halved"), picture)
    };
    Figure::new(name, &caption(mesh, ""), canvas.mesh()).or_else(shaded).or_else(|| {
        let first =
            model.mesh(model.survey.mesh.domain.patches() * model.counts[0] * model.counts[1]).ok()?;
        Figure::new(
            name,
            &caption(&first, ", of which the last level's is a refinement"),
            Canvas::new(&first).mesh(),
        )
    })
}

/// Another program may have written the files, so whatever they lack is left out.
pub fn figures(problem: &Problem, model: &Model, level: &Level, estimate: &Reader) -> Result<Vec<Figure>> {
    let forward = level.open(Format::Forward)?;
    let solution = Solution::new(&forward, problem, model)?;
    let painter = Painter { solution: &solution, canvas: Canvas::new(solution.mesh()) };
    let dual = level.open(Format::Dual).and_then(|file| painter.dual(&file)).unwrap_or_default();
    let [fields, meshes] = painter.solution()?;
    Ok(fields.into_iter().chain(dual).chain([painter.error(estimate)]).chain(meshes).flatten().collect())
}
