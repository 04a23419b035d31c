//! The statements after the header.

use syn::ext::IdentExt;
use syn::parse::{Parse, ParseBuffer, ParseStream};
use syn::{Attribute, BinOp, Expr, Ident, RangeLimits, Stmt, Token};

use super::dimension::{Axis, Dimension, ungrouped};
use crate::shape::Shape;

pub(crate) enum Statement {
    /// A `let`, or any other Rust statement or item.
    Rust(Stmt),
    Variable {
        declaration: Declaration,
        bounds: Option<Bounds>,
        start: Option<Box<Expr>>,
    },
    Parameter {
        declaration: Declaration,
        value: Expr,
    },
    Constraint {
        declaration: Declaration,
        left: Box<Expr>,
        relation: Relation,
    },
    Objective {
        keyword: Ident,
        expression: Expr,
    },
    /// A declaration with a mistake after its name. It still gets its field.
    Broken(Declaration),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Variable,
    Parameter,
    Constraint,
}

/// The name and dimensions of a `var`, `param` or `constraint`.
#[derive(Clone)]
pub(crate) struct Declaration {
    pub(crate) kind: Kind,
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) name: Ident,
    pub(crate) dimensions: Vec<Dimension>,
    /// That of an entry, as far as it is declared.
    pub(crate) shape: Shape,
}

pub(crate) enum Bounds {
    Between(Option<Box<Expr>>, Option<Box<Expr>>),
    /// An expression whose value is a range.
    Range(Box<Expr>),
}

/// What the left side of a constraint must be.
pub(crate) enum Relation {
    AtMost(Box<Expr>),
    AtLeast(Box<Expr>),
    Equal(Box<Expr>),
    Within(Bounds),
}

impl Declaration {
    pub(crate) fn axes(&self) -> Vec<Axis<'_>> {
        self.dimensions.iter().map(Dimension::axis).collect()
    }
}

impl Bounds {
    pub(crate) fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Between(lower, upper) => lower.iter().chain(upper).map(|end| &**end).collect(),
            Self::Range(range) => vec![range],
        }
    }

    fn expressions_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Between(lower, upper) => lower
                .iter_mut()
                .chain(upper)
                .map(|end| &mut **end)
                .collect(),
            Self::Range(range) => vec![range],
        }
    }
}

impl Statement {
    /// The expressions of any statement but one of Rust.
    pub(super) fn expressions_mut(&mut self) -> Vec<&mut Expr> {
        let (declaration, mut all): (&mut Declaration, Vec<&mut Expr>) = match self {
            Self::Rust(_) | Self::Broken(_) => return Vec::new(),
            Self::Objective { expression, .. } => return vec![expression],
            Self::Parameter { declaration, value } => (declaration, vec![value]),
            Self::Variable {
                declaration,
                bounds,
                start,
            } => (
                declaration,
                bounds
                    .iter_mut()
                    .flat_map(Bounds::expressions_mut)
                    .chain(start.as_deref_mut())
                    .collect(),
            ),
            Self::Constraint {
                declaration,
                left,
                relation,
            } => {
                let mut sides = match relation {
                    Relation::AtMost(right) | Relation::AtLeast(right) | Relation::Equal(right) => {
                        vec![&mut **right]
                    }
                    Relation::Within(bounds) => bounds.expressions_mut(),
                };
                sides.push(left);
                (declaration, sides)
            }
        };
        for dimension in &mut declaration.dimensions {
            all.extend(dimension.start.as_deref_mut());
            all.push(&mut dimension.end);
        }
        all
    }

    pub(crate) fn declaration(&self) -> Option<&Declaration> {
        match self {
            Self::Variable { declaration, .. }
            | Self::Parameter { declaration, .. }
            | Self::Constraint { declaration, .. }
            | Self::Broken(declaration) => Some(declaration),
            Self::Rust(_) | Self::Objective { .. } => None,
        }
    }

    /// Parses one statement. Even if that fails, `declared` gets the name that it declares.
    pub(super) fn parse(
        input: ParseStream<'_>,
        declared: &mut Option<Declaration>,
    ) -> syn::Result<Self> {
        let ahead: ParseBuffer<'_> = input.fork();
        ahead.call(Attribute::parse_outer)?;
        let Ok(keyword) = ahead.parse::<Ident>() else {
            return input.parse().map(Self::Rust);
        };
        let names = ahead.peek(Ident::peek_any) && !ahead.peek(Token![as]);
        let statement = match keyword.to_string().as_str() {
            "var" if names => variable(input, declaration(input, Kind::Variable, declared)?)?,
            "param" if names => parameter(input, declaration(input, Kind::Parameter, declared)?)?,
            "constraint" => constraint(input, declaration(input, Kind::Constraint, declared)?)?,
            "minimize" | "maximize" => {
                input.call(Attribute::parse_outer)?;
                Self::Objective {
                    keyword: input.parse()?,
                    expression: input.parse()?,
                }
            }
            _ if names || ahead.peek(syn::Lit) => {
                let message = format!(
                    "`{keyword}` starts no statement; use `let`, `var`, `param`, `constraint`, `minimize` or `maximize`"
                );
                return Err(syn::Error::new(keyword.span(), message));
            }
            _ => return input.parse().map(Self::Rust),
        };
        if !input.is_empty() {
            input.parse::<Token![;]>()?;
        }
        Ok(statement)
    }
}

