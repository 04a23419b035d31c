//! The sum of the parts' second derivatives.
//!
//! Their sparse parts are added up. Their low-rank parts stay factored: the rows of all go one below
//! another, and the weights along the diagonal.

use super::Composite;
use super::member::{Member, Products, Source};
use super::scatter::{Entries, Scatter};
use super::variables::Variables;
use crate::curvature::partitioned::{self, Function, Site};
use crate::problem::Bounds;
use crate::run::LeastSizes;
use crate::sparse::{Pattern, memory};
use crate::{Error, Fidelity, Hessian, SecondOrder};

/// The most numbers of 8 bytes that an entry of a part takes: in merging, in the part's own matrix and
/// in the sum.
const NUMBERS_AN_ENTRY: usize = 5;

/// Which second derivatives are asked for.
#[derive(Clone, Copy)]
pub(super) enum Wanted<'w> {
    Objective,
    GaussNewton,
    /// With the weights of the objective and of the constraints.
    Lagrangian(f64, &'w [f64]),
}

/// Where the parts' entries go in `S`, `J` and `W`.
pub(super) struct HessianLayout([Scatter; 3]);

#[derive(Default)]
pub(super) struct HessianWork {
    elements: partitioned::Workspace,
    least: LeastSizes,
    /// One part's point, bounds, start and least sizes.
    site: [Vec<f64>; 5],
    /// The point at which the parts' matrices are ready for products; empty if there is none.
    ready_at: Vec<f64>,
    product: [Vec<f64>; 2],
}

/// One filling, as each part sees it.
#[derive(Clone, Copy)]
struct Request<'r> {
    x: &'r [f64],
    wanted: Wanted<'r>,
    accepts_estimate: bool,
    /// The parts' gradients at `x`, if they are known.
    slopes: Option<&'r [f64]>,
}

impl HessianLayout {
    fn new(members: &[Member<'_>], variables: &Variables) -> Result<Self, Error> {
        let count: usize = members.iter().map(|it| it.source.entries(it.size())).sum();
        Pattern::check_size("the composite's Hessian", count)?;
        memory::check::<f64>(NUMBERS_AN_ENTRY * count)?;
        let [mut sparse, mut rows, mut weights]: [Entries; 3] = Default::default();
        let mut rank: usize = 0;
        for member in members {
            let indices = variables.indices(&member.place);
            match &member.source {
                Source::Given(given) => {
                    positions(given.hessian.sparse().pattern())
                        .for_each(|(i, j)| sparse.push_symmetric(i, j, indices));
                    if let Some(part) = given.hessian.low_rank() {
                        rows.push_rows(rank, part.rows().pattern(), indices);
                        positions(part.weights().pattern())
                            .for_each(|(a, b)| weights.push(rank + a, (rank + b) as u32));
                        rank += part.rows().rows();
                    }
                }
                Source::Learnt(element) => {
                    for i in 0..indices.len() {
                        let end = if element.is_dense() {
                            indices.len()
                        } else {
                            i + 1
                        };
                        (i..end).for_each(|j| sparse.push_symmetric(i, j, indices));
                    }
                    for row in rank..rank + element.rank() {
                        indices.iter().for_each(|&index| rows.push(row, index));
                        weights.push(row, row as u32);
                    }
                    rank += element.rank();
                }
            }
        }
        let size = variables.start().len();
        Ok(Self([
            sparse.merge(size, size),
            rows.merge(rank, size),
            weights.merge(rank, rank),
        ]))
    }

    fn zeros(&self) -> Result<Hessian, Error> {
        let [sparse, rows, weights] = self.0.each_ref().map(Scatter::zeros);
        match rows.rows() {
            0 => Hessian::new(sparse),
            _ => Hessian::new(sparse)?.with_low_rank(rows, weights),
        }
    }
}

fn positions(pattern: &Pattern) -> impl Iterator<Item = (usize, usize)> {
    (0..pattern.rows()).flat_map(|i| pattern.row(i).iter().map(move |&j| (i, j as usize)))
}

impl HessianWork {
    /// Takes note that the parts may have changed.
    pub(super) fn forget(&mut self) {
        self.ready_at.clear();
    }
}

impl Composite<'_> {
    /// There is none if the matrix would not fit in memory.
    fn layout(&self) -> Option<&HessianLayout> {
        let layout =
            (self.layout).get_or_init(|| HessianLayout::new(&self.members, &self.variables).ok());
        layout.as_ref()
    }

