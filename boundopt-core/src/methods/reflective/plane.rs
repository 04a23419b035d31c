//! The trust-region subproblem in two dimensions, solved exactly.

/// Newton's method on the secular equation converges from the left, at worst linearly for a while.
const MOST_ITERATIONS: usize = 100;

/// The relative error in the step's length at which it ends.
const TOLERANCE: f64 = 1e-12;

/// The global minimizer of `gᵀy + ½ yᵀA y` within `‖y‖ ≤ radius`, for `A = [a, b; b, c]`.
pub(super) fn minimize([a, b, c]: [f64; 3], g: [f64; 2], radius: f64) -> [f64; 2] {
    // A Jacobi rotation, which keeps a small eigenvalue accurate beside a large one.
    let cotangent = 0.5 * (c - a) / b;
    let tangent = match b {
        0.0 => 0.0,
        _ => cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0)),
    };
    let cosine = tangent.hypot(1.0).recip();
    let sine = tangent * cosine;
    let mut pairs: [(f64, [f64; 2]); 2] = [
        (a - tangent * b, [cosine, -sine]),
        (c + tangent * b, [sine, cosine]),
    ];
    if pairs[1].0 < pairs[0].0 {
        pairs.swap(0, 1);
    }
    let slopes = pairs.map(|(_, v)| (v[0] * g[0] + v[1] * g[1]) / radius);
    let y = minimize_in_disc(pairs.map(|pair| pair.0), slopes);
    [0, 1].map(|i| radius * (y[0] * pairs[0].1[i] + y[1] * pairs[1].1[i]))
}

/// The same for a diagonal matrix, its `least` entry first, and a radius of 1.
///
/// The step is `−gᵢ / (gapᵢ + σ)`, where `σ` is the least entry plus the multiplier.
fn minimize_in_disc([least, most]: [f64; 2], g: [f64; 2]) -> [f64; 2] {
    let gaps = [0.0, most - least];
    let divide = |a: f64, b: f64| if a == 0.0 { 0.0 } else { a / b };
    let step = |sigma: f64| [0, 1].map(|i| divide(-g[i], gaps[i] + sigma));
    let mut sigma = least.max(g[0].abs()).max(g[1].abs() - gaps[1]);
    if sigma == 0.0 && least < 0.0 {
        // The hard case: no slope along the lowest eigenvector, which fills the step up.
        let across = step(0.0)[1];
        return [(1.0 - across * across).max(0.0).sqrt(), across];
    }
    for _ in 0..MOST_ITERATIONS {
        let y = step(sigma);
        let length = y[0].hypot(y[1]);
        if length <= 1.0 + TOLERANCE {
            break;
        }
        let rate = divide(y[0] * y[0], sigma) + divide(y[1] * y[1], gaps[1] + sigma);
        sigma += (length - 1.0) * length * length / rate;
    }
    step(sigma)
}

#[cfg(test)]
mod tests {
    use super::minimize;

    fn assert_global(matrix: [f64; 3], g: [f64; 2], radius: f64) -> [f64; 2] {
        let [a, b, c] = matrix;
        let model = |[x, y]: [f64; 2]| {
            g[0] * x + g[1] * y + 0.5 * (a * x * x + 2.0 * b * x * y + c * y * y)
        };
        let step = minimize(matrix, g, radius);
        assert!(step[0].hypot(step[1]) <= radius * (1.0 + 1e-10), "{step:?}");
        for ring in 0..=40 {
            for spoke in 0..360 {
                let (sine, cosine) = f64::from(spoke).to_radians().sin_cos();
                let scanned = model([cosine, sine].map(|x| x * radius * f64::from(ring) / 40.0));
                let slack = 1e-10 * scanned.abs();
                assert!(model(step) <= scanned + slack, "{matrix:?} {g:?} {radius}");
            }
        }
        step
    }

    #[test]
    fn no_point_of_the_disc_is_lower() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut number = || (2.0 * rng.f64() - 1.0) * 10_f64.powi(rng.i32(-3..3));
        for _ in 0..500 {
            let matrix = [number(), number(), number()];
            assert_global(matrix, [number(), number()], number().abs());
        }
    }

    #[test]
    fn the_hard_case_and_its_neighbours() {
        // Eigenvalues −1 and 3, along (1, −1) and (1, 1); the gradient lies along the second.
        for tilt in [0.0, 1e-16, 1e-13, 1e-9] {
            let [x, y] = assert_global([1.0, 2.0, 1.0], [1.0 + tilt, 1.0 - tilt], 2.0);
            assert!((x + y + 0.5).abs() < 1e-8 && (x.hypot(y) - 2.0).abs() < 1e-8);
        }
        assert_eq!(assert_global([-1.0, 0.0, 2.0], [0.0; 2], 3.0), [3.0, 0.0]);
        assert_eq!(assert_global([0.0, 0.0, 2.0], [0.0, 2.0], 4.0), [0.0, -1.0]);
        assert_eq!(assert_global([0.0; 3], [0.0; 2], 3.0), [0.0; 2]);
        assert_global([-1.0, 0.0, -1.0], [0.0; 2], 3.0);
        assert_global([-1.0, 0.0, 2.0], [0.0, 30.0], 3.0);
    }
}
