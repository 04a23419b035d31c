//! Training sets.

use super::Rng;

/// A noisy matrix of rank 5, and a start for its factors.
#[derive(Clone, Debug)]
pub struct Table {
    pub entries: Vec<Vec<f64>>,
    pub left: Vec<Vec<f64>>,
    pub right: Vec<Vec<f64>>,
}

impl Table {
    pub fn new(m: usize, n: usize) -> Self {
        let mut rng = Rng(3);
        let (w, h) = (
            rng.matrix(m, 5, |r| r.normal().max(0.0)),
            rng.matrix(5, n, |r| r.normal().max(0.0)),
        );
        let entry = |i: usize, j: usize| (0..5).map(|k| w[i][k] * h[k][j]).sum::<f64>();
        let a: Vec<Vec<f64>> = (0..m)
            .map(|i| {
                (0..n)
                    .map(|j| (entry(i, j) + 0.1 * rng.normal()).max(0.0))
                    .collect()
            })
            .collect();
        let (w0, h0) = (
            rng.matrix(m, 5, Rng::uniform),
            rng.matrix(5, n, Rng::uniform),
        );
        Self {
            entries: a,
            left: w0,
            right: h0,
        }
    }
}

/// The kernel matrix of points in two classes.
#[derive(Clone, Debug)]
pub struct Labelled {
    pub kernel: Vec<Vec<f64>>,
    pub signs: Vec<f64>,
}

impl Labelled {
    pub fn new(count: usize) -> Self {
        let mut rng = Rng(4);
        let x = rng.matrix(count, 10, Rng::normal);
        let y: Vec<f64> = x
            .iter()
            .map(|p| (p[0] * p[1] + p[2].sin() + 0.3 * rng.normal()).signum())
            .collect();
        let rbf = |p: &[f64], q: &[f64]| {
            (-0.1 * p.iter().zip(q).map(|(a, b)| (a - b).powi(2)).sum::<f64>()).exp()
        };
        let kernel: Vec<Vec<f64>> = x
            .iter()
            .map(|p| x.iter().map(|q| rbf(p, q)).collect())
            .collect();
        Self { kernel, signs: y }
    }
}

/// The same, for a machine with a bias.
#[derive(Clone, Debug)]
pub struct WithBias(pub Labelled);

/// Samples of 100 features in five classes.
#[derive(Clone, Debug)]
pub struct Classes {
    pub features: Vec<Vec<f64>>,
    pub labels: Vec<usize>,
}

impl Classes {
    pub fn new(count: usize) -> Self {
        let mut rng = Rng(5);
        let w = rng.matrix(5, 100, |r| if r.uniform() < 0.1 { r.normal() } else { 0.0 });
        let x = rng.matrix(count, 100, Rng::normal);
        let mut pick = |row: &Vec<f64>| {
            let mut utility = |w: &Vec<f64>| {
                w.iter().zip(row).map(|(a, b)| a * b).sum::<f64>() - (-rng.uniform().ln()).ln()
            };
            w.iter()
                .map(&mut utility)
                .enumerate()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .unwrap()
                .0
        };
        let label: Vec<usize> = x.iter().map(&mut pick).collect();
        Self {
            features: x,
            labels: label,
        }
    }
}

/// Samples of a function of 8 inputs, and a start for 16 hidden units.
#[derive(Clone, Debug)]
pub struct Samples {
    pub inputs: Vec<Vec<f64>>,
    pub outputs: Vec<f64>,
    pub weights: Vec<Vec<f64>>,
}

impl Samples {
    pub fn new(count: usize) -> Self {
        let mut rng = Rng(6);
        let x = rng.matrix(count, 8, Rng::normal);
        let y: Vec<f64> = x
            .iter()
            .map(|p| p[0].sin() + 0.5 * p[1] * p[2] + p[3].abs() + 0.1 * rng.normal())
            .collect();
        let init = rng.matrix(16, 9, |r| 0.3 * r.normal());
        Self {
            inputs: x,
            outputs: y,
            weights: init,
        }
    }
}

/// The same, for a network with two hidden layers.
#[derive(Clone, Debug)]
pub struct TwoLayers(pub Samples);
