//! The source at the nodes of a block: the user's formulas, and friction.

use crate::field::Placed;
use crate::packs::{ZERO, each, greater, plus, plus_product, product, times};
use crate::quadrature::Quadrature;
use crate::space::Space;
use slackwater_data::MAX_VARIABLES;
use slackwater_formula::{LANES, Pack};
use slackwater_grid::dense::solve;
use slackwater_grid::{Step, packed};
use slackwater_scheme::Stiffness;
use std::sync::Arc;

const MAX_ITERATIONS: usize = 30;

#[derive(Clone)]
pub struct Source<'a> {
    /// Each with its variable.
    fields: Vec<(usize, Placed<'a>)>,
    /// The factor of the friction at each node. It is empty without friction.
    factors: Arc<[Pack]>,
}

/// One block in one state, after a share of the loaded step.
#[derive(Clone, Copy)]
pub struct Local<'l> {
    pub space: &'l Space<'l>,
    pub block: usize,
    pub share: f64,
}

#[inline(always)]
fn discharge(state: &[Pack]) -> Pack {
    each(|lane| (state[1][lane] * state[1][lane] + state[2][lane] * state[2][lane]).sqrt())
}

impl<'a> Source<'a> {
    /// None if the model has none.
    pub fn new(space: &Space<'a>) -> Option<Self> {
        let (model, project) =
            (space.model, |datum: &_| Quadrature::new(space.mesh, &space.basis, [datum]).of_datum(datum));
        let factors = model.friction.iter().flat_map(|(drag, roughness)| {
            let quadrature = Quadrature::new(space.mesh, &space.basis, [roughness]);
            let factors = quadrature.project(1, |_, places| {
                roughness.on(places).into_iter().map(|own| drag.factor(own)).collect()
            });
            // The projection of a jump may dip below zero.
            factors.into_iter().map(|factor| factor.map(|own| own.max(0.0)))
        });
        model.has_source().then(|| Self {
            fields: model
                .sources
                .iter()
                .map(|(variable, field)| (*variable, Placed::new(field, project)))
                .collect(),
            factors: factors.collect(),
        })
    }

    /// The packs of room that its methods need.
    pub fn room(space: &Space) -> usize {
        (space.model.m + 4) * space.per_block
    }

    pub fn load(&mut self, step: Step, degree: usize) {
        self.fields.iter_mut().for_each(|(_, field)| field.load(step, degree));
    }

    fn is_given(&self) -> bool {
        self.fields.iter().all(|(_, field)| field.field.is_given())
    }

    /// Calls `visit` with each node, C in the friction −C q |q|, and the derivative of its logarithm by the depth.
    #[inline(always)]
    fn for_drags(
        &self,
        Local { space, block, .. }: Local,
        u: &[Pack],
        mut visit: impl FnMut(usize, Pack, Pack),
    ) {
        let Some((drag, _)) = space.model.friction else { return };
        let presence = space.presence(block);
        packed!(for (node, (factor, state)) in
            space.of_block(&self.factors, block).iter().zip(u.chunks_exact(3)).enumerate()
        {
            let ([mut own, mut slope], depth) = ([ZERO; 2], state[0]);
            for lane in 0..LANES {
                [own[lane], slope[lane]] = drag.resistance(depth[lane], [depth[lane], 1.0]);
            }
            visit(node, product(product(presence, *factor), own), slope);
        });
    }

    fn formulas(
        &self,
        Local { space, block, share }: Local,
        u: &[Pack],
        out: &mut [Pack],
        room: &mut [Pack],
    ) {
        let (values, room) = room.split_at_mut(space.nodes);
        out.fill(ZERO);
        for (variable, field) in self.fields.iter().filter(|(_, field)| !field.is_off()) {
            field.values(space.sites(u, block), share, values, room);
            for (out, value) in out[*variable..].iter_mut().step_by(space.model.m).zip(&*values) {
                *out = plus_product(*out, space.presence(block), *value);
            }
        }
    }

