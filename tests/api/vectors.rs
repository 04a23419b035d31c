//! Vectors, matrices and tuples. Expected values are written out on num-dual's numbers.

use boundopt::num_dual::{DualNum, HyperDual64 as Number};
use boundopt::prelude::*;

use crate::{assert_close, assert_matches, assert_mentions};

type Vector = [Number; 3];

fn at(x: &[Number], index: usize) -> Vector {
    [0, 1, 2].map(|c| x[3 * index + c])
}

fn dot(a: Vector, b: Vector) -> Number {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    [
        a[1] * b[2] - a[2] * b[1],
        a[2] * b[0] - a[0] * b[2],
        a[0] * b[1] - a[1] * b[0],
    ]
}

fn minus(a: Vector, b: Vector) -> Vector {
    [0, 1, 2].map(|c| a[c] - b[c])
}

#[test]
fn the_methods_of_vectors_match() {
    problem! {
        struct Fan(n: usize, axis: [f64; 3], rest: &[[f64; 3]]);
        var p[n]: [f64; 3];
        var s;
        minimize sum(2..n, |i| {
            let (u, v) = (p[i - 1] - p[i - 2], p[i] - rest[i]);
            let normal = u.cross(v).normalize();
            normal.dot(axis) * s + (-u / s + 2 * v * s).norm() + (v - &rest[0]).norm_squared() * p[i][i % 3]
        });
    }
    let rest: Vec<[f64; 3]> = (0..40).map(|i| [f64::from(i), 2.0, -1.0]).collect();
    let axis = [0.5, -1.0, 2.0];
    assert_matches(&Fan::new(40, axis, &rest).unwrap(), |x| {
        let s = x[120];
        let term = |i: usize| {
            let u = minus(at(x, i - 1), at(x, i - 2));
            let v = minus(at(x, i), rest[i].map(Number::from));
            let normal = cross(u, v);
            let mixed = [0, 1, 2].map(|c| -u[c] / s + v[c] * s * 2.0);
            let far = minus(v, rest[0].map(Number::from));
            dot(normal, axis.map(Number::from)) / dot(normal, normal).sqrt() * s
                + dot(mixed, mixed).sqrt()
                + dot(far, far) * x[3 * i + i % 3]
        };
        (2..40).map(term).sum()
    });
}

#[test]
fn the_methods_of_matrices_match() {
    problem! {
        struct Frame(shear: [[f64; 2]; 3]);
        var r: [[f64; 3]; 3];
        var v: [f64; 3];
        let shear: [[f64; 2]; 3] = shear;
        minimize r.determinant() * r.trace() + r.matmul(shear).norm()
            + shear.transpose().matmul(r.transpose().matmul(v))[1] + r.inverse().matmul(v)[0];
    }
    let shear = [[1.0, 2.0], [0.5, -1.0], [0.0, 3.0]];
    assert_matches(&Frame::new(shear).unwrap(), |x| {
        let [a, b, c, v] = [0, 1, 2, 3].map(|row| at(x, row));
        let columns = [0, 1].map(|j| shear.map(|row| Number::from(row[j])));
        let determinant = dot(a, cross(b, c));
        let squares: Number = [a, b, c]
            .iter()
            .flat_map(|&row| columns.map(|column| dot(row, column).powi(2)))
            .sum();
        let turned = [0, 1, 2].map(|j| dot([a[j], b[j], c[j]], v));
        // Cramer's rule.
        let [first, second, third] =
            [(a, 0), (b, 1), (c, 2)].map(|(row, i)| [v[i], row[1], row[2]]);
        determinant * (a[0] + b[1] + c[2])
            + squares.sqrt()
            + dot(columns[1], turned)
            + dot(first, cross(second, third)) / determinant
    });
}

#[test]
fn a_matrix_of_four_times_its_inverse_is_the_identity() {
    problem! {
        struct Four;
        var m: [[f64; 4]; 4];
        minimize m.determinant();
        constraint identity: m.matmul(m.inverse()) == 0.0;
    }
    let model = Four::new().unwrap();
    let x = [
        2.0, 0.0, 1.0, 3.0, 1.0, 1.0, 0.0, 2.0, 0.0, 3.0, 1.0, 1.0, 4.0, 1.0, 2.0, 0.0,
    ];
    let mut product = [0.0; 16];
    model.problem().constraint_values(&x, &mut product);
    assert_close(
        &product,
        &std::array::from_fn::<f64, 16, _>(|at| f64::from(at % 5 == 0)),
        1e-14,
    );
    assert_eq!(model.value(&x).unwrap(), -32.0);
}

