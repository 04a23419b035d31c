use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    let level = |t: usize| if t == 0 { a } else { 0.5 * level(t - 1) };
    minimize level(n);
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
