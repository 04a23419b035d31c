//! Resolving arrays, tuples and their methods, and giving data the shape of what stands beside it.

use quote::ToTokens;
use syn::{BinOp, Expr, ExprMethodCall, UnOp};

use super::mention::reduction_closure;
use super::{Algebra, Form, Resolver, Tree};
use crate::shape::{MAX_SIZE, Shape};
use crate::syntax::{bare, plain_name};

/// The largest matrix with a `determinant` and an `inverse`, whose formulas grow as the factorial.
const MAX_INVERTED: usize = 4;

/// Each method with its name, its number of arguments after the receiver, and what it takes.
const METHODS: [(Algebra, &str, usize, &str); 10] = [
    (Algebra::Dot, "dot", 1, "vectors"),
    (Algebra::Cross, "cross", 1, "vectors of 3"),
    (Algebra::Norm, "norm", 0, "a vector or a matrix"),
    (
        Algebra::NormSquared,
        "norm_squared",
        0,
        "a vector or a matrix",
    ),
    (Algebra::Normalize, "normalize", 0, "a vector"),
    (Algebra::Matmul, "matmul", 1, "a matrix"),
    (Algebra::Transpose, "transpose", 0, "a matrix"),
    (Algebra::Trace, "trace", 0, "a square matrix"),
    (
        Algebra::Determinant,
        "determinant",
        0,
        "a square matrix up to 4 by 4",
    ),
    (
        Algebra::Inverse,
        "inverse",
        0,
        "a square matrix up to 4 by 4",
    ),
];

const DATA_HINT: &str =
    "give data its shape by a `let` with an array type, as in `let m: [[f64; 3]; 3] = …;`";

pub(super) fn disagreement(place: &dyn ToTokens, a: &Shape, b: &Shape) -> syn::Error {
    syn::Error::new_spanned(place, format!("the shapes `{a}` and `{b}` disagree"))
}

/// Gives all `trees` one shape, and returns it.
pub(super) fn unify<'t, 'a: 't>(
    trees: impl IntoIterator<Item = &'t mut Tree<'a>>,
) -> syn::Result<Shape> {
    let mut trees: Vec<&mut Tree<'a>> = trees.into_iter().collect();
    let suits_all = |shape: &&Shape| trees.iter().all(|tree| tree.fits(shape));
    let mut shapes = trees.iter().map(|tree| &tree.shape);
    let likely = shapes
        .clone()
        .find(suits_all)
        .or_else(|| shapes.find(|shape| !shape.is_scalar()));
    let shape = likely.cloned().unwrap_or_default();
    for tree in &mut trees {
        tree.require(&shape)?;
    }
    Ok(shape)
}

impl<'a> Tree<'a> {
    /// Whether it has this shape, or could: that of data, and of what a function returns, is
    /// left for Rust to check.
    fn fits(&self, shape: &Shape) -> bool {
        if self.shape == *shape {
            return true;
        }
        match &self.form {
            Form::Data | Form::Call(..) => self.shape.is_scalar(),
            Form::List(items) => {
                std::mem::discriminant(&self.shape) == std::mem::discriminant(shape)
                    && items.len() == shape.parts().len()
                    && items
                        .iter()
                        .zip(shape.parts())
                        .all(|(item, (_, part))| item.fits(part))
            }
            Form::Block(_, tail) => tail.fits(shape),
            Form::Branch(_, arms) => arms.iter().all(|arm| arm.fits(shape)),
            Form::Piecewise(_, arms) => arms.iter().all(|arm| arm.fits(shape)),
            _ if !self.shape.is_scalar() || shape.extents().is_none() => false,
            Form::Chain(summands) => summands.iter().all(|summand| summand.tree.fits(shape)),
            Form::Multiply(sides) => sides.iter().any(|side| side.fits(shape)),
            Form::Divide(sides) => sides[0].fits(shape),
            Form::Reduce(_, repeat) => self.is_sum() && repeat.body.fits(shape),
            _ => false,
        }
    }

    /// Takes a shape that it [`fits`](Self::fits).
    fn adopt(&mut self, shape: &Shape) {
        if self.shape == *shape {
            return;
        }
        self.shape = shape.clone();
        match &mut self.form {
            Form::List(items) => items
                .iter_mut()
                .zip(shape.parts())
                .for_each(|(item, (_, part))| item.adopt(part)),
            Form::Block(_, tail) => tail.adopt(shape),
            Form::Branch(_, arms) => arms.iter_mut().for_each(|arm| arm.adopt(shape)),
            Form::Piecewise(_, arms) => arms.iter_mut().for_each(|arm| arm.adopt(shape)),
            Form::Chain(summands) => summands
                .iter_mut()
                .for_each(|summand| summand.tree.adopt(shape)),
            // A call is likelier to be the vector than data is, and a last factor than a first.
            Form::Multiply(sides) => {
                let is_first = matches!(sides[0].form, Form::Call(..)) && sides[1].is_data()
                    || !sides[1].fits(shape);
                sides[usize::from(!is_first)].adopt(shape);
            }
            Form::Divide(sides) => sides[0].adopt(shape),
            Form::Reduce(_, repeat) => repeat.body.adopt(shape),
            _ => {}
        }
    }

    /// Takes this shape, or fails with both.
    pub(super) fn require(&mut self, shape: &Shape) -> syn::Result<()> {
        if !self.fits(shape) {
            return Err(disagreement(self.result().source, shape, &self.shape));
        }
        self.adopt(shape);
        Ok(())
    }
}

