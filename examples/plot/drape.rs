//! A shaded view of a square grid of points, as a checked cloth above a floor.

use std::array::from_fn;

use plotters::prelude::*;

use super::{AMBER, Area, NAVY, Outcome, blend, text};

type Vector = [f64; 3];

/// A place, and then 1 if it rests on a bound or 0 if it hangs.
pub(crate) type Knot = [f64; 4];

/// The direction from the cloth to the viewer.
const EYE: Vector = [0.83, 0.36, 0.43];

/// The direction to the middle of the lamp, which is wide and so casts soft shadows.
const LAMP: Vector = [0.8, -0.25, 0.8];
const LAMP_SAMPLES: usize = 20;

/// The tiles along each side of the floor, each of which has one shade.
const TILES: usize = 220;

/// The stripes across the cloth. With an odd number, all four edges look alike.
const STRIPES: usize = 35;

fn dot(u: Vector, v: Vector) -> f64 {
    u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
}

fn unit_cross(u: Vector, v: Vector) -> Vector {
    unit(from_fn(|k| {
        u[(k + 1) % 3] * v[(k + 2) % 3] - u[(k + 2) % 3] * v[(k + 1) % 3]
    }))
}

fn unit(v: Vector) -> Vector {
    v.map(|component| component / dot(v, v).sqrt())
}

/// Right, up and backwards, for one who looks at the origin from this direction.
fn frame(from: Vector) -> [Vector; 3] {
    let right = unit_cross([0.0, 0.0, 1.0], from);
    [right, unit_cross(from, right), unit(from)]
}

/// One step of cubic B-spline subdivision along the rows, and then a transposition.
fn refine(grid: &[Vec<Knot>]) -> Vec<Vec<Knot>> {
    let last = grid[0].len() - 1;
    let knot = |row: &[Knot], j: usize| match (j / 2, j % 2) {
        (at, 1) => from_fn(|k| (row[at][k] + row[at + 1][k]) / 2.0),
        (at, _) if at == 0 || at == last => row[at],
        (at, _) => from_fn(|k| (row[at - 1][k] + 6.0 * row[at][k] + row[at + 1][k]) / 8.0),
    };
    (0..=2 * last)
        .map(|j| grid.iter().map(|row| knot(row, j)).collect())
        .collect()
}

/// One point of the lamp, and how near to it the cloth comes along each of its rays.
struct Shadow {
    frame: [Vector; 3],
    nearest: Vec<f64>,
}

impl Shadow {
    /// Rays along each side of the square from −2 to 2. They must be sparser than the points.
    const SIDE: usize = 200;
    /// How far a point must lie behind another to be in its shadow.
    const CLEARANCE: f64 = 0.06;

    fn new(sample: usize, points: &[Vec<Vector>]) -> Self {
        // The golden angle spreads the samples evenly over a disc.
        let (sin, cos) = (2.4 * sample as f64).sin_cos();
        let radius = 0.55 * (sample as f64 / LAMP_SAMPLES as f64).sqrt();
        let mut shadow = Self {
            frame: frame([LAMP[0] + radius * cos, LAMP[1] + radius * sin, LAMP[2]]),
            nearest: vec![f64::NEG_INFINITY; Self::SIDE * Self::SIDE],
        };
        for &point in points.iter().flatten() {
            let ray = shadow.ray(point);
            shadow.nearest[ray] = shadow.nearest[ray].max(dot(point, shadow.frame[2]));
        }
        shadow
    }

    fn ray(&self, point: Vector) -> usize {
        let cell = |axis| ((dot(point, axis) + 2.0) / 4.0 * Self::SIDE as f64) as usize;
        cell(self.frame[0]).min(Self::SIDE - 1) * Self::SIDE
            + cell(self.frame[1]).min(Self::SIDE - 1)
    }

    fn hides(&self, point: Vector) -> bool {
        self.nearest[self.ray(point)] > dot(point, self.frame[2]) + Self::CLEARANCE
    }
}

/// Draws a cloth that lies within 1 of the origin, above the floor `z = 0`.
pub(crate) fn draw(area: &Area<'_>, knots: Vec<Vec<Knot>>) -> Outcome {
    let knots = (0..4).fold(knots, |grid, _| refine(&grid));
    let points: Vec<Vec<Vector>> = knots
        .iter()
        .map(|row| row.iter().map(|&[x, y, z, _]| [x, y, z]).collect())
        .collect();
    let shadows: Vec<Shadow> = (0..LAMP_SAMPLES).map(|k| Shadow::new(k, &points)).collect();
    let light = |point: Vector| {
        shadows.iter().filter(|shadow| !shadow.hides(point)).count() as f64 / LAMP_SAMPLES as f64
    };

    let (width, height) = area.dim_in_pixel();
    let [right, up, back] = frame(EYE);
    let paint = |corners: [Vector; 4], colour: RGBColor| {
        let pixels = corners.map(|point| {
            let zoom = 3.5 * f64::from(height) / (5.0 - dot(point, back));
            let x = 0.48 * f64::from(width) + zoom * dot(point, right);
            let y = 0.655 * f64::from(height) - zoom * dot(point, up);
            (x as i32, y as i32)
        });
        area.draw(&Polygon::new(pixels, colour.filled()))
    };

    let floor = |k: usize| 3.0 * k as f64 / TILES as f64 - 1.5;
    for (i, j) in cells(TILES) {
        let tile = corners(i, j).map(|(i, j)| [floor(i), floor(j), 0.0]);
        let shade = 1.0 - light(tile[0]);
        if shade > 0.0 {
            paint(tile, blend(WHITE, RGBColor(140, 146, 162), shade * shade))?;
        }
    }

    // From back to front, so that near faces cover far ones.
    let side = points.len() - 1;
    let mut faces: Vec<(usize, usize)> = cells(side).collect();
    faces.sort_by_cached_key(|&(i, j)| (1e6 * dot(points[i][j], back)) as i64);
    for (i, j) in faces {
        let face @ [a, b, c, d] = corners(i, j).map(|(i, j)| points[i][j]);
        let normal = unit_cross(from_fn(|k| c[k] - a[k]), from_fn(|k| d[k] - b[k]));
        let normal = normal.map(|component| component * dot(normal, back).signum());
        let direct = dot(normal, unit(LAMP)).max(0.0) * light(a);
        let brightness = 0.42 + 0.08 * normal[2] + 0.18 * dot(normal, back) + 0.46 * direct;

        let dye = blend(NAVY, AMBER, (2.0 * knots[i][j][3] - 1.0).max(0.0));
        let pale_stripes = i * STRIPES / side % 2 + j * STRIPES / side % 2;
        let colour = blend(dye, WHITE, 0.27 * pale_stripes as f64);
        paint(face, blend(BLACK, colour, brightness))?;
    }

    for (y, colour, label) in [(60, AMBER, "on a bound"), (116, NAVY, "hanging")] {
        let x = width as i32 - 340;
        area.draw(&Rectangle::new([(x, y), (x + 36, y + 36)], colour.filled()))?;
        area.draw_text(label, &text(38), (x + 56, y + 6))?;
    }
    Ok(())
}

fn cells(side: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..side * side).map(move |cell| (cell / side, cell % side))
}

fn corners(i: usize, j: usize) -> [(usize, usize); 4] {
    [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]
}
