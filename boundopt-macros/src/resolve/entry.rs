//! Resolving names of maths, and the indices and fields after them.

use syn::{Expr, ExprField, ExprIndex, Ident, Member};

use super::scope::Binding;
use super::{Entry, Form, Holder, Resolver, Tree};
use crate::shape::Shape;
use crate::syntax::{Kind, bare, plain_name};

impl<'a> Resolver<'a> {
    /// The number of indices that a name takes.
    pub(super) fn rank(&self, name: &Ident) -> usize {
        match self.scope.get(name) {
            Some(&Binding::Space(space)) => self.declarations[space].dimensions.len(),
            Some(&Binding::Indexed(number)) => self.indexed[number].rank,
            _ => 0,
        }
    }

    pub(super) fn index(
        &mut self,
        index: &'a ExprIndex,
        source: &'a Expr,
    ) -> syn::Result<Tree<'a>> {
        let indices: Vec<&'a Expr> = match bare(&index.index) {
            Expr::Array(list) => list.elems.iter().collect(),
            single => vec![single],
        };
        for index in &indices {
            self.require_data(index, "an index must be data")?;
            if matches!(index, Expr::Range(_)) {
                let message =
                    "maths cannot be sliced; go through the entries with `sum(range, |i| …)`";
                return Err(syn::Error::new_spanned(index, message));
            }
        }
        let base = bare(&index.expr);
        if let Some(name) = plain_name(base).filter(|name| self.rank(name) > 0) {
            return self.entry(name, indices, source);
        }
        if let Expr::Index(inner) = base
            && let Some(name) = plain_name(&inner.expr).filter(|name| self.rank(name) > 1)
            && !matches!(bare(&inner.index), Expr::Array(_))
        {
            return Err(syn::Error::new_spanned(
                source,
                format!("all indices go in one list: `{name}[[i, j]]`"),
            ));
        }
        let array = self.maths(base)?;
        indices
            .into_iter()
            .try_fold(array, |array, index| self.component(array, index, source))
    }

    /// One entry of a vector, or one row of a matrix.
    fn component(
        &mut self,
        mut array: Tree<'a>,
        index: &'a Expr,
        source: &'a Expr,
    ) -> syn::Result<Tree<'a>> {
        let Shape::Array(length, shape) = array.shape.clone() else {
            return Err(syn::Error::new_spanned(
                source,
                lacks_parts(&array, "index"),
            ));
        };
        let constant = self.scope.constant(index);
        if let (Some(beyond), true) = (
            constant.filter(|&at| at >= length),
            crate::shape::integer(index).is_some(),
        ) {
            return Err(syn::Error::new_spanned(
                index,
                format!("the index {beyond} is out of range for `{}`", array.shape),
            ));
        }
        // A computed index may be out of range in a branch that is not taken.
        let constant = constant.filter(|&at| at < length);
        let form = match (&mut array.form, constant) {
            (Form::Entry(entry), _) if !entry.indices.is_empty() || constant.is_none() => {
                let key = constant
                    .map(|at| format!("({at})"))
                    .or_else(|| self.scope.key(index));
                entry.key = entry
                    .key
                    .take()
                    .zip(key)
                    .map(|(outer, inner)| outer + &inner);
                entry.indices.push(index);
                self.tally.entries -= array.shape.size() - shape.size();
                return Ok(Tree {
                    source,
                    shape: *shape,
                    ..array
                });
            }
            (_, Some(at)) => Form::Part(Box::new(array), at * shape.size()),
            (_, None) => Form::Pick(Box::new(array), index),
        };
        Ok(Tree::shaped(form, source, *shape))
    }

    /// `t.0`.
    pub(super) fn field(
        &mut self,
        field: &'a ExprField,
        source: &'a Expr,
    ) -> syn::Result<Tree<'a>> {
        let tuple = self.maths(&field.base)?;
        let part = match (&field.member, &tuple.shape) {
            (Member::Unnamed(at), Shape::Tuple(_)) => tuple
                .shape
                .parts()
                .get(at.index as usize)
                .map(|&(offset, shape)| (offset, shape.clone())),
            _ => None,
        };
        match part {
            Some((offset, shape)) => Ok(Tree::shaped(
                Form::Part(Box::new(tuple), offset),
                source,
                shape,
            )),
            None => Err(syn::Error::new_spanned(
                source,
                lacks_parts(&tuple, "such field"),
            )),
        }
    }

    /// A name that means maths, with the indices of its declaration.
    pub(super) fn entry(
        &mut self,
        name: &Ident,
        indices: Vec<&'a Expr>,
        source: &'a Expr,
    ) -> syn::Result<Tree<'a>> {
        let rank = self.rank(name);
        if rank != indices.len() {
            let message = match rank {
                1 => format!(
                    "`{name}` is a vector, and takes one index: `{name}[i]`; add its entries with `sum(0..n, |i| …)`"
                ),
                _ => format!(
                    "`{name}` has {rank} dimensions, and takes {rank} indices: `{name}[[i, j{}]]`",
                    ", …".repeat(usize::from(rank > 2))
                ),
            };
            return Err(syn::Error::new_spanned(source, message));
        }
        self.note_use(name);
        let (holder, shape, varies) =
            match self.scope.get(name).cloned() {
                Some(Binding::Space(space)) => {
                    let declaration = self.declarations[space];
                    (
                        Holder::Space(space),
                        declaration.shape.clone(),
                        declaration.kind == Kind::Variable,
                    )
                }
                Some(Binding::Indexed(number)) => {
                    let indexed = &mut self.indexed[number];
                    indexed.is_mentioned = true;
                    (
                        Holder::Indexed(number),
                        indexed.shape.clone(),
                        indexed.varies,
                    )
                }
                Some(Binding::Named {
                    number,
                    offset,
                    shape,
                }) => return Ok(self.named(number, offset, shape, source)),
                _ => return Err(self.misplaced(
                    name,
                    "it is not called here; give it its arguments, or pass it to another closure",
                )),
            };
        self.tally.entries += shape.size();
        let keys: Option<String> = indices.iter().map(|index| self.scope.key(index)).collect();
        let key = keys.map(|keys| format!("{}{keys}", self.scope.epoch));
        Ok(Tree {
            varies,
            shares: matches!(holder, Holder::Indexed(_)),
            ..Tree::shaped(
                Form::Entry(Entry {
                    holder,
                    indices,
                    key,
                }),
                source,
                shape,
            )
        })
    }

    /// Notes a name of maths that Rust's hygiene would not have matched.
    pub(super) fn note_use(&mut self, name: &Ident) {
        if self.scope.find_exactly(name).is_none() && !self.foreign.contains(name) {
            self.foreign.push(name.clone());
        }
    }

    fn named(&mut self, number: usize, offset: usize, shape: Shape, source: &'a Expr) -> Tree<'a> {
        let named = &mut self.names[number];
        named.is_used_in_loop |= self.loops > named.loops;
        named.is_used_by_several |= named
            .last_statement
            .replace(self.statement)
            .is_some_and(|last| last != self.statement);
        let whole = Tree {
            varies: named.varies,
            shares: named.reduces,
            reduces: named.reduces,
            ..Tree::shaped(Form::Named(number), source, named.shape.clone())
        };
        if shape == whole.shape {
            whole
        } else {
            Tree::shaped(Form::Part(Box::new(whole), offset), source, shape)
        }
    }
}

/// The message for a value that has no index, or no such field.
fn lacks_parts(tree: &Tree<'_>, what: &str) -> String {
    let subject =
        plain_name(tree.source).map_or_else(|| "this".to_owned(), |name| format!("`{name}`"));
    match (&tree.form, &tree.shape) {
        (Form::Call(..), _) => "state the shape of what this function returns, by a pattern or a typed `let`: `let v: [f64; 3] = …;`".to_owned(),
        (_, Shape::Scalar) => format!("{subject} is a single number, and takes no {what}"),
        (_, shape) => format!("{subject} is a `{shape}`, and takes no {what}; write `v[0]` for an array, and `t.0` for a tuple"),
    }
}
