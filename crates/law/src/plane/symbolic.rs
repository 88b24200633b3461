//! The kernel of formulas that a user has given.

use super::kernel::{At, Kernel, Operand};
use crate::formulas::sum;
use slackwater_formula::{Expr, Input, Pack, Program, Variables};
use std::sync::OnceLock;

/// Its formulas number the state's variables from 0 on, and then the given values.
pub struct Symbolic {
    outputs: Vec<Expr>,
    variables: usize,
    given: usize,
    /// For each kind of operand. Each is compiled when it is first needed.
    programs: [OnceLock<Program>; 3],
}

impl Symbolic {
    pub fn new(outputs: Vec<Expr>, variables: usize, given: usize) -> Self {
        Self { outputs, variables, given, programs: Default::default() }
    }

    fn compile(&self, operand: Operand) -> Program {
        let of_operand = |index: usize| Expr::variable(self.variables + self.given + index);
        Program::of_all(&match operand {
            Operand::None => self.outputs.clone(),
            Operand::Change(_) => Expr::changes(&self.outputs, (1 << self.variables) - 1, &of_operand),
            Operand::Weights(_) => {
                let total = sum(self
                    .outputs
                    .iter()
                    .enumerate()
                    .map(|(index, output)| of_operand(index) * output.clone()));
                (0..self.variables).map(|variable| total.derivative(variable)).collect()
            }
        })
    }
}

impl Kernel for Symbolic {
    fn apply(&self, at: At, operand: Operand, out: &mut [Pack]) {
        let (kind, values, width) = match operand {
            Operand::None => (0, &[][..], 0),
            Operand::Change(changes) => (1, changes, self.variables),
            Operand::Weights(weights) => (2, weights, self.outputs.len()),
        };
        let mut inputs = [Input::Same(0.0); Variables::BITS as usize];
        let columns = [(at.state, self.variables), (at.given, self.given), (values, width)]
            .into_iter()
            .flat_map(|(packs, width)| (0..width).map(move |column| Input::Packs(&packs[column..], width)));
        inputs.iter_mut().zip(columns).for_each(|(input, column)| *input = column);
        self.programs[kind].get_or_init(|| self.compile(operand)).evaluate_packs(&inputs, out);
    }
}
