//! A shape's formula: its graph, differentiated by the macro's rules, with a tape for each kernel.

use std::sync::{LazyLock, Mutex, PoisonError};

use boundopt_ad::__private::{Code, Convex, Degree, Derivatives, Formula, Kernel, Site};
use boundopt_graph::{
    Comparison, ConvexLayout, Function, Graph, Layout, Node, ONE, Operation, Traits, ZERO,
    differentiate_with_convex,
};
use rustc_hash::FxHashMap;

use super::shape::{self, Element, Token};
use super::tape::Tape;
use crate::tree::Operator;

type Formulas = FxHashMap<Vec<Token>, &'static Formula>;

/// Formulas are code, and like the macro's they live as long as the program. They hold no data, so
/// reading a model again, or at another size, adds none.
static FORMULAS: LazyLock<Mutex<Formulas>> = LazyLock::new(Mutex::default);

const DATUM: Site = Site {
    text: "a constant",
    line: 0,
};

pub(super) fn formula(element: &Element) -> Result<&'static Formula, String> {
    let mut formulas = FORMULAS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&formula) = formulas.get(&element.shape) {
        return Ok(formula);
    }
    let formula: &Formula = Box::leak(Box::new(compile(element)?));
    formulas.insert(element.shape.clone(), formula);
    Ok(formula)
}

fn compile(element: &Element) -> Result<Formula, String> {
    let mut graph = Graph::new();
    let first_input = graph.len();
    let slots = element.slots.len();
    for input in 0..slots + element.data.len() {
        let is_slot = input < slots;
        graph.leaf(
            input,
            if is_slot {
                Traits::VARIABLE
            } else {
                Traits::default()
            },
        );
    }
    let weight = graph.leaf(slots + element.data.len(), Traits::default());
    let mut next_datum = first_input + slots;
    let mut stack: Vec<Node> = Vec::new();
    for &token in &element.shape {
        let node = match token {
            Token::Slot(slot) => first_input + usize::from(slot),
            Token::Datum => {
                next_datum += 1;
                next_datum - 1
            }
            Token::Operation(operator) => {
                let operands = stack.split_off(stack.len() - operator.arity());
                apply(&mut graph, operator, &operands)
            }
        };
        stack.push(node);
    }
    let root = stack[0];

    let jet = differentiate_with_convex(&mut graph, root, weight)?;
    let layout = Layout::new(&graph, &[jet], |leaf| leaf - first_input);
    let with_value = [&layout.slopes[..], &[root]].concat();
    let convex = |convex: ConvexLayout| -> Result<Convex, String> {
        Ok(Convex {
            kernel: kernel(&graph, &convex.curvatures)?,
            outer: convex.outer.leak(),
        })
    };
    Ok(Formula {
        site: Site {
            text: shape::text(&element.shape).leak(),
            line: 0,
        },
        degree: degree(graph.traits(root).degree),
        homogeneous_degree: graph.homogeneous_degree(root),
        data: vec![DATUM; element.data.len()].leak(),
        value: kernel(&graph, &[root])?,
        by_variables: Derivatives {
            costs: layout.costs,
            first: layout.first.leak(),
            second: layout.second.leak(),
            first_is_fixed: layout.first_is_fixed,
            has_flat_piece: layout.has_flat_piece,
            second_is_fixed: layout.second_is_fixed,
            gradient_and_value: kernel(&graph, &with_value)?,
            gradient: Some(kernel(&graph, &layout.slopes)?),
            hessian: kernel(&graph, &layout.curvatures)?,
            convex: layout.convex.map(convex).transpose()?,
        },
        by_parameters: None,
    })
}

pub(super) fn degree(degree: u8) -> Degree {
    match degree {
        0 => Degree::Constant,
        1 => Degree::Linear,
        2 => Degree::Quadratic,
        _ => Degree::General,
    }
}

