use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    fn first<D: Scalar>(x: &[D]) -> D {
        x[0]
    }
    minimize first(x);
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
