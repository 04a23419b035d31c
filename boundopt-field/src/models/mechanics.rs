//! Mechanics, vision and control.

use std::ops::RangeInclusive;

use boundopt::prelude::*;
use boundopt::sprs;

use crate::data::mechanics::Tet;

problem! {
    /// A neo-Hookean block that sags on a floor.
    pub struct Fem(rest: &[[f64; 3]], tets: &[Tet], mu: f64, lambda: f64, gravity: f64);
    let free = f64::NEG_INFINITY;
    var p[i in 0..rest.len()]: [f64; 3] in [free, free, 0.0].., start = rest[i];
    minimize sum(tets, |tet| {
        let [a, b, c, d] = tet.nodes;
        let shape: [[f64; 3]; 3] = tet.inverse_edges;
        let f = [p[b] - p[a], p[c] - p[a], p[d] - p[a]].transpose().matmul(shape);
        let ln_j = f.determinant().ln();
        let height = 0.25 * (p[a] + p[b] + p[c] + p[d])[2];
        tet.volume * (0.5 * mu * (f.norm_squared() - 3) - mu * ln_j + 0.5 * lambda * ln_j * ln_j + gravity * height)
    });
}

problem! {
    /// A spring cloth held up by two corners, the rest of which falls on a floor.
    pub struct Cloth(rest: &[[f64; 3]], pinned: &[usize], springs: &[(usize, usize, f64)], k: f64, weight: f64);
    let free = f64::INFINITY;
    var p[i in 0..rest.len()]: [f64; 3]
        in if pinned.contains(&i) { rest[i]..=rest[i] } else { [-free, -free, 0.0]..=[free; 3] }, start = rest[i];
    minimize sum(springs, |&(a, b, length)| 0.5 * k * ((p[a] - p[b]).norm() - length).powi(2))
        + weight * sum(0..rest.len(), |i| p[i][2]);
}

problem! {
    /// Bundle adjustment: angle-axis cameras, a known focal length, and a Cauchy or pseudo-Huber loss.
    pub struct Bundle(cameras: &[[[f64; 3]; 2]], points: &[[f64; 3]], seen: &[(usize, usize, [f64; 2])], focal: f64, cauchy: bool);
    let free = [[f64::NEG_INFINITY; 3]; 2]..=[[f64::INFINITY; 3]; 2];
    /// Each camera's rotation and translation.
    var camera[i in 0..cameras.len()]: [[f64; 3]; 2]
        in if i < 2 { cameras[i]..=cameras[i] } else { free.clone() }, start = cameras[i];
    var point[j in 0..points.len()]: [f64; 3], start = points[j];
    let rotate = |w, v| {
        let angle = w.norm();
        v * angle.cos() + w.cross(v) * (angle.sin() / angle) + w * (w.dot(v) * (1 - angle.cos()) / (angle * angle))
    };
    minimize sum(seen, |&(i, j, pixel)| {
        let [rotation, translation] = camera[i];
        let [x, y, z] = rotate(rotation, point[j]) + translation;
        let s = (focal * [x, y] / z - pixel).norm_squared();
        if cauchy { 2 * (s / 4).ln_1p() } else { 4 * ((1 + s / 4).sqrt() - 1) }
    });
}

problem! {
    /// Stress layout of a graph inside a frame.
    pub struct Layout(distance: &[Vec<f64>], init: &[Vec<f64>], frame: RangeInclusive<f64>);
    let n = init.len();
    var x[i in 0..n] in frame.clone(), start = init[i][0];
    var y[i in 0..n] in frame.clone(), start = init[i][1];
    minimize sum(0..n, |i| sum(0..i, |j| ((x[i] - x[j]).hypot(y[i] - y[j]) / distance[i][j] - 1.0).powi(2)));
}

problem! {
    /// A Lennard-Jones cluster in a box.
    pub struct Lj(init: &[[f64; 3]], side: f64);
    var p[i in 0..init.len()]: [f64; 3] in 0.0..=side, start = init[i];
    minimize sum(0..init.len(), |i| sum(0..i, |j| {
        let r6 = (p[i] - p[j]).norm_squared().powi(-3);
        4 * (r6 * r6 - r6)
    }));
}

problem! {
    /// A membrane over an obstacle, with a stiffness matrix from elsewhere.
    pub struct Contact(a: &sprs::CsMat<f64>, load: &[f64], obstacle: &[f64], fixed: &[bool]);
    let n = load.len();
    var u[i in 0..n] in (if fixed[i] { 0.0..=0.0 } else { obstacle[i]..=f64::INFINITY });
    minimize 0.5 * sum(a.iter(), |(v, (i, j))| v * u[i] * u[j]) - sum(0..n, |i| load[i] * u[i]);
}

problem! {
    /// A swing-up by trapezoidal collocation, of Kelly's cart of 1 kg with a pole of 0.3 kg and 0.5 m.
    pub struct CartPole(n: usize, time: f64);
    let (h, pi) = (time / n as f64, std::f64::consts::PI);
    let free = f64::INFINITY;
    /// The cart's position, the pole's angle, and their rates.
    var state[k in 0..=n]: [f64; 4] in [-2, -free, -free, -free]..=[2, free, free, free],
        start = [k as f64 / n as f64, pi * k as f64 / n as f64, 0, 0];
    var force[n + 1] in -12.0..=12.0;
    let rates = |k: usize| {
        let [_, angle, speed, turn] = state[k];
        let (sin, cos) = (angle.sin(), angle.cos());
        let push = 0.15 * sin * turn * turn + force[k];
        let mass = 1 + 0.3 * sin * sin;
        [speed, turn, (push + 0.3 * 9.81 * cos * sin) / mass, -(cos * push + 1.3 * 9.81 * sin) / (0.5 * mass)]
    };
    minimize sum(0..n, |k| 0.5 * h * (force[k].powi(2) + force[k + 1].powi(2)));
    constraint motion[k in 0..n]: state[k + 1] - state[k] == 0.5 * h * (rates(k) + rates(k + 1));
    constraint ends[e in 0..2]: state[e * n] == [e as f64, pi * e as f64, 0, 0];
}
