use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    var p[n]: [f64; 3];
    let rest = vec![[0.0; 2]; n];
    minimize (p[0] - rest[0]).norm();
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
