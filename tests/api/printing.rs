//! A solution as it is printed.

use boundopt::prelude::*;

problem! {
    struct Small(n: usize);
    var rate in 0.0..;
    var a_rather_long_name in ..=1.5;
    var held in 2.0..=2.0;
    var grid[1, n];
    minimize rate + (a_rather_long_name - held).powi(2) + sum(0..n, |j| (grid[[0, j]] + 0.25).powi(2));
}

#[test]
fn a_small_model_lists_its_variables_with_their_bounds() {
    let solution = Small::new(1).unwrap().solve().unwrap();
    let wanted = "\
variables      4, with 2 active bounds
  rate                0      on its lower bound
  a_rather_long_name  1.5    on its upper bound
  held                2      fixed
  grid[[0, 0]]        -0.25
method";
    assert!(solution.clone().to_string().contains(wanted), "{solution}");
}

#[test]
fn the_bounds_are_those_of_the_run() {
    let mut solver = Small::new(1).unwrap().solver(&Settings::default()).unwrap();
    let (mut lower, upper) = solver.bounds();
    lower.grid[[0, 0]] = 1.0;
    solver.set_bounds(&lower, &upper).unwrap();
    let text = solver.run().unwrap().to_string();
    let wanted = "grid[[0, 0]]        1    on its lower bound";
    assert!(text.contains(wanted), "{text}");
}

#[test]
fn a_large_model_lists_none() {
    let text = |n: usize| Small::new(n).unwrap().solve().unwrap().to_string();
    assert!(text(17).contains("grid[[0, 16]]"));
    assert!(!text(18).contains("rate"));
}
