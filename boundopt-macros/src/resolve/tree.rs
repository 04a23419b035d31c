//! Maths as a tree, whose leaves are variables, parameters and pieces of data.

use boundopt_graph::{Comparison, Function};
use syn::{Expr, ExprMatch, ExprPath, Pat, Stmt};

pub(crate) struct Tree<'a> {
    pub(crate) form: Form<'a>,
    pub(crate) source: &'a Expr,
    /// Whether it mentions a `var`, and not only parameters and data.
    pub(crate) varies: bool,
    /// Whether it mentions a named value that holds a sum, which others may share.
    pub(crate) shares: bool,
    /// Whether it holds a sum or product, named or not.
    pub(crate) reduces: bool,
}

pub(crate) enum Form<'a> {
    Number(f64),
    /// The source, run in `new`.
    Data,
    /// An entry of a `var` or `param`. Entries with equal keys are the same.
    Entry {
        space: usize,
        indices: Vec<&'a Expr>,
        key: Option<String>,
    },
    /// The value of a `let`.
    Named(usize),
    /// Summands, each perhaps subtracted.
    Chain(Vec<Summand<'a>>),
    Multiply(Box<[Tree<'a>; 2]>),
    Divide(Box<[Tree<'a>; 2]>),
    Apply(Function, Vec<Tree<'a>>),
    /// `powi` with an exponent that is data.
    Power(Box<Tree<'a>>, &'a Expr),
    /// The user's own function. Arguments of the form [`Form::Data`] are passed as they are.
    Call(&'a ExprPath, Vec<Tree<'a>>),
    Block(Vec<Step<'a>>, Box<Tree<'a>>),
    /// An `if` or `match` on data, and its arms.
    Branch(Choice<'a>, Vec<Tree<'a>>),
    Piecewise(Box<Condition<'a>>, Box<[Tree<'a>; 2]>),
    Sum(Box<Loop<'a>>),
    Product(Box<Loop<'a>>),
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
    /// The parts of a tuple `let` that are data, where others are maths.
    Bind(Vec<(&'a Pat, &'a Expr)>),
    /// The number of a maths `let`, and its value.
    Name(usize, Tree<'a>),
}

#[derive(Clone, Copy)]
pub(crate) enum Choice<'a> {
    If(&'a Expr),
    Match(&'a ExprMatch),
}

pub(crate) enum Condition<'a> {
    Data(&'a Expr),
    Compare(Comparison, [Tree<'a>; 2]),
    And(Box<[Condition<'a>; 2]>),
    Or(Box<[Condition<'a>; 2]>),
    Not(Box<Condition<'a>>),
}

impl<'a> Tree<'a> {
    pub(super) fn new(form: Form<'a>, source: &'a Expr) -> Self {
        let mut varies = false;
        let mut shares = false;
        let mut reduces = matches!(form, Form::Sum(_) | Form::Product(_));
        form.for_each_child(&mut |child| {
            varies |= child.varies;
            shares |= child.shares;
            reduces |= child.reduces;
        });
        Self {
            form,
            source,
            varies,
            shares,
            reduces,
        }
    }

    pub(crate) fn is_data(&self) -> bool {
        matches!(self.form, Form::Number(_) | Form::Data)
    }

    /// The expression that gives a block its value.
    pub(crate) fn result(&self) -> &Self {
        match &self.form {
            Form::Block(_, tail) => tail.result(),
            _ => self,
        }
    }
}

impl<'a> Form<'a> {
    fn for_each_child(&self, visit: &mut dyn FnMut(&Tree<'a>)) {
        match self {
            Self::Number(_) | Self::Data | Self::Entry { .. } | Self::Named(_) => {}
            Self::Chain(summands) => summands.iter().for_each(|summand| visit(&summand.tree)),
            Self::Multiply(pair) | Self::Divide(pair) => pair.iter().for_each(visit),
            Self::Apply(_, trees) | Self::Call(_, trees) | Self::Branch(_, trees) => {
                trees.iter().for_each(visit)
            }
            Self::Power(tree, _) | Self::Block(_, tree) => visit(tree),
            Self::Piecewise(condition, arms) => {
                condition.for_each_tree(visit);
                arms.iter().for_each(visit);
            }
            Self::Sum(repeat) | Self::Product(repeat) => visit(&repeat.body),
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
