//! Whether an expression mentions maths, and which names it takes from outside.

use boundopt_graph::Function;
use proc_macro2::{Spacing, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::visit::{self, Visit};
use syn::{Expr, Ident, Pat, Stmt, Token};

use super::datum::Datum;
use super::scope::{Binding, Mark, Scope};
use crate::syntax::{Indexed, bare, plain_name};

/// A use of maths inside an expression.
pub(super) struct Mention {
    pub(super) name: Ident,
    /// Whether it is inside a closure, other than that of a `sum` or the like.
    pub(super) is_in_closure: bool,
}

/// What a search found.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) mention: Option<Mention>,
    /// The names from outside that are no maths, each with its entry in the scope if it has one.
    pub(super) captures: Vec<(Ident, Option<usize>)>,
    /// The closures of data among those.
    pub(super) closures: Vec<usize>,
}

/// The closure of a call that has the form `name(items, |item| …)`.
pub(crate) fn reduction_closure(call: &syn::ExprCall) -> Option<&syn::ExprClosure> {
    match call.args.last().map(bare) {
        Some(Expr::Closure(closure)) if call.args.len() == 2 => Some(closure),
        _ => None,
    }
}

/// Any name among tokens that is not a field, a method, a macro's variable or part of a path.
pub(crate) fn raw_names(tokens: TokenStream) -> Vec<Ident> {
    let mut names = Vec::new();
    let mut is_member = false;
    let mut joined: Option<char> = None;
    for token in tokens {
        match &token {
            TokenTree::Group(group) => names.extend(raw_names(group.stream())),
            TokenTree::Ident(name) if !is_member => names.push(name.clone()),
            _ => {}
        }
        let punct = if let TokenTree::Punct(punct) = &token {
            Some(punct)
        } else {
            None
        };
        is_member = match (joined, punct.map(|punct| punct.as_char())) {
            (Some('.'), Some('.')) => false,
            (Some(':'), Some(':')) | (_, Some('.' | '$' | '\'')) => true,
            _ => false,
        };
        joined = punct
            .filter(|punct| punct.spacing() == Spacing::Joint)
            .map(|punct| punct.as_char());
    }
    names
}

impl Scope {
    /// The first maths in an expression. With none, the expression is taken to run as data.
    pub(super) fn mention(&mut self, expression: &Expr) -> Option<Mention> {
        self.classify(|finder| finder.visit_expr(expression))
    }

    pub(super) fn mention_in_statement(&mut self, statement: &Stmt) -> Option<Mention> {
        self.classify(|finder| finder.visit_stmt(statement))
    }

    /// All that a closure takes from outside.
    pub(super) fn survey(&mut self, closure: &syn::ExprClosure) -> Findings {
        self.search(true, |finder| finder.closure(closure))
    }

    fn classify(&mut self, visit: impl FnOnce(&mut Finder<'_>)) -> Option<Mention> {
        let findings = self.search(false, visit);
        if findings.mention.is_none() {
            self.used_as_data.extend(findings.closures);
        }
        findings.mention
    }

    fn search(&mut self, is_complete: bool, visit: impl FnOnce(&mut Finder<'_>)) -> Findings {
        let mut finder = Finder {
            start: self.mark(),
            scope: self,
            is_complete,
            closures: 0,
            findings: Findings::default(),
        };
        finder.scoped(visit);
        finder.findings
    }
}

/// Looks for maths, with Rust's rules for the names that the expression itself binds.
struct Finder<'a> {
    scope: &'a mut Scope,
    start: Mark,
    /// Whether to go on after the first maths, and to list the captures.
    is_complete: bool,
    closures: usize,
    findings: Findings,
}

impl Finder<'_> {
    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let mark = self.scope.mark();
        visit(self);
        self.scope.leave(mark);
    }

    fn bind(&mut self, pattern: &Pat) {
        self.scope.bind_pattern(pattern, &Datum::default());
    }

    fn name(&mut self, name: &Ident) {
        let place = self.scope.find(name);
        match place.map(|place| self.scope.at(place)) {
            Some(binding) if binding.is_maths() => {
                self.findings.mention.get_or_insert_with(|| Mention {
                    name: name.clone(),
                    is_in_closure: self.closures > 0,
                });
                return;
            }
            Some(Binding::Data(datum)) => self.findings.closures.extend(datum.closure),
            _ => {}
        }
        let is_known = |(other, at): &(Ident, Option<usize>)| other == name && *at == place;
        if self.is_complete
            && place.is_none_or(|place| Scope::precedes(place, self.start))
            && !self.findings.captures.iter().any(is_known)
        {
            self.findings.captures.push((name.clone(), place));
        }
    }

    fn closure(&mut self, closure: &syn::ExprClosure) {
        self.scoped(|finder| {
            closure.inputs.iter().for_each(|input| finder.bind(input));
            finder.visit_expr(&closure.body);
        });
    }

    fn raw_tokens(&mut self, tokens: &TokenStream) {
        raw_names(tokens.clone())
            .iter()
            .for_each(|name| self.name(name));
    }
}

impl Visit<'_> for Finder<'_> {
    fn visit_expr(&mut self, expression: &Expr) {
        match plain_name(expression) {
            Some(name) => self.name(name),
            None if self.is_complete || self.findings.mention.is_none() => {
                visit::visit_expr(self, expression)
            }
            None => {}
        }
    }

    fn visit_expr_call(&mut self, call: &syn::ExprCall) {
        let built_in = plain_name(&call.func)
            .filter(|name| !self.scope.is_function(name))
            .map(Ident::to_string);
        if let (Some("sum" | "product" | "logsumexp"), Some(body)) =
            (built_in.as_deref(), reduction_closure(call))
        {
            self.visit_expr(&call.args[0]);
            return self.closure(body);
        }
        if built_in.is_none_or(|name| Function::called(&name).is_none()) {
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
        self.scoped(|finder| {
            finder.scope.bind_items(&block.stmts);
            visit::visit_block(finder, block);
        });
    }

    fn visit_local(&mut self, local: &syn::Local) {
        if let Some(indexed) = Indexed::of(local) {
            for axis in &indexed.axes {
                axis.limits().for_each(|limit| self.visit_expr(limit));
            }
            self.bind(&local.pat);
            return self.scoped(|finder| {
                for index in indexed.axes.iter().filter_map(|axis| axis.index) {
                    finder.scope.bind_data(index, false, Datum::default());
                }
                finder.visit_expr(indexed.body);
            });
        }
        local
            .init
            .iter()
            .for_each(|init| self.visit_local_init(init));
        let is_function = local
            .init
            .as_ref()
            .is_some_and(|init| matches!(bare(&init.expr), Expr::Closure(_)));
        self.scope.bind_pattern(
            &local.pat,
            &Datum {
                is_function,
                ..Datum::default()
            },
        );
    }

    fn visit_expr_let(&mut self, test: &syn::ExprLet) {
        self.visit_expr(&test.expr);
        self.bind(&test.pat);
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
            finder.bind(&repeat.pat);
            finder.visit_block(&repeat.body);
        });
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.scoped(|finder| {
            finder.bind(&arm.pat);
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
            Err(_) => self.raw_tokens(&call.tokens),
        }
    }

    // A `macro_rules!` sees the local names around it. Other items, types and patterns do not.
    fn visit_item(&mut self, item: &syn::Item) {
        if let syn::Item::Macro(definition) = item {
            self.raw_tokens(&definition.mac.tokens);
        }
    }

    fn visit_type(&mut self, _: &syn::Type) {}
    fn visit_pat(&mut self, _: &Pat) {}
}
