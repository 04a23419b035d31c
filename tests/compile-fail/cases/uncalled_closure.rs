use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    let residual = |i: usize| x[i] - 1.0;
    minimize 2.0 * residual;
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
