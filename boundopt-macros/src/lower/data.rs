//! The user's data expressions, as code in `new`.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Ident, Stmt};

use crate::resolve::{is_reduction, number};
use crate::source::Site;
use crate::syntax::Bounds;

/// A name of the generated code, which the user's code cannot see.
pub(super) fn local(kind: &str, number: usize) -> Ident {
    format_ident!("__{kind}_{number}", span = Span::mixed_site())
}

/// The `Builder`.
pub(crate) fn builder() -> Ident {
    local("builder", 0)
}

/// Spells out the path of `sum` and `product`, which then work even beside a local of that name.
struct Qualify;

impl VisitMut for Qualify {
    fn visit_expr_call_mut(&mut self, call: &mut syn::ExprCall) {
        if is_reduction(call) {
            let name = &call.func;
            *call.func = Expr::Verbatim(quote_spanned!(name.span()=> __boundopt::data::#name));
        }
        visit_mut::visit_expr_call_mut(self, call);
    }
}

pub(super) fn expression(source: &Expr) -> TokenStream {
    let mut copy = source.clone();
    Qualify.visit_expr_mut(&mut copy);
    copy.into_token_stream()
}

pub(super) fn statement(source: &Stmt) -> TokenStream {
    let mut copy = source.clone();
    Qualify.visit_stmt_mut(&mut copy);
    let running = (!matches!(source, Stmt::Item(_))).then(|| running(source));
    quote!(#running #copy)
}

/// Notes what is about to run, for the error if it panics.
pub(super) fn running(source: &dyn ToTokens) -> TokenStream {
    let builder = builder();
    let site = Site::of(source);
    quote!(#builder.at(&#site);)
}

/// An expression as an `f64`. A type error points at the user's tokens.
pub(super) fn real(source: &Expr) -> TokenStream {
    let code = expression(source);
    match number(source) {
        Some(value) => quote!((#value)),
        None => quote_spanned!(source.span()=> __boundopt::data::real(#code)),
    }
}

/// An expression as a `usize`.
pub(super) fn whole(source: &Expr) -> TokenStream {
    let code = expression(source);
    quote_spanned!(source.span()=> __boundopt::data::whole(#code))
}

/// The lower and upper limits, as a range.
pub(super) fn bounds(bounds: Option<&Bounds>) -> TokenStream {
    let (lower, upper) = match bounds {
        Some(Bounds::Range(range)) => {
            let code = expression(range);
            return quote_spanned!(range.span()=> __boundopt::data::interval(#code));
        }
        Some(Bounds::Between(lower, upper)) => (lower.as_deref(), upper.as_deref()),
        None => (None, None),
    };
    let lower = lower.map_or_else(|| quote!(f64::NEG_INFINITY), real);
    let upper = upper.map_or_else(|| quote!(f64::INFINITY), real);
    quote!((#lower..=#upper))
}
