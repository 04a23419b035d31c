use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    let residual = |i: usize| x[i] - 1.0;
    minimize residual(0);
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
