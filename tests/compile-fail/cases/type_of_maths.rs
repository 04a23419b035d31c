use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    let (s, k): (f32, f64) = (a, 1.0);
    minimize s * k;
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