#[test]
fn arrays_and_tuples_are_taken_apart_chosen_and_summed() {
    problem! {
        struct Parts(n: usize, fallback: &[f64; 2]);
        var x[n];
        let centre = sum(0..n, |i| [x[i], x[i] * x[i]]) / n as f64;
        let pair = (centre[0].exp(), [centre, [1.0, x[0]]]);
        let (scale, [_, [.., last]]) = pair;
        minimize scale * last + sum(0..n, |i| {
            let before = if i > 0 { [x[i - 1], 0.5] } else { fallback };
            let clipped = if x[i] > 0.75 { [0.75; 2] } else { [x[i]; 2] };
            (before - centre).dot(clipped) * pair.1[i % 2][1]
        });
    }
    assert_matches(&Parts::new(30, &[3.0, 4.0]).unwrap(), |x| {
        let centre = [1, 2].map(|power| x.iter().map(|x| x.powi(power)).sum::<Number>() / 30.0);
        let term = |i: usize| {
            let before = if i > 0 {
                x[i - 1] + 0.5
            } else {
                Number::from(7.0)
            };
            let clipped = if x[i].re > 0.75 {
                Number::from(0.75)
            } else {
                x[i]
            };
            (before - centre[0] - centre[1]) * clipped * [centre[1], x[0]][i % 2]
        };
        centre[0].exp() * x[0] + (0..30).map(term).sum::<Number>()
    });
}

#[test]
fn a_sum_of_vectors_of_data_is_a_vector() {
    problem! {
        struct Centred(corners: &[[f64; 2]]);
        var p: [f64; 2];
        let centre = sum(corners, |corner| corner) / corners.len() as f64;
        let length = sum(1..corners.len(), |i| (corners[i] - corners[i - 1]).norm());
        minimize length * (p - centre).norm_squared() + p.dot(sum(1..3, |i| corners[i]));
    }
    let model = Centred::new(&[[0.0, 0.0], [3.0, 4.0], [3.0, 5.0]]).unwrap();
    assert_matches(&model, |x| {
        ((x[0] - 2.0).powi(2) + (x[1] - 3.0).powi(2)) * 6.0 + x[0] * 6.0 + x[1] * 9.0
    });
}

problem! {
    struct Anchors(anchors: &[[f64; 2]], pinned: usize);
    let free = f64::NEG_INFINITY;
    var p[i in 0..anchors.len()]: [f64; 2] in [free, 0].., start = anchors[i];
    var turn: [[f64; 2]; 2] in -1..=[[1.0, 2.0], [3.0, 4.0]], start = 0.5;
    var sheet[i in 0..2, j in 0..3]: [f64; 2] in (if i + j == pinned { [7.0; 2]..=[7.0; 2] } else { [0.0; 2]..=[9.0; 2] });
    param anchor[i in 0..anchors.len()]: [f64; 2] = anchors[i];
    param wind: [f64; 2] = [1, 0];
    minimize sum(0..anchors.len(), |i| 0.5 * (p[i] - anchor[i]).norm_squared() - wind.dot(p[i]))
        + (turn - [[9.0; 2]; 2]).norm_squared()
        + sum(0..2, |i| sum(0..3, |j| (sheet[[i, j]] - [i as f64, j as f64]).norm_squared()));
    constraint level: p[0] - p[1] == [0, -1];
}

