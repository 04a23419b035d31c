//! From expressions to the terms of `boundopt-ad`.
//!
//! An expression is split at its sums. Within a summand, a part too large for one kernel is *cut*
//! off as a *piece*: a row of an intermediate space, whose own sums are split in turn. What is left
//! of a summand is an element of a term, and summands of one *shape* share the term and its *tape*.

mod cut;
mod formula;
mod locations;
mod record;
mod shape;
mod tape;

pub(crate) use locations::Messages;

use crate::error::{Place, Result, Unit};
use crate::names::Owner;
use crate::tree::{Kind, Linear, Operator, Tree};
use cut::{Cutter, Purpose};
use record::{CONSTRAINTS, OBJECTIVE, Recording, VARIABLES};
use shape::{Element, Entry};

/// A defined variable of up to this many nodes is copied to where it is used. That keeps a short
/// residual within its square, and a file grows by this factor at most.
const LONGEST_COPY: usize = 24;

/// The row of a space that an expression is added to.
#[derive(Clone, Copy)]
pub(crate) struct Target(Entry);

impl Target {
    /// Of several objectives, the first counts.
    pub(crate) fn of(owner: Owner) -> Option<Self> {
        let (space, index) = match owner {
            Owner::Constraint(index) => (CONSTRAINTS, index as u32),
            Owner::Objective(0) => (OBJECTIVE, 0),
            _ => return None,
        };
        Some(Self(Entry { space, index }))
    }
}

#[derive(Clone, Copy)]
enum Definition {
    Missing,
    /// The root of its expression.
    Copied(usize),
    Piece(u32),
}

/// A multiple of a subtree, which is still to be added to a row.
struct Summand {
    node: usize,
    scale: f64,
}

pub(crate) struct Compiler {
    /// The defined variables, and then the expression that is being read.
    pub(crate) tree: Tree,
    recording: Recording,
    cutter: Cutter,
    variables: usize,
    definitions: Vec<Definition>,
    /// Pieces that have been given a row, which is still to be filled.
    waiting: Vec<u32>,
    summands: Vec<Summand>,
    element: Element,
    nodes: Vec<usize>,
}

impl Compiler {
    pub(crate) fn new(variables: usize, definitions: usize, unit: Unit) -> Self {
        Self {
            tree: Tree::default(),
            recording: Recording::new(unit),
            cutter: Cutter::default(),
            variables,
            definitions: vec![Definition::Missing; definitions],
            waiting: Vec::new(),
            summands: Vec::new(),
            element: Element::default(),
            nodes: Vec::new(),
        }
    }

    pub(crate) fn into_recording(self) -> Recording {
        self.recording
    }

    /// The number of variables and defined variables.
    pub(crate) fn references(&self) -> usize {
        self.variables + self.definitions.len()
    }

    /// Pushes a variable or a defined variable onto the tree.
    #[inline]
    pub(crate) fn refer_to(&mut self, index: usize, place: Place) -> Result<()> {
        let tree = &mut self.tree;
        match index
            .checked_sub(self.variables)
            .map(|k| self.definitions[k])
        {
            None => tree.push_leaf(Kind::Variable(index as u32), place.position),
            Some(Definition::Piece(piece)) => tree.push_leaf(Kind::Piece(piece), place.position),
            Some(Definition::Copied(root)) => tree.nodes.extend_from_within(tree.range(root)),
            Some(Definition::Missing) => {
                return Err(place.error(format!("v{index} is used before it is defined")));
            }
        }
        Ok(())
    }

    /// Makes the last expression the meaning of a defined variable. It is recorded at its first
    /// use, so that one which nothing needs costs nothing and cannot spoil a derivative.
    pub(crate) fn define_last(&mut self, index: usize, place: Place) -> Result<()> {
        let slot = (index
            .checked_sub(self.variables)
            .map(|k| &mut self.definitions[k]))
        .filter(|slot| matches!(slot, Definition::Missing))
        .ok_or_else(|| place.error(format!("v{index} is already a variable or defined")))?;
        let root = self.tree.root();
        *slot = if self.tree.nodes[root].span <= LONGEST_COPY {
            Definition::Copied(root)
        } else {
            Definition::Piece(self.cutter.cut_whole(&mut self.tree, &mut self.recording))
        };
        Ok(())
    }

    pub(crate) fn drop_last(&mut self) {
        let start = self.tree.range(self.tree.root()).start;
        self.tree.nodes.truncate(start);
    }

