//! `let y[i in 0..n]: T = value;`, which is no Rust, and yet may stand in any block.
//!
//! Before parsing it becomes `let y: T = __indexed([0..n], |i| value);`.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{quote, quote_spanned};
use syn::parse::Parser;
use syn::{Expr, Ident, Local, Pat, RangeLimits, Type};

use super::dimension::{Axis, Dimension};
use super::tokens::{contents, is_name, is_symbol, is_word};
use super::{bare, plain_name};

/// Rewrites the indexed `let`s of one list of tokens.
pub(super) fn rewrite(tokens: &mut Vec<TokenTree>, errors: &mut Option<syn::Error>) -> bool {
    let mut is_changed = false;
    for start in (0..tokens.len()).rev() {
        let [keyword, name, brackets, rest @ ..] = &tokens[start..] else {
            continue;
        };
        if !(is_word(keyword, "let")
            && is_name(name)
            && contents(brackets, Delimiter::Bracket).is_some())
        {
            continue;
        }
        let length = rest
            .iter()
            .take_while(|token| !is_symbol(token, ';'))
            .count();
        let replacement = rewritten(brackets, &rest[..length]).unwrap_or_else(|error| {
            crate::collect(errors, error);
            quote!(= ())
        });
        tokens.splice(start + 2..start + 3 + length, replacement);
        is_changed = true;
    }
    is_changed
}

/// What follows the name, from the brackets and what stands between them and the `;`.
fn rewritten(brackets: &TokenTree, rest: &[TokenTree]) -> syn::Result<TokenStream> {
    let span = brackets.span();
    let dimensions = Dimension::list.parse2(brackets.clone().into())?;
    let Some((kind, [_, value @ ..])) = rest
        .iter()
        .position(|token| is_symbol(token, '='))
        .map(|equals| rest.split_at(equals))
    else {
        return Err(syn::Error::new(
            span,
            "an indexed `let` needs a value: `let y[i in 0..n] = …;`",
        ));
    };
    let ranges = dimensions.iter().map(
        |Dimension {
             start,
             end,
             is_closed,
             ..
         }| {
            let start = start.iter();
            let limits = if *is_closed { quote!(..=) } else { quote!(..) };
            quote_spanned!(span=> #((#start))* #limits (#end))
        },
    );
    let indices = dimensions.iter().map(|dimension| {
        dimension
            .index
            .as_ref()
            .map_or_else(|| quote!(_), |index| quote!(#index))
    });
    let mut body = Group::new(Delimiter::Parenthesis, value.iter().cloned().collect());
    body.set_span(span);
    Ok(quote_spanned!(span=> #(#kind)* = __indexed([#(#ranges),*], |#(#indices),*| #body)))
}

/// An indexed `let`.
pub(crate) struct Indexed<'a> {
    pub(crate) name: &'a Ident,
    /// The type of an entry.
    pub(crate) kind: Option<&'a Type>,
    pub(crate) axes: Vec<Axis<'a>>,
    pub(crate) body: &'a Expr,
}

impl<'a> Indexed<'a> {
    pub(crate) fn of(local: &'a Local) -> Option<Self> {
        let Expr::Call(call) = &*local.init.as_ref()?.expr else {
            return None;
        };
        let (Expr::Array(ranges), Expr::Closure(closure)) = (call.args.first()?, call.args.last()?)
        else {
            return None;
        };
        let (pattern, kind) = match &local.pat {
            Pat::Type(typed) => (&*typed.pat, Some(&*typed.ty)),
            pattern => (pattern, None),
        };
        let name_of = |pattern: &'a Pat| match pattern {
            Pat::Ident(name) => Some(&name.ident),
            _ => None,
        };
        let axis = |(range, index): (&'a Expr, &'a Pat)| match range {
            Expr::Range(range) => Some(Axis {
                index: name_of(index),
                start: range.start.as_deref().map(bare),
                end: bare(range.end.as_deref()?),
                is_closed: matches!(range.limits, RangeLimits::Closed(_)),
            }),
            _ => None,
        };
        plain_name(&call.func).filter(|&name| name == "__indexed")?;
        Some(Self {
            name: name_of(pattern)?,
            kind,
            axes: ranges
                .elems
                .iter()
                .zip(&closure.inputs)
                .map(axis)
                .collect::<Option<_>>()?,
            body: bare(&closure.body),
        })
    }
}
