//! A secant matrix for each term of a sum that gives no Hessian.
//!
//! Such a term is an *element*. It has few variables as a rule, so a few steps teach its matrix all
//! that there is to know, and the sum of the matrices is as sparse as the Hessian. Conn, Gould and
//! Toint propose this in §6 of Math. Comp. 50, 1988.

mod dense;
mod limited;

use dense::Dense;
use limited::Limited;

use super::columns::{ColumnDifference, Columns, Probe};
use crate::problem::Bounds;
use crate::run::own_size;
use crate::sparse::SparseMatrix;
use crate::{Error, Problem, vector};

/// The move of the differences that an estimate begins from, as a fraction of a variable's size.
/// Rounding then leaves twelve digits of a quadratic's Hessian, and any other soon changes anyway.
const FIRST_MOVE: f64 = 1e-4;

/// Over a step below this fraction of every variable, the gradient's change is mostly rounding error.
const LEAST_STEP: f64 = 1e-8;

/// An element as a function of its own variables: `objective_weight · f + Σ weights[i] · cᵢ`.
pub(crate) struct Function<'a> {
    pub(crate) problem: &'a mut dyn Problem,
    pub(crate) objective_weight: f64,
    pub(crate) weights: &'a [f64],
    /// The problem's Jacobian, if it has constraints.
    pub(crate) jacobian: Option<&'a mut SparseMatrix>,
    /// Whether the problem gives products with the Hessian of all this.
    pub(crate) has_products: bool,
}

/// Where an element's variables are.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub(crate) x: &'a [f64],
    pub(crate) bounds: Bounds<'a>,
    pub(crate) start: &'a [f64],
    /// The sizes that the variables have even at zero.
    pub(crate) least: &'a [f64],
}

/// What all elements share.
#[derive(Default)]
pub(crate) struct Workspace {
    difference: ColumnDifference,
    /// The gradient of the objective, and that of the weighted sum.
    gradient: Vec<f64>,
    slopes: Vec<f64>,
    step: Vec<f64>,
    change: Vec<f64>,
    columns: Vec<f64>,
}

/// The Hessian of one element, as far as it is known.
pub(crate) struct Element {
    matrix: Matrix,
    /// Where the next pair begins: the point, the gradient and the Jacobian's values. May be empty.
    last: Vec<f64>,
}

enum Matrix {
    Dense(Dense),
    Limited(Box<Limited>),
}

impl Element {
    /// Nothing is known yet, and nothing is stored.
    pub(crate) fn new(size: usize) -> Self {
        Self {
            matrix: if size <= Columns::MOST {
                Matrix::Dense(Dense::default())
            } else {
                Matrix::Limited(Box::default())
            },
            last: Vec::new(),
        }
    }

    /// Whether the matrix is a full upper triangle. If not, it is a diagonal and [`rank`](Self::rank)
    /// full rows with a weight each, and never more than an estimate.
    pub(crate) fn is_dense(&self) -> bool {
        matches!(self.matrix, Matrix::Dense(_))
    }

    pub(crate) fn rank(&self) -> usize {
        if self.is_dense() { 0 } else { limited::RANK }
    }

    /// The values of `S`, `J` and `W`, by rows.
    pub(crate) fn values(&self) -> [&[f64]; 3] {
        match &self.matrix {
            Matrix::Dense(dense) => [dense.triangle(), &[], &[]],
            Matrix::Limited(limited) => limited.values(),
        }
    }

    /// `y += B x`.
    pub(crate) fn add_product(&self, x: &[f64], y: &mut [f64]) {
        match &self.matrix {
            Matrix::Dense(dense) => dense.add_product(x, y),
            Matrix::Limited(limited) => limited.add_product(x, y),
        }
    }

    /// Keeps the matrix, but takes no pair across a change of the function.
    pub(crate) fn jump(&mut self) {
        self.last.clear();
    }

    /// Takes in the step to `site`, where the objective's gradient may be `known`.
    ///
    /// # Errors
    /// If there is no memory for the matrix.
    pub(crate) fn learn(
        &mut self,
        function: &mut Function<'_>,
        site: Site<'_>,
        known: Option<&[f64]>,
        work: &mut Workspace,
    ) -> Result<(), Error> {
        let is_blank = match &mut self.matrix {
            Matrix::Dense(dense) => dense.triangle().is_empty(),
            Matrix::Limited(limited) => limited.make_room(site.x.len()).map(|()| false)?,
        };
        if !self.last.is_empty() && !is_blank && site.is_beside(&self.last) {
            return Ok(());
        }
        function.linearize(site.x, known, work);
        if is_blank {
            self.take_columns(function, site, work, |j| {
                Probe::single(site.bounds, j, site.x[j], FIRST_MOVE * site.typical_size(j))
            });
            return Ok(());
        }
        if !self.last.is_empty() && self.find_pair(function, site, work) {
            match &mut self.matrix {
                Matrix::Dense(dense) => {
                    vector::scale(&mut work.change, -1.0);
                    dense.add_product(&work.step, &mut work.change);
                    site.clear_fixed(&mut work.change);
                    dense.update(&work.step, &work.change);
                }
                Matrix::Limited(limited) => limited.update(&mut work.step, &mut work.change),
            }
        }
        self.remember(function, site, work);
        Ok(())
    }

