//! Pictures.

use super::Rng;

/// A piecewise constant image with values in [0, 1].
pub(super) fn phantom(m: usize) -> Vec<f64> {
    let discs = [
        (0.5, 0.5, 0.4, 0.3),
        (0.4, 0.4, 0.12, 0.7),
        (0.65, 0.55, 0.08, -0.3),
        (0.45, 0.7, 0.05, 0.5),
    ];
    (0..m * m)
        .map(|p| {
            let (x, y) = ((p / m) as f64 / m as f64, (p % m) as f64 / m as f64);
            discs
                .iter()
                .filter(|d| (x - d.0).hypot(y - d.1) < d.2)
                .map(|d| d.3)
                .sum()
        })
        .collect()
}

/// Counts along the rays through a picture.
#[derive(Clone, Debug)]
pub struct Scan {
    pub side: usize,
    pub rays: Vec<Vec<(usize, f64)>>,
    pub counts: Vec<f64>,
}

impl Scan {
    pub fn new(side: usize) -> Self {
        let m = side;
        let angles = 90;
        let bins = side * 23 / 16;
        let centre = |length: usize| (length - 1) as f64 / 2.0;
        let mut rays = vec![Vec::new(); angles * bins];
        for a in 0..angles {
            let (sin, cos) = (std::f64::consts::PI * a as f64 / angles as f64).sin_cos();
            for p in 0..m * m {
                let t = ((p / m) as f64 - centre(m)) * cos
                    + ((p % m) as f64 - centre(m)) * sin
                    + centre(bins);
                rays[a * bins + t as usize].push((p, 1.0 - t.fract()));
                rays[a * bins + t as usize + 1].push((p, t.fract()));
            }
        }
        let (image, mut rng) = (phantom(m), Rng(1));
        let counts: Vec<f64> = rays
            .iter()
            .map(|r| rng.poisson(r.iter().map(|&(p, a)| 4.0 * a * image[p]).sum::<f64>() + 1.0))
            .collect();
        Self { side, rays, counts }
    }
}

/// A picture with Gaussian noise.
#[derive(Clone, Debug)]
pub struct Noisy {
    pub side: usize,
    pub pixels: Vec<f64>,
    pub smoothing: f64,
}

impl Noisy {
    pub fn new(side: usize, smoothing: f64) -> Self {
        let mut rng = Rng(2);
        let pixels = phantom(side)
            .iter()
            .map(|v| v + 0.1 * rng.normal())
            .collect();
        Self {
            side,
            pixels,
            smoothing,
        }
    }
}
