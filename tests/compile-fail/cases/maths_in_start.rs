use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    var b, start = x[0];
    minimize b;
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
