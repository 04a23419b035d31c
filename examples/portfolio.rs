//! A long-only portfolio of 2,000 assets whose risk has a few common factors, along its frontier.
//!
//! The covariance matrix, with its four million entries, is never formed.

mod support;

use boundopt::Solution;
use boundopt::prelude::*;

const ASSETS: usize = 2000;
const FACTORS: usize = 5;

/// Yearly figures for each asset.
struct Market {
    returns: Vec<f64>,
    own_risks: Vec<f64>,
    /// For each factor, how far each asset moves with it.
    exposures: Vec<Vec<f64>>,
}

problem! {
    struct Portfolio(market: &Market);

    /// The share of the money in each asset.
    var share[ASSETS] in 0.0..=0.02, start = 1.0 / ASSETS as f64;
    param aversion = 1.0;

    let expected = sum(0..ASSETS, |i| market.returns[i] * share[i]);
    let variance = sum(0..ASSETS, |i| (market.own_risks[i] * share[i]).powi(2))
        + sum(&market.exposures, |exposure| sum(0..ASSETS, |i| exposure[i] * share[i]).powi(2));

    maximize expected - aversion * variance;
    constraint budget: sum(0..ASSETS, |i| share[i]) == 1;
}

fn market() -> Market {
    let spread = |mean: f64, deviation: f64, seed: usize| -> Vec<f64> {
        support::noise(ASSETS, deviation, seed as u64)
            .iter()
            .map(|draw| mean + draw)
            .collect()
    };
    let exposures: Vec<Vec<f64>> = (0..FACTORS)
        .map(|k| spread(if k == 0 { 0.15 } else { 0.0 }, 0.05, k))
        .collect();
    let returns: Vec<f64> = spread(0.01, 0.005, 10)
        .iter()
        .zip(&exposures[0])
        .map(|(own, market)| own + 0.4 * market)
        .collect();
    Market {
        returns,
        own_risks: spread(0.3, 0.05, 11),
        exposures,
    }
}

fn main() -> Result<(), boundopt::Error> {
    let mut solver = Portfolio::new(&market())?.solver(&Settings::default())?;
    println!("aversion  return    risk  assets held  worth of more budget  iterations");
    let mut last_variance = f64::INFINITY;
    for aversion in [0.5, 1.0, 2.0, 4.0, 8.0, 16.0] {
        solver.params_mut().aversion = aversion;
        let best: Solution<Portfolio> = solver.run()?;
        // The objective falls with the aversion at the rate of the variance.
        let variance = -solver.sensitivity()?.objective().aversion;
        assert!(best.is_converged() && variance < last_variance);
        last_variance = variance;
        let held = best
            .vars
            .share
            .iter()
            .filter(|&&share| share > 1e-6)
            .count();
        let percent_return = 100.0 * (best.objective + aversion * variance);
        let percent_risk = 100.0 * variance.sqrt();
        println!(
            "{aversion:>8} {percent_return:>6.2}% {percent_risk:>6.2}% {held:>12} {:>21.4} {:>11}",
            best.duals.budget, best.stats.iterations
        );
    }
    Ok(())
}
