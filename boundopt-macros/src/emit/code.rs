//! Straight-line Rust for nodes of the graph.

use std::collections::BTreeSet;
use std::fmt::Write as _;

use boundopt_graph::{Comparison, Function, Graph, Node, Operation};
use proc_macro2::TokenStream;
use quote::quote;

/// The `let`s that compute `nodes`, given the leaves. Text is much quicker to build than tokens.
/// `is_wide` picks the elementary functions that vectorise; those of angles need `__CAREFUL`.
pub(super) fn statements(graph: &Graph, nodes: &BTreeSet<Node>, is_wide: bool) -> String {
    let mut text = String::new();
    for &node in nodes {
        if let Some((kind, value)) = definition(graph, node, is_wide) {
            let _ = writeln!(text, "let {}: {kind} = {value};", operand(graph, node));
        }
    }
    text
}

/// The code by which other code refers to a node.
pub(super) fn operand(graph: &Graph, node: Node) -> String {
    graph
        .literal(node)
        .map_or_else(|| format!("__v{node}"), |value| format!("({value:?}_f64)"))
}

/// A list of nodes, as an array or as a pattern.
pub(super) fn array(graph: &Graph, nodes: &[Node]) -> String {
    format!(
        "[{}]",
        nodes
            .iter()
            .map(|&node| operand(graph, node))
            .collect::<Vec<String>>()
            .join(", ")
    )
}

pub(super) fn tokens(text: &str) -> TokenStream {
    text.parse().unwrap_or_else(|_| {
        quote!(::core::compile_error!(
            "boundopt generated code that does not parse"
        ))
    })
}

/// A block that computes `root` from `values`, an array with the values of its `leaves`.
pub(crate) fn inline(
    graph: &Graph,
    root: Node,
    leaves: &[(Node, usize)],
    values: &TokenStream,
) -> TokenStream {
    let pattern = tokens(&array(
        graph,
        &leaves.iter().map(|&(node, _)| node).collect::<Vec<Node>>(),
    ));
    let body =
        tokens(&(statements(graph, &graph.reachable(&[root]), false) + &operand(graph, root)));
    let count = leaves.len();
    quote!({ let #pattern: [f64; #count] = #values; #body })
}

/// A node's type and value, unless it is a leaf or a literal.
fn definition(graph: &Graph, node: Node, is_wide: bool) -> Option<(String, String)> {
    let operands: Vec<String> = graph
        .operands(node)
        .iter()
        .map(|&each| operand(graph, each))
        .collect();
    let infix = |symbol: &str| operands.join(symbol);
    let real = |value: String| Some(("f64".to_owned(), value));
    let truth = |value: String| Some(("bool".to_owned(), value));
    match graph.operation(node) {
        Operation::Number(_) | Operation::Leaf(_) => None,
        Operation::Negate => real(format!("-{}", operands[0])),
        Operation::Add => real(infix(" + ")),
        Operation::Subtract => real(infix(" - ")),
        Operation::Multiply => real(infix(" * ")),
        Operation::Divide => real(infix(" / ")),
        Operation::WholeQuotient => unreachable!("the language has no function that jumps"),
        Operation::Guard => real(format!("__boundopt::elementary::guard({})", infix(", "))),
        Operation::Power(2) => real(format!("{0} * {0}", operands[0])),
        Operation::Power(exponent) => real(format!("f64::powi({}, {exponent})", operands[0])),
        Operation::Apply(Function::Powi) => real(format!(
            "f64::powi({}, {} as i32)",
            operands[0], operands[1]
        )),
        Operation::Apply(function) => real(format!("{}({})", path(function, is_wide), infix(", "))),
        Operation::Compare(comparison) => truth(infix(match comparison {
            Comparison::Less => " < ",
            Comparison::AtMost => " <= ",
            Comparison::Greater => " > ",
            Comparison::AtLeast => " >= ",
            Comparison::Equal => " == ",
            Comparison::Unequal => " != ",
        })),
        Operation::And => truth(infix(" & ")),
        Operation::Or => truth(infix(" | ")),
        Operation::Not => truth(format!("!{}", operands[0])),
        Operation::Select => real(format!("__boundopt::elementary::select({})", infix(", "))),
        Operation::Call {
            function,
            order,
            results,
        } => {
            let count = operands.len() - 1;
            let outputs = results * [1, count, boundopt_graph::pair(0, count)][order];
            let value = format!(
                "__functions.call({function}, {}, {order}, &[{}])",
                operands[0],
                operands[1..].join(", ")
            );
            Some((format!("[f64; {outputs}]"), value))
        }
        Operation::Output(output) => real(format!("{}[{output}]", operands[0])),
    }
}

fn path(function: Function, is_wide: bool) -> String {
    let name = function.name();
    let is_own = matches!(
        function,
        Function::Softplus | Function::Sigmoid | Function::Xlogx
    );
    match function {
        Function::Erf
        | Function::Erfc
        | Function::LnGamma
        | Function::Digamma
        | Function::Trigamma => format!("__boundopt::elementary::special::{name}"),
        Function::Sin | Function::Cos if is_wide => {
            format!("__boundopt::elementary::wide::{name}::<__CAREFUL>")
        }
        _ if is_wide
            && (is_own
                || matches!(
                    function,
                    Function::Exp
                        | Function::Ln
                        | Function::Ln1p
                        | Function::Hypot
                        | Function::Cosh
                        | Function::Tanh
                )) =>
        {
            format!("__boundopt::elementary::wide::{name}")
        }
        _ if is_own => format!("__boundopt::elementary::{name}"),
        _ => format!("f64::{name}"),
    }
}

/// Code for whether any angle among `nodes` is large, or `None` if they have none.
pub(super) fn has_large_angle(graph: &Graph, nodes: &BTreeSet<Node>) -> Option<String> {
    let angles = nodes.iter().filter(|&&node| {
        matches!(
            graph.operation(node),
            Operation::Apply(Function::Sin | Function::Cos)
        )
    });
    let tests = angles.map(|&node| {
        format!(
            "__boundopt::elementary::wide::is_large_angle({})",
            operand(graph, graph.operands(node)[0])
        )
    });
    tests.reduce(|a, b| format!("{a} | {b}"))
}
