//! Aggregation multigrid, a preconditioner whose quality holds as a grid is refined.
//!
//! It needs only the matrix. The groups are found beforehand, on all variables. A change of values or
//! of the free set then costs one pass of sums.

mod aggregate;
mod nodes;
mod smoother;

use std::ops::Range;

use aggregate::{Aggregation, stiff_rows};
use smoother::Smoother;

use super::envelope::Envelope;
use super::incomplete::positive_diagonal;
use super::{Restriction, Symmetric};
use crate::parallel::Blocks;
use crate::vector;

/// A level of at most this many variables is factorized.
const COARSEST: usize = 150;

/// Each level is visited twice as often as the one above, so it must have well under half of
/// that one's entries. If not, it is visited once, and must have at most the second fraction.
const TWICE_BELOW: f64 = 0.4;
const ONCE_BELOW: f64 = 0.7;

/// A function that is constant on groups changes in jumps, which about doubles the energy of the
/// smooth one that it stands for, so each coarse matrix is multiplied by this. Above ½, two coarse
/// iterations still converge, and the cycle stays positive definite.
const SOFTENING: f64 = 0.6;

/// The same for nodes of several variables. With the lower figure a body takes up to seven times
/// the iterations.
const NODE_SOFTENING: f64 = 0.9;

/// Their coarse diagonals are raised by this fraction. A body that is free to slide has a singular
/// matrix, and the cycle would blow up the rounding errors along that motion.
const NODE_FLOOR: f64 = 1e-6;

/// A cycle that threads share runs within their pool, where a block this short is worth handing out.
const SHORTEST_BLOCK: usize = 6000;

/// The hierarchy.
#[derive(Clone, Debug)]
pub(super) struct Multigrid {
    /// The variables to a node.
    width: usize,
    finest: Smoother,
    levels: Vec<Level>,
    coarsest: Envelope,
}

/// A coarse level.
#[derive(Clone, Debug)]
struct Level {
    /// How this level's variables come from those of the finer one.
    aggregation: Aggregation,
    matrix: Symmetric,
    /// The part of the diagonal that an adjustment added, which is not softened, and the rest.
    added: Vec<f64>,
    own: Vec<f64>,
    is_visited_twice: bool,
    smoother: Smoother,
    /// The residual, then the correction; the same for the second visit; a product.
    vectors: [Vec<f64>; 3],
}

impl Multigrid {
    /// The hierarchy for `matrix`, if it or the [traces](nodes::traces) of its nodes' blocks are
    /// like a discretized diffusion, and it coarsens well.
    pub(super) fn new(matrix: &Symmetric) -> Option<Self> {
        if matrix.size() <= COARSEST {
            return None;
        }
        let width = nodes::width(matrix.upper.pattern())
            .filter(|&width| is_like_diffusion(&nodes::traces(matrix, width)))
            .or_else(|| is_like_diffusion(matrix).then_some(1))?;
        let mut levels: Vec<Level> = Vec::new();
        loop {
            let fine: &Symmetric = levels.last().map_or(matrix, |level| &level.matrix);
            if fine.size() <= COARSEST {
                return Some(Self {
                    width,
                    finest: Smoother::new(matrix.size(), width),
                    coarsest: Envelope::new(fine, f64::INFINITY, usize::MAX)?,
                    levels,
                });
            }
            let (aggregation, mut coarse): (Aggregation, Symmetric) = Aggregation::new(fine, width);
            if matrix.blocks().count() > 1 {
                coarse.divide(Blocks::at_least(
                    coarse.size(),
                    SHORTEST_BLOCK / (width * width),
                ));
            }
            let fraction = coarse.entries() as f64 / fine.entries() as f64;
            if fraction > ONCE_BELOW {
                return None;
            }
            if let Some(finer) = levels.last_mut() {
                finer.smoother.groups.clone_from(&aggregation.groups);
                finer.smoother.regroup(&finer.matrix, coarse.size());
            }
            let mut smoother = Smoother::new(coarse.size(), width);
            if let Some(nodes) = &mut smoother.nodes {
                nodes.find(&coarse, |row| row / width);
            }
            let zeros = || vec![0.0; coarse.size()];
            levels.push(Level {
                aggregation,
                added: zeros(),
                own: zeros(),
                is_visited_twice: fraction <= TWICE_BELOW && coarse.size() > COARSEST,
                smoother,
                vectors: [zeros(), zeros(), zeros()],
                matrix: coarse,
            });
        }
    }

