//! Which of the language's functions a model's data can see.
//!
//! An import hides a user's function of the same name, so a function is imported only if the
//! model calls that name with the built-in's number of arguments.

use std::collections::BTreeSet;

use boundopt_graph::Function;
use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::quote;
use syn::Ident;

/// The `use` for the data expressions in `code`. It reads tokens, to see into macros too.
pub(super) fn imports(code: &TokenStream) -> TokenStream {
    let mut names: BTreeSet<String> = BTreeSet::new();
    collect(code.clone(), &mut names);
    let names = names.iter().map(|name| Ident::new(name, Span::call_site()));
    quote!(use __boundopt::data::prelude::{Methods as _, SpecialMethods as _, #(#names),*};)
}

fn collect(tokens: TokenStream, names: &mut BTreeSet<String>) {
    let mut callee: Option<String> = None;
    let mut is_member = false;
    let mut last_symbol: char = ' ';
    for token in tokens {
        if let TokenTree::Group(group) = &token {
            let is_built_in = |name: &String| {
                group.delimiter() == Delimiter::Parenthesis && fits(name, group.stream())
            };
            names.extend(callee.take().filter(is_built_in));
            collect(group.stream(), names);
        }
        callee = if let (TokenTree::Ident(name), false) = (&token, is_member) {
            Some(name.to_string())
        } else {
            None
        };
        let symbol = if let TokenTree::Punct(punct) = &token {
            punct.as_char()
        } else {
            ' '
        };
        is_member =
            matches!((last_symbol, symbol), (':', ':')) || symbol == '.' && last_symbol != '.';
        last_symbol = symbol;
    }
}

fn fits(name: &str, arguments: TokenStream) -> bool {
    let tokens: Vec<TokenTree> = arguments.into_iter().collect();
    let is = |token: &TokenTree, symbol: char| matches!(token, TokenTree::Punct(punct) if punct.as_char() == symbol);
    match name {
        "sum" | "product" => tokens.iter().any(|token| is(token, '|')),
        _ => Function::called(name).is_some_and(|function| {
            function.arity() == tokens.split_inclusive(|token| is(token, ',')).count()
        }),
    }
}
