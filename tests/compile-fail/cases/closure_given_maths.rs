use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    let square = |t: f64| t * t;
    minimize square(a);
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
