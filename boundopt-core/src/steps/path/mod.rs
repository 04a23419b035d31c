//! The generalized Cauchy point: the first minimizer of a quadratic model along `P[x + t d]`.
//!
//! Conn, Gould and Toint, Math. Comp. 50, 1988, §3, with the heap of breakpoints of Byrd, Lu,
//! Nocedal and Zhu, SIAM J. Sci. Comput. 16, 1995, §4. On each piece of the path the step is
//! `z + t d`, where `z` holds the moves of the variables that have stopped and `d` is zero for those.

mod compact;
mod models;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(super) use compact::CompactPath;
pub(crate) use models::ModelPath;

use crate::problem::Bounds;
use crate::vector;

/// Once the slope has lost this fraction to the variables that stopped, what is left is mostly
/// rounding, and is measured anew.
const CANCELLATION: f64 = 1e-8;

/// Breakpoints are gathered up to this multiple of the length that the model asks for.
const LOOKAHEAD: f64 = 3.0;

/// The pieces that are walked one by one where each costs products with the whole model. After
/// them the walk takes strides that double `t`, for as long as the model falls.
const MOST_COSTLY_PIECES: usize = 64;

/// The variables that one vectorised test looks over for a breakpoint.
const GROUP: usize = 32;

/// A variable that has met its bound.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    pub(crate) index: usize,
    /// Its entry of `d` until then.
    pub(crate) speed: f64,
    /// Its entry of `z` from then on.
    pub(crate) shift: f64,
}

/// What the walk needs of a model's matrix `B`. `z` is `None` while no variable has stopped.
pub(crate) trait PathCurvature {
    /// `[dᵀB d, dᵀB z, zᵀB z]`.
    fn measure(&mut self, d: &[f64], z: Option<&[f64]>) -> [f64; 3];

    /// `[(B d)ᵢ, (B z)ᵢ, Bᵢᵢ]` for the variable that is about to stop, or `None` if that is no
    /// cheaper than to measure.
    fn stop(&mut self, stop: Stop, d: &[f64], z: &[f64]) -> Option<[f64; 3]>;
}

/// The model on one piece of the path.
#[derive(Clone, Copy)]
struct Piece {
    /// Where the piece begins, and the model's value there.
    length: f64,
    value: f64,
    /// `gᵀd`, `dᵀB z` and `dᵀB d`.
    slope: f64,
    cross: f64,
    second: f64,
}

impl Piece {
    fn rate(&self) -> f64 {
        self.slope + self.cross + self.length * self.second
    }

    fn advance(&mut self, length: f64) {
        let stride = length - self.length;
        self.value += stride * (self.rate() + 0.5 * stride * self.second);
        self.length = length;
    }
}

/// A projected path, and the walk along it.
pub(crate) struct Path {
    /// `d`. Set it before each walk: zero for a variable that has no room to move.
    pub(crate) direction: Vec<f64>,
    shifts: Vec<f64>,
    stops: Vec<Stop>,
    /// The breakpoints up to the horizon. The bits of a length order as the length does.
    heap: BinaryHeap<Reverse<(u64, u32)>>,
    /// The `t` at which the last walk ended.
    length: f64,
}

impl Path {
    pub(crate) fn new(size: usize) -> Self {
        Self {
            direction: vec![0.0; size],
            shifts: vec![0.0; size],
            stops: Vec::with_capacity(size),
            heap: BinaryHeap::with_capacity(size),
            length: 0.0,
        }
    }

    /// The variables that the last walk stopped.
    pub(crate) fn stops(&self) -> &[Stop] {
        &self.stops
    }

    /// Overwrites `target` with the point at which it ended.
    pub(crate) fn end(&self, bounds: Bounds<'_>, x: &[f64], target: &mut [f64]) {
        target.copy_from_slice(x);
        vector::add_scaled(target, self.length, &self.direction);
        bounds.project(target);
        self.place_stops(bounds, target);
    }

    /// Puts the stopped variables of `target` exactly on their bounds.
    pub(crate) fn place_stops(&self, bounds: Bounds<'_>, target: &mut [f64]) {
        for stop in &self.stops {
            target[stop.index] = bounds.ahead(stop.index, stop.speed);
        }
    }

