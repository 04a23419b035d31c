//! Resolving the header, declarations, the objective and constraints.

use quote::ToTokens;
use syn::{Expr, Ident, Stmt};

use super::arrays::unify;
use super::datum::{Datum, words};
use super::expression::number;
use super::scope::{Binding, pattern_names};
use super::{Item, Lifetime, Limits, Resolver, Summand};
use crate::syntax::{Axis, Bounds, Declaration, Header, Kind, Relation, Statement};

fn repeated(name: &Ident) -> syn::Error {
    syn::Error::new(
        name.span(),
        format!("`{name}` is declared already; choose another name"),
    )
}

/// Whether a generic parameter of `new` is bound to be a function.
fn is_function_parameter(header: &Header, name: &str) -> bool {
    let inline = header.generics.type_params().map(ToTokens::to_token_stream);
    let clauses = header
        .generics
        .where_clause
        .iter()
        .flat_map(|clause| &clause.predicates);
    inline
        .chain(clauses.map(ToTokens::to_token_stream))
        .map(words)
        .any(|words| {
            words.first().is_some_and(|first| first == name)
                && (1..words.len()).any(|from| Datum::names_function(&words[from..]))
        })
}

impl<'a> Resolver<'a> {
    pub(super) fn bind_arguments(&mut self, header: &Header) {
        for argument in &header.arguments {
            let words = words(argument.ty.to_token_stream());
            let datum = Datum {
                is_function: words
                    .last()
                    .is_some_and(|name| is_function_parameter(header, name)),
                lifetime: Lifetime::Stable,
                ..Datum::default()
            };
            self.bind_data(&argument.pat, Some(&argument.ty), datum);
        }
    }

