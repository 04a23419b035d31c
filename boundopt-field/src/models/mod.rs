//! The models, and how each is built from its data.

pub mod held_out;
pub mod imaging;
pub mod learning;
pub mod mechanics;
pub mod statistics;

use boundopt::Error;

use crate::data;

macro_rules! builders {
    ($($data:ty => $model:ty: |$it:ident| ($($argument:expr),*);)*) => {$(
        impl $data {
            /// The model of this data.
            pub fn model(&self) -> Result<$model, Error> {
                let $it = self;
                <$model>::new($($argument),*)
            }
        }
    )*};
}

builders! {
    data::held_out::Drive => held_out::PoseGraph: |drive| (&drive.guess, &drive.sightings, Self::WEIGHTS);
    data::held_out::Book => held_out::Claims: |book| (&book.policies, book.levels, 1.0);
    data::held_out::Chain => held_out::Smile: |chain| (&chain.expiries, &chain.quotes);
    data::held_out::Photo => held_out::Restore: |photo| (photo.side, &photo.taps, &photo.pixels, 0.05);
    data::held_out::Market => held_out::Portfolio: |market| (&market.loadings, &market.specific, &market.returns, 2.0);
    data::held_out::Horizon => held_out::Steer: |horizon| (horizon.steps, 10.0);
    data::imaging::Scan => imaging::Pet: |scan| (scan.side, &scan.rays, &scan.counts, 1.0, 2.0);
    data::imaging::Noisy => imaging::Denoise: |image| (image.side, &image.pixels, 0.1, image.smoothing);
    data::learning::Table => learning::Nmf: |table| (&table.entries, &table.left, &table.right);
    data::learning::Labelled => learning::Svm: |set| (&set.kernel, &set.signs, 10.0, false);
    data::learning::WithBias => learning::Svm: |set| (&set.0.kernel, &set.0.signs, 10.0, true);
    data::learning::Classes => learning::Logistic: |set| (&set.features, &set.labels, 5, 10.0);
    data::learning::Samples => learning::Net: |set| (&set.inputs, &set.outputs, &set.weights);
    data::learning::TwoLayers => learning::Deep: |set| (&set.0.inputs, &set.0.outputs, &set.0.weights);
    data::mechanics::Block => mechanics::Fem: |block| (&block.rest, &block.tets, 1e4, 4e4, 9810.0);
    data::mechanics::Sheet => mechanics::Cloth: |sheet| (&sheet.rest, &sheet.pinned, &sheet.springs, 100.0, sheet.weight);
    data::mechanics::Scene => mechanics::Bundle: |scene| (&scene.cameras, &scene.points, &scene.seen, Self::FOCAL, scene.is_cauchy);
    data::mechanics::Atoms => mechanics::Lj: |atoms| (&atoms.positions, 8.0);
    data::mechanics::Swing => mechanics::CartPole: |swing| (swing.steps, 2.0);
    data::mesh::Graph => mechanics::Layout: |graph| (&graph.distances, &graph.positions, graph.frame.clone());
    data::mesh::Membrane => mechanics::Contact: |mesh| (&mesh.stiffness, &mesh.load, &mesh.obstacle, &mesh.is_fixed);
    data::statistics::Clusters => statistics::Gmm: |set| (&set.points, 5);
    data::statistics::Returns => statistics::Garch: |series| (&series.returns, series.variance);
    data::statistics::Populations => statistics::Shooting: |counts| (&counts.observed);
    data::statistics::Process => statistics::Gp: |set| (&set.inputs, &set.outputs);
    data::statistics::Spectrum => statistics::Peaks: |spectrum| (&spectrum.positions, &spectrum.signal, &spectrum.guess);
    data::statistics::Curves => statistics::Decays: |curves| (&curves.times, &curves.counts);
}
