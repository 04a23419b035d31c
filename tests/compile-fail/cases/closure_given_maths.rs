use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    let square: fn(f64) -> f64 = f64::sqrt;
    minimize square(a);
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
