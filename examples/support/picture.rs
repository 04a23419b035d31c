//! Writes grids of numbers as PNG pictures.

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
    let (width, height): (usize, usize) = (columns * zoom, rows * zoom);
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
