use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    var y[i in 1..n];
    minimize a;
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
