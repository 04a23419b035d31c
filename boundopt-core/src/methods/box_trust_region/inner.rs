//! Step 3: conjugate gradients from the Cauchy point, up to the first side of the box.

use super::BoxOptions;
use crate::curvature::{CurvatureModel, Quadratic};
use crate::linalg::{Adjustment, CgEnd, CgTarget, ConjugateGradients};
use crate::problem::Bounds;
use crate::run::Run;
use crate::steps::{Backtrack, ReducedSystem, Step};
use crate::{Error, Preconditioner, vector};

/// The most restarts of one step, each of which may cost a factorization.
const MOST_RESTARTS: usize = 30;

/// The most tries, each half as far as the last, at going past the first side along the others.
const MOST_PROJECTIONS: usize = 8;

pub(super) struct InnerIteration {
    system: ReducedSystem,
    cg: ConjugateGradients,
    most_restarts: usize,
    is_published: bool,
    /// Compact, as is the rest: the box, the point reached, and the model's descent direction there.
    lower: Vec<f64>,
    upper: Vec<f64>,
    x: Vec<f64>,
    descent: Vec<f64>,
    /// The last conjugate-gradient iterate that was in the box.
    inside: Vec<f64>,
    /// The lowest end found, and the next to try.
    ends: [End; 2],
    moves: Vec<f64>,
}

/// A point of the box, the model's matrix times the move to it, and the model's decrease.
struct End {
    x: Vec<f64>,
    product: Vec<f64>,
    decrease: f64,
}

impl InnerIteration {
    pub(super) fn new(
        run: &Run<'_>,
        curvature: &CurvatureModel,
        options: BoxOptions,
    ) -> Result<Self, Error> {
        let BoxOptions {
            is_published,
            restarts,
        } = options;
        let preconditioner =
            (run.preconditioner()).or(is_published.then_some(Preconditioner::None));
        let room = || Vec::with_capacity(run.size());
        Ok(Self {
            system: ReducedSystem::with_preconditioner(run, curvature, preconditioner)?,
            cg: ConjugateGradients::new(run.size()),
            most_restarts: if restarts { MOST_RESTARTS } else { 0 },
            is_published,
            lower: room(),
            upper: room(),
            x: room(),
            descent: room(),
            inside: room(),
            ends: [(); 2].map(|()| End {
                x: room(),
                product: room(),
                decrease: 0.0,
            }),
            moves: room(),
        })
    }

    /// Lowers the model from the end of `step`, within `region`, until its slope on the free
    /// variables is below `residual`.
    pub(super) fn improve(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        region: Bounds<'_>,
        residual: f64,
        step: &mut Step,
    ) {
        for _ in 0..=self.most_restarts {
            self.system.select(|i| region.is_inside(i, step.target[i]));
            let free = self.system.free();
            free.gather(&step.slopes, &mut self.descent);
            if vector::norm(&self.descent) <= residual {
                return;
            }
            vector::scale(&mut self.descent, -1.0);
            free.gather(&step.target, &mut self.x);
            free.gather(region.lower, &mut self.lower);
            free.gather(region.upper, &mut self.upper);
            self.system.prepare(model, &Adjustment::default());
            let has_met_side = self.descend(model, residual);
            let end = &self.ends[0];
            if end.decrease < 0.0 {
                return;
            }
            step.decrease += end.decrease;
            for (place, index) in self.system.free().iter().enumerate() {
                step.target[index] = end.x[place];
                step.slopes[index] += end.product[place];
            }
            if !has_met_side || model.run.limit().is_some() {
                return;
            }
        }
    }

    /// One run of conjugate gradients, which sets the first of `ends`. Says whether it met a side.
    fn descend(&mut self, model: &mut Quadratic<'_, '_>, residual: f64) -> bool {
        let mut target = CgTarget::new(residual);
        if self.is_published {
            target = target.at_most(model.run.size());
        }
        self.inside.clone_from(&self.x);
        let mut leaves = |moves: &[f64]| {
            let limits = self.lower.iter().zip(&self.upper);
            let is_inside = (self.x.iter().zip(moves).zip(limits))
                .fold(true, |all, ((x, s), (l, u))| {
                    all & (*l <= x + s) & (x + s <= *u)
                });
            if is_inside {
                self.inside.copy_from_slice(&self.x);
                vector::add_scaled(&mut self.inside, 1.0, moves);
            }
            !is_inside
        };
        let end = (self.system)
            .solve_until(
                model,
                &mut self.cg,
                &self.descent,
                target,
                &mut |_, _, moves| leaves(moves),
            )
            .end;
        let has_left = leaves(self.cg.step());
        self.ends[0].decrease = f64::NEG_INFINITY;
        if !has_left && end != CgEnd::NegativeCurvature {
            self.offer(model, 0.0);
            return false;
        }
        let direction = self.cg.direction();
        let sides = Bounds {
            lower: &self.lower,
            upper: &self.upper,
        };
        let first = sides.longest_step(&self.inside, direction);
        let across = |i: usize| match has_left {
            true => (self.x[i] - self.inside[i] + self.cg.step()[i]).abs(),
            false => self.upper[i] - self.lower[i],
        };
        let longest = vector::largest(self.x.len(), across) / vector::max_norm(direction);
        self.offer(model, first);
        let mut lengths = Backtrack::new(
            longest,
            if self.is_published {
                0
            } else {
                MOST_PROJECTIONS
            },
        );
        while (lengths.next_above(first)).is_some_and(|length| !self.offer(model, length)) {}
        true
    }

    /// Goes `length` along the last direction from the last iterate in the box, with each variable
    /// stopped at its side. Keeps that end if it is the lowest, and says whether.
    fn offer(&mut self, model: &mut Quadratic<'_, '_>, length: f64) -> bool {
        let [best, end] = &mut self.ends;
        end.x.clone_from(&self.inside);
        let sides = Bounds {
            lower: &self.lower,
            upper: &self.upper,
        };
        sides.advance(&mut end.x, length, self.cg.direction());
        self.moves.resize(self.x.len(), 0.0);
        end.product.resize(self.x.len(), 0.0);
        vector::subtract(&mut self.moves, &end.x, &self.x);
        self.system.product(model, &self.moves, &mut end.product);
        end.decrease =
            vector::dot(&self.moves, &self.descent) - 0.5 * vector::dot(&self.moves, &end.product);
        let is_lowest = end.decrease > best.decrease && end.decrease.is_finite();
        if is_lowest {
            std::mem::swap(best, end);
        }
        is_lowest
    }
}
