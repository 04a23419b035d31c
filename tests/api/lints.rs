//! Generated code raises no warning, however strict the user's lints are.
#![forbid(unsafe_code)]
#![deny(
    warnings,
    unused,
    unused_qualifications,
    rust_2018_idioms,
    missing_debug_implementations,
    trivial_casts,
    trivial_numeric_casts
)]
#![deny(clippy::pedantic, clippy::nursery, clippy::unwrap_used)]

fn soft<D: boundopt::Scalar>(a: D, k: f64) -> D {
    (a * k).tanh()
}

boundopt::problem! {
    /// Uses every kind of statement, with nothing imported.
    pub(super) struct Strict(n: usize, data: &[f64], unused: Vec<f64>);
    let h = 1.0 / n as f64;
    var Result;
    var x[i in 0..n] in 0.0..=data[i], start = h;
    var spare[2, 2];
    param weight = 2.0;
    let total = sum(0..n, |i| x[i]);
    minimize weight * total.powi(2) + product(0..n, |i| soft(x[i], h)) + sum(0..n, |i| if i > 0 && x[i] == 0.5 { x[i - 1] } else { Result });
    constraint budget: total <= 1;
}

#[test]
fn a_strict_module_builds_its_model() -> Result<(), boundopt::Error> {
    assert_eq!(
        boundopt::Model::start(&Strict::new(2, &[1.0; 2], Vec::new())?).len(),
        7
    );
    Ok(())
}
