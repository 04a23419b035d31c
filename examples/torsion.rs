//! Twists a square steel bar until parts of it yield: 33,124 variables, each between two bounds.
//!
//! Writes `torsion.png`, where the plastic region, whose bounds are active, is orange.

mod support;

use boundopt::Solution;
use boundopt::prelude::*;

problem! {
    /// Elastic-plastic torsion of a square bar, on an `m` by `m` grid.
    pub struct Torsion(m: usize, twist: f64);

    let h = 1.0 / (m - 1) as f64;
    let distance = |i: usize, j: usize| h * i.min(j).min(m - 1 - i).min(m - 1 - j) as f64;

    var v[i in 0..m, j in 0..m] in -distance(i, j)..=distance(i, j), start = distance(i, j);

    minimize sum(1..m - 1, |i| sum(1..m - 1, |j| {
        let c = v[[i, j]];
        let slope = (v[[i + 1, j]] - c).powi(2) + (v[[i - 1, j]] - c).powi(2)
            + (v[[i, j + 1]] - c).powi(2) + (v[[i, j - 1]] - c).powi(2);
        0.25 * slope - twist * h * h * c
    }));
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Torsion::new(182, 5.0)?;
    println!("{}\n", model.describe());

    let solution: Solution<Torsion> = model.solve_with(&Settings::default().progress(true))?;
    let stress = &solution.vars.v;
    let peak = stress[[91, 91]];
    println!("\n{solution}\n\nstress function at the centre: {peak:.6}");

    support::write_png("torsion.png", stress.shape(), 4, |i, j| {
        // Twelve bands of brightness show the stress function's contours.
        let level = 0.45 + 0.55 * (12.0 * stress[[i, j]] / peak).floor() / 12.0;
        let is_plastic = solution.multipliers.v[[i, j]] != 0.0;
        let colour = if is_plastic {
            [255.0, 150.0, 50.0]
        } else {
            [120.0, 180.0, 255.0]
        };
        colour.map(|channel| (channel * level) as u8)
    })?;
    println!("wrote torsion.png");
    Ok(())
}
