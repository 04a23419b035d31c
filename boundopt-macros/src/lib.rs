//! The `problem!` macro of boundopt. Depend on `boundopt`, which re-exports it.
//!
//! Tokens become statements (`syntax`), whose expressions are split into data and maths
//! (`resolve`). The maths is cut into terms over one expression graph (`lower`), and the
//! terms are differentiated and written out as kernels (`emit`).

mod emit;
mod limits;
mod lower;
mod resolve;
mod shape;
mod source;
mod syntax;

use proc_macro2::{TokenStream, TokenTree};

use crate::syntax::Syntax;

/// Defines an optimization model. `boundopt` documents the language, and calls this with its own
/// path as the first token, so that it may have any name in the user's crate.
#[proc_macro]
pub fn problem(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut tokens = TokenStream::from(input).into_iter();
    let Some(library) = tokens.next() else {
        return proc_macro::TokenStream::new();
    };
    let (input, too_deep) = limits::check(tokens.collect());
    if too_deep.is_none()
        && let Some(calls) = syntax::fork(&library, &input)
    {
        return calls.into();
    }
    let mut syntax = match Syntax::read(input) {
        Ok(syntax) if syntax.is_left_out() => return proc_macro::TokenStream::new(),
        Ok(syntax) => syntax,
        Err(error) => return too_deep.unwrap_or(error).into_compile_error().into(),
    };
    syntax.error = too_deep.or(syntax.error);
    // After an error the types are still emitted, so that one mistake gives one message.
    match expand(&library, &syntax) {
        Ok(tokens) => tokens.into(),
        Err(error) => emit::stub(&library, &syntax, error).into(),
    }
}

fn expand(library: &TokenTree, syntax: &Syntax) -> syn::Result<TokenStream> {
    if let Some(error) = &syntax.error {
        return Err(error.clone());
    }
    let resolved = resolve::resolve(syntax, true)?;
    emit::model(library, syntax, lower::lower(&resolved)).or_else(|error| {
        // A term that is too long with its short sums written out may do without.
        if !resolved.has_sums_written_out {
            return Err(error);
        }
        emit::model(
            library,
            syntax,
            lower::lower(&resolve::resolve(syntax, false)?),
        )
    })
}

/// Adds `error` to those found so far.
fn collect(errors: &mut Option<syn::Error>, error: syn::Error) {
    match errors {
        Some(earlier) => earlier.combine(error),
        None => *errors = Some(error),
    }
}
