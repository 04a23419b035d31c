//! Maths as a tree, whose leaves are variables, parameters and pieces of data.

use boundopt_graph::{Comparison, Function};
use syn::{Expr, ExprMatch, ExprPath, Ident, LitInt, Pat, Stmt, Type};

use crate::shape::Shape;
use crate::syntax::Axis;

pub(crate) struct Tree<'a> {
    pub(crate) form: Form<'a>,
    pub(crate) source: &'a Expr,
    pub(crate) shape: Shape,
    /// Whether it mentions a `var`, and not only parameters and data.
    pub(crate) varies: bool,
    /// Whether it mentions a computed value, such as a named sum, which others may read too.
    pub(crate) shares: bool,
    /// Whether it holds a sum or product, named or not.
    pub(crate) reduces: bool,
    /// Whether the data of one operand may change what another reads, so that they must run in order.
    pub(crate) is_ordered: bool,
}

pub(crate) enum Form<'a> {
    Number(f64),
    /// The source, run in `new`.
    Data,
    Entry(Entry<'a>),
    /// The value of a `let`.
    Named(usize),
    /// An array or a tuple.
    List(Vec<Tree<'a>>),
    /// `[value; length]`.
    Repeat(Box<Tree<'a>>),
    /// The part of an array or tuple that starts at this number.
    Part(Box<Tree<'a>>, usize),
    /// The entry of an array at an index that is known only in `new`.
    Pick(Box<Tree<'a>>, &'a Expr),
    /// Summands, each perhaps subtracted.
    Chain(Vec<Summand<'a>>),
    Multiply(Box<[Tree<'a>; 2]>),
    Divide(Box<[Tree<'a>; 2]>),
    Apply(Function, Vec<Tree<'a>>),
    Algebra(Algebra, Vec<Tree<'a>>),
    /// `powi` with an exponent that is data.
    Power(Box<Tree<'a>>, &'a Expr),
    /// The user's own function.
    Call(&'a ExprPath, Vec<Argument<'a>>),
    Block(Vec<Step<'a>>, Box<Tree<'a>>),
    /// An `if` or `match` on data, and its arms.
    Branch(Choice<'a>, Vec<Tree<'a>>),
    Piecewise(Box<Condition<'a>>, Box<[Tree<'a>; 2]>),
    Reduce(Reduction, Box<Loop<'a>>),
}

/// An entry of a `var`, a `param` or an indexed `let`, or a part of one.
pub(crate) struct Entry<'a> {
    pub(crate) holder: Holder,
    /// The indices of the entry, then any within it.
    pub(crate) indices: Vec<&'a Expr>,
    /// Entries with equal keys are the same.
    pub(crate) key: Option<String>,
}

#[derive(Clone, Copy)]
pub(crate) enum Holder {
    Space(usize),
    Indexed(usize),
}

/// The methods of vectors and matrices.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Algebra {
    Dot,
    Cross,
    Norm,
    NormSquared,
    Normalize,
    Matmul,
    Transpose,
    Trace,
    Determinant,
    Inverse,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reduction {
    Sum,
    Product,
    LogSumExp,
}

pub(crate) enum Argument<'a> {
    Data(&'a Expr, Lifetime),
    Maths(Tree<'a>, Passing),
    /// A whole `var` or `param`, whose length is known only in `new`.
    Whole {
        space: usize,
        varies: bool,
    },
}

/// How long what a datum may refer to is known to last.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(crate) enum Lifetime {
    /// Its memory may hold something else at the next element.
    #[default]
    Passing,
    /// It neither moves nor changes while `new` runs.
    Stable,
    /// It borrows nothing from `new`.
    Static,
}

/// How a function takes maths.
pub(crate) enum Passing {
    Value,
    Reference,
    /// As a whole `var` or `param`, whose entries have this shape.
    Slice(Shape),
}

pub(crate) struct Summand<'a> {
    pub(crate) is_subtracted: bool,
    pub(crate) tree: Tree<'a>,
}

pub(crate) struct Loop<'a> {
    pub(crate) items: &'a Expr,
    pub(crate) pattern: &'a Pat,
    pub(crate) body: Tree<'a>,
}

pub(crate) enum Step<'a> {
    Data(&'a Stmt),
    /// Runs a datum, and holds it under a number until its pattern may take it.
    Hold(usize, Option<&'a Type>, &'a Expr),
    /// Makes a held argument an `f64` if it is a float of no type yet, so that it has methods.
    Settle(usize),
    Bind(&'a Pat, usize),
    /// The item of one copy of a sum that is written out.
    Count(&'a Pat, LitInt),
    /// The number of a maths `let`, and its value.
    Name(usize, Tree<'a>),
    /// Has Rust check a type that the macro cannot read against a shape.
    Check(&'a Type, Shape),
    Indexed(Box<Definition<'a>>),
    /// The definition of the closure with this number.
    Closure(usize),
    /// Gives a name the meaning that it had where that closure was defined, from its capture.
    Restore {
        closure: usize,
        capture: usize,
    },
}

/// An indexed `let` of maths.
pub(crate) struct Definition<'a> {
    pub(crate) number: usize,
    pub(crate) name: &'a Ident,
    pub(crate) axes: Vec<Axis<'a>>,
    pub(crate) body: Tree<'a>,
    pub(crate) is_recurrent: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Choice<'a> {
    If(&'a Expr),
    Match(&'a ExprMatch),
}

pub(crate) enum Condition<'a> {
    Data(&'a Expr),
    Compare(Comparison, Box<[Tree<'a>; 2]>),
    And(Box<[Condition<'a>; 2]>),
    Or(Box<[Condition<'a>; 2]>),
    Not(Box<Condition<'a>>),
}

impl<'a> Tree<'a> {
    /// A tree of one number.
    pub(super) fn new(form: Form<'a>, source: &'a Expr) -> Self {
        Self::shaped(form, source, Shape::Scalar)
    }

    pub(super) fn shaped(form: Form<'a>, source: &'a Expr, shape: Shape) -> Self {
        let is_varying =
            |argument: &Argument<'_>| matches!(argument, Argument::Whole { varies: true, .. });
        let mut varies =
            matches!(&form, Form::Call(_, arguments) if arguments.iter().any(is_varying));
        let mut shares = false;
        let mut reduces = matches!(form, Form::Reduce(..));
        form.for_each_child(&mut |child| {
            varies |= child.varies;
            shares |= child.shares;
            reduces |= child.reduces;
        });
        Self {
            form,
            source,
            shape,
            varies,
            shares,
            reduces,
            is_ordered: false,
        }
    }

    /// `tail`, after `steps`.
    pub(super) fn after(steps: Vec<Step<'a>>, tail: Self, source: &'a Expr) -> Self {
        let shape = tail.shape.clone();
        Self::shaped(Form::Block(steps, Box::new(tail)), source, shape)
    }

    /// Whether it is data that is one number, or whose shape is not known.
    pub(crate) fn is_data(&self) -> bool {
        matches!(self.form, Form::Number(_) | Form::Data) && self.shape.is_scalar()
    }

    /// The expression that gives a block its value.
    pub(crate) fn result(&self) -> &Self {
        match &self.form {
            Form::Block(_, tail) => tail.result(),
            _ => self,
        }
    }

    pub(crate) fn is_sum(&self) -> bool {
        matches!(self.form, Form::Reduce(Reduction::Sum, _))
    }

    /// Whether a sum or a branch on data is added to it, perhaps with a constant factor.
    pub(crate) fn splits(&self) -> bool {
        match &self.form {
            Form::Chain(summands) => summands.iter().any(|summand| summand.tree.splits()),
            Form::Block(_, tail) => tail.splits(),
            Form::Branch(..) => true,
            _ => self.is_sum() || self.scaled().is_some(),
        }
    }

    /// The constant factor or divisor of a product, and the part that splits. The factor runs first.
    pub(crate) fn scaled(&self) -> Option<(&Self, &Self)> {
        let (factor, rest) = match &self.form {
            Form::Multiply(sides) if sides[1].varies => (&sides[0], &sides[1]),
            Form::Multiply(sides) | Form::Divide(sides) if !self.is_ordered => {
                (&sides[1], &sides[0])
            }
            _ => return None,
        };
        (!factor.varies && factor.shape.is_scalar() && rest.varies && rest.splits())
            .then_some((factor, rest))
    }
}

impl<'a> Form<'a> {
    fn for_each_child(&self, visit: &mut dyn FnMut(&Tree<'a>)) {
        match self {
            Self::Number(_) | Self::Data | Self::Entry(_) | Self::Named(_) => {}
            Self::Chain(summands) => summands.iter().for_each(|summand| visit(&summand.tree)),
            Self::Multiply(pair) | Self::Divide(pair) => pair.iter().for_each(visit),
            Self::List(trees)
            | Self::Apply(_, trees)
            | Self::Algebra(_, trees)
            | Self::Branch(_, trees) => trees.iter().for_each(visit),
            Self::Call(_, arguments) => {
                for argument in arguments {
                    if let Argument::Maths(tree, _) = argument {
                        visit(tree);
                    }
                }
            }
            Self::Repeat(tree)
            | Self::Part(tree, _)
            | Self::Pick(tree, _)
            | Self::Power(tree, _)
            | Self::Block(_, tree) => visit(tree),
            Self::Piecewise(condition, arms) => {
                condition.for_each_tree(visit);
                arms.iter().for_each(visit);
            }
            Self::Reduce(_, repeat) => visit(&repeat.body),
        }
    }
}

impl<'a> Condition<'a> {
    fn for_each_tree(&self, visit: &mut dyn FnMut(&Tree<'a>)) {
        match self {
            Self::Data(_) => {}
            Self::Compare(_, sides) => sides.iter().for_each(visit),
            Self::And(parts) | Self::Or(parts) => {
                parts.iter().for_each(|part| part.for_each_tree(visit))
            }
            Self::Not(part) => part.for_each_tree(visit),
        }
    }
}
