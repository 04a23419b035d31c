//! Resolving operators, and telling the other forms apart.

use syn::{BinOp, Expr, ExprBinary, Lit, UnOp};

use super::arrays::unify;
use super::{Form, Resolver, Summand, Tree};
use crate::shape::Shape;
use crate::syntax::{bare, plain_name};

/// A longer run of summands inside a nonlinear function would give a large dense block.
pub(crate) const MAX_INLINE_SUMMANDS: usize = 32;

/// The value of a literal that may stand for an `f64`, perhaps negated or in parentheses.
pub(crate) fn number(expression: &Expr) -> Option<f64> {
    let (digits, suffix) = match bare(expression) {
        Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => {
            return number(&unary.expr).map(|value| -value);
        }
        Expr::Lit(syn::ExprLit {
            lit: Lit::Int(literal),
            ..
        }) => (literal.base10_digits(), literal.suffix()),
        Expr::Lit(syn::ExprLit {
            lit: Lit::Float(literal),
            ..
        }) => (literal.base10_digits(), literal.suffix()),
        _ => return None,
    };
    digits
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && matches!(suffix, "" | "f64"))
}

fn is_additive(binary: &ExprBinary) -> bool {
    matches!(binary.op, BinOp::Add(_) | BinOp::Sub(_))
}

