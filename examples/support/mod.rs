//! What the examples share: PNG files and noise.
#![allow(dead_code, reason = "no example needs all of it")]

use std::error::Error;
use std::fs::File;
use std::io::BufWriter;

/// Writes rows of red, green and blue bytes to the current folder, and says so.
pub(crate) fn write_png(
    name: &str,
    [width, height]: [usize; 2],
    pixels: &[u8],
) -> Result<(), Box<dyn Error>> {
    let file = BufWriter::new(File::create(name)?);
    let mut encoder = png::Encoder::new(file, width.try_into()?, height.try_into()?);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    println!("wrote {name} in the current folder");
    Ok(())
}

/// `count` draws from a normal distribution with this standard deviation, the same on every run.
pub(crate) fn noise(count: usize, deviation: f64, seed: u64) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut draw =
        || (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos();
    (0..count).map(|_| deviation * draw()).collect()
}
