//! Resolving blocks, `let`, `if` and `match`.

use boundopt_graph::Comparison;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{BinOp, Block, Expr, ExprIf, ExprMatch, Pat, Stmt, UnOp};

use super::scope::{Binding, bare};
use super::{Choice, Condition, Form, Name, Resolver, Step, Tree};

pub(super) fn comparison(operator: BinOp) -> Option<Comparison> {
    Some(match operator {
        BinOp::Lt(_) => Comparison::Less,
        BinOp::Le(_) => Comparison::AtMost,
        BinOp::Gt(_) => Comparison::Greater,
        BinOp::Ge(_) => Comparison::AtLeast,
        BinOp::Eq(_) => Comparison::Equal,
        BinOp::Ne(_) => Comparison::Unequal,
        _ => return None,
    })
}

/// The body of a `sum` becomes that of a loop, where a jump out of it would change its meaning.
pub(super) fn check_no_jump(body: &Expr) -> syn::Result<()> {
    struct Jumps {
        loops: usize,
        found: Option<proc_macro2::Span>,
    }
    impl Visit<'_> for Jumps {
        fn visit_expr(&mut self, expression: &Expr) {
            let is_target = match expression {
                Expr::Closure(_) => return,
                Expr::Return(_) => return self.found = Some(expression.span()),
                Expr::Break(_) | Expr::Continue(_) if self.loops == 0 => {
                    return self.found = Some(expression.span());
                }
                Expr::Block(block) => block.label.is_some(),
                other => matches!(other, Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_)),
            };
            self.loops += usize::from(is_target);
            visit::visit_expr(self, expression);
            self.loops -= usize::from(is_target);
        }

        fn visit_item(&mut self, _: &syn::Item) {}
    }
    let mut jumps = Jumps {
        loops: 0,
        found: None,
    };
    jumps.visit_expr(body);
    let message =
        "maths cannot be left early; write `if … { 0.0 } else { … }`, or filter the items";
    jumps
        .found
        .map_or(Ok(()), |span| Err(syn::Error::new(span, message)))
}

