use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    let mut level = 1.0;
    for t in 0..n {
        level = a * level + x[t];
    }
    minimize level;
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
