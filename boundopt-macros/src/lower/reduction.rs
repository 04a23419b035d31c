//! Loops, and the computed spaces that sums, products and `logsumexp` give rise to.

use boundopt_graph::{Function, Node, Traits};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

use super::data::{self, builder, local};
use super::{Leaf, Lowering, Role, Target};
use crate::resolve::{Form, Loop};
use crate::source::Site;

impl Lowering<'_> {
    /// A loop over the items of a sum or the like.
    pub(super) fn repeat(&mut self, repeat: &Loop<'_>, body: impl FnOnce(&mut Self)) {
        let item = local("item", 0);
        let pattern = repeat.pattern;
        let running = data::running(repeat.items);
        let items = self.expression(repeat.items);
        let body = self.framed(body);
        let body = self.without_jumps(&body);
        let builder = builder();
        let items = quote_spanned!(repeat.items.span()=> #builder.items((#items))?);
        self.emit(quote!(#running for #item in #items { let #pattern = #item; #body }));
    }

    /// A new computed space with `width` more rows each time that this code runs. Returns the
    /// slots that read them, after `fill` has added their terms.
    pub(super) fn intermediate(
        &mut self,
        site: Site,
        width: usize,
        fill: impl FnOnce(&mut Self, &Target),
    ) -> Vec<Node> {
        let builder = builder();
        let space = self.add_space(Role::Intermediate, site);
        self.read_rows(space, width, &quote!(#builder.rows(#space, #width)?), fill)
    }

    /// The same for a space that exists, where `new_rows` is code for the first of the rows.
    pub(super) fn read_rows(
        &mut self,
        space: usize,
        width: usize,
        new_rows: &TokenStream,
        fill: impl FnOnce(&mut Self, &Target),
    ) -> Vec<Node> {
        let (leaves, names): (Vec<usize>, Vec<syn::Ident>) = (0..width)
            .map(|_| self.leaf(Leaf::Slot { space, fixed: None }))
            .unzip();
        let (row, others) = (&names[0], &names[1..]);
        let offsets = 1..width as u32;
        self.emit(quote!(#row = #new_rows; #(#others = #row + #offsets;)*));
        fill(self, &Target::new(space, row.clone()));
        let traits = self.slot_traits(space);
        let slots: Vec<Node> = leaves
            .into_iter()
            .map(|leaf| self.out.graph.leaf(leaf, traits))
            .collect();
        slots.iter().for_each(|&slot| self.flag_vanishing(slot));
        slots
    }

    /// Adds a row to `space` for the body of a loop, and returns the local that holds it.
    fn add_item(&mut self, space: usize, repeat: &Loop<'_>) -> syn::Ident {
        let builder = builder();
        let row = local("row", space);
        self.emit(quote!(let #row: u32 = #builder.row(#space)?;));
        self.add_terms(&repeat.body, &Target::new(space, row.clone()));
        row
    }

    /// Each factor gets a row of its own, and the run time multiplies them.
    pub(super) fn product(&mut self, repeat: &Loop<'_>, source: &Expr) -> Vec<Node> {
        let space = self.add_space(Role::Intermediate, Site::of(source));
        let factors = self.add_space(Role::Intermediate, Site::of(repeat.body.result().source));
        let builder = builder();
        let recorder = local("product", space);
        self.prologue.extend(
            quote!(let mut #recorder = __boundopt::ProductRecorder::new(#space, #factors);),
        );
        self.epilogue.extend(quote!(#recorder.finish(#builder)?;));
        self.read_rows(
            space,
            1,
            &quote!(#recorder.row(#builder)?),
            |lowering, target| {
                lowering.note_opaque(target, 1);
                lowering.repeat(repeat, |lowering| {
                    let factor = lowering.add_item(factors, repeat);
                    lowering.note_factor(factors, &factor, target);
                });
                lowering.out.spaces[space].traits = lowering.out.spaces[factors].traits.nonlinear();
            },
        )
    }

    /// `m + ln Σ exp(e - m)`, where the run time finds the largest item `m` and the sum.
    pub(super) fn log_sum_exp(&mut self, repeat: &Loop<'_>, source: &Expr) -> Node {
        let [total, largest] =
            [(); 2].map(|()| self.add_space(Role::Intermediate, Site::of(source)));
        let builder = builder();
        let recorder = local("log_sum_exp", total);
        let (shift, shift_row) = self.leaf(Leaf::Slot {
            space: largest,
            fixed: None,
        });
        let mut items = total;
        let sum = self.read_rows(
            total,
            1,
            &quote!(#recorder.row(#builder)?),
            |lowering, target| {
                let row = &target.row;
                lowering.note_opaque(target, 1);
                lowering.emit(quote!(#shift_row = #row;));
                lowering.repeat(repeat, |lowering| {
                    // An item that is one entry needs no row of its own.
                    let is_entry = matches!(repeat.body.form, Form::Entry(_)) && repeat.body.varies;
                    let entry = is_entry
                        .then(|| lowering.value(&repeat.body))
                        .and_then(|node| lowering.slot(node));
                    let index;
                    (items, index) = entry.unwrap_or_else(|| {
                        let space = lowering
                            .add_space(Role::Intermediate, Site::of(repeat.body.result().source));
                        let row = lowering.add_item(space, repeat);
                        (space, quote!(#row))
                    });
                    lowering.emit(quote!(#recorder.push(#index)?;));
                });
                lowering.out.spaces[total].traits = lowering.slot_traits(items).nonlinear();
            },
        );
        self.prologue.extend(quote!(let mut #recorder = __boundopt::LogSumExpRecorder::new(#items, #largest, #total);));
        self.epilogue.extend(quote!(#recorder.finish(#builder)?;));
        // The shift cancels, so it is differentiated as if it were data.
        let shift = self.out.graph.leaf(shift, Traits::default());
        let logarithm = self.out.graph.apply(Function::Ln, &sum);
        self.out.graph.add(shift, logarithm)
    }
}
