//! The model and the data of the example `deblur`. The benchmark of warm runs takes them too.

use boundopt::Array;
use boundopt::prelude::*;

pub(crate) const SIDE: usize = 96;

/// The blur along each axis: a binomial bell.
const BELL: [f64; 5] = [0.0625, 0.25, 0.375, 0.25, 0.0625];

/// The pixels that the camera mixes into pixel `(i, j)`, with their weights.
fn blur(i: usize, j: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    let near = |centre: usize, tap: usize| (centre + tap).clamp(2, SIDE + 1) - 2;
    (0..25).map(move |tap| {
        (
            near(i, tap / 5),
            near(j, tap % 5),
            BELL[tap / 5] * BELL[tap % 5],
        )
    })
}

problem! {
    /// Least squares against the blurred picture, plus a smooth total variation that keeps edges.
    pub(crate) struct Deblur(seen: &Array<2>);

    var pixel[i in 0..SIDE, j in 0..SIDE] in 0.0.., start = seen[[i, j]];
    param seen[i in 0..SIDE, j in 0..SIDE] = seen[[i, j]];
    param smoothing = 0.002;

    let misfit = sum(0..SIDE, |i| sum(0..SIDE, |j| {
        (sum(blur(i, j), |(k, l, weight)| weight * pixel[[k, l]]) - seen[[i, j]]).powi(2)
    }));
    let variation = sum(1..SIDE, |i| sum(1..SIDE, |j| {
        let down = pixel[[i, j]] - pixel[[i - 1, j]];
        let right = pixel[[i, j]] - pixel[[i, j - 1]];
        (1e-3 + down * down + right * right).sqrt()
    }));
    minimize misfit + smoothing * variation;
}

/// A ring, some bars and a few stars, on black.
pub(crate) fn scene(i: usize, j: usize) -> f64 {
    let radius = (i as f64 - 32.0).hypot(j as f64 - 34.0);
    match (i, j) {
        _ if (12.0..22.0).contains(&radius) => 0.8,
        (64..88, 8..88) if j % 8 < 4 => 0.6,
        (8..56, 66..90) if i % 12 < 3 && j % 10 < 3 => 1.0,
        _ => 0.0,
    }
}

/// What the camera sees of the scene.
pub(crate) fn photograph() -> Result<Array<2>, boundopt::Error> {
    let blurred = |at: usize| {
        blur(at / SIDE, at % SIDE)
            .map(|(k, l, weight)| weight * scene(k, l))
            .sum::<f64>()
    };
    let noise = super::support::noise(SIDE * SIDE, 0.01, 1);
    Array::new(
        [SIDE; 2],
        (0..SIDE * SIDE).map(|at| blurred(at) + noise[at]).collect(),
    )
}
