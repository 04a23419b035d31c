//! The trust-region step of Byrd, Hribar and Nocedal (SIAM J. Optim. 9, 1999): a normal step
//! towards the constraints, then a tangential one by projected conjugate gradients.
//!
//! The region is a ball in scaled unknowns, so that it narrows towards the bounds.

use super::Taken;
use super::barrier_problem::{BarrierProblem, Direction};
use super::newton::Context;
use super::normal::NormalStep;
use crate::linalg::{CgTarget, ConjugateGradients, LinearSystem};
use crate::{BarrierPreconditioner, Preconditioner, Status, vector};

/// The fraction of the radius that the normal step may take.
const NORMAL_FRACTION: f64 = 0.8;

/// Conjugate gradients end once the preconditioned residual has fallen to this fraction.
const FORCING: f64 = 0.02;

/// With a complete factor for a preconditioner, more iterations than this only chase rounding.
const MOST_WITH_FACTOR: usize = 50;

/// The ratio of actual to predicted decrease that accepts a step; those from which the radius
/// grows, with its multiples of the step; and its multiple after a rejection.
const ACCEPTABLE: f64 = 1e-8;
const GROWTH: [(f64, f64); 2] = [(0.9, 7.0), (0.3, 2.0)];
const SHRINKING: f64 = 0.3;

/// Rejections in a row that shrink the region by 10⁻³⁰, after which nothing is left to try.
const MOST_REJECTIONS: usize = 60;

/// A variable without curvature is preconditioned as if it had this fraction of the objective's unit.
const LEAST_CURVATURE: f64 = 1e-6;

pub(super) struct CompositeStep {
    pub(super) radius: f64,
    /// `D_x`, unless it is left to the Hessian's structure.
    preconditioner: Option<Preconditioner>,
    /// `D_s`. Unless it is chosen, `S⁻²` shapes the region and `Σ` preconditions.
    barrier_preconditioner: Option<BarrierPreconditioner>,
    /// The length of a unit step in each unknown; zero for a fixed one.
    scales: Vec<f64>,
    normal: NormalStep,
    cg: ConjugateGradients,
    direction: Direction,
    projected: Direction,
    clipped: Vec<f64>,
}

impl BarrierProblem {
    /// Adds the barrier preconditioner `D_s`, in the objective's units, to `diagonal`.
    fn add_barrier_diagonal(&self, kind: BarrierPreconditioner, diagonal: &mut [f64]) {
        for ((side, gap), multiplier) in
            (self.sides.iter().zip(&self.now.gaps)).zip(&self.now.multipliers)
        {
            let energy = match kind {
                BarrierPreconditioner::InverseSlackSquared => self.scale,
                BarrierPreconditioner::MuInverseSlackSquared => self.barrier,
                BarrierPreconditioner::Sigma => multiplier * gap,
            };
            diagonal[side.index] += energy / gap / gap;
        }
    }

    /// Makes `diagonal` the unknowns' sizes as a curvature, `fraction` of the objective's unit.
    pub(super) fn fill_metric(&self, fraction: f64, diagonal: &mut [f64]) {
        for (i, (entry, size)) in diagonal.iter_mut().zip(&self.sizes).enumerate() {
            *entry = if self.is_fixed(i) {
                f64::INFINITY
            } else {
                fraction * self.scale / size / size
            };
        }
    }

    /// The norm of `step` in the default region.
    pub(super) fn extent(&self, step: &[f64]) -> f64 {
        let sizes = step.iter().zip(&self.sizes).map(|(step, size)| step / size);
        let gaps =
            (self.sides.iter().zip(&self.now.gaps)).map(|(side, gap)| step[side.index] / gap);
        sizes
            .chain(gaps)
            .map(|fraction| fraction * fraction)
            .sum::<f64>()
            .sqrt()
    }

    /// Stops each unknown of `step` by itself within `tau` of its bounds.
    pub(super) fn clip(&self, step: &mut [f64], tau: f64) {
        for (side, gap) in self.sides.iter().zip(&self.now.gaps) {
            step[side.index] = side.sign * (side.sign * step[side.index]).max(-tau * gap);
        }
    }

