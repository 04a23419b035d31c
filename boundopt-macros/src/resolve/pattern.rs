//! Reading patterns, and pairing their parts with types and values.

use syn::{Expr, Ident, Pat, Type};

use crate::shape::Shape;
use crate::syntax::bare;

/// A pattern with its value, and with its type if one is given.
pub(super) struct Part<'a> {
    pub(super) pattern: &'a Pat,
    pub(super) kind: Option<&'a Type>,
    pub(super) value: &'a Expr,
}

/// A pattern without its type, and that type.
pub(super) fn untyped(pattern: &Pat) -> (&Pat, Option<&Type>) {
    match pattern {
        Pat::Type(typed) => (untyped(&typed.pat).0, Some(&typed.ty)),
        Pat::Paren(inner) => untyped(&inner.pat),
        _ => (pattern, None),
    }
}

/// The name that a pattern consists of, unless it is `mut` or more than a name.
pub(super) fn plain_pattern(pattern: &Pat) -> Option<&Ident> {
    match untyped(pattern).0 {
        Pat::Ident(syn::PatIdent {
            ident,
            mutability: None,
            by_ref: None,
            subpat: None,
            ..
        }) => Some(ident),
        _ => None,
    }
}

/// The parts of a tuple or array pattern.
pub(super) fn subpatterns(pattern: &Pat) -> Option<Vec<&Pat>> {
    match untyped(pattern).0 {
        Pat::Tuple(syn::PatTuple { elems, .. }) | Pat::Slice(syn::PatSlice { elems, .. }) => {
            Some(elems.iter().collect())
        }
        _ => None,
    }
}

/// The types of the `count` parts of a tuple or array, if its own type is absent or spells them out.
pub(super) fn subtypes(kind: Option<&Type>, count: usize) -> Option<Vec<Option<&Type>>> {
    match kind {
        None | Some(Type::Infer(_)) => Some(vec![None; count]),
        Some(Type::Group(group)) => subtypes(Some(&group.elem), count),
        Some(Type::Tuple(tuple)) if tuple.elems.len() == count => {
            Some(tuple.elems.iter().map(Some).collect())
        }
        Some(Type::Array(array)) if crate::shape::integer(&array.len) == Some(count) => {
            Some(vec![Some(&array.elem); count])
        }
        Some(_) => None,
    }
}

/// The shape that a pattern takes apart, where each of its names is one number.
pub(super) fn pattern_shape(pattern: &Pat) -> Shape {
    let parts = subpatterns(pattern).unwrap_or_default();
    match (untyped(pattern).0, &parts[..]) {
        (Pat::Slice(_), [first, ..]) => pattern_shape(first).within(&[parts.len()]),
        (_, [_, ..]) => Shape::Tuple(parts.into_iter().map(pattern_shape).collect()),
        _ => Shape::Scalar,
    }
}

impl<'a> Part<'a> {
    /// Pairs the parts of a tuple or array pattern with those of a value that is written out.
    pub(super) fn split(
        pattern: &'a Pat,
        kind: Option<&'a Type>,
        value: &'a Expr,
        parts: &mut Vec<Self>,
    ) {
        let (pattern, own) = untyped(pattern);
        let kind = own.or(kind);
        if let (Pat::Tuple(_), Expr::Tuple(syn::ExprTuple { elems, .. }))
        | (Pat::Slice(_), Expr::Array(syn::ExprArray { elems, .. })) = (pattern, bare(value))
            && let Some(patterns) =
                subpatterns(pattern).filter(|patterns| patterns.len() == elems.len())
            && let Some(kinds) = subtypes(kind, elems.len())
        {
            for ((pattern, kind), value) in patterns.into_iter().zip(kinds).zip(elems) {
                Self::split(pattern, kind, value, parts);
            }
        } else {
            parts.push(Self {
                pattern,
                kind,
                value,
            });
        }
    }
}
