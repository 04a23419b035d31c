//! Tunes the weight of a smoother by the slope of its error on samples that it has not seen.
//!
//! That slope passes through the whole solve, and costs one adjoint solve.

mod support;

use boundopt::Solution;
use boundopt::prelude::*;

const LENGTH: usize = 1000;

problem! {
    /// A smooth, non-negative signal through the samples with even indices.
    struct Smoother(samples: &[f64]);

    var signal[LENGTH] in 0.0..;
    param log_weight = 0.0;

    minimize sum((0..LENGTH).step_by(2), |i| (signal[i] - samples[i]).powi(2))
        + log_weight.exp() * sum(2..LENGTH, |i| (signal[i] - 2 * signal[i - 1] + signal[i - 2]).powi(2));
}

/// Two peaks of a spectrum.
fn truth(i: usize) -> f64 {
    let peak = |centre: f64, width: f64| (-((i as f64 - centre) / width).powi(2)).exp();
    peak(300.0, 40.0) + 0.6 * peak(650.0, 90.0)
}

fn main() -> Result<(), boundopt::Error> {
    let samples: Vec<f64> = support::noise(LENGTH, 0.1, 3)
        .iter()
        .enumerate()
        .map(|(i, error)| truth(i) + error)
        .collect();
    let mut solver = Smoother::new(&samples)?.solver(&Settings::default())?;

    println!("    weight  held-out error      slope  RMS from the truth");
    let mut step = 2.0;
    let mut last_slope = 0.0;
    let mut distance = f64::INFINITY;
    while step > 0.02 {
        let fit: Solution<Smoother> = solver.run()?;
        assert!(fit.is_converged());
        let misses: Vec<f64> = (0..LENGTH)
            .map(|i| {
                if i % 2 == 1 {
                    fit.vars.signal[i] - samples[i]
                } else {
                    0.0
                }
            })
            .collect();
        let error = 0.5 * misses.iter().map(|miss| miss * miss).sum::<f64>();

        // The misses are the error's gradient with respect to the signal.
        let weights = SmootherVars { signal: misses };
        let slope = solver
            .sensitivity()?
            .accept_degeneracies()
            .adjoint(&weights)?
            .log_weight;

        distance = ((0..LENGTH)
            .map(|i| (fit.x[i] - truth(i)).powi(2))
            .sum::<f64>()
            / LENGTH as f64)
            .sqrt();
        println!(
            "{:>10.1} {error:>15.5} {slope:>10.5} {distance:>19.5}",
            solver.params().log_weight.exp()
        );

        // Go downhill, and halve the step after passing the minimum.
        step /= if slope * last_slope < 0.0 || step < 2.0 {
            2.0
        } else {
            1.0
        };
        solver.params_mut().log_weight -= step * slope.signum();
        last_slope = slope;
    }
    assert!(distance < 0.025, "three quarters of the noise is gone");
    Ok(())
}
