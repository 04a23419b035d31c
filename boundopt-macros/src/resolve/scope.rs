//! What each name means, and whether an expression mentions maths.

use std::fmt::Write as _;

use boundopt_graph::Function;
use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::visit::{self, Visit};
use syn::{Expr, Ident, Pat, Stmt, Token};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Binding {
    /// Ordinary Rust. `id` tells apart bindings of one name; a mutable one has none.
    Data { id: Option<usize> },
    /// A `var` or `param`, and its space.
    Space(usize),
    /// A maths `let`, and its number.
    Named(usize),
}

/// The names in scope, innermost last.
#[derive(Default)]
pub(super) struct Scope {
    bindings: Vec<(Ident, Binding)>,
    count: usize,
    /// Rises at each statement that could change data.
    pub(super) epoch: usize,
}

/// A use of maths inside an expression.
pub(super) struct Mention {
    pub(super) name: Ident,
    /// Whether it is inside a closure, other than that of a `sum` or `product`.
    pub(super) is_in_closure: bool,
}

/// The name that an expression consists of, if it is that simple.
pub(super) fn plain_name(expression: &Expr) -> Option<&Ident> {
    match expression {
        Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        Expr::Group(group) => plain_name(&group.expr),
        _ => None,
    }
}

/// Whether this is a call of `sum` or `product`, with a closure.
pub(crate) fn is_reduction(call: &syn::ExprCall) -> bool {
    plain_name(&call.func).is_some_and(|name| name == "sum" || name == "product")
        && call.args.len() == 2
        && matches!(bare(&call.args[1]), Expr::Closure(_))
}

/// An expression without its parentheses.
pub(super) fn bare(mut expression: &Expr) -> &Expr {
    while let Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) =
        expression
    {
        expression = expr;
    }
    expression
}

/// The names that a pattern binds, and whether each is mutable.
pub(super) fn pattern_names(pattern: &Pat) -> Vec<(Ident, bool)> {
    struct Names(Vec<(Ident, bool)>);
    impl Visit<'_> for Names {
        fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
            self.0
                .push((pattern.ident.clone(), pattern.mutability.is_some()));
            visit::visit_pat_ident(self, pattern);
        }
    }
    let mut names = Names(Vec::new());
    names.visit_pat(pattern);
    names.0
}

impl Scope {
    pub(super) fn get(&self, name: &Ident) -> Option<Binding> {
        let name = name.unraw();
        self.bindings
            .iter()
            .rev()
            .find(|(other, _)| *other == name)
            .map(|&(_, binding)| binding)
    }

    pub(super) fn bind(&mut self, name: &Ident, binding: Binding) {
        self.bindings.push((name.unraw(), binding));
    }

    pub(super) fn bind_data(&mut self, name: &Ident, is_mutable: bool) {
        self.count += 1;
        self.bind(
            name,
            Binding::Data {
                id: (!is_mutable).then_some(self.count),
            },
        );
    }

    pub(super) fn bind_pattern(&mut self, pattern: &Pat) {
        for (name, is_mutable) in pattern_names(pattern) {
            self.bind_data(&name, is_mutable);
        }
    }

    /// Binds the names of the `let`s in an `if`'s condition.
    pub(super) fn bind_condition(&mut self, condition: &Expr) {
        match condition {
            Expr::Let(test) => self.bind_pattern(&test.pat),
            Expr::Binary(chain) => [&chain.left, &chain.right]
                .into_iter()
                .for_each(|part| self.bind_condition(part)),
            _ => {}
        }
    }

    pub(super) fn mark(&self) -> usize {
        self.bindings.len()
    }

    /// Forgets the names bound since `mark`.
    pub(super) fn leave(&mut self, mark: usize) {
        self.bindings.truncate(mark);
    }

    pub(super) fn mention(&mut self, expression: &Expr) -> Option<Mention> {
        self.search(|finder| finder.visit_expr(expression))
    }

    pub(super) fn mention_in_statement(&mut self, statement: &Stmt) -> Option<Mention> {
        self.search(|finder| finder.visit_stmt(statement))
    }

    fn search(&mut self, visit: impl FnOnce(&mut Finder<'_>)) -> Option<Mention> {
        let mut finder = Finder {
            scope: self,
            closures: 0,
            found: None,
        };
        finder.scoped(visit);
        finder.found
    }

    /// A text that is the same for two lists of indices only if they must have the same values.
    /// There is none where a call or a mutable name could make them differ.
    pub(super) fn key(&self, indices: &[&Expr]) -> Option<String> {
        let mut key = self.epoch.to_string();
        for index in indices {
            key.push(',');
            self.write_key(index, &mut key)?;
        }
        Some(key)
    }

    fn write_key(&self, expression: &Expr, key: &mut String) -> Option<()> {
        let (label, parts) = match bare(expression) {
            Expr::Lit(literal) => (literal.to_token_stream().to_string(), Vec::new()),
            Expr::Path(path) => match plain_name(expression).and_then(|name| self.get(name)) {
                Some(Binding::Data { id }) => (format!("#{}", id?), Vec::new()),
                _ => (path.to_token_stream().to_string(), Vec::new()),
            },
            Expr::Binary(binary) => (
                binary.op.to_token_stream().to_string(),
                vec![&binary.left, &binary.right],
            ),
            Expr::Unary(unary) => (unary.op.to_token_stream().to_string(), vec![&unary.expr]),
            Expr::Field(field) => (
                format!(".{}", field.member.to_token_stream()),
                vec![&field.base],
            ),
            Expr::Index(index) => ("[]".to_owned(), vec![&index.expr, &index.index]),
            Expr::Cast(cast) => (
                format!("as {}", cast.ty.to_token_stream()),
                vec![&cast.expr],
            ),
            _ => return None,
        };
        write!(key, "({label}").ok()?;
        parts
            .into_iter()
            .try_for_each(|part| self.write_key(part, key))?;
        key.push(')');
        Some(())
    }
}

/// Looks for maths, with Rust's rules for the names that the expression itself binds.
struct Finder<'a> {
    scope: &'a mut Scope,
    closures: usize,
    found: Option<Mention>,
}

