//! Small models on which solvers claim what is not so. `Auto` gets each right at default settings.
//! Every other method gets it right, or says that it has not converged.

mod bounds;
mod constraints;
mod limits;
mod warm;

use boundopt::prelude::*;
use boundopt::{ProblemSolver, Solution};

fn run(problem: impl Problem, method: Method) -> Solution {
    let settings = Settings::default().method(method);
    ProblemSolver::new(problem, &settings)
        .unwrap()
        .run()
        .unwrap()
}

/// The methods that take `problem`, `Auto` first.
fn methods(problem: &impl Problem) -> Vec<Method> {
    let is_bounded = problem.constraints().is_none();
    let all = Method::ALL.iter().copied();
    all.filter(|method| is_bounded || method.takes_constraints())
        .collect()
}

/// No method claims anything but a solution that `is_right`.
fn makes_no_false_claim<P: Problem>(make: impl Fn() -> P, is_right: impl Fn(&Solution) -> bool) {
    for method in methods(&make()) {
        let solution = run(make(), method);
        let is_claim = matches!(
            solution.status,
            Status::Converged | Status::Infeasible | Status::Unbounded
        );
        assert!(
            !is_claim || (solution.is_converged() && is_right(&solution)),
            "{method}: {solution}"
        );
    }
}

/// The same, and `Auto` converges. Returns its solution.
fn solves<P: Problem>(make: impl Fn() -> P, is_right: impl Fn(&Solution) -> bool) -> Solution {
    let solution = run(make(), Method::Auto);
    assert!(solution.is_converged() && is_right(&solution), "{solution}");
    makes_no_false_claim(make, is_right);
    solution
}

/// `Auto` ends with `status`, and no method converges.
fn ends_as<P: Problem>(make: impl Fn() -> P, status: Status) {
    let solution = run(make(), Method::Auto);
    assert_eq!(solution.status, status, "{solution}");
    for method in methods(&make()) {
        let solution = run(make(), method);
        assert!(!solution.is_converged(), "{method}: {solution}");
    }
}

fn is_near(value: f64, expected: f64, tolerance: f64) -> bool {
    (value - expected).abs() <= tolerance
}
