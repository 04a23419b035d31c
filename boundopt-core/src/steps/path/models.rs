//! The generalized Cauchy point of a [`Quadratic`], within a box-shaped trust region.

use super::{CompactPath, Path, PathCurvature, Stop};
use crate::curvature::secant::{CompactBfgs, DenseSecant};
use crate::curvature::{CurvatureModel, Quadratic};
use crate::linalg::Symmetric;
use crate::problem::Bounds;
use crate::steps::Step;
use crate::vector;

/// A path within the bounds and an infinity-norm region, which together are one box.
pub(crate) struct ModelPath {
    path: Path,
    lower: Vec<f64>,
    upper: Vec<f64>,
    products: [Vec<f64>; 2],
    compact: Option<CompactPath>,
}

impl ModelPath {
    pub(crate) fn new(size: usize, curvature: &CurvatureModel) -> Self {
        Self {
            path: Path::new(size),
            lower: vec![0.0; size],
            upper: vec![0.0; size],
            products: [vec![0.0; size], vec![0.0; size]],
            compact: curvature.secant::<CompactBfgs>().map(CompactPath::new),
        }
    }

    /// The box of the last search.
    pub(crate) fn region(&self) -> Bounds<'_> {
        Bounds {
            lower: &self.lower,
            upper: &self.upper,
        }
    }

    /// Overwrites `step` with the model's first minimizer on the path on which each variable
    /// moves at the `speed` that its slope gives it, until a bound or `radius` stops it.
    pub(crate) fn search(
        &mut self,
        model: &mut Quadratic<'_, '_>,
        radius: f64,
        speed: impl Fn(f64) -> f64,
        step: &mut Step,
    ) {
        let bounds = model.bounds();
        let point = model.point;
        for (i, (&x, &slope)) in point.x.iter().zip(&point.gradient).enumerate() {
            self.lower[i] = bounds.lower[i].max(x - radius).max(f64::MIN);
            self.upper[i] = bounds.upper[i].min(x + radius).min(f64::MAX);
            let can_move = slope != 0.0 && self.region().room(i, x, -slope) > 0.0;
            self.path.direction[i] = if can_move { speed(slope) } else { 0.0 };
        }
        // The path does not depend on the direction's length, whose square must not overflow. A
        // power of two rounds nothing.
        let fastest = vector::max_norm(&self.path.direction);
        if fastest.is_normal() {
            vector::scale(&mut self.path.direction, (-fastest.log2().floor()).exp2());
        }
        let region = Bounds {
            lower: &self.lower,
            upper: &self.upper,
        };
        let mut walk = |curvature: &mut dyn PathCurvature| {
            (self.path).walk(region, &point.x, &point.gradient, curvature);
        };
        let curvature = &mut *model.curvature;
        if let Some(matrix) = curvature.matrix().filter(|m| m.factored().is_none()) {
            walk(&mut Sparse(matrix.sparse(), &mut self.products));
        } else if let (Some(compact), Some(products)) = (curvature.secant_mut(), &mut self.compact)
        {
            walk(&mut products.on(compact, false));
        } else {
            walk(&mut Products(model, &mut self.products[0]));
        }
        self.path.end(region, &point.x, &mut step.target);
        step.measure(model, &mut self.products[0]);
    }
}

/// A sparse matrix that stores its upper triangle `U`, with `Uᵀd` and `Uᵀz` to stand for the lower.
pub(super) struct Sparse<'a>(pub(super) &'a Symmetric, pub(super) &'a mut [Vec<f64>; 2]);

impl Sparse<'_> {
    /// `(B x)ᵢ`, given `Uᵀx`.
    fn entry(&self, i: usize, x: &[f64], lower: &[f64]) -> f64 {
        let (columns, values) = self.0.upper().row(i);
        let upper = (columns.iter().zip(values)).map(|(&j, value)| value * x[j as usize]);
        lower[i] + self.0.diagonal()[i] * x[i] + upper.sum::<f64>()
    }

    /// `aᵀB b`, given `Uᵀa` and `Uᵀb`.
    fn form(&self, a: &[f64], lower_a: &[f64], b: &[f64], lower_b: &[f64]) -> f64 {
        let diagonal = self.0.diagonal();
        let [sum] = vector::sums(
            [a, lower_a, b, lower_b, diagonal],
            #[inline(always)]
            |[a, lower_a, b, lower_b, own]| [a * (lower_b + own * b) + lower_a * b],
        );
        sum
    }
}

impl PathCurvature for Sparse<'_> {
    fn measure(&mut self, d: &[f64], z: Option<&[f64]>) -> [f64; 3] {
        for (product, x) in self.1.iter_mut().zip([Some(d), z]) {
            product.fill(0.0);
            if let Some(x) = x {
                self.0.upper().add_transposed_product(x, product);
            }
        }
        let [of_d, of_z] = &*self.1;
        let cross = z.map_or(0.0, |z| self.form(d, of_d, z, of_z));
        let stopped = z.map_or(0.0, |z| self.form(z, of_z, z, of_z));
        [self.form(d, of_d, d, of_d), cross, stopped]
    }

    fn stop(&mut self, stop: Stop, d: &[f64], z: &[f64]) -> Option<[f64; 3]> {
        let i = stop.index;
        let along = self.entry(i, d, &self.1[0]);
        let across = self.entry(i, z, &self.1[1]);
        let (columns, values) = self.0.upper().row(i);
        for (&j, value) in columns.iter().zip(values) {
            self.1[0][j as usize] -= stop.speed * value;
            self.1[1][j as usize] += stop.shift * value;
        }
        Some([along, across, self.0.diagonal()[i]])
    }
}

/// Any model, through its products. Only a dense secant matrix has rows to offer.
struct Products<'s, 'a, 'r>(&'s mut Quadratic<'a, 'r>, &'s mut [f64]);

impl PathCurvature for Products<'_, '_, '_> {
    fn measure(&mut self, d: &[f64], z: Option<&[f64]>) -> [f64; 3] {
        self.0.product(d, self.1);
        let curvature = vector::dot(d, self.1);
        z.map_or([curvature, 0.0, 0.0], |z| {
            self.0.product(z, self.1);
            [curvature, vector::dot(d, self.1), vector::dot(z, self.1)]
        })
    }

    fn stop(&mut self, stop: Stop, d: &[f64], z: &[f64]) -> Option<[f64; 3]> {
        let row = self.0.curvature.secant::<DenseSecant>()?.row(stop.index);
        Some([vector::dot(row, d), vector::dot(row, z), row[stop.index]])
    }
}