impl Finder<'_> {
    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let mark = self.scope.mark();
        visit(self);
        self.scope.leave(mark);
    }

    fn name(&mut self, name: &Ident) {
        if self.found.is_none()
            && matches!(
                self.scope.get(name),
                Some(Binding::Space(_) | Binding::Named(_))
            )
        {
            self.found = Some(Mention {
                name: name.clone(),
                is_in_closure: self.closures > 0,
            });
        }
    }

    fn closure(&mut self, closure: &syn::ExprClosure) {
        self.scoped(|finder| {
            closure
                .inputs
                .iter()
                .for_each(|input| finder.scope.bind_pattern(input));
            finder.visit_expr(&closure.body);
        });
    }

    /// Any name in a macro's input that is not a field, a method or part of a path.
    fn raw_tokens(&mut self, tokens: TokenStream) {
        let mut is_member = false;
        let mut follows_dot = false;
        for token in tokens {
            match &token {
                TokenTree::Group(group) => self.raw_tokens(group.stream()),
                TokenTree::Ident(name) if !is_member => self.name(name),
                _ => {}
            }
            let symbol = if let TokenTree::Punct(punct) = &token {
                Some(punct.as_char())
            } else {
                None
            };
            is_member = symbol == Some(':') || symbol == Some('.') && !follows_dot;
            follows_dot = symbol == Some('.');
        }
    }
}

impl Visit<'_> for Finder<'_> {
    fn visit_expr(&mut self, expression: &Expr) {
        match plain_name(expression) {
            Some(name) => self.name(name),
            None if self.found.is_none() => visit::visit_expr(self, expression),
            None => {}
        }
    }

    fn visit_expr_call(&mut self, call: &syn::ExprCall) {
        if let (true, Some(Expr::Closure(body))) = (is_reduction(call), call.args.last().map(bare))
        {
            self.visit_expr(&call.args[0]);
            return self.closure(body);
        }
        if plain_name(&call.func).is_none_or(|name| Function::called(&name.to_string()).is_none()) {
            self.visit_expr(&call.func);
        }
        call.args
            .iter()
            .for_each(|argument| self.visit_expr(argument));
    }

    fn visit_expr_closure(&mut self, closure: &syn::ExprClosure) {
        self.closures += 1;
        self.closure(closure);
        self.closures -= 1;
    }

    fn visit_block(&mut self, block: &syn::Block) {
        self.scoped(|finder| visit::visit_block(finder, block));
    }

    fn visit_local(&mut self, local: &syn::Local) {
        local
            .init
            .iter()
            .for_each(|init| self.visit_local_init(init));
        self.scope.bind_pattern(&local.pat);
    }

    fn visit_expr_let(&mut self, test: &syn::ExprLet) {
        self.visit_expr(&test.expr);
        self.scope.bind_pattern(&test.pat);
    }

    fn visit_expr_if(&mut self, branch: &syn::ExprIf) {
        self.scoped(|finder| {
            finder.visit_expr(&branch.cond);
            finder.visit_block(&branch.then_branch);
        });
        branch
            .else_branch
            .iter()
            .for_each(|(_, other)| self.visit_expr(other));
    }

    fn visit_expr_while(&mut self, repeat: &syn::ExprWhile) {
        self.scoped(|finder| visit::visit_expr_while(finder, repeat));
    }

    fn visit_expr_for_loop(&mut self, repeat: &syn::ExprForLoop) {
        self.visit_expr(&repeat.expr);
        self.scoped(|finder| {
            finder.scope.bind_pattern(&repeat.pat);
            finder.visit_block(&repeat.body);
        });
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.scoped(|finder| {
            finder.scope.bind_pattern(&arm.pat);
            arm.guard
                .iter()
                .for_each(|(_, guard)| finder.visit_expr(guard));
            finder.visit_expr(&arm.body);
        });
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let list = |input: ParseStream<'_>| {
            let mut expressions: Vec<Expr> = Vec::new();
            while !input.is_empty() {
                expressions.push(input.parse()?);
                if !input.is_empty() && input.parse::<Token![;]>().is_err() {
                    input.parse::<Token![,]>()?;
                }
            }
            Ok(expressions)
        };
        match list.parse2(call.tokens.clone()) {
            Ok(expressions) => expressions
                .iter()
                .for_each(|expression| self.visit_expr(expression)),
            Err(_) => self.raw_tokens(call.tokens.clone()),
        }
    }

    // Items, types and patterns cannot see local names.
    fn visit_item(&mut self, _: &syn::Item) {}
    fn visit_type(&mut self, _: &syn::Type) {}
    fn visit_pat(&mut self, _: &Pat) {}
}
