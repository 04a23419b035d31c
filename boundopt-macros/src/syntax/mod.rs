//! The statements of a `problem!`, parsed but not yet understood.

mod statement;

use proc_macro2::TokenTree;
use syn::parse::discouraged::Speculative;
use syn::parse::{Parse, ParseBuffer, ParseStream};
use syn::punctuated::Punctuated;
use syn::{Attribute, Generics, Ident, PatType, Token, Visibility};

pub(crate) use statement::{Bounds, Declaration, Kind, Relation, Statement};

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

impl Syntax {
    /// The declarations of one kind, in order.
    pub(crate) fn declarations(&self, kind: Kind) -> impl Iterator<Item = &Declaration> {
        self.statements
            .iter()
            .filter_map(Statement::declaration)
            .filter(move |declaration| declaration.kind == kind)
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
                    input.advance_to(&attempt);
                    syntax.statements.push(statement);
                }
                Err(error) => {
                    crate::collect(&mut syntax.error, error);
                    syntax.statements.extend(declared.map(Statement::Broken));
                    while !input.is_empty() && input.parse::<Token![;]>().is_err() {
                        input.parse::<TokenTree>()?;
                    }
                }
            }
        }
        Ok(syntax)
    }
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
