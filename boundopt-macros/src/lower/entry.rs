//! The slots that read a `var`, a `param` or an indexed `let`.

use boundopt_graph::{Node, Traits};
use quote::quote;

use super::data::{self, builder, local};
use super::{Leaf, Lowering};
use crate::resolve::{Entry, Holder, MAX_INLINE_SUMMANDS, Tree};

impl Lowering<'_> {
    /// What a slot that reads this space depends on.
    pub(super) fn slot_traits(&self, space: usize) -> Traits {
        let mut traits = self.out.spaces[space].traits;
        if self.recurrences.contains(&space) {
            traits.degree = self.assumed.degrees.get(&space).copied().unwrap_or(0);
        }
        // A computed value is never known as early as data is.
        traits.has_parameter |= traits.degree == 0;
        traits
    }

    /// A new slot. Unless its index is `fixed`, the caller assigns to the local of its leaf.
    pub(super) fn new_slot(&mut self, space: usize, fixed: Option<u32>) -> (Node, usize) {
        let (leaf, _) = self.leaf(Leaf::Slot { space, fixed });
        (self.out.graph.leaf(leaf, self.slot_traits(space)), leaf)
    }

    pub(super) fn entry(&mut self, entry: &Entry<'_>, tree: &Tree<'_>) -> Vec<Node> {
        let space = match entry.holder {
            Holder::Space(space) => space,
            Holder::Indexed(number) => self.indexed[&number],
        };
        if entry.indices.is_empty() {
            return (0..tree.shape.size() as u32)
                .map(|index| self.fixed_slot(space, index))
                .collect();
        }
        let extents = tree.shape.extents().unwrap_or_default();
        let keys = extents
            .iter()
            .fold(vec![entry.key.clone()], |keys, &length| {
                let longer = |key: Option<String>| {
                    (0..length).map(move |at| Some(format!("{}({at})", key.as_ref()?)))
                };
                keys.into_iter().flat_map(longer).collect()
            });
        let (nodes, leaves): (Vec<Node>, Vec<usize>) = keys
            .into_iter()
            .map(|key| self.keyed_slot(space, key))
            .unzip();

        let builder = builder();
        let grid = local("grid", space);
        let first = local("leaf", leaves[0]);
        let running = data::running(tree.source);
        let indices = entry
            .indices
            .iter()
            .map(|index| self.whole(index))
            .chain(extents.iter().map(|_| quote!(0)));
        let is_hot = self.frames.len() > 1
            && self
                .frames
                .last()
                .is_some_and(|frame| frame.slots.len() <= MAX_INLINE_SUMMANDS);
        let position = if is_hot {
            quote!(position)
        } else {
            quote!(position_by_call)
        };
        self.emit(quote!(#running #first = #grid.#position([#(#indices),*], #first, #builder)?;));
        if self.recurrences.contains(&space) {
            let row = local("row", space);
            self.emit(quote!(#grid.check_earlier(#first, #row, #builder)?;));
        }
        for (offset, &leaf) in (0_u32..).zip(&leaves).skip(1) {
            let name = local("leaf", leaf);
            self.emit(quote!(#name = #builder.unmoved(#first + #offset, #name)?;));
        }
        nodes.iter().for_each(|&node| self.flag_vanishing(node));
        nodes
    }

    /// The one slot of a number whose index is known at compile time.
    fn fixed_slot(&mut self, space: usize, index: u32) -> Node {
        let earlier = self.fixed.get(&(space, index)).copied();
        let node = earlier.unwrap_or_else(|| self.new_slot(space, Some(index)).0);
        self.fixed.insert((space, index), node);
        node
    }

    /// The slot that this loop's body has for a key, or a new one.
    fn keyed_slot(&mut self, space: usize, key: Option<String>) -> (Node, usize) {
        let key = key.map(|key| (space, key));
        let earlier = key
            .as_ref()
            .and_then(|key| self.frames.last()?.slots.get(key).copied());
        let slot = earlier.unwrap_or_else(|| self.new_slot(space, None));
        if let Some((frame, key)) = self.frames.last_mut().zip(key) {
            frame.slots.insert(key, slot);
        }
        slot
    }
}
