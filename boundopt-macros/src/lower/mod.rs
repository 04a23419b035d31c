//! Cutting the maths into terms, and writing the code of `new` that records their elements.
//!
//! That code has the shape of the user's source: its loops, branches and `let`s. Each index and
//! datum is stored in a local of its own, a *leaf*, which the innermost loop declares. Where a
//! term's element is complete, the code pushes the leaves that the term's formula is made of.

mod algebra;
mod branch;
mod call;
mod data;
mod entry;
mod idle;
mod record;
mod reduction;
mod statement;
mod steps;
mod terms;
mod value;

use std::collections::{HashMap, HashSet};

use boundopt_graph::{Graph, Node, ONE, Traits};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Expr, Ident};

pub(crate) use data::builder;
use data::local;

use crate::resolve::Resolved;
use crate::shape::Shape;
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
    /// An index into a space. One that is `fixed` at compile time has no local.
    Slot {
        space: usize,
        fixed: Option<u32>,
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
    /// That of an entry, for a declaration or an indexed `let`.
    pub(crate) shape: Shape,
}

pub(crate) struct Term {
    /// What an element adds to each of its rows, which are consecutive.
    pub(crate) roots: Vec<Node>,
    pub(crate) site: Site,
    pub(crate) span: Span,
    /// The leaves of `roots`, slots before data: the formula's inputs.
    pub(crate) inputs: Vec<(Node, usize)>,
    /// That of the space which it adds to.
    pub(crate) role: Role,
    pub(crate) is_in_loop: bool,
    pub(crate) is_in_recurrence: bool,
}

/// The first row that terms add to, times `scale`, which does not depend on the variables.
#[derive(Clone)]
struct Target {
    space: usize,
    row: Ident,
    scale: Node,
}

impl Target {
    fn new(space: usize, row: Ident) -> Self {
        Self {
            space,
            row,
            scale: ONE,
        }
    }
}

/// What the code for one part needs to know of parts that come after it.
#[derive(Default, PartialEq)]
struct Foresight {
    /// The degree of each recurrence, by its space.
    degrees: HashMap<usize, u8>,
    /// The intermediates for which it matters whether a row is zero at any point.
    tracked: HashSet<usize>,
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
    /// What the last pass found, and what this one has.
    assumed: &'a Foresight,
    found: Foresight,
    /// The nodes of each maths `let`.
    names: Vec<Vec<Node>>,
    /// The space of each indexed `let`.
    indexed: HashMap<usize, usize>,
    /// The slots whose index is fixed, by space and index.
    fixed: HashMap<(usize, u32), Node>,
    /// The datum that goes with each slot of a tracked intermediate.
    flags: HashMap<Node, Node>,
    /// The spaces whose slopes can be infinite.
    steep: HashSet<usize>,
    /// The conditions on maths around the current expression.
    guards: Vec<Node>,
    /// The spaces of the recurrences around it.
    recurrences: Vec<usize>,
    /// The code that hands each call to the model.
    calls: Vec<TokenStream>,
    /// The number of labelled blocks so far.
    labels: usize,
    /// What goes before and after the user's statements: the recorders' start and end.
    prologue: TokenStream,
    epilogue: TokenStream,
}

/// Lowers a model, and does so again until what a pass assumes is what it finds.
pub(crate) fn lower(resolved: &Resolved<'_>) -> Lowered {
    let mut assumed = Foresight::default();
    loop {
        let (lowered, found) = lower_once(resolved, &assumed);
        if found == assumed {
            return lowered;
        }
        assumed = found;
    }
}

fn lower_once<'a>(resolved: &'a Resolved<'a>, assumed: &'a Foresight) -> (Lowered, Foresight) {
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
        assumed,
        found: Foresight {
            tracked: assumed.tracked.clone(),
            ..Foresight::default()
        },
        names: vec![Vec::new(); resolved.names.len()],
        indexed: HashMap::new(),
        fixed: HashMap::new(),
        flags: HashMap::new(),
        steep: HashSet::new(),
        guards: Vec::new(),
        recurrences: Vec::new(),
        calls: Vec::new(),
        labels: 0,
        prologue: TokenStream::new(),
        epilogue: TokenStream::new(),
    };
    let body =
        lowering.framed(|lowering| resolved.items.iter().for_each(|item| lowering.item(item)));
    let Lowering {
        prologue,
        epilogue,
        calls,
        out,
        found,
        ..
    } = lowering;
    // Such a pattern is an error if the name is that of a constant, which its writer may have meant.
    let foreign = &resolved.foreign;
    let code = quote! {
        #({ let #foreign = __boundopt::data::RenameTheConstantOrTheVar; })*
        #prologue #body #epilogue #(#calls)*
    };
    (Lowered { code, ..out }, found)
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

    /// The body of a generated loop, which a `break` or `continue` from a macro then cannot leave.
    fn without_jumps(&mut self, body: &TokenStream) -> TokenStream {
        self.labels += 1;
        let label = syn::Lifetime::new(&format!("'__body_{}", self.labels), Span::mixed_site());
        quote!(#label: { #body })
    }

    /// Adds a leaf, and declares its local with the value that it has in a branch not taken.
    fn leaf(&mut self, leaf: Leaf) -> (usize, Ident) {
        let name = local("leaf", self.out.leaves.len());
        let declaration = match leaf {
            Leaf::Slot { fixed: Some(_), .. } => TokenStream::new(),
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
            shape: Shape::Scalar,
        });
        self.out.spaces.len() - 1
    }
}
