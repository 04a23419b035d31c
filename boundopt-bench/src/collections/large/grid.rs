//! The large problems on a grid.

use std::f64::consts::TAU;

use boundopt::prelude::*;

/// A square grid of `self.0` nodes a side, on the unit square.
#[derive(Clone, Copy)]
struct Square(usize);

impl Square {
    fn spacing(self) -> f64 {
        1.0 / (self.0 - 1) as f64
    }

    /// The distance from a node to the edge.
    fn distance(self, i: usize, j: usize) -> f64 {
        self.spacing() * i.min(j).min(self.0 - 1 - i).min(self.0 - 1 - j) as f64
    }

    fn is_edge(self, i: usize, j: usize) -> bool {
        self.distance(i, j) == 0.0
    }

    /// `value` at an inner node, and 0 on the edge.
    fn inside(self, i: usize, j: usize, value: f64) -> f64 {
        if self.is_edge(i, j) { 0.0 } else { value }
    }
}

/// The lower bound, upper bound and start of an inner node.
pub type Node = (f64, f64, f64);

problem! {
    /// A membrane under a uniform load, by finite differences, fixed at 0 on the edge. `node`
    /// gives the bounds and start from a node's indices, which makes it a torsion problem (Moré
    /// and Toraldo 1991) or an obstacle problem (Dembo and Tulowitzki 1983).
    pub struct Membrane(p: usize, load: f64, node: &dyn Fn(usize, usize) -> Node);

    let grid = Square(p);
    let h = grid.spacing();
    var x[i in 0..p, j in 0..p]
        in grid.inside(i, j, node(i, j).0)..=grid.inside(i, j, node(i, j).1),
        start = node(i, j).2;

    minimize sum(1..p - 1, |i| sum(1..p - 1, |j| {
        let c = x[[i, j]];
        let slope = (x[[i + 1, j]] - c).powi(2) + (x[[i - 1, j]] - c).powi(2)
            + (x[[i, j + 1]] - c).powi(2) + (x[[i, j - 1]] - c).powi(2);
        0.25 * slope - load * h * h * c
    }));
}

impl Membrane {
    /// Torsion, with no bounds on the first `unbounded` rows.
    pub fn torsion(p: usize, unbounded: usize) -> Result<Self, boundopt::Error> {
        Self::new(p, 5.0, &|i, j| {
            let distance = Square(p).distance(i, j);
            let limit = if i < unbounded {
                f64::INFINITY
            } else {
                distance
            };
            (-limit, limit, distance)
        })
    }

    /// One obstacle, from below.
    pub fn obstacle_a(p: usize) -> Result<Self, boundopt::Error> {
        let wave = [3.2, 3.3].map(|rate| sines(p, rate));
        Self::new(p, 1.0, &|i, j| (wave[0][i] * wave[1][j], 2000.0, 1.0))
    }

    /// Obstacles from below and above.
    pub fn obstacle_b(p: usize) -> Result<Self, boundopt::Error> {
        let wave = [9.2, 9.3].map(|rate| sines(p, rate));
        Self::new(p, 1.0, &|i, j| {
            let s = wave[0][i] * wave[1][j];
            let lower = s.powi(3);
            let upper = s * s + 0.02;
            (lower, upper, 0.5 * (lower + upper))
        })
    }
}

/// `sin(rate · t)` at `p` evenly spaced points of the unit interval.
fn sines(p: usize, rate: f64) -> Vec<f64> {
    let h = Square(p).spacing();
    (0..p).map(|i| (rate * i as f64 * h).sin()).collect()
}

problem! {
    /// The obstacle problem A in a cube of `p` nodes a side. It is no part of the published set.
    pub struct Obstacle3d(p: usize);

    let h = Square(p).spacing();
    let wave = [3.2, 3.3, 3.4].map(|rate| sines(p, rate));
    let inside = |node: [usize; 3], value: f64| {
        if node.iter().all(|&i| 0 < i && i < p - 1) { value } else { 0.0 }
    };
    var x[i in 0..p, j in 0..p, k in 0..p]
        in inside([i, j, k], wave[0][i] * wave[1][j] * wave[2][k])..=inside([i, j, k], 2000.0),
        start = 1.0;

    minimize sum(1..p - 1, |i| sum(1..p - 1, |j| sum(1..p - 1, |k| {
        let c = x[[i, j, k]];
        let slope = (x[[i + 1, j, k]] - c).powi(2) + (x[[i - 1, j, k]] - c).powi(2)
            + (x[[i, j + 1, k]] - c).powi(2) + (x[[i, j - 1, k]] - c).powi(2)
            + (x[[i, j, k + 1]] - c).powi(2) + (x[[i, j, k - 1]] - c).powi(2);
        0.25 * slope - h * h * c
    })));
}

