//! Expressions, from the file's prefix order to a [`Tree`](crate::tree::Tree), with no recursion.

use super::opcode::Opcode;
use super::source::Source;
use crate::compile::{Compiler, Target};
use crate::error::Result;
use crate::tree::{Kind, Operator};

/// Products nested deeper than this are regrouped as a balanced tree. A chain of `n` factors has
/// partial products with `n²` derivatives in all, and the tree has `n log n`.
const LONGEST_CHAIN: usize = 16;

const EXPRESSION: &str = "the expression is complete";

/// An operation whose operands are being read.
pub(super) struct Pending {
    operator: Operator,
    grouping: Grouping,
    operands: usize,
    read: usize,
    /// The number of multiplications that are pending directly above it.
    chain: usize,
    position: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Grouping {
    /// The operator takes all the operands at once.
    Whole,
    FromLeft,
    Balanced,
}

impl Pending {
    /// Notes one more operand, and returns how often the operator is to be applied now.
    fn advance(&mut self) -> u32 {
        self.read += 1;
        let is_last = self.read == self.operands;
        match self.grouping {
            Grouping::Whole => u32::from(is_last),
            Grouping::FromLeft => u32::from(self.read > 1),
            // Subtrees of one size are joined as the digits of a binary counter carry.
            Grouping::Balanced if is_last => (self.read - 1).count_ones(),
            Grouping::Balanced => self.read.trailing_zeros(),
        }
    }
}

/// Reads expressions from `source` into the tree of `compiler`.
pub(super) struct Parser<'a, S> {
    pub(super) source: &'a mut S,
    pub(super) compiler: &'a mut Compiler,
    /// Kept between expressions for its memory.
    pub(super) pending: &'a mut Vec<Pending>,
}

