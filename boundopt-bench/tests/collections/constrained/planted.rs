//! Seeded convex problems that are built around a known solution, in awkward units.

use boundopt::prelude::*;
use fastrand::Rng;

use super::{INF, run};

/// A variable, or a constraint, in its own unit.
#[derive(Clone, Default)]
struct Item {
    unit: f64,
    lower: f64,
    upper: f64,
    value: f64,
    multiplier: f64,
    /// For a constraint, each variable's slope and curvature at the solution.
    terms: Vec<(usize, f64, f64)>,
}

struct Plant {
    variables: Vec<Item>,
    rows: Vec<Item>,
    start: Vec<f64>,
    slopes: Vec<f64>,
    bends: Vec<f64>,
    unit: f64,
    has_unique_duals: bool,
}

problem! {
    struct Planted(plant: &Plant);
    let v = &plant.variables;
    let r = &plant.rows;
    let n = plant.variables.len();
    var x[j in 0..n] in v[j].lower * v[j].unit..=v[j].upper * v[j].unit, start = plant.start[j] * v[j].unit;
    minimize plant.unit * sum(0..n, |j| {
        let d = x[j] / v[j].unit - v[j].value;
        plant.slopes[j] * d + plant.bends[j] * (0.5 * d * d + 0.1 * d.powi(4))
    });
    constraint row[k in 0..r.len()]: r[k].unit * (r[k].value + sum(&r[k].terms, |&(j, slope, curvature)| {
        let d = x[j] / v[j].unit - v[j].value;
        slope * d + 0.5 * curvature * d * d
    })) in r[k].lower * r[k].unit..=r[k].upper * r[k].unit;
}

/// An item that is free, between limits, or if `may_hold` on a limit, perhaps with no multiplier.
fn item(rng: &mut Rng, decades: f64, may_hold: bool, is_degenerate: bool) -> Item {
    let value = 4.0 * rng.f64() - 2.0;
    let mut room = || {
        if rng.bool() {
            INF
        } else {
            0.1 + 3.0 * rng.f64()
        }
    };
    let mut lower = value - room();
    let mut upper = value + room();
    let mut multiplier = 0.0;
    let strength = if is_degenerate && rng.bool() {
        0.0
    } else {
        0.1 + 2.0 * rng.f64()
    };
    match rng.u8(0..6) {
        0 if may_hold => (lower, multiplier) = (value, strength),
        1 if may_hold => (upper, multiplier) = (value, -strength),
        2 if may_hold => (lower, upper, multiplier) = (value, value, strength - 1.0),
        _ => {}
    }
    let unit = 10f64.powf(decades * (2.0 * rng.f64() - 1.0));
    Item {
        unit,
        lower,
        upper,
        value,
        multiplier,
        terms: Vec::new(),
    }
}

fn plant(seed: u64) -> Plant {
    let rng = &mut Rng::with_seed(seed);
    let n = rng.usize(2..25);
    let m = rng.usize(1..20);
    let is_scaled = seed % 3 == 1;
    let is_degenerate = seed % 5 == 2;
    let repeats = seed % 7 == 3;
    let decades = if is_scaled { 1.0 } else { 0.0 };
    let mut freedom = n - 1;
    let mut next = |rng: &mut Rng, decades: f64| {
        let item = item(rng, decades, freedom > 0, is_degenerate);
        freedom -= usize::from(item.lower == item.value || item.upper == item.value);
        item
    };
    let mut rows: Vec<Item> = (0..m).map(|_| next(rng, 6.0 * decades)).collect();
    let variables: Vec<Item> = (0..n).map(|_| next(rng, 3.0 * decades)).collect();
    let mut slopes: Vec<f64> = variables.iter().map(|it| it.multiplier).collect();
    for row in &mut rows {
        // Curvature of this sign keeps the feasible set convex.
        let sign = f64::from(row.upper < INF) - f64::from(row.lower > -INF);
        let curves = f64::from(rng.bool());
        row.terms = (0..n)
            .map(|j| (j, 2.0 * rng.f64() - 1.0, sign * curves * rng.f64()))
            .collect();
        row.terms
            .iter()
            .for_each(|&(j, slope, _)| slopes[j] += row.multiplier * slope);
    }
    if repeats {
        rows.extend(rows.clone().into_iter().step_by(2).map(|row| Item {
            unit: 3.0 * row.unit,
            ..row
        }));
    }
    let spread = [1.0, 10.0, 100.0][rng.usize(..3)];
    Plant {
        start: (0..n)
            .map(|_| {
                if seed.is_multiple_of(4) {
                    0.0
                } else {
                    spread * (2.0 * rng.f64() - 1.0)
                }
            })
            .collect(),
        bends: (0..n).map(|_| 10f64.powf(-2.0 * rng.f64())).collect(),
        unit: 10f64.powf(8.0 * decades * (2.0 * rng.f64() - 1.0)),
        has_unique_duals: !repeats,
        variables,
        rows,
        slopes,
    }
}

/// The seeds at which `method` does not converge. Where it does, it must be right.
fn failures(method: Method, seeds: u64, tolerance: f64) -> Vec<u64> {
    let mut failed = Vec::new();
    for seed in 0..seeds {
        let plant = plant(seed);
        let mut problem = Planted::new(&plant).unwrap().problem();
        let (solution, _) = run(
            &mut problem,
            &Settings::default().method(method).max_iterations(500),
        );
        let errors = plant
            .variables
            .iter()
            .zip(&solution.x)
            .map(|(it, x)| x / it.unit - it.value);
        let duals = plant
            .rows
            .iter()
            .zip(&solution.duals)
            .filter(|_| plant.has_unique_duals);
        let dual_errors =
            duals.map(|(it, dual)| 0.01 * (dual * it.unit / plant.unit - it.multiplier));
        let error = errors
            .chain(dual_errors)
            .fold(0.0, |most, error| error.abs().max(most));
        assert!(
            solution.status != Status::Infeasible,
            "{method}, seed {seed}"
        );
        if solution.is_converged() {
            assert!(error <= tolerance, "{method}, seed {seed}: {error:e}");
        } else {
            failed.push(seed);
        }
    }
    failed
}

#[test]
fn auto_finds_the_planted_point_and_its_duals() {
    assert_eq!(failures(Method::Auto, 600, 1e-7), [0; 0]);
}

#[test]
fn the_other_methods_find_it_or_say_so() {
    for method in [Method::InteriorCg, Method::AugmentedLagrangian] {
        let failed = failures(method, 150, 1e-5);
        assert!(failed.len() <= 15, "{method}: {failed:?}");
    }
}