impl<'a> Resolver<'a> {
    /// A block, whose errors at run time are laid to `source` unless it has a result of its own.
    pub(super) fn block(&mut self, block: &'a Block, source: &'a Expr) -> syn::Result<Tree<'a>> {
        let Some((Stmt::Expr(tail, None), statements)) = block.stmts.split_last() else {
            return Err(
                match block
                    .stmts
                    .last()
                    .and_then(|last| self.scope.mention_in_statement(last))
                {
                    Some(mention) if matches!(block.stmts.last(), Some(Stmt::Macro(_))) => {
                        self.unsupported(source, &mention)
                    }
                    _ => syn::Error::new(
                        block.brace_token.span.close(),
                        "this block must end in a number, with no `;` after it",
                    ),
                },
            );
        };
        let mark = self.scope.mark();
        let mut steps: Vec<Step<'a>> = Vec::new();
        for statement in statements {
            steps.extend(self.steps(statement)?);
        }
        let tail: Tree<'a> = self.maths(tail)?;
        self.scope.leave(mark);
        Ok(if steps.is_empty() && !tail.is_data() {
            tail
        } else {
            Tree::new(Form::Block(steps, Box::new(tail)), source)
        })
    }

    /// Resolves a statement, and binds its names.
    pub(super) fn steps(&mut self, statement: &'a Stmt) -> syn::Result<Vec<Step<'a>>> {
        match (statement, self.scope.mention_in_statement(statement)) {
            (Stmt::Local(local), None) => self.scope.bind_pattern(&local.pat),
            (_, None) => self.scope.epoch += 1,
            (
                Stmt::Local(syn::Local {
                    pat,
                    init: Some(init),
                    ..
                }),
                Some(_),
            ) if init.diverge.is_none() => return self.name(pat, &init.expr),
            (
                Stmt::Expr(repeat @ (Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_)), _),
                Some(mention),
            ) => {
                return Err(self.unsupported(repeat, &mention));
            }
            (_, Some(mention)) => {
                return Err(self.misplaced(
                    &mention.name,
                    "a statement must be data; maths goes in a `let`, and is added up with `sum`",
                ));
            }
        }
        Ok(vec![Step::Data(statement)])
    }

    /// A `let` of maths: one name, or a tuple or array of them.
    fn name(&mut self, pattern: &'a Pat, value: &'a Expr) -> syn::Result<Vec<Step<'a>>> {
        let mut parts: Vec<(&'a Pat, &'a Expr)> = Vec::new();
        destructure(pattern, value, &mut parts);
        let mut trees: Vec<Option<Tree<'a>>> = Vec::new();
        for &(_, value) in &parts {
            trees.push(
                self.scope
                    .mention(value)
                    .map(|_| self.maths(value))
                    .transpose()?,
            );
        }

        // Every value sees the names as they were before, so the data is bound last.
        let mut steps = Vec::new();
        let mut data = Vec::new();
        for ((pattern, value), tree) in parts.into_iter().zip(trees) {
            match (untyped(pattern), tree) {
                (_, None) => data.push((pattern, value)),
                (Pat::Wild(_), Some(_)) => {}
                (
                    Pat::Ident(syn::PatIdent {
                        ident,
                        mutability: None,
                        by_ref: None,
                        subpat: None,
                        ..
                    }),
                    Some(tree),
                ) => {
                    self.scope.bind(ident, Binding::Named(self.names.len()));
                    self.names.push(Name {
                        ident: ident.clone(),
                        varies: tree.varies,
                        reduces: tree.reduces,
                        loops: self.loops,
                        last_statement: None,
                        is_used_in_loop: false,
                        is_used_by_several: false,
                    });
                    steps.push(Step::Name(self.names.len() - 1, tree));
                }
                _ => {
                    return Err(syn::Error::new_spanned(
                        pattern,
                        "maths takes a plain name, without `mut`; add up with `sum`",
                    ));
                }
            }
        }
        data.iter()
            .for_each(|(pattern, _)| self.scope.bind_pattern(pattern));
        steps.push(Step::Bind(data));
        Ok(steps)
    }

    pub(super) fn branch(&mut self, branch: &'a ExprIf, source: &'a Expr) -> syn::Result<Form<'a>> {
        let Some((_, other)) = &branch.else_branch else {
            return Err(syn::Error::new(
                branch.if_token.span,
                "maths needs a value on both sides: add `else { 0.0 }`",
            ));
        };
        let condition = self.condition(&branch.cond)?;
        let mark = self.scope.mark();
        self.scope.bind_condition(&branch.cond);
        let then: Tree<'a> = self.block(&branch.then_branch, source)?;
        self.scope.leave(mark);
        let otherwise = match &**other {
            Expr::Block(block) => self.block(&block.block, other)?,
            Expr::If(next) => Tree::new(self.branch(next, other)?, other),
            _ => self.maths(other)?,
        };
        Ok(match condition {
            Condition::Data(test) => Form::Branch(Choice::If(test), vec![then, otherwise]),
            _ => Form::Piecewise(Box::new(condition), Box::new([then, otherwise])),
        })
    }

    fn condition(&mut self, expression: &'a Expr) -> syn::Result<Condition<'a>> {
        let Some(mention) = self.scope.mention(expression) else {
            return Ok(Condition::Data(expression));
        };
        let mut part = |part: &'a Expr| match part {
            Expr::Let(test) => Err(syn::Error::new_spanned(
                test,
                "`if let` cannot share a condition with maths; nest two `if`s",
            )),
            _ => self.condition(part),
        };
        Ok(match bare(expression) {
            Expr::Unary(unary) if matches!(unary.op, UnOp::Not(_)) => Condition::Not(Box::new(part(&unary.expr)?)),
            Expr::Binary(both) if matches!(both.op, BinOp::And(_)) => Condition::And(Box::new([part(&both.left)?, part(&both.right)?])),
            Expr::Binary(both) if matches!(both.op, BinOp::Or(_)) => Condition::Or(Box::new([part(&both.left)?, part(&both.right)?])),
            Expr::Binary(binary) => match comparison(binary.op) {
                Some(comparison) => Condition::Compare(comparison, [self.maths(&binary.left)?, self.maths(&binary.right)?]),
                None => return Err(self.unsupported(bare(expression), &mention)),
            },
            _ => return Err(self.misplaced(&mention.name, "a condition on maths is made of comparisons, such as `<=`, with `&&`, `||` and `!`")),
        })
    }

    pub(super) fn arms(&mut self, branch: &'a ExprMatch) -> syn::Result<Form<'a>> {
        const RULE: &str = "a `match` must be on data; compare maths with `if`";
        self.require_data(&branch.expr, RULE)?;
        let mut arms: Vec<Tree<'a>> = Vec::new();
        for arm in &branch.arms {
            let mark = self.scope.mark();
            self.scope.bind_pattern(&arm.pat);
            arm.guard
                .iter()
                .try_for_each(|(_, guard)| self.require_data(guard, RULE))?;
            arms.push(self.maths(&arm.body)?);
            self.scope.leave(mark);
        }
        Ok(Form::Branch(Choice::Match(branch), arms))
    }
}

fn untyped(pattern: &Pat) -> &Pat {
    match pattern {
        Pat::Type(syn::PatType { pat, .. }) | Pat::Paren(syn::PatParen { pat, .. }) => untyped(pat),
        _ => pattern,
    }
}

/// Pairs the parts of a tuple or array pattern with those of a value that is written out.
fn destructure<'a>(pattern: &'a Pat, value: &'a Expr, parts: &mut Vec<(&'a Pat, &'a Expr)>) {
    match (untyped(pattern), bare(value)) {
        (
            Pat::Tuple(syn::PatTuple {
                elems: patterns, ..
            }),
            Expr::Tuple(syn::ExprTuple { elems: values, .. }),
        )
        | (
            Pat::Slice(syn::PatSlice {
                elems: patterns, ..
            }),
            Expr::Array(syn::ExprArray { elems: values, .. }),
        ) if patterns.len() == values.len() => {
            patterns
                .iter()
                .zip(values)
                .for_each(|(pattern, value)| destructure(pattern, value, parts));
        }
        _ => parts.push((pattern, value)),
    }
}
