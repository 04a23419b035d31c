//! Models of the kinds that users bring, each spelled as its user would want, with seeded data.
//!
//! [`FIELD`] and [`HELD_OUT`] list them at full size. The command `spellings` compares some with
//! the same model in single numbers.
#![allow(
    missing_docs,
    reason = "a model's arguments and its data's fields are the same few words"
)]

pub mod data;
pub mod models;

use boundopt::{Error, Model, ModelProblem};

use data::{held_out, imaging, learning, mechanics, statistics};

/// One model with its data.
#[derive(Clone, Copy, Debug)]
pub struct Instance {
    pub name: &'static str,
    /// The best objective that is known, in the model's own sense.
    pub best: Option<f64>,
    pub is_convex: bool,
    pub build: fn() -> Result<ModelProblem, Error>,
}

impl Instance {
    /// The model of this name, in either list.
    pub fn named(name: &str) -> Option<&'static Self> {
        FIELD.iter().chain(HELD_OUT).find(|it| it.name == name)
    }

    /// The objective, times `sign`, that counts as the best known one: to within 10⁻⁶ of it if the
    /// model is convex, and else 10⁻³.
    pub fn goal(&self, sign: f64) -> f64 {
        let slack = if self.is_convex { 1e-6 } else { 1e-3 };
        self.best
            .map_or(f64::NEG_INFINITY, |best| sign * best + slack * best.abs())
    }

    /// How much worse than the best known objective one is that is already times `sign`, as a
    /// fraction of it.
    pub fn gap(&self, sign: f64, objective: f64) -> f64 {
        self.best
            .map_or(f64::NAN, |best| (objective - sign * best) / best.abs())
    }
}

const CONVEX: bool = true;
const OTHER: bool = false;

macro_rules! instances {
    ($($name:literal, $best:expr, $is_convex:ident, $data:expr;)*) => {
        &[$(Instance { name: $name, best: $best, is_convex: $is_convex, build: || Ok($data.model()?.problem()) },)*]
    };
}

/// The models on which the solver is tuned.
pub const FIELD: &[Instance] = instances! {
    "bundle", Some(18980.70), OTHER, mechanics::Scene::new(3000, true);
    "bundle_huber", Some(72118.973), OTHER, mechanics::Scene::new(3000, false);
    "peaks", Some(6.31231e6), OTHER, statistics::Spectrum::new(16);
    "decays", Some(2489.80108), OTHER, statistics::Curves::new(500);
    "nmf", Some(74.673287), OTHER, learning::Table::new(200, 100);
    "nmf_large", Some(1973.94578), OTHER, learning::Table::new(1000, 500);
    "logistic", Some(1581.25973), CONVEX, learning::Classes::new(2000);
    "svm", Some(-1712.65837), CONVEX, learning::Labelled::new(1500);
    "svm_bias", Some(-1711.28938), CONVEX, learning::WithBias(learning::Labelled::new(1500));
    "gmm", Some(-15734.3937), OTHER, statistics::Clusters::new(5000, 1.0);
    "gmm_wide", Some(-75649.0392), OTHER, statistics::Clusters::new(5000, 20.0);
    "net", Some(8.4326), OTHER, learning::Samples::new(1000);
    "net_deep", None, OTHER, learning::TwoLayers(learning::Samples::new(1000));
    "gp", Some(-437.117422), OTHER, statistics::Process::new(300);
    "garch", Some(-8128.69058), OTHER, statistics::Returns::new(2000);
    "shooting", Some(8.300866), OTHER, statistics::Populations::new(100);
    "pet", Some(-4136169.81), CONVEX, imaging::Scan::new(128);
    "tv", Some(417.028793), CONVEX, imaging::Noisy::new(256, 1e-2);
    "tv3", Some(372.942488), CONVEX, imaging::Noisy::new(256, 1e-3);
    "fem", Some(18316.3923), OTHER, mechanics::Block::new(20);
    "cloth", Some(0.09327494), OTHER, mechanics::Sheet::new(40);
    "contact", Some(-0.70959471), CONVEX, data::mesh::Membrane::new(300, 1e8);
    "contact_fixed", Some(-0.70959471), CONVEX, data::mesh::Membrane::new(300, 0.0);
    "layout_free", Some(1007.794), OTHER, data::mesh::Graph::new(500, f64::NEG_INFINITY..=f64::INFINITY);
    "layout", Some(1195.111), OTHER, data::mesh::Graph::new(500, 0.0..=14.0);
    "lj", Some(-1253.37), OTHER, mechanics::Atoms::new(6);
    "cartpole", Some(58.0166), OTHER, mechanics::Swing { steps: 200 };
};

/// Models of other kinds, on which the solver is not tuned.
pub const HELD_OUT: &[Instance] = instances! {
    "pose_graph", Some(3083.68843), OTHER, held_out::Drive::new(3000);
    "claims", Some(60598.96604), CONVEX, held_out::Book::new(50_000);
    "smile", Some(713.834999), OTHER, held_out::Chain::new(20);
    "restore", Some(566.081344), CONVEX, held_out::Photo::new(96);
    "portfolio", Some(0.047456002), CONVEX, held_out::Market::new(3000);
    "steer", Some(9.30693997), OTHER, held_out::Horizon { steps: 200 };
};
