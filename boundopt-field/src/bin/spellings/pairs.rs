//! Each model beside its other spellings, on the same data.

use boundopt::{Error, Model, ModelProblem};
use boundopt_field::data::{learning, mechanics, statistics};
use boundopt_field::models::statistics::Integrated;

use crate::scalar;

/// A model as it is meant to be written, and in single numbers.
pub(crate) struct Pair {
    pub(crate) name: &'static str,
    pub(crate) meant: ModelProblem,
    pub(crate) scalar: ModelProblem,
    /// A point at which both are finite.
    pub(crate) point: Vec<f64>,
}

fn pair(
    name: &'static str,
    meant: Result<impl Model, Error>,
    scalar: Result<impl Model, Error>,
) -> Result<Pair, Error> {
    let meant = meant?;
    let nudged =
        |(at, start): (usize, &f64)| start + 1e-3 * start.abs().max(1e-3) * (at as f64).sin();
    let point = meant.start().iter().enumerate().map(nudged).collect();
    Ok(Pair {
        name,
        meant: meant.problem(),
        scalar: scalar?.problem(),
        point,
    })
}

/// The pairs, at the size that `size` picks from the full one and a small one.
pub(crate) fn all(size: fn(usize, usize) -> usize) -> Result<Vec<Pair>, Error> {
    let block = mechanics::Block::new(size(20, 2));
    let sheet = mechanics::Sheet::new(size(40, 5));
    let scene = mechanics::Scene::new(size(3000, 30), true);
    let cameras: Vec<[f64; 6]> = scene
        .cameras
        .iter()
        .map(|camera| std::array::from_fn(|at| camera[at / 3][at % 3]))
        .collect();
    let atoms = mechanics::Atoms::new(size(6, 3));
    let classes = learning::Classes::new(size(2000, 4));
    let samples = learning::TwoLayers(learning::Samples::new(size(1000, 3)));
    let clusters = statistics::Clusters::new(size(5000, 60), 20.0);
    let series = statistics::Returns::new(size(2000, 300));
    let counts = statistics::Populations::new(size(100, 30));
    let observed = counts.observed.clone().leak();
    let process = statistics::Process::new(size(300, 12));

    // At the start, every term of the plain sum of exponentials underflows.
    let mut mixture = pair(
        "gmm_wide",
        clusters.model(),
        scalar::Gmm::new(&clusters.points, 5),
    )?;
    mixture.point[25..]
        .iter_mut()
        .for_each(|sigma| *sigma *= 20.0);
    Ok(vec![
        pair(
            "fem",
            block.model(),
            scalar::Fem::new(&block.rest, &block.tets, 1e4, 4e4, 9810.0),
        )?,
        pair(
            "cloth",
            sheet.model(),
            scalar::Cloth::new(
                &sheet.rest,
                &sheet.pinned,
                &sheet.springs,
                100.0,
                sheet.weight,
            ),
        )?,
        pair(
            "cloth_flat",
            sheet.model(),
            scalar::ClothFlat::new(
                &sheet.rest,
                &sheet.pinned,
                &sheet.springs,
                100.0,
                sheet.weight,
            ),
        )?,
        pair(
            "bundle",
            scene.model(),
            scalar::Bundle::new(&cameras, &scene.points, &scene.seen, 500.0, true),
        )?,
        pair("lj", atoms.model(), scalar::Lj::new(&atoms.positions, 8.0))?,
        pair(
            "lj_flat",
            atoms.model(),
            scalar::LjFlat::new(&atoms.positions, 8.0),
        )?,
        pair(
            "logistic",
            classes.model(),
            scalar::Logistic::new(&classes.features, &classes.labels, 5, 10.0),
        )?,
        pair(
            "net_deep",
            samples.model(),
            scalar::Deep::new(&samples.0.inputs, &samples.0.outputs, &samples.0.weights),
        )?,
        mixture,
        pair(
            "garch",
            series.model(),
            scalar::Garch::new(series.returns.clone().leak(), series.variance),
        )?,
        pair("shooting", counts.model(), scalar::Shooting::new(observed))?,
        pair(
            "shooting_steps",
            Integrated::new(observed),
            scalar::Shooting::new(observed),
        )?,
        pair(
            "gp",
            process.model(),
            scalar::Gp::new(
                process.inputs.clone().leak(),
                process.outputs.clone().leak(),
            ),
        )?,
    ])
}
