//! What a model's derivatives cost, for a solver to weigh against its own work.

use boundopt_core::Costs;
use boundopt_core::sparse::SparseMatrix;

use super::Plan;
use crate::dense::Dense;
use crate::program::Program;
use crate::term::Code;

/// The nanoseconds of an entry of a linear term, forwards and backwards, if its rows are
/// scattered and if not; and of one that a chain rule adds.
const LINEAR_ENTRY: [f64; 2] = [2.4, 0.8];
const CHAINED_ENTRY: f64 = 1.5;

impl Plan {
    pub(crate) fn costs(&self, program: &Program) -> Costs {
        let mut gradient = program.start.len() as f64;
        let mut hessian = 0.0;
        // What dense terms save. The rows of the Hessian's `J` still come from their elements.
        let mut saved = 0.0;
        for &id in self.for_objective.iter().chain([&program.objective]) {
            let space = &program.spaces[id];
            // An intermediate's value takes a sweep of its own.
            let sweeps = if id == program.objective { 1.0 } else { 1.5 };
            for term in &space.terms {
                let derivatives = term.formula.derivatives(self.view);
                // A kernel that vectorises takes half as long, mostly on indices that are in order.
                let speed = if matches!(derivatives.gradient_and_value.code, Code::Scalar(_)) {
                    1.0
                } else {
                    0.5
                };
                let elements = term.elements() as f64;
                let by_kernel = sweeps
                    * elements
                    * (derivatives.costs[0] + derivatives.first.len()) as f64
                    * speed;
                let cost = term.dense.as_ref().map_or(by_kernel, Dense::cost);
                gradient += cost;
                if !derivatives.first_is_fixed {
                    saved += by_kernel - cost;
                }
                hessian += elements * (derivatives.costs[1] + derivatives.second.len()) as f64;
            }
            gradient += space
                .linear
                .iter()
                .map(|linear| {
                    let by_rows = LINEAR_ENTRY[usize::from(has_runs(&linear.matrix))]
                        * linear.matrix.values().len() as f64;
                    linear.dense.as_ref().map_or(by_rows, Dense::cost)
                })
                .sum::<f64>();
        }
        hessian += self.hessian.fixed.sparse().values().len() as f64;
        if let Some(part) = self
            .hessian
            .low_rank
            .as_ref()
            .filter(|part| part.rows_change())
        {
            hessian += 2.0 * (gradient + saved) + CHAINED_ENTRY * part.chained_entries();
        }
        Costs::new(gradient, hessian)
    }
}

/// Whether most of some evenly spread rows have no gaps.
fn has_runs(matrix: &SparseMatrix) -> bool {
    const SAMPLES: usize = 7;
    let is_run = |&row: &usize| {
        let columns = matrix.row(row).0;
        let ends = columns.first().zip(columns.last());
        ends.is_none_or(|(first, last)| (last - first) as usize + 1 == columns.len())
    };
    let rows = (0..matrix.rows()).step_by(matrix.rows() / SAMPLES + 1);
    2 * rows.clone().filter(is_run).count() >= rows.len()
}
