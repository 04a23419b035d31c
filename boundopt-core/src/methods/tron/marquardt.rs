//! Steps that a damping of the diagonal restrains, in place of a region (Marquardt, J. SIAM 11, 1963).
//!
//! The damping is a multiple of the matrix's own diagonal, so no step depends on the variables' units.

use super::{Start, Tron};
use crate::problem::Point;
use crate::run::Run;
use crate::{Status, vector};

/// The first multiple, and the least, which still makes a singular matrix definite.
const FIRST: f64 = 1e-4;
const LEAST: f64 = 1e-12;
/// Beyond this one a step is rounding error.
const MOST: f64 = 1e16;
/// The most that a good step lowers it by (Nielsen, IMM-REP-1999-05).
const FASTEST_FALL: f64 = 3.0;
/// A scale falls by no more than this factor an iteration, so a variable does not leap as its
/// curvature vanishes.
const MEMORY: f64 = 0.5;

#[derive(Default)]
pub(super) struct Marquardt {
    /// `λ`.
    damping: f64,
    /// `D`, and the undamped diagonal of the sparse part.
    scales: Vec<f64>,
    diagonal: Vec<f64>,
}

impl Marquardt {
    /// Begins a run, or goes on with one.
    pub(super) fn begin(&mut self, run: &Run<'_>) {
        if run.stats().iterations == 0 || !(LEAST..=1.0).contains(&self.damping) {
            self.damping = FIRST;
        }
        self.scales.clear();
    }
}

impl Tron {
    /// Moves `point` by one accepted step for the damped matrix, or gives the status that ends the run.
    pub(crate) fn advance_damped(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
    ) -> Result<(), Status> {
        self.measure_scales(run, point);
        let mut growth = 2.0;
        let outcome = loop {
            if let Some(status) = run
                .limit()
                .or((self.marquardt.damping > MOST).then_some(Status::Stalled))
            {
                break Err(status);
            }
            let ratio = self.try_damping(run, point);
            let damping = &mut self.marquardt.damping;
            match ratio {
                Some(ratio) => {
                    *damping = LEAST.max(
                        *damping * (1.0 - (2.0 * ratio - 1.0).powi(3)).max(FASTEST_FALL.recip()),
                    );
                    break Ok(());
                }
                None => *damping *= growth,
            }
            growth *= 2.0;
        };
        self.curvature.set_diagonal(|i| self.marquardt.diagonal[i]);
        outcome
    }

    fn measure_scales(&mut self, run: &Run<'_>, point: &Point) {
        let Marquardt {
            scales, diagonal, ..
        } = &mut self.marquardt;
        let Some(matrix) = self.curvature.matrix() else {
            return;
        };
        matrix.diagonal_estimate(diagonal);
        scales.resize(run.size(), 0.0);
        for (i, (scale, curvature)) in scales.iter_mut().zip(diagonal.iter()).enumerate() {
            // Without curvature, the slope is taken to vanish over the variable's size.
            let own = if *curvature != 0.0 {
                curvature.abs()
            } else {
                point.gradient[i].abs() / run.typical_size(i, point.x[i])
            };
            *scale = own.max(MEMORY * *scale);
        }
        diagonal.copy_from_slice(matrix.sparse().diagonal());
    }

    /// Takes the step for the present damping, or a part of it, if that lowers the objective. Gives the
    /// ratio of the actual decrease to that of the undamped model.
    fn try_damping(&mut self, run: &mut Run<'_>, point: &mut Point) -> Option<f64> {
        let Marquardt {
            damping,
            scales,
            diagonal,
        } = &self.marquardt;
        self.curvature
            .set_diagonal(|i| diagonal[i] + damping * scales[i]);
        for start in [Start::Iterate, Start::Cauchy] {
            self.find_step(run, point, start, f64::INFINITY);
            if self.step.decrease > 0.0 {
                break;
            }
        }
        let Marquardt {
            damping, scales, ..
        } = &self.marquardt;
        let [squares] = vector::sums(
            [&self.step.target, &point.x, scales],
            |[target, x, scale]| [scale * (target - x).powi(2)],
        );
        self.step.decrease += 0.5 * damping * squares;
        self.region.try_damped(run, point, &mut self.step)
    }
}
