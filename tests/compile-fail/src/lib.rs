//! Each mistake gives one message, on the user's own tokens, that names the fix.
//!
//! trybuild checks a package's dependencies again in a tree of its own, so these cases have a
//! package with as few as can be. `TRYBUILD=overwrite` renews the expected messages.
#![cfg(test)]

#[test]
fn mistakes_are_compile_errors() {
    trybuild::TestCases::new().compile_fail("cases/*.rs");
}