    pub(crate) fn add_multiple(&mut self, target: Target, variable: usize, coefficient: f64) {
        let entry = Entry {
            space: VARIABLES,
            index: variable as u32,
        };
        self.recording.add_linear(target.0, entry, coefficient);
    }

    /// Adds the last expression to `target`, with the pieces that it needs, and drops it.
    pub(crate) fn add_last(&mut self, target: Target) -> Result<()> {
        let purpose = match target.0.space {
            OBJECTIVE => Purpose::Objective,
            _ => Purpose::Constraints,
        };
        let defined = self.cutter.pieces.len();
        self.cutter
            .cut(&mut self.tree, purpose, &mut self.recording);
        self.split(self.tree.root(), target.0)?;
        while let Some(piece) = self.waiting.pop() {
            let piece = &self.cutter.pieces[piece as usize];
            // What read the piece is recorded by now, so its root can have its own kind back.
            self.tree.nodes[piece.root].kind = piece.kind;
            self.split(piece.root, piece.entry)?;
        }
        self.cutter.pieces.truncate(defined);
        self.drop_last();
        Ok(())
    }

    /// Adds the summands of a subtree to a row, from left to right.
    fn split(&mut self, root: usize, row: Entry) -> Result<()> {
        let mut next = Some(Summand {
            node: root,
            scale: 1.0,
        });
        while let Some(Summand { node, scale }) = next.take().or_else(|| self.summands.pop()) {
            let scaled = |node: usize, scale: f64| Some(Summand { node, scale });
            match self.tree.as_linear(node) {
                _ if scale == 0.0 => {}
                Some(Linear::Sum { left, right, sign }) => {
                    self.summands.extend(scaled(right, sign * scale));
                    next = scaled(left, scale);
                }
                Some(Linear::Product { operand, factor }) => next = scaled(operand, scale * factor),
                Some(Linear::Quotient { operand, divisor }) => {
                    next = scaled(operand, scale / divisor);
                }
                None => self.add_summand(node, scale, row)?,
            }
        }
        Ok(())
    }

    fn add_summand(&mut self, root: usize, scale: f64, row: Entry) -> Result<()> {
        let node = self.tree.nodes[root];
        let place = self.recording.locations.place(node.position);
        if !scale.is_finite() {
            return Err(place.error("the constant factors of this term overflow"));
        }
        if node.kind == Kind::Number(0.0) {
            return Ok(());
        }
        if let Some(entry) = self.entry(node.kind)? {
            self.recording.add_linear(row, entry, scale);
            return Ok(());
        }
        self.describe(root)?;
        self.element.push_datum(scale);
        self.element.push_operation(Operator::Multiply);
        (self
            .recording
            .add_element(row, &self.element, node.position))
        .map_err(|cause| place.error(cause))
    }

    /// Makes `self.element` that of a subtree, whose pieces count as leaves.
    fn describe(&mut self, root: usize) -> Result<()> {
        let mut nodes = self.tree.range(root);
        while let Some(node) = nodes.next_back() {
            self.nodes.push(node);
            if let Kind::Piece(_) = self.tree.nodes[node].kind {
                nodes.end = self.tree.range(node).start;
            }
        }
        self.element.clear();
        while let Some(node) = self.nodes.pop() {
            match self.tree.nodes[node].kind {
                Kind::Number(value) => self.element.push_datum(value),
                Kind::Operation(operator) => self.element.push_operation(operator),
                leaf => {
                    if let Some(entry) = self.entry(leaf)? {
                        self.element.push_slot(entry);
                    }
                }
            }
        }
        Ok(())
    }

    /// Where the value of a variable or a piece is kept. A piece gets its row when first read.
    #[inline]
    fn entry(&mut self, kind: Kind) -> Result<Option<Entry>> {
        Ok(match kind {
            Kind::Variable(index) => Some(Entry {
                space: VARIABLES,
                index,
            }),
            Kind::Piece(number) => {
                let piece = &mut self.cutter.pieces[number as usize];
                if !std::mem::replace(&mut piece.has_row, true) {
                    let position = self.tree.nodes[piece.root].position;
                    piece.entry.index = self.recording.add_row(piece.entry.space, position)?;
                    self.waiting.push(number);
                }
                Some(piece.entry)
            }
            Kind::Number(_) | Kind::Operation(_) => None,
        })
    }
}
