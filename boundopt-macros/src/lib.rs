//! The `problem!` macro of boundopt. Depend on `boundopt`, which re-exports it.
//!
//! Tokens become statements (`syntax`), whose expressions are split into data and maths
//! (`resolve`). The maths is cut into terms over one expression graph (`lower`, `graph`), and the
//! terms are differentiated and written out as kernels (`emit`).

mod emit;
mod limits;
mod lower;
mod resolve;
mod source;
mod syntax;

use proc_macro2::TokenStream;

use crate::syntax::Syntax;

/// Defines an optimization model, with exact sparse derivatives. `boundopt` documents the language.
#[proc_macro]
pub fn problem(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let (input, too_deep): (TokenStream, Option<syn::Error>) = limits::check(input.into());
    let mut syntax: Syntax = match syn::parse2(input) {
        Ok(syntax) => syntax,
        Err(error) => return too_deep.unwrap_or(error).into_compile_error().into(),
    };
    syntax.error = too_deep.or(syntax.error);
    // After an error the types are still emitted, so that one mistake gives one message.
    match expand(&syntax) {
        Ok(tokens) => tokens.into(),
        Err(error) => emit::stub(&syntax, error).into(),
    }
}

fn expand(syntax: &Syntax) -> syn::Result<TokenStream> {
    if let Some(error) = &syntax.error {
        return Err(error.clone());
    }
    emit::model(syntax, lower::lower(&resolve::resolve(syntax)?))
}

/// Adds `error` to those found so far.
fn collect(errors: &mut Option<syn::Error>, error: syn::Error) {
    match errors {
        Some(earlier) => earlier.combine(error),
        None => *errors = Some(error),
    }
}
