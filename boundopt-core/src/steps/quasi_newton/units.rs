//! The units in which a secant model sees the variables.
//!
//! The model begins as a multiple of the identity. In units that give the Hessian a diagonal of ones,
//! its steps do not depend on those that the user chose.

use crate::problem::{Bounds, Point};
use crate::run::Run;
use crate::vector;

/// A variable has at least this fraction of the typical energy, so that none leaps where it is nearly flat.
const LEAST_ENERGY: f64 = 1e-8;

/// The user's own, until they are [measured](Self::measure).
#[derive(Default)]
pub(crate) struct Units {
    /// The length of each variable's unit.
    lengths: Vec<f64>,
    /// In these units: the bounds, the last point that was entered, and the one before it.
    lower: Vec<f64>,
    upper: Vec<f64>,
    now: Point,
    before: Point,
}

impl Units {
    pub(super) fn lengths(&self) -> Option<&[f64]> {
        (!self.lengths.is_empty()).then_some(&self.lengths)
    }

    /// Goes back to the user's units.
    pub(super) fn forget(&mut self) {
        self.lengths.clear();
    }

    /// Takes the units from the Hessian's diagonal at `point`, and leaves in `diagonal` the old lengths
    /// over the new.
    pub(super) fn measure(&mut self, run: &Run<'_>, point: &Point, diagonal: &mut [f64]) {
        run.bound_curvatures(point, diagonal);
        let size = |i: usize| run.typical_size(i, point.x[i]);
        let energies = (diagonal.iter().enumerate()).map(|(i, entry)| entry * size(i) * size(i));
        let typical = vector::typical_magnitude(energies).unwrap_or(1.0);
        self.lengths.resize(diagonal.len(), 1.0);
        for (i, (entry, length)) in diagonal.iter_mut().zip(&mut self.lengths).enumerate() {
            let new = match entry.is_normal() {
                true => entry
                    .sqrt()
                    .recip()
                    .min(size(i) / (LEAST_ENERGY * typical).sqrt()),
                false => size(i) / typical.sqrt(),
            };
            *entry = std::mem::replace(length, new) / new;
        }
    }

    /// Converts the bounds, which may have changed since the last run, and `point`.
    pub(super) fn begin(&mut self, bounds: Bounds<'_>, point: &Point) {
        if !self.lengths.is_empty() {
            convert(&mut self.lower, bounds.lower, &self.lengths, |x, length| {
                x / length
            });
            convert(&mut self.upper, bounds.upper, &self.lengths, |x, length| {
                x / length
            });
        }
        self.enter(point);
    }

    /// Converts the next point.
    pub(super) fn enter(&mut self, point: &Point) {
        if !self.lengths.is_empty() {
            std::mem::swap(&mut self.now, &mut self.before);
            let Point { x, gradient, .. } = &mut self.now;
            convert(x, &point.x, &self.lengths, |x, length| x / length);
            convert(gradient, &point.gradient, &self.lengths, |slope, length| {
                slope * length
            });
        }
    }

    /// The `bounds` and the `point` that was entered last, in these units.
    pub(crate) fn view<'a>(
        &'a self,
        bounds: Bounds<'a>,
        point: &'a Point,
    ) -> (Bounds<'a>, &'a Point) {
        match self.lengths.is_empty() {
            true => (bounds, point),
            false => (
                Bounds {
                    lower: &self.lower,
                    upper: &self.upper,
                },
                &self.now,
            ),
        }
    }

    /// The `point` that was entered before that.
    pub(super) fn view_before<'a>(&'a self, point: &'a Point) -> &'a Point {
        if self.lengths.is_empty() {
            point
        } else {
            &self.before
        }
    }

    /// Converts the `target` of a step from `point` back. What was on a bound is exactly on it.
    pub(crate) fn leave(&self, bounds: Bounds<'_>, point: &Point, target: &mut [f64]) {
        if self.lengths.is_empty() {
            return;
        }
        let Bounds { lower, upper } = bounds;
        vector::assign(
            target,
            [
                &point.x,
                &self.now.x,
                &self.lengths,
                lower,
                upper,
                &self.lower,
                &self.upper,
            ],
            |_, target, [x, from, length, lower, upper, floor, ceiling]| {
                let inside = x + length * (target - from);
                let end = if target >= ceiling { upper } else { inside };
                if target <= floor { lower } else { end }
            },
        );
    }
}

fn convert(
    out: &mut Vec<f64>,
    values: &[f64],
    lengths: &[f64],
    rule: impl Fn(f64, f64) -> f64 + Sync,
) {
    vector::resize(out, values.len());
    vector::assign(out, [values, lengths], |_, _, [value, length]| {
        rule(value, length)
    });
}
