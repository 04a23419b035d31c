use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    fn twice<D: Scalar>(a: D) -> [D; 2] {
        [a, a]
    }
    minimize twice(a)[0];
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
