//! Closures, which are expanded at each call that involves maths.
//!
//! The body is resolved among the names of its definition, but its data runs at the call. Where
//! the caller has hidden one of those names, the expansion starts by restoring it from a borrow
//! that is taken at the definition.

use std::rc::Rc;

use syn::visit::{self, Visit};
use syn::{Expr, ExprCall, ExprClosure, Ident, ReturnType, Stmt};

use super::datum::{Access, Datum};
use super::pattern::Part;
use super::scope::{Binding, Mark};
use super::{Resolver, Step, Tree};
use crate::syntax::{Jumps, plain_name};

/// How deep calls of closures may nest, and how many a model may expand.
const MAX_DEPTH: usize = 32;
const MAX_EXPANSIONS: usize = 20_000;

pub(crate) struct Closure<'a> {
    pub(crate) syntax: &'a ExprClosure,
    /// Its `let`, if that mentions no maths and so may run as Rust.
    pub(crate) statement: Option<&'a Stmt>,
    pub(crate) captures: Vec<Capture>,
    pub(crate) is_expanded: bool,
    /// Whether its `let` is needed as Rust.
    pub(crate) is_kept: bool,
    name: &'a Ident,
    scope: Mark,
    /// The closures of data that its body names.
    uses: Vec<usize>,
}

/// A name that a closure takes from outside.
pub(crate) struct Capture {
    pub(crate) name: Ident,
    place: Option<usize>,
    /// Whether a `move` closure must keep the value that it had at the definition.
    pub(crate) is_snapshot: bool,
    /// Whether some call needs it restored.
    pub(crate) is_restored: bool,
}

impl Closure<'_> {
    /// Refuses a call in its body that can only be meant as one of the closure itself.
    fn check_not_recursive(&self) -> syn::Result<()> {
        struct Calls<'c>(&'c Closure<'c>, Option<Ident>);
        impl Visit<'_> for Calls<'_> {
            fn visit_expr_call(&mut self, call: &ExprCall) {
                let name = plain_name(&call.func).filter(|&name| {
                    name == self.0.name && call.args.len() == self.0.syntax.inputs.len()
                });
                self.1 = self.1.take().or(name.cloned());
                visit::visit_expr_call(self, call);
            }
        }
        let mut calls = Calls(self, None);
        if self
            .captures
            .iter()
            .any(|capture| capture.name == *self.name && capture.place.is_none())
        {
            calls.visit_expr(&self.syntax.body);
        }
        calls.1.map_or(Ok(()), |name| Err(calls_itself(&name)))
    }
}

