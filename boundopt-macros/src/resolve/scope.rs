//! What each name means.

use std::collections::HashSet;
use std::rc::Rc;

use proc_macro2::Span;
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Expr, Ident, Item, Pat, Stmt};

use super::datum::{Access, Datum};
use super::effects::Effects;
use crate::shape::Shape;

#[derive(Clone)]
pub(super) enum Binding {
    /// A local of ordinary Rust.
    Data(Rc<Datum>),
    /// An item of the model's own, such as a `fn` or a `const`.
    Item { is_function: bool },
    /// A `var` or `param`, and its space.
    Space(usize),
    /// A maths `let`, or the part of its value that starts at `offset`.
    Named {
        number: usize,
        offset: usize,
        shape: Shape,
    },
    /// An indexed `let` of maths.
    Indexed(usize),
    /// A closure that is expanded at every call.
    Closure(usize),
    /// An index of the declaration whose extents are being checked.
    Pending,
}

impl Binding {
    pub(super) fn is_maths(&self) -> bool {
        !matches!(self, Self::Data(_) | Self::Item { .. })
    }
}

struct Entry {
    name: String,
    span: Span,
    binding: Binding,
    /// The entry that was innermost when this one was made.
    outer: Option<usize>,
}

/// A point in the scope, to come back to.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    length: usize,
    innermost: Option<usize>,
}

/// The names in scope. While a closure is expanded, those between its definition and its call
/// are passed over, though the generated code stands among them.
#[derive(Default)]
pub(super) struct Scope {
    entries: Vec<Entry>,
    innermost: Option<usize>,
    count: usize,
    /// Rises at each statement that could change data.
    pub(super) epoch: usize,
    /// The closures of data that data calls or passes on.
    pub(super) used_as_data: HashSet<usize>,
    /// What calling each closure may read and change.
    pub(super) closure_effects: Vec<Effects>,
    /// The names of all functions and closures that the model defines.
    pub(super) functions: HashSet<String>,
}

/// Whether two names come from the same expansion of a `macro_rules!`, or both from none.
///
/// Stable Rust cannot compare spans, but prints a span's syntax context. If it ever stops, all
/// contexts will look alike, and names will be told apart by their spelling alone.
fn have_same_context(a: Span, b: Span) -> bool {
    let context = |span: Span| format!("{:?}", span.located_at(Span::call_site()));
    context(a) == context(b)
}

/// The names that a pattern binds, and whether each is mutable.
pub(super) fn pattern_names(pattern: &Pat) -> Vec<(Ident, bool)> {
    struct Names(Vec<(Ident, bool)>);
    impl Visit<'_> for Names {
        fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
            self.0
                .push((pattern.ident.clone(), pattern.mutability.is_some()));
            visit::visit_pat_ident(self, pattern);
        }
    }
    let mut names = Names(Vec::new());
    names.visit_pat(pattern);
    names.0
}

/// The names that a `use` brings in.
fn imported(tree: &syn::UseTree) -> Vec<&Ident> {
    match tree {
        syn::UseTree::Path(path) => imported(&path.tree),
        syn::UseTree::Name(name) => vec![&name.ident],
        syn::UseTree::Rename(name) => vec![&name.rename],
        syn::UseTree::Glob(_) => Vec::new(),
        syn::UseTree::Group(group) => group.items.iter().flat_map(imported).collect(),
    }
}

impl Scope {
    /// The first of `places` whose entry is spelled like `name`, and that Rust would let it see
    /// if `is_hygienic`.
    fn first(
        &self,
        name: &Ident,
        is_hygienic: bool,
        mut places: impl Iterator<Item = usize>,
    ) -> Option<usize> {
        let text = name.unraw().to_string();
        places.find(|&place| {
            let entry = &self.entries[place];
            entry.name == text
                && (!is_hygienic
                    || matches!(entry.binding, Binding::Item { .. })
                    || have_same_context(entry.span, name.span()))
        })
    }

    fn visible(&self) -> impl Iterator<Item = usize> {
        std::iter::successors(self.innermost, |&place| self.entries[place].outer)
    }

    /// The entry that Rust would take a name for.
    pub(super) fn find_exactly(&self, name: &Ident) -> Option<usize> {
        self.first(name, true, self.visible())
    }

