//! Telling data from maths, statement by statement, and checking what can be checked.

mod arrays;
mod binding;
mod block;
mod call;
mod closure;
mod datum;
mod declaration;
mod effects;
mod entry;
mod expression;
mod indexed;
mod mention;
mod pattern;
mod reduction;
mod scope;
mod tree;

use std::collections::HashSet;

use syn::{Expr, ExprClosure, Ident};

pub(crate) use closure::Closure;
pub(crate) use expression::{MAX_INLINE_SUMMANDS, number};
pub(crate) use mention::{raw_names, reduction_closure};
pub(crate) use tree::{
    Algebra, Argument, Choice, Condition, Definition, Entry, Form, Holder, Lifetime, Loop, Passing,
    Reduction, Step, Summand, Tree,
};

use crate::shape::Shape;
use crate::source::Site;
use crate::syntax::{Bounds, Declaration, Kind, Statement, Syntax};
use reduction::Tally;
use scope::{Binding, Scope};

/// A model whose names all have their meaning.
pub(crate) struct Resolved<'a> {
    /// The declarations, in order. Their places here are their spaces' numbers.
    pub(crate) declarations: Vec<&'a Declaration>,
    pub(crate) items: Vec<Item<'a>>,
    pub(crate) names: Vec<Name>,
    pub(crate) closures: Vec<Closure<'a>>,
    /// The names of the functions and closures that the model defines.
    pub(crate) functions: HashSet<String>,
    /// Names that are taken for maths by their spelling, though a `macro_rules!` stands between.
    pub(crate) foreign: Vec<Ident>,
    pub(crate) has_sums_written_out: bool,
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
    pub(crate) site: Site,
    shape: Shape,
    varies: bool,
    reduces: bool,
    loops: usize,
    last_statement: Option<usize>,
    /// Whether it is used in a loop that it is not in itself.
    pub(crate) is_used_in_loop: bool,
    pub(crate) is_used_by_several: bool,
}

/// An indexed `let` of maths.
struct IndexedName {
    rank: usize,
    /// That of an entry.
    shape: Shape,
    varies: bool,
    is_mentioned: bool,
}

/// What holds for a whole model, and bears on how each part of it is read.
#[derive(Clone, Default, PartialEq)]
struct Reading {
    /// If not, all that mentions no maths is left to Rust, whatever it looks like.
    has_arrays_or_closures: bool,
    /// The closures that are expanded at some call.
    expanded: HashSet<*const ExprClosure>,
    writes_sums_out: bool,
}

impl Reading {
    fn expands(&self, closure: &ExprClosure) -> bool {
        self.expanded.contains(&std::ptr::from_ref(closure))
    }
}

#[derive(Default)]
struct Resolver<'a> {
    reading: Reading,
    /// What this pass has found to hold.
    learned: Reading,
    scope: Scope,
    declarations: Vec<&'a Declaration>,
    names: Vec<Name>,
    indexed: Vec<IndexedName>,
    closures: Vec<Closure<'a>>,
    foreign: Vec<Ident>,
    /// The closures whose calls are around the current expression, and the calls so far.
    expanding: Vec<usize>,
    expansions: usize,
    /// The number of loops around the current expression.
    loops: usize,
    /// How often the sums around it are written out.
    copies: usize,
    statement: usize,
    /// The number of data that have been held for a pattern.
    held: usize,
    tally: Tally,
}

/// Resolves a model, and does so again as long as that tells more of the whole.
pub(crate) fn resolve(syntax: &Syntax, writes_sums_out: bool) -> syn::Result<Resolved<'_>> {
    let mut reading = Reading {
        writes_sums_out,
        ..Reading::default()
    };
    loop {
        let mut resolver = Resolver {
            learned: Reading {
                writes_sums_out: false,
                ..reading.clone()
            },
            reading,
            copies: 1,
            ..Resolver::default()
        };
        let items = resolver.items(syntax);
        reading = Reading {
            writes_sums_out,
            ..resolver.learned.clone()
        };
        if reading == resolver.reading {
            resolver.settle_closures();
            return Ok(Resolved {
                declarations: resolver.declarations,
                items: items?,
                names: resolver.names,
                closures: resolver.closures,
                functions: resolver.scope.functions,
                foreign: resolver.foreign,
                has_sums_written_out: resolver.learned.writes_sums_out,
            });
        }
    }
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

impl<'a> Resolver<'a> {
    fn items(&mut self, syntax: &'a Syntax) -> syn::Result<Vec<Item<'a>>> {
        self.bind_arguments(&syntax.header);
        self.scope.bind_items(
            syntax
                .statements
                .iter()
                .filter_map(|statement| match statement {
                    Statement::Rust(statement) => Some(statement),
                    _ => None,
                }),
        );
        let mut errors = check_objective(syntax).err();
        let mut items = Vec::new();
        for statement in &syntax.statements {
            self.statement += 1;
            let mark = self.scope.mark();
            let item = self.item(statement);
            if item.is_err() || statement.declaration().is_some() {
                self.loops = 0;
                self.copies = 1;
                self.expanding.clear();
                self.scope.leave(mark);
            }
            let declared = statement
                .declaration()
                .map_or(Ok(()), |declaration| self.declare(declaration));
            match declared.and(item) {
                Ok(item) => items.push(item),
                Err(error) => crate::collect(&mut errors, error),
            }
        }
        errors.map_or(Ok(items), Err)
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
            Some(&Binding::Space(space)) if self.declarations[space].kind == Kind::Variable => {
                "a `var`"
            }
            Some(Binding::Space(_)) => "a `param`",
            Some(Binding::Closure(_)) => "a closure of maths",
            _ => "maths",
        };
        syn::Error::new(name.span(), format!("`{name}` is {what}, but {rule}"))
    }
}
