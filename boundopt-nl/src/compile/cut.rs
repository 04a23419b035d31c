//! Deciding which parts of an expression are computed apart, so that every kernel stays small.

use rustc_hash::FxHashMap;

use super::record::Recording;
use super::shape::Entry;
use crate::tree::{Kind, Linear, Tree};

/// The most slots of a term: the coordinates of a tetrahedron.
const MAX_SLOTS: usize = 12;

/// The most slots of a sum that stays inside a term. A function of a sum of `k` variables has
/// `k²` second derivatives, and as a row of `J` the sum has `k` entries.
const MAX_SUM_SLOTS: usize = 8;

/// The most that a term may cost, where an operation on `k` slots costs `(k + 1)²`. Its derivatives
/// take up to some six times as many operations, which is well within the graph's limit.
const MAX_COST: usize = 3000;

/// Marks a piece among the slots, whose other numbers are those of variables.
const PIECE: usize = 1 << (usize::BITS - 1);

/// What a piece is computed for. The objective is then evaluated without the constraints' pieces.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Purpose {
    Objective,
    Constraints,
    Definition,
}

/// Pieces that agree in this share a space. Linear ones are apart as their Jacobian is constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Class {
    /// One more than the highest level of the pieces that it reads.
    level: usize,
    is_linear: bool,
    purpose: Purpose,
}

/// A subexpression that is computed apart.
pub(super) struct Piece {
    pub(super) root: usize,
    /// What its root was, before the tree came to name the piece there.
    pub(super) kind: Kind,
    /// Its index means nothing until `has_row` is set.
    pub(super) entry: Entry,
    pub(super) has_row: bool,
    class: Class,
}

/// What a subtree would need as a term.
#[derive(Clone, Copy)]
struct Summary {
    root: usize,
    /// The distinct slots, up to one more than a term may have.
    slots: [usize; MAX_SLOTS + 1],
    slot_count: usize,
    cost: usize,
    level: usize,
    is_linear: bool,
    is_sum: bool,
}

impl Summary {
    fn constant(root: usize) -> Self {
        Self {
            root,
            slots: [0; MAX_SLOTS + 1],
            slot_count: 0,
            cost: 0,
            level: 0,
            is_linear: true,
            is_sum: false,
        }
    }

    fn add_slot(&mut self, slot: usize) {
        if self.slot_count <= MAX_SLOTS && !self.slots[..self.slot_count].contains(&slot) {
            self.slots[self.slot_count] = slot;
            self.slot_count += 1;
        }
    }

    fn of_operation(root: usize, operands: &[Self]) -> Self {
        let mut whole = Self {
            root,
            ..operands[0]
        };
        for operand in &operands[1..] {
            (operand.slots[..operand.slot_count].iter()).for_each(|&slot| whole.add_slot(slot));
            whole.cost = whole.cost.saturating_add(operand.cost);
            whole.level = whole.level.max(operand.level);
            whole.is_linear &= operand.is_linear;
            whole.is_sum |= operand.is_sum;
        }
        whole.cost = whole.cost.saturating_add((whole.slot_count + 1).pow(2));
        whole
    }

    fn fits_a_term(&self) -> bool {
        self.slot_count <= MAX_SLOTS && self.cost <= MAX_COST
    }
}

#[derive(Default)]
pub(super) struct Cutter {
    pub(super) pieces: Vec<Piece>,
    spaces: FxHashMap<Class, u32>,
    /// The subtrees that wait for their operation.
    stack: Vec<Summary>,
}

impl Cutter {
    /// Cuts pieces off the last expression, until each of its summands and theirs fits a term.
    pub(super) fn cut(&mut self, tree: &mut Tree, purpose: Purpose, recording: &mut Recording) {
        // A tree this short has too few leaves to be cut, and most summands are such.
        if tree.nodes[tree.root()].span > 2 * MAX_SUM_SLOTS {
            self.summarize(tree, purpose, recording);
        }
    }

    /// The same for a defined variable, which becomes a piece itself. Returns its number.
    pub(super) fn cut_whole(&mut self, tree: &mut Tree, recording: &mut Recording) -> u32 {
        self.summarize(tree, Purpose::Definition, recording);
        self.detach(0, tree, Purpose::Definition, recording)
    }

    /// Leaves the summary of the last expression alone on the stack.
    fn summarize(&mut self, tree: &mut Tree, purpose: Purpose, recording: &mut Recording) {
        self.stack.clear();
        for node in tree.range(tree.root()) {
            let Kind::Operation(operator) = tree.nodes[node].kind else {
                self.stack.push(self.leaf(node, tree.nodes[node].kind));
                continue;
            };
            let first = self.stack.len() - operator.arity();
            let summary = match tree.as_linear(node) {
                // Sums may grow without limit, since they are split or cut as a whole.
                Some(linear) => {
                    let mut sum = Summary::of_operation(node, &self.stack[first..]);
                    sum.is_sum |= matches!(linear, Linear::Sum { .. });
                    sum
                }
                None => {
                    while let Some(operand) = self.operand_to_cut(first) {
                        self.detach(operand, tree, purpose, recording);
                    }
                    Summary {
                        is_linear: false,
                        is_sum: false,
                        ..Summary::of_operation(node, &self.stack[first..])
                    }
                }
            };
            self.stack.truncate(first);
            self.stack.push(summary);
        }
    }

    fn leaf(&self, node: usize, kind: Kind) -> Summary {
        let mut leaf = Summary::constant(node);
        match kind {
            Kind::Variable(index) => leaf.add_slot(index as usize),
            Kind::Piece(number) => {
                let class = self.pieces[number as usize].class;
                leaf.add_slot(PIECE | number as usize);
                leaf.level = class.level;
                leaf.is_linear = class.is_linear;
            }
            Kind::Number(_) | Kind::Operation(_) => {}
        }
        leaf
    }

    /// Among the operands from `first` on: a long sum, or else the dearest if they are too much.
    fn operand_to_cut(&self, first: usize) -> Option<usize> {
        let mut operands = first..self.stack.len();
        let is_long = |sum: &Summary| sum.is_sum && sum.slot_count > MAX_SUM_SLOTS;
        if Summary::of_operation(0, &self.stack[first..]).fits_a_term() {
            operands.find(|&operand| is_long(&self.stack[operand]))
        } else {
            operands.max_by_key(|&operand| {
                let summary = &self.stack[operand];
                (is_long(summary), summary.cost)
            })
        }
    }

    /// Makes a piece of a subtree on the stack, and returns its number.
    fn detach(
        &mut self,
        operand: usize,
        tree: &mut Tree,
        purpose: Purpose,
        recording: &mut Recording,
    ) -> u32 {
        let summary = self.stack[operand];
        let class = Class {
            level: summary.level + 1,
            is_linear: summary.is_linear,
            purpose,
        };
        let space = *(self.spaces.entry(class)).or_insert_with(|| recording.add_space());
        let number = self.pieces.len() as u32;
        let root = summary.root;
        self.pieces.push(Piece {
            root,
            kind: std::mem::replace(&mut tree.nodes[root].kind, Kind::Piece(number)),
            entry: Entry { space, index: 0 },
            has_row: false,
            class,
        });
        self.stack[operand] = self.leaf(root, Kind::Piece(number));
        number
    }
}
