//! A model's Hessian in the form that a peer takes.

use std::ffi::c_int;

use anyhow::{Context, Result};
use boundopt::sparse::SparseMatrix;
use boundopt::toolkit::{Assembly, Folding, Symmetric};
use boundopt::{Hessian, Problem};

use super::movable::Movable;
use crate::by_hand::hessian_at;

/// What a peer gets of the Hessian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    Absent,
    /// Products, with long rows of a low-rank part kept factored as boundopt keeps them.
    Products,
    UpperTriangle,
    BothTriangles,
}

/// The pattern that a peer sees, which has no fixed variables, and the plan for filling it.
///
/// It is made before the clock starts. So is the whole of a constant Hessian, multiplied out.
pub(super) struct PeerHessian {
    hessian: Hessian,
    /// Present if there are products to take, or a low-rank part to multiply out.
    assembly: Option<Assembly>,
    directions: Movable,
    pub(super) starts: Vec<c_int>,
    pub(super) columns: Vec<c_int>,
    /// The place of each entry among the [`sources`](Self::sources), taken end to end.
    origins: Vec<u32>,
}

/// The origin of a diagonal entry that the model's pattern lacks.
const ZERO: u32 = u32::MAX;

impl PeerHessian {
    pub(super) fn new(problem: &mut dyn Problem, layout: Layout) -> Result<Option<Self>> {
        let folding = match layout {
            Layout::Absent => return Ok(None),
            Layout::Products => Folding::ForProducts,
            Layout::UpperTriangle | Layout::BothTriangles => Folding::Complete,
        };
        let start = problem.start().to_vec();
        let hessian = hessian_at(problem, &start)?;
        let mut assembly: Option<Assembly> = None;
        if layout == Layout::Products || hessian.low_rank().is_some() {
            assembly
                .insert(Assembly::new(&hessian, folding, usize::MAX)?)
                .update(&hessian);
        }
        let mut made = Self {
            hessian,
            assembly,
            directions: Movable::new(problem, vec![0.0; start.len()]),
            starts: Vec::new(),
            columns: Vec::new(),
            origins: Vec::new(),
        };
        if layout != Layout::Products {
            made.lay_out(layout == Layout::BothTriangles)?;
        }
        Ok(Some(made))
    }

    /// An upper triangle, and its diagonal if that is kept apart.
    fn sources(&self) -> (&SparseMatrix, &[f64]) {
        let folded: Option<&Symmetric> = self.assembly.as_ref().map(|it| it.matrix().sparse());
        folded.map_or((self.hessian.sparse(), &[]), |it| {
            (it.upper(), it.diagonal())
        })
    }

    fn lay_out(&mut self, has_both: bool) -> Result<()> {
        let (upper, diagonal) = self.sources();
        let mut places: Vec<Option<usize>> = vec![None; upper.rows()];
        let mut rows: Vec<Vec<(usize, u32)>> = Vec::new();
        for index in self.directions.indices() {
            places[index] = Some(rows.len());
            rows.push(Vec::new());
        }
        for (row, index) in self.directions.indices().enumerate() {
            let indices = upper.pattern().row(index);
            if indices.first() != Some(&(index as u32)) {
                let apart = upper.values().len() + index;
                rows[row].push((
                    row,
                    if diagonal.is_empty() {
                        ZERO
                    } else {
                        apart as u32
                    },
                ));
            }
            let entries = upper.pattern().span(index).zip(indices);
            for (origin, column) in entries.filter_map(|it| Some((it.0, places[*it.1 as usize]?))) {
                rows[row].push((column, origin as u32));
                if has_both && column != row {
                    rows[column].push((row, origin as u32));
                }
            }
        }
        self.starts.push(0);
        for row in rows {
            self.columns
                .extend(row.iter().map(|entry| entry.0 as c_int));
            self.origins.extend(row.iter().map(|entry| entry.1));
            let end: Result<c_int, _> = self.columns.len().try_into();
            self.starts
                .push(end.context("the Hessian is too large for a peer's indices")?);
        }
        Ok(())
    }

    /// Brings the Hessian up to date at `x`, and writes its entries, if it has a pattern.
    pub(super) fn evaluate(&mut self, problem: &mut dyn Problem, x: &[f64], values: &mut [f64]) {
        if !problem.has_constant_hessian() {
            problem.hessian(x, &mut self.hessian);
            self.assemble();
        }
        self.write(values);
    }

    /// The same for `weight` times the objective plus `duals` times the constraints.
    pub(super) fn evaluate_lagrangian(
        &mut self,
        problem: &mut dyn Problem,
        x: &[f64],
        weight: f64,
        duals: &[f64],
        values: &mut [f64],
    ) {
        problem.lagrangian_hessian(x, weight, duals, &mut self.hessian);
        self.assemble();
        self.write(values);
    }

    fn assemble(&mut self) {
        (self.assembly.iter_mut()).for_each(|assembly| assembly.update(&self.hessian));
    }

    fn write(&self, values: &mut [f64]) {
        let (upper, diagonal) = self.sources();
        let upper = upper.values();
        for (value, &origin) in values.iter_mut().zip(&self.origins) {
            let apart = || diagonal.get(origin as usize - upper.len());
            *value = *upper.get(origin as usize).or_else(apart).unwrap_or(&0.0);
        }
    }

    pub(super) fn product(&mut self, direction: &[f64], product: &mut [f64]) {
        if let Some(assembly) = &mut self.assembly {
            (self.directions).apply(direction, product, |whole, out| {
                assembly.product(whole, out)
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collections::large::{Data, build};
    use crate::collections::probe;

    #[test]
    fn every_layout_holds_the_models_hessian() {
        // Without a diagonal, with a changing one, with a low-rank part, and with fixed ends.
        for (name, fixed) in [
            ("qudlin", 0),
            ("mccormck", 0),
            ("probpenl", 0),
            ("scond1ls", 1),
        ] {
            let mut problem = build(name, 12, &Data::default()).unwrap();
            let x = probe(&problem, 0.1);
            let expected = hessian_at(&mut problem, &x).unwrap().to_sprs().unwrap();
            for layout in [Layout::UpperTriangle, Layout::BothTriangles] {
                let mut hessian = PeerHessian::new(&mut problem, layout).unwrap().unwrap();
                let mut values = vec![f64::NAN; hessian.columns.len()];
                hessian.evaluate(&mut problem, &x, &mut values);
                for row in 0..12 {
                    let span = hessian.starts[row] as usize..hessian.starts[row + 1] as usize;
                    let columns = &hessian.columns[span.clone()];
                    assert!(columns.is_sorted() && columns.contains(&(row as c_int)));
                    let first = if layout == Layout::UpperTriangle {
                        row
                    } else {
                        0
                    };
                    for column in first..12 {
                        let place = columns.binary_search(&(column as c_int));
                        let found = place.map_or(0.0, |place| values[span.start + place]);
                        let wanted = expected.get(row + fixed, column + fixed).unwrap_or(&0.0);
                        assert!(
                            (found - wanted).abs() <= 1e-12 * wanted.abs(),
                            "{name} {row} {column}"
                        );
                    }
                }
            }
        }
    }
}
