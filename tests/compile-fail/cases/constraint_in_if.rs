use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    minimize a;
    if n > 2 {
        constraint cap: a <= 1.0;
    }
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
