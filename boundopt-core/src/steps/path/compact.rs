//! The curvature along a path, for a limited-memory BFGS model.

use super::{PathCurvature, Stop};
use crate::curvature::secant::CompactBfgs;
use crate::vector;

/// The products with `Wᵀ` that a walk on a compact model keeps.
pub(crate) struct CompactPath {
    /// `Wᵀd` and `Wᵀz`.
    pub(in crate::steps) products: [Vec<f64>; 2],
    /// The same, halfway through a solve with `E`.
    pub(in crate::steps) halves: [Vec<f64>; 2],
    pub(in crate::steps) row: Vec<f64>,
}

impl CompactPath {
    pub(crate) fn new(compact: &CompactBfgs) -> Self {
        let room = || vec![0.0; compact.width()];
        Self {
            products: [room(), room()],
            halves: [room(), room()],
            row: room(),
        }
    }

    /// The curvature for one walk. `has_product` says that `Wᵀd` is at hand for its first piece.
    pub(crate) fn on<'a>(
        &'a mut self,
        compact: &'a mut CompactBfgs,
        has_product: bool,
    ) -> impl PathCurvature + 'a {
        CompactWalk(self, compact, has_product)
    }
}

struct CompactWalk<'a>(&'a mut CompactPath, &'a mut CompactBfgs, bool);

impl PathCurvature for CompactWalk<'_> {
    fn measure(&mut self, d: &[f64], z: Option<&[f64]>) -> [f64; 3] {
        let Self(
            CompactPath {
                products, halves, ..
            },
            compact,
            has_product,
        ) = self;
        let [of_d, of_z] = products;
        let rank = compact.rank();
        of_z.fill(0.0);
        match z {
            Some(z) => compact.columns.project(rank, [d, z], [of_d, of_z]),
            None if *has_product => {}
            None => compact.columns.project(rank, [d], [of_d]),
        }
        for (half, product) in halves.iter_mut().zip(&*products) {
            half.copy_from_slice(product);
            compact.middle.forward(half);
        }
        let form = |a: usize, b: usize| compact.middle.form(&halves[a], &halves[b]);
        let stopped = z.map_or(0.0, |z| vector::dot(z, z) - form(1, 1));
        [vector::dot(d, d) - form(0, 0), -form(0, 1), stopped].map(|x| compact.theta() * x)
    }

    fn stop(&mut self, stop: Stop, _: &[f64], _: &[f64]) -> Option<[f64; 3]> {
        let Self(path, compact, _) = self;
        let row = &mut path.row[..compact.rank()];
        let take_in = |[of_d, of_z]: &mut [Vec<f64>; 2], row: &[f64]| {
            for ((of_d, of_z), entry) in of_d.iter_mut().zip(of_z).zip(row) {
                *of_d -= stop.speed * entry;
                *of_z += stop.shift * entry;
            }
        };
        compact.columns.row(stop.index, row);
        take_in(&mut path.products, row);
        compact.middle.forward(row);
        let form = |other: &[f64]| compact.middle.form(row, other);
        let [of_d, of_z] = &path.halves;
        let entries: [f64; 3] = [stop.speed - form(of_d), -form(of_z), 1.0 - form(row)];
        take_in(&mut path.halves, row);
        Some(entries.map(|entry| compact.theta() * entry))
    }
}
