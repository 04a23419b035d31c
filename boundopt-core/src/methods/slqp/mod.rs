//! Sequential linear-quadratic programming.
//!
//! Byrd, Gould, Nocedal and Waltz, "An algorithm for nonlinear optimization using linear
//! programming and equality constrained subproblems", Math. Programming 100, 2004, with the
//! preconditioner and the two proposals of Hei, Nocedal and Waltz, "A numerical study of active-set
//! and interior-point methods for bound constrained optimization", §2 and §4.
//!
//! A linear program picks the working set, a quadratic program with that set as equalities gives a
//! Newton step, and the trial point lies between that and the linear program's Cauchy point.

mod linear;

use linear::LinearPhase;

use crate::curvature::{CurvatureModel, Quadratic};
use crate::problem::Point;
use crate::run::{Algorithm, Run};
use crate::steps::{
    Backtrack, Faces, NewtonParts, ReducedSystem, Release, Resumable, Step, TrustRegion,
};
use crate::{Error, Method, Preconditioner, Status, vector};

/// The fraction of the radius that the move to the working set's bounds may take.
const NORMAL_FRACTION: f64 = 0.8;

/// The most halvings of the way from the Cauchy point to the Newton point.
const MOST_HALVINGS: usize = 20;

/// The two proposals of Hei, Nocedal and Waltz.
#[derive(Clone, Copy)]
pub(crate) struct SlqpOptions {
    /// Whether the linear program is solved for every radius.
    pub(crate) is_parametric: bool,
    /// Whether the quadratic phase adds the bounds that it meets to the working set.
    pub(crate) adds_bounds: bool,
}

pub(crate) struct Slqp {
    curvature: CurvatureModel,
    region: TrustRegion,
    linear: LinearPhase,
    faces: Faces,
    adds_bounds: bool,
    cauchy: Step,
    /// The end of the quadratic phase, which may lie outside the bounds.
    newton: Vec<f64>,
    step: Step,
    /// How far `step` moves each variable.
    moves: Vec<f64>,
}

impl Algorithm for Slqp {
    fn run(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<Status, Error> {
        run.enter(Method::Slqp);
        self.curvature.begin(point);
        self.begin(run, point);
        loop {
            if let Some(status) = run.check(point).or_else(|| self.advance(run, point).err()) {
                return Ok(status);
            }
        }
    }
}

impl Slqp {
    pub(crate) fn new(run: &Run<'_>, options: SlqpOptions) -> Result<Self, Error> {
        let size = run.size();
        let curvature = CurvatureModel::new(run)?;
        let preconditioner = (run.preconditioner()).unwrap_or(Preconditioner::IncompleteCholesky);
        let system = ReducedSystem::with_preconditioner(run, &curvature, Some(preconditioner))?;
        Ok(Self {
            region: TrustRegion::new(size),
            linear: LinearPhase::new(size, &curvature, options.is_parametric),
            faces: Faces::on(run, system),
            adds_bounds: options.adds_bounds,
            cauchy: Step::new(size),
            newton: vec![0.0; size],
            step: Step::new(size),
            moves: vec![0.0; size],
            curvature,
        })
    }

    fn begin(&mut self, run: &Run<'_>, point: &Point) {
        self.region.begin(run, point);
        self.linear.begin(self.region.radius(), point);
        self.faces.begin();
    }

    /// Moves `point` by one accepted step, or gives the status that ends the run.
    fn advance(&mut self, run: &mut Run<'_>, point: &mut Point) -> Result<(), Status> {
        self.curvature.update(run, point);
        loop {
            self.find_step(run, point);
            let is_accepted = self.region.try_step(run, point, &self.step);
            self.linear
                .resize(vector::max_norm(&self.moves), is_accepted);
            if is_accepted {
                return Ok(());
            }
            if let Some(status) = run.limit() {
                return Err(status);
            }
            if self.region.has_collapsed() {
                if !self.curvature.forget(run, point) {
                    return Err(Status::Stalled);
                }
                self.begin(run, point);
            }
        }
    }

    fn find_step(&mut self, run: &mut Run<'_>, point: &Point) {
        let radius = self.region.radius();
        let mut model = self.curvature.at(run, point);
        let step = &mut self.step;
        let moves = &mut self.moves;

        // The linear phase.
        self.linear.solve(&mut model, radius, &mut self.cauchy);
        let working = self.linear.solution();

        // The quadratic phase.
        move_to_working_set(
            &model,
            working,
            NORMAL_FRACTION * radius,
            &mut step.target,
            moves,
        );
        step.measure(&mut model, moves);
        let rest = radius
            * (1.0 - (vector::norm(moves) / radius).powi(2))
                .max(0.0)
                .sqrt();
        if self.adds_bounds {
            self.faces
                .improve(&mut model, Release::Working(working), rest, step);
            self.newton.copy_from_slice(&step.target);
        } else {
            (self.faces).ignore_bounds(&mut model, working, rest, step, &mut self.newton);
        }

        // Back towards the Cauchy point, until the model is as low as there.
        let mut lengths = Backtrack::new(1.0, MOST_HALVINGS);
        while lengths.shorten(&self.cauchy.target, &mut self.newton) {
            step.target.copy_from_slice(&self.newton);
            model.bounds().project(&mut step.target);
            step.measure(&mut model, moves);
            if step.decrease >= self.cauchy.decrease {
                return;
            }
        }
        std::mem::swap(step, &mut self.cauchy);
        vector::subtract(moves, &step.target, &point.x);
    }
}

/// Overwrites `target` with the point, its variables moved to the bounds that `working` has them
/// on, or as far towards those as `radius` allows.
fn move_to_working_set(
    model: &Quadratic<'_, '_>,
    working: &[f64],
    radius: f64,
    target: &mut [f64],
    moves: &mut [f64],
) {
    let bounds = model.bounds();
    let x = &model.point.x;
    for (i, (target, &end)) in target.iter_mut().zip(working).enumerate() {
        *target = if bounds.is_inside(i, end) { x[i] } else { end };
    }
    vector::subtract(moves, target, x);
    let length = vector::norm(moves);
    if length > radius {
        target.copy_from_slice(x);
        vector::add_scaled(target, radius / length, moves);
    }
}

impl Resumable for Slqp {
    fn lend(&mut self) -> Option<NewtonParts<'_>> {
        self.faces.lend(&mut self.curvature)
    }
}
