//! A processor without wide instructions gives the same bits. The switch is for the whole process,
//! so this needs a binary of its own.

use boundopt::__private::allow_wide_instructions;
use boundopt::prelude::*;

fn waves<D: Scalar>(x: &[D]) -> D {
    (0..40)
        .map(|k| (x[k % x.len()] * k as f64).sin() * x[(k + 1) % x.len()])
        .sum::<D>()
        .powi(2)
}

problem! {
    struct Waves(n: usize);
    var x[i in 0..n], start = 0.1 * i as f64;
    var y[i in 0..7], start = 0.3 * i as f64;
    minimize waves(&x) + waves(&y);
}

problem! {
    struct Factors(depth: usize);
    var w[i in 0..13, k in 0..depth], start = ((i * depth + k) as f64).sin();
    minimize sum(0..13, |i| sum(0..13, |j| sum(0..depth, |k| w[[i, k]] * w[[j, k]]).tanh()));
}

#[test]
fn a_users_function_and_a_matrix_product_have_the_same_derivatives() {
    for depth in [7, 39] {
        let [wide, baseline] = [true, false].map(|is_allowed| {
            allow_wide_instructions(is_allowed);
            let model = Factors::new(depth).unwrap();
            model.gradient(model.start()).unwrap()
        });
        assert!(wide.iter().any(|&slope| slope != 0.0));
        assert_eq!(wide, baseline);
    }
    for n in [1, 2, 3, 9, 20] {
        let [wide, baseline] = [true, false].map(|is_allowed| {
            allow_wide_instructions(is_allowed);
            let model = Waves::new(n).unwrap();
            (
                model.gradient(model.start()).unwrap(),
                model.hessian(model.start()).unwrap(),
            )
        });
        assert!(
            wide.1.data().iter().all(|&entry| entry.is_finite())
                && wide.1.data().iter().any(|&entry| entry != 0.0)
        );
        assert_eq!(wide, baseline);
    }
}
