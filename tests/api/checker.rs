//! The derivative checker finds planted mistakes, and passes what is right.

use boundopt::prelude::*;
use boundopt::sparse::SparseMatrix;
use boundopt::{Derivative, Hessian, SecondOrder, check_derivatives};

use crate::{assert_mentions, random_point};

/// `a² b + exp(c)` on the unit cube, with errors added to one slope and to one curvature.
struct Planted {
    slope: f64,
    curvature: f64,
}

impl Problem for Planted {
    fn lower(&self) -> &[f64] {
        &[0.0; 3]
    }
    fn upper(&self) -> &[f64] {
        &[1.0; 3]
    }
    fn start(&self) -> &[f64] {
        &[0.5; 3]
    }
    fn value(&mut self, x: &[f64]) -> f64 {
        assert!(
            x.iter().all(|x| (0.0..=1.0).contains(x)),
            "evaluated outside the bounds"
        );
        x[0] * x[0] * x[1] + x[2].exp()
    }
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        gradient.copy_from_slice(&[
            2.0 * x[0] * x[1],
            x[0] * x[0],
            x[2].exp() + self.slope * x[0],
        ]);
    }
    fn second_order(&self) -> SecondOrder {
        let pattern =
            SparseMatrix::from_triplets(3, 3, &[(0, 0, 0.0), (0, 1, 0.0), (2, 2, 0.0)]).unwrap();
        SecondOrder::Matrix(Hessian::new(pattern).unwrap())
    }
    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        hessian.sparse_values_mut().copy_from_slice(&[
            2.0 * x[1] + self.curvature,
            2.0 * x[0],
            x[2].exp(),
        ]);
    }
}

#[test]
fn the_worst_entry_is_named() {
    for x in [[0.3, 0.6, 0.2], [1.0, 1.0, 0.0]] {
        let check =
            |slope, curvature| check_derivatives(&mut Planted { slope, curvature }, &x).unwrap();
        assert!(check(0.0, 0.0).is_correct() && check(0.0, 0.0).entries == 12);
        let entry = |slope, curvature| {
            check(slope, curvature)
                .worst
                .map(|worst| (worst.derivative, worst.row, worst.column))
        };
        assert_eq!(entry(1e-3, 0.5), Some((Derivative::Gradient, 0, 2)));
        assert_eq!(entry(0.0, 1e-3), Some((Derivative::Hessian, 0, 0)));
        assert!(
            !check(1e-3, 0.0).is_correct()
                && !check(0.0, 1e-3).is_correct()
                && !check(f64::NAN, 0.0).is_correct()
        );
        assert!(
            check(1e-3, 0.0)
                .to_string()
                .contains("gradient's entry for x[2]")
        );
    }
    assert_mentions(
        check_derivatives(
            &mut Planted {
                slope: 0.0,
                curvature: 0.0,
            },
            &[0.5],
        ),
        &["length 1"],
    );
}

#[test]
fn a_model_with_constraints_and_a_large_constant_passes() {
    problem! {
        struct Shell;
        var x[6] in 0.0..;
        minimize 1e6 + sum(0..6, |i| x[i].powi(3)).sqrt();
        constraint ring[i in 0..5]: x[i] * x[i + 1].exp() == 1.0;
    }
    let check =
        check_derivatives(&mut Shell::new().unwrap().problem(), &random_point(6, 1)).unwrap();
    assert!(check.is_correct(), "{check}");
    assert_eq!(check.entries, 6 * (1 + 5 + 6));
}
