//! The data of the models that `peers/ceres.cc` states as residuals, in the order that it reads.

use boundopt_field::data::{held_out, learning, mechanics, mesh, statistics};

/// A model that Ceres has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Statement {
    pub(super) model: &'static str,
    /// Ceres's linear solvers that suit its structure.
    pub(super) solvers: &'static [&'static str],
    pub(super) data: fn() -> Vec<f64>,
}

const DENSE: &[&str] = &["dense_normal_cholesky", "dense_qr"];
const SCHUR: &[&str] = &["dense_schur", "sparse_schur", "iterative_schur"];
const SPARSE: &[&str] = &["sparse_normal_cholesky", "sparse_schur", "cgnr"];
const BLOCKS: &[&str] = &[
    "dense_schur",
    "dense_normal_cholesky",
    "sparse_normal_cholesky",
];

impl Statement {
    pub(super) fn of(model: &str) -> Option<Self> {
        let all: [Self; 10] = [
            Self::new("bundle", SCHUR, bundle),
            Self::new("bundle_huber", SCHUR, bundle),
            Self::new("peaks", DENSE, peaks),
            Self::new("decays", BLOCKS, decays),
            Self::new("nmf", SCHUR, nmf),
            Self::new("layout", SPARSE, layout),
            Self::new("layout_free", SPARSE, layout),
            Self::new("shooting", DENSE, shooting),
            Self::new("pose_graph", SPARSE, pose_graph),
            Self::new("smile", BLOCKS, smile),
        ];
        all.into_iter().find(|it| it.model == model)
    }

    fn new(model: &'static str, solvers: &'static [&'static str], data: fn() -> Vec<f64>) -> Self {
        Self {
            model,
            solvers,
            data,
        }
    }
}

fn bundle() -> Vec<f64> {
    let scene = mechanics::Scene::new(3000, true);
    let mut data = vec![mechanics::Scene::FOCAL, scene.cameras.len() as f64];
    data.extend(scene.cameras[..2].as_flattened().as_flattened());
    for (camera, point, [u, v]) in scene.seen {
        data.extend([camera as f64, point as f64, u, v]);
    }
    data
}

fn peaks() -> Vec<f64> {
    let spectrum = statistics::Spectrum::new(16);
    let samples = spectrum.positions.into_iter().zip(spectrum.signal);
    samples.flat_map(|(t, y)| [t, y]).collect()
}

fn decays() -> Vec<f64> {
    let curves = statistics::Curves::new(500);
    let count = vec![curves.times.len() as f64];
    [count, curves.times, curves.counts.concat()].concat()
}

fn nmf() -> Vec<f64> {
    let entries = learning::Table::new(200, 100).entries;
    [vec![entries.len() as f64], entries.concat()].concat()
}

fn layout() -> Vec<f64> {
    mesh::Graph::new(500, 0.0..=14.0).distances.concat()
}

fn shooting() -> Vec<f64> {
    statistics::Populations::new(100).observed.concat()
}

fn pose_graph() -> Vec<f64> {
    let drive = held_out::Drive::new(3000);
    let mut data = [&held_out::Drive::WEIGHTS[..], &drive.guess[0]].concat();
    for seen in drive.sightings {
        data.extend([seen.from as f64, seen.to as f64]);
        data.extend(seen.motion);
    }
    data
}

fn smile() -> Vec<f64> {
    let chain = held_out::Chain::new(20);
    let row = |it: &held_out::Quote| {
        let (expiry, years) = (it.expiry as f64, chain.expiries[it.expiry]);
        [expiry, years, it.moneyness, it.volatility, it.spread]
    };
    chain.quotes.iter().flat_map(row).collect()
}
