//! One look for the examples' pictures, which plotters draws.
//!
//! Sizes are in pixels of a canvas that is twice as fine as the file, which smooths the edges.
#![allow(dead_code, reason = "no example needs all of it")]

pub(crate) mod drape;

use std::error::Error;
use std::fs::File;
use std::io::BufWriter;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::register_font;

pub(crate) type Outcome<T = ()> = Result<T, Box<dyn Error>>;
pub(crate) type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
pub(crate) type Chart<'a> =
    ChartContext<'a, BitMapBackend<'a>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

pub(crate) const NAVY: RGBColor = RGBColor(36, 98, 178);
pub(crate) const AMBER: RGBColor = RGBColor(238, 126, 30);
pub(crate) const SLATE: RGBColor = RGBColor(140, 146, 156);
pub(crate) const INK: RGBColor = RGBColor(40, 44, 52);

const FONT: &str = "sans-serif";
const MARGIN: u32 = 28;
const TITLE_HEIGHT: u32 = 64;
const X_LABELS_HEIGHT: u32 = 96;

pub(crate) fn text(size: u32) -> TextStyle<'static> {
    (FONT, size).into_font().color(&INK)
}

/// Lets `draw` fill a white canvas of this size, and writes it to the current folder.
pub(crate) fn save(
    name: &str,
    [width, height]: [usize; 2],
    draw: impl FnOnce(Area<'_>) -> Outcome,
) -> Outcome {
    register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| "the font cannot be read")?;
    let mut canvas = vec![u8::MAX; 3 * width * height];
    let size = (width.try_into()?, height.try_into()?);
    draw(BitMapBackend::with_buffer(&mut canvas, size).into_drawing_area())?;

    let row = 3 * width;
    let mut halved = Vec::with_capacity(canvas.len() / 4);
    for rows in canvas.chunks_exact(2 * row) {
        for k in 0..3 * (width / 2) {
            let at = 2 * k - k % 3;
            let total = rows[at] as u16
                + rows[at + 3] as u16
                + rows[row + at] as u16
                + rows[row + at + 3] as u16;
            halved.push((total / 4) as u8);
        }
    }
    write_png(name, [width / 2, height / 2], &halved)
}

/// Writes rows of red, green and blue bytes to the current folder, and says so.
fn write_png(name: &str, [width, height]: [usize; 2], pixels: &[u8]) -> Outcome {
    let file = BufWriter::new(File::create(name)?);
    let mut encoder = png::Encoder::new(file, width.try_into()?, height.try_into()?);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    println!("wrote {name} in the current folder");
    Ok(())
}

/// A chart with a title, and a label and a range for each axis.
pub(crate) fn chart<'a>(
    area: &Area<'a>,
    title: &str,
    (x_label, x): (&str, Range<f64>),
    (y_label, y): (&str, Range<f64>),
) -> Outcome<Chart<'a>> {
    area.draw_text(title, &text(38), (MARGIN as i32 + 116, MARGIN as i32))?;
    let mut chart = ChartBuilder::on(area)
        .margin(MARGIN)
        .margin_top(MARGIN + TITLE_HEIGHT)
        .x_label_area_size(X_LABELS_HEIGHT)
        .y_label_area_size(116)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .x_desc(x_label)
        .y_desc(y_label)
        .x_labels(8)
        .y_labels(8)
        .x_label_formatter(&tick)
        .y_label_formatter(&tick)
        .label_style(text(30))
        .set_all_tick_mark_size(10)
        .max_light_lines(0)
        .bold_line_style(SLATE.mix(0.25))
        .axis_style(SLATE.stroke_width(2))
        .draw()?;
    Ok(chart)
}

/// A tick's label, without rounding error or trailing zeros.
fn tick(value: &f64) -> String {
    ((value * 1e9).round() / 1e9 + 0.0).to_string()
}

