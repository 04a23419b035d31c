//! The 30 CUTE problems of Hei, Nocedal and Waltz, each at a small and a large size.

pub mod bqpgauss;
pub mod elements;
pub mod grid;
pub mod vector;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use boundopt::{Model, ModelProblem};

use super::Record;
use bqpgauss::{Bqpgauss, QuadraticData};
use grid::{Gridgena, Jnlbrng1, Jnlbrnga, Membrane, Minsurfo, TorsionElements};
use vector::{
    Biggsb1, Bqp, Chenhark, Clnlbeam, Explin, Expquad, Harkerp2, Mccormck, Nonscomp, Pentdi,
    Probpenl, Qrtquad, Qudlin, Reading1, Scond1ls, Sineali,
};

/// Which of a problem's two sizes is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// At most a few hundred variables.
    Small,
    /// The size in the paper's Table 1.
    Large,
}

/// The numbers that are read from files, and not kept in the repository.
#[derive(Clone, Debug, Default)]
pub struct Data(Option<QuadraticData>);

impl Data {
    /// Reads bqpgauss from `folder`, if there is one.
    pub fn read(folder: Option<&Path>) -> Result<Self> {
        Ok(Self(folder.map(QuadraticData::read).transpose()?))
    }
}

/// A problem at one size, with its reference values.
#[derive(Clone, Debug)]
pub struct Case {
    /// The problem's name, in lower case.
    pub name: String,
    /// The size parameter, which [`build`] takes.
    pub size: usize,
    /// The number of variables, fixed ones included.
    pub n: usize,
    /// The lowest known objective.
    pub f_best: f64,
    /// Whether the objective is convex, so that every solver must approach `f_best`.
    pub is_convex: bool,
    /// The whole row of `reference/large.csv`.
    pub reference: Record,
}

impl Case {
    /// Whether `data` holds what this problem needs.
    pub fn is_available(&self, data: &Data) -> bool {
        self.name != "bqpgauss" || data.0.is_some()
    }

    /// The objective that every solver must reach, if there is one. gridgena is not convex, but
    /// any other value there means that a step has jumped a pole.
    pub fn required_minimum(&self) -> Option<f64> {
        (self.is_convex || self.name == "gridgena").then_some(self.f_best)
    }

    /// Whether its variables lie on a grid of two dimensions.
    pub fn is_on_grid(&self) -> bool {
        const FAMILIES: [&str; 6] = [
            "gridgena", "jnlbrng", "minsurf", "nobndtor", "obstcl", "torsion",
        ];
        FAMILIES.iter().any(|family| self.name.starts_with(family))
    }

    /// Builds the model.
    pub fn problem(&self, data: &Data) -> Result<ModelProblem> {
        build(&self.name, self.size, data)
    }

    /// A point near the start, at which the reference gives derivatives.
    pub fn probe(&self, problem: &dyn boundopt::Problem) -> Vec<f64> {
        // Moving a node of gridgena by more than a cell would fold the grid.
        let cells = if self.name == "gridgena" {
            self.size
        } else {
            1
        };
        super::probe(problem, 0.1 / cells as f64)
    }
}

/// Every problem at one size, in alphabetical order.
pub fn cases(size: Size) -> Vec<Case> {
    let records: Vec<Record> = Record::parse(include_str!("../../../reference/large.csv"));
    (records.into_iter())
        .skip(usize::from(size == Size::Large))
        .step_by(2)
        .map(|reference| Case {
            name: reference.text("name").to_owned(),
            size: reference.get("size"),
            n: reference.get("n"),
            f_best: reference.get("f_best"),
            is_convex: reference.text("unique") == "yes",
            reference,
        })
        .collect()
}

/// One problem at one size.
pub fn case(name: &str, size: Size) -> Result<Case> {
    Ok(super::select(cases(size), &[name.to_owned()], |case| &case.name)?.remove(0))
}

/// Builds a problem at any size that its definition allows. Beside the set's own there are
/// `obstacle3d`, and `rosenbrock` and `rosenbrock-active`, which always have two variables.
pub fn build(name: &str, size: usize, data: &Data) -> Result<ModelProblem> {
    Ok(match name {
        "biggsb1" => Biggsb1::new(size)?.problem(),
        "bqpgauss" => {
            let data = data.0.as_ref().context("bqpgauss needs `--data DIR`")?;
            let found = data.size();
            ensure!(
                size <= found,
                "bqpgauss needs {size} variables, but its files have {found}"
            );
            Bqpgauss::new(data, size)?.problem()
        }
        "chenhark" => Chenhark::new(size)?.problem(),
        "clnlbeam" => Clnlbeam::new(size)?.problem(),
        "cvxbqp1" => Bqp::new(size, size)?.problem(),
        "explin" => Explin::new(size, |_| 0.1)?.problem(),
        "explin2" => Explin::new(size, |i| 0.01 * (i + 1) as f64)?.problem(),
        "expquad" => Expquad::new(size)?.problem(),
        "gridgena" => Gridgena::new(size)?.problem(),
        "harkerp2" => Harkerp2::new(size)?.problem(),
        "jnlbrng1" => Jnlbrng1::new(size)?.problem(),
        "jnlbrnga" => Jnlbrnga::new(size)?.problem(),
        "mccormck" => Mccormck::new(size)?.problem(),
        "minsurfo" => Minsurfo::new(size)?.problem(),
        "ncvxbqp1" => Bqp::new(size, size / 4)?.problem(),
        "ncvxbqp2" => Bqp::new(size, size / 2)?.problem(),
        "nobndtor" => Membrane::torsion(size, size / 2)?.problem(),
        "nonscomp" => Nonscomp::new(size)?.problem(),
        "obstclae" => Membrane::obstacle_a(size)?.problem(),
        "obstclbm" => Membrane::obstacle_b(size)?.problem(),
        "pentdi" => Pentdi::new(size)?.problem(),
        "probpenl" => Probpenl::new(size)?.problem(),
        "qrtquad" => Qrtquad::new(size)?.problem(),
        "qudlin" => Qudlin::new(size)?.problem(),
        "reading1" => Reading1::new(size)?.problem(),
        "scond1ls" => Scond1ls::new(size)?.problem(),
        "sineali" => Sineali::new(size)?.problem(),
        "torsion1" => Membrane::torsion(size, 0)?.problem(),
        "torsiona" => TorsionElements::new(size, 1.0)?.problem(),
        "torsionb" => TorsionElements::new(size, 0.0)?.problem(),
        "obstacle3d" => grid::Obstacle3d::new(size)?.problem(),
        "rosenbrock" => vector::Rosenbrock::new(2.0)?.problem(),
        "rosenbrock-active" => vector::Rosenbrock::new(0.5)?.problem(),
        _ => bail!("there is no large problem `{name}`"),
    })
}

/// `value` cut to `decimals` places: some problems are defined with such a constant.
fn truncated(value: f64, decimals: i32) -> f64 {
    let shift = 10_f64.powi(decimals);
    (value * shift).trunc() / shift
}