    pub fn values(&self, local: Local, u: &[Pack], out: &mut [Pack], room: &mut [Pack]) {
        self.formulas(local, u, out, room);
        self.for_drags(
            local,
            u,
            #[inline(always)]
            |node, drag, _| {
                let factor = times(-1.0, product(drag, discharge(&u[3 * node..])));
                for own in 3 * node + 1..3 * node + 3 {
                    out[own] = plus_product(out[own], factor, u[own]);
                }
            },
        );
    }

    /// S_u at each node, row by row. It is found in the `room`.
    pub fn jacobians<'r>(&self, local: Local, u: &[Pack], room: &'r mut [Pack]) -> &'r [Pack] {
        let (Local { space, block, share }, m) = (local, local.space.model.m);
        let (out, room) = room.split_at_mut(m * space.per_block);
        let (slopes, room) = room.split_at_mut(space.per_block);
        out.fill(ZERO);
        for (row, field) in self.fields.iter().filter(|(_, field)| !field.is_off() && !field.field.is_given())
        {
            field.slopes(space.sites(u, block), share, slopes, room);
            for (out, slopes) in out.chunks_exact_mut(m * m).zip(slopes.chunks_exact(m)) {
                out[row * m..]
                    .iter_mut()
                    .zip(slopes)
                    .for_each(|(out, slope)| *out = plus_product(*out, space.presence(block), *slope));
            }
        }
        self.for_drags(
            local,
            u,
            #[inline(always)]
            |node, drag, slope| {
                let (state, out) = (&u[3 * node..][..3], &mut out[9 * node..][..9]);
                let size = discharge(state);
                let (factor, across) = (
                    product(drag, size),
                    each(|lane| if size[lane] > 0.0 { drag[lane] / size[lane] } else { 0.0 }),
                );
                for row in 1..3 {
                    out[3 * row] = plus(out[3 * row], -1.0, product(product(factor, slope), state[row]));
                    out[4 * row] = plus(out[4 * row], -1.0, factor);
                    for column in 1..3 {
                        out[3 * row + column] = plus(
                            out[3 * row + column],
                            -1.0,
                            product(across, product(state[row], state[column])),
                        );
                    }
                }
            },
        );
        out
    }

    /// Adds S_u times a vector at each node, or its transpose.
    pub fn add_linearised(
        &self,
        local: Local,
        [u, vectors]: [&[Pack]; 2],
        is_transposed: bool,
        out: &mut [Pack],
        room: &mut [Pack],
    ) {
        let (m, jacobians) = (local.space.model.m, self.jacobians(local, u, room));
        let strides = if is_transposed { [1, m] } else { [m, 1] };
        packed!(for ((jacobian, vector), out) in
            jacobians.chunks_exact(m * m).zip(vectors.chunks_exact(m)).zip(out.chunks_exact_mut(m))
        {
            for (i, out) in out.iter_mut().enumerate() {
                for (j, value) in vector.iter().enumerate() {
                    *out = plus_product(*out, jacobian[i * strides[0] + j * strides[1]], *value);
                }
            }
        });
    }

    /// `rate` is that of the state without the source.
    pub fn stiffness(&self, local: Local, [u, rate]: [&[Pack]; 2], room: &mut [Pack]) -> Stiffness {
        let (m, mut stiffness, mut of_friction) = (local.space.model.m, Stiffness::default(), ZERO);
        // Water at rest has no friction yet, but soon has that of the discharge which balances its forces.
        self.for_drags(
            local,
            u,
            #[inline(always)]
            |node, drag, _| {
                let (own, force) = (discharge(&u[3 * node..]), discharge(&rate[3 * node..]));
                of_friction = each(|lane| {
                    greater(
                        of_friction[lane],
                        2.0 * (drag[lane] * own[lane]).max((drag[lane] * force[lane]).sqrt()),
                    )
                });
            },
        );
        if !self.is_given() {
            let mut matrix = [0.0; MAX_VARIABLES * MAX_VARIABLES];
            for (jacobian, lane) in self
                .jacobians(local, u, room)
                .chunks_exact(m * m)
                .flat_map(|own| std::iter::repeat(own).zip(0..LANES))
            {
                matrix.iter_mut().zip(jacobian).for_each(|(entry, pack)| *entry = pack[lane]);
                stiffness = stiffness.and(Stiffness::of(m, &matrix[..m * m]));
            }
        }
        stiffness.and(Stiffness { any: of_friction.into_iter().fold(0.0, greater), ..Stiffness::default() })
    }

    /// Solves (I − k S_u) x = vector or its transpose at each node.
    pub fn solve_linearised(
        &self,
        local: Local,
        (u, k): (&[Pack], f64),
        is_transposed: bool,
        vectors: &mut [Pack],
        room: &mut [Pack],
    ) {
        let (m, mut matrix, mut own) =
            (local.space.model.m, [0.0; MAX_VARIABLES * MAX_VARIABLES], [0.0; MAX_VARIABLES]);
        let nodes = self.jacobians(local, u, room).chunks_exact(m * m).zip(vectors.chunks_exact_mut(m));
        slackwater_grid::with_size!(m, |m| for (jacobian, vector) in nodes {
            for lane in 0..LANES {
                for (index, entry) in matrix[..m * m].iter_mut().enumerate() {
                    let given = if is_transposed { index % m * m + index / m } else { index };
                    *entry = f64::from(index % (m + 1) == 0) - k * jacobian[given][lane];
                }
                (0..m).for_each(|variable| own[variable] = vector[variable][lane]);
                solve(&mut matrix[..m * m], &mut own[..m]);
                (0..m).for_each(|variable| vector[variable][lane] = own[variable]);
            }
        });
    }

    /// Replaces the state u with the solution of y = u + k S(y), and sets its `source`. False if there is none.
    pub fn relax(&self, local: Local, k: f64, [u, source]: [&mut [Pack]; 2], room: &mut [Pack]) -> bool {
        let (m, (given, room)) = (local.space.model.m, room.split_at_mut(u.len()));
        given.copy_from_slice(u);
        // Friction has a closed form, which is the answer unless a formula depends on the state too.
        if self.is_given() || !self.factors.is_empty() {
            self.formulas(local, given, source, room);
            source.iter_mut().zip(&*given).for_each(|(source, given)| *source = plus(*given, k, *source));
            u.copy_from_slice(source);
            self.for_drags(
                local,
                source,
                #[inline(always)]
                |node, drag, _| {
                    let size = discharge(&source[3 * node..]);
                    let share = each(|lane| 2.0 / (1.0 + (1.0 + 4.0 * k * drag[lane] * size[lane]).sqrt()));
                    (3 * node + 1..3 * node + 3).for_each(|own| u[own] = product(share, u[own]));
                },
            );
        }
        let (mut is_solved, is_linear) = (
            self.is_given(),
            self.factors.is_empty() && self.fields.iter().all(|(_, own)| own.field.is_linear()),
        );
        for _ in 0..MAX_ITERATIONS {
            if is_solved {
                break;
            }
            self.values(local, u, source, room);
            source
                .iter_mut()
                .zip(given.iter().zip(&*u))
                .for_each(|(misfit, (given, own))| *misfit = plus(plus(*given, -1.0, *own), k, *misfit));
            self.solve_linearised(local, (u, k), false, source, room);
            u.iter_mut().zip(&*source).for_each(|(own, change)| *own = plus(*own, 1.0, *change));
            let greatest = |field: &[Pack], variable: usize| {
                field[variable..].iter().step_by(m).flatten().fold(0.0, |most, own| greater(most, own.abs()))
            };
            is_solved = is_linear
                || (0..m).all(|variable| greatest(source, variable) <= 1e-9 * greatest(u, variable));
        }
        // The equation itself gives a stiff source without the rounding that its formula would magnify.
        source
            .iter_mut()
            .zip(u.iter().zip(&*given))
            .for_each(|(source, (own, given))| *source = times(k.recip(), plus(*own, -1.0, *given)));
        is_solved
    }
}
