//! Seeded random composites of macro models, and the same terms in one model.

use std::cell::Cell;
use std::ops::Range;

use boundopt::prelude::*;
use boundopt::{Composite, ModelProblem, SecondOrder};
use fastrand::Rng;

use crate::support::{Veiled, assert_close, dense, filled};

type Row = Vec<(usize, f64)>;
type BoxedPart<'a> = boundopt::Part<Box<dyn Problem + 'a>>;

/// The data of a convex model. The origin is feasible.
#[derive(Clone, Default)]
struct Terms {
    lower: Vec<f64>,
    upper: Vec<f64>,
    wells: Vec<(usize, f64)>,
    pairs: Vec<(usize, usize, f64)>,
    residuals: Vec<(usize, usize, f64)>,
    /// Two long sums in one function, which gives a low-rank part with a full `W`.
    groups: Vec<[Row; 2]>,
    balls: Vec<(usize, usize, f64)>,
}

macro_rules! model {
    ($name:ident, $sense:ident, $sign:literal) => {
        problem! {
            struct $name(terms: &Terms);
            var v[i in 0..terms.lower.len()] in terms.lower[i]..=terms.upper[i];
            $sense $sign * (sum(&terms.wells, |&(i, centre)| (v[i] - centre).powi(2))
                + sum(&terms.pairs, |&(i, j, rate)| (v[i] + rate * v[j]).exp())
                + sum(&terms.residuals, |&(i, j, rate)| ((v[i] + rate * v[j]).exp() + 1.0).powi(2))
                + sum(&terms.groups, |[first, second]| {
                    let a = sum(first, |&(i, weight)| weight * v[i]);
                    let b = sum(second, |&(i, weight)| weight * v[i]);
                    (a.exp() + b.exp()).ln()
                }));
            constraint ball[k in 0..terms.balls.len()]:
                (v[terms.balls[k].0] + 0.5 * v[terms.balls[k].1]).powi(2) + v[terms.balls[k].1].exp() <= terms.balls[k].2;
        }
    };
}

model!(Loss, minimize, 1.0);
model!(Gain, maximize, -1.0);

impl Terms {
    fn random(rng: &mut Rng, size: usize, balls: usize) -> Self {
        let triples =
            |rng: &mut Rng, count: usize, least: f64, width: f64| -> Vec<(usize, usize, f64)> {
                (0..count)
                    .map(|_| {
                        (
                            rng.usize(..size),
                            rng.usize(..size),
                            least + width * rng.f64(),
                        )
                    })
                    .collect()
            };
        let row = |rng: &mut Rng| -> Row { (0..size).map(|i| (i, rng.f64() - 0.5)).collect() };
        // A quarter of the parts are quadratic.
        let count = rng.usize(..4);
        Self {
            lower: (0..size).map(|_| -0.5 - 3.0 * rng.f64()).collect(),
            upper: (0..size).map(|_| 0.2 + 3.0 * rng.f64()).collect(),
            wells: (0..size).map(|i| (i, 8.0 * rng.f64() - 3.0)).collect(),
            pairs: triples(rng, count, -1.0, 2.0),
            residuals: triples(rng, count, -1.0, 2.0),
            groups: (0..count).map(|_| [row(rng), row(rng)]).collect(),
            balls: triples(rng, balls, 1.05, 0.3),
        }
    }

