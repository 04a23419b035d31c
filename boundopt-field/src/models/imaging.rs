//! Imaging.

use boundopt::prelude::*;

problem! {
    /// Emission tomography: a Poisson likelihood with smoothed total variation.
    pub struct Pet(m: usize, rays: &[Vec<(usize, f64)>], counts: &[f64], background: f64, beta: f64);
    var x[m * m] in 0.0.., start = 1.0;
    minimize sum(rays.iter().zip(counts), |(ray, y)| {
        let mean = sum(ray, |&(j, a)| a * x[j]) + background;
        mean - y * mean.ln()
    }) + beta * sum(0..m - 1, |i| sum(0..m - 1, |j| {
        let p = i * m + j;
        ((x[p + 1] - x[p]).powi(2) + (x[p + m] - x[p]).powi(2) + 1e-4).sqrt()
    }));
}

problem! {
    /// Rudin-Osher-Fatemi denoising, smoothed, within a box.
    pub struct Denoise(m: usize, noisy: &[f64], weight: f64, eps: f64);
    var u[i in 0..m, j in 0..m] in 0.0..=1.0, start = noisy[i * m + j];
    minimize sum(0..m, |i| sum(0..m, |j| {
        let dx = if i + 1 < m { u[[i + 1, j]] - u[[i, j]] } else { 0.0 };
        let dy = if j + 1 < m { u[[i, j + 1]] - u[[i, j]] } else { 0.0 };
        0.5 * (u[[i, j]] - noisy[i * m + j]).powi(2) + weight * (dx * dx + dy * dy + eps * eps).sqrt()
    }));
}
