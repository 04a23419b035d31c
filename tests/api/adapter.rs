//! An objective that is generic over `Scalar`, with no macro.

use boundopt::prelude::*;
use boundopt::{DualProblem, Objective, check_derivatives, minimize};

use crate::{assert_close, assert_mentions, random_point};

struct Valley;

impl Objective for Valley {
    fn evaluate<D: Scalar>(&self, x: &[D]) -> D {
        x.chunks(2)
            .map(|pair| (pair[1] - pair[0] * pair[0]).powi(2) * 100.0 + (pair[0] - 1.0).powi(2))
            .sum()
    }
}

#[test]
fn it_is_solved_with_a_matrix_and_with_products() {
    for pairs in [1, 251] {
        let (lower, upper) = ([-2.0, -2.0].repeat(pairs), [0.5, 2.0].repeat(pairs));
        let mut problem =
            DualProblem::new(Valley, &lower, &upper, &[0.3, 0.3].repeat(pairs)).unwrap();
        assert_close(
            &minimize(&mut problem, &Settings::default()).unwrap().x,
            &[0.5, 0.25].repeat(pairs),
            1e-7,
        );
    }
}

#[test]
fn its_derivatives_are_right_and_its_input_is_checked() {
    let mut problem = DualProblem::new(Valley, &[0.0; 4], &[2.0; 4], &[1.0; 4]).unwrap();
    assert!(
        check_derivatives(&mut problem, &random_point(4, 0))
            .unwrap()
            .is_correct()
    );
    assert_mentions(
        DualProblem::new(Valley, &[0.0; 2], &[1.0; 2], &[0.0]),
        &["length 1", "length 2"],
    );
    assert_mentions(
        DualProblem::new(Valley, &[0.0, 3.0], &[1.0; 2], &[0.0; 2]),
        &["x[1]"],
    );
}
