//! Cutting the maths into terms, and writing the code of `new` that records their elements.
//!
//! That code has the shape of the user's source: its loops, branches and `let`s. Each index and
//! datum is stored in a local of its own, a *leaf*, which the innermost loop declares. Where a
//! term's element is complete, the code pushes the leaves that the term's formula is made of.

mod data;
mod statement;
mod terms;
mod value;

use std::collections::HashMap;

use boundopt_graph::{Graph, Node, Traits, ZERO};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Expr, Ident};

pub(crate) use data::builder;
use data::local;

use crate::resolve::Resolved;
use crate::source::Site;

/// A model as terms over one graph, and the code that records them.
pub(crate) struct Lowered {
    pub(crate) graph: Graph,
    pub(crate) leaves: Vec<Leaf>,
    pub(crate) spaces: Vec<Space>,
    pub(crate) terms: Vec<Term>,
    /// The number of terms that need no kernel.
    pub(crate) linear_terms: usize,
    pub(crate) objective: usize,
    pub(crate) maximizes: bool,
    /// The statements of `new`.
    pub(crate) code: TokenStream,
}

pub(crate) enum Leaf {
    /// An index into a space. A scalar's is always 0, and has no local.
    Slot {
        space: usize,
        is_scalar: bool,
    },
    Datum(Site),
}

/// What a space holds. The run time has variants of the same names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Variable,
    Parameter,
    Intermediate,
    Constraint,
    Objective,
}

pub(crate) struct Space {
    pub(crate) role: Role,
    pub(crate) site: Site,
    pub(crate) traits: Traits,
}

pub(crate) struct Term {
    pub(crate) root: Node,
    pub(crate) site: Site,
    pub(crate) span: Span,
    /// The leaves of `root`, slots before data: the formula's inputs.
    pub(crate) inputs: Vec<(Node, usize)>,
    pub(crate) is_in_loop: bool,
}

/// The row that terms add to, times `scale`, which does not depend on the variables.
#[derive(Clone)]
struct Target {
    space: usize,
    row: Ident,
    scale: Node,
}

/// The leaves of one loop's body.
#[derive(Default)]
struct Frame {
    declarations: TokenStream,
    /// The slots that have a key, with their leaves.
    slots: HashMap<(usize, String), (Node, usize)>,
}

struct Lowering<'a> {
    resolved: &'a Resolved<'a>,
    out: Lowered,
    frames: Vec<Frame>,
    /// The node of each maths `let`, and of each scalar `var` and `param`.
    names: Vec<Node>,
    scalars: HashMap<usize, Node>,
    /// The conditions on maths around the current expression.
    guards: Vec<Node>,
    calls: usize,
    /// What goes before and after the user's statements: the recorders' start and end.
    prologue: TokenStream,
    epilogue: TokenStream,
}

pub(crate) fn lower<'a>(resolved: &'a Resolved<'a>) -> Lowered {
    let out = Lowered {
        graph: Graph::new(),
        leaves: Vec::new(),
        spaces: resolved
            .declarations
            .iter()
            .map(|declaration| statement::space(declaration))
            .collect(),
        terms: Vec::new(),
        linear_terms: 0,
        objective: 0,
        maximizes: false,
        code: TokenStream::new(),
    };
    let mut lowering = Lowering {
        resolved,
        out,
        frames: Vec::new(),
        names: vec![ZERO; resolved.names.len()],
        scalars: HashMap::new(),
        guards: Vec::new(),
        calls: 0,
        prologue: TokenStream::new(),
        epilogue: TokenStream::new(),
    };
    let body =
        lowering.framed(|lowering| resolved.items.iter().for_each(|item| lowering.item(item)));
    let Lowering {
        prologue,
        epilogue,
        out,
        ..
    } = lowering;
    Lowered {
        code: quote!(#prologue #body #epilogue),
        ..out
    }
}

impl Lowering<'_> {
    fn emit(&mut self, code: TokenStream) {
        self.out.code.extend(code);
    }

    /// Runs `lower`, and returns the code that it emits instead of keeping it.
    fn nested<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> (T, TokenStream) {
        let outer = std::mem::take(&mut self.out.code);
        let result = lower(self);
        (result, std::mem::replace(&mut self.out.code, outer))
    }

    /// The code of a loop's body, with the declarations of its leaves.
    fn framed(&mut self, lower: impl FnOnce(&mut Self)) -> TokenStream {
        self.frames.push(Frame::default());
        let ((), code) = self.nested(lower);
        let declarations = self.frames.pop().unwrap_or_default().declarations;
        quote!(#declarations #code)
    }

    /// Adds a leaf, and declares its local with the value that it has in a branch not taken.
    fn leaf(&mut self, leaf: Leaf) -> (usize, Ident) {
        let name = local("leaf", self.out.leaves.len());
        let declaration = match leaf {
            Leaf::Slot {
                is_scalar: true, ..
            } => TokenStream::new(),
            Leaf::Slot { .. } => quote!(let mut #name: u32 = __boundopt::ABSENT;),
            Leaf::Datum(_) => quote!(let mut #name: f64 = 0.0;),
        };
        if let Some(frame) = self.frames.last_mut() {
            frame.declarations.extend(declaration);
        }
        self.out.leaves.push(leaf);
        (self.out.leaves.len() - 1, name)
    }

    /// A data leaf that `source` gives rise to. The caller assigns to its local.
    fn data_leaf(&mut self, source: &dyn quote::ToTokens) -> (Node, Ident) {
        let (leaf, name) = self.leaf(Leaf::Datum(Site::of(source)));
        (self.out.graph.leaf(leaf, Traits::default()), name)
    }

    /// A data leaf with the value of the code `value`, which runs `source`.
    fn datum(&mut self, source: &Expr, value: &TokenStream) -> Node {
        let (node, name) = self.data_leaf(source);
        let running = data::running(source);
        self.emit(quote!(#running #name = #value;));
        node
    }

    fn add_space(&mut self, role: Role, site: Site) -> usize {
        self.out.spaces.push(Space {
            role,
            site,
            traits: Traits::default(),
        });
        self.out.spaces.len() - 1
    }
}
