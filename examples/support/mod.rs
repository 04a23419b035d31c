//! What the examples share: pictures and noise.
#![allow(dead_code, reason = "no example needs all of it")]

use std::error::Error;
use std::fs::File;
use std::io::BufWriter;

/// Writes `rows` by `columns` cells, each a square of `zoom` pixels in the colour that `paint` gives.
pub(crate) fn write_png(
    path: &str,
    [rows, columns]: [usize; 2],
    zoom: usize,
    paint: impl Fn(usize, usize) -> [u8; 3],
) -> Result<(), Box<dyn Error>> {
    let width = columns * zoom;
    let height = rows * zoom;
    let pixels: Vec<u8> = (0..width * height)
        .flat_map(|pixel| paint(pixel / width / zoom, pixel % width / zoom))
        .collect();
    let mut encoder = png::Encoder::new(
        BufWriter::new(File::create(path)?),
        width.try_into()?,
        height.try_into()?,
    );
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header()?.write_image_data(&pixels)?;
    Ok(())
}

/// `count` draws from a normal distribution with this standard deviation, the same on every run.
pub(crate) fn noise(count: usize, deviation: f64, seed: u64) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut draw =
        || (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos();
    (0..count).map(|_| deviation * draw()).collect()
}
