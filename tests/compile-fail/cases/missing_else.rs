use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    minimize sum(0..n, |i| if i > 0 { x[i] });
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
