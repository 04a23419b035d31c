//! The Cauchy step, by a projected search (Lin and Moré, SIAM J. Optim. 9, 1999, §6).

use super::Step;
use crate::curvature::Quadratic;
use crate::vector;

/// The fraction of the linear model's decrease that a projected search demands, `μ₀`.
pub(super) const SUFFICIENT_DECREASE: f64 = 0.01;

/// The factor between the lengths that are tried.
const FACTOR: f64 = 10.0;

/// After the first search, a longer step is not tried once curvature takes this fraction of the linear decrease. At the
/// model's minimum along a step it takes half.
const NEAR_MINIMUM: f64 = 0.25;

/// Enough tries to span the range of the numbers.
const MOST_TRIES: usize = 600;

/// A search along the path `P[x − α g]` for a long step that lowers the model enough.
#[derive(Clone, Debug)]
pub struct CauchySearch {
    /// The last `α`, with which the next search begins. Zero before the first.
    length: f64,
    trial: Step,
    step: Vec<f64>,
}

/// What a length gives.
#[derive(PartialEq)]
enum Verdict {
    /// It lowers the model enough, and this fraction of the linear decrease is lost to curvature.
    Good(f64),
    /// Too long, and this fraction of it is worth a try.
    TooLong(f64),
    /// The step is no longer than the one in hand.
    NoFurther,
}

impl CauchySearch {
    /// Room for `size` variables.
    pub fn new(size: usize) -> Self {
        Self {
            length: 0.0,
            trial: Step::new(size),
            step: vec![0.0; size],
        }
    }

    /// Overwrites `step` with a Cauchy step no longer than `radius`, in the Euclidean norm. Its
    /// decrease is zero only if no projected step moves the point.
    pub fn search(&mut self, model: &mut Quadratic<'_, '_>, radius: f64, step: &mut Step) {
        let point = model.point;
        step.decrease = 0.0;
        let mut length = self.length;
        let is_first = !length.is_normal();
        if is_first {
            length = self.first_length(model, radius);
        }
        let mut has_shrunk = false;
        let mut reached = 0.0;
        for _ in 0..MOST_TRIES {
            match self.try_length(model, length, radius, &mut reached) {
                Verdict::Good(lost) if self.trial.decrease > step.decrease => {
                    std::mem::swap(step, &mut self.trial);
                    self.length = length;
                    if has_shrunk || (lost > NEAR_MINIMUM && !is_first) {
                        return;
                    }
                    length *= FACTOR;
                }
                _ if step.decrease > 0.0 => return,
                Verdict::TooLong(fraction) => (length, has_shrunk) = (length * fraction, true),
                // A length from another point may be too short to move this one at all.
                _ if !has_shrunk && length < f64::MAX / FACTOR.powi(4) => length *= FACTOR.powi(4),
                _ => break,
            }
        }
        self.length = 0.0;
        if step.decrease == 0.0 {
            step.clear(point);
        }
    }

    /// The minimizer along the path's first piece, or the length at which that leaves the region.
    fn first_length(&mut self, model: &mut Quadratic<'_, '_>, radius: f64) -> f64 {
        let bounds = model.bounds();
        let point = model.point;
        let vectors: [&[f64]; 4] = [&point.x, &point.gradient, bounds.lower, bounds.upper];
        vector::assign(&mut self.step, vectors, |_, _, [x, slope, lower, upper]| {
            if x == (if slope > 0.0 { lower } else { upper }) {
                0.0
            } else {
                slope
            }
        });
        let norm = vector::norm(&self.step);
        if !norm.is_normal() {
            return 1.0;
        }
        vector::scale(&mut self.step, norm.recip());
        model.product(&self.step, &mut self.trial.slopes);
        let curvature = vector::dot(&self.step, &self.trial.slopes);
        let longest = (0.99 * radius / norm).min(f64::MAX);
        if curvature > 0.0 {
            longest.min(curvature.recip())
        } else {
            longest
        }
    }

    /// Tries a length. `reached` is the linear model's decrease at the last good one.
    fn try_length(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        length: f64,
        radius: f64,
        reached: &mut f64,
    ) -> Verdict {
        let point = model.point;
        let trial = &mut self.trial;
        (model.bounds()).project_step(
            &point.x,
            -length,
            &point.gradient,
            &mut trial.target,
            &mut self.step,
        );
        let norm = vector::norm(&self.step);
        if norm > radius || norm.is_nan() {
            return Verdict::TooLong((0.5 * radius / norm).clamp(1e-8, 1.0 / FACTOR.sqrt()));
        }
        let linear = -vector::dot(&point.gradient, &self.step);
        if linear <= *reached {
            return Verdict::NoFurther;
        }
        model.product(&self.step, &mut trial.slopes);
        let quadratic = 0.5 * vector::dot(&self.step, &trial.slopes);
        trial.decrease = linear - quadratic;
        if !(trial.decrease >= SUFFICIENT_DECREASE * linear && trial.decrease.is_finite()) {
            return Verdict::TooLong(vector::clamp(0.5 * linear / quadratic, 1e-4, 0.5));
        }
        vector::add_scaled(&mut trial.slopes, 1.0, &point.gradient);
        *reached = linear;
        Verdict::Good(quadratic / linear)
    }
}
