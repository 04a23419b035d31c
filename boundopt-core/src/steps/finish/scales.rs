//! What counts as a negligible step, and as a slope that is rounding error, with bounds alone.

use crate::curvature::Quadratic;
use crate::problem::Point;
use crate::run::{Run, VALUE_NOISE, own_size};
use crate::vector;

/// A step is negligible if it moves no variable by more than this fraction of its size, and gains
/// no more than the second fraction of the objective. The run still takes it.
const NEGLIGIBLE_MOVE: f64 = 1e-5;
const NEGLIGIBLE_GAIN: f64 = 1e-10;

/// Slopes that moves below this fraction account for are rounding error.
pub(super) const RESOLUTION: f64 = 1e-11;

/// A variable is no smaller than this fraction of the others. Those whose energy is below the second
/// fraction of the largest are not counted among them.
const BORROWED: f64 = 0.1;
const VANISHED: f64 = 1e-24;

/// Slopes that are rounding error hide nothing if following them for the variables' sizes would gain
/// less than this fraction of the objective.
const HIDDEN_GAIN: f64 = 1e-9;

/// An objective is zero if moves of this fraction of the variables' sizes account for it.
const ZERO_VALUE: f64 = 1e-13;

/// What rounding does to a variable, and to a sum of many terms, as a fraction of it.
pub(super) const LAST_PLACES: f64 = 4.0 * f64::EPSILON;
pub(super) const SUM_ROUNDING: f64 = 64.0 * f64::EPSILON;

pub(super) struct Scales {
    /// The size of each variable.
    pub(super) sizes: Vec<f64>,
    /// The magnitudes of the Hessian's diagonal. Without a matrix, all of a row stands for its entry.
    pub(super) curvatures: Vec<f64>,
    /// Without a matrix, the lengths whose squares precondition.
    pub(super) lengths: Vec<f64>,
    /// The rounding error of each slope, and of the objective, once they have been found.
    pub(super) slope_noise: Vec<f64>,
    pub(super) value_noise: f64,
    work: Vec<f64>,
}

impl Scales {
    pub(super) fn new(size: usize) -> Self {
        let room = || Vec::with_capacity(size);
        Self {
            sizes: room(),
            curvatures: room(),
            lengths: Vec::new(),
            slope_noise: room(),
            value_noise: 0.0,
            work: room(),
        }
    }

    /// Finds the sizes and the curvatures at the model's point.
    pub(super) fn measure(&mut self, model: &mut Quadratic<'_, '_>) {
        let x = &model.point.x;
        vector::resize(&mut self.sizes, x.len());
        vector::assign(
            &mut self.sizes,
            [x, model.run.problem().start()],
            |_, _, [x, start]| own_size(x, start),
        );
        if let Some(matrix) = model.curvature.matrix() {
            matrix.diagonal_estimate(&mut self.curvatures);
            vector::map(&mut self.curvatures, f64::abs);
        } else {
            self.probe_curvatures(model);
        }
        self.raise_small_sizes(model.run, x);
    }

    /// Without a matrix, products with random moves stand for the diagonal. The moves have the variables'
    /// own lengths, or one length for all if that gives the rows more nearly equal energies.
    fn probe_curvatures(&mut self, model: &mut Quadratic<'_, '_>) {
        let x = &model.point.x;
        self.lengths.clear();
        self.lengths
            .extend((0..x.len()).map(|i| metric(model.run, i, x[i], self.sizes[i])));
        let common = vector::typical_magnitude(self.lengths.iter().copied()).unwrap_or(1.0);
        let spread = self.probe(model, |_, _| common);
        if self.probe(model, |lengths, i| lengths[i]) > spread {
            self.lengths.fill(common);
            self.probe(model, |_, _| common);
        }
    }