impl<S: Source> Parser<'_, S> {
    /// Reads an expression and adds it to `target`, a summand at a time, so that a long sum is
    /// never held whole.
    pub(super) fn add_to(&mut self, target: Target) -> Result<()> {
        let mut summands: usize = 1;
        while summands > 0 {
            summands -= 1;
            self.token()?;
            if let [top] = &self.pending[..]
                && top.operator == Operator::Add
            {
                summands += top.operands;
                self.pending.clear();
                continue;
            }
            self.complete()?;
            self.compiler.add_last(target)?;
        }
        Ok(())
    }

    /// Reads an expression, and leaves it as the last of the tree.
    pub(super) fn expression(&mut self) -> Result<()> {
        self.token()?;
        self.complete()
    }

    /// Reads an index, and leaves that variable or defined variable as the last of the tree.
    pub(super) fn variable(&mut self) -> Result<()> {
        let index = self.source.index("variable", self.compiler.references())?;
        self.compiler.refer_to(index, self.source.place())
    }

    fn complete(&mut self) -> Result<()> {
        while !self.pending.is_empty() {
            self.token()?;
        }
        Ok(())
    }

    fn token(&mut self) -> Result<()> {
        self.source.record(EXPRESSION)?;
        let position = self.source.place().position;
        match self.source.letter() {
            b'o' => return self.operator(position),
            b'v' => self.variable()?,
            letter => {
                let value = self.constant(letter)?;
                self.compiler.tree.push_leaf(Kind::Number(value), position);
            }
        }
        self.close();
        Ok(())
    }

    fn constant(&mut self, letter: u8) -> Result<f64> {
        match letter {
            b'n' => self.source.number("a constant"),
            b's' => self.source.whole(size_of::<i16>()),
            b'l' => self.source.whole(size_of::<i32>()),
            b'f' | b'h' => Err(self.source.error(
                "the model calls an external function, which boundopt does not take; \
                 write it as an expression",
            )),
            _ => Err(self.source.error(format!(
                "expected a part of an expression, but found `{}`",
                letter.escape_ascii()
            ))),
        }
    }

    fn operator(&mut self, position: usize) -> Result<()> {
        let code = self.source.count("an operator's number")?;
        let (operator, grouping, operands) = match Opcode::new(code) {
            Opcode::Fixed(Operator::Multiply) => (Operator::Multiply, Grouping::Balanced, 2),
            Opcode::Fixed(operator) => (operator, Grouping::Whole, operator.arity()),
            Opcode::List(Operator::Add) => (Operator::Add, Grouping::FromLeft, self.list()?),
            Opcode::List(operator) => (operator, Grouping::Balanced, self.list()?),
            Opcode::PiecewiseLinear => return self.piecewise_linear(position),
            Opcode::Refused(name) => {
                let cause = format!("boundopt does not take the operator `{name}` (o{code})");
                return Err(self.source.error(cause));
            }
            Opcode::Unknown => return Err(self.source.error(format!("o{code} is no operator"))),
        };
        if operands == 0 {
            return self.empty_list(operator, position);
        }
        let mut chain = 0;
        if let (Operator::Multiply, Some(outer)) = (operator, self.pending.last_mut())
            && outer.operator == operator
        {
            if outer.chain == LONGEST_CHAIN {
                outer.operands += 1;
                return Ok(());
            }
            chain = outer.chain + 1;
        }
        self.pending.push(Pending {
            operator,
            grouping,
            operands,
            read: 0,
            chain,
            position,
        });
        Ok(())
    }

    fn list(&mut self) -> Result<usize> {
        self.source.record(EXPRESSION)?;
        self.source.length("the length of a list")
    }

    fn empty_list(&mut self, operator: Operator, position: usize) -> Result<()> {
        let value = match operator {
            Operator::Add | Operator::Or => 0.0,
            Operator::And => 1.0,
            _ => return Err(self.source.error("`min` and `max` need an operand")),
        };
        self.compiler.tree.push_leaf(Kind::Number(value), position);
        self.close();
        Ok(())
    }

    /// Hands the last expression to the pending operation, and each that this completes to the next.
    fn close(&mut self) {
        while let Some(top) = self.pending.last_mut() {
            for _ in 0..top.advance() {
                self.compiler
                    .tree
                    .push_operation(top.operator, top.position);
            }
            if top.read < top.operands {
                return;
            }
            self.pending.pop();
        }
    }

    /// Writes the function, which is 0 at 0, as its slope there plus a hinge at each breakpoint.
    fn piecewise_linear(&mut self, position: usize) -> Result<()> {
        let mut slopes: Vec<f64> = Vec::new();
        let mut breakpoints: Vec<f64> = Vec::new();
        for piece in 0..self.list()?.max(1) {
            if piece > 0 {
                breakpoints.push(self.finite_constant()?);
            }
            slopes.push(self.finite_constant()?);
        }
        self.source.record(EXPRESSION)?;
        if self.source.letter() != b'v' || !breakpoints.is_sorted() {
            let rule = "a piecewise-linear term needs rising breakpoints, and then a variable";
            return Err(self.source.error(rule));
        }
        self.variable()?;

        let tree = &mut self.compiler.tree;
        let argument = tree.nodes[tree.range(tree.root())].to_vec();
        let central = slopes[breakpoints.partition_point(|&point| point < 0.0)];
        tree.push_leaf(Kind::Number(central), position);
        tree.push_operation(Operator::Multiply, position);
        for (&point, sides) in breakpoints.iter().zip(slopes.windows(2)) {
            tree.push_leaf(Kind::Number(sides[1] - sides[0]), position);
            if point < 0.0 {
                tree.push_leaf(Kind::Number(point), position);
                tree.nodes.extend_from_slice(&argument);
            } else {
                tree.nodes.extend_from_slice(&argument);
                tree.push_leaf(Kind::Number(point), position);
            }
            for operator in [Operator::Excess, Operator::Multiply, Operator::Add] {
                tree.push_operation(operator, position);
            }
        }
        self.close();
        Ok(())
    }

    fn finite_constant(&mut self) -> Result<f64> {
        self.source.record(EXPRESSION)?;
        match self.source.letter() {
            b'n' => self.source.finite("a slope or a breakpoint"),
            letter => self.constant(letter),
        }
    }
}
