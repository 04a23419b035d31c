//! Calls of the user's own functions.

use boundopt_graph::{NARROW_LANES, Node, Operation, Traits, ZERO, pair};
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ExprPath;
use syn::spanned::Spanned;

use super::data::{self, builder, local};
use super::{Lowering, Role};
use crate::resolve::{Argument, Lifetime, Passing, Tree};
use crate::source::Site;

/// The lanes of the dual numbers for first and for second derivatives, where the number of
/// arguments is not known before `new`. The last are the most that any call gets: a number with
/// more would strain the stack of a function that holds many.
const LANES: [&[usize]; 2] = [&[4, 8, 16, 32], &[4, 8, 16]];

/// The lanes for second derivatives where the processor cannot run those: the fewest that will do,
/// and so the quickest to compile.
const FALLBACK_LANES: usize = 2;

/// A call's arguments, on their way to the function.
#[derive(Default)]
struct Arguments {
    /// The maths of fixed size, flat.
    nodes: Vec<Node>,
    /// Each argument, as the function's caller spells it.
    spelled: Vec<TokenStream>,
    /// The locals that hold the data.
    data: Vec<syn::Ident>,
}

impl Lowering<'_> {
    pub(super) fn call(
        &mut self,
        path: &ExprPath,
        arguments: &[Argument<'_>],
        tree: &Tree<'_>,
    ) -> Vec<Node> {
        let function = self.calls.len();
        self.calls.push(TokenStream::new());
        let (record, record_name) = self.data_leaf(path);
        // In a branch that the maths does not take, the record is 0 and the function is not run.
        let guarded = self.guards.iter().fold(record, |record, &guard| {
            self.out.graph.select(guard, record, ZERO)
        });
        let mut whole: Vec<usize> = arguments
            .iter()
            .filter_map(|argument| match argument {
                Argument::Whole { space, .. } => Some(*space),
                _ => None,
            })
            .collect();
        whole.sort_by_key(|&space| (self.out.spaces[space].role != Role::Variable, space));
        whole.dedup();
        let Arguments {
            nodes,
            spelled,
            data,
        } = self.arguments(function, arguments, &whole);

        let builder = builder();
        let call = local("call", function);
        let [numbers, ends] = ["numbers", "ends"].map(|kind| local(kind, 0));
        let width = tree.shape.size();
        let results = (0..width).map(|at| local("result", at));
        let pattern = tree
            .shape
            .spell(&|at| local("result", at).into_token_stream());
        let code = quote_spanned! {path.span()=>
            |#numbers, (#ends, #(#data,)*)| { let #pattern = #path(#(#spelled),*); [#(#results),*] }
        };
        let instances = LANES
            .iter()
            .zip([false, true])
            .flat_map(|(&lanes, is_second)| {
                let most = lanes[lanes.len() - 1];
                let mut lanes = if whole.is_empty() {
                    vec![nodes.len().min(most)]
                } else {
                    lanes.to_vec()
                };
                if is_second && lanes[0] > NARROW_LANES {
                    lanes.insert(0, FALLBACK_LANES);
                }
                lanes
                    .into_iter()
                    .map(move |lanes| (lanes, if is_second { pair(0, lanes) } else { 0 }))
            });
        let instances =
            instances.map(|(lanes, pairs)| quote!(#call.differentiate::<#lanes, #pairs>(#code);));
        let given = nodes.len();
        let grids: Vec<syn::Ident> = whole.iter().map(|&space| local("grid", space)).collect();
        let all_ends = (0..=whole.len())
            .filter(|_| !whole.is_empty())
            .map(|count| {
                let grids = &grids[..count];
                quote!(#given #(+ #grids.entries())*)
            });
        let running = data::running(path);
        self.emit(quote_spanned! {path.span()=>
            #running
            #record_name = #call.record(((#(#all_ends,)*), #(#data,)*))?;
            if #call.define(#code) { #(#instances)* }
        });
        self.prologue
            .extend(quote!(let mut #call = __boundopt::Call::<_, #width>::default();));
        self.calls[function] = quote!(#builder.add_call(#call););

        let operands = [&[guarded], &nodes[..]].concat();
        if !whole.is_empty() {
            return self.dense_call(function, &operands, &whole, tree);
        }
        let result = self.out.graph.node(
            Operation::Call {
                function,
                order: 0,
                results: width,
            },
            &operands,
        );
        (0..width)
            .map(|at| self.out.graph.node(Operation::Output(at), &[result]))
            .collect()
    }

    /// Runs the arguments in order. The spaces that are passed `whole` follow the other maths.
    fn arguments(
        &mut self,
        function: usize,
        arguments: &[Argument<'_>],
        whole: &[usize],
    ) -> Arguments {
        let [numbers, ends] = ["numbers", "ends"].map(|kind| local(kind, 0));
        let mut all = Arguments::default();
        for (place, argument) in arguments.iter().enumerate() {
            let from = all.nodes.len();
            all.spelled.push(match argument {
                Argument::Data(source, lifetime) => {
                    let name = local(&format!("argument_{function}"), place);
                    let kept = self.keep(source, *lifetime, &local(&format!("copies_{function}"), place));
                    let running = data::running(source);
                    self.emit(quote!(#running let #name = #kept;));
                    all.data.push(name.clone());
                    quote_spanned!(source.span()=> #name.lend())
                }
                Argument::Maths(tree, passing) => {
                    all.nodes.extend(self.values(tree));
                    let span = tree.source.span();
                    let to = all.nodes.len();
                    let value = tree.shape.spell(&|at| { let at = from + at; quote_spanned!(span=> #numbers[#at]) });
                    match passing {
                        Passing::Value => value,
                        Passing::Reference => quote_spanned!(span=> &#value),
                        Passing::Slice(entry) => quote_spanned!(span=> __boundopt::given::slice::<#entry, _, _>(&#numbers[#from..#to])),
                    }
                }
                Argument::Whole { space, .. } => {
                    let entry = &self.out.spaces[*space].shape;
                    let at = whole.iter().position(|other| other == space).unwrap_or_default();
                    let [from, to] = [at, at + 1].map(syn::Index::from);
                    quote!(__boundopt::given::slice::<#entry, _, _>(&#numbers[#ends.#from..#ends.#to]))
                }
            });
        }
        all
    }

    /// Code for a datum as the model keeps it: as it is, or a copy of what it borrows.
    fn keep(&mut self, source: &syn::Expr, lifetime: Lifetime, copies: &syn::Ident) -> TokenStream {
        let code = self.expression(source);
        if lifetime == Lifetime::Static {
            return quote_spanned!(source.span()=> __boundopt::given::plain(#code));
        }
        let is_stable = lifetime == Lifetime::Stable;
        self.prologue
            .extend(quote!(let mut #copies = __boundopt::given::Copies::default();));
        quote_spanned! {source.span()=> {
            use __boundopt::given::{KeepBorrowed as _, KeepIndirect as _, KeepPlain as _};
            (&&&__boundopt::given::Given(#code)).keep(&mut #copies, #is_stable)
        }}
    }

    /// A call whose slots are counted in `new`. Its other operands become an intermediate.
    fn dense_call(
        &mut self,
        function: usize,
        operands: &[Node],
        whole: &[usize],
        tree: &Tree<'_>,
    ) -> Vec<Node> {
        let site = Site::of(tree.source);
        let slots = self.intermediate(site.clone(), operands.len(), |lowering, target| {
            lowering.push_term(operands, &tree.source.to_token_stream(), target);
        });
        let Some((given, row)) = self.slot(slots[0]) else {
            unreachable!("an intermediate is read through slots");
        };
        let target = self.add_space(Role::Intermediate, site.clone());
        let sources = whole
            .iter()
            .chain([&given])
            .map(|&space| self.slot_traits(space));
        self.out.spaces[target].traits = sources.fold(Traits::default(), Traits::plus).nonlinear();

        let builder = builder();
        let recorder = local("dense", function);
        let name = format_ident!("__DENSE_CALL_{function}");
        let results = tree.shape.size();
        let given_length = operands.len();
        self.prologue.extend(quote! {
            static #name: __boundopt::DenseCall = __boundopt::DenseCall {
                site: #site, function: #function, target: #target, results: #results,
                given: #given, given_length: #given_length, whole: &[#(#whole),*],
            };
            let mut #recorder = __boundopt::DenseCallRecorder::new(&#name);
        });
        self.epilogue.extend(quote!(#recorder.finish(#builder)?;));
        self.read_rows(
            target,
            results,
            &quote!(#recorder.push(#builder, #row)?),
            |lowering, target| lowering.note_opaque(target, results),
        )
    }
}
