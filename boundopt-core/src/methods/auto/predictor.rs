//! Predicting the active set by a path of penalties.
//!
//! A bound that is enforced lets go of its variable only when a neighbour has moved, so on a grid
//! a Newton method frees one layer an iteration. A bound that is a spring of relative stiffness
//! `γ` is felt about `1/√γ` layers away. So Newton steps on the model with ever stiffer springs
//! place the border of the active set coarsely, then finely, in a number of steps that grows with
//! the logarithm of the grid's width. Only the model is asked about points outside the bounds.

use crate::curvature::Quadratic;
use crate::linalg::{Adjustment, CgEnd, CgTarget, ConjugateGradients, FreeSet};
use crate::parallel::Blocks;
use crate::steps::{ReducedSystem, Step};
use crate::vector;

/// The weakest spring, which still makes a singular Hessian definite.
const WEAKEST: f64 = 1e-10;

/// The path ends with a spring of at least this stiffness, which is felt only by the next layer.
const STIFFEST: f64 = 0.5;

/// A step moves the border by about `1/√γ`. It keeps up with the path if `γ` grows less than
/// fourfold.
const STIFFENING: f64 = 3.0;

/// About twice the steps of the longest path.
const MOST_STAGES: usize = 40;

/// The most multigrid cycles of the first step.
const FIRST_CYCLES: usize = 3;

/// The relative residual of a step, and the most iterations for it. The next step mends the rest.
const RESIDUAL: f64 = 0.05;
const MOST_ITERATIONS: usize = 200;

/// The workspace of a prediction. Its vectors are compact, on the variables that are not fixed.
pub(super) struct Predictor {
    /// The step, its limits, and the model's gradient there.
    step: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    slopes: Vec<f64>,
    /// The Hessian's diagonal, to which stiffness is relative.
    sizes: Vec<f64>,
    /// The penalized model's steepest descent.
    descent: Vec<f64>,
    /// The stiffness of each spring that is stretched, compact and for all variables.
    springs: Vec<f64>,
    all_springs: Vec<f64>,
}

impl Predictor {
    pub(super) fn new(size: usize) -> Self {
        let room = || Vec::with_capacity(size);
        Self {
            step: room(),
            lower: room(),
            upper: room(),
            slopes: room(),
            sizes: room(),
            descent: room(),
            springs: room(),
            all_springs: vec![0.0; size],
        }
    }

    /// Overwrites `step` with the projection of the path's end, and says whether there is one:
    /// the model must be a convex matrix. The step need not lower the model.
    pub(super) fn predict(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &mut ReducedSystem,
        cg: &mut ConjugateGradients,
        step: &mut Step,
    ) -> bool {
        if !self.begin(model, system) {
            return false;
        }
        let mut stiffness = self.softest_mode(model, system);
        let mut last_count: usize = 0;
        for stage in 0..MOST_STAGES {
            let count = self.stretch(model, system, stiffness);
            if count == 0 && stage > 0 {
                break;
            }
            // One cycle mends errors of every wavelength, whatever the residual says. The first
            // stage also has all the error of the start to mend.
            let most = match system.is_multigrid() {
                true if stage == 0 => FIRST_CYCLES,
                true => 1,
                false => MOST_ITERATIONS,
            };
            let target = CgTarget::new(RESIDUAL * vector::norm(&self.descent)).at_most(most);
            let end = system.solve(model, cg, &self.descent, target).end;
            if end == CgEnd::NegativeCurvature || model.run.limit().is_some() {
                return false;
            }
            self.advance(cg);
            if stiffness >= STIFFEST {
                break;
            }
            // Along the path springs let go. While more are being caught, it is not yet reached.
            if count == last_count {
                stiffness *= STIFFENING * STIFFENING;
            } else if stage == 0 || count <= last_count + last_count / 16 {
                stiffness *= STIFFENING;
            }
            last_count = count;
        }
        self.finish(model, system.free(), step)
    }

