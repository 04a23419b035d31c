//! Telling data from maths, statement by statement, and checking what can be checked.

mod block;
mod call;
mod expression;
mod scope;
mod tree;

use syn::{Expr, Ident, Stmt};

pub(crate) use expression::number;
pub(crate) use scope::is_reduction;
pub(crate) use tree::{Choice, Condition, Form, Loop, Step, Summand, Tree};

use crate::syntax::{Bounds, Declaration, Kind, Relation, Statement, Syntax};
use scope::{Binding, Scope};

/// A model whose names all have their meaning.
pub(crate) struct Resolved<'a> {
    /// The declarations, in order. Their places here are their spaces' numbers.
    pub(crate) declarations: Vec<&'a Declaration>,
    pub(crate) items: Vec<Item<'a>>,
    pub(crate) names: Vec<Name>,
}

/// A statement with its maths resolved.
pub(crate) enum Item<'a> {
    Steps(Vec<Step<'a>>),
    Variable {
        space: usize,
        bounds: Option<&'a Bounds>,
        start: Option<&'a Expr>,
    },
    Parameter {
        space: usize,
        value: &'a Expr,
    },
    /// The sum of `summands` is to lie within `limits`.
    Constraint {
        space: usize,
        summands: Vec<Summand<'a>>,
        limits: Limits<'a>,
    },
    Objective {
        keyword: &'a Ident,
        tree: Tree<'a>,
    },
}

pub(crate) enum Limits<'a> {
    Within(&'a Bounds),
    /// Whether the limit is a lower one, an upper one, or both; with no value it is zero.
    At {
        is_lower: bool,
        is_upper: bool,
        value: Option<&'a Expr>,
    },
}

/// A maths `let`, and how it is used.
pub(crate) struct Name {
    pub(crate) ident: Ident,
    varies: bool,
    reduces: bool,
    loops: usize,
    last_statement: Option<usize>,
    /// Whether it is used in a loop that it is not in itself.
    pub(crate) is_used_in_loop: bool,
    pub(crate) is_used_by_several: bool,
}

struct Resolver<'a> {
    scope: Scope,
    declarations: Vec<&'a Declaration>,
    names: Vec<Name>,
    /// The number of loops around the current expression.
    loops: usize,
    statement: usize,
}

pub(crate) fn resolve(syntax: &Syntax) -> syn::Result<Resolved<'_>> {
    let mut resolver = Resolver {
        scope: Scope::default(),
        declarations: Vec::new(),
        names: Vec::new(),
        loops: 0,
        statement: 0,
    };
    for argument in &syntax.header.arguments {
        resolver.scope.bind_pattern(&argument.pat);
    }
    let mut errors = check_objective(syntax).err();
    let mut items: Vec<Item<'_>> = Vec::new();
    for statement in &syntax.statements {
        resolver.statement += 1;
        let mark = resolver.scope.mark();
        let item: syn::Result<Item<'_>> = resolver.item(statement);
        if item.is_err() || statement.declaration().is_some() {
            resolver.loops = 0;
            resolver.scope.leave(mark);
        }
        let declared: syn::Result<()> = statement
            .declaration()
            .map_or(Ok(()), |declaration| resolver.declare(declaration));
        match declared.and(item) {
            Ok(item) => items.push(item),
            Err(error) => crate::collect(&mut errors, error),
        }
    }
    errors.map_or(
        Ok(Resolved {
            declarations: resolver.declarations,
            items,
            names: resolver.names,
        }),
        Err,
    )
}

fn check_objective(syntax: &Syntax) -> syn::Result<()> {
    let mut keywords = syntax
        .statements
        .iter()
        .filter_map(|statement| match statement {
            Statement::Objective { keyword, .. } => Some(keyword),
            _ => None,
        });
    match (keywords.next(), keywords.next()) {
        (None, _) => Err(syn::Error::new(
            syntax.header.name.span(),
            "this model has no objective; add `minimize …;` or `maximize …;`",
        )),
        (_, Some(second)) => Err(syn::Error::new(
            second.span(),
            "a model has one objective; add the two into one, with a weight",
        )),
        _ => Ok(()),
    }
}

fn repeated(name: &Ident) -> syn::Error {
    syn::Error::new(
        name.span(),
        format!("`{name}` is declared already; choose another name"),
    )
}

impl<'a> Resolver<'a> {
    fn item(&mut self, statement: &'a Statement) -> syn::Result<Item<'a>> {
        let space = self.declarations.len();
        statement
            .declaration()
            .map(|declaration| self.dimensions(declaration))
            .transpose()?;
        match statement {
            Statement::Rust(statement) => {
                if let Stmt::Local(local) = statement
                    && let Some((name, _)) = scope::pattern_names(&local.pat)
                        .iter()
                        .find(|(name, _)| self.is_space(name))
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
                tree: self.maths(expression)?,
            }),
            Statement::Broken(_) => Ok(Item::Steps(Vec::new())),
        }
    }

