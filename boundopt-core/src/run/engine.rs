//! A run from beginning to end: reading the problem, calling the method, and the report.

use super::memory::Needs;
use super::progress::Progress;
use super::{
    Algorithm, Approach, Choices, HessianCache, LeastSizes, Limits, Reporter, Residual, Run, State,
};
use crate::problem::{Bounds, OwnedBounds, Point};
use crate::solution::Listing;
use crate::{
    Constraints, Error, MAX_VARIABLES, Problem, SecondOrder, Settings, Solution, Stats, Status,
    vector,
};

/// A converged variable within this fraction of its size from a bound has that bound's multiplier.
const NEAR_BOUND: f64 = 1e-10;

/// A solver apart from its problem, which each call borrows. A method that solves subproblems
/// holds one of its own.
pub(crate) struct Engine {
    state: State,
    algorithm: Box<dyn Algorithm>,
    /// Where the last run ended, and the next begins.
    point: Point,
    /// Whether the user has put it there.
    is_chosen: bool,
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
        if let Some(residual) = &mut state.residual {
            // Its values guide the order of a factorization.
            problem.jacobian(&point.x, &mut residual.jacobian);
        }
        let algorithm = create(&Run {
            problem,
            state: &mut state,
        })?;
        Ok(Self {
            state,
            algorithm,
            point,
            is_chosen: false,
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
        if self.point.x != x {
            read_start(problem, self.state.bounds.view(), x, &mut self.point.x)?;
            // They belong to the point that is left, and would lead back to it.
            self.point.duals.fill(0.0);
            self.is_chosen = true;
        }
        Ok(())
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
        run.begin(point, std::mem::take(&mut self.is_chosen))?;
        let outcome = self.algorithm.run(&mut run, point);
        if outcome.is_err() {
            point.copy_from(run.best());
        }
        self.state.is_warm = matches!(outcome, Ok(status) if status != Status::Unbounded);
        self.state.stats.elapsed = self.state.limits.elapsed();
        outcome
    }

    /// The report on the run that has just ended with `status`.
    pub(crate) fn report(&mut self, problem: &mut dyn Problem, status: Status) -> Solution {
        let mut run = Run {
            problem,
            state: &mut self.state,
        };
        let point = &self.point;
        let quality = run.quality_with(point, None);
        let sign = run.users_sign();
        let bounds = run.bounds();
        let slopes = (run.state.residual.as_ref()).map_or(&point.gradient, |it| &it.slopes);
        // An interior method ends near its active bounds, not on them.
        let is_converged = status == Status::Converged;
        let mut multipliers = vec![0.0; slopes.len()];
        let vectors: [&[f64]; 5] = [
            &point.x,
            slopes,
            bounds.lower,
            bounds.upper,
            run.least_size(),
        ];
        vector::assign(
            &mut multipliers,
            vectors,
            |_, _, [x, slope, lower, upper, least_size]| {
                let room = if slope > 0.0 { x - lower } else { upper - x };
                let is_held = ((room <= slope.abs()) & (room <= quality.optimality))
                    | (is_converged & (room <= NEAR_BOUND * x.abs().max(least_size)));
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
            listing: Listing::new(&point.x, bounds.lower, bounds.upper),
            methods: run.state.reporter.methods.clone(),
            stats: run.state.stats,
            diagnosis: if is_converged {
                String::new()
            } else {
                run.diagnose(point, slopes)
            },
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
        if let SecondOrder::Matrix(hessian) | SecondOrder::Preconditioned(hessian) = &second_order {
            Error::check_length("a row of the Hessian", size, hessian.size())?;
        }
        let constraints = problem.constraints().filter(|_| rows > 0);
        if let Some(Constraints { jacobian, .. }) = constraints {
            Error::check_length("a row of the Jacobian", size, jacobian.columns())?;
        }
        let curvature = settings.fit(&second_order, problem.has_gauss_newton(), rows)?;
        let needs = Needs {
            unknowns: size + rows,
            hessian: match &second_order {
                SecondOrder::Matrix(hessian) | SecondOrder::Preconditioned(hessian) => {
                    Some(hessian)
                }
                _ => None,
            },
            jacobian_entries: constraints.map_or(0, |it| it.jacobian.values().len()),
            curvature,
        };
        let memory_limit = needs.room_for_factor(settings.memory_limit)?;
        Ok(Self {
            bounds: OwnedBounds::default(),
            ranges: OwnedBounds::default(),
            choices: Choices {
                curvature,
                preconditioner: settings.preconditioner,
                tolerance: settings.tolerance,
                memory_limit,
            },
            hessian: HessianCache::new(second_order),
            limits: Limits::new(settings),
            reporter: Reporter::new(settings),
            is_warm: false,
            cold_value: 0.0,
            stats: Stats::default(),
            progress: Progress::new(size),
            approach: Approach::default(),
            least: LeastSizes::default(),
            residual: constraints.map(|constraints| Residual::new(constraints.jacobian)),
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
        let name = |i: usize| problem.constraint_name(i);
        self.ranges
            .read("constraint limits", rows, Bounds { lower, upper }, name)
    }
}

impl Run<'_> {
    /// Evaluates the start. The end of the last run, unless the user `chose` it, gives way to the
    /// problem's own start if a change has made it singular.
    fn begin(&mut self, point: &mut Point, chose: bool) -> Result<(), Error> {
        if let Err(error) = self.evaluate_start(point) {
            if chose || !self.is_warm() {
                return Err(error);
            }
            self.go_back_to_start(point)?;
        }
        let quality = self.quality_with(point, None);
        let state = &mut *self.state;
        state.progress.begin(point, quality);
        if !state.is_warm {
            state.cold_value = point.value;
        }
        state.approach.begin(state.is_warm);
        (state.least).begin(state.bounds.view(), self.problem.start(), &point.x);
        Ok(())
    }

    /// Moves `point` to the problem's own start, from which the run goes on as a cold one.
    pub(crate) fn go_back_to_start(&mut self, point: &mut Point) -> Result<(), Error> {
        self.state.is_warm = false;
        self.renew_patience();
        point.duals.fill(0.0);
        read_start(
            self.problem,
            self.bounds(),
            self.problem.start(),
            &mut point.x,
        )?;
        self.evaluate_start(point)
    }
}
