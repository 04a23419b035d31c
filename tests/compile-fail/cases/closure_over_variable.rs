use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    minimize (0..n).map(|i| x[i] * x[i]).sum::<f64>();
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
