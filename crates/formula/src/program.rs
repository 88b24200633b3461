//! A formula compiled for arrays: each operation runs over a block of points at a time, so
//! that the cost of interpreting it is shared and the loops vectorise.

use crate::expr::{Expr, Node};
use crate::operation::{Binary, Unary, select};
use crate::pack::{LANES, Pack};
use multiversion::multiversion;
use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;
use thread_local::ThreadLocal;

const BLOCK: usize = 256;
type Register = [f64; BLOCK];

/// The values of one variable at the points.
#[derive(Debug, Clone, Copy)]
pub enum Input<'a> {
    Same(f64),
    Each(&'a [f64]),
    /// The first of each row of this many values.
    Column(&'a [f64], usize),
    /// The first of each row of this many packs.
    Packs(&'a [Pack], usize),
}

/// It names the earlier instructions whose results it reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Instruction {
    Number(u64),
    Variable(usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    If(usize, usize, usize),
}

impl Instruction {
    fn operands(self) -> impl Iterator<Item = usize> {
        let (all, count) = match self {
            Self::Number(_) | Self::Variable(_) => ([0; 3], 0),
            Self::Unary(_, a) => ([a; 3], 1),
            Self::Binary(_, a, b) => ([a, b, b], 2),
            Self::If(c, a, b) => ([c, a, b], 3),
        };
        all.into_iter().take(count)
    }
}

/// The register of each instruction. One that is no longer read serves again, so that a long program stays in the cache. Numbers and
/// results keep theirs.
fn allot(code: &[Instruction], results: &[usize]) -> Vec<usize> {
    let mut last_reads = vec![0; code.len()];
    for (index, instruction) in code.iter().enumerate() {
        instruction.operands().for_each(|operand| last_reads[operand] = index);
    }
    results.iter().for_each(|&result| last_reads[result] = code.len());
    let is_number = |index: usize| matches!(code[index], Instruction::Number(_));
    let (mut allotted, mut free, mut fresh) = (vec![], vec![], 0..);
    for (index, instruction) in code.iter().enumerate() {
        allotted.extend(free.pop_if(|_| !is_number(index)).or_else(|| fresh.next()));
        for operand in instruction.operands().filter(|&operand| !is_number(operand)) {
            if last_reads[operand] == index {
                last_reads[operand] = code.len();
                free.push(allotted[operand]);
            }
        }
    }
    allotted
}

#[derive(Debug, Clone)]
pub struct Program {
    code: Vec<Instruction>,
    /// The register of each instruction.
    allotted: Vec<usize>,
    /// The instruction that gives each formula. That of a single one is the last.
    results: Vec<usize>,
    /// Each thread has its own, which it makes when it first needs them.
    registers: Arc<ThreadLocal<RefCell<Vec<Register>>>>,
}

impl Program {
    pub fn new(expr: &Expr) -> Self {
        Self::of_all(std::slice::from_ref(expr))
    }

    /// Several formulas, which share their common parts.
    pub fn of_all(exprs: &[Expr]) -> Self {
        let mut compiler = Compiler::default();
        let results: Vec<usize> = exprs.iter().map(|expr| compiler.compile(expr)).collect();
        compiler.code.truncate(results.iter().max().map_or(0, |last| last + 1));
        Self {
            allotted: allot(&compiler.code, &results),
            code: compiler.code,
            results,
            registers: Arc::default(),
        }
    }

    fn registers(&self) -> &RefCell<Vec<Register>> {
        self.registers.get_or(|| {
            let mut registers = vec![[0.0; BLOCK]; self.allotted.iter().max().map_or(0, |last| last + 1)];
            for (instruction, &register) in self.code.iter().zip(&self.allotted) {
                if let Instruction::Number(bits) = *instruction {
                    registers[register].fill(f64::from_bits(bits));
                }
            }
            RefCell::new(registers)
        })
    }

    /// Like [`Self::evaluate`], with a row of packs for each eight points. No input may be [`Input::Each`].
    pub fn evaluate_packs(&self, inputs: &[Input], values: &mut [Pack]) {
        let (mut registers, width, mut last) =
            (self.registers().borrow_mut(), self.results.len(), [0.0; BLOCK]);
        for (block, values) in values.chunks_mut(BLOCK / LANES * width).enumerate() {
            run(self, inputs, block * BLOCK, &mut registers, &mut last[..values.len() / width * LANES]);
            for (column, &result) in self.results.iter().enumerate() {
                let own =
                    if result + 1 == self.code.len() { &last } else { &registers[self.allotted[result]] };
                for (value, found) in values[column..].iter_mut().step_by(width).zip(own.as_chunks().0) {
                    *value = *found;
                }
            }
        }
    }

    /// Fills `values`, given one input for each variable. Each point has a row with one value for each formula.
    pub fn evaluate(&self, inputs: &[Input], values: &mut [f64]) {
        let (mut registers, width) = (self.registers().borrow_mut(), self.results.len());
        for (block, values) in values.chunks_mut(BLOCK * width).enumerate() {
            if width == 1 {
                run(self, inputs, block * BLOCK, &mut registers, values);
                continue;
            }
            let (start, count, mut last) = (block * BLOCK, values.len() / width, [0.0; BLOCK]);
            run(self, inputs, start, &mut registers, &mut last[..count]);
            for (column, &result) in self.results.iter().enumerate() {
                let found = match self.code[result] {
                    Instruction::Variable(variable) => match inputs[variable] {
                        Input::Each(given) => Some(&given[start..]),
                        _ => None,
                    },
                    _ => None,
                };
                let own =
                    if result + 1 == self.code.len() { &last } else { &registers[self.allotted[result]] };
                for (value, found) in values[column..].iter_mut().step_by(width).zip(found.unwrap_or(own)) {
                    *value = *found;
                }
            }
        }
    }
}

#[derive(Default)]
struct Compiler {
    code: Vec<Instruction>,
    emitted: HashMap<Instruction, usize>,
    visited: HashMap<usize, usize>,
}

impl Compiler {
    fn emit(&mut self, instruction: Instruction) -> usize {
        *self.emitted.entry(instruction).or_insert_with(|| {
            self.code.push(instruction);
            self.code.len() - 1
        })
    }

    fn compile(&mut self, expr: &Expr) -> usize {
        if let Some(&register) = self.visited.get(&expr.identity()) {
            return register;
        }
        let instruction = match expr.node() {
            Node::Number(value) => Instruction::Number(value.to_bits()),
            Node::Variable(index) => Instruction::Variable(*index),
            Node::Unary(operation, a) => Instruction::Unary(*operation, self.compile(a)),
            Node::If(c, a, b) => Instruction::If(self.compile(c), self.compile(a), self.compile(b)),
            Node::Binary(operation, a, b) => {
                let a = self.compile(a);
                let square = Instruction::Binary(Binary::Mul, a, a);
                match (operation, b.as_number()) {
                    (Binary::Pow, Some(0.5)) => Instruction::Unary(Unary::Sqrt, a),
                    (Binary::Pow, Some(1.5)) => {
                        Instruction::Binary(Binary::Mul, a, self.emit(Instruction::Unary(Unary::Sqrt, a)))
                    }
                    (Binary::Pow, Some(2.0)) => square,
                    (Binary::Pow, Some(3.0)) => Instruction::Binary(Binary::Mul, a, self.emit(square)),
                    _ => Instruction::Binary(*operation, a, self.compile(b)),
                }
            }
        };
        let register = self.emit(instruction);
        self.visited.insert(expr.identity(), register);
        register
    }
}

#[multiversion(targets("x86_64+avx+avx2+avx512f+avx512dq+avx512vl+avx512bw", "x86_64+avx+avx2"))]
fn run(program: &Program, inputs: &[Input], start: usize, registers: &mut [Register], values: &mut [f64]) {
    let (Program { code, allotted, .. }, count) = (program, values.len());
    for (index, (instruction, &own)) in code.iter().zip(allotted).enumerate() {
        let ((before, others), is_last) = (registers.split_at_mut(own), index + 1 == code.len());
        let (register, after) = others.split_at_mut(1);
        // An array of inputs is read where it lies, and the result is written where it belongs.
        let out = if is_last { &mut *values } else { &mut register[0][..count] };
        let held = |other: usize| &before.get(other).unwrap_or_else(|| &after[other - own - 1])[..count];
        let operand = |earlier: usize| match code[earlier] {
            Instruction::Variable(variable) => match inputs[variable] {
                Input::Each(values) => &values[start..][..count],
                _ => held(allotted[earlier]),
            },
            _ => held(allotted[earlier]),
        };
        match *instruction {
            Instruction::Number(bits) if is_last => out.fill(f64::from_bits(bits)),
            Instruction::Number(_) => {}
            Instruction::Variable(variable) => match inputs[variable] {
                Input::Same(value) => out.fill(value),
                Input::Each(values) if is_last => out.copy_from_slice(&values[start..][..count]),
                Input::Each(_) => {}
                Input::Packs(packs, width) => {
                    for (out, pack) in out
                        .as_chunks_mut()
                        .0
                        .iter_mut()
                        .zip(packs[start / LANES * width..].iter().step_by(width))
                    {
                        *out = *pack;
                    }
                }
                Input::Column(values, width) => {
                    for (out, value) in out.iter_mut().zip(values[start * width..].iter().step_by(width)) {
                        *out = *value;
                    }
                }
            },
            // The cheap operations get loops of their own, free of the dispatch.
            Instruction::Unary(operation, a) => match operation {
                Unary::Neg => unary(Unary::Neg, operand(a), out),
                Unary::Abs => unary(Unary::Abs, operand(a), out),
                Unary::Sqrt => unary(Unary::Sqrt, operand(a), out),
                other => unary(other, operand(a), out),
            },
            Instruction::Binary(operation, a, b) => {
                let (a, b) = (operand(a), operand(b));
                match operation {
                    Binary::Add => binary(Binary::Add, a, b, out),
                    Binary::Sub => binary(Binary::Sub, a, b, out),
                    Binary::Mul => binary(Binary::Mul, a, b, out),
                    Binary::Chain => binary(Binary::Chain, a, b, out),
                    Binary::Div => binary(Binary::Div, a, b, out),
                    Binary::Min => binary(Binary::Min, a, b, out),
                    Binary::Max => binary(Binary::Max, a, b, out),
                    other => binary(other, a, b, out),
                }
            }
            Instruction::If(c, a, b) => {
                for ((out, &c), (&a, &b)) in
                    out.iter_mut().zip(operand(c)).zip(operand(a).iter().zip(operand(b)))
                {
                    *out = select(c, a, b);
                }
            }
        }
    }
}

#[inline(always)]
fn unary(operation: Unary, a: &[f64], out: &mut [f64]) {
    for (out, &a) in out.iter_mut().zip(a) {
        *out = operation.apply(a);
    }
}

#[inline(always)]
fn binary(operation: Binary, a: &[f64], b: &[f64], out: &mut [f64]) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out = operation.apply(a, b);
    }
}
