use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    const N: usize = 2;
    let u: [f64; N] = [a, a];
    minimize u[0];
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
