use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    macro_rules! skip {
        () => {
            continue
        };
    }
    var y[i in 0..n], start = if i == 1 { skip!() } else { 0.0 };
    minimize a;
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
