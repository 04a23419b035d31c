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

#[test]
fn a_users_function_has_the_same_derivatives() {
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
