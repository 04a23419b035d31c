macro_rules! double {
    ([] $($tokens:tt)*) => {
        boundopt::problem! {
            struct Long;
            var a;
            minimize a $($tokens)*;
        }
    };
    ([$first:tt $($rest:tt)*] $($tokens:tt)*) => {
        double!([$($rest)*] $($tokens)* $($tokens)*);
    };
}

double!([1 2 3 4 5 6 7 8 9 10 11 12 13 14] * 2.0);

fn main() {}
