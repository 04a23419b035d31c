//! Models in a crate where nothing is called `boundopt`, with data from other crates.

use boundopt_foreign::{Model, problem};
use glam::DVec3;
use nalgebra::{Point3, Vector3};

#[test]
fn the_macro_works_under_another_name_and_through_a_library() {
    optimizer::problem! {
        struct Renamed;
        var v[2, 2];
        #[cfg(test)]
        minimize (v[[1, 0]] - 3).powi(2);
    }
    problem! {
        struct Passed;
        var a;
        minimize (a - 4).powi(2);
    }
    assert_eq!(Renamed::new().unwrap().value(&[1.0; 4]).unwrap(), 4.0);
    assert_eq!(Passed::new().unwrap().gradient(&[1.0]).unwrap(), [-6.0]);
}

#[test]
fn the_vectors_of_nalgebra_and_glam_are_data() {
    problem! {
        struct Pull(from: &[Vector3<f64>], towards: DVec3, origin: Point3<f64>);
        var p[i in 0..from.len()]: [f64; 3] in ..=towards * 9.0, start = from[i];
        minimize sum(from.iter().enumerate(), |(i, rest)| {
            (p[i] - rest).cross(towards).dot(p[i] + 2.0 * rest) + (origin - p[i]).norm_squared()
        });
    }
    let from = [Vector3::new(1.0, 2.0, 3.0), Vector3::new(-1.0, 0.5, 0.0)];
    let towards = DVec3::new(1.0, 2.0, 4.0);
    let model = Pull::new(&from, towards, Point3::new(0.0, 1.0, 0.0)).unwrap();
    assert_eq!(model.start(), [1.0, 2.0, 3.0, -1.0, 0.5, 0.0]);
    assert_eq!(model.upper()[..3], [9.0, 18.0, 36.0]);
    let x = [0.5, -2.0, 1.25, 3.0, 4.0, -0.75];
    let term = |(p, rest): (&[f64], &Vector3<f64>)| {
        let p = DVec3::from_slice(p);
        let rest = DVec3::from_slice(rest.as_slice());
        (p - rest).cross(towards).dot(p + 2.0 * rest) + (DVec3::Y - p).length_squared()
    };
    assert_eq!(
        model.value(&x).unwrap(),
        x.chunks(3).zip(&from).map(term).sum::<f64>()
    );
}
