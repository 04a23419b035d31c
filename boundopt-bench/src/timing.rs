//! Clocks and averages.

use std::time::Instant;

/// What `work` gives, and the seconds that it takes.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    let result = work();
    (result, start.elapsed().as_secs_f64())
}

/// The geometric mean; NaN if there are no values.
pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let logarithms: Vec<f64> = values.into_iter().map(f64::ln).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}

/// The median; NaN if there are no values.
pub fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    match sorted.len() {
        0 => f64::NAN,
        count => 0.5 * (sorted[(count - 1) / 2] + sorted[count / 2]),
    }
}

/// The median seconds of one call by each of `N` contestants, which take turns.
///
/// `run(contestant, calls)` makes that many calls. Taking turns spreads any change in the
/// machine's speed over all of them.
pub fn interleaved<const N: usize>(rounds: usize, mut run: impl FnMut(usize, usize)) -> [f64; N] {
    /// Long enough to drown the clock, and the first call's cache misses.
    const BATCH_SECONDS: f64 = 4e-3;
    const MOST_CALLS: f64 = 1e5;
    let calls: [usize; N] = std::array::from_fn(|contestant| {
        run(contestant, 1);
        let seconds = timed(|| run(contestant, 1)).1;
        (BATCH_SECONDS / seconds).clamp(1.0, MOST_CALLS) as usize
    });
    let mut samples: [Vec<f64>; N] = std::array::from_fn(|_| Vec::new());
    for _ in 0..rounds {
        for (contestant, samples) in samples.iter_mut().enumerate() {
            let seconds = timed(|| run(contestant, calls[contestant])).1;
            samples.push(seconds / calls[contestant] as f64);
        }
    }
    samples.map(|samples| median(&samples))
}

/// A pool of `threads` threads, for work that must not use the global one.
pub fn pool(threads: usize) -> Result<rayon::ThreadPool, rayon::ThreadPoolBuildError> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build()
}

/// The most bytes that this process has had in memory so far; NaN where Linux's `/proc` is absent.
pub fn peak_bytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes = (status.lines()).find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .strip_suffix("kB")?
            .trim()
            .parse()
            .ok()
    });
    1024.0 * kibibytes.unwrap_or(f64::NAN)
}