    /// Sets the curvatures from moves of these lengths, and returns the variance of the logarithms of
    /// the free variables' energies.
    fn probe(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        length: impl Fn(&[f64], usize) -> f64,
    ) -> f64 {
        let x = &model.point.x;
        self.work.clear();
        self.work
            .extend((0..x.len()).map(|i| length(&self.lengths, i) * vector::scatter(i, 0)));
        vector::resize(&mut self.curvatures, x.len());
        model.product(&self.work, &mut self.curvatures);
        vector::update(&mut self.curvatures, &self.work, |change, moved| {
            (change / moved).abs()
        });
        let inside =
            (0..x.len()).filter(|&i| self.curvatures[i] > 0.0 && model.bounds().is_inside(i, x[i]));
        let logarithms = inside.map(|i| (self.curvatures[i] * self.work[i] * self.work[i]).ln());
        let [count, sum, squares] = logarithms.fold([0.0; 3], |[count, sum, squares], it| {
            [count + 1.0, sum + it, squares + it * it]
        });
        squares / count - (sum / count).powi(2)
    }

    /// A variable that ends at zero, or where it began, has no size of its own. It takes a fraction of
    /// the others' typical one: as it is written, or as the curvatures convert it, whichever is less.
    fn raise_small_sizes(&mut self, run: &Run<'_>, x: &[f64]) {
        let bounds = run.bounds();
        let vectors: [&[f64]; 5] = [x, bounds.lower, bounds.upper, &self.sizes, &self.curvatures];
        let energy = |[x, lower, upper, size, curvature]: [f64; 5]| {
            if (lower < x) & (x < upper) {
                curvature * size * size
            } else {
                0.0
            }
        };
        let least = VANISHED * vector::largest_of(vectors, energy);
        let counted = || {
            (0..x.len())
                .map(|i| (i, energy(vectors.map(|vector| vector[i]))))
                .filter(|entry| entry.1 > least)
        };
        let energy = vector::typical_magnitude(counted().map(|entry| entry.1)).unwrap_or(0.0);
        let written =
            vector::typical_magnitude(counted().map(|entry| self.sizes[entry.0])).unwrap_or(0.0);
        vector::assign(
            &mut self.sizes,
            [x, &self.curvatures, run.least_size()],
            |_, size, [x, curvature, least]| {
                let others = vector::smaller((energy / curvature).sqrt(), written);
                vector::larger(
                    BORROWED * vector::smaller(others, vector::larger(x.abs(), least)),
                    size,
                )
            },
        );
    }

    /// The most that `moves` of these variables are of their sizes, beyond rounding.
    pub(super) fn largest_move(&self, x: &[f64], moves: impl Iterator<Item = (usize, f64)>) -> f64 {
        moves.fold(0.0, |most, (i, moved)| {
            match moved.abs() - LAST_PLACES * x[i].abs() {
                ..=0.0 => most,
                beyond => (beyond / self.sizes[i]).max(most),
            }
        })
    }

    /// Whether a step whose [`largest_move`](Self::largest_move) is this may be negligible.
    pub(super) fn is_short(largest_move: f64) -> bool {
        largest_move <= NEGLIGIBLE_MOVE
    }

    /// Whether a short one is, with this `gain` from `point`. Next to a pole the steps are as short
    /// as any and gain much, so only on a quadratic, or at zero, do the moves alone decide.
    pub(super) fn is_negligible(
        &self,
        run: &Run<'_>,
        point: &Point,
        largest_move: f64,
        gain: f64,
    ) -> bool {
        is_negligible_gain(gain, point.value.abs())
            || (largest_move <= RESOLUTION
                && (run.problem().has_constant_hessian() || self.is_zero(run, point)))
    }

    /// Finds the rounding errors at the model's point.
    pub(super) fn measure_noise(&mut self, model: &mut Quadratic<'_, '_>) {
        let Point {
            x, gradient, value, ..
        } = model.point;
        vector::resize(&mut self.slope_noise, x.len());
        vector::resize(&mut self.work, x.len());
        vector::assign(
            &mut self.work,
            [x, &self.sizes, model.run.least_size()],
            |_, _, [x, size, least]| {
                RESOLUTION * size + SUM_ROUNDING * x.abs() + LAST_PLACES * least
            },
        );
        match model.curvature.assembled() {
            Some(matrix) => matrix.magnitude_product(&self.work, &mut self.slope_noise),
            None => vector::assign(
                &mut self.slope_noise,
                [&self.work, &self.curvatures],
                |_, _, [moved, curvature]| moved * curvature,
            ),
        }
        let [from_variables] =
            vector::sums([x, gradient, &self.slope_noise], |[x, slope, noise]| {
                [LAST_PLACES * x.abs() * (slope.abs() + noise)]
            });
        self.value_noise = VALUE_NOISE * value.abs() + from_variables;
        // The terms of a slope of a sum of squares add up to no more than this root (Cauchy–Schwarz).
        vector::update(
            &mut self.slope_noise,
            &self.curvatures,
            |noise, curvature| noise + SUM_ROUNDING * value.abs().sqrt() * curvature.sqrt(),
        );
    }

