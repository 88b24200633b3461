//! Recomputes the stretches of a solution that a file leaves out.

use slackwater_error::{Error, Result};
use slackwater_grid::{Cells, Meshes, Step, room, threads};
use slackwater_problem::{Dimension, Problem};
use slackwater_scheme::{Method, Stepper, Stretch};
use std::collections::VecDeque;
use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, channel};

/// The state at the start of a stretch, and its steps.
type Order = (Vec<f64>, Vec<Step>);

/// Takes the steps of any window.
pub struct Worker<'a, F: Dimension> {
    model: &'a F,
    meshes: &'a Meshes<F::Mesh>,
    method: Method,
    stepper: Option<(usize, Stepper<'a>)>,
}

impl<F: Dimension> Worker<'_, F> {
    fn recompute(&mut self, (start, steps): Order, mut stretch: Stretch) -> Result<Stretch> {
        let window = self.meshes.window_at(steps[0].start);
        self.stepper.take_if(|(known, _)| *known != window);
        let (_, stepper) = self.stepper.get_or_insert_with(|| {
            (window, Stepper::at(self.model, self.meshes.of(window), self.method, &[]))
        });
        stretch.recompute(stepper, &start, steps.iter().copied())?;
        stretch.keep_only(steps);
        self.stepper.take_if(|_| room::is_large(&start));
        Ok(stretch)
    }
}

pub enum Recomputer<'a, F: Dimension> {
    /// A thread finds the next stretch while the last one is in use.
    Ahead { orders: Sender<(Order, Stretch)>, results: Receiver<Result<Stretch>> },
    /// On a large mesh in a plane the threads share each step instead, and only one stretch takes memory.
    OnDemand { worker: Box<Worker<'a, F>>, orders: VecDeque<Order>, room: Stretch },
}

impl<'a, F: Dimension> Recomputer<'a, F> {
    /// A thread ends when this is dropped.
    pub fn start(
        problem: &Problem,
        model: &'a F,
        meshes: &'a Meshes<F::Mesh>,
        method: Method,
    ) -> Result<Self> {
        let cells = (0..meshes.count()).map(|window| meshes.of(window).cells()).max().unwrap_or(0);
        if model.dimensions() > 1 && threads::is_worth_sharing(cells * model.modes(method.degree) * model.m())
        {
            return Ok(Self::OnDemand {
                worker: Box::new(Worker { model, meshes, method, stepper: None }),
                orders: [].into(),
                room: Stretch::default(),
            });
        }
        let ((orders, ordered), (done, results)) = (channel::<(Order, Stretch)>(), channel());
        let (document, meshes) = (problem.document.clone(), meshes.clone());
        // A model keeps scratch space, so the thread builds one of its own.
        let work = move || {
            let model = F::of(Problem::new(document, &[], Path::new("")).ok()?.model)?;
            let mut worker = Worker { model: &model, meshes: &meshes, method, stepper: None };
            ordered.into_iter().try_for_each(|(order, room)| done.send(worker.recompute(order, room)).ok())
        };
        threads::start_alone(move || _ = work()).map_err(Error::system)?;
        Ok(Self::Ahead { orders, results })
    }

    /// `spare` is a stretch that is no longer needed.
    pub fn order(&mut self, order: Option<Order>, spare: Stretch) {
        match self {
            Self::Ahead { orders, .. } => drop(order.map(|order| orders.send((order, spare)))),
            Self::OnDemand { orders, room, .. } => {
                orders.extend(order);
                *room = spare;
            }
        }
    }

    /// The oldest order's result.
    pub fn collect(&mut self) -> Result<Stretch> {
        let result = match self {
            Self::Ahead { results, .. } => results.recv().ok(),
            Self::OnDemand { worker, orders, room } => {
                orders.pop_front().map(|order| worker.recompute(order, std::mem::take(room)))
            }
        };
        result.ok_or_else(|| Error::system("the thread that recomputes the solution has stopped"))?
    }
}
