//! Two models whose data is made up row by row, so that a rank makes only its own.

use std::ops::Range;

use boundopt::prelude::*;
use boundopt::{Error, ModelProblem};
use fastrand::Rng;

problem! {
    /// Emission tomography: a Poisson likelihood, with smoothed total variation.
    struct Tomography(m: usize, rays: &[Vec<(usize, f64)>], counts: &[f64], smoothing: f64);
    var x[m * m] in 0.0.., start = 1.0;
    minimize sum(rays.iter().zip(counts), |(ray, count)| {
        let mean = sum(ray, |&(pixel, weight)| weight * x[pixel]) + 1.0;
        mean - count * mean.ln()
    }) + smoothing * sum(0..m - 1, |i| sum(0..m - 1, |j| {
        let p = i * m + j;
        ((x[p + 1] - x[p]).powi(2) + (x[p + m] - x[p]).powi(2) + 1e-2).sqrt()
    }));
}

problem! {
    /// Logistic regression with a ridge, and weights within a box.
    struct Logistic(features: usize, rows: &[Vec<f64>], signs: &[f64], ridge: f64);
    var w[features] in -1.0..=1.0;
    minimize sum(rows.iter().zip(signs), |(row, sign)| {
        (1.0 + (-sign * sum(0..features, |j| row[j] * w[j])).exp()).ln()
    }) + ridge * sum(0..features, |j| w[j] * w[j]);
}

/// A picture of `side` by `side` pixels, seen from these of `all` angles.
pub(crate) fn tomography(
    side: usize,
    angles: Range<usize>,
    all: usize,
) -> Result<ModelProblem, Error> {
    let bins = 3 * side / 2 + 2;
    let place =
        |pixel: usize| [pixel / side, pixel % side].map(|at| (at as f64 + 0.5) / side as f64 - 0.5);
    let activity = |pixel: usize| {
        let [u, v] = place(pixel);
        f64::from(u.hypot(v) < 0.4) + 3.0 * f64::from((u - 0.1).hypot(v + 0.1) < 0.12)
    };
    let mut rays: Vec<Vec<(usize, f64)>> = Vec::new();
    let mut counts: Vec<f64> = Vec::new();
    for angle in angles.clone() {
        let (sin, cos) = (std::f64::consts::PI * angle as f64 / all as f64).sin_cos();
        let mut view = vec![Vec::new(); bins];
        for pixel in 0..side * side {
            let [u, v] = place(pixel);
            let bin = (u * cos + v * sin + 0.75) * side as f64;
            view[bin as usize].push((pixel, 1.0 - bin.fract()));
            view[bin as usize + 1].push((pixel, bin.fract()));
        }
        let mut rng = Rng::with_seed(angle as u64);
        for ray in view {
            let mean = 1.0
                + ray
                    .iter()
                    .map(|&(pixel, weight)| weight * activity(pixel))
                    .sum::<f64>();
            counts.push((mean + mean.sqrt() * noise(&mut rng)).round().max(0.0));
            rays.push(ray);
        }
    }
    // Each share takes its fraction of the term that belongs to no data.
    let smoothing = angles.len() as f64 / all as f64;
    Ok(Tomography::new(side, &rays, &counts, smoothing)?.problem())
}

/// These of `all` samples, each with so many `features`, which are correlated and of unequal sizes.
pub(crate) fn logistic(
    features: usize,
    samples: Range<usize>,
    all: usize,
) -> Result<ModelProblem, Error> {
    let ridge = samples.len() as f64 / all as f64;
    let draw = |sample: usize| {
        let mut rng = Rng::with_seed(sample as u64);
        let common = noise(&mut rng);
        let row: Vec<f64> = (0..features)
            .map(|j| (common + noise(&mut rng)) * (1 + j % 10) as f64 / (features as f64).sqrt())
            .collect();
        let score: f64 = row
            .iter()
            .enumerate()
            .map(|(j, x)| 1.2 * (j as f64).cos() * x)
            .sum();
        let sign = if rng.f64() * (1.0 + (-score).exp()) < 1.0 {
            1.0
        } else {
            -1.0
        };
        (row, sign)
    };
    let (rows, signs): (Vec<Vec<f64>>, Vec<f64>) = samples.map(draw).unzip();
    Ok(Logistic::new(features, &rows, &signs, ridge)?.problem())
}

/// Of mean zero and variance one.
fn noise(rng: &mut Rng) -> f64 {
    2.0 * (rng.f64() + rng.f64() + rng.f64()) - 3.0
}

/// The most megabytes that this process has had in memory so far; NaN without Linux's `/proc`.
pub(crate) fn peak_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let field = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    field
        .and_then(|it| it.trim().parse().ok())
        .unwrap_or(f64::NAN)
        * 1024.0
        / 1e6
}
