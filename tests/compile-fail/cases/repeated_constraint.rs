use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    minimize a;
    constraint cap: a <= 1.0;
    constraint cap: a >= 0.0;
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
