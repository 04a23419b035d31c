//! Fits a drug's concentration in the blood over time, and gives each estimate a standard error.
//!
//! Writes `curve_fit.png`, with the samples and the fitted curve.

mod support;

use boundopt::prelude::*;
use boundopt::{Sensitivity, Solver};

/// The concentration at `time` after a dose that is absorbed and eliminated at these rates.
fn concentration<D: Scalar>(dose: D, absorption: D, elimination: D, time: f64) -> D {
    dose * ((-elimination * time).exp() - (-absorption * time).exp())
}

problem! {
    /// The negative log-likelihood of samples with normal errors of unknown size.
    struct Fit(samples: &[(f64, f64)]);

    var dose in 0.0.., start = 5.0;
    var absorption in 0.0.., start = 2.0;
    var elimination in 0.0.., start = 0.1;
    var sigma in 1e-6.., start = 1.0;

    minimize sum(samples, |&(time, measured)| {
        let residual = concentration(dose, absorption, elimination, time) - measured;
        0.5 * (residual / sigma).powi(2) + sigma.ln()
    });
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let truth = [10.0, 1.2, 0.25, 0.2];
    let samples: Vec<(f64, f64)> = (1..=60)
        .map(|k| 0.2 * f64::from(k))
        .zip(support::noise(60, truth[3], 1))
        .map(|(time, error)| {
            (
                time,
                concentration(truth[0], truth[1], truth[2], time) + error,
            )
        })
        .collect();

    let model = Fit::new(&samples)?;
    let mut solver: Solver<Fit> = model.solver(&Settings::default())?;
    let estimates = solver.run()?.x;

    // The covariance is the inverse Hessian. A unit vector picks one of its columns.
    let mut sensitivity: Sensitivity<Fit> = solver.sensitivity()?;
    println!(
        "{:<12} {:>9} {:>15} {:>7}",
        "", "estimate", "standard error", "truth"
    );
    for (k, name) in Fit::STRUCTURE.variables.iter().enumerate() {
        let unit = model.vars(&[0, 1, 2, 3].map(|i| f64::from(i == k)))?;
        let variance = model.flatten(&sensitivity.inverse_hessian_times(&unit)?)?[k];
        println!(
            "{name:<12} {:>9.4} {:>15.4} {:>7}",
            estimates[k],
            variance.sqrt(),
            truth[k]
        );
    }

    support::write_png("curve_fit.png", [400, 640], 1, |row, column| {
        let time = column as f64 / 50.0;
        let level = (380.0 - row as f64) / 50.0;
        let fitted = |time: f64| concentration(estimates[0], estimates[1], estimates[2], time);
        let slope = (fitted(time + 0.01) - fitted(time)) / 0.01;
        match samples
            .iter()
            .any(|&(t, y)| (t - time).hypot(y - level) < 0.07)
        {
            true => [230, 120, 30],
            false if (fitted(time) - level).abs() < 0.025 * slope.hypot(1.0) => [40, 90, 180],
            false => [255; 3],
        }
    })?;
    println!("wrote curve_fit.png");
    Ok(())
}
