//! The updates against the textbook formulas on full matrices.

use super::*;
use crate::Curvature;
use crate::vector::dot;

pub(crate) type Matrix = Vec<Vec<f64>>;

pub(crate) fn random(rng: &mut fastrand::Rng, size: usize) -> Vec<f64> {
    (0..size).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

pub(crate) fn times(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    matrix.iter().map(|row| dot(row, x)).collect()
}

pub(crate) fn tabulate(size: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    let row = |i| (0..size).map(|j| entry(i, j)).collect();
    (0..size).map(row).collect()
}

/// `AᵀA + shift · I`, for a random `A`.
pub(crate) fn symmetric(rng: &mut fastrand::Rng, size: usize, shift: f64) -> Matrix {
    let a: Matrix = (0..size).map(|_| random(rng, size)).collect();
    tabulate(size, |i, j| dot(&a[i], &a[j]) + shift * f64::from(i == j))
}

pub(crate) fn entries(secant: &mut dyn Secant, size: usize) -> Matrix {
    let mut rows = tabulate(size, |i, j| f64::from(i == j));
    for row in &mut rows {
        secant.product(&row.clone(), row);
    }
    rows
}

fn textbook(curvature: Curvature, b: &Matrix, s: &[f64], y: &[f64]) -> Matrix {
    let bs = times(b, s);
    let r: Vec<f64> = y.iter().zip(&bs).map(|(y, bs)| y - bs).collect();
    let rank_two = |v: &[f64], i: usize, j: usize| {
        (r[i] * v[j] + v[i] * r[j]) / dot(v, s) - dot(&r, s) * v[i] * v[j] / dot(v, s).powi(2)
    };
    tabulate(s.len(), |i, j| {
        b[i][j]
            + match curvature {
                Curvature::Dfp => rank_two(y, i, j),
                Curvature::Psb => rank_two(s, i, j),
                Curvature::Sr1 => r[i] * r[j] / dot(&r, s),
                _ => y[i] * y[j] / dot(y, s) - bs[i] * bs[j] / dot(s, &bs),
            }
    })
}

fn assert_close(found: &Matrix, expected: &Matrix) {
    for (found, expected) in found.iter().flatten().zip(expected.iter().flatten()) {
        let error = (found - expected).abs();
        assert!(error <= 1e-9 * (1.0 + expected.abs()), "{found} {expected}");
    }
}

const DENSE: [Curvature; 4] = [
    Curvature::Bfgs,
    Curvature::Dfp,
    Curvature::Psb,
    Curvature::Sr1,
];

#[test]
fn dense_updates_follow_their_formulas_and_meet_the_secant_equation() {
    let mut rng = fastrand::Rng::with_seed(1);
    for curvature in DENSE {
        let mut secant = DenseSecant::new(curvature, 7, Rules::Published).unwrap();
        let mut expected = tabulate(7, |i, j| f64::from(i == j));
        for _ in 0..10 {
            let s = random(&mut rng, 7);
            let y = times(&symmetric(&mut rng, 7, 0.5), &s);
            assert!(secant.update(&s, &y));
            expected = textbook(curvature, &expected, &s, &y);
            assert_close(&entries(&mut secant, 7), &expected);
            assert_close(&vec![times(&expected, &s)], &vec![y]);
        }
    }
}

#[test]
fn the_compact_form_equals_dense_updates_of_its_latest_pairs() {
    let mut rng = fastrand::Rng::with_seed(2);
    for (size, memory) in [(1, 3), (3, 5), (32, 1), (33, 4), (70, 6)] {
        let mut compact = CompactBfgs::new(size, memory, usize::MAX).unwrap();
        let mut pairs = Vec::new();
        for _ in 0..2 * memory + 2 {
            let s = random(&mut rng, size);
            let y = times(&symmetric(&mut rng, size, 0.5), &s);
            assert!(compact.update(&s, &y));
            let theta = dot(&y, &y) / dot(&s, &y);
            pairs.push((s, y));
            let mut expected = tabulate(size, |i, j| theta * f64::from(i == j));
            for (s, y) in &pairs[pairs.len().saturating_sub(memory)..] {
                expected = textbook(Curvature::Bfgs, &expected, s, y);
            }
            assert_close(&entries(&mut compact, size), &expected);
        }
    }
}

#[test]
fn safeguards_skip_what_the_paper_skips() {
    let skips = |curvature, y: [f64; 2]| {
        let mut secant = match curvature {
            Curvature::Lbfgs(pairs) => {
                Box::new(CompactBfgs::new(2, pairs, usize::MAX).unwrap()) as Box<dyn Secant>
            }
            _ => Box::new(DenseSecant::new(curvature, 2, Rules::Published).unwrap()),
        };
        !secant.update(&[1.0, 0.0], &y)
    };
    for curvature in [Curvature::Bfgs, Curvature::Dfp] {
        assert!(skips(curvature, [-1.0, 0.0]) && skips(curvature, [0.9e-8, 1.0]));
        assert!(!skips(curvature, [1.1e-8, 1.0]));
    }
    assert!(skips(Curvature::Lbfgs(3), [-1.0, 0.0]));
    assert!(skips(Curvature::Sr1, [1.0 + 0.9e-8, 1.0]));
    assert!(!skips(Curvature::Sr1, [1.0 + 1.1e-8, 1.0]));
    assert!(!skips(Curvature::Sr1, [-1.0, 0.0]) && !skips(Curvature::Psb, [-1.0, 0.0]));
}

#[test]
fn measured_rules_makes_the_updates_free_of_units() {
    for curvature in DENSE {
        let [plain, scaled] = [1.0, 1e12].map(|factor| {
            let mut rng = fastrand::Rng::with_seed(3);
            let mut secant = DenseSecant::new(curvature, 5, Rules::Measured).unwrap();
            for _ in 0..4 {
                let s = random(&mut rng, 5);
                let mut y = times(&symmetric(&mut rng, 5, 0.5), &s);
                crate::vector::scale(&mut y, factor);
                assert!(secant.update(&s, &y));
            }
            tabulate(5, |i, j| secant.row(i)[j] / factor)
        });
        assert_close(&scaled, &plain);
    }
}

#[test]
fn a_large_dense_update_is_refused() {
    for curvature in DENSE {
        let error = DenseSecant::new(curvature, 2001, Rules::Published).err();
        assert!(error.unwrap().to_string().contains("Curvature::Lbfgs"));
    }
}
