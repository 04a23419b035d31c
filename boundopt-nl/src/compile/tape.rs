//! Kernels made at run time: a list of operations, each of which runs over a whole block.
//!
//! The cost of choosing an operation is spread over the block's elements, and its loop vectorises.

use std::cell::Cell;

use boundopt_ad::__private::elementary::{guard, select, wide};
use boundopt_ad::__private::{Columns, Interpreted, Job, dispatch};
use boundopt_graph::{Comparison, Function, Graph, Node, Operation};
use rustc_hash::FxHashMap;

/// One operation, on columns by their numbers.
#[derive(Debug)]
struct Instruction {
    action: Action,
    result: usize,
    operands: [usize; 3],
}

#[derive(Clone, Copy, Debug)]
enum Action {
    Fill(f64),
    Copy,
    Negate,
    Add,
    Subtract,
    Multiply,
    Guard,
    Divide,
    Square,
    Cube,
    Power(i32),
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    /// Functions that do not vectorise.
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
    Select,
}

#[derive(Debug)]
pub(super) struct Tape {
    instructions: Vec<Instruction>,
    temporaries: usize,
}

impl Tape {
    /// The tape for `outputs`, and the numbers of the leaves that it reads. A column is used again
    /// once its value has been read for the last time, which keeps a block in the cache.
    pub(super) fn new(graph: &Graph, outputs: &[Node]) -> Result<(Self, Vec<usize>), String> {
        let nodes = graph.reachable(outputs);
        let mut last_reader: FxHashMap<Node, Node> = FxHashMap::default();
        let mut columns: FxHashMap<Node, usize> = FxHashMap::default();
        let mut inputs: Vec<usize> = Vec::new();
        let first_input = Columns::first_input(outputs.len());
        for &node in &nodes {
            last_reader.extend(graph.operands(node).iter().map(|&operand| (operand, node)));
            if let Operation::Leaf(leaf) = graph.operation(node) {
                columns.insert(node, first_input + inputs.len());
                inputs.push(leaf);
            }
        }
        for (column, &node) in outputs.iter().enumerate() {
            columns.entry(node).or_insert(column);
            last_reader.remove(&node);
        }

        let first_temporary = first_input + inputs.len();
        let mut tape = Self {
            instructions: Vec::new(),
            temporaries: 0,
        };
        let mut free: Vec<usize> = Vec::new();
        for &node in &nodes {
            let Some(action) = action(graph.operation(node))? else {
                continue;
            };
            let result = *columns.entry(node).or_insert_with(|| {
                free.pop().unwrap_or_else(|| {
                    tape.temporaries += 1;
                    first_temporary + tape.temporaries - 1
                })
            });
            let mut operands = [result; 3];
            for (column, operand) in operands.iter_mut().zip(graph.operands(node)) {
                *column = columns[operand];
                if last_reader.get(operand) == Some(&node) {
                    last_reader.remove(operand);
                    free.push(*column);
                }
            }
            tape.instructions.push(Instruction {
                action,
                result,
                operands,
            });
        }
        for (result, node) in outputs.iter().enumerate() {
            if columns[node] != result {
                tape.instructions.push(Instruction {
                    action: Action::Copy,
                    result,
                    operands: [columns[node]; 3],
                });
            }
        }
        tape.instructions.shrink_to_fit();
        Ok((tape, inputs))
    }
}

/// What computes a node, or `None` for a leaf. A condition is 1 or 0.
fn action(operation: Operation) -> Result<Option<Action>, String> {
    Ok(Some(match operation {
        Operation::Leaf(_) => return Ok(None),
        Operation::Number(bits) => Action::Fill(f64::from_bits(bits)),
        Operation::Negate => Action::Negate,
        Operation::Add => Action::Add,
        Operation::Subtract => Action::Subtract,
        Operation::Multiply => Action::Multiply,
        Operation::Guard => Action::Guard,
        Operation::Divide => Action::Divide,
        Operation::Power(2) => Action::Square,
        Operation::Power(3) => Action::Cube,
        Operation::Power(exponent) => Action::Power(exponent),
        Operation::WholeQuotient => Action::Binary(whole_quotient),
        Operation::Apply(applied) => function(applied)?,
        Operation::Compare(comparison) => Action::Binary(match comparison {
            Comparison::Less => |a, b| f64::from(a < b),
            Comparison::AtMost => |a, b| f64::from(a <= b),
            Comparison::Greater => |a, b| f64::from(a > b),
            Comparison::AtLeast => |a, b| f64::from(a >= b),
            Comparison::Equal => |a, b| f64::from(a == b),
            Comparison::Unequal => |a, b| f64::from(a != b),
        }),
        Operation::And => Action::Binary(|a, b| f64::from(a != 0.0 && b != 0.0)),
        Operation::Or => Action::Binary(|a, b| f64::from(a != 0.0 || b != 0.0)),
        Operation::Not => Action::Unary(|a| f64::from(a == 0.0)),
        Operation::Select => Action::Select,
        Operation::Call { .. } | Operation::Output(_) => {
            return Err("a tape cannot call a function".to_owned());
        }
    }))
}

