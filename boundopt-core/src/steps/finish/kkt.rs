//! The Newton system on an active set: by a factorization, or by projected conjugate gradients.

use super::residuals::Residuals;
use crate::curvature::Lagrangian;
use crate::linalg::{CgEnd, CgTarget, ConjugateGradients, Folding, KktSystem, LinearSystem, cost};
use crate::problem::Point;
use crate::run::Run;
use crate::sparse::SparseMatrix;
use crate::vector;

/// A variable without curvature counts as having this fraction of the objective's unit.
pub(super) const LEAST_CURVATURE: f64 = 1e-6;

/// Up to this many variables and constraints, the Hessian is factorized whatever the method does.
const ALWAYS_FACTORIZED: usize = 1000;

/// With more, its free part still is, if that costs no more than the run's iterations of conjugate
/// gradients, or than so many. After a refusal they must grow by the second factor.
const FACE_BUDGET: usize = 100;
const BACK_OFF: usize = 4;

/// The fall of the residual at which conjugate gradients end, and their most iterations beyond two
/// for each unknown.
const ACCURACY: f64 = 1e-8;
const SPARE_ITERATIONS: usize = 100;

/// The same for a search for negative curvature.
const MOST_SEARCHING: usize = 60;

/// The condition number beyond which a step says nothing of the flattest direction.
const MOST_CONDITION: f64 = 1e14;

/// A solve with a larger relative residual has left out equations that contradict the others.
const CONSISTENT: f64 = 1e-8;

/// What the matrix is like along the directions that the active set allows.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Shape {
    Convex,
    Flat,
    Concave,
}

/// `[H + E, Jᵀ; J, −F]`, with the diagonal as for a [`KktSystem`].
pub(super) struct ActiveSystem {
    pub(super) curvature: Lagrangian,
    pub(super) diagonal: Vec<f64>,
    /// The factor of the whole matrix if `is_direct`, and else of one with a diagonal for `H + E`.
    /// Without either, iterations stand for the second.
    factor: Option<KktSystem>,
    is_direct: bool,
    /// The factor for the free variables alone, which stands in for that if it pays, and the least
    /// budget at which it is worth another analysis.
    face_factor: Option<KktSystem>,
    next_budget: usize,
    metric: Vec<f64>,
    cg: [ConjugateGradients; 2],
    work: [Vec<f64>; 2],
}

impl ActiveSystem {
    pub(super) fn new(run: &Run<'_>, jacobian: &SparseMatrix, factorizes: bool) -> Self {
        let unknowns = run.size() + jacobian.rows();
        let may_factorize = factorizes || unknowns <= ALWAYS_FACTORIZED;
        let folding = if may_factorize {
            Folding::ForFactorization
        } else {
            Folding::ForProducts
        };
        let curvature = Lagrangian::faithful(run, jacobian, folding);
        let analyse = |hessian| {
            KktSystem::analyse(
                hessian,
                jacobian,
                |i| run.is_expected(i),
                run.memory_limit(),
            )
            .ok()
        };
        let direct = (curvature.matrix().filter(|_| may_factorize))
            .and_then(|hessian| analyse(Some(hessian)));
        Self {
            is_direct: direct.is_some(),
            factor: direct.or_else(|| analyse(None)),
            face_factor: None,
            next_budget: 0,
            curvature,
            diagonal: vec![0.0; unknowns],
            metric: vec![0.0; unknowns],
            cg: [ConjugateGradients::new(0), ConjugateGradients::new(0)],
            work: [vec![0.0; unknowns], vec![0.0; unknowns]],
        }
    }

    /// Factorizes what is to be. Iterations find the shape later, so it is then taken for convex.
    pub(super) fn prepare(&mut self, run: &mut Run<'_>, residuals: &Residuals) -> Option<Shape> {
        if !self.is_direct {
            self.consider_face(run, &residuals.jacobian);
        }
        let is_direct = self.is_direct();
        self.metric.copy_from_slice(&self.diagonal);
        if !is_direct {
            vector::add_scaled(&mut self.metric, 1.0, &residuals.curvatures);
        }
        let Some(factor) = self.face_factor.as_mut().or(self.factor.as_mut()) else {
            return Some(Shape::Convex);
        };
        let hessian = self.curvature.matrix().filter(|_| is_direct);
        let inertia = factor.factorize(hessian, &residuals.jacobian, &self.metric, &|| {
            run.limit().is_some()
        })?;
        run.stats_mut().factorizations += 1;
        Some(match (inertia.negative, inertia.flat) {
            (0, 0) => Shape::Convex,
            (0, _) => Shape::Flat,
            _ => Shape::Concave,
        })
    }

    fn is_direct(&self) -> bool {
        self.is_direct || self.face_factor.is_some()
    }

    fn factor(&mut self) -> Option<&mut KktSystem> {
        self.face_factor.as_mut().or(self.factor.as_mut())
    }

