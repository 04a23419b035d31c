//! The factorization against dense eigenvalues and residuals.

use faer::{Mat, Side};

use super::{Inertia, KktSystem};
use crate::Hessian;
use crate::linalg::{Assembly, Folding};
use crate::sparse::SparseMatrix;

type Triplets = Vec<(usize, usize, f64)>;

fn assemble(hessian: &Hessian) -> Assembly {
    let mut assembly = Assembly::new(hessian, Folding::ForFactorization, usize::MAX).unwrap();
    assembly.update(hessian);
    assembly
}

fn sparse_hessian(n: usize, triplets: &Triplets) -> Hessian {
    Hessian::new(SparseMatrix::from_triplets(n, n, triplets).unwrap()).unwrap()
}

fn factorize(
    hessian: &Assembly,
    jacobian: &SparseMatrix,
    diagonal: &[f64],
) -> (KktSystem, Inertia) {
    let matrix = Some(hessian.matrix());
    let mut system = KktSystem::analyse(matrix, jacobian, |_| true, 1 << 28).unwrap();
    let inertia = system
        .factorize(matrix, jacobian, diagonal, crate::linalg::NEVER)
        .unwrap();
    (system, inertia)
}

fn product(hessian: &mut Assembly, jacobian: &SparseMatrix, x: &[f64]) -> Vec<f64> {
    let n = jacobian.columns();
    let mut product = vec![0.0; x.len()];
    hessian.product(&x[..n], &mut product[..n]);
    jacobian.add_transposed_product(&x[n..], &mut product[..n]);
    jacobian.add_product(&x[..n], &mut product[n..]);
    product
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f64::max)
}

#[test]
fn inertia_and_solutions_agree_with_dense_algebra() {
    let mut rng = fastrand::Rng::with_seed(4);
    let mut singular = 0;
    let mut miscounted = 0;
    for case in 0..300 {
        let n = rng.usize(1..if case % 10 == 0 { 130 } else { 25 });
        let m = rng.usize(0..=n);
        let mut entry = |i: usize, j: usize| {
            let j = if j == usize::MAX {
                rng.usize(i..n)
            } else {
                rng.usize(..n)
            };
            (i, j, f64::from(rng.i8(-9..=9)) / 4.0)
        };
        let curvature: Triplets = (0..3 * n).map(|k| entry(k / 3, usize::MAX)).collect();
        let slopes: Triplets = (0..3 * m).map(|k| entry(k / 3, 0)).collect();
        let mut hessian = sparse_hessian(n, &curvature);
        if n > 64 {
            let rows: Triplets = (0..2 * n)
                .map(|k| (k / n, k % n, rng.f64() - 0.5))
                .collect();
            let weights = [(0, 0, 1.0), (0, 1, 2.0), (1, 1, 0.0)];
            let rows = SparseMatrix::from_triplets(2, n, &rows).unwrap();
            let weights = SparseMatrix::from_triplets(2, 2, &weights).unwrap();
            hessian = hessian.with_low_rank(rows, weights).unwrap();
        }
        let mut hessian = assemble(&hessian);
        let jacobian = SparseMatrix::from_triplets(m, n, &slopes).unwrap();
        let (mut system, inertia) = factorize(&hessian, &jacobian, &vec![0.0; n + m]);

        let unit = |j: usize| (0..n + m).map(|i| f64::from(i == j)).collect::<Vec<f64>>();
        let columns: Vec<_> = (0..n + m)
            .map(|j| product(&mut hessian, &jacobian, &unit(j)))
            .collect();
        let dense = Mat::from_fn(n + m, n + m, |i, j| columns[j][i]);
        let values = dense.self_adjoint_eigenvalues(Side::Lower).unwrap();
        if values
            .iter()
            .any(|value| (1e-13..1e-7).contains(&value.abs()))
        {
            continue;
        }
        let zeros = values.iter().filter(|value| value.abs() < 1e-13).count();
        let negatives = values.iter().filter(|&&value| value < -1e-13).count();
        singular += usize::from(zeros > 0);
        assert_eq!(system.is_singular(), zeros > 0, "case {case}");
        // Rounding may give a zero pivot either sign.
        if inertia.flat + inertia.dependent != zeros {
            miscounted += 1;
            continue;
        }
        assert_eq!(
            inertia.negative + m - inertia.dependent,
            negatives,
            "case {case}"
        );

        let planted: Vec<f64> = (0..n + m).map(|_| rng.f64() - 0.5).collect();
        let right = product(&mut hessian, &jacobian, &planted);
        let mut x = right.clone();
        assert!(
            system.solve(&mut x, crate::linalg::NEVER) < 1e-10,
            "case {case}"
        );
        assert!(
            distance(&product(&mut hessian, &jacobian, &x), &right) < 1e-8,
            "case {case}"
        );
    }
    assert!(
        singular > 20 && 5 * miscounted <= singular,
        "{miscounted} of {singular}"
    );
}