    /// The most of `step`, up to all, that can follow `first` within `tau` of the boundary.
    pub(super) fn longest_after(&self, first: &[f64], step: &[f64], tau: f64) -> f64 {
        let speed = vector::largest(self.sides.len(), |k| {
            let index = self.sides[k].index;
            let sign = self.sides[k].sign;
            -sign * step[index] / (tau * self.now.gaps[k] + sign * first.get(index).unwrap_or(&0.0))
        });
        speed.recip().min(1.0)
    }
}

impl CompositeStep {
    pub(super) fn new(
        preconditioner: Option<Preconditioner>,
        barrier_preconditioner: Option<BarrierPreconditioner>,
    ) -> Self {
        Self {
            radius: 0.0,
            preconditioner,
            barrier_preconditioner,
            scales: Vec::new(),
            normal: NormalStep::default(),
            cg: ConjugateGradients::new(0),
            direction: Direction::default(),
            projected: Direction::default(),
            clipped: Vec::new(),
        }
    }

    /// Takes a step, or gives the status that ends the run. `shift` is that of a factorization
    /// with the Hessian that is on hand and has the right inertia.
    pub(super) fn step(
        &mut self,
        context: &mut Context<'_, '_>,
        shift: Option<f64>,
    ) -> Result<Taken, Status> {
        if self.prepare(context, shift).is_none() {
            return Err(context.run.limit().unwrap_or(Status::Stalled));
        }
        for _ in 0..MOST_REJECTIONS {
            if let Some(status) = context.run.limit() {
                return Err(status);
            }
            let tau = context.tau();
            (self.normal).truncate(
                context.problem,
                &self.scales,
                NORMAL_FRACTION * self.radius,
                tau,
            );
            let change = self.add_tangent(context);
            let problem = &mut *context.problem;
            let step = &self.direction.primal;
            let infeasibility = problem.infeasibility();
            let left =
                problem.row_norm(|row| problem.residuals[row] + problem.row_change(row, step));
            problem.penalty = problem.penalty_for(change, infeasibility - left);
            let predicted = problem.penalty * (infeasibility - left) - change;
            let taken = Taken {
                extent: scaled_norm(step, &self.scales),
                progress: 1.0 - left / infeasibility,
                is_blocked: false,
            };
            if !taken.extent.is_finite() {
                break;
            }
            if let Some(actual) = self.try_step(context, predicted) {
                let growth = GROWTH.iter().find(|growth| actual >= growth.0 * predicted);
                self.radius = self
                    .radius
                    .max(growth.map_or(0.0, |growth| growth.1) * taken.extent);
                return Ok(taken);
            }
            self.radius = SHRINKING * self.radius.min(taken.extent);
        }
        Err(Status::Stalled)
    }

    /// Shapes the region, finds the normal step's ends, and factorizes the preconditioner.
    fn prepare(&mut self, context: &mut Context<'_, '_>, shift: Option<f64>) -> Option<()> {
        let Context {
            problem, system, ..
        } = context;
        let shape = self
            .barrier_preconditioner
            .unwrap_or(BarrierPreconditioner::InverseSlackSquared);
        self.scales.resize(problem.sizes.len(), 0.0);
        problem.fill_metric(1.0, &mut self.scales);
        problem.add_barrier_diagonal(shape, &mut self.scales);
        if problem.has_constraints() {
            system.diagonal.copy_from_slice(&self.scales);
        }
        self.scales
            .iter_mut()
            .for_each(|entry| *entry = (problem.scale / *entry).sqrt());
        self.normal.prepare(context, &self.scales)?;
        let Context {
            run,
            problem,
            system,
            ..
        } = context;
        let diagonal = match (self.preconditioner, problem.curvature.matrix()) {
            (_, None) | (Some(Preconditioner::None), _) => &[],
            (Some(Preconditioner::Diagonal), Some(hessian)) => hessian.sparse().diagonal(),
            _ if shift.is_some() && !problem.has_constraints() => return Some(()),
            _ => {
                let is_convex = system.factorize_shifted(run, problem, shift.unwrap_or(0.0));
                return (is_convex || system.convexify(run, problem)).then_some(());
            }
        };
        problem.fill_metric(
            if diagonal.is_empty() {
                1.0
            } else {
                LEAST_CURVATURE
            },
            &mut system.diagonal,
        );
        for (entry, curvature) in system.diagonal.iter_mut().zip(diagonal) {
            *entry += curvature.abs();
        }
        // A slack's curvature is all in the barrier.
        for (entry, size) in
            (system.diagonal.iter_mut().zip(&problem.sizes)).skip(problem.variables)
        {
            *entry = if entry.is_finite() {
                f64::EPSILON * problem.barrier / size / size
            } else {
                *entry
            };
        }
        let kind = self
            .barrier_preconditioner
            .unwrap_or(BarrierPreconditioner::Sigma);
        problem.add_barrier_diagonal(kind, &mut system.diagonal);
        system.factorize(run, problem, false, 0.0).map(|_| ())
    }