    /// Analyses the matrix on the variables that are not held, unless the last analysis covers them.
    fn consider_face(&mut self, run: &Run<'_>, jacobian: &SparseMatrix) {
        let free = self.diagonal[..run.size()].iter().map(|it| it.is_finite());
        self.face_factor
            .take_if(|factor| !factor.covers(free.clone()));
        let iterations = run.stats().cg_iterations.max(FACE_BUDGET);
        let is_due = self.face_factor.is_none() && iterations >= self.next_budget;
        let Some(hessian) = self.curvature.matrix().filter(|_| is_due) else {
            return;
        };
        let budget = iterations as f64 * cost::iteration(hessian);
        let is_expected = |i: usize| run.is_expected(i) && self.diagonal[i].is_finite();
        let bytes = run.memory_limit().min(budget as usize);
        let face = Some(free.collect());
        self.face_factor =
            KktSystem::analyse_face(face, Some(hessian), jacobian, is_expected, bytes)
                .ok()
                .filter(|factor| cost::pivoted_factorization(factor.multiplications()) <= budget);
        if self.face_factor.is_none() {
            self.next_budget = BACK_OFF * iterations;
        }
    }

    /// Overwrites `right` with the solution. Gives whether the equations agree with one another, or
    /// nothing if iterations meet curvature that is not positive.
    pub(super) fn solve(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        jacobian: &SparseMatrix,
        right: &mut [f64],
    ) -> Option<bool> {
        let is_direct = self.is_direct();
        let (mut space, cg, work) = self.null_space(run, point, jacobian);
        if is_direct {
            return Some(space.project(right) <= CONSISTENT).filter(|_| vector::is_finite(right));
        }
        // A step onto the constraints, then the best along them, and the duals that go with both.
        let variables = point.x.len();
        work.copy_from_slice(right);
        work[..variables].fill(0.0);
        let is_consistent = space.project(work) <= CONSISTENT;
        let mut descent = space.left_after(&right[..variables], &work[..variables]);
        let target = CgTarget::new(0.0).at_most(SPARE_ITERATIONS + 2 * variables);
        space.remove_duals(&mut descent);
        let outcome = cg.solve_until(&mut space, &descent, target, &mut |energy, _| {
            energy.has_fallen_to(ACCURACY)
        });
        space.run.stats_mut().cg_iterations += outcome.iterations;
        (outcome.end != CgEnd::NegativeCurvature).then_some(())?;
        vector::add_scaled(work, 1.0, cg.step());
        let left = space.left_after(&right[..variables], &work[..variables]);
        right.fill(0.0);
        right[..variables].copy_from_slice(&left);
        space.project(right);
        right[..variables].copy_from_slice(&work[..variables]);
        vector::is_finite(right).then_some(is_consistent)
    }

    /// Whether rounding may have given the prepared matrix its least eigenvalue.
    pub(super) fn is_ill_conditioned(&mut self) -> bool {
        self.is_direct()
            && self
                .factor()
                .is_some_and(|factor| factor.condition() > MOST_CONDITION)
    }

    /// Whether the prepared matrix may be singular to working precision.
    pub(super) fn is_singular(&mut self) -> bool {
        !self.is_direct() || self.factor().is_none_or(KktSystem::is_singular)
    }

    /// Whether the matrix curves downwards along a direction that the active set allows.
    pub(super) fn is_concave(
        &mut self,
        run: &mut Run<'_>,
        point: &Point,
        residuals: &Residuals,
    ) -> bool {
        let shape = self.prepare(run, residuals);
        if self.is_direct() || shape.is_none() || self.curvature.matrix().is_none() {
            return shape == Some(Shape::Concave);
        }
        let (mut space, cg, _) = self.null_space(run, point, &residuals.jacobian);
        let mut random: Vec<f64> = (residuals.curvatures.iter().enumerate())
            .map(|(i, curvature)| curvature.sqrt() * vector::scatter(i, 0))
            .collect();
        space.remove_duals(&mut random);
        let target = CgTarget::new(0.0).at_most(MOST_SEARCHING);
        let outcome = cg.solve_until(&mut space, &random, target, &mut |energy, _| {
            energy.has_fallen_to(ACCURACY)
        });
        space.run.stats_mut().cg_iterations += outcome.iterations;
        outcome.end == CgEnd::NegativeCurvature
    }

    fn null_space<'a, 'r>(
        &'a mut self,
        run: &'a mut Run<'r>,
        point: &'a Point,
        jacobian: &'a SparseMatrix,
    ) -> (NullSpace<'a, 'r>, &'a mut ConjugateGradients, &'a mut [f64]) {
        let [outer, inner] = &mut self.cg;
        let [work, projected] = &mut self.work;
        let space = NullSpace {
            run,
            point,
            jacobian,
            curvature: &mut self.curvature,
            diagonal: &self.diagonal,
            metric: &self.metric,
            factor: self.face_factor.as_mut().or(self.factor.as_mut()),
            cg: inner,
            projected,
        };
        (space, outer, work)
    }
}

