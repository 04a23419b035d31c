use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    var p[n]: [f64; 3], start = [0.0, 1.0];
    minimize p[0].norm();
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
