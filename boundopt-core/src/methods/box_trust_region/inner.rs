//! Step 3: conjugate gradients from the Cauchy point, up to the first side of the box.

use crate::driver::{Bounds, Run};
use crate::linalg::{Adjustment, CgEnd, CgOutcome, CgTarget, ConjugateGradients, LinearSystem};
use crate::parts::{CurvatureModel, Quadratic, ReducedSystem, Step};
use crate::{Error, Preconditioner, vector};

/// The most restarts of one step. Each fixes a variable, and the next Cauchy point fixes many.
const MOST_RESTARTS: usize = 100;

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
    /// The last conjugate-gradient step that stayed in the box.
    moves: Vec<f64>,
    image: Vec<f64>,
    /// The variables that restarts have fixed.
    fixed: Vec<usize>,
}

impl InnerIteration {
    pub(super) fn new(run: &Run<'_>, curvature: &CurvatureModel) -> Result<Self, Error> {
        let is_published: bool = run.has_published_rules();
        let preconditioner: Option<Preconditioner> =
            (run.preconditioner()).or(is_published.then_some(Preconditioner::None));
        let restarts: bool = run.settings.cg_restarts.unwrap_or(!is_published);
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
            moves: room(),
            image: room(),
            fixed: Vec::with_capacity(run.size()),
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
        self.system.select(|i| region.is_inside(i, step.target[i]));
        self.system.free().gather(&step.slopes, &mut self.descent);
        if vector::norm(&self.descent) <= residual {
            return;
        }
        vector::scale(&mut self.descent, -1.0);
        self.system.free().gather(&step.target, &mut self.x);
        self.system.free().gather(region.lower, &mut self.lower);
        self.system.free().gather(region.upper, &mut self.upper);
        self.system.prepare(model, &Adjustment::default());
        self.image.resize(self.x.len(), 0.0);
        self.fixed.clear();
        for _ in 0..=self.most_restarts {
            let has_met_side: bool = self.descend(model, residual);
            self.system.product(model, &self.moves, &mut self.image);
            let decrease: f64 = vector::dot(&self.moves, &self.descent)
                - 0.5 * vector::dot(&self.moves, &self.image);
            if !(decrease >= 0.0 && decrease.is_finite()) {
                return;
            }
            step.decrease += decrease;
            self.system.free().scatter(&self.x, &mut step.target);
            if !has_met_side || model.run.limit().is_some() {
                return;
            }
            vector::add_scaled(&mut self.descent, -1.0, &self.image);
            self.fixed
                .iter()
                .for_each(|&place| self.descent[place] = 0.0);
        }
    }

    /// One run of conjugate gradients, which leaves its `moves` and takes `x` along. Says whether
    /// it ended at a side of the box, whose variables are then fixed.
    fn descend(&mut self, model: &mut Quadratic<'_, '_>, residual: f64) -> bool {
        let sides: Bounds<'_> = Bounds {
            lower: &self.lower,
            upper: &self.upper,
        };
        self.moves.clear();
        self.moves.resize(self.x.len(), 0.0);
        let mut target: CgTarget = CgTarget::new(residual);
        if self.is_published {
            target = target.at_most(model.run.size());
        }
        let mut face: Face<'_, '_, '_> = Face {
            system: &mut self.system,
            model,
            fixed: &self.fixed,
            sides,
            x: &self.x,
            inside: &mut self.moves,
        };
        let outcome: CgOutcome = self.cg.solve(&mut face, &self.descent, target);
        let meets_side: bool =
            !face.keep(self.cg.step()) || outcome.end == CgEnd::NegativeCurvature;
        model.run.stats_mut().cg_iterations += outcome.iterations;
        self.image.copy_from_slice(&self.x);
        vector::add_scaled(&mut self.x, 1.0, &self.moves);
        sides.project(&mut self.x);
        if meets_side {
            let direction: &[f64] = self.cg.direction();
            let length: f64 = sides.longest_step(&self.x, direction);
            sides.advance(&mut self.x, length, direction);
            let has_arrived = |&i: &usize| direction[i] != 0.0 && !sides.is_inside(i, self.x[i]);
            self.fixed.extend((0..self.x.len()).filter(has_arrived));
        }
        vector::subtract(&mut self.moves, &self.x, &self.image);
        meets_side
    }
}

/// The reduced system without its fixed variables. It keeps its preconditioner, so that a restart
/// costs no factorization, and it ends the solve at a step that leaves the box.
struct Face<'s, 'a, 'r> {
    system: &'s mut ReducedSystem,
    model: &'s mut Quadratic<'a, 'r>,
    fixed: &'s [usize],
    sides: Bounds<'s>,
    x: &'s [f64],
    inside: &'s mut [f64],
}

impl Face<'_, '_, '_> {
    /// Remembers `step` if it stays in the box, and says whether.
    fn keep(&mut self, step: &[f64]) -> bool {
        let limits = self.sides.lower.iter().zip(self.sides.upper);
        let is_inside: bool = (self.x.iter().zip(step).zip(limits))
            .fold(true, |all, ((x, s), (l, u))| {
                all & (l - x <= *s) & (*s <= u - x)
            });
        if is_inside {
            self.inside.copy_from_slice(step);
        }
        is_inside
    }
}

impl LinearSystem for Face<'_, '_, '_> {
    fn product(&mut self, x: &[f64], product: &mut [f64]) {
        self.system.product(self.model, x, product);
        self.fixed.iter().for_each(|&place| product[place] = 0.0);
    }

    fn precondition(&mut self, x: &mut [f64]) {
        self.system.precondition(x);
        self.fixed.iter().for_each(|&place| x[place] = 0.0);
    }

    fn should_stop(&mut self, step: &[f64]) -> bool {
        !self.keep(step) || self.model.run.limit().is_some()
    }
}