/// `H + E` on the directions that keep the active set, with the projection onto them for a
/// preconditioner (Gould, Hribar and Nocedal, SIAM J. Sci. Comput. 23, 2001).
struct NullSpace<'a, 'r> {
    run: &'a mut Run<'r>,
    point: &'a Point,
    jacobian: &'a SparseMatrix,
    curvature: &'a mut Lagrangian,
    diagonal: &'a [f64],
    metric: &'a [f64],
    factor: Option<&'a mut KktSystem>,
    cg: &'a mut ConjugateGradients,
    projected: &'a mut Vec<f64>,
}

impl NullSpace<'_, '_> {
    /// Solves with the factor, or else with the normal equations, and returns the relative residual.
    fn project(&mut self, right: &mut [f64]) -> f64 {
        if let Some(factor) = &mut self.factor {
            return factor.solve(right, &|| self.run.limit().is_some());
        }
        let (primal, duals) = right.split_at_mut(self.point.x.len());
        let (metric, softness) = self.metric.split_at(primal.len());
        let mut normal = Normal {
            jacobian: self.jacobian,
            metric,
            softness,
            work: primal.to_vec(),
        };
        vector::update(&mut normal.work, metric, |entry, metric| entry / metric);
        for (row, entry) in duals.iter_mut().enumerate() {
            *entry = if softness[row].is_finite() {
                self.jacobian.row_dot(row, &normal.work) - *entry
            } else {
                0.0
            };
        }
        let target = CgTarget::new(0.0).at_most(SPARE_ITERATIONS + 2 * duals.len());
        let outcome = (self.cg).solve_until(&mut normal, duals, target, &mut |energy, _| {
            energy.has_fallen_to(ACCURACY * ACCURACY.sqrt())
        });
        duals.copy_from_slice(self.cg.step());
        for (row, &dual) in duals.iter().enumerate() {
            self.jacobian.add_row(row, -dual, primal);
        }
        vector::update(primal, metric, |entry, metric| entry / metric);
        f64::from(outcome.end != CgEnd::Converged)
    }

    /// `right − (H + E) step`.
    fn left_after(&mut self, right: &[f64], step: &[f64]) -> Vec<f64> {
        let mut left = vec![0.0; step.len()];
        self.product(step, &mut left);
        vector::scale_and_add(&mut left, -1.0, right);
        left
    }

    /// Leaves in `projected` the solution for a right-hand side of the variables alone.
    fn project_slopes(&mut self, slopes: &[f64]) {
        let mut projected = std::mem::take(self.projected);
        projected.fill(0.0);
        projected[..slopes.len()].copy_from_slice(slopes);
        self.project(&mut projected);
        *self.projected = projected;
    }

    /// Takes out what duals and held variables account for, which would swamp the projections.
    fn remove_duals(&mut self, slopes: &mut [f64]) {
        self.project_slopes(slopes);
        vector::assign(
            slopes,
            [
                &self.projected[..slopes.len()],
                &self.metric[..slopes.len()],
            ],
            |_, _, [moved, metric]| {
                if metric.is_finite() {
                    moved * metric
                } else {
                    0.0
                }
            },
        );
    }
}

impl LinearSystem for NullSpace<'_, '_> {
    fn product(&mut self, x: &[f64], product: &mut [f64]) {
        self.curvature.product(self.run, self.point, x, product);
        vector::assign(
            product,
            [x, &self.diagonal[..x.len()]],
            |_, product, [x, added]| {
                if added.is_finite() {
                    product + added * x
                } else {
                    0.0
                }
            },
        );
    }

    fn precondition(&mut self, x: &mut [f64]) {
        self.project_slopes(x);
        x.copy_from_slice(&self.projected[..x.len()]);
    }

    fn should_stop(&mut self, _: &[f64]) -> bool {
        self.run.limit().is_some()
    }
}

/// `J G⁻¹ Jᵀ + F` on the rows that count, for a diagonal `G`.
struct Normal<'a> {
    jacobian: &'a SparseMatrix,
    metric: &'a [f64],
    softness: &'a [f64],
    work: Vec<f64>,
}

impl LinearSystem for Normal<'_> {
    fn product(&mut self, x: &[f64], product: &mut [f64]) {
        self.work.fill(0.0);
        self.jacobian.add_transposed_product(x, &mut self.work);
        vector::update(&mut self.work, self.metric, |entry, metric| entry / metric);
        for (row, (entry, softness)) in product.iter_mut().zip(self.softness).enumerate() {
            *entry = if softness.is_finite() {
                self.jacobian.row_dot(row, &self.work) + softness * x[row]
            } else {
                0.0
            };
        }
    }

    fn precondition(&mut self, x: &mut [f64]) {
        for (row, entry) in x.iter_mut().enumerate() {
            let (columns, slopes) = self.jacobian.row(row);
            let own = (columns.iter().zip(slopes))
                .map(|(&j, slope)| slope * slope / self.metric[j as usize]);
            let diagonal = self.softness[row] + own.sum::<f64>();
            *entry = if diagonal > 0.0 {
                *entry / diagonal
            } else {
                0.0
            };
        }
    }
}
