//! A run from beginning to end: reading the problem, calling the method, and the report.

use super::progress::Progress;
use super::stopping::{StoppingTest, is_near};
use super::{Algorithm, Choices, HessianCache, Kkt, Limits, Reporter, Run, State};
use crate::problem::{Bounds, OwnedBounds, Point};
use crate::{
    Constraints, Error, MAX_VARIABLES, Problem, SecondOrder, Settings, Solution, Stats, Status,
    vector,
};

/// A solver apart from its problem, which each call borrows. A method that solves subproblems
/// holds one of its own.
pub(crate) struct Engine {
    state: State,
    algorithm: Box<dyn Algorithm>,
    /// Where the last run ended, and the next begins.
    point: Point,
    must_read: bool,
}

impl Engine {
    /// Checks the problem and the settings, and sets up the method that `create` makes for them.
    pub(crate) fn new(
        problem: &mut dyn Problem,
        settings: &Settings,
        create: impl FnOnce(&Run<'_>) -> Result<Box<dyn Algorithm>, Error>,
    ) -> Result<Self, Error> {
        settings.validate()?;
        let size = problem.lower().len();
        let rows = problem.constraints().map_or(0, |c| c.jacobian.rows());
        if size.max(rows) > MAX_VARIABLES {
            let name = format!("a problem of {size} variables and {rows} constraints");
            return Err(Error::too_large(name, MAX_VARIABLES, "of each"));
        }
        let mut state = State::new(problem, settings, size, rows)?;
        state.read(problem, size, rows)?;
        let mut point = Point::zeros(size, rows);
        read_start(problem, state.bounds.view(), problem.start(), &mut point.x)?;
        if let Some(kkt) = &mut state.kkt {
            // Its values guide the order of a factorization.
            problem.jacobian(&point.x, &mut kkt.jacobian);
        }
        let algorithm = create(&Run {
            problem,
            state: &mut state,
        })?;
        Ok(Self {
            state,
            algorithm,
            point,
            must_read: false,
        })
    }

    /// Sets the limits and the tolerance of the next run, for a method that nests this engine.
    pub(crate) fn confine(&mut self, limits: Limits, tolerance: Option<f64>) {
        self.state.limits = limits;
        self.state.choices.tolerance = tolerance;
    }

    /// Has the next run read the bounds and limits again, and refill a constant Hessian.
    pub(crate) fn problem_changed(&mut self) {
        self.must_read = true;
    }

    fn read_if_changed(&mut self, problem: &dyn Problem) -> Result<(), Error> {
        if self.must_read {
            (self.state).read(problem, self.point.x.len(), self.point.duals.len())?;
            self.must_read = false;
        }
        Ok(())
    }

    /// Has the next run begin at `x`, projected onto the bounds that hold then.
    pub(crate) fn start_from(&mut self, problem: &dyn Problem, x: &[f64]) -> Result<(), Error> {
        self.read_if_changed(problem)?;
        read_start(problem, self.state.bounds.view(), x, &mut self.point.x)
    }

    /// Where the last run ended, in the sense of minimizing.
    pub(crate) fn point(&self) -> &Point {
        &self.point
    }

    /// The work of the last run.
    pub(crate) fn stats(&self) -> &Stats {
        &self.state.stats
    }

    /// Runs the method, and leaves its answer in [`point`](Self::point).
    pub(crate) fn run(&mut self, problem: &mut dyn Problem) -> Result<Status, Error> {
        self.state.limits.begin();
        self.read_if_changed(problem)?;
        self.state.stats = Stats::default();
        self.state.reporter.methods.clear();
        let point = &mut self.point;
        let mut run = Run {
            problem,
            state: &mut self.state,
        };
        run.begin(point)?;
        let outcome: Result<Status, Error> = self.algorithm.run(&mut run, point);
        let status = run.settle(point, *outcome.as_ref().unwrap_or(&Status::Interrupted));
        self.state.is_warm = matches!(outcome, Ok(status) if status != Status::Unbounded);
        self.state.stats.elapsed = self.state.limits.elapsed();
        outcome.map(|_| status)
    }

    /// The report on the run that has just ended with `status`.
    pub(crate) fn report(&mut self, problem: &mut dyn Problem, status: Status) -> Solution {
        let mut run = Run {
            problem,
            state: &mut self.state,
        };
        let point = &self.point;
        let quality = run.quality(point);
        let sign = run.users_sign();
        let bounds = run.bounds();
        let slopes = (run.state.kkt.as_ref()).map_or(&point.gradient, |kkt| &kkt.residual);
        // An interior method ends near its active bounds, not on them.
        let is_converged = status == Status::Converged;
        let mut multipliers = vec![0.0; slopes.len()];
        let vectors: [&[f64]; 5] = [
            &point.x,
            slopes,
            bounds.lower,
            bounds.upper,
            run.state.test.least_size(),
        ];
        vector::assign(
            &mut multipliers,
            vectors,
            |_, _, [x, slope, lower, upper, least_size]| {
                let room = if slope > 0.0 { x - lower } else { upper - x };
                let is_held = ((room <= slope.abs()) & (room <= quality.optimality))
                    | (is_converged & is_near(x, least_size, room));
                if is_held { sign * slope + 0.0 } else { 0.0 }
            },
        );
        Solution {
            vars: point.x.clone(),
            x: point.x.clone(),
            objective: sign * point.value,
            status,
            optimality: quality.optimality,
            violation: quality.violation,
            multipliers,
            duals: point.duals.iter().map(|dual| sign * dual + 0.0).collect(),
            active_bounds: bounds.count_active(&point.x),
            methods: run.state.reporter.methods.clone(),
            stats: run.state.stats,
        }
    }
}

/// Checks a start, and writes its projection to `x`. On an error `x` stays as it was.
fn read_start(
    problem: &dyn Problem,
    bounds: Bounds<'_>,
    start: &[f64],
    x: &mut [f64],
) -> Result<(), Error> {
    Error::check_length("the start", x.len(), start.len())?;
    let suspects = if vector::is_finite(start) { &[] } else { start };
    for (i, &start) in suspects.iter().enumerate() {
        let name = || problem.variable_name(i);
        Error::check_start(name, start, bounds.lower[i], bounds.upper[i])?;
    }
    x.copy_from_slice(start);
    bounds.project(x);
    Ok(())
}

impl State {
    fn new(
        problem: &dyn Problem,
        settings: &Settings,
        size: usize,
        rows: usize,
    ) -> Result<Self, Error> {
        let second_order = if settings.may_use_hessian() {
            problem.second_order()
        } else {
            SecondOrder::None
        };
        if let SecondOrder::Matrix(hessian) = &second_order {
            Error::check_length("a row of the Hessian", size, hessian.size())?;
        }
        let constraints = problem.constraints().filter(|_| rows > 0);
        if let Some(Constraints { jacobian, .. }) = constraints {
            Error::check_length("a row of the Jacobian", size, jacobian.columns())?;
        }
        Ok(Self {
            bounds: OwnedBounds::default(),
            ranges: OwnedBounds::default(),
            choices: Choices {
                curvature: settings.fit(&second_order, rows)?,
                preconditioner: settings.preconditioner,
                tolerance: settings.tolerance,
                memory_limit: settings.memory_limit,
            },
            hessian: HessianCache::new(second_order),
            limits: Limits::new(settings),
            reporter: Reporter::new(settings),
            is_warm: false,
            stats: Stats::default(),
            progress: Progress::default(),
            test: StoppingTest::new(size),
            kkt: constraints.map(|constraints| Kkt::new(constraints.jacobian)),
            inside: Default::default(),
        })
    }

