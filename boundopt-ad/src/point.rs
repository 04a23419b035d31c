//! The sweeps at one point: forward for values, and backward for derivatives.

use boundopt_core::Hessian;

use crate::dense::{Dense, Slopes};
use crate::plan::{Form, Jacobians, LowRankValues, Plan, Request};
use crate::program::{Program, Space};
use crate::structure::Role;
use crate::term::{Scratch, Sink, Sinks, Sources, Weights};

/// A problem's working memory.
#[derive(Debug)]
pub(crate) struct Workspace {
    pub(crate) computed: Vec<f64>,
    /// The point of `computed`, and the spaces that are up to date there. Solvers ask for
    /// value, gradient and Hessian at one point, and the inner sums are then computed once.
    pub(crate) point: Vec<f64>,
    pub(crate) is_fresh: Vec<bool>,
    pub(crate) adjoints: Vec<f64>,
    /// Takes the gradient of a backward sweep that is run for the adjoints.
    pub(crate) spare_gradient: Vec<f64>,
    pub(crate) low_rank: Option<LowRankValues>,
    pub(crate) jacobians: Option<Jacobians>,
    pub(crate) scratch: Scratch,
}

/// What a backward sweep is run for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    Adjoints,
    Gradient,
    GradientAndValue,
}

impl Wanted {
    fn slopes<'a>(self, gradient: &'a mut [f64], intermediates: &'a mut [f64]) -> Slopes<'a> {
        Slopes {
            variables: (self != Self::Adjoints).then_some(gradient),
            intermediates,
        }
    }
}

/// A model at a point.
pub(crate) struct Point<'a> {
    pub(crate) program: &'a Program,
    pub(crate) plan: &'a Plan,
    pub(crate) variables: &'a [f64],
    pub(crate) parameters: &'a [f64],
}

impl Point<'_> {
    pub(crate) fn sources<'a>(&'a self, computed: &'a [f64]) -> Sources<'a> {
        Sources {
            variables: self.variables,
            parameters: self.parameters,
            computed,
            weights: &[],
            functions: &self.program.functions,
        }
    }

    pub(crate) fn forward(&self, spaces: &[usize], work: &mut Workspace) {
        for &id in spaces {
            if !work.is_fresh[id] {
                self.program.compute(
                    id,
                    self.variables,
                    self.parameters,
                    &mut work.computed,
                    &mut work.scratch,
                );
                work.is_fresh[id] = true;
            }
        }
    }

    pub(crate) fn objective(&self, work: &mut Workspace) -> f64 {
        let id = self.program.objective;
        self.forward(&self.plan.for_objective, work);
        self.program.compute(
            id,
            self.variables,
            self.parameters,
            &mut work.computed,
            &mut work.scratch,
        );
        work.computed[self.program.spaces[id].place.offset]
    }

    /// Sets the adjoints of the objective and the constraints, and clears those that are added to.
    pub(crate) fn seed(&self, objective_weight: f64, weights: &[f64], work: &mut Workspace) {
        for &id in &self.program.order {
            if !self.plan.is_overwritten[id] {
                work.adjoints[self.program.spaces[id].range()].fill(0.0);
            }
        }
        work.adjoints[self.program.spaces[self.program.objective].place.offset] = objective_weight;
        let rows = self
            .program
            .with_role(Role::Constraint)
            .flat_map(Space::range);
        rows.zip(weights)
            .for_each(|(row, &weight)| work.adjoints[row] = weight);
    }

    /// Passes the adjoints back from the objective and through `spaces`. If it is wanted,
    /// returns the objective times its adjoint, summed in the same order as its value is.
    pub(crate) fn backward(
        &self,
        spaces: &[usize],
        wanted: Wanted,
        gradient: &mut [f64],
        work: &mut Workspace,
    ) -> f64 {
        let program = self.program;
        let sources = self.sources(&work.computed);
        let mut value = [0.0];
        for &id in [program.objective].iter().chain(spaces.iter().rev()) {
            let space = &program.spaces[id];
            let with_value = id == program.objective && wanted == Wanted::GradientAndValue;
            let (earlier, weights) =
                work.adjoints[..space.range().end].split_at_mut(space.place.offset);
            let zero_wins = space.is_optional || wanted == Wanted::Adjoints;
            if let Some(recurrence) = &space.recurrence {
                recurrence.backward(
                    &space.terms,
                    self.plan.view,
                    &sources,
                    weights,
                    zero_wins,
                    &mut work.scratch,
                );
            }
            for (term, pass) in space.terms.iter().zip(&self.plan.gradients[id]) {
                if wanted == Wanted::Adjoints && !pass.adds_to(Sink::Intermediates) {
                    continue;
                }
                let by_dense = |dense: &Dense| {
                    let mut slopes = wanted.slopes(gradient, earlier);
                    let total = if with_value { &mut value[0] } else { &mut 0.0 };
                    dense.add_slopes(&sources, weights, &mut slopes, total, &mut work.scratch)
                };
                if term.dense.as_ref().and_then(by_dense).is_some() {
                    continue;
                }
                let derivatives = term.formula.derivatives(self.plan.view);
                let kernel = if with_value {
                    &derivatives.gradient_and_value
                } else {
                    derivatives.gradient_kernel()
                };
                pass.run(
                    term,
                    kernel,
                    &sources,
                    Some(Weights {
                        rows: weights,
                        zero_wins,
                    }),
                    Sinks {
                        values: &mut value,
                        variables: gradient,
                        intermediates: earlier,
                        ..Sinks::default()
                    },
                    &mut work.scratch,
                );
            }
            let mut slopes = wanted.slopes(gradient, earlier);
            for linear in &space.linear {
                linear.add_slopes(&sources, weights, &mut slopes, &mut work.scratch);
            }
            if with_value {
                value[0] *= weights[0];
                for linear in &space.linear {
                    linear.add_values(&sources, &mut value, &mut work.scratch);
                }
                value[0] *= weights[0];
            }
        }
        value[0]
    }

    pub(crate) fn hessian(
        &self,
        form: Form,
        objective_weight: f64,
        weights: &[f64],
        hessian: &mut Hessian,
        work: &mut Workspace,
    ) {
        let spaces = &self.plan.for_both;
        for &id in spaces
            .iter()
            .filter(|&&id| self.program.spaces[id].place.role == Role::Intermediate)
        {
            self.forward(&[id], work);
        }
        self.seed(objective_weight, weights, work);
        let mut spare = std::mem::take(&mut work.spare_gradient);
        self.backward(spaces, Wanted::Adjoints, &mut spare, work);
        work.spare_gradient = spare;
        self.plan.hessian.fill(
            self.program,
            &self.sources(&work.computed),
            Request {
                form,
                adjoints: &work.adjoints,
            },
            work.low_rank.as_mut(),
            &mut work.scratch,
            hessian,
        );
    }
}
