//! Restores a blurred, noisy picture, whose pixels cannot be negative, and then the next frame.
//! The model is in `camera/mod.rs`.
//!
//! Writes `deblur.png`: the scene, what the camera saw, and what was restored.

mod camera;
mod plot;
mod support;

use boundopt::prelude::*;
use boundopt::{Array, Solution};
use camera::{Deblur, SIDE, photograph, scene};

fn distance_from_scene(picture: &Array<2>) -> f64 {
    let squares = picture
        .iter()
        .enumerate()
        .map(|(at, value)| (value - scene(at / SIDE, at % SIDE)).powi(2));
    squares.sum::<f64>().sqrt() / SIDE as f64
}

fn main() -> plot::Outcome {
    let seen: Array<2> = photograph()?;
    let mut solver = Deblur::new(&seen)?.solver(&Settings::default())?;
    let solution: Solution<Deblur> = solver.run()?;
    let restored = &solution.vars.pixel;
    println!("{solution}\n");
    println!(
        "RMS error: {:.4} as seen, {:.4} restored",
        distance_from_scene(&seen),
        distance_from_scene(restored)
    );

    // The next frame is a little brighter. The solver goes on from where it is.
    solver
        .params_mut()
        .seen
        .as_mut_slice()
        .iter_mut()
        .for_each(|value| *value *= 1.01);
    let next: Solution<Deblur> = solver.run()?;
    println!(
        "next frame: {} in {} iterations, {:.1?}",
        next.status, next.stats.iterations, next.stats.elapsed
    );

    assert!(solution.is_converged() && next.is_converged());
    assert!(distance_from_scene(restored) < 0.25 * distance_from_scene(&seen));

    plot::save("deblur.png", [2400, 770], |area| {
        let scale = plot::Scale {
            label: "brightness",
            top: 1.0,
            hue: plot::NAVY,
        };
        let titles = ["The scene", "As the camera saw it", "Restored"];
        let levels = |i: usize, j: usize| [scene(i, j), seen[[i, j]], restored[[i, j]]];
        let panels = scale.beside(&area)?.split_evenly((1, 3));
        for (k, (panel, title)) in panels.iter().zip(titles).enumerate() {
            let pixels = 0.0..SIDE as f64;
            let mut chart = plot::chart(panel, title, ("column", pixels.clone()), ("row", pixels))?;
            scale.fill(&mut chart, [SIDE; 2], |column, row| levels(row, column)[k])?;
        }
        Ok(())
    })
}