    fn begin(&mut self, model: &Quadratic<'_, '_>, system: &mut ReducedSystem) -> bool {
        let bounds = model.bounds();
        let point = model.point;
        let Some(matrix) = model.curvature.matrix() else {
            return false;
        };
        matrix.diagonal_estimate(&mut self.descent);
        if self
            .descent
            .iter()
            .enumerate()
            .any(|(i, &size)| size < 0.0 && bounds.lower[i] < bounds.upper[i])
        {
            return false;
        }
        // A variable without curvature has no spring, and is left to the Cauchy step.
        system.select(|i| (bounds.lower[i] < bounds.upper[i]) & (self.descent[i] > 0.0));
        let free = system.free();
        free.gather(&self.descent, &mut self.sizes);
        free.gather(&point.gradient, &mut self.slopes);
        for (limits, source) in [
            (&mut self.lower, bounds.lower),
            (&mut self.upper, bounds.upper),
        ] {
            vector::subtract(&mut self.all_springs, source, &point.x);
            free.gather(&self.all_springs, limits);
        }
        for vector in [&mut self.step, &mut self.descent, &mut self.springs] {
            vector.clear();
            vector::resize(vector, free.len());
        }
        !free.is_empty()
    }

    /// About the least eigenvalue of the Hessian relative to its diagonal, by a step of inverse
    /// iteration from a constant. Weaker springs would change nothing.
    fn softest_mode(&mut self, model: &mut Quadratic<'_, '_>, system: &mut ReducedSystem) -> f64 {
        self.stretch(model, system, WEAKEST);
        let mode = &mut self.descent;
        mode.copy_from_slice(&self.sizes);
        system.precondition(mode);
        let squares: f64 = mode
            .iter()
            .zip(&self.sizes)
            .map(|(v, size)| v * size * v)
            .sum();
        vector::clamp(vector::dot(mode, &self.sizes) / squares, WEAKEST, STIFFEST)
    }

    /// Sets up the penalized Newton system, and returns the number of stretched springs.
    fn stretch(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        system: &mut ReducedSystem,
        stiffness: f64,
    ) -> usize {
        let outputs: (&mut [f64], &mut [f64]) = (&mut self.springs, &mut self.descent);
        let stretch = |places: std::ops::Range<usize>, outputs: (&mut [f64], &mut [f64])| {
            let (springs, descent) = outputs;
            let [step, lower, upper, sizes, slopes] = [
                &self.step,
                &self.lower,
                &self.upper,
                &self.sizes,
                &self.slopes,
            ]
            .map(|vector| &vector[places.clone()][..springs.len()]);
            let mut count: usize = 0;
            for (k, (spring, descent)) in springs.iter_mut().zip(descent).enumerate() {
                let is_stretched = (step[k] <= lower[k]) | (step[k] >= upper[k]);
                *spring = if is_stretched {
                    stiffness * sizes[k]
                } else {
                    0.0
                };
                *descent =
                    *spring * (vector::clamp(step[k], lower[k], upper[k]) - step[k]) - slopes[k];
                count += usize::from(is_stretched);
            }
            count
        };
        let count = Blocks::light(self.step.len()).reduce(outputs, stretch, |a, b| a + b);
        system.free().scatter(&self.springs, &mut self.all_springs);
        system.prepare(
            model,
            &Adjustment::default().plus_diagonal(&self.all_springs),
        );
        count
    }

    /// Takes the step of `cg`, whose residual gives the change in the slopes without a product.
    fn advance(&mut self, cg: &ConjugateGradients) {
        let outputs: (&mut [f64], &mut [f64]) = (&mut self.step, &mut self.slopes);
        Blocks::light(self.springs.len()).each(outputs, |places, (step, slopes)| {
            let [moves, residual, descent, springs] =
                [cg.step(), cg.residual(), &self.descent, &self.springs]
                    .map(|vector| &vector[places.clone()][..step.len()]);
            for (k, (step, slope)) in step.iter_mut().zip(slopes).enumerate() {
                *step += moves[k];
                *slope += descent[k] - residual[k] - springs[k] * moves[k];
            }
        });
    }

    fn finish(&mut self, model: &mut Quadratic<'_, '_>, free: &FreeSet, step: &mut Step) -> bool {
        let bounds = model.bounds();
        let point = model.point;
        step.target.copy_from_slice(&point.x);
        for (i, moved) in free.iter().zip(&self.step) {
            step.target[i] += moved;
        }
        bounds.project(&mut step.target);
        step.measure(model, &mut self.all_springs);
        step.decrease.is_finite()
    }
}
