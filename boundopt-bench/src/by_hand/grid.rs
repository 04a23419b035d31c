//! torsion1 and minsurfo by hand. Each row is sliced once, so inner loops check no bounds.

use super::ByHand;

/// Three consecutive rows of a grid of `p` nodes a side, around row `i`.
fn rows(x: &[f64], p: usize, i: usize) -> [&[f64]; 3] {
    [
        &x[(i - 1) * p..][..p],
        &x[i * p..][..p],
        &x[(i + 1) * p..][..p],
    ]
}

/// Rows `i` and `i + 1`.
fn two_rows_mut<T>(x: &mut [T], p: usize, i: usize) -> (&mut [T], &mut [T]) {
    let (upper, lower) = x[i * p..].split_at_mut(p);
    (upper, &mut lower[..p])
}

/// Entries at the same `offsets` from the diagonal in each of `n` rows.
fn bands<const K: usize>(n: usize, offsets: [usize; K]) -> Vec<(usize, usize)> {
    (0..n)
        .flat_map(|row| offsets.map(|offset| (row, row + offset)))
        .collect()
}

/// torsion1.
#[derive(Clone, Copy, Debug)]
pub struct Torsion {
    /// The nodes on a side.
    pub p: usize,
    /// Whether the gradient is the five-point stencil that the terms add up to on paper. If not,
    /// each term of the objective is differentiated as it stands.
    pub is_stencil: bool,
}

impl Torsion {
    fn load(&self) -> f64 {
        5.0 / ((self.p - 1) * (self.p - 1)) as f64
    }

    fn gradient_by_terms(&self, x: &[f64], gradient: &mut [f64]) {
        let p = self.p;
        let load = self.load();
        gradient.fill(0.0);
        for i in 1..p - 1 {
            let [up, row, down] = rows(x, p, i);
            let (g_up, rest) = gradient[(i - 1) * p..].split_at_mut(p);
            let (g_row, g_down) = two_rows_mut(rest, p, 0);
            for j in 1..p - 1 {
                let [north, south, west, east] =
                    [up[j], down[j], row[j - 1], row[j + 1]].map(|near| 0.5 * (near - row[j]));
                g_up[j] += north;
                g_down[j] += south;
                g_row[j - 1] += west;
                g_row[j] -= north + south + west + east + load;
                g_row[j + 1] += east;
            }
        }
    }

    fn gradient_by_stencil(&self, x: &[f64], gradient: &mut [f64]) {
        let p = self.p;
        let load = self.load();
        for i in 1..p - 1 {
            let [up, row, down] = rows(x, p, i);
            let nearby = row.windows(3).zip(up[1..].iter().zip(&down[1..]));
            for (slope, (across, (up, down))) in gradient[i * p + 1..].iter_mut().zip(nearby) {
                *slope = 4.0 * across[1] - (up + down) - (across[0] + across[2]) - load;
            }
        }
        // A link to the edge is in one term and not in two, and the corners are in none.
        let last = (p - 1) * p;
        for k in 1..p - 1 {
            let left = k * p;
            let right = k * p + p - 1;
            for (edge, inner) in [
                (k, k + p),
                (last + k, last + k - p),
                (left, left + 1),
                (right, right - 1),
            ] {
                gradient[edge] = 0.5 * (x[edge] - x[inner]);
                gradient[inner] += gradient[edge];
            }
        }
        for corner in [0, p - 1, last, last + p - 1] {
            gradient[corner] = 0.0;
        }
    }
}

impl ByHand for Torsion {
    fn value(&self, x: &[f64]) -> f64 {
        let p = self.p;
        let load = self.load();
        let mut total = 0.0;
        for i in 1..p - 1 {
            let [up, row, down] = rows(x, p, i);
            for j in 1..p - 1 {
                let c = row[j];
                let slope = (up[j] - c).powi(2)
                    + (down[j] - c).powi(2)
                    + (row[j - 1] - c).powi(2)
                    + (row[j + 1] - c).powi(2);
                total += 0.25 * slope - load * c;
            }
        }
        total
    }

    fn gradient(&self, x: &[f64], gradient: &mut [f64]) {
        if self.is_stencil {
            self.gradient_by_stencil(x, gradient);
        } else {
            self.gradient_by_terms(x, gradient);
        }
    }

    fn entries(&self) -> Vec<(usize, usize)> {
        bands(self.p * self.p, [0, 1, self.p])
    }

