//! To and from the matrices of sprs.

use boundopt::prelude::*;
use boundopt::sparse::SparseMatrix;
use boundopt::sprs::{CsMat, TriMat};
use boundopt::{Hessian, SecondOrder};

use crate::{assert_close, assert_mentions};

fn matrix(shape: (usize, usize), entries: &[(usize, usize, f64)]) -> CsMat<f64> {
    let mut triplets = TriMat::new(shape);
    entries
        .iter()
        .for_each(|&(row, column, value)| triplets.add_triplet(row, column, value));
    triplets.to_csc()
}

#[test]
fn a_matrix_goes_there_and_back_by_rows_or_by_columns() {
    let entries = [(0, 2, 1.5), (2, 0, -2.0), (2, 3, 0.0), (0, 0, 4.0)];
    let theirs = matrix((3, 4), &entries);
    let ours = SparseMatrix::from_triplets(3, 4, &entries).unwrap();
    assert_eq!(SparseMatrix::from_sprs(&theirs).unwrap(), ours);
    assert_eq!(ours.to_sprs(), theirs.to_csr());

    let upper = ours.upper_triangle();
    let mut values = [9.0; 4];
    upper.fit_values(ours.pattern(), &mut values).unwrap();
    assert_eq!(values, [4.0, 1.5, 0.0, 0.0]);
    assert_mentions(
        ours.fit_values(upper.pattern(), &mut [0.0; 3]),
        &["(2, 0)", "-2", "no place"],
    );
    assert_mentions(
        ours.fit_values(upper.pattern(), &mut [0.0; 2]),
        &["length 2", "length 3"],
    );
}

/// `½ xᵀ A x - Σ x`, over `x >= 0`.
struct Quadratic(CsMat<f64>);

impl Problem for Quadratic {
    fn lower(&self) -> &[f64] {
        &[0.0; 2]
    }

    fn upper(&self) -> &[f64] {
        &[f64::INFINITY; 2]
    }

    fn start(&self) -> &[f64] {
        &[0.0; 2]
    }

    fn value(&mut self, x: &[f64]) -> f64 {
        self.0
            .iter()
            .map(|(a, (i, j))| 0.5 * a * x[i] * x[j])
            .sum::<f64>()
            - x.iter().sum::<f64>()
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        gradient.fill(-1.0);
        self.0
            .iter()
            .for_each(|(a, (i, j))| gradient[i] += a * x[j]);
    }

    fn second_order(&self) -> SecondOrder {
        SecondOrder::Matrix(
            Hessian::new(SparseMatrix::from_sprs(&self.0).unwrap().upper_triangle()).unwrap(),
        )
    }

    fn hessian(&mut self, _: &[f64], hessian: &mut Hessian) {
        let pattern = hessian.sparse().pattern().clone();
        let upper = SparseMatrix::from_sprs(&self.0).unwrap().upper_triangle();
        upper
            .fit_values(&pattern, hessian.sparse_values_mut())
            .unwrap();
    }
}

#[test]
fn a_hand_written_hessian_may_come_from_sprs() {
    let mut problem = Quadratic(matrix(
        (2, 2),
        &[(0, 0, 2.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 3.0)],
    ));
    assert_close(
        &boundopt::minimize(&mut problem, &Settings::default())
            .unwrap()
            .x,
        &[0.8, 0.6],
        1e-7,
    );
}

#[test]
fn a_models_jacobian_is_a_matrix_of_sprs() {
    problem! {
        struct Rows(count: usize);
        var x[3];
        minimize x[0];
        constraint pairs[i in 0..count]: x[i] * x[i + 1] <= 1.0;
    }
    let x = [2.0, 3.0, 5.0];
    let wanted = matrix(
        (2, 3),
        &[(0, 0, 3.0), (0, 1, 2.0), (1, 1, 5.0), (1, 2, 3.0)],
    );
    assert_eq!(Rows::new(2).unwrap().jacobian(&x).unwrap(), wanted.to_csr());
    assert_eq!(Rows::new(0).unwrap().jacobian(&x).unwrap().shape(), (0, 3));
    assert_mentions(Rows::new(2).unwrap().jacobian(&[]), &["length 0"]);
}