    /// Whether the slopes at `point` hide nothing that matters, or the objective is zero there.
    pub(super) fn hides_nothing(&self, run: &Run<'_>, point: &Point) -> bool {
        let gains = (point.x.iter().enumerate())
            .map(|(i, &x)| free_slope(run, point, i).abs() * run.typical_size(i, x));
        is_immaterial(gains.sum(), point.value.abs()) || self.is_zero(run, point)
    }

    /// As [`is_zero`].
    pub(super) fn is_zero(&self, run: &Run<'_>, point: &Point) -> bool {
        is_zero(run, point, &self.curvatures)
    }

    /// Whether every slope that no bound holds is rounding error.
    pub(super) fn are_slopes_noise(&self, run: &Run<'_>, point: &Point) -> bool {
        (0..point.x.len()).all(|i| free_slope(run, point, i).abs() <= self.slope_noise[i])
    }
}

/// The slope of variable `index`, or zero if it holds that variable on a bound.
#[inline]
pub(super) fn free_slope(run: &Run<'_>, point: &Point, index: usize) -> f64 {
    let slope = point.gradient[index];
    if run.bounds().room(index, point.x[index], -slope) > 0.0 {
        slope
    } else {
        0.0
    }
}

/// The length that stands for a unit of variable `index` where there is no matrix: its `size`, unless
/// that is far below its typical one.
pub(super) fn metric(run: &Run<'_>, index: usize, x: f64, size: f64) -> f64 {
    let length = size.max(run.least_size()[index]);
    if length > 0.0 {
        length
    } else {
        run.typical_size(index, x)
    }
}

/// Whether slopes that would `gain` so much over the variables' sizes hide nothing that matters
/// beside an objective of this `magnitude`.
pub(super) fn is_immaterial(gain: f64, magnitude: f64) -> bool {
    gain <= HIDDEN_GAIN * magnitude
}

/// Whether a short step's `gain` is negligible beside an objective of this `magnitude`.
pub(super) fn is_negligible_gain(gain: f64, magnitude: f64) -> bool {
    gain <= NEGLIGIBLE_GAIN * magnitude
}

/// Whether the objective is zero at `point`: after a long fall, no more than its `curvatures` make of
/// tiny moves; or from the start, no more than they make of rounding.
pub(super) fn is_zero(run: &Run<'_>, point: &Point, curvatures: &[f64]) -> bool {
    let over = |length: &dyn Fn(usize) -> f64| -> f64 {
        let moving = (0..point.x.len()).filter(|&i| run.bounds().width(i) > 0.0);
        moving.map(|i| curvatures[i] * length(i).powi(2)).sum()
    };
    let start = run.cold_value().abs();
    let is_at_start = || {
        (point.x.iter().zip(run.problem().start()))
            .all(|(x, start)| (x - start).abs() <= RESOLUTION * x.abs())
    };
    let is_rounding = || start <= over(&|i| SUM_ROUNDING * point.x[i]) && is_at_start();
    let tiny = || over(&|i| ZERO_VALUE * travel(run, i, point.x[i])).min(f64::EPSILON * start);
    point.value >= 0.0 && point.value <= start && (point.value <= tiny() || is_rounding())
}

/// A length that variable `index` certainly has: its own size, or its start's if it has come from
/// there to next to zero.
pub(super) fn travel(run: &Run<'_>, index: usize, x: f64) -> f64 {
    (x - run.problem().start()[index])
        .abs()
        .min(x.abs().max(run.least_size()[index]))
}