    fn hessian(&self, _: &[f64], values: &mut [f64]) {
        let p = self.p;
        values.fill(0.0);
        let nodes: &mut [[f64; 3]] = values.as_chunks_mut().0;
        for i in 1..p - 1 {
            let (up, rest) = nodes[(i - 1) * p..].split_at_mut(p);
            let (row, down) = two_rows_mut(rest, p, 0);
            for j in 1..p - 1 {
                add(&mut up[j], [0.5, 0.0, -0.5]);
                add(&mut row[j - 1], [0.5, -0.5, 0.0]);
                add(&mut row[j], [2.0, -0.5, -0.5]);
                row[j + 1][0] += 0.5;
                down[j][0] += 0.5;
            }
        }
    }
}

fn add(node: &mut [f64; 3], values: [f64; 3]) {
    (0..3).for_each(|k| node[k] += values[k]);
}

/// minsurfo, with this many nodes on a side. Each cell is a lower and an upper triangle.
#[derive(Clone, Copy, Debug)]
pub struct Minsurfo(pub usize);

impl Minsurfo {
    /// `1 / h²`.
    fn stretch(&self) -> f64 {
        ((self.0 - 1) * (self.0 - 1)) as f64
    }
}

impl ByHand for Minsurfo {
    fn value(&self, x: &[f64]) -> f64 {
        let p = self.0;
        let stretch = self.stretch();
        let area = |a: f64, b: f64| (1.0 + stretch * (a * a + b * b)).sqrt();
        let mut total = 0.0;
        for i in 0..p - 1 {
            let row = &x[i * p..][..p];
            let down = &x[(i + 1) * p..][..p];
            for j in 0..p - 1 {
                total += area(down[j] - row[j], row[j + 1] - row[j])
                    + area(row[j + 1] - down[j + 1], down[j] - down[j + 1]);
            }
        }
        0.5 * total / stretch
    }

    fn gradient(&self, x: &[f64], gradient: &mut [f64]) {
        let p = self.0;
        let stretch = self.stretch();
        let slopes = |a: f64, b: f64| -> (f64, f64) {
            let factor = 0.5 / (1.0 + stretch * (a * a + b * b)).sqrt();
            (factor * a, factor * b)
        };
        gradient.fill(0.0);
        for i in 0..p - 1 {
            let row = &x[i * p..][..p];
            let down = &x[(i + 1) * p..][..p];
            let (g_row, g_down) = two_rows_mut(gradient, p, i);
            for j in 0..p - 1 {
                let (a, b) = slopes(down[j] - row[j], row[j + 1] - row[j]);
                let (c, d) = slopes(row[j + 1] - down[j + 1], down[j] - down[j + 1]);
                g_row[j] -= a + b;
                g_row[j + 1] += b + c;
                g_down[j] += a + d;
                g_down[j + 1] -= c + d;
            }
        }
    }

    fn entries(&self) -> Vec<(usize, usize)> {
        bands(self.0 * self.0, [0, 1, self.0 - 1, self.0])
    }

    fn hessian(&self, x: &[f64], values: &mut [f64]) {
        let p = self.0;
        let stretch = self.stretch();
        let curvatures = |a: f64, b: f64| -> [f64; 3] {
            let inverse = 1.0 / (1.0 + stretch * (a * a + b * b)).sqrt();
            let plain = 0.5 * inverse;
            let curvature = 0.5 * stretch * inverse.powi(3);
            [
                plain - curvature * a * a,
                -curvature * a * b,
                plain - curvature * b * b,
            ]
        };
        values.fill(0.0);
        let nodes: &mut [[f64; 4]] = values.as_chunks_mut().0;
        for i in 0..p - 1 {
            let row = &x[i * p..][..p];
            let down = &x[(i + 1) * p..][..p];
            let (h_row, h_down) = two_rows_mut(nodes, p, i);
            for j in 0..p - 1 {
                let [aa, ab, bb] = curvatures(down[j] - row[j], row[j + 1] - row[j]);
                let [cc, cd, dd] = curvatures(row[j + 1] - down[j + 1], down[j] - down[j + 1]);
                h_row[j][0] += aa + 2.0 * ab + bb;
                h_row[j][1] -= ab + bb;
                h_row[j][3] -= aa + ab;
                h_row[j + 1][0] += bb + cc;
                h_row[j + 1][2] += ab + cd;
                h_row[j + 1][3] -= cc + cd;
                h_down[j][0] += aa + dd;
                h_down[j][1] -= cd + dd;
                h_down[j + 1][0] += cc + 2.0 * cd + dd;
            }
        }
    }
}
