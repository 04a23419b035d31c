//! The statements of a `problem!`, parsed but not yet understood.

mod conditional;
mod dimension;
mod indexed;
mod statement;
mod tidy;
mod tokens;

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::parse::discouraged::Speculative;
use syn::parse::{Parse, ParseBuffer, ParseStream};
use syn::punctuated::Punctuated;
use syn::visit::Visit;
use syn::visit_mut::VisitMut;
use syn::{Attribute, Expr, Generics, Ident, PatType, Token, Visibility};

pub(crate) use conditional::fork;
pub(crate) use dimension::Axis;
pub(crate) use indexed::Indexed;
pub(crate) use statement::{Bounds, Declaration, Kind, Relation, Statement};
pub(crate) use tidy::Jumps;
use tidy::Tidy;

pub(crate) struct Syntax {
    pub(crate) header: Header,
    pub(crate) statements: Vec<Statement>,
    /// The mistakes in statements that could not be parsed.
    pub(crate) error: Option<syn::Error>,
}

/// `pub struct Name<generics>(arguments) where …;`
pub(crate) struct Header {
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) visibility: Visibility,
    pub(crate) name: Ident,
    pub(crate) generics: Generics,
    pub(crate) arguments: Punctuated<PatType, Token![,]>,
}

/// The name that an expression consists of, if it is that simple.
pub(crate) fn plain_name(expression: &Expr) -> Option<&Ident> {
    match expression {
        Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        Expr::Group(group) => plain_name(&group.expr),
        _ => None,
    }
}

/// An expression without its parentheses.
pub(crate) fn bare(mut expression: &Expr) -> &Expr {
    while let Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) =
        expression
    {
        expression = expr;
    }
    expression
}

impl Syntax {
    /// Parses a model whose `#[cfg]`s are all settled.
    pub(crate) fn read(input: TokenStream) -> syn::Result<Self> {
        let mut errors: Option<syn::Error> = None;
        let mut tidy = Tidy::default();
        let rewritten = tokens::rewrite(input.clone(), &mut |tokens| {
            tidy.prunes |= tokens.iter().any(|token| tokens::is_word(token, "cfg"));
            tokens::open_statements(tokens) | indexed::rewrite(tokens, &mut errors)
        });
        let mut syntax: Self = syn::parse2(rewritten.unwrap_or(input))?;
        for statement in &mut syntax.statements {
            let checked = Jumps::check_statement(|jumps| match statement {
                Statement::Rust(statement) => {
                    tidy.visit_stmt_mut(statement);
                    jumps.visit_stmt(statement);
                }
                _ => {
                    for expression in statement.expressions_mut() {
                        tidy.visit_expr_mut(expression);
                        jumps.visit_expr(expression);
                    }
                }
            });
            checked
                .err()
                .into_iter()
                .for_each(|error| crate::collect(&mut errors, error));
        }
        errors
            .into_iter()
            .for_each(|error| crate::collect(&mut syntax.error, error));
        Ok(syntax)
    }

    /// Whether a `#[cfg]` on the header leaves the whole model out.
    pub(crate) fn is_left_out(&self) -> bool {
        conditional::leave_out(&self.header.attributes)
    }

    /// The declarations, in order.
    pub(crate) fn declarations(&self) -> impl Iterator<Item = &Declaration> {
        self.statements.iter().filter_map(Statement::declaration)
    }
}

impl Parse for Syntax {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let mut syntax = Self {
            header: input.parse()?,
            statements: Vec::new(),
            error: None,
        };
        while !input.is_empty() {
            let attempt: ParseBuffer<'_> = input.fork();
            let mut declared: Option<Declaration> = None;
            match Statement::parse(&attempt, &mut declared) {
                Ok(statement) => {
                    let attributes = input.fork().call(Attribute::parse_outer)?;
                    input.advance_to(&attempt);
                    syntax
                        .statements
                        .extend((!conditional::leave_out(&attributes)).then_some(statement));
                }
                Err(error) => {
                    syntax.statements.extend(declared.map(Statement::Broken));
                    let mut skipped = TokenStream::new();
                    while !input.is_empty() && input.parse::<Token![;]>().is_err() {
                        skipped.extend([input.parse::<TokenTree>()?]);
                    }
                    crate::collect(
                        &mut syntax.error,
                        nested_declaration(skipped, false).unwrap_or(error),
                    );
                }
            }
        }
        Ok(syntax)
    }
}

/// The error for a declaration that stands inside braces, if there is one among these tokens.
fn nested_declaration(stream: TokenStream, is_nested: bool) -> Option<syn::Error> {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    for (place, token) in tokens.iter().enumerate() {
        let keyword = ["constraint", "var", "param"]
            .into_iter()
            .find(|word| tokens::is_word(token, word));
        if let (Some(keyword), Some(name)) = (
            keyword.filter(|_| is_nested),
            tokens.get(place + 1).filter(|next| tokens::is_name(next)),
        ) {
            let message = format!(
                "a `{keyword}` cannot stand inside an `if` or a loop; give it an index, whose range is empty where it does not apply: `{keyword} {name}[_ in 0..usize::from(applies)]`"
            );
            return Some(syn::Error::new(token.span(), message));
        }
        if let Some(error) = tokens::contents(token, Delimiter::Brace)
            .and_then(|inner| nested_declaration(inner, true))
        {
            return Some(error);
        }
    }
    None
}

impl Parse for Header {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let attributes = input.call(Attribute::parse_outer)?;
        let visibility: Visibility = input.parse()?;
        if input.parse::<Token![struct]>().is_err() {
            return Err(input.error(
                "a model starts with its name and data: `struct Name;` or `struct Name(n: usize);`",
            ));
        }
        let name: Ident = input.parse()?;
        let mut generics: Generics = input.parse()?;
        let mut arguments: Punctuated<PatType, Token![,]> = Punctuated::new();
        if input.peek(syn::token::Paren) {
            let content: ParseBuffer<'_>;
            syn::parenthesized!(content in input);
            let hint = |error: syn::Error| {
                syn::Error::new(error.span(), "write each argument of `new` as `name: Type`")
            };
            arguments = Punctuated::parse_terminated(&content).map_err(hint)?;
        }
        generics.where_clause = input.parse()?;
        if input.parse::<Token![;]>().is_err() {
            return Err(input.error(
                "expected `;`: the header is `struct Name;` or `struct Name(name: Type, …);`",
            ));
        }
        Ok(Self {
            attributes,
            visibility,
            name,
            generics,
            arguments,
        })
    }
}