    fn absorb(&mut self, part: &Self, at: &[usize]) {
        for (k, &i) in at.iter().enumerate() {
            self.lower[i] = self.lower[i].max(part.lower[k]);
            self.upper[i] = self.upper[i].min(part.upper[k]);
        }
        let row = |row: &Row| -> Row { row.iter().map(|&(i, value)| (at[i], value)).collect() };
        let triple = |&(i, j, value): &(usize, usize, f64)| (at[i], at[j], value);
        self.wells.extend(row(&part.wells));
        self.pairs.extend(part.pairs.iter().map(triple));
        self.residuals.extend(part.residuals.iter().map(triple));
        self.groups
            .extend(part.groups.iter().map(|group| group.each_ref().map(row)));
        self.balls.extend(part.balls.iter().map(triple));
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Shown {
    Matrices,
    /// Each part shows its matrix, its products or its gradient alone.
    Anything,
}

struct Case<'a> {
    composite: Composite<'a>,
    piece: ModelProblem,
    /// Each part, its rows in the one piece, and whether it is maximized.
    parts: Vec<(BoxedPart<'a>, Range<usize>, bool)>,
    x: Vec<f64>,
}

/// With `size` variables. The first part has them all, and the others a few that may repeat.
fn case(
    seed: u64,
    size: usize,
    is_constrained: bool,
    shown: Shown,
    gradients: &Cell<usize>,
) -> Case<'_> {
    let rng = &mut Rng::with_seed(seed);
    let mut composite = Composite::new(&vec![0.0; size]);
    let mut whole = Terms {
        lower: vec![-9.0; size],
        upper: vec![9.0; size],
        ..Terms::default()
    };
    let mut parts = Vec::new();
    for part in 0..rng.usize(2..7) {
        let indices: Vec<usize> = match part {
            0 => (0..size).collect(),
            _ => (0..rng.usize(1..9)).map(|_| rng.usize(..size)).collect(),
        };
        let terms = Terms::random(
            rng,
            indices.len(),
            usize::from(is_constrained && part % 3 != 2),
        );
        let is_maximized = part > 0 && rng.bool();
        let inner = match is_maximized {
            true => Gain::new(&terms).unwrap().problem(),
            false => Loss::new(&terms).unwrap().problem(),
        };
        let mut problem: Box<dyn Problem> = match (shown, (seed + part as u64) % 3) {
            (Shown::Matrices, _) | (_, 2) => Box::new(inner),
            (_, kind) => Box::new(Veiled {
                inner,
                has_products: kind == 1,
                gradients,
            }),
        };
        if rng.usize(..4) == 0 {
            let mut nested = Composite::new(problem.start());
            nested.add(problem, 0..indices.len()).unwrap();
            problem = Box::new(nested);
        }
        let rows = whole.balls.len()..whole.balls.len() + terms.balls.len();
        whole.absorb(&terms, &indices);
        parts.push((composite.add(problem, indices).unwrap(), rows, is_maximized));
    }
    let x = (0..size).map(|_| 0.6 * rng.f64() - 0.4).collect();
    Case {
        composite,
        piece: Loss::new(&whole).unwrap().problem(),
        parts,
        x,
    }
}

/// The bounds, the value and the first derivatives at `x`, and the same of the constraints.
fn first_order(problem: &mut impl Problem, x: &[f64]) -> Vec<f64> {
    let [mut gradient, mut again] = [(); 2].map(|()| vec![f64::NAN; x.len()]);
    let value = problem.value_and_gradient(x, &mut gradient);
    assert_eq!(value, problem.value(x));
    problem.gradient(x, &mut again);
    let mut all = [
        problem.lower(),
        problem.upper(),
        &[value],
        &gradient,
        &again,
    ]
    .concat();
    if let Some(constraints) = problem.constraints() {
        all.extend([constraints.lower, constraints.upper].concat());
        let mut jacobian = constraints.jacobian.clone();
        let mut values = vec![f64::NAN; jacobian.rows()];
        problem.constraint_values(x, &mut values);
        problem.jacobian(x, &mut jacobian);
        all.extend(values.into_iter().chain(jacobian.to_sprs().to_dense()));
    }
    all
}

/// The Hessians of the objective and of two weighted sums, one after another.
fn second_order(problem: &mut impl Problem, x: &[f64]) -> Vec<f64> {
    let rows = problem.constraints().map_or(0, |it| it.lower.len());
    let weights: Vec<f64> = (0..rows).map(|row| (row as f64).cos()).collect();
    let mut all = dense(&filled(problem, |it, hessian| it.hessian(x, hessian)));
    for weight in [0.7, 0.0] {
        all.extend(dense(&filled(problem, |it, hessian| {
            it.lagrangian_hessian(x, weight, &weights, hessian)
        })));
    }
    all.extend(dense(&filled(problem, |it, hessian| {
        it.hessian(x, hessian)
    })));
    all
}

#[test]
fn derivatives_are_those_of_the_one_piece() {
    let gradients = Cell::new(0);
    for seed in 0..200 {
        for (shown, tolerance) in [(Shown::Matrices, 1e-12), (Shown::Anything, 1e-4)] {
            let size = 3 + seed as usize % 10;
            let Case {
                mut composite,
                mut piece,
                x,
                ..
            } = case(seed, size, seed % 2 == 0, shown, &gradients);
            assert_close(
                &first_order(&mut composite, &x),
                &first_order(&mut piece, &x),
                1e-12,
            );
            let wanted = second_order(&mut piece, &x);
            assert_close(&second_order(&mut composite, &x), &wanted, tolerance);
            let mut product = vec![f64::NAN; size];
            composite.hessian_product(&x, &x, &mut product);
            let rows = wanted.chunks(size).take(size);
            let wanted: Vec<f64> = rows.map(|row| boundopt::vector::dot(row, &x)).collect();
            assert_close(&product, &wanted, tolerance);
            let check = boundopt::check_derivatives(&mut composite, &x).unwrap();
            assert!(check.is_correct(), "seed {seed}: {check}");
        }
    }
}

problem! {
    struct Fit(n: usize, shift: f64);
    var v[n];
    minimize sum(1..n, |i| (v[i] * v[i - 1] - shift).powi(2)) + (sum(0..n, |i| v[i]) - shift).powi(2);
}

#[test]
fn gauss_newton_forms_add_up_and_long_sums_stay_factored() {
    let n = 40;
    let x: Vec<f64> = (0..n).map(|i| (i as f64).sin()).collect();
    let mut whole = Composite::new(&x);
    // 2 JᵀJ, from the residuals' gradients.
    let mut wanted = vec![0.0; n * n];
    for (first, shift) in [(0, 1.0), (10, 2.0)] {
        whole
            .add(Fit::new(30, shift).unwrap().problem(), first..first + 30)
            .unwrap();
        let short = (first + 1..first + 30).map(|i| vec![(i, x[i - 1]), (i - 1, x[i])]);
        for row in short.chain([(first..first + 30).map(|i| (i, 1.0)).collect()]) {
            for (&(i, a), &(j, b)) in row.iter().flat_map(|a| row.iter().map(move |b| (a, b))) {
                wanted[i * n + j] += 2.0 * a * b;
            }
        }
    }
    assert!(whole.has_gauss_newton());
    let hessian = filled(&mut whole, |it, hessian| it.gauss_newton(&x, hessian));
    assert_close(&dense(&hessian), &wanted, 1e-12);
    assert_eq!(hessian.sparse().values().len(), 2 * n - 1);
    assert_eq!(hessian.low_rank().unwrap().rows().rows(), 2);
}

/// Returns how many duals are not zero.
fn assert_same_solution(mut case: Case<'_>, method: Method, seed: u64) -> usize {
    let wanted = boundopt::minimize(&mut case.piece, &Settings::default()).unwrap();
    let found = boundopt::minimize(&mut case.composite, &Settings::default().method(method))
        .unwrap_or_else(|error| panic!("seed {seed}, {method}: {error}"));
    assert_close(&[found.objective], &[wanted.objective], 1e-9);
    assert_close(&found.x, &wanted.x, 1e-6);
    assert_close(&found.multipliers, &wanted.multipliers, 1e-5);
    assert_close(&found.duals, &wanted.duals, 1e-5);
    for (part, rows, is_maximized) in case.parts {
        let sign = if is_maximized { -1.0 } else { 1.0 };
        let own: Vec<f64> = wanted.duals[rows].iter().map(|dual| sign * dual).collect();
        assert_close(&case.composite.duals(&part, &found).unwrap(), &own, 1e-5);
    }
    wanted.duals.iter().filter(|&&dual| dual != 0.0).count()
}

const CONSTRAINED: [Method; 4] = [
    Method::Auto,
    Method::InteriorDirect,
    Method::InteriorCg,
    Method::AugmentedLagrangian,
];

#[test]
fn solutions_and_duals_are_those_of_the_one_piece() {
    let gradients = Cell::new(0);
    let mut active: usize = 0;
    for seed in 0..40 {
        for shown in [Shown::Matrices, Shown::Anything] {
            let size = 3 + seed as usize % 10;
            for &method in Method::ALL.iter() {
                assert_same_solution(case(seed, size, false, shown, &gradients), method, seed);
            }
            for method in CONSTRAINED {
                active +=
                    assert_same_solution(case(seed, size, true, shown, &gradients), method, seed);
            }
        }
    }
    assert!(active > 200, "only {active} constraints were active");
}

#[test]
fn so_they_are_with_a_large_part_that_has_no_matrix() {
    let gradients = Cell::new(0);
    for seed in [0, 1, 3, 4, 6, 7] {
        let large =
            |is_constrained: bool| case(seed, 120, is_constrained, Shown::Anything, &gradients);
        let offered = large(false).composite.second_order();
        assert_eq!(
            matches!(offered, SecondOrder::Preconditioned(_)),
            seed % 3 == 1
        );
        for &method in Method::ALL.iter() {
            assert_same_solution(large(false), method, seed);
        }
        for method in CONSTRAINED {
            assert_same_solution(large(true), method, seed);
        }
    }
}
