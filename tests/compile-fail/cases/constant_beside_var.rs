#![allow(non_upper_case_globals)]
use boundopt::prelude::*;

const a: f64 = 2.0;

macro_rules! fit {
    ($target:expr) => {
        problem! {
            struct Fit;
            var a;
            minimize (a - $target).powi(2);
        }
    };
}

fit!(a);

fn main() {
    let _ = Fit::new();
}