/// The functions of the format, and those that their derivatives bring in.
fn function(function: Function) -> Result<Action, String> {
    Ok(match function {
        Function::Sqrt => Action::Sqrt,
        Function::Exp => Action::Exp,
        Function::Ln => Action::Ln,
        Function::Sin => Action::Sin,
        Function::Cos => Action::Cos,
        Function::Log10 => Action::Unary(f64::log10),
        Function::Tan => Action::Unary(f64::tan),
        Function::Asin => Action::Unary(f64::asin),
        Function::Acos => Action::Unary(f64::acos),
        Function::Atan => Action::Unary(f64::atan),
        Function::Sinh => Action::Unary(f64::sinh),
        Function::Cosh => Action::Unary(f64::cosh),
        Function::Tanh => Action::Unary(f64::tanh),
        Function::Asinh => Action::Unary(f64::asinh),
        Function::Acosh => Action::Unary(f64::acosh),
        Function::Atanh => Action::Unary(f64::atanh),
        Function::Powf => Action::Binary(f64::powf),
        Function::Hypot => Action::Binary(wide::hypot),
        Function::Atan2 => Action::Binary(f64::atan2),
        _ => return Err(format!("a tape cannot compute `{}`", function.name())),
    })
}

/// Goes by the remainder, which is exact, since `a / b` may round up to a whole number.
fn whole_quotient(a: f64, b: f64) -> f64 {
    if b == 1.0 {
        a.trunc()
    } else {
        ((a - a % b) / b).round()
    }
}

impl Interpreted for Tape {
    fn temporaries(&self) -> usize {
        self.temporaries
    }

    fn run(&self, columns: Columns, numbers: &mut [f64]) {
        dispatch(
            &Sweep {
                tape: self,
                columns,
            },
            numbers,
        );
    }
}

struct Sweep<'a> {
    tape: &'a Tape,
    columns: Columns,
}

impl Job for Sweep<'_> {
    #[inline(always)]
    fn run(&self, numbers: &mut [f64]) {
        let cells = Cell::from_mut(numbers).as_slice_of_cells();
        let Columns { stride, length } = self.columns;
        for instruction in &self.tape.instructions {
            let [a, b, c] = instruction.operands;
            let out = &cells[instruction.result * stride..][..length];
            let a = &cells[a * stride..][..length];
            let b = &cells[b * stride..][..length];
            let c = &cells[c * stride..][..length];
            // A macro, because a closure might be compiled apart, without the wide instructions.
            macro_rules! each {
                ($($operand:ident),* => $value:expr) => {
                    for element in 0..length {
                        $(let $operand = $operand[element].get();)*
                        out[element].set($value);
                    }
                };
            }
            match instruction.action {
                Action::Fill(value) => each!(=> value),
                Action::Copy => each!(a => a),
                Action::Negate => each!(a => -a),
                Action::Add => each!(a, b => a + b),
                Action::Subtract => each!(a, b => a - b),
                Action::Multiply => each!(a, b => a * b),
                Action::Guard => each!(a, b => guard(a, b)),
                Action::Divide => each!(a, b => a / b),
                Action::Square => each!(a => a * a),
                Action::Cube => each!(a => a * a * a),
                Action::Power(4) => each!(a => (a * a) * (a * a)),
                Action::Power(exponent) => each!(a => a.powi(exponent)),
                Action::Sqrt => each!(a => a.sqrt()),
                Action::Exp => each!(a => wide::exp(a)),
                Action::Ln => each!(a => wide::ln(a)),
                Action::Sin if has_large_angle(a) => each!(a => wide::sin::<true>(a)),
                Action::Cos if has_large_angle(a) => each!(a => wide::cos::<true>(a)),
                Action::Sin => each!(a => wide::sin::<false>(a)),
                Action::Cos => each!(a => wide::cos::<false>(a)),
                Action::Unary(function) => each!(a => function(a)),
                Action::Binary(function) => each!(a, b => function(a, b)),
                Action::Select => each!(a, b, c => select(a != 0.0, b, c)),
            }
        }
    }
}

#[inline(always)]
fn has_large_angle(angles: &[Cell<f64>]) -> bool {
    (angles.iter()).fold(false, |any, angle| any | wide::is_large_angle(angle.get()))
}
