//! A term's kernels, and the static that describes them to the run time.

use std::collections::{BTreeSet, HashMap};

use boundopt_graph::{
    Graph, Jet, Layout, MAX_VECTOR_INPUTS, Node, Operation, Traits, differentiate,
    differentiate_with_convex,
};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::Ident;

use super::code::{array, has_large_angle, statements, tokens};
use crate::lower::{Leaf, Role, Term};

/// The most operations and outputs in a vectorised kernel. A longer one spills its registers,
/// and would be compiled for each instruction set at a cost that the speed does not repay.
const MAX_VECTOR_LENGTH: usize = 400;

/// The most elementary functions in a term that has them inlined: each is some 50 operations.
const MAX_WIDE_FUNCTIONS: usize = 8;

pub(crate) fn formula_name(number: usize) -> Ident {
    format_ident!("__FORMULA_{number}")
}

pub(super) fn degree(traits: Traits) -> TokenStream {
    let variant = Ident::new(
        ["Constant", "Linear", "Quadratic", "General"][usize::from(traits.degree)],
        Span::call_site(),
    );
    quote!(__boundopt::Degree::#variant)
}

pub(super) fn formula(
    graph: &mut Graph,
    leaves: &[Leaf],
    number: usize,
    term: &Term,
) -> syn::Result<TokenStream> {
    let inputs: HashMap<Node, usize> = term
        .inputs
        .iter()
        .enumerate()
        .map(|(input, &(node, _))| (node, input))
        .collect();
    let functions = graph
        .reachable(&term.roots)
        .into_iter()
        .filter(|&node| matches!(graph.operation(node), Operation::Apply(_)));
    let is_wide = term.is_in_loop && functions.count() <= MAX_WIDE_FUNCTIONS;
    let mut writer = Writer {
        graph,
        term,
        inputs,
        is_wide,
    };
    let value = writer.kernel(&term.roots, term.is_in_recurrence);
    let by_variables = writer.by_variables()?;
    let has_own_parameter = term
        .inputs
        .iter()
        .map(|&(node, _)| writer.graph.traits(node))
        .any(|traits| traits.has_parameter && traits.degree == 0);
    let by_parameters = option(
        has_own_parameter
            .then(|| writer.derivatives(|traits| !traits.is_data()))
            .transpose()?,
    );

    let data = term.inputs.iter().filter_map(|&(_, leaf)| {
        if let Leaf::Datum(site) = &leaves[leaf] {
            Some(site)
        } else {
            None
        }
    });
    let name = formula_name(number);
    let site = &term.site;
    let degree = degree(
        term.roots
            .iter()
            .map(|&root| graph.traits(root))
            .fold(Traits::default(), Traits::plus),
    );
    let homogeneous_degree = option(match term.roots[..] {
        [root] => graph.homogeneous_degree(root).map(|degree| quote!(#degree)),
        _ => None,
    });
    Ok(quote! {
        static #name: __boundopt::Formula = __boundopt::Formula {
            site: #site,
            degree: #degree,
            homogeneous_degree: #homogeneous_degree,
            data: &[#(#data),*],
            value: #value,
            by_variables: #by_variables,
            by_parameters: #by_parameters,
        };
    })
}

fn option(value: Option<TokenStream>) -> TokenStream {
    value.map_or_else(
        || quote!(::core::option::Option::None),
        |value| quote!(::core::option::Option::Some(#value)),
    )
}

/// Whether one of `nodes` calls a function of the user's.
fn has_call(graph: &Graph, nodes: &BTreeSet<Node>) -> bool {
    nodes
        .iter()
        .any(|&node| matches!(graph.operation(node), Operation::Call { .. }))
}

struct Writer<'a> {
    graph: &'a mut Graph,
    term: &'a Term,
    /// Each leaf's place among the formula's inputs.
    inputs: HashMap<Node, usize>,
    /// Whether to use the elementary functions that vectorise. All kernels of a term must agree,
    /// so that they give the same value.
    is_wide: bool,
}

impl Writer<'_> {
    /// The derivatives by the variables, with a convex part where one can be of use. A quadratic
    /// term of the objective stays as it is.
    fn by_variables(&mut self) -> syn::Result<TokenStream> {
        let root = match (&self.term.roots[..], self.term.role) {
            (&[root], Role::Objective) if self.graph.traits(root).degree > 2 => root,
            (&[root], Role::Intermediate) => root,
            _ => return self.derivatives(|traits| traits.degree > 0),
        };
        let weight = self.graph.leaf(usize::MAX, Traits::default());
        self.inputs.insert(weight, self.term.inputs.len());
        let jet = differentiate_with_convex(self.graph, root, weight)
            .map_err(|message| syn::Error::new(self.term.span, message))?;
        Ok(self.kernels(&[jet]))
    }

    fn derivatives(&mut self, is_active: fn(Traits) -> bool) -> syn::Result<TokenStream> {
        let mut jets = Vec::new();
        for &root in &self.term.roots {
            let mut jet = differentiate(self.graph, root, is_active)
                .map_err(|message| syn::Error::new(self.term.span, message))?;
            // No sensitivity needs a derivative of second order in the parameters.
            jet.second
                .retain(|&(a, b), _| self.graph.traits(a).degree + self.graph.traits(b).degree > 0);
            jets.push(jet);
        }

        Ok(self.kernels(&jets))
    }

    /// An expression of type `Derivatives`.
    fn kernels(&self, jets: &[Jet]) -> TokenStream {
        let Layout {
            convex,
            costs: [gradient_cost, hessian_cost],
            first,
            second,
            slopes,
            curvatures,
            first_is_fixed,
            second_is_fixed,
            has_flat_piece,
        } = Layout::new(self.graph, jets, |leaf| self.inputs[&leaf]);
        let [first, second] =
            [format!("{first:?}"), format!("{second:?}")].map(|table| tokens(&table));

        let with_value = [&slopes[..], &self.term.roots].concat();
        let nodes = self.graph.reachable(&with_value);
        let is_costly = self.term.is_in_loop || has_call(self.graph, &nodes);
        let is_worth_own = is_costly && nodes.len() <= MAX_VECTOR_LENGTH;
        let gradient = option(is_worth_own.then(|| self.kernel(&slopes, false)));
        let gradient_and_value = self.kernel(&with_value, false);
        let hessian = self.kernel(&curvatures, false);
        let convex = option(convex.map(|convex| {
            let kernel = self.kernel(&convex.curvatures, false);
            let outer = tokens(&format!("{:?}", convex.outer));
            quote!(__boundopt::Convex { kernel: #kernel, outer: &#outer })
        }));
        quote! {
            __boundopt::Derivatives {
                first: &#first,
                second: &#second,
                first_is_fixed: #first_is_fixed,
                has_flat_piece: #has_flat_piece,
                second_is_fixed: #second_is_fixed,
                gradient_and_value: #gradient_and_value,
                gradient: #gradient,
                hessian: #hessian,
                convex: #convex,
                costs: [#gradient_cost, #hessian_cost],
            }
        }
    }

    /// An expression of type `Kernel` that computes `outputs`, also one step at a time if `is_recurrent`.
    fn kernel(&self, outputs: &[Node], is_recurrent: bool) -> TokenStream {
        if outputs.is_empty() {
            return quote!(__boundopt::Kernel::EMPTY);
        }
        let graph = &*self.graph;
        let nodes = graph.reachable(outputs);
        let leaves: Vec<Node> = nodes
            .iter()
            .copied()
            .filter(|node| self.inputs.contains_key(node))
            .collect();
        let inputs: Vec<usize> = leaves.iter().map(|leaf| self.inputs[leaf]).collect();
        let input_count = inputs.len();
        let output_count = outputs.len();
        let pattern = array(graph, &leaves);
        let body = statements(graph, &nodes, self.is_wide);
        let result = array(graph, outputs);

        let is_vector = self.term.is_in_loop
            && input_count <= MAX_VECTOR_INPUTS
            && nodes.len() + output_count <= MAX_VECTOR_LENGTH
            && !has_call(graph, &nodes);
        let code = if is_vector {
            let doubt = has_large_angle(graph, &nodes).filter(|_| self.is_wide);
            let has_angles = doubt.is_some();
            let doubt = doubt.as_deref().unwrap_or("false");
            let kind = if is_recurrent { "recurrent" } else { "vector" };
            format!(
                "struct __Element;
                impl __boundopt::Element<{input_count}, {output_count}> for __Element {{
                    const HAS_ANGLES: bool = {has_angles};
                    #[inline(always)]
                    fn evaluate<const __CAREFUL: bool>({pattern}: [f64; {input_count}]) -> ([f64; {output_count}], bool) {{
                        {body} ({result}, {doubt})
                    }}
                }}
                __boundopt::Kernel::{kind}::<__Element, {input_count}, {output_count}>(&{inputs:?})"
            )
        } else {
            format!(
                "fn __element(__inputs: &[f64], __outputs: &mut [f64], __functions: &__boundopt::Functions) {{
                    const __CAREFUL: bool = true;
                    let {pattern} = *__inputs else {{ return }};
                    {body}
                    __outputs.copy_from_slice(&{result});
                }}
                __boundopt::Kernel {{ inputs: &{inputs:?}, outputs: {output_count}, code: __boundopt::Code::Scalar(__element) }}"
            )
        };
        tokens(&format!("{{ {code} }}"))
    }
}