#[test]
fn repeated_rows_are_told_from_inconsistent_ones() {
    let hessian = assemble(&sparse_hessian(2, &vec![(0, 0, 1.0), (1, 1, 1.0)]));
    let slopes = [(0, 0, 0.1), (0, 1, 0.7), (1, 0, 0.3), (1, 1, 2.1)];
    let jacobian = SparseMatrix::from_triplets(2, 2, &slopes).unwrap();
    let (mut system, inertia) = factorize(&hessian, &jacobian, &[0.0; 4]);
    assert_eq!(
        (inertia.negative, inertia.flat, inertia.dependent),
        (0, 0, 1)
    );
    let mut x = [0.0, 0.0, 0.5, 1.5];
    assert!(system.solve(&mut x, crate::linalg::NEVER) < 1e-12);
    assert!(distance(&x[..2], &[0.1, 0.7]) < 1e-14, "{x:?}");
    assert!(system.solve(&mut [0.0, 0.0, 0.5, 1.0], crate::linalg::NEVER) > 1e-3);
}

#[test]
fn an_infinite_diagonal_holds_a_variable_or_drops_a_row() {
    let hessian = assemble(&sparse_hessian(
        2,
        &vec![(0, 0, -1.0), (0, 1, 5.0), (1, 1, 2.0)],
    ));
    let jacobian = SparseMatrix::from_triplets(1, 2, &[(0, 0, f64::NAN), (0, 1, 1.0)]).unwrap();
    let (mut system, inertia) =
        factorize(&hessian, &jacobian, &[f64::INFINITY, 2.0, f64::INFINITY]);
    let mut x = [7.0, 2.0, 7.0];
    system.solve(&mut x, crate::linalg::NEVER);
    assert_eq!((inertia, x), (Inertia::default(), [0.0, 0.5, 0.0]));
}

#[test]
fn a_dense_row_over_variables_without_curvature_stays_sparse() {
    let n = 30_000;
    let hessian = assemble(&sparse_hessian(n, &vec![]));
    let ones: Triplets = (0..n).map(|j| (0, j, 1.0)).collect();
    let jacobian = SparseMatrix::from_triplets(1, n, &ones).unwrap();
    let (_, inertia) = factorize(&hessian, &jacobian, &vec![0.0; n + 1]);
    assert!(inertia.flat >= n - 2, "{inertia:?}");
    assert!(KktSystem::analyse(None, &jacobian, |_| true, 1000).is_err());
}

/// Second differences on 20,000 points, with curvature on one control alone.
#[test]
fn an_ill_conditioned_jacobian_is_not_taken_for_a_singular_one() {
    let m = 20_000;
    let mut hessian = assemble(&sparse_hessian(m + 1, &vec![(m, m, 1.0)]));
    let mut slopes: Triplets = (0..m)
        .flat_map(|i| [(i, i, 2.0), (i, i + 1, -1.0)])
        .collect();
    slopes.extend((1..m).map(|i| (i, i - 1, -1.0)));
    let jacobian = SparseMatrix::from_triplets(m, m + 1, &slopes).unwrap();
    let (mut system, inertia) = factorize(&hessian, &jacobian, &vec![0.0; 2 * m + 1]);
    assert_eq!(inertia, Inertia::default());
    let planted: Vec<f64> = (0..=2 * m).map(|i| (i as f64 / 4096.0).sin()).collect();
    let mut x = product(&mut hessian, &jacobian, &planted);
    system.solve(&mut x, crate::linalg::NEVER);
    assert!(distance(&x[..m], &planted[..m]) < 1e-4);
}

/// Pivots that just pass the threshold cost digits, which refinement wins back.
#[test]
fn refinement_restores_the_digits_that_small_pivots_cost() {
    let n = 200;
    let m = 60;
    let mut rng = fastrand::Rng::with_seed(1);
    let mut worst = [0.0f64; 2];
    for _ in 0..10 {
        let mut curvature: Triplets = (0..n).map(|j| (j, j, 1e-5 * (0.5 + rng.f64()))).collect();
        curvature.extend((0..2 * n).map(|k| (k / 2, rng.usize(k / 2..n), rng.f64() - 0.5)));
        let mut hessian = assemble(&sparse_hessian(n, &curvature));
        let slopes: Triplets = (0..4 * m)
            .map(|k| (k / 4, rng.usize(..n), 0.5 + rng.f64()))
            .collect();
        let jacobian = SparseMatrix::from_triplets(m, n, &slopes).unwrap();
        let planted: Vec<f64> = (0..n + m).map(|_| rng.f64()).collect();
        let right = product(&mut hessian, &jacobian, &planted);
        for (worst, refinements) in worst.iter_mut().zip([super::MOST_REFINEMENTS, 0]) {
            let (mut system, _) = factorize(&hessian, &jacobian, &vec![0.0; n + m]);
            system.refinements = refinements;
            *worst = worst.max(system.solve(&mut right.clone(), crate::linalg::NEVER));
        }
    }
    assert!(worst[0] <= 1e-13 && worst[1] > 1e-12, "{worst:?}");
}