    pub(super) fn offer(&self) -> SecondOrder {
        let Some(hessian) = self.layout().and_then(|layout| layout.zeros().ok()) else {
            return SecondOrder::None;
        };
        let facts = self.facts();
        let products_serve = facts.fidelity < Fidelity::Estimate && self.stack().count() == 0;
        match facts.products {
            Products::Nothing | Products::Columns => {
                SecondOrder::Matrix(hessian.with_fidelity(facts.fidelity))
            }
            _ if products_serve => SecondOrder::Preconditioned(hessian),
            Products::BesideEstimate => {
                SecondOrder::Matrix(hessian.with_fidelity(Fidelity::Estimate))
            }
            Products::BesidePreconditioner => SecondOrder::None,
        }
    }

    /// A matrix that is not from the present [`offer`](Self::offer) gets NaN.
    pub(super) fn fill_hessian(&mut self, x: &[f64], wanted: Wanted<'_>, hessian: &mut Hessian) {
        let accepts_estimate = hessian.accepts_estimate();
        let (sparse, rows, weights) = hessian.values_mut();
        let lengths = [sparse.len(), rows.len(), weights.len()];
        let fits = |layout: &HessianLayout| layout.0.each_ref().map(Scatter::len) == lengths;
        let is_ready = self.layout().is_some_and(fits) && self.begin_filling(x);
        let (true, Some(Some(HessianLayout(scatters)))) = (is_ready, self.layout.get()) else {
            return sparse.fill(f64::NAN);
        };
        let mut sparse = scatters[0].begin(sparse);
        let mut rows = scatters[1].begin(rows);
        let mut weights = scatters[2].begin(weights);
        let slopes = accepts_estimate.then(|| self.samples.at(x)).flatten();
        let mut first_row: usize = 0;
        for member in &mut self.members {
            let wanted = match wanted {
                Wanted::Lagrangian(weight, all) => Wanted::Lagrangian(
                    weight,
                    all.get(first_row..first_row + member.rows()).unwrap_or(&[]),
                ),
                other => other,
            };
            first_row += member.rows();
            let request = Request {
                x,
                wanted,
                accepts_estimate,
                slopes,
            };
            let Ok(factor) = member.update(request, &self.variables, &mut self.work) else {
                return hessian.sparse_values_mut().fill(f64::NAN);
            };
            let values = member.values();
            sparse.add(factor, values[0]);
            rows.add(f64::from(factor != 0.0), values[1]);
            weights.add(factor, values[2]);
        }
    }

    /// Says whether the parts may be evaluated.
    fn begin_filling(&mut self, x: &[f64]) -> bool {
        self.work.forget();
        if self.facts().has_elements {
            (self.work.least).begin(self.variables.bounds(), self.variables.start(), x);
        }
        self.facts().is_valid
    }

    /// Overwrites `product` with the objective's Hessian at `x` times `direction`.
    pub(super) fn multiply(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) {
        if self.work.ready_at != x && !self.prepare_products(x) {
            return product.fill(f64::NAN);
        }
        product.fill(0.0);
        let HessianWork {
            site,
            product: [own, work],
            ..
        } = &mut self.work;
        for member in &self.members {
            let direction = self
                .variables
                .gather(&member.place, direction, &mut self.local);
            own.clear();
            own.resize(direction.len(), 0.0);
            match &member.source {
                _ if member.facts.products > Products::Columns => {
                    let x = self.variables.gather(&member.place, x, &mut site[0]);
                    member
                        .problem
                        .borrow_mut()
                        .hessian_product(x, direction, own);
                }
                Source::Given(given) => given.hessian.add_product(direction, own, work),
                Source::Learnt(element) => element.add_product(direction, own),
            }
            self.variables.add_to(&member.place, own, product);
        }
    }

