use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    var p[n]: [f64; 3];
    minimize (if n > 0 { p[0] } else { a }).norm();
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
