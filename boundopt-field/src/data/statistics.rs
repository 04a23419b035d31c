//! Measurements, and the users' own functions that go with them.

use boundopt::Scalar;

use super::Rng;

/// Points from five Gaussians in four dimensions.
#[derive(Clone, Debug)]
pub struct Clusters {
    pub points: Vec<Vec<f64>>,
}

impl Clusters {
    pub fn new(count: usize, scale: f64) -> Self {
        let mut rng = Rng(7);
        let (mean, sigma) = (
            rng.matrix(5, 4, |r| 2.0 * r.normal()),
            rng.matrix(5, 4, |r| r.range(0.5, 1.5)),
        );
        let points: Vec<Vec<f64>> = (0..count)
            .map(|i| {
                (0..4)
                    .map(|j| scale * (mean[i % 5][j] + sigma[i % 5][j] * rng.normal()))
                    .collect()
            })
            .collect();
        Self { points }
    }
}

/// The returns of a GARCH process.
#[derive(Clone, Debug)]
pub struct Returns {
    pub returns: Vec<f64>,
    pub variance: f64,
}

impl Returns {
    pub fn new(count: usize) -> Self {
        let (mut rng, mut h) = (Rng(8), 1e-4_f64);
        let r: Vec<f64> = (0..count)
            .map(|_| {
                let r = h.sqrt() * rng.normal();
                h = 2e-6 + 0.08 * r * r + 0.9 * h;
                r
            })
            .collect();
        let variance = r.iter().map(|r| r * r).sum::<f64>() / count as f64;
        Self {
            returns: r,
            variance,
        }
    }
}

fn lotka<D: Scalar>(p: &[D], s: [D; 2]) -> [D; 2] {
    [
        p[0] * s[0] - p[1] * s[0] * s[1],
        p[2] * s[0] * s[1] - p[3] * s[1],
    ]
}

fn rk4<D: Scalar>(p: &[D], s: [D; 2], dt: f64) -> [D; 2] {
    let step = |k: [D; 2], h: f64| [s[0] + k[0] * h, s[1] + k[1] * h];
    let k1 = lotka(p, s);
    let k2 = lotka(p, step(k1, dt / 2.0));
    let k3 = lotka(p, step(k2, dt / 2.0));
    let k4 = lotka(p, step(k3, dt));
    std::array::from_fn(|i| s[i] + (k1[i] + k2[i] * 2.0 + k3[i] * 2.0 + k4[i]) * (dt / 6.0))
}

/// The squared distance from what was observed, after every ten steps of RK4.
pub fn misfit<D: Scalar>(p: &[D], observed: &[[f64; 2]]) -> D {
    let (mut s, mut total) = ([p[4], p[5]], D::from(0.0));
    for y in observed {
        for _ in 0..10 {
            s = rk4(p, s, 0.01);
        }
        total += (s[0] - y[0]).powi(2) + (s[1] - y[1]).powi(2);
    }
    total
}

/// Noisy counts of prey and hunters.
#[derive(Clone, Debug)]
pub struct Populations {
    pub observed: Vec<[f64; 2]>,
}

impl Populations {
    pub fn new(count: usize) -> Self {
        let (mut rng, mut s) = (Rng(9), [1.0, 1.0]);
        let mut observe = |_| {
            (0..10).for_each(|_| s = rk4(&[1.5, 1.0, 1.0, 3.0], s, 0.01));
            s.map(|v| v + 0.2 * rng.normal())
        };
        let observed: Vec<[f64; 2]> = (0..count).map(&mut observe).collect();
        Self { observed }
    }
}

