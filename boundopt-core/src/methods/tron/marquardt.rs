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
/// Its growth after a step that has failed, and the failures after which the region takes over.
const GROWTH: f64 = 10.0;
const TRIES: usize = 3;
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
    /// The steps that are left to the region, and how many were after the last failure.
    pause: usize,
    last_pause: usize,
}

impl Marquardt {
    /// Begins a run, or goes on with one.
    pub(super) fn begin(&mut self, run: &Run<'_>) {
        if run.stats().iterations == 0 || !(LEAST..=1.0).contains(&self.damping) {
            self.damping = FIRST;
        }
        self.scales.clear();
        self.pause = 0;
        self.last_pause = 0;
    }
}

impl Tron {
    /// Moves `point` by one accepted step for the damped matrix, or gives the status that ends the run.
    ///
    /// The diagonal says nothing of a variable that stiffens as it moves, as a flat sheet does. So where
    /// damping fails, the region restrains the steps, for twice as many each time.
    pub(crate) fn advance_damped(
        &mut self,
        run: &mut Run<'_>,
        point: &mut Point,
    ) -> Result<(), Status> {
        if self.marquardt.pause > 0 {
            self.marquardt.pause -= 1;
            return self.advance(run, point);
        }
        self.measure_scales(run, point);
        let ratio = (0..TRIES).find_map(|_| {
            let ratio = self.try_damping(run, point);
            self.marquardt.damping *= ratio.map_or(GROWTH, |ratio| {
                (1.0 - (2.0 * ratio - 1.0).powi(3)).max(FASTEST_FALL.recip())
            });
            ratio
        });
        self.curvature.set_diagonal(|i| self.marquardt.diagonal[i]);
        let Marquardt {
            damping,
            pause,
            last_pause,
            ..
        } = &mut self.marquardt;
        *damping = damping.max(LEAST);
        if ratio.is_some() {
            return Ok(());
        }
        *pause = *last_pause;
        *last_pause = 2 * *last_pause + 1;
        self.advance(run, point)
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
        run.bound_curvatures(point, diagonal);
        vector::update(scales, diagonal, |scale, own| own.max(MEMORY * scale));
        diagonal.copy_from_slice(matrix.sparse().diagonal());
    }

    /// Takes the step for the present damping, or a part of it, if that lowers the objective. Gives the
    /// ratio of the actual decrease to that of the undamped model.
    fn try_damping(&mut self, run: &mut Run<'_>, point: &mut Point) -> Option<f64> {
        if run.limit().is_some() {
            return None;
        }
        let Marquardt {
            damping,
            scales,
            diagonal,
            ..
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
