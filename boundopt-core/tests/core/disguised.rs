//! Planted problems in any units and about any origin, with stiff and weak terms, rescaled
//! constraints and warm runs. No method may claim an answer that it has not found.

use std::ops::Range;

use boundopt_core::{Error, Method, Problem, ProblemSolver, Settings, Solution, Status};
use fastrand::Rng;

use crate::planted::Planted;
use crate::support::methods;

/// A claim is false if a variable is this many of its units from the answer.
const FAR: f64 = 1e-3;

/// What is done to a seed's problem.
#[derive(Clone, Copy, Debug)]
struct Disguise {
    /// The most orders of magnitude by which variables are rescaled, and moved.
    scaling: f64,
    moving: f64,
    /// The weights of the stiffest term and of the weakest.
    stiff: f64,
    weak: f64,
    constraints: usize,
    is_warm: bool,
}

impl Disguise {
    fn new(rng: &mut Rng, takes_constraints: bool) -> Self {
        Self {
            scaling: [0.0, 4.0, 12.0, 12.0][rng.usize(..4)],
            moving: [0.0, 0.0, 5.0, 9.0][rng.usize(..4)],
            stiff: if rng.u8(..3) == 0 {
                10_f64.powi(rng.i32(4..=12))
            } else {
                1.0
            },
            weak: if rng.u8(..4) == 0 { 1e-10 } else { 1.0 },
            constraints: [0, 0, 0, 1, 2, 4][rng.usize(..6)] * usize::from(takes_constraints),
            is_warm: rng.u8(..4) == 0,
        }
    }

    /// Whether the weakest curvature survives in a sum with the stiffest, to a few digits.
    fn is_resolvable(self) -> bool {
        self.stiff / self.weak <= 1e12
    }

    /// Whether `method` can see it. Differences of gradients keep half the digits of a Hessian, so a
    /// weaker direction looks exactly like the flat one of a singular minimum.
    fn is_visible_to(self, method: Method) -> bool {
        let has_hessian = !matches!(method, Method::Lbfgsb | Method::Sqp);
        self.is_resolvable() && (has_hessian || self.stiff / self.weak <= 1e8)
    }

    fn apply(self, rng: &mut Rng, problem: &mut Planted) {
        let mut power = |most: f64| 10_f64.powf(most * (2.0 * rng.f64() - 1.0));
        let scales: Vec<f64> = (0..self.constraints).map(|_| power(self.scaling)).collect();
        problem.make_strictly_convex();
        problem.constrain(rng, &scales);
        for weight in [self.stiff, self.weak]
            .into_iter()
            .filter(|&weight| weight != 1.0)
        {
            problem.reweigh(rng, weight);
        }
        for i in 0..problem.answer.len() {
            let scale = 10_f64.powf(self.scaling * (2.0 * rng.f64() - 1.0));
            let shift = 10_f64.powf(self.moving * rng.f64().sqrt()) * f64::from(rng.i8(-1..=1));
            problem.change_variable(i, scale, if self.moving > 0.0 { shift } else { 0.0 });
        }
    }
}

fn solve(seed: u64, method: Method) -> (Disguise, Result<Solution, Error>, Planted) {
    let mut rng = Rng::with_seed(!seed);
    let disguise = Disguise::new(&mut rng, method.takes_constraints());
    let mut problem = Planted::new(seed, 10, 1);
    disguise.apply(&mut rng, &mut problem);
    let settings = Settings::default().method(method).max_iterations(1000);
    let mut solver = ProblemSolver::new(problem, &settings).unwrap();
    let mut solution = solver.run();
    if disguise.is_warm {
        let most = [1e-2, 1.0][rng.usize(..2)];
        solver.problem_mut().move_answer(&mut rng, most);
        solution = solver.run();
    }
    (disguise, solution, solver.problem().clone())
}

/// The fraction of the resolvable problems that `method` solves. It must make no false claim.
fn survey(method: Method, seeds: Range<u64>) -> f64 {
    let mut resolvable = 0.0;
    let mut solved = 0.0;
    let mut false_claims = vec![];
    for seed in seeds {
        let (disguise, solution, mut problem) = solve(seed, method);
        let Solution {
            status,
            x,
            objective,
            ..
        } = solution.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let distance = problem.distance(&x);
        let least = problem.value(&problem.answer.clone());
        // No arithmetic tells a curvature that rounds away from none, so there the objective judges.
        let is_right = distance <= FAR
            || problem.excess(&x).abs() <= problem.excess_of_rounding()
            || (!disguise.is_visible_to(method)
                && objective - least <= 1e-8 * least.abs().max(problem.factor));
        let is_false = matches!(status, Status::Infeasible | Status::Unbounded)
            || (status == Status::Converged && !is_right);
        if is_false {
            false_claims.push(format!(
                "seed {seed}: {status} at {distance:.1e}, {disguise:?}"
            ));
        }
        resolvable += f64::from(disguise.is_resolvable());
        solved += f64::from(disguise.is_resolvable() && status == Status::Converged);
    }
    println!("{method} solves {solved} of {resolvable}");
    assert!(false_claims.is_empty(), "{method}: {false_claims:#?}");
    solved / resolvable
}

fn check(method: Method, seeds: Range<u64>) {
    let solved = survey(method, seeds);
    assert!(method != Method::Auto || solved >= 0.98, "{solved}");
}

#[test]
fn no_disguise_draws_a_false_claim() {
    methods().for_each(|method| check(method, 0..400));
}

/// On this seed, a factorization takes the pivot of a dropped row for zero.
#[test]
fn a_dropped_row_is_not_counted_as_dependent() {
    let (_, solution, _) = solve(83_940, Method::Auto);
    assert!(solution.is_ok());
    survey(Method::Auto, 83_940..83_941);
}

macro_rules! long_surveys {
    ($($name:ident: $method:ident,)*) => {$(
        #[test]
        #[ignore = "takes minutes"]
        fn $name() {
            check(Method::$method, 0..100_000);
        }
    )*};
}

long_surveys! {
    long_auto: Auto,
    long_tron: Tron,
    long_lbfgsb: Lbfgsb,
    long_box_trust_region: BoxTrustRegion,
    long_reflective: Reflective,
    long_interior_direct: InteriorDirect,
    long_interior_cg: InteriorCg,
    long_slqp: Slqp,
    long_sqp: Sqp,
    long_augmented_lagrangian: AugmentedLagrangian,
}
