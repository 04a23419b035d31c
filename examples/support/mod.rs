//! The noise in the examples' data.

/// `count` draws from a normal distribution with this standard deviation, the same on every run.
pub(crate) fn noise(count: usize, deviation: f64, seed: u64) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut draw =
        || (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos();
    (0..count).map(|_| deviation * draw()).collect()
}
