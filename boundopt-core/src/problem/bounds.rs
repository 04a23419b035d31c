//! The box that the variables lie in.

use crate::{Error, vector};

/// Lower and upper bounds, of the same length, with `lower ≤ upper`.
#[derive(Clone, Copy, Debug)]
pub struct Bounds<'a> {
    /// The lower bounds.
    pub lower: &'a [f64],
    /// The upper bounds.
    pub upper: &'a [f64],
}

impl Bounds<'_> {
    /// Moves `x` to the nearest point of the box. A NaN becomes the lower bound.
    pub fn project(self, x: &mut [f64]) {
        vector::assign(x, [self.lower, self.upper], |_, x, [lower, upper]| {
            vector::clamp(x, lower, upper)
        });
    }

    /// `target = P[x + length · direction]`, and `step = target − x`.
    pub fn project_step(
        self,
        x: &[f64],
        length: f64,
        direction: &[f64],
        target: &mut [f64],
        step: &mut [f64],
    ) {
        let moved =
            |_, _, [x, d, lower, upper]: [f64; 4]| vector::clamp(x + length * d, lower, upper);
        vector::assign(target, [x, direction, self.lower, self.upper], moved);
        vector::subtract(step, target, x);
    }

    /// Whether variable `index`, at `x`, lies strictly between its bounds.
    #[inline]
    pub fn is_inside(self, index: usize, x: f64) -> bool {
        (self.lower[index] < x) & (x < self.upper[index])
    }

    /// How far variable `index` can go from `x` in the direction of the sign of `towards`.
    #[inline]
    pub fn room(self, index: usize, x: f64, towards: f64) -> f64 {
        let below = x - self.lower[index];
        let above = self.upper[index] - x;
        if towards < 0.0 { below } else { above }
    }

    /// The bound that variable `index` meets in the direction of the sign of `towards`.
    #[inline]
    pub(crate) fn ahead(self, index: usize, towards: f64) -> f64 {
        if towards < 0.0 {
            self.lower[index]
        } else {
            self.upper[index]
        }
    }

    /// `x`, kept off `bound` by `fraction` of `size`, or of the box if that is less. Nothing moves
    /// if `bound` is not one of this variable's.
    pub(crate) fn push_off(
        self,
        index: usize,
        x: f64,
        bound: f64,
        fraction: f64,
        size: f64,
    ) -> f64 {
        let margin = fraction * size.min(self.width(index));
        if bound == self.lower[index] {
            vector::larger(x, bound + margin)
        } else if bound == self.upper[index] {
            vector::smaller(x, bound - margin)
        } else {
            x
        }
    }

    /// How far `x` lies outside the range of entry `index`; negative inside it.
    #[inline]
    pub(crate) fn miss(self, index: usize, x: f64) -> f64 {
        (self.lower[index] - x).max(x - self.upper[index])
    }

    /// The distance between the bounds of variable `index`.
    #[inline]
    pub(crate) fn width(self, index: usize) -> f64 {
        self.upper[index] - self.lower[index]
    }

    /// The greatest multiple of `direction` that keeps `x` within the box.
    pub(crate) fn longest_step(self, x: &[f64], direction: &[f64]) -> f64 {
        (0..x.len()).fold(f64::INFINITY, |least, i| {
            vector::smaller(self.room(i, x[i], direction[i]) / direction[i].abs(), least)
        })
    }

    /// Adds `length · direction` to `x`. A variable that meets its bound, to within rounding, ends
    /// exactly on it.
    pub(crate) fn advance(self, x: &mut [f64], length: f64, direction: &[f64]) {
        for (i, (x, &d)) in x
            .iter_mut()
            .zip(direction)
            .enumerate()
            .filter(|(_, (_, d))| **d != 0.0)
        {
            let meets = self.room(i, *x, d) / d.abs() <= length * (1.0 + 4.0 * f64::EPSILON);
            let moved = vector::clamp(*x + length * d, self.lower[i], self.upper[i]);
            *x = if meets { self.ahead(i, d) } else { moved };
        }
    }

    /// Moves `x` straight towards `goal`, as far as the first bound. Overwrites `goal`.
    pub(crate) fn move_towards(self, x: &mut [f64], goal: &mut [f64]) {
        vector::add_scaled(goal, -1.0, x);
        let length = self.longest_step(x, goal).min(1.0);
        self.advance(x, length, goal);
    }

    /// The infinity norm of `P[x − gradient] − x`, free of the rounding of `x − gradient`.
    pub fn optimality(self, x: &[f64], gradient: &[f64]) -> f64 {
        vector::largest_of(
            [x, gradient, self.lower, self.upper],
            |[x, slope, lower, upper]| vector::clamp(-slope, lower - x, upper - x).abs(),
        )
    }

    /// The most by which an entry of `x` lies outside the box.
    pub fn violation(self, x: &[f64]) -> f64 {
        vector::largest_of([x, self.lower, self.upper], |[x, lower, upper]| {
            (lower - x).max(x - upper)
        })
    }

    /// The number of variables that are on a bound and not fixed.
    pub fn count_active(self, x: &[f64]) -> usize {
        let is_active = |[x, lower, upper]: [f64; 3]| {
            [if (x == lower) != (x == upper) {
                1.0
            } else {
                0.0
            }]
        };
        vector::sums([x, self.lower, self.upper], is_active)[0] as usize
    }
}

/// A checked copy of a problem's bounds, or of its constraints' limits.
#[derive(Default)]
pub(crate) struct OwnedBounds {
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl OwnedBounds {
    /// Checks and copies `size` pairs of limits. `name` gives the name of what a pair limits.
    pub(crate) fn read(
        &mut self,
        what: &str,
        size: usize,
        Bounds { lower, upper }: Bounds<'_>,
        name: impl Fn(usize) -> String,
    ) -> Result<(), Error> {
        Error::check_length(format_args!("the list of lower {what}"), size, lower.len())?;
        Error::check_length(format_args!("the list of upper {what}"), size, upper.len())?;
        let fault = |[lower, upper]: [f64; 2]| if upper - lower >= 0.0 { 0.0 } else { 1.0 };
        if vector::largest_of([lower, upper], fault) > 0.0 {
            for (i, (&lower, &upper)) in lower.iter().zip(upper).enumerate() {
                Error::check_bounds(|| name(i), lower, upper)?;
            }
        }
        lower.clone_into(&mut self.lower);
        upper.clone_into(&mut self.upper);
        Ok(())
    }

    pub(crate) fn view(&self) -> Bounds<'_> {
        Bounds {
            lower: &self.lower,
            upper: &self.upper,
        }
    }
}