    /// Makes the direction the normal step plus a tangential one. Returns the change of the barrier
    /// function's model.
    fn add_tangent(&mut self, context: &mut Context<'_, '_>) -> f64 {
        let fraction = scaled_norm(&self.normal.step, &self.scales) / self.radius;
        let target = CgTarget::new(0.0).within(self.radius * (1.0 - fraction * fraction).sqrt());
        let target = match self.preconditioner {
            Some(Preconditioner::Cholesky) => target.at_most(MOST_WITH_FACTOR),
            _ => target,
        };
        // What the duals can explain is taken out first, or it would swamp the projections.
        descent_after(context, &self.normal.step, &mut self.direction);
        if context.problem.has_constraints() {
            self.projected.primal.clone_from(&self.direction.primal);
            self.projected.duals.clone_from(&self.direction.duals);
            context.solve(&mut self.projected);
            let (variables, slacks) = self
                .direction
                .primal
                .split_at_mut(context.problem.variables);
            (context.problem.now.jacobian).add_transposed_product(&self.projected.duals, variables);
            vector::add_scaled(slacks, -1.0, &self.projected.duals);
        }
        let step = &mut self.direction.primal;
        multiply(step, &self.scales);
        let mut space = Tangent {
            context,
            scales: &self.scales,
            projected: &mut self.projected,
        };
        let iterations = self
            .cg
            .solve_until(&mut space, step, target, &mut |energy, _| {
                energy.has_fallen_to(FORCING)
            })
            .iterations;
        context.run.stats_mut().cg_iterations += iterations;
        step.copy_from_slice(self.cg.step());
        multiply(step, &self.scales);
        self.stay_inside(context)
    }

    /// Cuts the tangential step short of the boundary and adds the normal one. With bounds alone,
    /// cutting each variable by itself may do better. Returns the change of the model.
    fn stay_inside(&mut self, context: &mut Context<'_, '_>) -> f64 {
        let tau = context.tau();
        let Context { run, problem, .. } = context;
        let step = &mut self.direction.primal;
        let length = problem.longest_after(&self.normal.step, step, tau);
        self.clipped.clone_from(step);
        vector::scale_and_add(step, length, &self.normal.step);
        let mut change = |problem: &mut BarrierProblem, step: &[f64]| {
            problem.slope_along(step) + 0.5 * problem.curvature_along(run, step)
        };
        let cut = change(problem, step);
        if length == 1.0 || problem.has_constraints() {
            return cut;
        }
        problem.clip(&mut self.clipped, tau);
        let clipped = change(problem, &self.clipped);
        if clipped < cut {
            std::mem::swap(step, &mut self.clipped);
        }
        cut.min(clipped)
    }