    /// Reads and checks what may change between runs.
    fn read(&mut self, problem: &dyn Problem, size: usize, rows: usize) -> Result<(), Error> {
        self.hessian.invalidate();
        let lower: &[f64] = problem.lower();
        let upper: &[f64] = problem.upper();
        let name = |i: usize| problem.variable_name(i);
        self.bounds
            .read("bounds", size, Bounds { lower, upper }, name)?;
        Error::check_length("the start", size, problem.start().len())?;
        let constraints = problem.constraints();
        let (lower, upper): (&[f64], &[f64]) =
            constraints.map_or((&[], &[]), |c| (c.lower, c.upper));
        let name = |i: usize| format!("constraint {i}");
        self.ranges
            .read("constraint limits", rows, Bounds { lower, upper }, name)
    }
}

impl Run<'_> {
    fn begin(&mut self, point: &mut Point) -> Result<(), Error> {
        self.evaluate_start(point)?;
        let quality = self.quality(point);
        let state = &mut *self.state;
        state.progress.begin(point, quality);
        let start = self.problem.start();
        (state.test).begin(state.bounds.view(), start, &point.x, state.is_warm);
        Ok(())
    }

    /// Leaves in `point` the point to report, and gives the status that is true of it.
    fn settle(&mut self, point: &mut Point, claimed: Status) -> Status {
        let progress = &self.state.progress;
        let is_no_worse = self.state.kkt.is_some()
            || point.value <= progress.start_value
            || self.is_rounding(&progress.best, point);
        if claimed == Status::Converged && progress.has_converged && is_no_worse {
            return Status::Converged;
        }
        let is_at_rest = matches!(claimed, Status::Converged | Status::Stalled);
        // With constraints the last iterate has the best duals, though another may rank higher.
        if is_at_rest && self.state.kkt.is_some() && self.evaluate(point) && self.rests(point) {
            return Status::Converged;
        }
        point.copy_from(&self.state.progress.best);
        if !is_at_rest {
            claimed
        } else if self.rests(point) {
            Status::Converged
        } else if self.state.progress.looks_bottomless() {
            Status::Unbounded
        } else {
            self.limit().unwrap_or(Status::Stalled)
        }
    }

    /// Whether the stopping test holds at a point that the method cannot improve on.
    pub(crate) fn rests(&mut self, point: &Point) -> bool {
        let quality = self.quality(point);
        match self.tolerance() {
            Some(tolerance) => quality.optimality <= tolerance,
            None => self.limit().is_none() && self.passes_default_kkt_test(point, true),
        }
    }
}
