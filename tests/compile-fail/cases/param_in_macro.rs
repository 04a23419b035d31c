use boundopt::prelude::*;

problem! {
    struct Fit(n: usize);
    var a;
    var x[n];
    var v[n, n];
    macro_rules! kv {
        ($key:ident: $value:expr) => {
            $value
        };
    }
    param n = 2.0;
    minimize kv!(scale: n) * a;
}

fn main() {
    let _ = Fit::new(3).unwrap().solve().unwrap().vars.a;
}
