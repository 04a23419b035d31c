//! The dimensions between the brackets of a declaration or an indexed `let`.

use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::{Expr, Ident, RangeLimits, Token};

/// `n`, `i in 0..n` or `i in 0..=n`.
#[derive(Clone)]
pub(crate) struct Dimension {
    pub(super) index: Option<Ident>,
    pub(super) start: Option<Box<Expr>>,
    pub(super) end: Box<Expr>,
    pub(super) is_closed: bool,
}

/// A dimension whose parts are held elsewhere.
#[derive(Clone, Copy)]
pub(crate) struct Axis<'a> {
    pub(crate) index: Option<&'a Ident>,
    pub(crate) start: Option<&'a Expr>,
    pub(crate) end: &'a Expr,
    pub(crate) is_closed: bool,
}

impl<'a> Axis<'a> {
    /// The ends of its range that are written.
    pub(crate) fn limits(&self) -> impl Iterator<Item = &'a Expr> + use<'a> {
        self.start.into_iter().chain([self.end])
    }

    /// Its length, if that is written as a literal.
    pub(crate) fn literal_length(&self) -> Option<usize> {
        crate::shape::integer(self.end)?.checked_add(usize::from(self.is_closed))
    }
}

/// The expression that a fragment of a `macro_rules!` holds.
pub(super) fn ungrouped(expression: Expr) -> Expr {
    match expression {
        Expr::Group(group) => ungrouped(*group.expr),
        other => other,
    }
}

impl Dimension {
    /// Parses a list in brackets.
    pub(super) fn list(input: ParseStream<'_>) -> syn::Result<Vec<Self>> {
        let content;
        let brackets = syn::bracketed!(content in input);
        let dimensions = Punctuated::<Self, Token![,]>::parse_terminated(&content)?;
        if dimensions.is_empty() {
            return Err(syn::Error::new(
                brackets.span.join(),
                "give a length, as in `x[n]`, or leave the brackets out for a scalar",
            ));
        }
        Ok(dimensions.into_iter().collect())
    }

    pub(super) fn axis(&self) -> Axis<'_> {
        Axis {
            index: self.index.as_ref(),
            start: self.start.as_deref(),
            end: &self.end,
            is_closed: self.is_closed,
        }
    }
}

impl Parse for Dimension {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let mut index: Option<Ident> = None;
        let is_named = input.peek(Ident::peek_any) && input.peek2(Token![in]);
        if is_named {
            index = Some(input.call(Ident::parse_any)?).filter(|name| name != "_");
            input.parse::<Token![in]>()?;
        }
        match ungrouped(input.parse()?) {
            Expr::Range(syn::ExprRange {
                start,
                limits,
                end: Some(end),
                ..
            }) => Ok(Self {
                index,
                start,
                end,
                is_closed: matches!(limits, RangeLimits::Closed(_)),
            }),
            other if is_named || matches!(other, Expr::Range(_)) => Err(syn::Error::new_spanned(
                other,
                "a dimension is a length `n`, or a named index `i in 0..n`",
            )),
            length => Ok(Self {
                index,
                start: None,
                end: Box::new(length),
                is_closed: false,
            }),
        }
    }
}
