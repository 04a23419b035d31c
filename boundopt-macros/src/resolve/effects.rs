//! What running a piece of data may change, and what its value may borrow.

use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Ident, UnOp};

use super::Lifetime;
use super::datum::{Access, words};
use super::scope::{Binding, Scope};
use crate::syntax::{bare, plain_name};

/// Common methods that change nothing, beside the language's functions.
const READERS: [&str; 14] = [
    "len",
    "iter",
    "get",
    "clone",
    "is_empty",
    "contains",
    "first",
    "last",
    "windows",
    "chunks",
    "as_slice",
    "keys",
    "values",
    "contains_key",
];

/// The methods through which a `static` is changed or read.
const STATIC_ACCESS: [&str; 7] = [
    "fetch_add",
    "fetch_sub",
    "store",
    "swap",
    "load",
    "lock",
    "with",
];

/// Whether an expression may read and may change state that outlasts it.
#[derive(Clone, Copy, Default)]
pub(super) struct Effects {
    reads: bool,
    pub(super) writes: bool,
}

impl Effects {
    /// Whether the order of these could matter.
    pub(super) fn conflict(all: impl Iterator<Item = Self>) -> bool {
        let involved: Vec<Self> = all
            .filter(|effects| effects.reads || effects.writes)
            .collect();
        involved.len() > 1 && involved.iter().any(|effects| effects.writes)
    }
}

/// The name that a place starts from, as `a` in `*a.b[i]`.
fn root(place: &Expr) -> Option<&Ident> {
    match bare(place) {
        Expr::Field(syn::ExprField { base: inner, .. })
        | Expr::Index(syn::ExprIndex { expr: inner, .. }) => root(inner),
        Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => root(&unary.expr),
        other => plain_name(other),
    }
}

struct Search<'a> {
    scope: &'a Scope,
    effects: Effects,
}

impl Search<'_> {
    fn access(&self, name: &Ident) -> Access {
        self.scope
            .datum(name)
            .map_or(Access::Constant, |datum| datum.access)
    }
}

impl Visit<'_> for Search<'_> {
    fn visit_expr(&mut self, expression: &Expr) {
        let changed = match expression {
            Expr::Assign(assignment) => root(&assignment.left),
            Expr::Binary(binary) if is_assignment(binary.op) => root(&binary.left),
            Expr::Reference(borrow) if borrow.mutability.is_some() => root(&borrow.expr),
            Expr::Call(call) => root(&call.func),
            Expr::MethodCall(call) => {
                let method = call.method.to_string();
                self.effects.writes |= STATIC_ACCESS.contains(&&*method);
                let only_reads = READERS.contains(&&*method)
                    || boundopt_graph::Function::named(&method).is_some();
                root(&call.receiver).filter(|_| !only_reads)
            }
            _ => None,
        };
        self.effects.writes |= changed.is_some_and(|name| self.access(name) != Access::Constant);
        if let Some(name) = plain_name(expression) {
            let closure = match self.scope.get(name) {
                Some(&Binding::Closure(number)) => self.scope.closure_effects[number],
                _ => Effects::default(),
            };
            self.effects.reads |= closure.reads || self.access(name) != Access::Constant;
            self.effects.writes |= closure.writes || self.access(name) == Access::Indirect;
        }
        visit::visit_expr(self, expression);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let mut names = super::mention::raw_names(call.tokens.clone()).into_iter();
        let uses_mutable = names.any(|name| self.access(&name) != Access::Constant);
        self.effects.reads |= uses_mutable;
        self.effects.writes |= uses_mutable && !words(quote::quote!(#call))[0].contains("assert");
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}

fn is_assignment(operator: BinOp) -> bool {
    let symbol = quote::quote!(#operator).to_string();
    symbol.ends_with('=') && super::block::comparison(operator).is_none()
}

impl Scope {
    pub(super) fn effects(&self, expression: &Expr) -> Effects {
        let mut search = Search {
            scope: self,
            effects: Effects::default(),
        };
        search.visit_expr(expression);
        search.effects
    }

    /// Whether it could matter in which order these run.
    pub(super) fn is_ordered<'e>(&self, expressions: impl IntoIterator<Item = &'e Expr>) -> bool {
        Effects::conflict(
            expressions
                .into_iter()
                .map(|expression| self.effects(expression)),
        )
    }

    /// How long what an expression's value may refer to is known to last.
    pub(super) fn lifetime(&self, expression: &Expr) -> Lifetime {
        let (place, borrows) = match bare(expression) {
            Expr::Reference(borrow) => (&*borrow.expr, true),
            Expr::MethodCall(call) if call.method == "leak" => return Lifetime::Static,
            Expr::MethodCall(call) if call.method == "iter" || call.method == "as_slice" => {
                (&*call.receiver, true)
            }
            other => (other, false),
        };
        if let Some(datum) = root(place).and_then(|name| self.datum(name)) {
            return match datum.lifetime {
                Lifetime::Static if !borrows => Lifetime::Static,
                _ if datum.access != Access::Constant => Lifetime::Passing,
                _ if !datum.is_in_loop => Lifetime::Stable,
                lifetime if !borrows => lifetime,
                _ => Lifetime::Passing,
            };
        }
        let tokens = quote::quote!(#expression);
        let names = super::mention::raw_names(tokens.clone());
        let is_plain = matches!(
            place,
            Expr::Lit(_) | Expr::Cast(_) | Expr::Binary(_) | Expr::Range(_)
        );
        let is_promoted = match place {
            Expr::Array(array) => array
                .elems
                .iter()
                .all(|entry| super::number(entry).is_some()),
            other => root(other).is_some() || matches!(other, Expr::Lit(_) | Expr::Path(_)),
        };
        let is_made = borrows && !is_promoted;
        if is_plain && !borrows || !is_made && names.iter().all(|name| self.datum(name).is_none()) {
            Lifetime::Static
        } else {
            Lifetime::Passing
        }
    }
}
