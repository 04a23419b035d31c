//! Writes the seeded formulas out as `problem!` invocations.

#[path = "src/arrays.rs"]
mod arrays;
#[path = "src/grammar.rs"]
mod grammar;
#[path = "src/print.rs"]
mod print;
#[path = "src/print_arrays.rs"]
mod print_arrays;

use std::path::PathBuf;

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=src");
    let mut text = String::new();
    let mut builders = String::new();
    for seed in 0..grammar::CASES {
        text += &print::model(seed, &grammar::Case::new(seed));
        builders += &format!("|| Case{seed}::new(&WEIGHTS).unwrap().problem(),\n");
    }
    text += &format!("const MODELS: &[fn() -> ModelProblem] = &[\n{builders}];\n");
    std::fs::write(
        PathBuf::from(std::env::var_os("OUT_DIR").unwrap_or_default()).join("models.rs"),
        text,
    )
}
