use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    var m: [[f64; 5]; 5];
    minimize m.determinant();
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
