//! A `Problem` written by hand: a heavy cable that sags onto a hump in the ground.

use boundopt::prelude::*;
use boundopt::sparse::{Pattern, SparseMatrix};
use boundopt::{Hessian, SecondOrder, check_derivatives, minimize};

const NODES: usize = 2001;
const GAP: f64 = 1.0 / (NODES - 1) as f64;

/// The weight of a unit of span, over the tension.
const LOAD: f64 = 1.8;

/// The energy is the cable's length plus its weight's potential. The variables are its heights.
struct Cable {
    floor: Vec<f64>,
    ceiling: Vec<f64>,
    start: Vec<f64>,
    pattern: SparseMatrix,
}

impl Problem for Cable {
    fn lower(&self) -> &[f64] {
        &self.floor
    }

    fn upper(&self) -> &[f64] {
        &self.ceiling
    }

    fn start(&self) -> &[f64] {
        &self.start
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        x.windows(2)
            .map(|ends| GAP.hypot(ends[1] - ends[0]) + LOAD * GAP * ends[1])
            .sum()
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        gradient.fill(0.0);
        for i in 1..NODES {
            let sine = (x[i] - x[i - 1]) / GAP.hypot(x[i] - x[i - 1]);
            gradient[i - 1] -= sine;
            gradient[i] += sine + LOAD * GAP;
        }
    }

    // Without these two methods, the solver would learn the curvature from the gradients.
    fn second_order(&self) -> SecondOrder {
        Hessian::new(self.pattern.clone()).map_or(SecondOrder::None, SecondOrder::Matrix)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        // The upper triangle by rows: entry (i, i) is value 2i, and (i, i + 1) the next.
        let values = hessian.sparse_values_mut();
        values.fill(0.0);
        for i in 1..NODES {
            let stiffness = GAP * GAP / GAP.hypot(x[i] - x[i - 1]).powi(3);
            values[2 * i - 2] += stiffness;
            values[2 * i - 1] -= stiffness;
            values[2 * i] += stiffness;
        }
    }
}

fn main() -> Result<(), boundopt::Error> {
    let mut floor: Vec<f64> = (0..NODES)
        .map(|i| 0.9 - 3.0 * (i as f64 * GAP - 0.6).powi(2))
        .collect();
    let mut ceiling = vec![f64::INFINITY; NODES];
    for end in [0, NODES - 1] {
        floor[end] = 1.0;
        ceiling[end] = 1.0;
    }
    let band = (0..2 * NODES - 1).map(|k| (k / 2, k.div_ceil(2)));
    let pattern = SparseMatrix::zeros(Pattern::from_entries(NODES, NODES, band)?);
    let mut cable = Cable {
        floor,
        ceiling,
        start: vec![1.0; NODES],
        pattern,
    };

    let wavy: Vec<f64> = (0..NODES).map(|i| 1.0 + GAP * (i as f64).sin()).collect();
    let check = check_derivatives(&mut cable, &wavy)?;
    println!("{check}\n");
    assert!(check.is_correct());

    let solution = minimize(&mut cable, &Settings::default())?;
    println!("{solution}\n");
    let resting: Vec<usize> = (1..NODES - 1)
        .filter(|&i| solution.x[i] == cable.floor[i])
        .collect();
    assert!(!resting.is_empty(), "the cable reaches the hump");
    if let (Some(&first), Some(&last)) = (resting.first(), resting.last()) {
        let carried = solution.multipliers[first..=last].iter().sum::<f64>() / LOAD;
        println!(
            "the cable rests from {:.3} to {:.3}, where the ground carries {:.0}% of it",
            first as f64 * GAP,
            last as f64 * GAP,
            100.0 * carried
        );
    }
    Ok(())
}
