use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    let s[t in 0..n] = if t == 0 { [a, a] } else { s[t - 1] + [a, 1.0] };
    minimize s[0].norm();
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