    /// Sets the levels' values for `reduced`, which is `source` written out,
    /// with `diagonal` in place of its own. Unless `is_new`, only the added diagonal has changed.
    pub(super) fn build(
        &mut self,
        reduced: &Symmetric,
        diagonal: &[f64],
        source: Restriction<'_>,
        is_new: bool,
    ) {
        let Restriction {
            free, adjustment, ..
        } = source;
        let whole = &source.whole.sparse;
        positive_diagonal(reduced, diagonal, &mut self.finest.inverses);
        let added = |i: usize| adjustment.addend_of(i).max(0.0);
        let first = &mut self.levels[0];
        if is_new {
            let groups = &first.aggregation.groups;
            self.finest.groups.clear();
            self.finest.groups.extend(free.iter().map(|i| groups[i]));
            self.finest.regroup(reduced, first.matrix.size());
            if let Some(nodes) = &mut self.finest.nodes {
                nodes.find(reduced, |place| free.index(place) / self.width);
            }
            // A huge addend, as of an interior method, would swamp the rest in rounding.
            let own = |(i, &size): (usize, &f64)| match adjustment.scale_of(i).powi(2)
                * whole.diagonal[i]
            {
                own if added(i) > size / 2.0 => (i, own.abs()),
                _ => (i, size - added(i)),
            };
            let weight = |i: usize| {
                if free.contains(i) {
                    adjustment.scale_of(i)
                } else {
                    0.0
                }
            };
            let rows = |rows: Range<usize>| {
                let places = free.places_among(rows);
                (free.at(places.clone()).zip(&self.finest.inverses[places])).map(own)
            };
            first.project(whole, rows, weight);
        }
        first.add(|rows| {
            let places = if adjustment.is_none() {
                0..0
            } else {
                free.places_among(rows)
            };
            (self.finest.groups[places.clone()].iter().copied()).zip(free.at(places).map(added))
        });
        self.finest.invert(reduced);
        for depth in 1..self.levels.len() {
            let (finer, rest) = self.levels.split_at_mut(depth);
            let finer = &finer[depth - 1];
            let level = &mut rest[0];
            if is_new {
                level.project(
                    &finer.matrix,
                    |rows| rows.map(|i| (i, finer.own[i])),
                    |_| 1.0,
                );
            }
            level.add(|rows| rows.map(|i| (finer.smoother.groups[i], finer.added[i])));
        }
        if let Some(Level { matrix, .. }) = self.levels.last() {
            self.coarsest
                .factorize(matrix, &matrix.diagonal, super::NEVER);
        }
    }

    /// Overwrites `x` with one cycle's approximation of `reduced⁻¹ x`.
    pub(super) fn solve(&mut self, reduced: &Symmetric, x: &mut [f64]) {
        (self.levels[0].matrix.blocks()).enter(|| {
            cycle(
                reduced,
                &mut self.finest,
                &mut self.levels,
                &self.coarsest,
                x,
            )
        });
    }
}

/// A W-cycle from one level down.
fn cycle(
    matrix: &Symmetric,
    smoother: &mut Smoother,
    levels: &mut [Level],
    coarsest: &Envelope,
    x: &mut [f64],
) {
    let Some((next, rest)) = levels.split_first_mut() else {
        return coarsest.solve(x);
    };
    let [first, second, product] = &mut next.vectors;
    smoother.down(matrix, x, first);
    if next.is_visited_twice {
        vector::copy(second, first);
    }
    cycle(&next.matrix, &mut next.smoother, rest, coarsest, first);
    if next.is_visited_twice {
        next.matrix.product(first, product);
        vector::add_scaled(second, -1.0, product);
        cycle(&next.matrix, &mut next.smoother, rest, coarsest, second);
        vector::add_scaled(first, 1.0, second);
    }
    smoother.up(matrix, x, first);
}

impl Level {
    /// Takes the finer level's values, as [`Aggregation::project`] describes them.
    fn project<R: Iterator<Item = (usize, f64)>>(
        &mut self,
        finer: &Symmetric,
        rows: impl Fn(Range<usize>) -> R + Sync,
        weight: impl Fn(usize) -> f64 + Sync,
    ) {
        (self.aggregation).project(finer, rows, weight, &mut self.matrix);
        let has_nodes = self.smoother.nodes.is_some();
        let soft = if has_nodes { NODE_SOFTENING } else { SOFTENING };
        let raised = if has_nodes {
            soft * (1.0 + NODE_FLOOR)
        } else {
            soft
        };
        vector::scale(self.matrix.upper.values_mut(), soft);
        vector::update(&mut self.own, &self.matrix.diagonal, |_, own| raised * own);
    }

    /// Sets the added diagonal. `addends` gives the `(group, addend)` pairs of a range of finer rows.
    fn add<A: Iterator<Item = (u32, f64)>>(&mut self, addends: impl Fn(Range<usize>) -> A + Sync) {
        let sources = &self.aggregation.sources;
        sources.blocks().each(&mut self.added[..], |block, added| {
            added.fill(0.0);
            for stretch in sources.of(block.clone()) {
                for (group, addend) in addends(stretch) {
                    if let Some(sum) = added.get_mut((group as usize).wrapping_sub(block.start)) {
                        *sum += addend;
                    }
                }
            }
        });
        vector::assign(
            &mut self.matrix.diagonal,
            [&self.own, &self.added],
            |_, _, [own, added]| own + added,
        );
        vector::resize(&mut self.smoother.inverses, self.matrix.size());
        vector::copy(&mut self.smoother.inverses, &self.matrix.diagonal);
        self.smoother.invert(&self.matrix);
    }
}

/// Whether the couplings mostly pull, and almost balance the diagonal: a constant vector then has
/// little energy, and is what a sweep cannot mend.
pub(crate) fn is_like_diffusion(matrix: &Symmetric) -> bool {
    /// The most that couplings of the wrong sign may weigh, against those that pull. For a plate,
    /// which groups of constants do not suit, it is 3/8.
    const MOST_PUSH: f64 = 0.2;
    /// The most energy that a constant may have, as a fraction of the trace.
    const MOST_ENERGY: f64 = 0.1;
    /// The most rows that may be stiff, as those of a penalized boundary are. They do not count.
    const MOST_STIFF: f64 = 0.25;
    let is_stiff = stiff_rows(matrix);
    let counted = || (0..matrix.size()).filter(|&row| !is_stiff[row]);
    let trace: f64 = counted().map(|row| matrix.diagonal[row]).sum();
    let mut pull = 0.0;
    let mut push = 0.0;
    for &value in matrix.upper.values() {
        pull += vector::larger(-value, 0.0);
        push += vector::larger(value, 0.0);
    }
    counted().count() as f64 >= (1.0 - MOST_STIFF) * matrix.size() as f64
        && push < MOST_PUSH * pull
        && (trace + 2.0 * (push - pull)).abs() <= MOST_ENERGY * trace
}
