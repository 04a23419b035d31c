use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    var y[i in 0..n, j in 0..i];
    minimize a;
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
