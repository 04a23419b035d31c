//! Resolving blocks, `if` and `match`.

use boundopt_graph::Comparison;
use syn::{BinOp, Block, Expr, ExprIf, ExprMatch, Stmt, UnOp};

use super::arrays::unify;
use super::{Choice, Condition, Form, Resolver, Tree};
use crate::syntax::bare;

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

impl<'a> Resolver<'a> {
    /// A block, whose errors at run time are laid to `source` unless it has a result of its own.
    pub(super) fn block(&mut self, block: &'a Block, source: &'a Expr) -> syn::Result<Tree<'a>> {
        let Some((Stmt::Expr(tail, None), statements)) = block.stmts.split_last() else {
            return Err(match block.stmts.last() {
                Some(Stmt::Macro(last))
                    if self
                        .scope
                        .mention_in_statement(&Stmt::Macro(last.clone()))
                        .is_some() =>
                {
                    self.unsupported(&Expr::Macro(syn::ExprMacro {
                        attrs: Vec::new(),
                        mac: last.mac.clone(),
                    }))
                }
                _ => syn::Error::new(
                    block.brace_token.span.close(),
                    "this block must end in a number, with no `;` after it",
                ),
            });
        };
        let mark = self.scope.mark();
        self.scope.bind_items(statements);
        let mut steps = Vec::new();
        for statement in statements {
            steps.extend(self.steps(statement)?);
        }
        let tail = self.maths(tail)?;
        self.scope.leave(mark);
        Ok(if steps.is_empty() && !tail.is_data() {
            tail
        } else {
            Tree::after(steps, tail, source)
        })
    }

    pub(super) fn branch(&mut self, branch: &'a ExprIf, source: &'a Expr) -> syn::Result<Tree<'a>> {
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
            Expr::If(next) => self.branch(next, other)?,
            _ => self.maths(other)?,
        };
        let mut arms = [then, otherwise];
        let shape = unify(&mut arms)?;
        let form = match condition {
            Condition::Data(test) => Form::Branch(Choice::If(test), arms.into()),
            _ => Form::Piecewise(Box::new(condition), Box::new(arms)),
        };
        Ok(Tree::shaped(form, source, shape))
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
                Some(comparison) => Condition::Compare(comparison, Box::new([self.scalar(&binary.left)?, self.scalar(&binary.right)?])),
                None => return Err(self.unsupported(bare(expression))),
            },
            _ => return Err(self.misplaced(&mention.name, "a condition on maths is made of comparisons, such as `<=`, with `&&`, `||` and `!`")),
        })
    }

    pub(super) fn arms(
        &mut self,
        branch: &'a ExprMatch,
        source: &'a Expr,
    ) -> syn::Result<Tree<'a>> {
        const RULE: &str = "a `match` must be on data; compare maths with `if`";
        self.require_data(&branch.expr, RULE)?;
        let mut arms: Vec<Tree<'a>> = Vec::new();
        for arm in &branch.arms {
            let mark = self.scope.mark();
            self.bind_data(&arm.pat, None, self.scope.part_of(&branch.expr));
            if let Some((_, guard)) = &arm.guard {
                self.require_data(guard, RULE)?;
                self.scope.bind_condition(guard);
            }
            arms.push(self.maths(&arm.body)?);
            self.scope.leave(mark);
        }
        let shape = unify(&mut arms)?;
        Ok(Tree::shaped(
            Form::Branch(Choice::Match(branch), arms),
            source,
            shape,
        ))
    }
}