/// The negative log marginal likelihood of a Gaussian process with a length for each input:
/// a Cholesky factorization of our own, on dual numbers.
pub fn gp_nll<D: Scalar>(length: &[D], signal: D, noise: D, x: &[Vec<f64>], y: &[f64]) -> D {
    let (n, d) = (y.len(), x[0].len());
    let (mut l, mut z, mut nll) = (vec![D::from(0.0); n * n], Vec::new(), D::from(0.0));
    let inverse: Vec<D> = length.iter().map(|v| v.powi(-2)).collect();
    let dot = |a: &[D], b: &[D]| a.iter().zip(b).map(|(&a, &b)| a * b).sum::<D>();
    for i in 0..n {
        for j in 0..=i {
            let r2: D = (0..d)
                .map(|k| inverse[k] * (x[i][k] - x[j][k]).powi(2))
                .sum();
            let v = signal * signal * (r2 * -0.5).exp() - dot(&l[i * n..][..j], &l[j * n..][..j]);
            l[i * n + j] = if i == j {
                (v + noise * noise).sqrt()
            } else {
                v / l[j * n + j]
            };
        }
        z.push((-dot(&l[i * n..][..i], &z) + y[i]) / l[i * n + i]);
        nll += z[i] * z[i] * 0.5 + l[i * n + i].ln();
    }
    nll
}

/// Samples of a function of five inputs.
#[derive(Clone, Debug)]
pub struct Process {
    pub inputs: Vec<Vec<f64>>,
    pub outputs: Vec<f64>,
}

impl Process {
    pub fn new(count: usize) -> Self {
        let mut rng = Rng(10);
        let x = rng.matrix(count, 5, Rng::normal);
        let y: Vec<f64> = x
            .iter()
            .map(|p| (2.0 * p[0]).sin() + 0.5 * p[1] * p[2] + 0.1 * rng.normal())
            .collect();
        Self {
            inputs: x,
            outputs: y,
        }
    }
}

/// Sixteen peaks on a baseline, and a guess at each.
#[derive(Clone, Debug)]
pub struct Spectrum {
    pub positions: Vec<f64>,
    pub signal: Vec<f64>,
    pub guess: Vec<[f64; 3]>,
}

impl Spectrum {
    /// The standard deviation of each sample.
    pub const NOISE: f64 = 50.0;

    pub fn new(seed: u64) -> Self {
        let mut rng = Rng(seed);
        let truth: Vec<[f64; 3]> = (0..16)
            .map(|j| {
                [
                    10_f64.powf(rng.range(3.0, 6.0)),
                    600.0 + 210.0 * j as f64 + rng.range(-50.0, 50.0),
                    rng.range(15.0, 60.0),
                ]
            })
            .collect();
        let t: Vec<f64> = (0..5000).map(|i| 400.0 + 0.72 * i as f64).collect();
        let signal = |t: f64| {
            truth
                .iter()
                .map(|p| p[0] * (-0.5 * ((t - p[1]) / p[2]).powi(2)).exp())
                .sum::<f64>()
        };
        let y: Vec<f64> = t
            .iter()
            .map(|&t| 500.0 + 0.05 * t + signal(t) + Self::NOISE * rng.normal())
            .collect();
        let guess: Vec<[f64; 3]> = truth
            .iter()
            .map(|p| {
                [
                    p[0] * rng.range(0.5, 1.5),
                    p[1] + rng.range(-10.0, 10.0),
                    30.0,
                ]
            })
            .collect();
        Self {
            positions: t,
            signal: y,
            guess,
        }
    }
}

/// Ten decay curves, as counts.
#[derive(Clone, Debug)]
pub struct Curves {
    pub times: Vec<f64>,
    pub counts: Vec<Vec<f64>>,
}

impl Curves {
    pub fn new(count: usize) -> Self {
        let mut rng = Rng(17);
        let t: Vec<f64> = (0..count).map(|i| 1e-10 * i as f64).collect();
        let amount = rng.matrix(10, 4, |r| 10_f64.powf(r.range(3.0, 5.0)));
        let mean = |a: &[f64], t: f64| {
            20.0 + a
                .iter()
                .zip([3e-10, 1.2e-9, 4e-9, 1.1e-8])
                .map(|(a, tau)| a * (-t / tau).exp())
                .sum::<f64>()
        };
        let y: Vec<Vec<f64>> = amount
            .iter()
            .map(|a| t.iter().map(|&t| rng.poisson(mean(a, t))).collect())
            .collect();
        Self {
            times: t,
            counts: y,
        }
    }
}
