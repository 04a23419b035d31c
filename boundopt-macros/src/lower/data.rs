//! The user's data expressions, as code in `new`.

use std::collections::HashSet;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Ident, Stmt};

use super::Lowering;
use crate::resolve::{number, reduction_closure};
use crate::shape::Shape;
use crate::source::Site;
use crate::syntax::{Bounds, Indexed, bare, plain_name};

/// A name of the generated code, which the user's code cannot see.
pub(super) fn local(kind: &str, number: usize) -> Ident {
    format_ident!("__{kind}_{number}", span = Span::mixed_site())
}

/// The `Builder`.
pub(crate) fn builder() -> Ident {
    local("builder", 0)
}

/// Notes what is about to run, for the error if it panics.
pub(super) fn running(source: &dyn ToTokens) -> TokenStream {
    let builder = builder();
    let site = Site::of(source);
    quote!(#builder.at(&#site);)
}

/// Turns what the language adds to Rust into Rust. It holds the names of the model's own functions.
struct Translate<'a>(&'a HashSet<String>);

impl VisitMut for Translate<'_> {
    /// Spells out the path of `sum` and `product`, which then work even beside a local of that name.
    fn visit_expr_call_mut(&mut self, call: &mut syn::ExprCall) {
        if let Some(name) =
            plain_name(&call.func).filter(|&name| name == "sum" || name == "product")
            && reduction_closure(call).is_some()
            && !self.0.contains(&name.to_string())
        {
            *call.func = Expr::Verbatim(quote_spanned!(name.span()=> __boundopt::data::#name));
        }
        visit_mut::visit_expr_call_mut(self, call);
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        visit_mut::visit_local_mut(self, local);
        let Some((name, value)) =
            Indexed::of(local).map(|indexed| (indexed.name.clone(), table(&indexed)))
        else {
            return;
        };
        local.pat = syn::Pat::Verbatim(quote!(#name));
        local
            .init
            .iter_mut()
            .for_each(|init| *init.expr = Expr::Verbatim(value.clone()));
    }
}

/// The value of an indexed `let` of data: a `Vec`, or an `Array` if it has several indices.
fn table(indexed: &Indexed<'_>) -> TokenStream {
    let Indexed {
        name,
        kind,
        axes,
        body,
    } = indexed;
    let entry = local("entry", 0);
    let lengths = local("lengths", 0);
    let rank = axes.len();
    // An entry that is made of earlier ones needs its type before they are read.
    let is_recurrent = crate::resolve::raw_names(body.to_token_stream()).contains(name);
    let kind = kind.map_or_else(
        || if is_recurrent { quote!(f64) } else { quote!(_) },
        ToTokens::to_token_stream,
    );
    let (empty, push) = match rank {
        1 => (
            quote!(__boundopt::data::room::<#kind>(#lengths[0])),
            quote!(#name.push(#entry)),
        ),
        _ => (
            quote!(__boundopt::data::unfilled::<#rank, #kind>(#lengths)),
            quote!(__boundopt::data::push(&mut #name, #entry)),
        ),
    };
    let mut code = quote!(let #entry = #body; #push;);
    for (at, axis) in axes.iter().enumerate().rev() {
        let index = axis.index.map_or_else(|| quote!(_), |index| quote!(#index));
        code = quote!(for #index in 0..#lengths[#at] { #code });
    }
    let extents = axes.iter().map(|axis| {
        let start = axis.start.map_or_else(|| quote!(0), |start| quote!(__boundopt::data::whole(#start)));
        let (end, is_closed) = (axis.end, axis.is_closed);
        quote!(__boundopt::Dimension { start: #start, end: __boundopt::data::whole(#end), is_closed: #is_closed })
    });
    quote!({ let #lengths = __boundopt::data::lengths([#(#extents),*]); let mut #name = #empty; #code #name })
}

impl Lowering<'_> {
    pub(super) fn expression(&self, source: &Expr) -> TokenStream {
        let mut copy = source.clone();
        Translate(&self.resolved.functions).visit_expr_mut(&mut copy);
        copy.into_token_stream()
    }

    pub(super) fn statement(&self, source: &Stmt) -> TokenStream {
        let mut copy = source.clone();
        Translate(&self.resolved.functions).visit_stmt_mut(&mut copy);
        let running = match source {
            Stmt::Item(_) => None,
            Stmt::Local(local) if let Some(indexed) = Indexed::of(local) => {
                Some(running(indexed.name))
            }
            _ => Some(running(source)),
        };
        quote!(#running #copy)
    }

    /// An expression as an `f64`. A type error points at the user's tokens.
    pub(super) fn real(&self, source: &Expr) -> TokenStream {
        let code = self.expression(source);
        match number(source) {
            Some(value) => quote!((#value)),
            None => quote_spanned!(source.span()=> __boundopt::data::real(#code)),
        }
    }

    /// An expression as a `usize`.
    pub(super) fn whole(&self, source: &Expr) -> TokenStream {
        let code = self.expression(source);
        quote_spanned!(source.span()=> __boundopt::data::whole(#code))
    }

    /// An expression as an array or tuple of `f64` with this shape.
    pub(super) fn shaped(&self, source: &Expr, shape: &Shape) -> TokenStream {
        let code = self.expression(source);
        converted(&quote!((#code)), shape, source.span())
    }

    /// A bound, a start or a parameter: of this shape, or one number for all of it.
    pub(super) fn spread(&self, source: &Expr, shape: &Shape) -> TokenStream {
        match (bare(source), shape) {
            (_, Shape::Scalar) => self.real(source),
            (Expr::Array(array), Shape::Array(length, entry))
                if array.elems.len() == *length
                    && (entry.is_scalar()
                        || array
                            .elems
                            .iter()
                            .all(|row| matches!(bare(row), Expr::Array(_)))) =>
            {
                let entries = array.elems.iter().map(|each| self.spread(each, entry));
                quote!([#(#entries),*])
            }
            _ => {
                let code =
                    number(source).map_or_else(|| self.expression(source), |value| quote!(#value));
                quote_spanned!(source.span()=> __boundopt::data::spread::<#shape, _, _>(&(#code)))
            }
        }
    }

    /// The same, or `default` if it is not given.
    pub(super) fn spread_or(
        &self,
        source: Option<&Expr>,
        default: &TokenStream,
        shape: &Shape,
    ) -> TokenStream {
        source.map_or_else(
            || shape.spell(&|_| default.clone()),
            |source| self.spread(source, shape),
        )
    }

    /// The lower and upper limits, as a range.
    pub(super) fn bounds(&self, bounds: Option<&Bounds>, shape: &Shape) -> TokenStream {
        let (lower, upper) = match bounds {
            Some(Bounds::Range(range)) => {
                let code = self.expression(range);
                let convert = if shape.is_scalar() {
                    quote!(interval)
                } else {
                    quote!(intervals::<#shape, _, _>)
                };
                return quote_spanned!(range.span()=> __boundopt::data::#convert(#code));
            }
            Some(Bounds::Between(lower, upper)) => (lower.as_deref(), upper.as_deref()),
            None => (None, None),
        };
        let lower = self.spread_or(lower, &quote!(f64::NEG_INFINITY), shape);
        let upper = self.spread_or(upper, &quote!(f64::INFINITY), shape);
        quote!((#lower..=#upper))
    }
}

/// Code for the place `datum` as an array or tuple of `f64`.
fn converted(datum: &TokenStream, shape: &Shape, span: Span) -> TokenStream {
    let whole = local("whole", 0);
    let parts = shape.parts().into_iter().enumerate();
    match shape {
        Shape::Scalar => quote_spanned!(span=> __boundopt::data::real(#datum)),
        Shape::Array(length, entry) if entry.is_scalar() => {
            quote_spanned!(span=> __boundopt::data::vector::<#length, _, _>(&#datum))
        }
        Shape::Array(length, _) => {
            let rows = parts.map(|(at, (_, row))| converted(&quote!(#whole[#at]), row, span));
            quote_spanned!(span=> { let #whole: &[_; #length] = &#datum; [#(#rows),*] })
        }
        Shape::Tuple(_) => {
            let blanks = shape.parts().into_iter().map(|_| quote!(_));
            let parts = parts.map(|(at, (_, part))| {
                let at = syn::Index::from(at);
                converted(&quote!(#whole.#at), part, span)
            });
            quote_spanned!(span=> { let #whole: &(#(#blanks,)*) = &#datum; (#(#parts,)*) })
        }
    }
}
