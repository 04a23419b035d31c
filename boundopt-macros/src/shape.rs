//! The shapes of maths: numbers, and arrays and tuples of them.

use std::fmt;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};
use syn::{Expr, Lit, Type};

/// The most numbers in one value. Each is a local of the kernels that use it.
pub(crate) const MAX_SIZE: usize = 1024;

/// A value's numbers are always kept flat, in the order in which they are written.
#[derive(Clone, Default, PartialEq)]
pub(crate) enum Shape {
    #[default]
    Scalar,
    Array(usize, Box<Shape>),
    Tuple(Vec<Shape>),
}

impl Shape {
    /// An array with these extents, whose entries have this shape.
    pub(crate) fn within(self, extents: &[usize]) -> Self {
        let nest = |inner: Self, &length: &usize| Self::Array(length, Box::new(inner));
        extents.iter().rev().fold(self, nest)
    }

    /// The shape that a type spells out, if it is made of `f64` alone.
    pub(crate) fn of_type(kind: &Type) -> syn::Result<Option<Self>> {
        Ok(match kind {
            Type::Group(syn::TypeGroup { elem, .. }) | Type::Paren(syn::TypeParen { elem, .. }) => {
                Self::of_type(elem)?
            }
            Type::Path(path) if path.path.is_ident("f64") => Some(Self::Scalar),
            Type::Array(array) => match Self::of_type(&array.elem)? {
                Some(entry) => Some(Self::array(&array.len, entry)?),
                None => None,
            },
            Type::Tuple(tuple) if !tuple.elems.is_empty() => {
                let parts: syn::Result<Option<Vec<Self>>> =
                    tuple.elems.iter().map(Self::of_type).collect();
                parts?.map(Self::Tuple)
            }
            _ => None,
        })
    }

    /// `[entry; length]`.
    pub(crate) fn array(length: &Expr, entry: Self) -> syn::Result<Self> {
        let message = match integer(length) {
            None => "the length of a vector must be an integer literal; for a length that is data, use an index, as in `var x[n]` or `let y[i in 0..n]`".to_owned(),
            Some(length) if (1..=MAX_SIZE).contains(&length.saturating_mul(entry.size())) => {
                return Ok(entry.within(&[length]));
            }
            Some(_) => format!("a vector or matrix holds 1 to {MAX_SIZE} numbers; for more, use an index, as in `var x[n]` or `let y[i in 0..n]`"),
        };
        Err(syn::Error::new_spanned(length, message))
    }

    /// The shape that a `var`, `param` or indexed `let` declares for its entries.
    pub(crate) fn of_entries(kind: &Type) -> syn::Result<Self> {
        Self::of_type(kind)?.filter(Self::is_entry).ok_or_else(|| {
            syn::Error::new_spanned(
                kind,
                "write the type out as `f64`, a vector `[f64; 3]`, or a matrix `[[f64; 3]; 3]`",
            )
        })
    }

    /// Whether it is a number, a vector or a matrix.
    pub(crate) fn is_entry(&self) -> bool {
        self.extents().is_some_and(|extents| extents.len() <= 2)
    }

    pub(crate) fn is_scalar(&self) -> bool {
        *self == Self::Scalar
    }

    /// The length along each axis, unless it holds a tuple.
    pub(crate) fn extents(&self) -> Option<Vec<usize>> {
        match self {
            Self::Scalar => Some(Vec::new()),
            Self::Array(length, entry) => Some([vec![*length], entry.extents()?].concat()),
            Self::Tuple(_) => None,
        }
    }

    /// The number of numbers.
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Array(length, entry) => length * entry.size(),
            Self::Tuple(parts) => parts.iter().map(Self::size).sum(),
        }
    }

    /// The parts of an array or tuple, each with the place of its first number.
    pub(crate) fn parts(&self) -> Vec<(usize, &Self)> {
        let parts: Vec<&Self> = match self {
            Self::Scalar => Vec::new(),
            Self::Array(length, entry) => vec![entry; *length],
            Self::Tuple(parts) => parts.iter().collect(),
        };
        let mut end = 0;
        let place = |part| {
            let start = end;
            end += Self::size(part);
            (start, part)
        };
        parts.into_iter().map(place).collect()
    }

    /// An expression or a pattern of this shape, whose numbers are `number(0)` and so on.
    pub(crate) fn spell(&self, number: &dyn Fn(usize) -> TokenStream) -> TokenStream {
        let parts = self.parts().into_iter();
        let parts = parts.map(|(offset, part)| part.spell(&|at| number(offset + at)));
        match self {
            Self::Scalar => number(0),
            Self::Array(..) => quote!([#(#parts),*]),
            Self::Tuple(_) => quote!((#(#parts,)*)),
        }
    }
}

/// The value of an integer literal.
pub(crate) fn integer(expression: &Expr) -> Option<usize> {
    match crate::syntax::bare(expression) {
        Expr::Lit(syn::ExprLit {
            lit: Lit::Int(literal),
            ..
        }) => literal.base10_parse().ok(),
        _ => None,
    }
}

/// As a type.
impl ToTokens for Shape {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match self {
            Self::Scalar => quote!(f64),
            Self::Array(length, entry) => {
                let length = Literal::usize_unsuffixed(*length);
                quote!([#entry; #length])
            }
            Self::Tuple(parts) => quote!((#(#parts,)*)),
        });
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar => f.write_str("f64"),
            Self::Array(length, entry) => write!(f, "[{entry}; {length}]"),
            Self::Tuple(parts) => {
                let parts: Vec<String> = parts.iter().map(Self::to_string).collect();
                write!(f, "({})", parts.join(", "))
            }
        }
    }
}