    fn is_space(&self, name: &Ident) -> bool {
        matches!(self.scope.get(name), Some(Binding::Space(_)))
    }

    /// Checks a declaration's extents, and binds its indices.
    fn dimensions(&mut self, declaration: &'a Declaration) -> syn::Result<()> {
        let mark = self.scope.mark();
        // While the extents are checked, an earlier index stands for something that is no data.
        let earlier = Binding::Named(usize::MAX);
        for dimension in &declaration.dimensions {
            for limit in dimension.start.iter().chain([&dimension.end]) {
                if let Some(mention) = self
                    .scope
                    .mention(limit)
                    .filter(|mention| self.scope.get(&mention.name) == Some(earlier))
                {
                    return Err(syn::Error::new(
                        mention.name.span(),
                        "arrays are rectangular: one index's range cannot depend on another",
                    ));
                }
                self.require_data(limit, "a length must be data")?;
            }
            if let Some(index) = &dimension.index {
                if self.scope.get(index) == Some(earlier) {
                    return Err(repeated(index));
                }
                self.scope.bind(index, earlier);
            }
            if let Some(start) = dimension
                .start
                .as_deref()
                .filter(|_| declaration.kind != Kind::Constraint)
                && expression::number(start).is_some_and(|start| start != 0.0)
            {
                return Err(syn::Error::new_spanned(
                    start,
                    "indices start at 0: write `i in 0..n`",
                ));
            }
        }
        self.scope.leave(mark);
        declaration
            .dimensions
            .iter()
            .flat_map(|dimension| &dimension.index)
            .for_each(|index| self.scope.bind_data(index, false));
        self.loops = usize::from(!declaration.dimensions.is_empty());
        Ok(())
    }

    /// Gives a declaration its space. Constraints have names of their own, which no maths uses.
    fn declare(&mut self, declaration: &'a Declaration) -> syn::Result<()> {
        let name = &declaration.name;
        let is_constraint = declaration.kind == Kind::Constraint;
        let is_repeated = match is_constraint {
            true => self
                .declarations
                .iter()
                .any(|other| other.kind == Kind::Constraint && other.name == *name),
            false => matches!(
                self.scope.get(name),
                Some(Binding::Space(_) | Binding::Named(_))
            ),
        };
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
        match bounds {
            Bounds::Between(lower, upper) => lower
                .iter()
                .chain(upper)
                .try_for_each(|bound| self.require_data(bound, RULE)),
            Bounds::Range(range) => self.require_data(range, RULE),
        }
    }

    /// Puts the side with the variables first, so that a dual is the price of the other side.
    fn constraint(
        &mut self,
        space: usize,
        left: &'a Expr,
        relation: &'a Relation,
    ) -> syn::Result<Item<'a>> {
        let mut first: Tree<'a> = self.maths(left)?;
        let (right, mut is_lower, mut is_upper): (&'a Expr, bool, bool) = match relation {
            Relation::AtMost(right) => (right, false, true),
            Relation::AtLeast(right) => (right, true, false),
            Relation::Equal(right) => (right, true, true),
            Relation::Within(bounds) => {
                self.check_bounds(bounds)?;
                let summands = vec![Summand {
                    is_subtracted: false,
                    tree: first,
                }];
                return Ok(Item::Constraint {
                    space,
                    summands,
                    limits: Limits::Within(bounds),
                });
            }
        };
        let mut second: Tree<'a> = self.maths(right)?;
        if second.varies && !first.varies {
            (first, second, is_lower, is_upper) = (second, first, is_upper, is_lower);
        }
        let value: Option<&'a Expr> = second.is_data().then_some(second.source);
        let mut summands = vec![Summand {
            is_subtracted: false,
            tree: first,
        }];
        summands.extend(value.is_none().then_some(Summand {
            is_subtracted: true,
            tree: second,
        }));
        Ok(Item::Constraint {
            space,
            summands,
            limits: Limits::At {
                is_lower,
                is_upper,
                value,
            },
        })
    }

    /// An error at the first maths in `expression`, which says `rule`.
    fn require_data(&mut self, expression: &Expr, rule: &str) -> syn::Result<()> {
        match self.scope.mention(expression) {
            Some(mention) => Err(self.misplaced(&mention.name, rule)),
            None => Ok(()),
        }
    }

    fn misplaced(&self, name: &Ident, rule: &str) -> syn::Error {
        let what = match self.scope.get(name) {
            Some(Binding::Space(space)) if self.declarations[space].kind == Kind::Variable => {
                "a `var`"
            }
            Some(Binding::Space(_)) => "a `param`",
            _ => "maths",
        };
        syn::Error::new(name.span(), format!("`{name}` is {what}, but {rule}"))
    }
}
