//! The same models with nothing but single numbers: no vectors, closures or indexed values.

use boundopt::prelude::*;
use boundopt_field::data::mechanics::Tet;
use boundopt_field::data::statistics::{gp_nll, misfit};

problem! {
    /// A neo-Hookean block that sags on a floor, with the deformation gradient written out.
    pub(crate) struct Fem(rest: &[[f64; 3]], tets: &[Tet], mu: f64, lambda: f64, gravity: f64);
    var p[i in 0..rest.len(), c in 0..3] in (if c == 2 { 0.0 } else { f64::NEG_INFINITY }).., start = rest[i][c];
    minimize sum(tets, |t| {
        let ([a, b, c, d], g) = (t.nodes, t.inverse_edges);
        let (x1, y1, z1) = (p[[b, 0]] - p[[a, 0]], p[[b, 1]] - p[[a, 1]], p[[b, 2]] - p[[a, 2]]);
        let (x2, y2, z2) = (p[[c, 0]] - p[[a, 0]], p[[c, 1]] - p[[a, 1]], p[[c, 2]] - p[[a, 2]]);
        let (x3, y3, z3) = (p[[d, 0]] - p[[a, 0]], p[[d, 1]] - p[[a, 1]], p[[d, 2]] - p[[a, 2]]);
        let f00 = x1 * g[0][0] + x2 * g[1][0] + x3 * g[2][0];
        let f01 = x1 * g[0][1] + x2 * g[1][1] + x3 * g[2][1];
        let f02 = x1 * g[0][2] + x2 * g[1][2] + x3 * g[2][2];
        let f10 = y1 * g[0][0] + y2 * g[1][0] + y3 * g[2][0];
        let f11 = y1 * g[0][1] + y2 * g[1][1] + y3 * g[2][1];
        let f12 = y1 * g[0][2] + y2 * g[1][2] + y3 * g[2][2];
        let f20 = z1 * g[0][0] + z2 * g[1][0] + z3 * g[2][0];
        let f21 = z1 * g[0][1] + z2 * g[1][1] + z3 * g[2][1];
        let f22 = z1 * g[0][2] + z2 * g[1][2] + z3 * g[2][2];
        let i1 = f00 * f00 + f01 * f01 + f02 * f02 + f10 * f10 + f11 * f11 + f12 * f12 + f20 * f20 + f21 * f21 + f22 * f22;
        let ln_j = (f00 * (f11 * f22 - f12 * f21) - f01 * (f10 * f22 - f12 * f20) + f02 * (f10 * f21 - f11 * f20)).ln();
        t.volume * (0.5 * mu * (i1 - 3.0) - mu * ln_j + 0.5 * lambda * ln_j * ln_j
            + gravity * 0.25 * (p[[a, 2]] + p[[b, 2]] + p[[c, 2]] + p[[d, 2]]))
    });
}

problem! {
    /// A spring cloth held up by two corners, the rest of which falls on a floor.
    pub(crate) struct Cloth(rest: &[[f64; 3]], pinned: &[usize], springs: &[(usize, usize, f64)], k: f64, weight: f64);
    let free = |i: usize, c: usize| if pinned.contains(&i) { rest[i][c]..=rest[i][c] }
        else if c == 2 { 0.0..=f64::INFINITY } else { f64::NEG_INFINITY..=f64::INFINITY };
    var p[i in 0..rest.len(), c in 0..3] in free(i, c), start = rest[i][c];
    minimize sum(springs, |&(a, b, len)| 0.5 * k * (sum(0..3, |c| (p[[a, c]] - p[[b, c]]).powi(2)).sqrt() - len).powi(2))
        + weight * sum(0..rest.len(), |i| p[[i, 2]]);
}