/// Joins the points, and names the line for the legend.
pub(crate) fn line(
    chart: &mut Chart<'_>,
    label: &str,
    colour: RGBColor,
    points: impl IntoIterator<Item = (f64, f64)>,
) -> Outcome {
    let style = colour.stroke_width(5);
    // Piece by piece, since a wide path is left hollow where it runs over itself.
    let points: Vec<(f64, f64)> = points.into_iter().collect();
    chart.draw_series(points.iter().map(|&at| Circle::new(at, 2, colour.filled())))?;
    chart
        .draw_series(points.windows(2).map(|ends| PathElement::new(ends, style)))?
        .label(label)
        .legend(move |(x, y)| PathElement::new([(x, y - 4), (x + 40, y - 4)], style));
    Ok(())
}

/// Marks the points, and names them for the legend.
pub(crate) fn dots(
    chart: &mut Chart<'_>,
    label: &str,
    (colour, radius): (RGBColor, u32),
    points: impl IntoIterator<Item = (f64, f64)>,
) -> Outcome {
    let dot = |point| Circle::new(point, radius, colour.filled());
    chart
        .draw_series(points.into_iter().map(dot))?
        .label(label)
        .legend(move |(x, y)| Circle::new((x + 20, y - 4), radius.max(6), colour.filled()));
    Ok(())
}

pub(crate) fn legend(chart: &mut Chart<'_>, position: SeriesLabelPosition) -> Outcome {
    chart
        .configure_series_labels()
        .position(position)
        .label_font(text(28))
        .legend_area_size(56)
        .margin(16)
        .background_style(WHITE.mix(0.9))
        .border_style(SLATE)
        .draw()?;
    Ok(())
}

/// Colours for the numbers from 0 to `top`.
pub(crate) struct Scale {
    pub(crate) label: &'static str,
    pub(crate) top: f64,
    /// The colour at the middle. The scale runs from nearly white, through it, to nearly black.
    pub(crate) hue: RGBColor,
}

impl Scale {
    fn colour(&self, value: f64) -> RGBColor {
        let level = 2.0 * (value / self.top).clamp(0.0, 1.0);
        match level < 1.0 {
            true => blend(RGBColor(247, 249, 252), self.hue, level),
            false => blend(self.hue, BLACK, 0.6 * (level - 1.0)),
        }
    }

    /// Draws the scale at the right of `area`, and gives what is left of that.
    pub(crate) fn beside<'a>(&self, area: &Area<'a>) -> Outcome<Area<'a>> {
        let (rest, strip) = area.split_horizontally(area.dim_in_pixel().0 - 170);
        let mut bar = ChartBuilder::on(&strip)
            .margin_top(MARGIN + TITLE_HEIGHT)
            .margin_bottom(MARGIN + X_LABELS_HEIGHT)
            .margin_right(20)
            .right_y_label_area_size(116)
            .build_cartesian_2d(0.0..1.0, 0.0..self.top)?;
        self.fill(&mut bar, [1, 128], |_, j| self.top * j as f64 / 127.0)?;
        bar.configure_mesh()
            .disable_mesh()
            .set_all_tick_mark_size(10)
            .y_desc(self.label)
            .y_labels(6)
            .y_label_formatter(&tick)
            .label_style(text(30))
            .axis_style(SLATE)
            .draw()?;
        Ok(rest)
    }

    /// Covers the chart with so many cells along x and y, each in the colour of its value.
    pub(crate) fn fill(
        &self,
        chart: &mut Chart<'_>,
        [columns, rows]: [usize; 2],
        value: impl Fn(usize, usize) -> f64,
    ) -> Outcome {
        let (x, y) = (chart.x_range(), chart.y_range());
        let corner = |i: usize, j: usize| {
            (
                x.start + (x.end - x.start) * i as f64 / columns as f64,
                y.start + (y.end - y.start) * j as f64 / rows as f64,
            )
        };
        chart.draw_series((0..columns * rows).map(|cell| {
            let (i, j) = (cell / rows, cell % rows);
            let style = self.colour(value(i, j)).filled();
            Rectangle::new([corner(i, j), corner(i + 1, j + 1)], style)
        }))?;
        Ok(())
    }
}

/// The colour that lies this fraction of the way from one to the other.
fn blend(from: RGBColor, to: RGBColor, fraction: f64) -> RGBColor {
    let mix = |a: u8, b: u8| (f64::from(a) + fraction * (f64::from(b) - f64::from(a))) as u8;
    RGBColor(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}
