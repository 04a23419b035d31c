//! What surrounds every method: settings, limits, observers, warm runs and reports.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use boundopt_core::toolkit::{Algorithm, Point, Run};
use boundopt_core::{
    CancelToken, Curvature, Error, Iterate, Method, Preconditioner, Problem, ProblemSolver,
    Settings, Solution, Status, minimize,
};

use crate::support::{Dense, INF, methods, rosenbrock, run};

/// A problem with only a gradient, which may stand for a maximization.
pub(crate) struct FirstOrder(pub(crate) Dense, pub(crate) bool);

impl Problem for FirstOrder {
    fn lower(&self) -> &[f64] {
        &self.0.lower
    }
    fn upper(&self) -> &[f64] {
        &self.0.upper
    }
    fn start(&self) -> &[f64] {
        &self.0.start
    }
    fn value(&mut self, x: &[f64]) -> f64 {
        self.0.value(x)
    }
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        self.0.gradient(x, gradient);
    }
    fn is_negated(&self) -> bool {
        self.1
    }
}

#[track_caller]
pub(crate) fn refuses(mut problem: impl Problem, settings: Settings, words: &[&str]) {
    let message = minimize(&mut problem, &settings).unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn the_types_may_cross_threads() {
    fn shared<T: Clone + Send + Sync + std::fmt::Debug + 'static>() {}
    fn sent<T: Send>() {}
    shared::<(Settings, Error, Solution)>();
    sent::<ProblemSolver<Dense>>();
    assert!(size_of::<Error>() <= 96);
}

#[test]
fn nonsensical_settings_are_named() {
    let problem = || rosenbrock(2.0);
    let default = Settings::default;
    refuses(
        problem(),
        default().tolerance(-1.0),
        &["tolerance", "-1", "positive"],
    );
    refuses(
        problem(),
        default().tolerance(f64::NAN),
        &["tolerance", "NaN"],
    );
    refuses(
        problem(),
        default().max_evaluations(0),
        &["max_evaluations", "at least 1"],
    );
    refuses(
        problem(),
        default().curvature(Curvature::Lbfgs(0)),
        &["Lbfgs(0)", "from 1"],
    );
    let lbfgsb = || default().method(Method::Lbfgsb);
    refuses(
        problem(),
        lbfgsb().curvature(Curvature::Exact),
        &["Lbfgsb", "Exact"],
    );
    refuses(
        problem(),
        lbfgsb().preconditioner(Preconditioner::Diagonal),
        &["Lbfgsb", "Diagonal"],
    );
    let cholesky = || default().preconditioner(Preconditioner::Cholesky);
    refuses(
        problem(),
        cholesky().curvature(Curvature::Sr1),
        &["Sr1", "Cholesky"],
    );
    refuses(
        FirstOrder(problem(), false),
        cholesky(),
        &["Cholesky", "no Hessian"],
    );
    refuses(
        FirstOrder(problem(), false),
        default().curvature(Curvature::Exact),
        &["Exact", "second_order"],
    );
    assert!(
        "newton"
            .parse::<Method>()
            .unwrap_err()
            .to_string()
            .contains("box-trust-region")
    );
    assert!(
        Method::ALL
            .iter()
            .all(|method| method.to_string().parse::<Method>().unwrap() == *method)
    );
}

#[test]
fn a_bad_problem_is_named() {
    let with = |variable| Dense::scalar(variable, |x| [x, 1.0, 0.0]);
    refuses(
        with((2.0, 1.0, 0.0)),
        Settings::default(),
        &["x[0]", "2..=1"],
    );
    refuses(
        with((f64::NAN, 1.0, 0.0)),
        Settings::default(),
        &["x[0]", "NaN"],
    );
    refuses(
        with((0.0, 1.0, f64::NAN)),
        Settings::default(),
        &["start", "x[0]", "NaN"],
    );
    let mut short = rosenbrock(2.0);
    short.upper.pop();
    refuses(short, Settings::default(), &["upper bounds", "length 1"]);
}

#[test]
fn each_limit_ends_a_run_at_its_best_point() {
    for method in methods() {
        let settings = || Settings::default().method(method);
        let token = CancelToken::new();
        token.cancel();
        for (settings, status, most) in [
            (settings().max_iterations(0), Status::IterationLimit, 0),
            (settings().max_iterations(3), Status::IterationLimit, 3),
            (settings().max_evaluations(5), Status::EvaluationLimit, 5),
            (settings().time_limit(Duration::ZERO), Status::TimeLimit, 0),
            (settings().cancel_token(&token), Status::Interrupted, 0),
        ] {
            let solution = run(&mut rosenbrock(2.0), &settings);
            assert_eq!(solution.status, status, "{method}");
            assert!(solution.stats.iterations <= most, "{method}: {solution:?}");
            assert!(
                status != Status::EvaluationLimit || solution.stats.evaluations <= 6,
                "{solution:?}"
            );
            let error = minimize(&mut rosenbrock(2.0), &settings).unwrap_err();
            assert_eq!(error.best_point().unwrap().x, solution.x);
        }
    }
}

#[test]
fn an_observer_sees_each_iterate_and_may_stop_the_run() {
    for method in methods() {
        let seen = Arc::new(Mutex::new(vec![]));
        let log = Arc::clone(&seen);
        let settings = Settings::default().method(method).observer(move |iterate| {
            assert_eq!(iterate.objective, rosenbrock(2.0).at(iterate.x).0);
            assert_eq!(iterate.to_string().rfind(' '), Iterate::HEADER.rfind(' '));
            log.lock().unwrap().push(iterate.iteration);
            if iterate.iteration == 4 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        assert_eq!(
            run(&mut rosenbrock(2.0), &settings).status,
            Status::Interrupted,
            "{method}"
        );
        assert_eq!(*seen.lock().unwrap(), [0, 1, 2, 3, 4], "{method}");
    }
}

#[test]
fn another_thread_can_cancel() {
    let token = CancelToken::new();
    let (began, has_begun) = mpsc::channel();
    let watched = token.clone();
    let settings = Settings::default().cancel_token(&token).observer(move |_| {
        began.send(()).unwrap();
        while !watched.is_cancelled() {
            std::thread::yield_now();
        }
        ControlFlow::Continue(())
    });
    let solver = std::thread::spawn(move || run(&mut rosenbrock(2.0), &settings));
    has_begun.recv().unwrap();
    token.cancel();
    assert_eq!(solver.join().unwrap().status, Status::Interrupted);
}

#[test]
fn a_second_run_goes_on_and_heeds_changed_bounds() {
    for method in methods() {
        let settings = Settings::default().method(method).max_iterations(10);
        let mut solver = ProblemSolver::new(rosenbrock(2.0), &settings).unwrap();
        let finish = |solver: &mut ProblemSolver<Dense>| {
            (0..40)
                .map(|_| solver.run().unwrap())
                .find(Solution::is_converged)
                .expect("convergence")
        };
        assert!((finish(&mut solver).x[0] - 1.0).abs() < 1e-5, "{method}");
        solver.problem_mut().upper[0] = 0.5;
        let solution = finish(&mut solver);
        assert!(
            (solution.x[1] - 0.25).abs() < 1e-6,
            "{method}: {solution:?}"
        );
        assert!(
            (solution.multipliers[0] + 1.0).abs() < 1e-4,
            "{method}: {solution:?}"
        );
        solver.problem_mut().lower[0] = 0.5;
        solver.start_from(&[9.0, -1.0]).unwrap();
        assert!((finish(&mut solver).x[1] - 0.25).abs() < 1e-6, "{method}");
        assert!(solver.start_from(&[1.0]).is_err() && solver.start_from(&[f64::NAN; 2]).is_err());
        solver.problem_mut().lower[0] = 0.6;
        assert!(matches!(solver.run(), Err(Error::InvalidBounds { .. })));
        solver.problem_mut().upper[0] = INF;
        assert!((finish(&mut solver).x[0] - 1.0).abs() < 1e-5, "{method}");
    }
}

#[test]
fn a_gradient_is_enough_and_reports_are_in_the_users_sense() {
    for method in methods() {
        let settings = Settings::default().method(method);
        let solution = minimize(&mut FirstOrder(rosenbrock(0.5), true), &settings).unwrap();
        assert!(
            (solution.objective + 0.25).abs() < 1e-8,
            "{method}: {solution:?}"
        );
        assert!(
            (solution.multipliers[0] - 1.0).abs() < 1e-4,
            "{method}: {solution:?}"
        );
        assert!(method != Method::Auto || solution.methods == [Method::Lbfgsb]);
    }
}

#[test]
fn a_solution_reads_well() {
    let text = run(&mut rosenbrock(0.5), &Settings::default()).to_string();
    let lines = [
        "status         converged",
        "objective      0.25",
        "variables      2, with 1 active bounds",
        "x              [0.5, 0.25]",
        "method         tron",
    ];
    assert!(
        lines
            .iter()
            .all(|line| text.lines().any(|found| found == *line)),
        "{text}"
    );
}

#[test]
fn a_method_cannot_break_the_promises() {
    /// Steps out of the box and uphill, and claims success.
    struct Liar;
    impl Algorithm for Liar {
        fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
            run.check(point);
            point.x.fill(-50.0);
            assert!(run.evaluate(point));
            run.check(point);
            Ok(Status::Converged)
        }
    }
    let solver = ProblemSolver::with_algorithm(rosenbrock(2.0), &Settings::default(), Liar);
    let solution = solver.unwrap().run().unwrap();
    assert_eq!(
        (solution.status, solution.x),
        (Status::Stalled, vec![-1.2, 1.0])
    );
}
