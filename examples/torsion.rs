//! Twists a square steel bar until parts of it yield: 33,124 variables, each between two bounds.
//!
//! Writes `torsion.png`: the stress function, and the plastic region, whose bounds are active.

mod plot;

use boundopt::Solution;
use boundopt::prelude::*;
use plotters::prelude::*;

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

fn main() -> plot::Outcome {
    let model = Torsion::new(182, 5.0)?;
    println!("{}\n", model.describe());

    let solution: Solution<Torsion> = model.solve_with(&Settings::default().progress(true))?;
    let stress = &solution.vars.v;
    let peak = stress[[91, 91]];
    println!("\n{solution}\n\nstress function at the centre: {peak:.6}");

    assert!((solution.objective + 0.423345902).abs() < 1e-9);

    let inside = (1..181).flat_map(|i| (1..181).map(move |j| (i, j)));
    let plastic = inside.filter(|&(i, j)| solution.multipliers.v[[i, j]] != 0.0);
    plot::save("torsion.png", [1400, 1280], |area| {
        let scale = plot::Scale {
            label: "stress function",
            top: 0.35,
            hue: plot::NAVY,
        };
        let title = "The cross-section of a twisted bar";
        let mut chart = plot::chart(
            &scale.beside(&area)?,
            title,
            ("x", 0.0..1.0),
            ("y", 0.0..1.0),
        )?;
        // Bands show the contours, along which the shear stress runs.
        scale.fill(&mut chart, stress.shape(), |i, j| {
            (40.0 * stress[[i, j]]).round() / 40.0
        })?;
        let places = plastic.map(|(i, j)| (i as f64 / 181.0, j as f64 / 181.0));
        plot::dots(&mut chart, "plastic: on a bound", (plot::AMBER, 5), places)?;
        plot::legend(&mut chart, SeriesLabelPosition::UpperRight)
    })
}