    /// Fills the matrices of the parts that give no products of their own, if that can be done.
    fn prepare_products(&mut self, x: &[f64]) -> bool {
        let request = Request {
            x,
            wanted: Wanted::Objective,
            accepts_estimate: false,
            slopes: None,
        };
        let is_ready = self.begin_filling(x)
            && (self.members.iter_mut())
                .filter(|member| member.facts.products <= Products::Columns)
                .all(|member| {
                    member
                        .update(request, &self.variables, &mut self.work)
                        .is_ok()
                });
        if is_ready {
            x.clone_into(&mut self.work.ready_at);
        }
        is_ready
    }
}

impl Member<'_> {
    /// Brings the part's own matrix up to date, and gives the factor with which it counts.
    fn update(
        &mut self,
        request: Request<'_>,
        variables: &Variables,
        work: &mut HessianWork,
    ) -> Result<f64, Error> {
        let [x, lower, upper, start, least] = &mut work.site;
        let x = variables.gather(&self.place, request.x, x);
        let problem = &mut *self.problem.borrow_mut();
        let (weight, weights): (f64, &[f64]) = match request.wanted {
            Wanted::Lagrangian(weight, weights) => (weight, weights),
            _ => (1.0, &[]),
        };
        // Without constraints the matrix is the objective's, and the weight only a factor.
        let (objective_weight, factor) = if weights.is_empty() {
            (1.0, weight)
        } else {
            (weight, 1.0)
        };
        let element = match &mut self.source {
            Source::Learnt(element) => element,
            Source::Given(given) => {
                let hessian = &mut given.hessian;
                hessian.accept_estimate(request.accepts_estimate);
                let is_constant = self.facts.has_constant_hessian && weights.is_empty();
                match request.wanted {
                    _ if !weights.is_empty() => {
                        problem.lagrangian_hessian(x, weight, weights, hessian)
                    }
                    _ if given.is_final => {}
                    Wanted::GaussNewton if self.facts.has_gauss_newton && !is_constant => {
                        problem.gauss_newton(x, hessian);
                    }
                    _ => problem.hessian(x, hessian),
                }
                given.is_final = is_constant;
                return Ok(factor);
            }
        };
        let bounds = variables.bounds();
        let site = Site {
            x,
            bounds: Bounds {
                lower: variables.gather(&self.place, bounds.lower, lower),
                upper: variables.gather(&self.place, bounds.upper, upper),
            },
            start: variables.gather(&self.place, variables.start(), start),
            least: variables.gather(&self.place, &work.least.sizes, least),
        };
        let has_products = self.facts.products == Products::Columns;
        let jacobian = self.jacobian.as_deref_mut();
        let mut function = Function {
            problem,
            objective_weight,
            weights,
            jacobian,
            has_products,
        };
        if element.is_dense() && (has_products || !request.accepts_estimate) {
            element.measure(&mut function, site, &mut work.elements);
        } else {
            let known = request
                .slopes
                .map(|slopes| &slopes[self.place.uses.clone()]);
            element.learn(&mut function, site, known, &mut work.elements)?;
        }
        Ok(factor)
    }

    /// The values of its `S`, `J` and `W`.
    fn values(&self) -> [&[f64]; 3] {
        match &self.source {
            Source::Learnt(element) => element.values(),
            Source::Given(given) => {
                let sparse = given.hessian.sparse().values();
                (given.hessian.low_rank()).map_or([sparse, &[], &[]], |it| {
                    [sparse, it.rows().values(), it.weights().values()]
                })
            }
        }
    }
}
