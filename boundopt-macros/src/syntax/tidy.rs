//! Making the parsed syntax say what Rust would take it to mean.

use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Token};

use super::conditional::is_left_out;
use super::{bare, plain_name};

/// Removes what a `#[cfg]` leaves out, and puts the fragments of a `macro_rules!` in parentheses,
/// since Rust forgets their invisible ones in what a macro hands back.
#[derive(Default)]
pub(super) struct Tidy {
    /// Whether anything is to be left out.
    pub(super) prunes: bool,
}

impl Tidy {
    fn prune(&self, list: &mut Punctuated<Expr, Token![,]>) {
        if self.prunes && list.iter().any(is_left_out) {
            *list = std::mem::take(list)
                .into_iter()
                .filter(|item| !is_left_out(item))
                .collect();
        }
    }
}

impl VisitMut for Tidy {
    fn visit_expr_mut(&mut self, expression: &mut Expr) {
        match expression {
            Expr::Array(syn::ExprArray { elems: list, .. })
            | Expr::Tuple(syn::ExprTuple { elems: list, .. })
            | Expr::Call(syn::ExprCall { args: list, .. })
            | Expr::MethodCall(syn::ExprMethodCall { args: list, .. }) => self.prune(list),
            Expr::Match(branch) if self.prunes => branch.arms.retain(|arm| !is_left_out(arm)),
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expression);
        if let Expr::Group(group) = expression {
            let span = group.group_token.span;
            let inner = std::mem::replace(&mut *group.expr, Expr::PLACEHOLDER);
            *expression = match inner {
                Expr::Path(_)
                | Expr::Lit(_)
                | Expr::Paren(_)
                | Expr::Array(_)
                | Expr::Index(_)
                | Expr::Call(_) => inner,
                _ => Expr::Paren(syn::ExprParen {
                    attrs: Vec::new(),
                    paren_token: syn::token::Paren(span),
                    expr: Box::new(inner),
                }),
            };
        }
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        block
            .stmts
            .retain(|statement| !(self.prunes && is_left_out(statement)));
        visit_mut::visit_block_mut(self, block);
    }
}

/// Finds a jump that would leave the generated code, and not the user's own loop or closure.
#[derive(Default)]
pub(crate) struct Jumps {
    /// Whether `new` may be left with an error.
    may_fail: bool,
    loops: usize,
    found: Option<proc_macro2::Span>,
}

impl Jumps {
    /// The body of a `sum` or a closure becomes part of other code, which a jump would leave.
    pub(crate) fn check_maths(body: &Expr) -> syn::Result<()> {
        let mut jumps = Self::default();
        syn::visit::Visit::visit_expr(&mut jumps, body);
        jumps.verdict(
            "maths cannot be left early; write `if … { 0.0 } else { … }`, or filter the items",
        )
    }

    /// Every statement, and every entry of a declaration, must run unless `new` fails.
    pub(super) fn check_statement(visit: impl FnOnce(&mut Self)) -> syn::Result<()> {
        let mut jumps = Self {
            may_fail: true,
            ..Self::default()
        };
        visit(&mut jumps);
        jumps.verdict("a model cannot skip its statements or entries; choose values with `if … else`, and leave a declaration out by an empty range")
    }

    fn verdict(self, message: &str) -> syn::Result<()> {
        self.found
            .map_or(Ok(()), |span| Err(syn::Error::new(span, message)))
    }
}

impl syn::visit::Visit<'_> for Jumps {
    fn visit_expr(&mut self, expression: &Expr) {
        let is_success = |result: &Expr| matches!(bare(result), Expr::Call(call) if plain_name(&call.func).is_some_and(|name| name == "Ok"));
        let leaves = match expression {
            Expr::Closure(_) => return,
            Expr::Return(jump) => !self.may_fail || jump.expr.as_deref().is_none_or(is_success),
            Expr::Break(_) | Expr::Continue(_) => self.loops == 0,
            _ => false,
        };
        if leaves {
            return self.found = Some(expression.span());
        }
        let is_target = match expression {
            Expr::Block(block) => block.label.is_some(),
            other => matches!(other, Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_)),
        };
        self.loops += usize::from(is_target);
        syn::visit::visit_expr(self, expression);
        self.loops -= usize::from(is_target);
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
