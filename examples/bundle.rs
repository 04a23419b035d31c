//! Bundle adjustment: finds cameras, points in space and a focal length from where the cameras saw
//! the points. One sighting in twenty is a wrong match.
//!
//! Writes `bundle.png`: the scene from above, before and after.

mod plot;
mod support;

use std::array::from_fn;
use std::f64::consts::TAU;

use boundopt::prelude::*;
use plotters::prelude::*;

const CAMERAS: usize = 16;
const POINTS: usize = 600;
const FOCAL: f64 = 800.0;

/// These cameras are known exactly, which fixes the frame and the scale.
const SURVEYED: [usize; 2] = [0, CAMERAS / 2];

struct Camera {
    centre: [f64; 3],
    /// Its right, up and forward directions.
    axes: [[f64; 3]; 3],
}

struct Sighting {
    camera: usize,
    point: usize,
    pixel: [f64; 2],
}

problem! {
    /// The cameras and points are rough guesses.
    struct Bundle(cameras: &[Camera], points: &[[f64; 3]], sightings: &[Sighting]);

    let anywhere = [f64::NEG_INFINITY; 3]..=[f64::INFINITY; 3];
    let room = |c: usize, at: [f64; 3]| if SURVEYED.contains(&c) { at..=at } else { anywhere.clone() };
    var centre[c in 0..cameras.len()]: [f64; 3] in room(c, cameras[c].centre), start = cameras[c].centre;
    /// The turn from the guessed axes: its axis, times the tangent of half its angle.
    var turn[c in 0..cameras.len()]: [f64; 3] in room(c, [0.0; 3]);
    var point[k in 0..points.len()]: [f64; 3], start = points[k];
    var focal in 400.0..=1600.0, start = 700.0;

    let rotate = |g, v| v + 2 * g.cross(v + g.cross(v)) / (1 + g.norm_squared());
    minimize sum(sightings, |seen| {
        let axes: [[f64; 3]; 3] = cameras[seen.camera].axes;
        let view = axes.matmul(point[seen.point] - centre[seen.camera]);
        let [x, y, depth] = rotate(turn[seen.camera], view);
        let miss = focal * [x, y] / depth - seen.pixel;
        // Cauchy's loss, which all but ignores a miss of much more than two pixels.
        (miss.norm_squared() / 4).ln_1p()
    });
}

/// Cameras in a ring that look inwards, and points on a knotted rope, with errors of this size.
fn scene(error: f64) -> (Vec<Camera>, Vec<[f64; 3]>) {
    let errors = support::noise(4 * CAMERAS + 3 * POINTS, error, 1);
    let (of_cameras, of_points) = errors.split_at(4 * CAMERAS);
    let cameras = (0..CAMERAS).map(|c| {
        let off = |k: usize| {
            if SURVEYED.contains(&c) {
                0.0
            } else {
                of_cameras[4 * c + k]
            }
        };
        let angle = TAU * c as f64 / CAMERAS as f64;
        let (sin, cos) = (angle + 0.2 * off(3)).sin_cos();
        Camera {
            centre: [
                6.0 * angle.cos() + off(0),
                6.0 * angle.sin() + off(1),
                off(2) + (c % 3) as f64 - 1.0,
            ],
            axes: [[-sin, cos, 0.0], [0.0, 0.0, 1.0], [-cos, -sin, 0.0]],
        }
    });
    let points = (0..POINTS).map(|k| {
        let t = TAU * k as f64 / POINTS as f64;
        let knot = [
            t.sin() + 2.0 * (2.0 * t).sin(),
            t.cos() - 2.0 * (2.0 * t).cos(),
            -(3.0 * t).sin(),
        ];
        from_fn(|axis| knot[axis] + of_points[3 * k + axis])
    });
    (cameras.collect(), points.collect())
}

/// Each camera sees about half of the points, to half a pixel.
fn photograph(cameras: &[Camera], points: &[[f64; 3]]) -> Vec<Sighting> {
    let mut rng = fastrand::Rng::with_seed(2);
    let blur = support::noise(2 * CAMERAS * POINTS, 0.5, 3);
    let mut sightings = Vec::new();
    for (camera, Camera { centre, axes }) in cameras.iter().enumerate() {
        for point in 0..POINTS {
            if rng.bool() {
                continue;
            }
            let matched = if rng.usize(..20) == 0 {
                rng.usize(..POINTS)
            } else {
                point
            };
            let view = axes.map(|axis| {
                (0..3)
                    .map(|k| axis[k] * (points[matched][k] - centre[k]))
                    .sum::<f64>()
            });
            let pixel = from_fn(|k| FOCAL * view[k] / view[2] + blur[2 * sightings.len() + k]);
            sightings.push(Sighting {
                camera,
                point,
                pixel,
            });
        }
    }
    sightings
}

fn rms_distance(these: &[[f64; 3]], those: &[[f64; 3]]) -> f64 {
    let pairs = these.iter().flatten().zip(those.iter().flatten());
    (pairs.map(|(a, b)| (a - b).powi(2)).sum::<f64>() / these.len() as f64).sqrt()
}

fn main() -> plot::Outcome {
    let (true_cameras, true_points) = scene(0.0);
    let sightings = photograph(&true_cameras, &true_points);
    let (cameras, points) = scene(0.25);

    let solution = Bundle::new(&cameras, &points, &sightings)?.solve()?;
    let found = &solution.vars;
    println!("{solution}\n");

    let centres = |cameras: &[Camera]| -> Vec<[f64; 3]> {
        cameras.iter().map(|camera| camera.centre).collect()
    };
    let true_centres = centres(&true_cameras);
    println!(
        "{} sightings give a focal length of {:.1} pixels, against a true {FOCAL}",
        sightings.len(),
        found.focal
    );
    assert!((found.focal - FOCAL).abs() < 1.0);
    assert!(rms_distance(&found.point, &true_points) < 0.01);
    assert!(rms_distance(&found.centre, &true_centres) < 0.01);

    plot::save("bundle.png", [2000, 1060], |area| {
        let stages = [
            ("Guessed", &centres(&cameras), &points),
            ("Adjusted", &found.centre, &found.point),
        ];
        for (panel, (stage, centres, points)) in area.split_evenly((1, 2)).iter().zip(stages) {
            let error = 1000.0 * rms_distance(points, &true_points);
            let title = format!("{stage}: points are {error:.0} mm out (RMS)");
            println!("{title}");
            let mut chart = plot::chart(
                panel,
                &title,
                ("east (m)", -7.5..7.5),
                ("north (m)", -7.5..7.5),
            )?;
            let from_above = |&[x, y, _]: &[f64; 3]| (x, y);
            plot::dots(
                &mut chart,
                "points",
                (plot::NAVY, 4),
                points.iter().map(from_above),
            )?;
            plot::dots(
                &mut chart,
                "true cameras",
                (plot::SLATE, 15),
                true_centres.iter().map(from_above),
            )?;
            plot::dots(
                &mut chart,
                "cameras",
                (plot::AMBER, 10),
                centres.iter().map(from_above),
            )?;
            plot::legend(&mut chart, SeriesLabelPosition::UpperRight)?;
        }
        Ok(())
    })
}
