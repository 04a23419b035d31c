//! The methods of vectors and matrices, on their flat nodes.

use boundopt_graph::{Function, Graph, Node, ONE, ZERO};

use crate::resolve::Algebra;

/// The result of a method. `rows` is the receiver's length, and `b` the argument if there is one.
pub(super) fn apply(
    graph: &mut Graph,
    method: Algebra,
    rows: usize,
    a: &[Node],
    b: &[Node],
) -> Vec<Node> {
    let columns = a.len() / rows;
    let column = |matrix: &[Node], width: usize, at: usize| -> Vec<Node> {
        matrix[at..].iter().step_by(width).copied().collect()
    };
    match method {
        Algebra::Dot => vec![dot(graph, a, b)],
        Algebra::NormSquared => vec![dot(graph, a, a)],
        Algebra::Norm => vec![norm(graph, a)],
        Algebra::Normalize => {
            let length = norm(graph, a);
            a.iter().map(|&each| graph.divide(each, length)).collect()
        }
        Algebra::Cross => [(1, 2), (2, 0), (0, 1)]
            .map(|(i, j)| determinant(graph, &[a[i], a[j], b[i], b[j]]))
            .into(),
        Algebra::Matmul => {
            let width = b.len() / columns;
            let entries = a
                .chunks(columns)
                .flat_map(|row| (0..width).map(move |at| (row, at)));
            entries
                .map(|(row, at)| dot(graph, row, &column(b, width, at)))
                .collect()
        }
        Algebra::Transpose => (0..columns).flat_map(|at| column(a, columns, at)).collect(),
        Algebra::Trace => vec![dot(graph, &column(a, columns + 1, 0), &vec![ONE; rows])],
        Algebra::Determinant => vec![determinant(graph, a)],
        Algebra::Inverse => {
            let divisor = determinant(graph, a);
            let entry = |at: usize| {
                let minor = minor(graph, a, at % rows, at / rows);
                let cofactor = if (at % rows + at / rows).is_multiple_of(2) {
                    minor
                } else {
                    graph.negate(minor)
                };
                graph.divide(cofactor, divisor)
            };
            (0..a.len()).map(entry).collect()
        }
    }
}

fn dot(graph: &mut Graph, a: &[Node], b: &[Node]) -> Node {
    a.iter().zip(b).fold(ZERO, |total, (&left, &right)| {
        let product = if left == right && graph.literal(left).is_none() {
            graph.power(left, 2)
        } else {
            graph.multiply(left, right)
        };
        graph.add(total, product)
    })
}

fn norm(graph: &mut Graph, a: &[Node]) -> Node {
    let square = dot(graph, a, a);
    graph.apply(Function::Sqrt, &[square])
}

/// By the first row. The graph makes equal minors one node.
fn determinant(graph: &mut Graph, matrix: &[Node]) -> Node {
    let size = matrix.len().isqrt();
    (0..size).fold(if size == 0 { ONE } else { ZERO }, |total, column| {
        let minor = minor(graph, matrix, 0, column);
        let product = graph.multiply(matrix[column], minor);
        if column.is_multiple_of(2) {
            graph.add(total, product)
        } else {
            graph.subtract(total, product)
        }
    })
}

/// The determinant without one row and one column.
fn minor(graph: &mut Graph, matrix: &[Node], row: usize, column: usize) -> Node {
    let size = matrix.len().isqrt();
    let kept = (0..matrix.len()).filter(|at| at / size != row && at % size != column);
    determinant(graph, &kept.map(|at| matrix[at]).collect::<Vec<Node>>())
}