#[test]
fn declarations_have_fields_of_their_shape() {
    let model = Anchors::new(&[[1.0, 2.0], [3.0, 3.0], [5.0, -6.0]], 3).unwrap();
    assert_eq!(
        model.start()[..10],
        [1.0, 2.0, 3.0, 3.0, 5.0, 0.0, 0.5, 0.5, 0.5, 0.5]
    );
    let solution = model.solve().unwrap();
    let AnchorsVars { p, turn, sheet } = &solution.vars;
    assert_close(p.as_flattened(), &[3.0, 2.0, 3.0, 3.0, 6.0, 0.0], 1e-6);
    assert_close(turn.as_flattened(), &[1.0, 2.0, 3.0, 4.0], 1e-6);
    assert_close(
        &[sheet[[1, 1]], sheet[[1, 2]]].concat(),
        &[1.0, 1.0, 7.0, 7.0],
        1e-6,
    );
    assert_close(&solution.duals.level, &[1.0, 0.0], 1e-6);
    assert_eq!(model.flatten(&solution.vars).unwrap(), solution.x);
}

#[test]
fn sensitivities_pass_through_vectors() {
    let mut solver = Anchors::new(&[[1.0, 2.0], [3.0, 3.0], [5.0, 6.0]], 3)
        .unwrap()
        .solver(&Settings::default())
        .unwrap();
    solver.run().unwrap();
    let direction = AnchorsParams {
        anchor: vec![[1.0, 0.0], [0.0; 2], [0.0, 2.0]],
        wind: [0.0, 1.0],
    };
    let moved = solver
        .sensitivity()
        .unwrap()
        .accept_degeneracies()
        .forward(&direction)
        .unwrap();
    assert_close(
        moved.p.as_flattened(),
        &[0.5, 1.0, 0.5, 1.0, 0.0, 3.0],
        1e-6,
    );
}

#[test]
fn errors_name_the_component() {
    assert_mentions(
        Anchors::new(&[[1.0, 2.0], [3.0, f64::NAN]], 0),
        &["`p[1][1]`", "NaN"],
    );
    problem! {
        struct Beyond(at: usize);
        var x[2];
        minimize [x[0], x[1]][at];
    }
    assert_mentions(Beyond::new(2), &["[x[0], x[1]][at]", "index [2]", "[2]"]);
}

#[test]
fn spelling_does_not_set_the_terms() {
    macro_rules! springs {
        ($name:ident, |$p:ident, $i:ident| $square:expr) => {{
            problem! {
                struct $name(n: usize);
                var $p[n]: [f64; 3];
                minimize sum(1..n, |$i| ($square.sqrt() - 1).powi(2));
            }
            let found = $name::new(9).unwrap().describe();
            (
                found.terms.len(),
                found.terms[0].slots,
                found.low_rank_rows,
                found.hessian_nonzeros,
            )
        }};
    }
    let summed = springs!(Summed, |p, i| sum(0..3, |c| (p[i][c] - p[i - 1][c])
        .powi(2)));
    let by_method = springs!(ByMethod, |p, i| (p[i] - p[i - 1]).norm_squared());
    assert_eq!([summed, by_method], [(1, 6, 0, 25 * 9); 2]);
}

#[cfg(feature = "serde")]
#[test]
fn fields_of_vectors_are_stored() {
    let model = Anchors::new(&[[1.0, 2.0], [3.0, 3.0]], 3).unwrap();
    let lower = model.vars(model.lower()).unwrap();
    let text = serde_json::to_string(&lower).unwrap();
    assert!(text.starts_with(r#"{"p":[["-inf",0.0],["-inf",0.0]],"turn":[[-1.0,-1.0],[-1.0,-1.0]],"sheet":{"shape":[2,3,2],"#), "{text}");
    assert_eq!(serde_json::from_str::<AnchorsVars>(&text).unwrap(), lower);
    assert!(serde_json::from_str::<AnchorsVars>(&text.replace("[2,3,2]", "[2,2,3]")).is_err());
}

/// The value reads more data than a vectorised kernel can take, and the gradient reads none.
#[test]
fn a_term_may_have_kernels_of_different_kinds() {
    problem! {
        struct Lopsided(tables: &[[[f64; 7]; 7]]);
        var v: [f64; 3];
        minimize sum(tables, |table| v.norm_squared() + table.norm());
    }
    let model = Lopsided::new(&[[[1.0; 7]; 7], [[2.0; 7]; 7]]).unwrap();
    assert_matches(&model, |x| dot(at(x, 0), at(x, 0)) * 2.0 + 21.0);
}
