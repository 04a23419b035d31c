boundopt::problem! {
    var a;
    minimize a;
}

fn main() {}