impl<'a> Resolver<'a> {
    /// Resolves an expression that stands for a number or an array of them, whether data or maths.
    pub(super) fn maths(&mut self, expression: &'a Expr) -> syn::Result<Tree<'a>> {
        let source = bare(expression);
        self.tally.operations += 1;
        if let Some(value) = number(source) {
            return Ok(Tree::new(Form::Number(value), source));
        }
        let knows_arrays = self.reading.has_arrays_or_closures;
        match source {
            Expr::Binary(binary) if is_additive(binary) => self.chain(source),
            Expr::Binary(binary) if matches!(binary.op, BinOp::Mul(_) | BinOp::Div(_)) => {
                self.product(binary, source)
            }
            Expr::Array(_) | Expr::Tuple(_) | Expr::Repeat(_) if knows_arrays => {
                self.compound(source)
            }
            _ if self.is_beyond_rust(source, true) || self.scope.mention(source).is_some() => {
                self.compound(source)
            }
            _ => {
                let shape = self.scope.shape(source).filter(|_| knows_arrays);
                Ok(Tree::shaped(Form::Data, source, shape.unwrap_or_default()))
            }
        }
    }

    /// The same, where only a single number will do.
    pub(super) fn scalar(&mut self, expression: &'a Expr) -> syn::Result<Tree<'a>> {
        let mut tree = self.maths(expression)?;
        tree.require(&Shape::Scalar)?;
        Ok(tree)
    }

    /// A run of `+` and `-`, without recursion. Data that leads the run is one datum.
    fn chain(&mut self, source: &'a Expr) -> syn::Result<Tree<'a>> {
        let mut spine: Vec<(&'a Expr, &'a ExprBinary)> = Vec::new();
        let mut first = source;
        while let Expr::Binary(binary) = first
            && is_additive(binary)
        {
            spine.push((first, binary));
            first = &binary.left;
        }
        let mut summands = vec![Summand {
            is_subtracted: false,
            tree: self.maths(first)?,
        }];
        for (whole, binary) in spine.into_iter().rev() {
            let tree = self.maths(&binary.right)?;
            match &mut summands[..] {
                [leading] if leading.tree.is_data() && tree.is_data() => {
                    leading.tree = Tree::new(Form::Data, whole)
                }
                _ => summands.push(Summand {
                    is_subtracted: matches!(binary.op, BinOp::Sub(_)),
                    tree,
                }),
            }
        }
        if summands.len() == 1 {
            return Ok(summands.remove(0).tree);
        }
        self.chain_of(summands, source)
    }

    pub(super) fn chain_of(
        &mut self,
        mut summands: Vec<Summand<'a>>,
        source: &'a Expr,
    ) -> syn::Result<Tree<'a>> {
        let shape = unify(summands.iter_mut().map(|summand| &mut summand.tree))?;
        let may_regroup = summands.len() > MAX_INLINE_SUMMANDS
            || summands.iter().any(|summand| summand.tree.splits());
        let is_ordered = may_regroup
            && self
                .scope
                .is_ordered(summands.iter().map(|summand| summand.tree.source));
        let tree = Tree::shaped(Form::Chain(summands), source, shape);
        has_arithmetic(Tree { is_ordered, ..tree })
    }

    fn product(&mut self, binary: &'a ExprBinary, source: &'a Expr) -> syn::Result<Tree<'a>> {
        let sides = Box::new([self.maths(&binary.left)?, self.maths(&binary.right)?]);
        let multiplies = matches!(binary.op, BinOp::Mul(_));
        let shape = match (&sides[0].shape, &sides[1].shape) {
            (shape, Shape::Scalar) => shape.clone(),
            (Shape::Scalar, shape) if multiplies => shape.clone(),
            (a, b) => {
                let rule = if multiplies {
                    "one factor must be a number; write `dot`, `cross` or `matmul`"
                } else {
                    "a divisor must be a number"
                };
                return Err(syn::Error::new_spanned(
                    source,
                    format!("this has the shapes `{a}` and `{b}`, but {rule}"),
                ));
            }
        };
        let is_ordered =
            sides[0].splits() && self.scope.is_ordered([&*binary.left, &*binary.right]);
        let form = match multiplies {
            _ if sides.iter().all(Tree::is_data) => Form::Data,
            true => Form::Multiply(sides),
            false => Form::Divide(sides),
        };
        has_arithmetic(Tree {
            is_ordered,
            ..Tree::shaped(form, source, shape)
        })
    }

    /// Anything else that is maths.
    fn compound(&mut self, source: &'a Expr) -> syn::Result<Tree<'a>> {
        match source {
            Expr::Path(_) if let Some(name) = plain_name(source) => {
                self.entry(name, Vec::new(), source)
            }
            Expr::Index(index) => self.index(index, source),
            Expr::Field(field) => self.field(field, source),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => {
                let tree = self.maths(&unary.expr)?;
                self.chain_of(
                    vec![Summand {
                        is_subtracted: true,
                        tree,
                    }],
                    source,
                )
            }
            Expr::Array(syn::ExprArray { elems, .. })
            | Expr::Tuple(syn::ExprTuple { elems, .. }) => self.list(elems.iter(), source),
            Expr::Repeat(repeat) => {
                self.learned.has_arrays_or_closures = true;
                let entry = self.maths(&repeat.expr)?;
                let shape = Shape::array(&repeat.len, entry.shape.clone())?;
                Ok(Tree::shaped(Form::Repeat(Box::new(entry)), source, shape))
            }
            Expr::MethodCall(call) => self.method(call, source),
            Expr::Call(call) => self.call(call, source),
            Expr::Block(block) if block.label.is_none() => self.block(&block.block, source),
            Expr::If(branch) => self.branch(branch, source),
            Expr::Match(branch) => self.arms(branch, source),
            _ => Err(self.unsupported(source)),
        }
    }

    /// The error for an expression that holds maths where the language has none.
    pub(super) fn unsupported(&mut self, source: &Expr) -> syn::Error {
        let Some(mention) = self.scope.mention(source) else {
            return syn::Error::new_spanned(source, "this cannot be used as maths");
        };
        let rule = match source {
            Expr::Binary(ExprBinary {
                op: op @ BinOp::BitXor(_),
                ..
            }) => {
                return syn::Error::new_spanned(
                    op,
                    "`^` is no power in Rust, and binds more loosely than `+`; write `.powi(2)` or `.powf(2.5)`",
                );
            }
            _ if mention.is_in_closure => {
                "a closure is differentiated only if a `let` names it and the model calls it; add terms with `sum(items, |item| …)`"
            }
            Expr::Macro(_) => {
                "a macro's input cannot be differentiated; write the formula out, or use `sum(items, |item| …)`"
            }
            Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_) => {
                "a loop cannot be differentiated; add up with `sum(items, |item| …)`, or give each step its value with an indexed `let y[t in 0..n] = …`, which may use `y[t - 1]`"
            }
            Expr::Binary(binary) if super::block::comparison(binary.op).is_some() => {
                "a comparison is no number; use it in an `if`, or in a `constraint`"
            }
            Expr::Binary(_) | Expr::Unary(_) => "the operators of maths are `+`, `-`, `*` and `/`",
            Expr::Cast(_) => "maths cannot be cast; it is an `f64` already",
            Expr::Reference(_) => {
                "maths is borrowed only as an argument of a function; leave the `&` out"
            }
            Expr::Assign(_) => {
                "maths cannot be assigned; give each value a `let` of its own, and add up with `sum`"
            }
            _ => {
                "maths cannot be stored in a struct or the like; use an array, a tuple or a `let` for each part"
            }
        };
        self.misplaced(&mention.name, rule)
    }
}

/// The tree, unless its operator has been applied to a tuple.
fn has_arithmetic(tree: Tree<'_>) -> syn::Result<Tree<'_>> {
    match tree.shape.extents() {
        Some(_) => Ok(tree),
        None => Err(syn::Error::new_spanned(
            tree.source,
            format!(
                "the tuple `{}` has no arithmetic; make it an array",
                tree.shape
            ),
        )),
    }
}
