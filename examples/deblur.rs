//! Restores a blurred, noisy picture, whose pixels cannot be negative, and then the next frame.
//!
//! Writes `deblur.png`: the scene, what the camera saw, and what was restored.

mod support;

use boundopt::prelude::*;
use boundopt::{Array, Solution};

const SIDE: usize = 96;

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
fn scene(i: usize, j: usize) -> f64 {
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
    let noise = support::noise(SIDE * SIDE, 0.01, 1);
    Array::new(
        [SIDE; 2],
        (0..SIDE * SIDE).map(|at| blurred(at) + noise[at]).collect(),
    )
}

fn distance_from_scene(picture: &Array<2>) -> f64 {
    let squares = picture
        .iter()
        .enumerate()
        .map(|(at, value)| (value - scene(at / SIDE, at % SIDE)).powi(2));
    squares.sum::<f64>().sqrt() / SIDE as f64
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let seen: Array<2> = photograph()?;
    let mut solver = Deblur::new(&seen)?.solver(&Settings::default())?;
    let solution: Solution<Deblur> = solver.run()?;
    let restored = &solution.vars.pixel;
    println!("{solution}\n");
    println!(
        "RMS error: {:.4} as seen, {:.4} restored",
        distance_from_scene(&seen),
        distance_from_scene(restored)
    );

    // The next frame is a little brighter. The solver goes on from where it is.
    solver
        .params_mut()
        .seen
        .as_mut_slice()
        .iter_mut()
        .for_each(|value| *value *= 1.01);
    let next: Solution<Deblur> = solver.run()?;
    println!(
        "next frame: {} in {} iterations, {:.1?}",
        next.status, next.stats.iterations, next.stats.elapsed
    );

    assert!(solution.is_converged() && next.is_converged());
    assert!(distance_from_scene(restored) < 0.25 * distance_from_scene(&seen));

    const ZOOM: usize = 4;
    let mut pixels = Vec::new();
    for i in (0..ZOOM * SIDE).map(|row| row / ZOOM) {
        for panel in 0..3 {
            for j in 0..SIDE {
                let level = [scene(i, j), seen[[i, j]], restored[[i, j]]][panel];
                pixels.extend([(255.0 * level) as u8; 3 * ZOOM]);
            }
            pixels.extend([u8::MAX; 3 * ZOOM]);
        }
    }
    support::write_png("deblur.png", [3 * ZOOM * (SIDE + 1), ZOOM * SIDE], &pixels)
}
