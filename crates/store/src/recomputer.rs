//! A thread that recomputes the next stretch of a solution while the last one is in use.

use slackwater_error::{Error, Result};
use slackwater_grid::{Mesh, Step};
use slackwater_problem::Problem;
use slackwater_scheme::{Method, Stepper, Stretch};
use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, channel};

pub struct Recomputer {
    orders: Sender<(Vec<f64>, Vec<Step>, Stretch)>,
    results: Receiver<Result<Stretch>>,
}

impl Recomputer {
    /// The thread ends when this is dropped.
    pub fn start(problem: &Problem, mesh: &Mesh, method: Method) -> Result<Self> {
        let ((orders, ordered), (done, results)) = (channel::<(Vec<f64>, Vec<Step>, Stretch)>(), channel());
        let (document, mesh) = (problem.document.clone(), mesh.clone());
        // A model keeps scratch space, so the thread builds one of its own.
        let work = move || {
            let (problem, mut stepper) = (Problem::new(document, &[], Path::new("")).ok()?, None);
            ordered.into_iter().try_for_each(|(start, steps, mut stretch)| {
                let stepper =
                    stepper.get_or_insert_with(|| Stepper::at(&problem.model, &mesh, method, &start));
                let result = stretch
                    .recompute(stepper, &start, steps.iter().copied())
                    .map(|()| stretch.keep_only(steps));
                done.send(result.map(|()| stretch)).ok()
            })
        };
        // Formulas are walked recursively, so it needs a stack like the main thread's.
        std::thread::Builder::new().stack_size(8 << 20).spawn(work).map_err(Error::system)?;
        Ok(Self { orders, results })
    }

    /// `room` is a stretch that is no longer needed.
    pub fn order(&self, start: Vec<f64>, steps: Vec<Step>, room: Stretch) {
        self.orders.send((start, steps, room)).ok();
    }

    /// The oldest order's result.
    pub fn collect(&self) -> Result<Stretch> {
        self.results
            .recv()
            .map_err(|_| Error::system("the thread that recomputes the solution has stopped"))?
    }
}