    pub(super) fn item(&mut self, statement: &'a Statement) -> syn::Result<Item<'a>> {
        let space = self.declarations.len();
        if let Some(declaration) = statement.declaration() {
            let axes = declaration.axes();
            self.learned.has_arrays_or_closures |= !declaration.shape.is_scalar();
            self.check_axes(&axes, declaration.kind != Kind::Constraint)?;
            self.loops = usize::from(!axes.is_empty());
            self.bind_indices(&axes);
        }
        match statement {
            Statement::Rust(statement) => {
                if let Stmt::Local(local) = statement
                    && let Some((name, _)) = pattern_names(&local.pat)
                        .iter()
                        .find(|(name, _)| matches!(self.own(name), Some(Binding::Space(_))))
                {
                    return Err(repeated(name));
                }
                self.steps(statement).map(Item::Steps)
            }
            Statement::Variable { bounds, start, .. } => {
                bounds
                    .iter()
                    .try_for_each(|bounds| self.check_bounds(bounds))?;
                start
                    .iter()
                    .try_for_each(|start| self.require_data(start, "a start must be data"))?;
                Ok(Item::Variable {
                    space,
                    bounds: bounds.as_ref(),
                    start: start.as_deref(),
                })
            }
            Statement::Parameter { value, .. } => {
                self.require_data(
                    value,
                    "a parameter's value must be data; name maths with `let`",
                )?;
                Ok(Item::Parameter { space, value })
            }
            Statement::Constraint { left, relation, .. } => self.constraint(space, left, relation),
            Statement::Objective {
                keyword,
                expression,
            } => Ok(Item::Objective {
                keyword,
                tree: self.scalar(expression)?,
            }),
            Statement::Broken(_) => Ok(Item::Steps(Vec::new())),
        }
    }

    /// What a new binding of this name would hide.
    fn own(&self, name: &Ident) -> Option<&Binding> {
        self.scope
            .find_exactly(name)
            .map(|place| self.scope.at(place))
    }

    /// Checks the extents of a declaration or an indexed `let`.
    pub(super) fn check_axes(&mut self, axes: &[Axis<'a>], start_at_zero: bool) -> syn::Result<()> {
        let mark = self.scope.mark();
        for axis in axes {
            for limit in axis.limits() {
                if let Some(mention) = self.scope.mention(limit)
                    && let Some(Binding::Pending) = self.scope.get(&mention.name)
                {
                    let message =
                        "arrays are rectangular: one index's range cannot depend on another";
                    return Err(syn::Error::new(mention.name.span(), message));
                }
                self.require_data(limit, "a length must be data")?;
            }
            if let Some(index) = axis.index {
                if let Some(Binding::Pending) = self.own(index) {
                    return Err(repeated(index));
                }
                self.scope.bind(index, Binding::Pending);
            }
            if let Some(start) = axis.start.filter(|_| start_at_zero)
                && number(start).is_some_and(|start| start != 0.0)
            {
                return Err(syn::Error::new_spanned(
                    start,
                    "indices start at 0: write `i in 0..n`",
                ));
            }
        }
        self.scope.leave(mark);
        Ok(())
    }

    pub(super) fn bind_indices(&mut self, axes: &[Axis<'a>]) {
        for index in axes.iter().filter_map(|axis| axis.index) {
            self.scope.bind_data(
                index,
                false,
                Datum {
                    is_in_loop: true,
                    lifetime: Lifetime::Static,
                    ..Datum::default()
                },
            );
        }
    }

    /// Gives a declaration its space. Constraints have names of their own, which no maths uses.
    pub(super) fn declare(&mut self, declaration: &'a Declaration) -> syn::Result<()> {
        let name = &declaration.name;
        let is_constraint = declaration.kind == Kind::Constraint;
        // Each is a field, and fields know nothing of hygiene.
        let has_field =
            |other: &&Declaration| other.kind == declaration.kind && other.name == *name;
        let is_repeated = self.declarations.iter().any(has_field)
            || !is_constraint
                && self.own(name).is_some_and(|other| {
                    other.is_maths() || matches!(other, Binding::Item { is_function: false })
                });
        if !is_constraint && !is_repeated {
            self.scope
                .bind(name, Binding::Space(self.declarations.len()));
        }
        self.declarations.push(declaration);
        if is_repeated {
            Err(repeated(name))
        } else {
            Ok(())
        }
    }

    fn check_bounds(&mut self, bounds: &Bounds) -> syn::Result<()> {
        const RULE: &str =
            "a bound must be data; relate it to maths in a `constraint` with `<=` or `>=`";
        bounds
            .expressions()
            .into_iter()
            .try_for_each(|bound| self.require_data(bound, RULE))
    }

    /// Puts the side with the variables first, so that a dual is the price of the other side.
    fn constraint(
        &mut self,
        space: usize,
        left: &'a Expr,
        relation: &'a Relation,
    ) -> syn::Result<Item<'a>> {
        let mut sides = vec![Summand {
            is_subtracted: false,
            tree: self.maths(left)?,
        }];
        let (right, mut is_lower, mut is_upper) = match relation {
            Relation::AtMost(right) => (right, false, true),
            Relation::AtLeast(right) => (right, true, false),
            Relation::Equal(right) => (right, true, true),
            Relation::Within(bounds) => {
                self.check_bounds(bounds)?;
                if let Some(bound) = bounds
                    .expressions()
                    .into_iter()
                    .find(|bound| self.scope.is_ordered([left, bound]))
                {
                    let message = "these limits run before the maths, and one changes data that the other reads; name that data with a `let`";
                    return Err(syn::Error::new_spanned(bound, message));
                }
                return rows(space, sides, Limits::Within(bounds));
            }
        };
        sides.push(Summand {
            is_subtracted: true,
            tree: self.maths(right)?,
        });
        let is_ordered = self.scope.is_ordered([left, &**right]);
        let swaps = sides[1].tree.varies && !sides[0].tree.varies;
        if swaps {
            sides.iter_mut().for_each(|side| side.is_subtracted ^= true);
            (is_lower, is_upper) = (is_upper, is_lower);
        }
        // A limit runs before the maths, so a right side that must run after it is subtracted.
        let other = sides[usize::from(!swaps)].tree.source;
        let is_limit = (swaps || !is_ordered)
            && !self.is_beyond_rust(other, true)
            && self.scope.mention(other).is_none();
        if is_limit {
            sides.remove(usize::from(!swaps));
        } else if swaps && !is_ordered {
            sides.swap(0, 1);
        }
        rows(
            space,
            sides,
            Limits::At {
                is_lower,
                is_upper,
                value: is_limit.then_some(other),
            },
        )
    }
}

/// A constraint, with a row for each number of its summands.
fn rows<'a>(
    space: usize,
    mut summands: Vec<Summand<'a>>,
    limits: Limits<'a>,
) -> syn::Result<Item<'a>> {
    let shape = unify(summands.iter_mut().map(|summand| &mut summand.tree))?;
    if !shape.is_entry() {
        let message =
            format!("a constraint is on a number, a vector or a matrix, but this is `{shape}`");
        return Err(syn::Error::new_spanned(summands[0].tree.source, message));
    }
    Ok(Item::Constraint {
        space,
        summands,
        limits,
    })
}
