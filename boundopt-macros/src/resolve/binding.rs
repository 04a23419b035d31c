//! Resolving statements, and binding patterns to data and maths.

use syn::{Expr, Ident, Pat, Stmt, Type};

use super::arrays::disagreement;
use super::datum::Datum;
use super::pattern::{Part, pattern_shape, plain_pattern, subpatterns, subtypes, untyped};
use super::scope::Binding;
use super::{Name, Resolver, Step, Tree};
use crate::shape::Shape;
use crate::syntax::{Indexed, bare, plain_name};

/// A part whose value has run, and whose pattern is yet to be bound.
pub(super) enum Pending<'a> {
    Data(&'a Pat, usize, Datum),
    Maths(&'a Pat, usize),
    /// Another name for a closure, or for a whole `var` or the like.
    Alias(&'a Ident, Binding),
}

impl<'a> Resolver<'a> {
    /// Resolves a statement, and binds its names.
    pub(super) fn steps(&mut self, statement: &'a Stmt) -> syn::Result<Vec<Step<'a>>> {
        let (local, value) = match statement {
            Stmt::Local(local) => (
                Some(local),
                local
                    .init
                    .as_ref()
                    .filter(|init| init.diverge.is_none())
                    .map(|init| &*init.expr),
            ),
            _ => (None, None),
        };
        if let (Some(local), Some(Expr::Closure(closure))) = (local, value.map(bare))
            && let (Pat::Ident(name), _) = untyped(&local.pat)
        {
            return self
                .define_closure(name, closure, statement)
                .map(|step| vec![step]);
        }
        let is_beyond_rust = value.is_some_and(|value| self.is_beyond_rust(value, false));
        let mention = self.scope.mention_in_statement(statement);
        if let Some(indexed) = local.and_then(Indexed::of) {
            return self
                .define_indexed(indexed, mention.is_some(), statement)
                .map(|step| vec![step]);
        }
        match (local, value, mention) {
            (Some(local), Some(value), mention) if mention.is_some() || is_beyond_rust => {
                let mut parts = Vec::new();
                Part::split(&local.pat, None, value, &mut parts);
                let mut steps = Vec::new();
                let pending = self.evaluate(parts, false, &mut steps)?;
                self.bind(pending, &mut steps)?;
                return Ok(steps);
            }
            (Some(local), _, None) => {
                let datum = local
                    .init
                    .as_ref()
                    .map(|init| self.scope.value_of(&init.expr));
                self.bind_data(&local.pat, None, datum.unwrap_or_default());
            }
            (_, _, None) => self.scope.epoch += 1,
            (_, _, Some(mention)) => {
                return Err(match statement {
                    Stmt::Expr(repeat @ (Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_)), _) => self.unsupported(repeat),
                    _ => self.misplaced(&mention.name, "a statement must be data; maths goes in a `let`, and is added up with `sum`"),
                });
            }
        }
        Ok(vec![Step::Data(statement)])
    }

    /// Binds a pattern to data, of which `datum` is known.
    pub(super) fn bind_data(&mut self, pattern: &Pat, kind: Option<&Type>, mut datum: Datum) {
        let (pattern, own) = untyped(pattern);
        let kind = own.or(kind);
        datum.is_in_loop = self.loops > 0;
        if let Some(patterns) = subpatterns(pattern) {
            let kinds =
                subtypes(kind, patterns.len()).unwrap_or_else(|| vec![None; patterns.len()]);
            let layout = datum
                .layout
                .and_then(|layout| layout.entry())
                .filter(|_| matches!(pattern, Pat::Slice(_)));
            for (pattern, kind) in patterns.into_iter().zip(kinds) {
                let layout = layout.clone().filter(|_| plain_pattern(pattern).is_some());
                self.bind_data(
                    pattern,
                    kind,
                    Datum {
                        layout,
                        access: datum.access,
                        lifetime: datum.lifetime,
                        ..Datum::default()
                    },
                );
            }
        } else if let Pat::Ident(syn::PatIdent { subpat: None, .. }) = pattern {
            self.scope
                .bind_pattern(pattern, &kind.into_iter().fold(datum, Datum::typed));
        } else {
            let Datum {
                access,
                lifetime,
                is_in_loop,
                ..
            } = datum;
            self.scope.bind_pattern(
                pattern,
                &Datum {
                    access,
                    lifetime,
                    is_in_loop,
                    ..Datum::default()
                },
            );
        }
    }

    /// Resolves the values of some parts, in order. Each sees the names as they were before any.
    /// The data of an argument keeps its key, so that a closure's `x[i]` is its caller's.
    pub(super) fn evaluate(
        &mut self,
        parts: Vec<Part<'a>>,
        are_arguments: bool,
        steps: &mut Vec<Step<'a>>,
    ) -> syn::Result<Vec<Pending<'a>>> {
        let mut pending = Vec::new();
        for Part {
            pattern,
            kind,
            value,
        } in parts
        {
            if let Some((name, binding)) =
                plain_pattern(pattern).zip(self.alias(value, are_arguments))
            {
                pending.push(Pending::Alias(name, binding));
            } else if self.is_beyond_rust(value, false) || self.scope.mention(value).is_some() {
                let mut tree = self.maths(value)?;
                self.check_type(&mut tree, kind, steps)?;
                if tree.shape.is_scalar() {
                    tree.require(&pattern_shape(pattern))?;
                }
                pending.push(Pending::Maths(pattern, self.names.len()));
                self.names.push(Name {
                    site: crate::source::Site::of(pattern),
                    shape: tree.shape.clone(),
                    varies: tree.varies,
                    reduces: tree.reduces,
                    loops: self.loops,
                    last_statement: None,
                    is_used_in_loop: false,
                    is_used_by_several: false,
                });
                steps.push(Step::Name(self.names.len() - 1, tree));
            } else {
                let mut datum = kind
                    .into_iter()
                    .fold(self.scope.value_of(value), Datum::typed);
                if are_arguments {
                    datum.constant = self.scope.constant(value);
                    datum.key = self
                        .scope
                        .key(value)
                        .filter(|_| !self.scope.effects(value).writes);
                }
                self.held += 1;
                steps.push(Step::Hold(self.held, kind, value));
                if are_arguments && kind.is_none() {
                    steps.push(Step::Settle(self.held));
                }
                pending.push(Pending::Data(pattern, self.held, datum));
            }
        }
        Ok(pending)
    }

    /// What a value means if it is no number or array: a closure, or all the entries of a `var`.
    fn alias(&self, value: &'a Expr, is_argument: bool) -> Option<Binding> {
        let value = match bare(value) {
            Expr::Reference(borrow) => bare(&borrow.expr),
            other => other,
        };
        let name = plain_name(value)?;
        match self.scope.get(name) {
            Some(Binding::Data(datum)) if is_argument => datum.closure.map(Binding::Closure),
            Some(closure @ Binding::Closure(_)) => Some(closure.clone()),
            other => other.filter(|_| self.rank(name) > 0).cloned(),
        }
    }

    /// Gives maths the shape of its type. A type that spells out none is left for Rust to check.
    pub(super) fn check_type(
        &mut self,
        tree: &mut Tree<'a>,
        kind: Option<&'a Type>,
        steps: &mut Vec<Step<'a>>,
    ) -> syn::Result<()> {
        match kind.map(Shape::of_type).transpose()?.flatten() {
            Some(shape) => {
                self.learned.has_arrays_or_closures |= !shape.is_scalar();
                tree.require(&shape)?;
            }
            None => steps.extend(kind.map(|kind| Step::Check(kind, tree.shape.clone()))),
        }
        Ok(())
    }

    pub(super) fn bind(
        &mut self,
        pending: Vec<Pending<'a>>,
        steps: &mut Vec<Step<'a>>,
    ) -> syn::Result<()> {
        for part in pending {
            match part {
                Pending::Data(pattern, held, datum) => {
                    self.bind_data(pattern, None, datum);
                    steps.push(Step::Bind(pattern, held));
                }
                Pending::Maths(pattern, number) => {
                    self.take_apart(pattern, number, 0, &self.names[number].shape.clone())?
                }
                Pending::Alias(name, binding) => self.scope.bind(name, binding),
            }
        }
        Ok(())
    }

    /// Binds a pattern to the part of a named value that starts at `offset`.
    fn take_apart(
        &mut self,
        pattern: &Pat,
        number: usize,
        offset: usize,
        shape: &Shape,
    ) -> syn::Result<()> {
        if let Some(name) = plain_pattern(pattern) {
            self.scope.bind(
                name,
                Binding::Named {
                    number,
                    offset,
                    shape: shape.clone(),
                },
            );
            return Ok(());
        }
        let Some(patterns) = subpatterns(pattern) else {
            let message = "maths takes a plain name, without `mut`; add up with `sum`, or go step by step with an indexed `let y[t in 0..n] = …`";
            return if let Pat::Wild(_) = untyped(pattern).0 {
                Ok(())
            } else {
                Err(syn::Error::new_spanned(pattern, message))
            };
        };
        self.learned.has_arrays_or_closures = true;
        let parts = shape.parts();
        let rest = patterns
            .iter()
            .position(|pattern| matches!(pattern, Pat::Rest(_)));
        let is_same_kind = matches!(
            (untyped(pattern).0, shape),
            (Pat::Slice(_), Shape::Array(..)) | (Pat::Tuple(_), Shape::Tuple(_))
        );
        if !is_same_kind
            || rest.map_or(patterns.len() != parts.len(), |_| {
                patterns.len() > parts.len() + 1
            })
        {
            return Err(disagreement(pattern, &pattern_shape(pattern), shape));
        }
        for (place, pattern) in patterns
            .iter()
            .enumerate()
            .filter(|&(place, _)| Some(place) != rest)
        {
            let is_late = rest.is_some_and(|rest| place > rest);
            let (start, part) = parts[if is_late {
                parts.len() + place - patterns.len()
            } else {
                place
            }];
            self.take_apart(pattern, number, offset + start, part)?;
        }
        Ok(())
    }
}
