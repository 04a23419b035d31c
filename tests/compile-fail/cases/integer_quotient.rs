use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    minimize 1 / 2 * a;
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