    /// Moves along the direction, or its second-order correction, if the merit function falls
    /// enough. Returns that fall.
    fn try_step(&mut self, context: &mut Context<'_, '_>, predicted: f64) -> Option<f64> {
        let is_enough = |decrease: f64| decrease >= ACCEPTABLE * predicted.max(0.0);
        let mut decrease = context.try_step(&self.direction.primal, 1.0)?;
        if !is_enough(decrease) {
            self.correct(context)?;
            decrease = context
                .try_step(&self.clipped, 1.0)
                .filter(|&it| is_enough(it))?;
        }
        let Self {
            direction,
            projected,
            ..
        } = self;
        let barrier = context.problem.barrier;
        direction.duals.clear();
        if context.problem.has_constraints() {
            descent_after(context, &direction.primal, projected);
            context.solve(projected);
            direction.duals.clone_from(&projected.duals);
        }
        let tau = context.tau();
        let problem = &mut *context.problem;
        problem.recover_multipliers(direction, |_| barrier);
        for (change, multiplier) in direction
            .multipliers
            .iter_mut()
            .zip(&problem.now.multipliers)
        {
            *change = change.max(-tau * multiplier);
        }
        (vector::is_finite(&direction.duals) && problem.accept(context.run, direction, 1.0))
            .then_some(decrease)
    }

    /// Makes `clipped` the direction plus a step that undoes the constraints' curvature along it.
    fn correct(&mut self, context: &mut Context<'_, '_>) -> Option<()> {
        let problem = &mut *context.problem;
        if !(problem.has_constraints() && context.safeguards.corrects)
            || context.run.limit().is_some()
        {
            return None;
        }
        let step = &self.direction.primal;
        self.projected.primal.fill(0.0);
        for (row, right) in self.projected.duals.iter_mut().enumerate() {
            let left = problem.trial.point.constraints[row] - problem.trial.slacks[row];
            *right = problem.residuals[row] + problem.row_change(row, step) - left;
        }
        context.solve(&mut self.projected).then_some(())?;
        let correction = &self.projected.primal;
        self.clipped.clone_from(&self.direction.primal);
        vector::add_scaled(&mut self.clipped, 1.0, correction);
        let length = context
            .problem
            .longest_after(&[], &self.clipped, context.tau());
        vector::scale(&mut self.clipped, length);
        (scaled_norm(correction, &self.scales) <= scaled_norm(step, &self.scales)).then_some(())
    }
}

/// Makes `right` the equations for a step that keeps the constraints as they are, from the model's
/// descent at the end of `step`.
fn descent_after(context: &mut Context<'_, '_>, step: &[f64], right: &mut Direction) {
    let problem = &mut *context.problem;
    problem.load_equations(right, |_| problem.barrier);
    right.duals.fill(0.0);
    if problem.has_constraints() {
        problem.curvature_along(context.run, step);
        vector::add_scaled(&mut right.primal, -1.0, &problem.work);
    }
}

/// The norm of `step` in the scaled unknowns.
pub(super) fn scaled_norm(step: &[f64], scales: &[f64]) -> f64 {
    let moving = step.iter().zip(scales).filter(|(_, scale)| **scale > 0.0);
    moving
        .map(|(step, scale)| (step / scale).powi(2))
        .sum::<f64>()
        .sqrt()
}

fn multiply(x: &mut [f64], scales: &[f64]) {
    x.iter_mut().zip(scales).for_each(|(x, scale)| *x *= scale);
}

/// The tangential subproblem in the scaled unknowns. Its preconditioner also projects onto the
/// null space of the constraints (Hei, Nocedal and Waltz, §3).
struct Tangent<'c, 'a, 'r> {
    context: &'c mut Context<'a, 'r>,
    scales: &'c [f64],
    projected: &'c mut Direction,
}

impl LinearSystem for Tangent<'_, '_, '_> {
    fn product(&mut self, x: &[f64], product: &mut [f64]) {
        product.copy_from_slice(x);
        multiply(product, self.scales);
        (self.context.problem).curvature_along(self.context.run, product);
        product.copy_from_slice(&self.context.problem.work);
        multiply(product, self.scales);
    }

    fn precondition(&mut self, x: &mut [f64]) {
        let unscaled = |(x, &scale): (&f64, &f64)| if scale > 0.0 { x / scale } else { 0.0 };
        self.projected.primal.clear();
        (self.projected.primal).extend(x.iter().zip(self.scales).map(unscaled));
        self.projected.duals.fill(0.0);
        self.context.solve(self.projected);
        for (x, entry) in (x.iter_mut()).zip(self.projected.primal.iter().zip(self.scales)) {
            *x = unscaled(entry);
        }
    }

    fn should_stop(&mut self, _: &[f64]) -> bool {
        self.context.run.limit().is_some()
    }
}
