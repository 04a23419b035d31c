//! Models of other kinds, on which the solver is not tuned.

use boundopt::prelude::*;

use crate::data::held_out::{Policy, Quote, Sighting};

problem! {
    /// A robot's poses in the plane, from odometry and loop closures. The start is held.
    pub struct PoseGraph(guess: &[[f64; 3]], sightings: &[Sighting], weights: [f64; 2]);
    let free = [f64::NEG_INFINITY; 3]..=[f64::INFINITY; 3];
    /// Each position and heading.
    var pose[i in 0..guess.len()]: [f64; 3]
        in if i == 0 { guess[i]..=guess[i] } else { free.clone() }, start = guess[i];
    minimize 0.5 * sum(sightings, |seen| {
        let [x, y, turn] = pose[seen.to] - pose[seen.from];
        let (sin, cos) = (pose[seen.from][2].sin(), pose[seen.from][2].cos());
        let [ahead, left, turn] = [cos * x + sin * y, cos * y - sin * x, turn] - seen.motion;
        (weights[0] * ahead).powi(2) + (weights[0] * left).powi(2) + (weights[1] * turn).powi(2)
    });
}

problem! {
    /// Poisson regression of insurance claims on rating factors, whose surcharges are not negative.
    pub struct Claims(policies: &[Policy], levels: usize, ridge: f64);
    var base;
    var surcharge[levels] in 0.0..;
    minimize sum(policies, |policy| {
        let log_rate = base + sum(&policy.levels, |&level| surcharge[level]);
        policy.years * log_rate.exp() - policy.claims * log_rate
    }) + 0.5 * ridge * sum(0..levels, |level| surcharge[level].powi(2));
}

problem! {
    /// Gatheral's SVI smile for each expiry, fitted to implied volatilities.
    pub struct Smile(expiries: &[f64], quotes: &[Quote]);
    /// The level, slope, skew, centre and width of each total variance.
    var svi[e in 0..expiries.len()]: [f64; 5] in [1e-6, 1e-4, -0.99, -1.0, 0.01]..=[1.0, 2.0, 0.99, 1.0, 2.0],
        start = [0.02 * expiries[e], 0.1, 0.0, 0.0, 0.1];
    minimize 0.5 * sum(quotes, |quote| {
        let [level, slope, skew, centre, width] = svi[quote.expiry];
        let k = quote.moneyness - centre;
        let variance = level + slope * (skew * k + k.hypot(width));
        (((variance / expiries[quote.expiry]).sqrt() - quote.volatility) / quote.spread).powi(2)
    });
}

problem! {
    /// Deblurring under impulse noise: a pseudo-Huber loss with smoothed total variation.
    pub struct Restore(m: usize, taps: &[Vec<(usize, f64)>], blurred: &[f64], weight: f64);
    var u[m * m] in 0.0..=1.0, start = 0.5;
    minimize sum(taps.iter().zip(blurred), |(row, y)| {
        ((sum(row, |&(p, share)| share * u[p]) - y).powi(2) + 4e-4).sqrt()
    }) + weight * sum(0..m - 1, |i| sum(0..m - 1, |j| {
        let p = i * m + j;
        ((u[p + 1] - u[p]).powi(2) + (u[p + m] - u[p]).powi(2) + 1e-4).sqrt()
    }));
}

problem! {
    /// A fully invested, long portfolio under a factor model of risk, with market impact.
    pub struct Portfolio(loadings: &[Vec<f64>], specific: &[f64], returns: &[f64], aversion: f64);
    let n = returns.len();
    let held = 1.0 / n as f64;
    var w[n] in 0.0..=0.01, start = held;
    let risk = sum(loadings, |factor| sum(0..n, |i| factor[i] * w[i]).powi(2))
        + sum(0..n, |i| (specific[i] * w[i]).powi(2));
    maximize sum(0..n, |i| returns[i] * w[i] - 0.1 * ((w[i] - held).powi(2) + 1e-8).powf(0.75)) - aversion * risk;
    constraint budget: sum(0..n, |i| w[i]) == 1.0;
}

problem! {
    /// A bounded force that brings a Van der Pol oscillator to rest, by single shooting.
    pub struct Steer(n: usize, time: f64);
    let h = time / n as f64;
    var force[n] in -0.75..=0.75;
    let rates = |[x, v], push| [v, (1 - x * x) * v - x + push];
    let state[k in 0..=n]: [f64; 2] = if k == 0 { [1.5, 0.0] } else {
        let middle = state[k - 1] + 0.5 * h * rates(state[k - 1], force[k - 1]);
        state[k - 1] + h * rates(middle, force[k - 1])
    };
    minimize h * sum(0..n, |k| state[k + 1].norm_squared() + force[k].powi(2));
}
