//! Resolving operators, names and indices.

use syn::{BinOp, Expr, ExprBinary, ExprIndex, Ident, Lit, UnOp};

use super::scope::{Binding, Mention, bare, plain_name};
use super::{Form, Resolver, Summand, Tree};
use crate::syntax::Kind;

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
    /// Resolves an expression that stands for a number, whether data or maths.
    pub(super) fn maths(&mut self, expression: &'a Expr) -> syn::Result<Tree<'a>> {
        let source = bare(expression);
        if let Some(value) = number(source) {
            return Ok(Tree::new(Form::Number(value), source));
        }
        match source {
            Expr::Binary(binary) if is_additive(binary) => self.chain(source),
            Expr::Binary(binary) if matches!(binary.op, BinOp::Mul(_) | BinOp::Div(_)) => {
                self.product(binary, source)
            }
            _ => match self.scope.mention(source) {
                Some(mention) => self.compound(source, &mention),
                None => Ok(Tree::new(Form::Data, source)),
            },
        }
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
        Ok(if summands.len() == 1 {
            summands.remove(0).tree
        } else {
            Tree::new(Form::Chain(summands), source)
        })
    }

    fn product(&mut self, binary: &'a ExprBinary, source: &'a Expr) -> syn::Result<Tree<'a>> {
        let sides: Box<[Tree<'a>; 2]> =
            Box::new([self.maths(&binary.left)?, self.maths(&binary.right)?]);
        let form = match binary.op {
            _ if sides.iter().all(Tree::is_data) => Form::Data,
            BinOp::Mul(_) => Form::Multiply(sides),
            _ => Form::Divide(sides),
        };
        Ok(Tree::new(form, source))
    }

    /// Anything else that mentions maths.
    fn compound(&mut self, source: &'a Expr, mention: &Mention) -> syn::Result<Tree<'a>> {
        let form = match source {
            Expr::Path(_) => return self.entry(&mention.name, Vec::new(), source),
            Expr::Index(index) => return self.indexed(index, source, mention),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => Form::Chain(vec![Summand {
                is_subtracted: true,
                tree: self.maths(&unary.expr)?,
            }]),
            Expr::MethodCall(call) => self.method(call)?,
            Expr::Call(call) => self.call(call)?,
            Expr::Block(block) if block.label.is_none() => return self.block(&block.block, source),
            Expr::If(branch) => self.branch(branch, source)?,
            Expr::Match(branch) => self.arms(branch)?,
            _ => return Err(self.unsupported(source, mention)),
        };
        Ok(Tree::new(form, source))
    }

    pub(super) fn unsupported(&self, source: &Expr, mention: &Mention) -> syn::Error {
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
                "a closure cannot be differentiated; add terms with `sum(items, |item| …)`, or call a generic `fn`"
            }
            Expr::Macro(_) => {
                "a macro's input cannot be differentiated; write the formula out, or use `sum(items, |item| …)`"
            }
            Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_) => {
                "a loop cannot be differentiated; use `sum(items, |item| …)`"
            }
            Expr::Binary(binary) if super::block::comparison(binary.op).is_some() => {
                "a comparison is no number; use it in an `if`, or in a `constraint`"
            }
            Expr::Binary(_) | Expr::Unary(_) => "the operators of maths are `+`, `-`, `*` and `/`",
            Expr::Cast(_) => "maths cannot be cast; it is an `f64` already",
            Expr::Reference(_) => "maths cannot be borrowed; leave the `&` out",
            Expr::Assign(_) => {
                "maths cannot be assigned; give each value a `let` of its own, and add up with `sum`"
            }
            _ => {
                "maths is a number, and cannot be stored in a tuple, array or struct; give each part a `let`"
            }
        };
        self.misplaced(&mention.name, rule)
    }

    fn indexed(
        &mut self,
        index: &'a ExprIndex,
        source: &'a Expr,
        mention: &Mention,
    ) -> syn::Result<Tree<'a>> {
        let indices: Vec<&'a Expr> = match bare(&index.index) {
            Expr::Array(list) => list.elems.iter().collect(),
            single => vec![single],
        };
        indices
            .iter()
            .try_for_each(|index| self.require_data(index, "an index must be data"))?;
        if let Some(range) = indices.iter().find(|index| matches!(index, Expr::Range(_))) {
            return Err(syn::Error::new_spanned(
                range,
                "maths cannot be sliced; go through the entries with `sum(range, |i| …)`",
            ));
        }
        match bare(&index.expr) {
            Expr::Index(inner) if plain_name(&inner.expr) == Some(&mention.name) => {
                Err(syn::Error::new_spanned(
                    source,
                    format!("all indices go in one list: `{}[[i, j]]`", mention.name),
                ))
            }
            base if plain_name(base).is_some() => self.entry(&mention.name, indices, source),
            base => Err(self.unsupported(base, mention)),
        }
    }

    /// A name that means maths, with its indices.
    fn entry(
        &mut self,
        name: &Ident,
        indices: Vec<&'a Expr>,
        source: &'a Expr,
    ) -> syn::Result<Tree<'a>> {
        let binding = self.scope.get(name);
        let rank = if let Some(Binding::Space(space)) = binding {
            self.declarations[space].dimensions.len()
        } else {
            0
        };
        if rank != indices.len() {
            let message = match rank {
                0 => format!("`{name}` is a single number, and takes no index"),
                1 => format!(
                    "`{name}` is a vector, and takes one index: `{name}[i]`; add its entries with `sum(0..n, |i| …)`"
                ),
                _ => format!(
                    "`{name}` has {rank} dimensions, and takes {rank} indices: `{name}[[i, j{}]]`",
                    ", …".repeat(usize::from(rank > 2))
                ),
            };
            return Err(syn::Error::new_spanned(source, message));
        }
        match binding {
            Some(Binding::Space(space)) => {
                let declaration = self.declarations[space];
                let form = Form::Entry {
                    space,
                    key: self.scope.key(&indices),
                    indices,
                };
                Ok(Tree {
                    varies: declaration.kind == Kind::Variable,
                    ..Tree::new(form, source)
                })
            }
            Some(Binding::Named(number)) => {
                let named = &mut self.names[number];
                named.is_used_in_loop |= self.loops > named.loops;
                named.is_used_by_several |= named
                    .last_statement
                    .replace(self.statement)
                    .is_some_and(|last| last != self.statement);
                Ok(Tree {
                    form: Form::Named(number),
                    source,
                    varies: named.varies,
                    shares: named.reduces,
                    reduces: named.reduces,
                })
            }
            _ => Ok(Tree::new(Form::Data, source)),
        }
    }
}