problem! {
    /// The same, with the three coordinates written out.
    pub(crate) struct ClothFlat(rest: &[[f64; 3]], pinned: &[usize], springs: &[(usize, usize, f64)], k: f64, weight: f64);
    let free = |i: usize, c: usize| if pinned.contains(&i) { rest[i][c]..=rest[i][c] }
        else if c == 2 { 0.0..=f64::INFINITY } else { f64::NEG_INFINITY..=f64::INFINITY };
    var p[i in 0..rest.len(), c in 0..3] in free(i, c), start = rest[i][c];
    minimize sum(springs, |&(a, b, len)| {
        let (x, y, z) = (p[[a, 0]] - p[[b, 0]], p[[a, 1]] - p[[b, 1]], p[[a, 2]] - p[[b, 2]]);
        0.5 * k * ((x * x + y * y + z * z).sqrt() - len).powi(2)
    }) + weight * sum(0..rest.len(), |i| p[[i, 2]]);
}

problem! {
    /// Bundle adjustment: angle-axis cameras, a known focal length, and a Cauchy or pseudo-Huber loss.
    pub(crate) struct Bundle(cameras: &[[f64; 6]], points: &[[f64; 3]], seen: &[(usize, usize, [f64; 2])], focal: f64, cauchy: bool);
    let inf = f64::INFINITY;
    var cam[i in 0..cameras.len(), k in 0..6] in (if i < 2 { cameras[i][k]..=cameras[i][k] } else { -inf..=inf }), start = cameras[i][k];
    var pt[j in 0..points.len(), k in 0..3], start = points[j][k];
    minimize sum(seen, |&(i, j, [u, v])| {
        let (wx, wy, wz) = (cam[[i, 0]], cam[[i, 1]], cam[[i, 2]]);
        let (x, y, z) = (pt[[j, 0]], pt[[j, 1]], pt[[j, 2]]);
        let angle = (wx * wx + wy * wy + wz * wz).sqrt();
        let (cos, sinc) = (angle.cos(), angle.sin() / angle);
        let along = (wx * x + wy * y + wz * z) * (1.0 - cos) / (angle * angle);
        let px = x * cos + (wy * z - wz * y) * sinc + wx * along + cam[[i, 3]];
        let py = y * cos + (wz * x - wx * z) * sinc + wy * along + cam[[i, 4]];
        let pz = z * cos + (wx * y - wy * x) * sinc + wz * along + cam[[i, 5]];
        let s = (focal * px / pz - u).powi(2) + (focal * py / pz - v).powi(2);
        if cauchy { 2.0 * (s / 4.0).ln_1p() } else { 4.0 * ((1.0 + s / 4.0).sqrt() - 1.0) }
    });
}

problem! {
    /// A Lennard-Jones cluster in a box.
    pub(crate) struct Lj(init: &[[f64; 3]], side: f64);
    var p[i in 0..init.len(), c in 0..3] in 0.0..=side, start = init[i][c];
    minimize sum(0..init.len(), |i| sum(0..i, |j| {
        let r6 = sum(0..3, |c| (p[[i, c]] - p[[j, c]]).powi(2)).powi(-3);
        4.0 * (r6 * r6 - r6)
    }));
}

problem! {
    /// The same, with the three coordinates written out.
    pub(crate) struct LjFlat(init: &[[f64; 3]], side: f64);
    var p[i in 0..init.len(), c in 0..3] in 0.0..=side, start = init[i][c];
    minimize sum(0..init.len(), |i| sum(0..i, |j| {
        let (x, y, z) = (p[[i, 0]] - p[[j, 0]], p[[i, 1]] - p[[j, 1]], p[[i, 2]] - p[[j, 2]]);
        let r6 = (x * x + y * y + z * z).powi(-3);
        4.0 * (r6 * r6 - r6)
    }));
}

problem! {
    /// Multinomial logistic regression, with an L1 penalty by splitting.
    pub(crate) struct Logistic(x: &[Vec<f64>], label: &[usize], classes: usize, lambda: f64);
    let d = x[0].len();
    var plus[classes, d] in 0.0..;
    var minus[classes, d] in 0.0..;
    var bias[classes];
    minimize sum(x.iter().zip(label), |(row, &y)| {
        sum(0..classes, |c| (bias[c] + sum(0..d, |j| (plus[[c, j]] - minus[[c, j]]) * row[j])).exp()).ln()
            - (bias[y] + sum(0..d, |j| (plus[[y, j]] - minus[[y, j]]) * row[j]))
    }) + lambda * sum(0..classes, |c| sum(0..d, |j| plus[[c, j]] + minus[[c, j]]));
}