fn kernel(graph: &Graph, outputs: &[Node]) -> Result<Kernel, String> {
    if outputs.is_empty() {
        return Ok(Kernel::EMPTY);
    }
    let (tape, inputs) = Tape::new(graph, outputs)?;
    Ok(Kernel {
        inputs: inputs.leak(),
        outputs: outputs.len(),
        code: Code::Interpreted(Box::leak(Box::new(tape))),
    })
}

/// An operator of the format, in the operations of the graph.
fn apply(graph: &mut Graph, operator: Operator, operands: &[Node]) -> Node {
    let a = operands[0];
    let b = operands[operands.len() - 1];
    match operator {
        Operator::Add => graph.add(a, b),
        Operator::Subtract => graph.subtract(a, b),
        Operator::Multiply => graph.multiply(a, b),
        Operator::Divide => graph.divide(a, b),
        Operator::Negate => graph.negate(a),
        Operator::Power(exponent) => graph.power(a, i32::from(exponent)),
        Operator::Apply(function) => graph.apply(function, operands),
        Operator::Excess => {
            let is_below = graph.compare(Comparison::Less, a, b);
            let difference = graph.subtract(a, b);
            graph.select(is_below, ZERO, difference)
        }
        Operator::Remainder => {
            let quotient = graph.node(Operation::WholeQuotient, operands);
            let multiple = graph.multiply(quotient, b);
            graph.subtract(a, multiple)
        }
        Operator::Quotient => {
            let quotient = graph.divide(a, b);
            truncate(graph, quotient)
        }
        Operator::Floor => floor(graph, a),
        Operator::Ceiling => {
            let negated = graph.negate(a);
            let floor = floor(graph, negated);
            graph.negate(floor)
        }
        Operator::Round => to_places(graph, a, b, round),
        Operator::Truncate => to_places(graph, a, b, truncate),
        Operator::Precision => {
            let size = graph.apply(Function::Abs, &[a]);
            let logarithm = graph.apply(Function::Log10, &[size]);
            let exponent = floor(graph, logarithm);
            let leading = graph.add(exponent, ONE);
            let places = graph.subtract(b, leading);
            let rounded = to_places(graph, a, places, round);
            let is_zero = graph.compare(Comparison::Equal, a, ZERO);
            graph.select(is_zero, ZERO, rounded)
        }
        Operator::Compare(comparison) => graph.compare(comparison, a, b),
        Operator::And => graph.node(Operation::And, operands),
        Operator::Or => graph.node(Operation::Or, operands),
        Operator::Not => graph.node(Operation::Not, operands),
        Operator::If => graph.select(a, operands[1], b),
    }
}

fn truncate(graph: &mut Graph, a: Node) -> Node {
    graph.node(Operation::WholeQuotient, &[a, ONE])
}

fn floor(graph: &mut Graph, a: Node) -> Node {
    let whole = truncate(graph, a);
    let is_above = graph.compare(Comparison::Greater, whole, a);
    graph.subtract(whole, is_above)
}

/// To the nearest whole number, and from halfway to the even one.
fn round(graph: &mut Graph, a: Node) -> Node {
    let [half, two] = [0.5, 2.0].map(|value| graph.number(value));
    let below = floor(graph, a);
    let fraction = graph.subtract(a, below);
    let pairs = graph.node(Operation::WholeQuotient, &[below, two]);
    let even = graph.multiply(two, pairs);
    let is_odd = graph.compare(Comparison::Unequal, below, even);
    let is_past = graph.compare(Comparison::Greater, fraction, half);
    let is_halfway = graph.compare(Comparison::Equal, fraction, half);
    let goes_up = graph.select(is_halfway, is_odd, is_past);
    graph.add(below, goes_up)
}

/// Makes `a` whole in units of its `places`-th decimal.
fn to_places(
    graph: &mut Graph,
    a: Node,
    places: Node,
    whole: fn(&mut Graph, Node) -> Node,
) -> Node {
    let ten = graph.number(10.0);
    let places = truncate(graph, places);
    let scale = graph.apply(Function::Powf, &[ten, places]);
    let scaled = graph.multiply(a, scale);
    let units = whole(graph, scaled);
    graph.divide(units, scale)
}