problem! {
    /// Torsion by finite elements, started at `lift` times the upper bound (Moré and Toraldo 1991).
    pub struct TorsionElements(p: usize, lift: f64);

    let grid = Square(p);
    let h = grid.spacing();
    var x[i in 0..p, j in 0..p] in -grid.distance(i, j)..=grid.distance(i, j),
        start = lift * grid.distance(i, j);

    minimize 0.25 * sum(0..p - 1, |i| sum(0..p - 1, |j| {
        (x[[i + 1, j]] - x[[i, j]]).powi(2) + (x[[i, j + 1]] - x[[i, j]]).powi(2)
    })) + 0.25 * sum(1..p, |i| sum(1..p, |j| {
        (x[[i - 1, j]] - x[[i, j]]).powi(2) + (x[[i, j - 1]] - x[[i, j]]).powi(2)
    })) - 5.0 * h * h * sum(1..p - 1, |i| sum(1..p - 1, |j| x[[i, j]]));
}

/// The cube of a journal bearing's film thickness, at `p` angles that are `step` apart.
fn film(p: usize, step: f64) -> Vec<f64> {
    (0..p)
        .map(|i| (1.0 + 0.1 * (i as f64 * step).cos()).powi(3))
        .collect()
}

problem! {
    /// The pressure in a journal bearing, by finite elements (Moré and Toraldo 1991).
    pub struct Jnlbrng1(p: usize);

    let grid = Square(p);
    let a = TAU * grid.spacing();
    let b = 20.0 * grid.spacing();
    let w = film(p, a);
    let sine = sines(p, TAU);
    var x[i in 0..p, j in 0..p] in 0.0..=grid.inside(i, j, f64::INFINITY), start = sine[i];

    minimize sum(0..p - 1, |i| sum(0..p - 1, |j| {
        let c = x[[i, j]];
        (2.0 * w[i] + w[i + 1]) / 12.0
            * (b / a * (x[[i + 1, j]] - c).powi(2) + a / b * (x[[i, j + 1]] - c).powi(2))
    })) + sum(1..p, |i| sum(1..p, |j| {
        let c = x[[i, j]];
        (2.0 * w[i] + w[i - 1]) / 12.0
            * (b / a * (x[[i - 1, j]] - c).powi(2) + a / b * (x[[i, j - 1]] - c).powi(2))
    })) - 0.1 * a * b * sum(1..p - 1, |i| sum(1..p - 1, |j| sine[i] * x[[i, j]]));
}

problem! {
    /// The pressure in a journal bearing, by finite differences (Moré and Toraldo 1991).
    pub struct Jnlbrnga(p: usize);

    let grid = Square(p);
    let turn = super::truncated(TAU, 7);
    let a = turn * grid.spacing();
    let b = 20.0 * grid.spacing();
    let w = film(p, a);
    let sine = sines(p, turn);
    let k = 2.0 * super::truncated(1.0 / 12.0, 10);
    var x[i in 0..p, j in 0..p] in 0.0..=grid.inside(i, j, f64::INFINITY);

    minimize sum(1..p - 1, |i| sum(1..p - 1, |j| {
        let c = x[[i, j]];
        let ahead = b / a * (x[[i + 1, j]] - c).powi(2) + a / b * (x[[i, j + 1]] - c).powi(2);
        let behind = b / a * (x[[i - 1, j]] - c).powi(2) + a / b * (x[[i, j - 1]] - c).powi(2);
        k * w[i] * w[i + 1] * ahead + k * w[i] * w[i - 1] * behind - 0.1 * a * b * sine[i] * c
    }));
}

