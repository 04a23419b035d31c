use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    param cap = 1.0;
    var b in 0.0..=cap;
    minimize b;
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