problem! {
    /// Two hidden layers. Each unit of the second works the first out again.
    pub(crate) struct Deep(x: &[Vec<f64>], y: &[f64], init: &[Vec<f64>]);
    let (hidden, d) = (init.len(), x[0].len());
    var w1[k in 0..hidden, j in 0..d] in -2.0..=2.0, start = init[k][j];
    var w2[k in 0..hidden, j in 0..hidden] in -2.0..=2.0, start = init[j][(j + k) % d];
    var w3[k in 0..hidden] in -2.0..=2.0, start = init[k][d];
    minimize sum(x.iter().zip(y), |(row, y)| {
        let out = sum(0..hidden, |l| w3[l] * sum(0..hidden, |k| w2[[l, k]] * sum(0..d, |j| w1[[k, j]] * row[j]).tanh()).tanh());
        (out - y).powi(2)
    });
}

problem! {
    /// A Gaussian mixture with diagonal covariances.
    pub(crate) struct Gmm(points: &[Vec<f64>], k: usize);
    let d = points[0].len();
    var logit[k];
    var mean[c in 0..k, j in 0..d], start = points[c][j];
    var sigma[k, d] in 0.01.., start = 2.0;
    let norm = sum(0..k, |c| logit[c].exp());
    maximize sum(points, |p| {
        sum(0..k, |c| {
            (logit[c] - sum(0..d, |j| 0.5 * ((p[j] - mean[[c, j]]) / sigma[[c, j]]).powi(2) + sigma[[c, j]].ln())).exp()
        }).ln() - norm.ln()
    });
}

fn garch_nll<D: Scalar>(omega: D, alpha: D, beta: D, r: &[f64], h0: f64) -> D {
    let (mut h, mut nll) = (D::from(h0), D::from(0.0));
    for r in r {
        nll += (h.ln() + h.recip() * (r * r)) * 0.5;
        h = omega + alpha * (r * r) + beta * h;
    }
    nll
}

problem! {
    /// GARCH(1,1). The recurrence hides in a function.
    pub(crate) struct Garch(r: &'static [f64], h0: f64);
    var omega in 1e-12.., start = 0.1 * h0;
    var alpha in 0.0..=1.0, start = 0.1;
    var beta in 0.0..=1.0, start = 0.8;
    minimize garch_nll(omega, alpha, beta, r, h0);
}

fn misfit6<D: Scalar>(a: D, b: D, c: D, d: D, e: D, f: D, observed: &[[f64; 2]]) -> D {
    misfit(&[a, b, c, d, e, f], observed)
}

problem! {
    /// Lotka-Volterra rates and initial state by single shooting: 1,000 steps of RK4.
    pub(crate) struct Shooting(observed: &'static [[f64; 2]]);
    let guess = [1.3, 0.8, 1.2, 2.7, 1.2, 1.2];
    var p[i in 0..6] in 0.0..=10.0, start = guess[i];
    minimize misfit6(p[0], p[1], p[2], p[3], p[4], p[5], observed);
}

#[allow(clippy::too_many_arguments)]
fn gp_nll7<D: Scalar>(
    a: D,
    b: D,
    c: D,
    d: D,
    e: D,
    signal: D,
    noise: D,
    x: &[Vec<f64>],
    y: &[f64],
) -> D {
    gp_nll(&[a, b, c, d, e], signal, noise, x, y)
}

problem! {
    pub(crate) struct Gp(x: &'static [Vec<f64>], y: &'static [f64]);
    var length[5] in 0.01..=100.0, start = 1.0;
    var signal in 0.01..=100.0, start = 1.0;
    var noise in 0.001..=10.0, start = 1.0;
    minimize gp_nll7(length[0], length[1], length[2], length[3], length[4], signal, noise, x, y);
}
