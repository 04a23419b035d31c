//! Statistics and fitting.

use boundopt::prelude::*;

use crate::data::statistics::{gp_nll, misfit};

problem! {
    /// A Gaussian mixture with diagonal covariances.
    pub struct Gmm(points: &[Vec<f64>], k: usize);
    let d = points[0].len();
    var logit[k];
    var mean[c in 0..k, j in 0..d], start = points[c][j];
    var sigma[k, d] in 0.01.., start = 2.0;
    let log_height[c in 0..k] = logit[c] - sum(0..d, |j| sigma[[c, j]].ln());
    maximize sum(points, |p| {
        logsumexp(0..k, |c| log_height[c] - 0.5 * sum(0..d, |j| ((p[j] - mean[[c, j]]) / sigma[[c, j]]).powi(2)))
    }) - points.len() as f64 * logsumexp(0..k, |c| logit[c]);
}

problem! {
    /// The likelihood of a GARCH(1, 1) process.
    pub struct Garch(r: &[f64], first: f64);
    var omega in 1e-12.., start = 0.1 * first;
    var alpha in 0.0..=1.0, start = 0.1;
    var beta in 0.0..=1.0, start = 0.8;
    let h[t in 0..r.len()] = if t == 0 { first } else { omega + alpha * r[t - 1].powi(2) + beta * h[t - 1] };
    minimize 0.5 * sum(0..r.len(), |t| h[t].ln() + r[t] * r[t] / h[t]);
}

problem! {
    /// Lotka-Volterra rates and initial state by single shooting, with the user's own integrator.
    pub struct Shooting(observed: &[[f64; 2]]);
    let guess = [1.3, 0.8, 1.2, 2.7, 1.2, 1.2];
    var p[i in 0..6] in 0.0..=10.0, start = guess[i];
    minimize misfit(&p, observed);
}

problem! {
    /// The same, with the integrator in the model.
    pub struct Integrated(observed: &[[f64; 2]]);
    let dt = 0.01;
    var rate: [f64; 4] in 0.0..=10.0, start = [1.3, 0.8, 1.2, 2.7];
    var first: [f64; 2] in 0.0..=10.0, start = 1.2;
    let slope = |[prey, hunters]| [rate[0] * prey - rate[1] * prey * hunters, rate[2] * prey * hunters - rate[3] * hunters];
    let s[k in 0..=10 * observed.len()]: [f64; 2] = if k == 0 { first } else {
        let k1 = slope(s[k - 1]);
        let k2 = slope(s[k - 1] + dt / 2.0 * k1);
        let k3 = slope(s[k - 1] + dt / 2.0 * k2);
        let k4 = slope(s[k - 1] + dt * k3);
        s[k - 1] + dt / 6.0 * (k1 + 2 * k2 + 2 * k3 + k4)
    };
    minimize sum(0..observed.len(), |i| (s[10 * (i + 1)] - observed[i]).norm_squared());
}

problem! {
    /// The hyperparameters of a Gaussian process.
    pub struct Gp(x: &[Vec<f64>], y: &[f64]);
    var length[5] in 0.01..=100.0, start = 1.0;
    var signal in 0.01..=100.0, start = 1.0;
    var noise in 0.001..=10.0, start = 1.0;
    minimize gp_nll(&length, signal, noise, x, y);
}

problem! {
    /// Gaussian peaks on a sloping baseline, in instrument units.
    pub struct Peaks(t: &[f64], y: &[f64], guess: &[[f64; 3]]);
    let k = guess.len();
    var height[j in 0..k] in 0.0.., start = guess[j][0];
    var centre[j in 0..k] in 400.0..=4000.0, start = guess[j][1];
    var width[j in 0..k] in 1.0..=200.0, start = guess[j][2];
    var offset in 0.0..;
    var slope;
    minimize 0.5 * sum(t.iter().zip(y), |(t, y)| {
        (offset + slope * t + sum(0..k, |j| height[j] * (-0.5 * ((t - centre[j]) / width[j]).powi(2)).exp()) - y).powi(2)
    });
}

problem! {
    /// A global fit of ten decay curves that share four lifetimes, in seconds and counts.
    pub struct Decays(t: &[f64], y: &[Vec<f64>]);
    let guess = [1e-10, 1e-9, 3e-9, 2e-8];
    var tau[k in 0..4] in 1e-11..=1e-6, start = guess[k];
    var amount[y.len(), 4] in 0.0.., start = 1e4;
    var dark[y.len()] in 0.0.., start = 10.0;
    minimize 0.5 * sum(0..y.len(), |c| sum(0..t.len(), |i| {
        (dark[c] + sum(0..4, |k| amount[[c, k]] * (-t[i] / tau[k]).exp()) - y[c][i]).powi(2) / y[c][i].max(1.0)
    }));
}
