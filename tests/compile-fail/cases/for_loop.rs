use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    let mut total = 0.0;
    for i in 0..n {
        total += x[i];
    }
    minimize total;
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