    /// Makes a dense matrix the Hessian at `site`, to within the error of a difference.
    pub(crate) fn measure(
        &mut self,
        function: &mut Function<'_>,
        site: Site<'_>,
        work: &mut Workspace,
    ) {
        function.linearize(site.x, None, work);
        self.take_columns(function, site, work, |j| {
            let own = own_size(site.x[j], site.start[j]);
            Probe::accurate(site.bounds, j, site.x[j], site.typical_size(j), own)
        });
    }

    fn take_columns(
        &mut self,
        function: &mut Function<'_>,
        site: Site<'_>,
        work: &mut Workspace,
        probe: impl Fn(usize) -> Probe,
    ) {
        self.remember(function, site, work);
        let size = site.x.len();
        work.slopes.clone_from(&work.gradient);
        function.add_constraints(&mut work.slopes);
        work.columns.clear();
        // A fixed variable cannot be moved, so its row stands for its column.
        work.columns.resize(size * size, f64::NAN);
        for (j, column) in work.columns.chunks_exact_mut(size.max(1)).enumerate() {
            if function.has_products {
                work.step.clear();
                work.step.extend((0..size).map(|i| f64::from(i == j)));
                function.problem.hessian_product(site.x, &work.step, column);
            } else if !site.is_fixed(j) {
                (work.difference).take(site.x, &work.slopes, probe(j), column, |x, slopes| {
                    function.slopes(x, slopes);
                });
            }
        }
        if let Matrix::Dense(dense) = &mut self.matrix {
            dense.set(size, &work.columns);
        }
    }

    /// Finds the step from the last point, and the change of the weighted sum's gradient at the present
    /// weights. Says whether that is finite.
    fn find_pair(&mut self, function: &Function<'_>, site: Site<'_>, work: &mut Workspace) -> bool {
        let (x, rest) = self.last.split_at(site.x.len());
        let (gradient, entries) = rest.split_at(site.x.len());
        work.step.clear();
        (work.step).extend(site.x.iter().zip(x).map(|(new, old)| new - old));
        work.change.clear();
        (work.change).extend(
            work.gradient
                .iter()
                .zip(gradient)
                .map(|(new, old)| new - old),
        );
        vector::scale(&mut work.change, function.objective_weight);
        if let Some(jacobian) = &function.jacobian {
            for (row, weight) in function.weights.iter().enumerate() {
                let (columns, values) = jacobian.row(row);
                let olds = &entries[jacobian.pattern().span(row)];
                for ((&column, new), old) in columns.iter().zip(values).zip(olds) {
                    work.change[column as usize] += weight * (new - old);
                }
            }
        }
        site.clear_fixed(&mut work.change);
        vector::is_finite(&work.change)
    }

    fn remember(&mut self, function: &Function<'_>, site: Site<'_>, work: &Workspace) {
        let entries = function.jacobian.as_ref().map_or(&[][..], |it| it.values());
        self.last.clear();
        self.last.reserve_exact(2 * site.x.len() + entries.len());
        for numbers in [site.x, &work.gradient, entries] {
            self.last.extend_from_slice(numbers);
        }
    }
}

impl Function<'_> {
    /// Leaves the objective's gradient at `x` in `work`, and brings the Jacobian up to date.
    fn linearize(&mut self, x: &[f64], known: Option<&[f64]>, work: &mut Workspace) {
        work.gradient.resize(x.len(), 0.0);
        match known {
            Some(gradient) => work.gradient.copy_from_slice(gradient),
            None => self.problem.gradient(x, &mut work.gradient),
        }
        if let Some(jacobian) = &mut self.jacobian {
            self.problem.jacobian(x, jacobian);
        }
    }

    /// Turns the objective's gradient into that of the weighted sum.
    fn add_constraints(&self, slopes: &mut [f64]) {
        if let Some(jacobian) = &self.jacobian {
            vector::scale(slopes, self.objective_weight);
            jacobian.add_transposed_product(self.weights, slopes);
        }
    }

    /// Overwrites `slopes` with the gradient of the weighted sum at `x`.
    fn slopes(&mut self, x: &[f64], slopes: &mut [f64]) {
        self.problem.gradient(x, slopes);
        if let Some(jacobian) = &mut self.jacobian {
            self.problem.jacobian(x, jacobian);
        }
        self.add_constraints(slopes);
    }
}

impl Site<'_> {
    fn typical_size(&self, index: usize) -> f64 {
        let size = self.x[index].abs().max(self.least[index]);
        if size > 0.0 { size } else { 1.0 }
    }

    fn is_fixed(&self, index: usize) -> bool {
        self.bounds.width(index) == 0.0
    }

    /// A fixed variable's slope does not matter, and may be anything.
    fn clear_fixed(&self, column: &mut [f64]) {
        for (_, entry) in (column.iter_mut().enumerate()).filter(|&(i, _)| self.is_fixed(i)) {
            *entry = 0.0;
        }
    }

    /// Whether the step from `last` is too short to learn from.
    fn is_beside(&self, last: &[f64]) -> bool {
        (self.x.iter().zip(last).enumerate())
            .all(|(i, (x, last))| (x - last).abs() <= LEAST_STEP * self.typical_size(i))
    }
}
