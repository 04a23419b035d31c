//! The Cauchy point against a scan of the path, and the face's minimizer against its conditions.

use super::models::Sparse;
use super::{Path, PathCurvature, Stop};
use crate::Hessian;
use crate::curvature::secant::Secant;
use crate::curvature::secant::tests::{Matrix, entries, random, symmetric, times};
use crate::linalg::{Assembly, Folding};
use crate::problem::{Bounds, Point};
use crate::sparse::{Pattern, SparseMatrix};
use crate::steps::FaceModel;
use crate::vector::dot;

/// A box with free, one-sided and fixed variables, and a point in it with some on their bounds.
struct Case {
    lower: Vec<f64>,
    upper: Vec<f64>,
    point: Point,
}

impl Case {
    fn new(rng: &mut fastrand::Rng, size: usize, is_closed: bool) -> Self {
        let mut point = Point::zeros(size, 0);
        point.x = random(rng, size);
        point.gradient = random(rng, size);
        let width = 10_f64.powi(-rng.i32(0..4));
        let mut room = || match rng.u8(0..6) {
            0 => 0.0,
            1 if !is_closed => f64::INFINITY,
            _ => width * rng.f64(),
        };
        Self {
            lower: point.x.iter().map(|x| x - room()).collect(),
            upper: point.x.iter().map(|x| x + room()).collect(),
            point,
        }
    }

    fn bounds(&self) -> Bounds<'_> {
        Bounds {
            lower: &self.lower,
            upper: &self.upper,
        }
    }

    fn at(&self, length: f64) -> Vec<f64> {
        let Point { x, gradient, .. } = &self.point;
        let mut end: Vec<f64> = x
            .iter()
            .zip(gradient)
            .map(|(x, g)| x - length * g)
            .collect();
        self.bounds().project(&mut end);
        end
    }

    /// The model's value and gradient at `end`.
    fn model(&self, matrix: &Matrix, end: &[f64]) -> (f64, Vec<f64>) {
        let Point { x, gradient, .. } = &self.point;
        let step: Vec<f64> = end.iter().zip(x).map(|(end, x)| end - x).collect();
        let product = times(matrix, &step);
        let value = dot(gradient, &step) + 0.5 * dot(&step, &product);
        (
            value,
            product.iter().zip(gradient).map(|(a, b)| a + b).collect(),
        )
    }

    fn walk(&self, model: &mut dyn PathCurvature) -> (Path, f64) {
        let Point { x, gradient, .. } = &self.point;
        let mut path = Path::new(x.len());
        for (i, d) in path.direction.iter_mut().enumerate() {
            *d = -gradient[i] * f64::from(self.bounds().room(i, x[i], -gradient[i]) > 0.0);
        }
        let decrease = path.walk(self.bounds(), x, gradient, model);
        (path, decrease)
    }

    /// Checks that a walk ended on the path with the right value, and gives that.
    fn assert_on_path(&self, matrix: &Matrix, path: &Path, decrease: f64) -> f64 {
        let mut end = self.point.x.clone();
        path.end(self.bounds(), &self.point.x, &mut end);
        for (found, expected) in end.iter().zip(self.at(path.length)) {
            assert!((found - expected).abs() < 1e-12);
        }
        let value = self.model(matrix, &end).0;
        assert!(
            (value + decrease).abs() <= 1e-9 * decrease.abs(),
            "{value} {decrease}"
        );
        value
    }

    /// Checks that the model falls all the way to the walk's end, and not just beyond.
    fn assert_first_minimizer(&self, matrix: &Matrix, path: &Path, decrease: f64) {
        let least = self.assert_on_path(matrix, path, decrease);
        let value = |fraction: f64| self.model(matrix, &self.at(fraction * path.length)).0;
        let scan: Vec<f64> = (0..=200).map(|k| value(f64::from(k) / 200.0)).collect();
        let slack = 1e-12 * least.abs();
        assert!(scan.windows(2).all(|pair| pair[1] <= pair[0] + slack));
        assert!(value(1.0 + 1e-5) >= least - slack && value(1.0 - 1e-5) >= least - slack);
    }
}

/// A model that offers products alone.
struct Opaque<'a>(&'a Matrix, usize);

impl PathCurvature for Opaque<'_> {
    fn measure(&mut self, d: &[f64], z: Option<&[f64]>) -> [f64; 3] {
        self.1 += 1;
        let z = z.map_or(vec![0.0; d.len()], <[f64]>::to_vec);
        [(d, d), (d, &z[..]), (&z[..], &z[..])].map(|(a, b)| dot(a, &times(self.0, b)))
    }

    fn stop(&mut self, _: Stop, _: &[f64], _: &[f64]) -> Option<[f64; 3]> {
        None
    }
}