impl<'a> Resolver<'a> {
    pub(super) fn define_closure(
        &mut self,
        pattern: &'a syn::PatIdent,
        syntax: &'a ExprClosure,
        statement: &'a Stmt,
    ) -> syn::Result<Step<'a>> {
        let findings = self.scope.survey(syntax);
        let is_maths = findings.mention.is_some();
        let capture = |(name, place): (Ident, Option<usize>)| Capture {
            is_snapshot: syntax.capture.is_some()
                && self
                    .scope
                    .datum(&name)
                    .is_some_and(|datum| datum.access == Access::Mutable),
            is_restored: false,
            name,
            place,
        };
        let number = self.closures.len();
        self.closures.push(Closure {
            syntax,
            statement: (!is_maths).then_some(statement),
            captures: findings.captures.into_iter().map(capture).collect(),
            is_expanded: false,
            is_kept: false,
            name: &pattern.ident,
            scope: self.scope.mark(),
            uses: findings.closures,
        });
        let effects = self.scope.effects(&syntax.body);
        self.scope.closure_effects.push(effects);
        if is_maths {
            self.closures[number].check_not_recursive()?;
            self.scope.bind(&pattern.ident, Binding::Closure(number));
        } else {
            let datum = Datum {
                access: if effects.writes {
                    Access::Indirect
                } else {
                    Access::Constant
                },
                is_function: true,
                closure: Some(number),
                is_in_loop: self.loops > 0,
                ..Datum::default()
            };
            self.scope
                .bind_data(&pattern.ident, pattern.mutability.is_some(), datum);
        }
        Ok(Step::Closure(number))
    }

    pub(super) fn expand(
        &mut self,
        number: usize,
        name: &Ident,
        call: &'a ExprCall,
        source: &'a Expr,
    ) -> syn::Result<Tree<'a>> {
        let syntax = self.closures[number].syntax;
        self.learned.has_arrays_or_closures = true;
        self.learned.expanded.insert(std::ptr::from_ref(syntax));
        self.closures[number].is_expanded = true;
        self.expansions += 1;
        if self.expanding.contains(&number) {
            return Err(calls_itself(name));
        }
        if self.expanding.len() >= MAX_DEPTH || self.expansions > MAX_EXPANSIONS {
            let message = format!(
                "closures may nest {MAX_DEPTH} deep, and expand to {MAX_EXPANSIONS} calls; name a repeated call with `let`, or use an indexed `let`"
            );
            return Err(syn::Error::new(name.span(), message));
        }
        if syntax.inputs.len() != call.args.len() {
            let message = format!(
                "`{name}` takes {} arguments, but is given {}",
                syntax.inputs.len(),
                call.args.len()
            );
            return Err(syn::Error::new_spanned(call, message));
        }
        self.closures[number].check_not_recursive()?;
        Jumps::check_maths(&syntax.body)?;

        let mut parts = Vec::new();
        for (pattern, value) in syntax.inputs.iter().zip(&call.args) {
            Part::split(pattern, None, value, &mut parts);
        }
        let mut steps = Vec::new();
        let arguments = self.evaluate(parts, true, &mut steps)?;
        let mark = self.scope.mark();
        self.scope.look_from(self.closures[number].scope);
        self.restore(number, name, &mut steps)?;
        self.bind(arguments, &mut steps)?;
        self.expanding.push(number);
        let mut body = self.maths(&syntax.body)?;
        self.expanding.pop();
        self.scope.leave(mark);
        if let ReturnType::Type(_, kind) = &syntax.output {
            self.check_type(&mut body, Some(kind), &mut steps)?;
        }
        Ok(Tree::after(steps, body, source))
    }

    /// Adds the steps that give a closure's captures their meaning back.
    fn restore(
        &mut self,
        closure: usize,
        called: &Ident,
        steps: &mut Vec<Step<'a>>,
    ) -> syn::Result<()> {
        for (place, capture) in self.closures[closure].captures.iter_mut().enumerate() {
            let name = &capture.name;
            let seen = self.scope.find_in_code(name);
            let meant = capture.place.map(|place| self.scope.at(place).clone());
            match (meant, seen.map(|place| self.scope.at(place))) {
                (Some(Binding::Data(meant)), Some(Binding::Data(seen)))
                    if Rc::ptr_eq(&meant, seen) && !capture.is_snapshot => {}
                (Some(meant @ Binding::Data(_)), _) => {
                    capture.is_restored = true;
                    self.scope.bind(name, meant);
                    steps.push(Step::Restore {
                        closure,
                        capture: place,
                    });
                }
                _ if seen == capture.place => {}
                _ => {
                    let message = format!(
                        "`{called}` uses the item `{name}`, which another `{name}` hides at this call; rename one of them"
                    );
                    return Err(syn::Error::new(called.span(), message));
                }
            }
        }
        Ok(())
    }

    /// Settles which closures are needed as Rust: those that data uses, or that nothing expands.
    pub(super) fn settle_closures(&mut self) {
        for (number, closure) in self.closures.iter_mut().enumerate().rev() {
            closure.is_kept = closure.statement.is_some()
                && (!closure.is_expanded || self.scope.used_as_data.contains(&number));
            if closure.is_kept {
                self.scope.used_as_data.extend(&closure.uses);
            }
        }
    }
}

fn calls_itself(name: &Ident) -> syn::Error {
    let message = format!(
        "the closure `{name}` cannot call itself; write a recurrence as `let {name}[t in 0..n] = if t == 0 {{ … }} else {{ … {name}[t - 1] … }};`, and a function of that name as `self::{name}`"
    );
    syn::Error::new(name.span(), message)
}