impl<'a> Resolver<'a> {
    /// Whether an expression is resolved as maths even if it mentions none, because Rust could
    /// not run it: arithmetic on arrays, a `sum` of them, and if `with_closures`, a call of a closure that is
    /// expanded elsewhere.
    pub(super) fn is_beyond_rust(&mut self, expression: &Expr, with_closures: bool) -> bool {
        self.reading.has_arrays_or_closures
            && match bare(expression) {
                Expr::Binary(binary)
                    if matches!(
                        binary.op,
                        BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_)
                    ) =>
                {
                    self.has_array(&binary.right, with_closures)
                        || self.has_array(&binary.left, with_closures)
                }
                Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => {
                    self.has_array(&unary.expr, with_closures)
                }
                Expr::Index(index) => self.is_beyond_rust(&index.expr, with_closures),
                Expr::MethodCall(call) if METHODS.iter().any(|method| call.method == method.1) => {
                    self.has_array(&call.receiver, with_closures)
                }
                Expr::MethodCall(call) => self.is_beyond_rust(&call.receiver, with_closures),
                Expr::Call(call) => match (plain_name(&call.func), reduction_closure(call)) {
                    (Some(name), Some(closure))
                        if name == "sum" && !self.scope.is_function(name) =>
                    {
                        let mark = self.scope.mark();
                        closure
                            .inputs
                            .iter()
                            .for_each(|pattern| self.bind_item(pattern, &call.args[0]));
                        let has_array = self.has_array(&closure.body, with_closures);
                        self.scope.leave(mark);
                        has_array
                    }
                    (name, _) => {
                        let closure = name.and_then(|name| self.scope.datum(name)?.closure);
                        with_closures
                            && closure.is_some_and(|number| {
                                self.reading.expands(self.closures[number].syntax)
                            })
                    }
                },
                _ => false,
            }
    }

    /// Whether an operand is an array of data, or is itself beyond Rust.
    fn has_array(&mut self, operand: &Expr, with_closures: bool) -> bool {
        self.scope.shape(operand).is_some() || self.is_beyond_rust(operand, with_closures)
    }

    /// An array or tuple that is written out.
    pub(super) fn list(
        &mut self,
        items: impl Iterator<Item = &'a Expr>,
        source: &'a Expr,
    ) -> syn::Result<Tree<'a>> {
        self.learned.has_arrays_or_closures = true;
        let mut items: Vec<Tree<'a>> = items
            .map(|item| self.maths(item))
            .collect::<syn::Result<_>>()?;
        let shape = match source {
            Expr::Tuple(_) => Shape::Tuple(items.iter().map(|item| item.shape.clone()).collect()),
            _ => unify(&mut items)?.within(&[items.len()]),
        };
        if !(1..=MAX_SIZE).contains(&shape.size()) {
            return Err(syn::Error::new_spanned(
                source,
                format!("an array of maths holds 1 to {MAX_SIZE} numbers"),
            ));
        }
        Ok(Tree::shaped(Form::List(items), source, shape))
    }

    /// A method of vectors or matrices, if the call names one.
    pub(super) fn algebra(
        &mut self,
        call: &'a ExprMethodCall,
        source: &'a Expr,
    ) -> syn::Result<Option<Tree<'a>>> {
        let Some(&(method, name, count, takes)) =
            METHODS.iter().find(|method| call.method == method.1)
        else {
            return Ok(None);
        };
        self.learned.has_arrays_or_closures = true;
        if call.args.len() != count {
            return Err(super::call::wrong_count(&call.method, count));
        }
        // `u.dot(&v)` is how nalgebra spells it.
        let operands =
            std::iter::once(&*call.receiver)
                .chain(&call.args)
                .map(|operand| match bare(operand) {
                    Expr::Reference(borrow) => &borrow.expr,
                    other => other,
                });
        let mut operands: Vec<Tree<'a>> = operands
            .map(|operand| self.maths(operand))
            .collect::<syn::Result<_>>()?;
        if matches!(method, Algebra::Dot | Algebra::Cross) {
            unify(&mut operands)?;
        }
        let first = &operands[0].shape;
        let shape = match (method, first.extents().as_deref()) {
            (Algebra::Dot, Some([_]))
            | (Algebra::Norm | Algebra::NormSquared, Some([_] | [_, _])) => Shape::Scalar,
            (Algebra::Cross, Some([3])) | (Algebra::Normalize, Some([_])) => first.clone(),
            (Algebra::Transpose, Some(&[rows, columns])) => Shape::Scalar.within(&[columns, rows]),
            (Algebra::Trace, Some([rows, columns])) if rows == columns => Shape::Scalar,
            (Algebra::Determinant, Some([rows, columns]))
                if rows == columns && *rows <= MAX_INVERTED =>
            {
                Shape::Scalar
            }
            (Algebra::Inverse, Some([rows, columns]))
                if rows == columns && *rows <= MAX_INVERTED =>
            {
                first.clone()
            }
            (Algebra::Matmul, Some(&[rows, columns])) => match &operands[1].shape {
                Shape::Array(length, row) if *length == columns && operands[1].shape.is_entry() => {
                    row.clone().within(&[rows])
                }
                _ if operands[1].is_data() => {
                    return Err(syn::Error::new_spanned(operands[1].source, DATA_HINT));
                }
                second => return Err(disagreement(operands[1].source, first, second)),
            },
            _ if operands[0].is_data() => {
                return Err(syn::Error::new_spanned(operands[0].source, DATA_HINT));
            }
            _ => {
                return Err(syn::Error::new(
                    call.method.span(),
                    format!("`{name}` takes {takes}, but this is `{first}`"),
                ));
            }
        };
        Ok(Some(Tree::shaped(
            Form::Algebra(method, operands),
            source,
            shape,
        )))
    }
}