#[test]
fn the_walk_finds_the_first_minimizer_of_convex_and_indefinite_models() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..150 {
        let size = rng.usize(1..40);
        let is_indefinite = rng.bool();
        let shift = if is_indefinite {
            -0.3 * size as f64
        } else {
            0.1
        };
        let matrix = symmetric(&mut rng, size, shift);
        let case = Case::new(&mut rng, size, is_indefinite);
        let (path, decrease) = case.walk(&mut Opaque(&matrix, 0));
        case.assert_first_minimizer(&matrix, &path, decrease);

        let places = || (0..size).flat_map(|i| (i..size).map(move |j| (i, j)));
        let pattern = Pattern::from_entries(size, size, places()).unwrap();
        let mut hessian = Hessian::new(SparseMatrix::zeros(pattern)).unwrap();
        for (value, (i, j)) in hessian.sparse_values_mut().iter_mut().zip(places()) {
            *value = matrix[i][j];
        }
        let mut assembly = Assembly::new(&hessian, Folding::ForProducts, usize::MAX).unwrap();
        assembly.update(&hessian);
        let mut products = [vec![0.0; size], vec![0.0; size]];
        let (path, decrease) = case.walk(&mut Sparse(assembly.matrix().sparse(), &mut products));
        case.assert_first_minimizer(&matrix, &path, decrease);
    }
}

#[test]
fn a_long_walk_on_products_takes_strides() {
    let mut rng = fastrand::Rng::with_seed(2);
    let matrix = crate::curvature::secant::tests::tabulate(400, |i, j| 1e-3 * f64::from(i == j));
    let case = Case::new(&mut rng, 400, true);
    let mut model = Opaque(&matrix, 0);
    let (path, decrease) = case.walk(&mut model);
    case.assert_on_path(&matrix, &path, decrease);
    assert!(path.stops().len() > 300 && model.1 < 100, "{}", model.1);
}

#[test]
fn a_steep_variable_that_stops_at_once_does_not_hide_the_others() {
    let mut point = Point::zeros(2, 0);
    point.x = vec![1e-30, 0.0];
    point.gradient = vec![1e12, 1.0];
    let lower = vec![0.0, -9.0];
    let upper = vec![9.0; 2];
    let case = Case {
        lower,
        upper,
        point,
    };
    let mut model = FaceModel::new(2, 1, usize::MAX).unwrap();
    model.aim(case.bounds(), &case.point.x, &case.point.gradient);
    model.cauchy_point(case.bounds(), &case.point.x, &case.point.gradient);
    assert_eq!(model.path.length, 1.0);
}

#[test]
fn a_limited_memory_model_keeps_its_small_matrices_right_as_the_face_changes() {
    let mut rng = fastrand::Rng::with_seed(3);
    for (size, pairs) in [(2, 3), (20, 4), (75, 3)] {
        let mut model = FaceModel::new(size, pairs, usize::MAX).unwrap();
        for _ in 0..30 {
            let case = Case::new(&mut rng, size, false);
            let bounds = case.bounds();
            let Point { x, gradient, .. } = &case.point;
            let step = random(&mut rng, size);
            let change = times(&symmetric(&mut rng, size, 0.5), &step);
            let mut old = case.point.clone();
            crate::vector::add_scaled(&mut old.x, -1.0, &step);
            crate::vector::add_scaled(&mut old.gradient, -1.0, &change);
            model.learn(bounds, &old, &case.point);
            assert!(!model.compact.is_blank());
            let matrix = entries(&mut model.compact, size);
            for (found, expected) in times(&matrix, &step).iter().zip(&change) {
                assert!((found - expected).abs() < 1e-8);
            }

            let decrease = model.cauchy_point(bounds, x, gradient);
            case.assert_first_minimizer(&matrix, &model.path, decrease);

            let mut cauchy = x.clone();
            let mut minimizer = x.clone();
            model.path.end(bounds, x, &mut cauchy);
            assert!(model.minimize_on_face(bounds, x, &mut minimizer));
            for (i, slope) in case.model(&matrix, &minimizer).1.iter().enumerate() {
                if bounds.is_inside(i, cauchy[i]) {
                    assert!(slope.abs() < 1e-8, "{slope}");
                } else {
                    assert_eq!(minimizer[i], cauchy[i]);
                }
            }
        }
    }
}