problem! {
    /// A minimal surface over a square obstacle (Dolan and Moré 2000).
    pub struct Minsurfo(p: usize);

    let grid = Square(p);
    let h = grid.spacing();
    let arch = |i: usize| 1.0 - (2.0 * i as f64 * h - 1.0).powi(2);
    let obstacle = (p - 1) / 4..=(3 * (p - 1) + 3) / 4;
    let floor = |i: usize, j: usize| f64::from(obstacle.contains(&i) && obstacle.contains(&j));
    let limit = |i: usize, j: usize, inner: f64| if grid.is_edge(i, j) { arch(i) } else { inner };
    var x[i in 0..p, j in 0..p] in limit(i, j, floor(i, j))..=limit(i, j, f64::INFINITY),
        start = arch(i);

    let stretch = 1.0 / (h * h);
    minimize 0.5 * h * h * (sum(0..p - 1, |i| sum(0..p - 1, |j| {
        let c = x[[i, j]];
        (1.0 + stretch * ((x[[i + 1, j]] - c).powi(2) + (x[[i, j + 1]] - c).powi(2))).sqrt()
    })) + sum(1..p, |i| sum(1..p, |j| {
        let c = x[[i, j]];
        (1.0 + stretch * ((x[[i - 1, j]] - c).powi(2) + (x[[i, j - 1]] - c).powi(2))).sqrt()
    })));
}

/// A rectangle of 10 by 8 units with three notches, at `self.0` cells a unit.
#[derive(Clone, Copy)]
struct Notched(usize);

impl Notched {
    fn has_cell(self, i: usize, j: usize) -> bool {
        let row = i / self.0;
        let column = j / self.0;
        let is_notch = matches!(
            (row, column),
            (2..=5, 0..=1) | (8..=9, 2..=3) | (3..=6, 6..=7)
        );
        row < 10 && column < 8 && !is_notch
    }

    fn cells(self) -> impl Iterator<Item = (usize, usize)> {
        (0..10 * self.0)
            .flat_map(move |i| (0..8 * self.0).map(move |j| (i, j)))
            .filter(move |&(i, j)| self.has_cell(i, j))
    }

    fn is_movable(self, i: usize, j: usize) -> bool {
        let d = self.0;
        let is_inner = i > 0
            && j > 0
            && (i - 1..=i).all(|row| (j - 1..=j).all(|column| self.has_cell(row, column)));
        is_inner || (j == 8 * d && 7 * d < i && i <= 8 * d)
    }
}

problem! {
    /// The most regular grid on a notched rectangle (Barrera, Pérez and Castellanos 1991).
    pub struct Gridgena(d: usize);

    let domain = Notched(d);
    let h = 1.0 / d as f64;
    let limit = |i: usize, j: usize, regular: usize, movable: f64| {
        if domain.is_movable(i, j) { movable } else { regular as f64 * h }
    };
    let in_band = |j: usize| 2 * d < j && j <= 6 * d;
    let moved = |regular: usize, is_moved: bool| regular as f64 * h + f64::from(is_moved) * 0.1 * h;
    var x[i in 0..10 * d + 1, j in 0..8 * d + 1] in limit(i, j, j, 0.0)..=limit(i, j, j, 10.0),
        start = moved(j, in_band(j) || (j < 2 * d && i <= 2 * d));
    var y[i in 0..10 * d + 1, j in 0..8 * d + 1] in limit(i, j, i, 0.0)..=limit(i, j, i, 10.0),
        start = moved(i, in_band(j));

    minimize sum(0..4, |k| sum(domain.cells(), |(i, j)| {
        let corners = [(i, j), (i, j + 1), (i + 1, j + 1), (i + 1, j)];
        let here = corners[k];
        let next = corners[(k + 1) % 4];
        let last = corners[(k + 3) % 4];
        let cx = x[[here.0, here.1]];
        let cy = y[[here.0, here.1]];
        let ax = x[[next.0, next.1]] - cx;
        let ay = y[[next.0, next.1]] - cy;
        let bx = x[[last.0, last.1]] - cx;
        let by = y[[last.0, last.1]] - cy;
        (ax * ax + ay * ay + bx * bx + by * by) / (ax * by - ay * bx)
    }));
}
