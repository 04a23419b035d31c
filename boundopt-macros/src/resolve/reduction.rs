//! Resolving `sum`, `product` and `logsumexp`.

use syn::spanned::Spanned;
use syn::{Expr, ExprCall, Ident, Lit, LitInt, Pat, RangeLimits};

use super::datum::Datum;
use super::mention::reduction_closure;
use super::{Form, Loop, Reduction, Resolver, Step, Summand, Tree};
use crate::shape::{Shape, integer};
use crate::syntax::{Jumps, bare};

/// A sum inside a loop is written out if its range is a literal one of at most so many items,
/// which covers coordinates in space and the freedoms of a rigid body.
const MAX_ITEMS: usize = 6;

/// The most copies of a body that nested sums may make, and the most entries and operations in
/// all of them. Past that, the dense Hessian of one element costs more than an inner sum does.
const MAX_COPIES: usize = 36;
const MAX_ENTRIES: usize = 48;
const MAX_OPERATIONS: usize = 400;

/// What has been resolved so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub(super) entries: usize,
    pub(super) operations: usize,
    pub(super) loops: usize,
}

impl<'a> Resolver<'a> {
    pub(super) fn reduction(
        &mut self,
        reduction: Reduction,
        name: &Ident,
        call: &'a ExprCall,
        source: &'a Expr,
    ) -> syn::Result<Tree<'a>> {
        let Some(closure) = reduction_closure(call).filter(|closure| closure.inputs.len() == 1)
        else {
            let message =
                format!("write `{name}(items, |item| …)`, with one pattern; for pairs, `|(i, j)|`");
            return Err(syn::Error::new_spanned(call, message));
        };
        let items = &call.args[0];
        let pattern = &closure.inputs[0];
        self.require_data(items, "a range must be data")?;
        Jumps::check_maths(&closure.body)?;
        if reduction == Reduction::Sum
            && let Some(tree) = self.written_out(items, pattern, &closure.body, source)?
        {
            return Ok(tree);
        }
        let mark = self.scope.mark();
        self.loops += 1;
        self.tally.loops += 1;
        self.bind_item(pattern, items);
        let mut body = self.maths(&closure.body)?;
        self.loops -= 1;
        self.scope.leave(mark);
        if reduction != Reduction::Sum || body.shape.extents().is_none() {
            body.require(&Shape::Scalar)?;
        }
        let shape = body.shape.clone();
        Ok(Tree::shaped(
            Form::Reduce(
                reduction,
                Box::new(Loop {
                    items,
                    pattern,
                    body,
                }),
            ),
            source,
            shape,
        ))
    }

    /// Binds the pattern of a sum or the like to one of its items.
    pub(super) fn bind_item(&mut self, pattern: &Pat, items: &Expr) {
        let layout = self.scope.layout(items).and_then(|layout| layout.entry());
        self.bind_data(
            pattern,
            None,
            Datum {
                layout,
                ..self.scope.part_of(items)
            },
        );
    }

    /// A short sum as the chain of its summands, so that it stays inside its term's kernel.
    fn written_out(
        &mut self,
        items: &'a Expr,
        pattern: &'a Pat,
        body: &'a Expr,
        source: &'a Expr,
    ) -> syn::Result<Option<Tree<'a>>> {
        let Some(counts) = literal_range(items).filter(|counts| {
            self.reading.writes_sums_out
                && self.loops > 0
                && counts.len() * self.copies <= MAX_COPIES
        }) else {
            return Ok(None);
        };
        let count = counts.len();
        let before = self.tally;
        let mut summands = Vec::new();
        for literal in counts {
            let constant = literal.base10_parse().ok();
            let key = Some(format!("({})", literal.base10_digits()));
            let mark = self.scope.mark();
            self.bind_data(
                pattern,
                None,
                Datum {
                    constant,
                    key,
                    lifetime: super::Lifetime::Static,
                    ..Datum::default()
                },
            );
            self.copies *= count;
            let copy = self.maths(body)?;
            self.copies /= count;
            self.scope.leave(mark);
            if summands.is_empty()
                && (self.tally.loops > before.loops
                    || (self.tally.entries - before.entries) * count > MAX_ENTRIES
                    || (self.tally.operations - before.operations) * count > MAX_OPERATIONS)
            {
                return Ok(None);
            }
            let tree = Tree::after(vec![Step::Count(pattern, literal)], copy, bare(body));
            summands.push(Summand {
                is_subtracted: false,
                tree,
            });
        }
        self.learned.writes_sums_out = true;
        self.chain_of(summands, source).map(Some)
    }
}

/// The items of a short range between integer literals, with the type that those state.
fn literal_range(items: &Expr) -> Option<Vec<LitInt>> {
    let Expr::Range(range) = bare(items) else {
        return None;
    };
    let ends = [range.start.as_deref()?, range.end.as_deref()?];
    let counts = integer(ends[0])?
        ..integer(ends[1])?
            .checked_add(usize::from(matches!(range.limits, RangeLimits::Closed(_))))?;
    let suffix = ends
        .into_iter()
        .filter_map(|end| match bare(end) {
            Expr::Lit(syn::ExprLit {
                lit: Lit::Int(literal),
                ..
            }) => Some(literal.suffix()),
            _ => None,
        })
        .max()?;
    let literal = |count: usize| LitInt::new(&format!("{count}{suffix}"), items.span());
    (2..=MAX_ITEMS)
        .contains(&counts.len())
        .then(|| counts.map(literal).collect())
}
