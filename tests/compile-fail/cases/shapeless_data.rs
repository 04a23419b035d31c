use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    var p[n]: [f64; 3];
    let turns = vec![[[0.0; 3]; 3]; n];
    minimize turns[n - 1].clone().matmul(p[0]).norm();
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