    /// The same, or else maths that is spelled alike: the caller of a `macro_rules!` may mention
    /// the variables that it declares.
    pub(super) fn find(&self, name: &Ident) -> Option<usize> {
        self.find_exactly(name).or_else(|| {
            self.first(
                name,
                false,
                self.visible().filter(|&place| self.at(place).is_maths()),
            )
        })
    }

    /// The entry that the generated code would see under a name.
    pub(super) fn find_in_code(&self, name: &Ident) -> Option<usize> {
        let places = (0..self.entries.len()).rev();
        self.first(
            name,
            true,
            places.filter(|&place| !self.at(place).is_maths()),
        )
    }

    pub(super) fn at(&self, place: usize) -> &Binding {
        &self.entries[place].binding
    }

    pub(super) fn get(&self, name: &Ident) -> Option<&Binding> {
        self.find(name).map(|place| self.at(place))
    }

    /// What is known of a local of data.
    pub(super) fn datum(&self, name: &Ident) -> Option<&Rc<Datum>> {
        match self.get(name)? {
            Binding::Data(datum) => Some(datum),
            _ => None,
        }
    }

    /// Whether a call of this name means something that the model defines, and no built-in.
    pub(super) fn is_function(&self, name: &Ident) -> bool {
        match self.get(name) {
            Some(Binding::Data(datum)) => datum.is_function,
            Some(Binding::Item { is_function }) => *is_function,
            Some(Binding::Closure(_)) => true,
            _ => false,
        }
    }

    pub(super) fn bind(&mut self, name: &Ident, binding: Binding) {
        self.entries.push(Entry {
            name: name.unraw().to_string(),
            span: name.span(),
            binding,
            outer: self.innermost,
        });
        self.innermost = Some(self.entries.len() - 1);
        if self.is_function(name) {
            self.functions.insert(name.unraw().to_string());
        }
    }

    /// Binds a local. Unless it has a key or is mutable, it gets one of its own.
    pub(super) fn bind_data(&mut self, name: &Ident, is_mutable: bool, mut datum: Datum) {
        self.count += 1;
        if is_mutable {
            datum.key = None;
            datum.constant = None;
            datum.access = datum.access.max(Access::Mutable);
        } else if datum.key.is_none() {
            datum.key = Some(format!("(#{})", self.count));
        }
        self.bind(name, Binding::Data(Rc::new(datum)));
    }

    /// Binds each name of a pattern to data that is like `datum`.
    pub(super) fn bind_pattern(&mut self, pattern: &Pat, datum: &Datum) {
        for (name, is_mutable) in pattern_names(pattern) {
            self.bind_data(&name, is_mutable, datum.clone());
        }
    }

    /// Binds the items among a block's statements, which all of the block can see.
    pub(super) fn bind_items<'s>(&mut self, statements: impl IntoIterator<Item = &'s Stmt>) {
        for statement in statements {
            let (names, is_function) = match statement {
                Stmt::Item(Item::Fn(item)) => (vec![&item.sig.ident], true),
                Stmt::Item(Item::Use(item)) => (imported(&item.tree), true),
                Stmt::Item(
                    Item::Const(syn::ItemConst { ident, ty, .. })
                    | Item::Static(syn::ItemStatic { ident, ty, .. }),
                ) => (vec![ident], matches!(**ty, syn::Type::BareFn(_))),
                _ => continue,
            };
            for name in names {
                self.bind(name, Binding::Item { is_function });
            }
        }
    }

    /// Binds the names of the `let`s in a condition.
    pub(super) fn bind_condition(&mut self, condition: &Expr) {
        match condition {
            Expr::Let(test) => self.bind_pattern(
                &test.pat,
                &Datum {
                    is_in_loop: true,
                    ..self.part_of(&test.expr)
                },
            ),
            Expr::Binary(chain) => [&chain.left, &chain.right]
                .into_iter()
                .for_each(|part| self.bind_condition(part)),
            _ => {}
        }
    }

    pub(super) fn mark(&self) -> Mark {
        Mark {
            length: self.entries.len(),
            innermost: self.innermost,
        }
    }

    /// Whether an entry was made before `mark`.
    pub(super) fn precedes(place: usize, mark: Mark) -> bool {
        place < mark.length
    }

    /// Passes over the names bound since `mark`, until the scope is left.
    pub(super) fn look_from(&mut self, mark: Mark) {
        self.innermost = mark.innermost;
    }

    /// Forgets the names bound since `mark`.
    pub(super) fn leave(&mut self, mark: Mark) {
        self.entries.truncate(mark.length);
        self.innermost = mark.innermost;
    }
}