    /// Walks from `x` to the model's first minimizer on the path, and returns its decrease.
    pub(crate) fn walk(
        &mut self,
        bounds: Bounds<'_>,
        x: &[f64],
        gradient: &[f64],
        model: &mut dyn PathCurvature,
    ) -> f64 {
        self.undo_stops(0, false);
        self.heap.clear();
        let mut piece = self.measure(0.0, gradient, model);
        let mut horizon = 0.0;
        let mut measured_slope = piece.slope;
        let mut costly: usize = 0;
        while piece.slope < 0.0 && piece.rate() < 0.0 {
            let wanted = piece.length - piece.rate() / vector::larger(piece.second, 0.0);
            let wanted = vector::smaller(wanted, f64::MAX);
            if self.heap.is_empty() && horizon < wanted {
                horizon = vector::smaller(LOOKAHEAD * wanted, f64::MAX);
                vector::dispatch(
                    #[inline(always)]
                    || self.gather(bounds, x, horizon),
                );
            }
            let Some(mut next) = self.next_breakpoint(wanted) else {
                piece.advance(wanted);
                break;
            };
            let is_stride = costly >= MOST_COSTLY_PIECES;
            if is_stride {
                next = next.max((2.0 * piece.length).min(wanted).min(horizon));
            }
            let before = piece;
            let stopped = self.stops.len();
            piece.advance(next);
            let is_current = self.pass(&mut piece, bounds, x, gradient, model);
            if !is_current || piece.slope > CANCELLATION * measured_slope {
                piece = self.measure(next, gradient, model);
                measured_slope = piece.slope;
                costly += usize::from(!is_current);
            }
            if is_stride && piece.value > before.value {
                self.undo_stops(stopped, true);
                piece = before;
                break;
            }
        }
        self.length = piece.length;
        -piece.value
    }

    fn measure(&self, length: f64, gradient: &[f64], model: &mut dyn PathCurvature) -> Piece {
        let shifts: Option<&[f64]> = (!self.stops.is_empty()).then_some(&self.shifts);
        let [second, cross, stopped] = model.measure(&self.direction, shifts);
        let slope = vector::dot(gradient, &self.direction);
        let linear: f64 = (self.stops.iter().map(|s| gradient[s.index] * s.shift)).sum();
        Piece {
            length,
            value: linear + 0.5 * stopped + length * (slope + cross + 0.5 * length * second),
            slope,
            cross,
            second,
        }
    }

    /// Puts the breakpoints up to `horizon` on the heap. Near a solution these are few.
    #[inline(always)]
    fn gather(&mut self, bounds: Bounds<'_>, x: &[f64], horizon: f64) {
        for (group, speeds) in self.direction.chunks(GROUP).enumerate() {
            let first = group * GROUP;
            let limits = bounds.lower[first..].iter().zip(&bounds.upper[first..]);
            let is_near = (speeds.iter().zip(&x[first..]).zip(limits)).map(|((&d, x), (l, u))| {
                let moved = horizon * d;
                (d != 0.0) & ((moved <= l - x) | (moved >= u - x))
            });
            if !is_near.clone().fold(false, |any, is_near| any | is_near) {
                continue;
            }
            self.heap
                .extend((first..).zip(is_near).filter(|near| near.1).map(|(i, _)| {
                    let speed = speeds[i - first];
                    let length = (bounds.room(i, x[i], speed) / speed).abs();
                    Reverse((length.to_bits(), i as u32))
                }));
        }
    }

    fn next_breakpoint(&self, most: f64) -> Option<f64> {
        let Reverse((bits, _)) = self.heap.peek()?;
        Some(f64::from_bits(*bits)).filter(|&length| length <= most)
    }

    /// Stops every variable whose breakpoint `piece` has reached, and says whether the model could
    /// keep `piece` up to date, by the recurrences (3.4).
    fn pass(
        &mut self,
        piece: &mut Piece,
        bounds: Bounds<'_>,
        x: &[f64],
        gradient: &[f64],
        model: &mut dyn PathCurvature,
    ) -> bool {
        let mut is_current = true;
        while self.next_breakpoint(piece.length).is_some()
            && let Some(Reverse((_, index))) = self.heap.pop()
        {
            let index = index as usize;
            let speed = self.direction[index];
            let shift = bounds.ahead(index, speed) - x[index];
            let stop = Stop {
                index,
                speed,
                shift,
            };
            if let Some([along, across, own]) = model.stop(stop, &self.direction, &self.shifts) {
                piece.slope -= gradient[index] * speed;
                piece.cross += shift * along - speed * (across + shift * own);
                piece.second += speed * (speed * own - 2.0 * along);
            } else {
                is_current = false;
            }
            self.direction[index] = 0.0;
            self.shifts[index] = shift;
            self.stops.push(stop);
        }
        is_current
    }

    /// Forgets all but the first `kept` stops.
    fn undo_stops(&mut self, kept: usize, moves_again: bool) {
        for stop in self.stops.drain(kept..) {
            self.shifts[stop.index] = 0.0;
            if moves_again {
                self.direction[stop.index] = stop.speed;
            }
        }
    }
}