fn declaration(
    input: ParseStream<'_>,
    kind: Kind,
    declared: &mut Option<Declaration>,
) -> syn::Result<Declaration> {
    let attributes = input.call(Attribute::parse_outer)?;
    input.parse::<Ident>()?;
    let mut declaration = Declaration {
        kind,
        attributes,
        name: input.parse()?,
        dimensions: Vec::new(),
        shape: Shape::Scalar,
    };
    if input.peek(syn::token::Bracket) {
        declaration.dimensions = Dimension::list(input)?;
    }
    *declared = Some(declaration.clone());
    if input.peek(syn::token::Bracket) {
        return Err(input.error("all dimensions go in one pair of brackets: `v[m, k]`"));
    }
    if kind != Kind::Constraint && input.parse::<Option<Token![:]>>()?.is_some() {
        declaration.shape = Shape::of_entries(&input.parse()?)?;
        *declared = Some(declaration.clone());
    }
    Ok(declaration)
}

fn variable(input: ParseStream<'_>, declaration: Declaration) -> syn::Result<Statement> {
    let bounds = input
        .parse::<Option<Token![in]>>()?
        .map(|_| input.parse())
        .transpose()?;
    let mut start: Option<Box<Expr>> = None;
    if input.parse::<Option<Token![,]>>()?.is_some() {
        let word: Ident = input.parse()?;
        if word != "start" {
            return Err(syn::Error::new(
                word.span(),
                "expected `start = …`; each variable has a `var` statement of its own",
            ));
        }
        input.parse::<Token![=]>()?;
        start = Some(input.parse()?);
    }
    if !input.is_empty() && !input.peek(Token![;]) {
        return Err(input.error(
            "expected `;`: a variable is written `var x[n] in lower..=upper, start = value;`",
        ));
    }
    Ok(Statement::Variable {
        declaration,
        bounds,
        start,
    })
}

fn parameter(input: ParseStream<'_>, declaration: Declaration) -> syn::Result<Statement> {
    if input.parse::<Token![=]>().is_err() {
        return Err(input.error("a parameter needs a value: `param p = 1.0;`"));
    }
    Ok(Statement::Parameter {
        declaration,
        value: input.parse()?,
    })
}

fn constraint(input: ParseStream<'_>, declaration: Declaration) -> syn::Result<Statement> {
    if input.parse::<Token![:]>().is_err() {
        return Err(input.error(
            "expected `:`: a constraint has a name, as in `constraint budget: a + b <= 1.0;`",
        ));
    }
    let expression: Expr =
        input.parse().map_err(
            |error| match error.to_string().contains("cannot be chained") {
                true => syn::Error::new(
                    error.span(),
                    "a constraint with two sides is written `expression in lower..=upper`",
                ),
                false => error,
            },
        )?;
    if input.parse::<Option<Token![in]>>()?.is_some() {
        return Ok(Statement::Constraint {
            declaration,
            left: Box::new(expression),
            relation: Relation::Within(input.parse()?),
        });
    }
    const RELATIONS: &str = "a constraint needs one of `<=`, `>=`, `==` and `in lower..=upper`";
    let (left, relation): (Box<Expr>, Relation) = match ungrouped(expression) {
        Expr::Binary(binary) => match binary.op {
            BinOp::Le(_) => (binary.left, Relation::AtMost(binary.right)),
            BinOp::Ge(_) => (binary.left, Relation::AtLeast(binary.right)),
            BinOp::Eq(_) => (binary.left, Relation::Equal(binary.right)),
            BinOp::Lt(_) | BinOp::Gt(_) | BinOp::Ne(_) => {
                return Err(syn::Error::new_spanned(binary.op, RELATIONS));
            }
            _ => return Err(syn::Error::new_spanned(binary, RELATIONS)),
        },
        Expr::Assign(assign) => {
            return Err(syn::Error::new_spanned(
                assign.eq_token,
                "an equality is written `==`",
            ));
        }
        other => return Err(syn::Error::new_spanned(other, RELATIONS)),
    };
    Ok(Statement::Constraint {
        declaration,
        left,
        relation,
    })
}

impl Parse for Bounds {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        match ungrouped(input.parse()?) {
            Expr::Range(range)
                if range.end.is_some() && matches!(range.limits, RangeLimits::HalfOpen(_)) =>
            {
                Err(syn::Error::new_spanned(
                    range.limits,
                    "bounds include their ends: write `..=`",
                ))
            }
            Expr::Range(range) => Ok(Self::Between(range.start, range.end)),
            other => Ok(Self::Range(Box::new(other))),
        }
    }
}
