//! The data of the models on which the solver is not tuned.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

use super::Rng;
use super::imaging::phantom;

/// One pose as it was measured from another: ahead, to the left, and the turn.
#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    pub from: usize,
    pub to: usize,
    pub motion: [f64; 3],
}

/// A drive through a grid of streets, with a guess from odometry alone.
#[derive(Clone, Debug)]
pub struct Drive {
    pub guess: Vec<[f64; 3]>,
    pub sightings: Vec<Sighting>,
}

impl Drive {
    /// One over the noise of a distance, and of a turn.
    pub const WEIGHTS: [f64; 2] = [20.0, 100.0];
    /// The streets end this far from the start.
    const EDGE: f64 = 20.0;

    pub fn new(poses: usize) -> Self {
        let mut rng = Rng(21);
        let mut truth = vec![[0.0; 3]];
        while truth.len() < poses {
            let turn = [-FRAC_PI_2, 0.0, 0.0, 0.0, FRAC_PI_2][rng.below(5)];
            let next = moved(truth[truth.len() - 1], [turn.cos(), turn.sin(), turn]);
            if next[0].abs().max(next[1].abs()) < Self::EDGE + 0.5 {
                truth.push(next);
            }
        }
        let [distance, angle] = Self::WEIGHTS;
        let mut sight = |from: usize, to: usize| {
            let [x, y, turn] = [0, 1, 2].map(|c| truth[to][c] - truth[from][c]);
            let (sin, cos) = truth[from][2].sin_cos();
            let motion = [
                cos * x + sin * y + rng.normal() / distance,
                cos * y - sin * x + rng.normal() / distance,
                turn + rng.normal() / angle,
            ];
            Sighting { from, to, motion }
        };
        let (mut guess, mut sightings) = (vec![truth[0]], Vec::new());
        let mut visits: BTreeMap<[i64; 2], usize> = BTreeMap::new();
        for i in 1..poses {
            let odometry = sight(i - 1, i);
            guess.push(moved(guess[i - 1], odometry.motion));
            sightings.push(odometry);
            let corner = [0, 1].map(|c| truth[i][c].round() as i64);
            sightings.extend(visits.insert(corner, i).map(|earlier| sight(earlier, i)));
        }
        Self { guess, sightings }
    }
}

fn moved([x, y, heading]: [f64; 3], [ahead, left, turn]: [f64; 3]) -> [f64; 3] {
    let (sin, cos) = heading.sin_cos();
    [
        x + cos * ahead - sin * left,
        y + sin * ahead + cos * left,
        heading + turn,
    ]
}

/// An insurance policy: its level of each rating factor, its exposure and its claims.
#[derive(Clone, Debug)]
pub struct Policy {
    pub levels: Vec<usize>,
    pub years: f64,
    pub claims: f64,
}

/// Policies with six rating factors, some of whose levels are rare.
#[derive(Clone, Debug)]
pub struct Book {
    pub policies: Vec<Policy>,
    pub levels: usize,
}

impl Book {
    pub fn new(count: usize) -> Self {
        const FACTORS: [usize; 6] = [4, 10, 25, 60, 300, 1000];
        let mut rng = Rng(22);
        let levels = FACTORS.iter().sum();
        let truth: Vec<f64> = (0..levels).map(|_| (0.4 * rng.normal()).max(0.0)).collect();
        let policy = |_| {
            let mut end = 0;
            let levels = Vec::from(FACTORS.map(|size| {
                end += size;
                end - size + (rng.uniform().powi(2) * size as f64) as usize
            }));
            let years = rng.range(0.1, 3.0);
            let log_rate = levels.iter().map(|&level| truth[level]).sum::<f64>() - 2.0;
            let claims = rng.poisson(years * log_rate.exp());
            Policy {
                levels,
                years,
                claims,
            }
        };
        Self {
            policies: (0..count).map(policy).collect(),
            levels,
        }
    }
}

/// An option's implied volatility, at the logarithm of its strike over the forward price.
#[derive(Clone, Copy, Debug)]
pub struct Quote {
    pub expiry: usize,
    pub moneyness: f64,
    pub volatility: f64,
    pub spread: f64,
}

/// Quotes at 81 strikes for each expiry, which is in years.
#[derive(Clone, Debug)]
pub struct Chain {
    pub expiries: Vec<f64>,
    pub quotes: Vec<Quote>,
}

impl Chain {
    pub fn new(count: usize) -> Self {
        let mut rng = Rng(23);
        let expiries: Vec<f64> = (0..count).map(|e| 0.05 * 1.25_f64.powi(e as i32)).collect();
        let mut quotes = Vec::new();
        for (expiry, years) in expiries.iter().enumerate() {
            let scale = years.sqrt();
            let (skew, width) = (rng.range(-0.8, -0.4), scale * rng.range(0.1, 0.25));
            for strike in -50..=30 {
                let moneyness = 0.015 * scale * f64::from(strike);
                let k = moneyness - 0.03 * scale;
                let variance = 0.02 * years + 0.12 * scale * (skew * k + k.hypot(width));
                let spread = 0.002 * (1.0 + 0.05 * f64::from(strike).abs());
                quotes.push(Quote {
                    expiry,
                    moneyness,
                    volatility: (variance / years).sqrt() + spread * rng.normal(),
                    spread,
                });
            }
        }
        Self { expiries, quotes }
    }
}

/// The inside of a picture after a 5 by 5 blur, with a tenth of its pixels black or white.
#[derive(Clone, Debug)]
pub struct Photo {
    pub side: usize,
    pub taps: Vec<Vec<(usize, f64)>>,
    pub pixels: Vec<f64>,
}

impl Photo {
    pub fn new(side: usize) -> Self {
        const BLUR: [f64; 5] = [0.1, 0.25, 0.3, 0.25, 0.1];
        let (image, mut rng) = (phantom(side), Rng(24));
        let inside = side + 1 - BLUR.len();
        let window = |p: usize| {
            let corner = p / inside * side + p % inside;
            let tap = |t: usize| (corner + t / 5 * side + t % 5, BLUR[t / 5] * BLUR[t % 5]);
            (0..25).map(tap).collect()
        };
        let taps: Vec<Vec<(usize, f64)>> = (0..inside * inside).map(window).collect();
        let expose = |row: &Vec<(usize, f64)>| {
            if rng.uniform() < 0.1 {
                return rng.uniform().round();
            }
            row.iter().map(|&(p, share)| share * image[p]).sum::<f64>() + 0.01 * rng.normal()
        };
        let pixels = taps.iter().map(expose).collect();
        Self { side, taps, pixels }
    }
}

/// Assets that load on a market and on 29 lesser factors, with yearly returns and risks.
#[derive(Clone, Debug)]
pub struct Market {
    pub loadings: Vec<Vec<f64>>,
    pub specific: Vec<f64>,
    pub returns: Vec<f64>,
}

impl Market {
    pub fn new(assets: usize) -> Self {
        let mut rng = Rng(25);
        let mut loadings = rng.matrix(1, assets, |r| 0.16 * r.range(0.5, 1.5));
        loadings.extend(rng.matrix(29, assets, |r| 0.04 * r.normal()));
        Self {
            specific: (0..assets).map(|_| rng.range(0.15, 0.5)).collect(),
            returns: (loadings[0].iter())
                .map(|market| 0.4 * market + 0.02 * rng.normal())
                .collect(),
            loadings,
        }
    }
}

/// The steps of a control.
#[derive(Clone, Debug)]
pub struct Horizon {
    pub steps: usize,
}
