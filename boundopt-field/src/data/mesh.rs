//! A graph and a mesh.

use std::ops::RangeInclusive;

use boundopt::sprs;

use super::Rng;

/// The distances in a random geometric graph, and a start for its layout.
#[derive(Clone, Debug)]
pub struct Graph {
    pub distances: Vec<Vec<f64>>,
    pub positions: Vec<Vec<f64>>,
    pub frame: RangeInclusive<f64>,
}

impl Graph {
    pub fn new(n: usize, frame: RangeInclusive<f64>) -> Self {
        let mut rng = Rng(13);
        let at = rng.matrix(n, 2, Rng::uniform);
        let edge = |i: usize, j: usize| {
            if (at[i][0] - at[j][0]).hypot(at[i][1] - at[j][1]) < 0.09 {
                1.0
            } else {
                30.0
            }
        };
        let mut d: Vec<Vec<f64>> = (0..n)
            .map(|i| (0..n).map(|j| edge(i, j)).collect())
            .collect();
        for k in 0..n {
            for i in 0..n {
                for j in 0..n {
                    d[i][j] = d[i][j].min(d[i][k] + d[k][j]);
                }
            }
        }
        let init = rng.matrix(n, 2, |r| r.range(0.0, 14.0));
        Self {
            distances: d,
            positions: init,
            frame,
        }
    }
}

/// Linear triangles on a jittered mesh with random diagonals and shuffled node numbers.
/// The rim is held by a large number on the diagonal, or with a `penalty` of 0 by equal bounds.
#[derive(Clone, Debug)]
pub struct Membrane {
    pub stiffness: sprs::CsMat<f64>,
    pub load: Vec<f64>,
    pub obstacle: Vec<f64>,
    pub is_fixed: Vec<bool>,
}

impl Membrane {
    pub fn new(m: usize, penalty: f64) -> Self {
        let mut rng = Rng(15);
        let (n, h) = (m * m, 1.0 / (m - 1) as f64);
        let mut id: Vec<usize> = (0..n).collect();
        (1..n).for_each(|i| id.swap(i, rng.below(i + 1)));
        let mut at = vec![[0.0; 2]; n];
        (0..n).for_each(|p| {
            at[id[p]] = [p % m, p / m].map(|k| h * (k as f64 + rng.range(-0.24, 0.24)))
        });
        let (mut a, mut load, mut fixed) =
            (sprs::TriMat::new((n, n)), vec![0.0; n], vec![false; n]);
        for p in 0..n {
            if p % m == 0 || p / m == 0 || p % m == m - 1 || p / m == m - 1 {
                a.add_triplet(id[p], id[p], penalty);
                fixed[id[p]] = penalty == 0.0;
            }
            if p % m == m - 1 || p / m == m - 1 {
                continue;
            }
            let pair = if rng.uniform() < 0.5 {
                [[0, 1, m + 1], [0, m + 1, m]]
            } else {
                [[0, 1, m], [1, m + 1, m]]
            };
            for t in pair.map(|t| t.map(|k| id[p + k])) {
                let e = [0, 1, 2]
                    .map(|k| [0, 1].map(|c| at[t[(k + 2) % 3]][c] - at[t[(k + 1) % 3]][c]));
                let area = 0.5 * (e[0][0] * e[1][1] - e[0][1] * e[1][0]).abs();
                for k in 0..3 {
                    load[t[k]] -= 8.0 * area / 3.0;
                    (0..3).for_each(|l| {
                        a.add_triplet(
                            t[k],
                            t[l],
                            (e[k][0] * e[l][0] + e[k][1] * e[l][1]) / (4.0 * area),
                        )
                    });
                }
            }
        }
        let obstacle: Vec<f64> = at
            .iter()
            .map(|p| -0.2 + 0.1 * (9.0 * p[0]).sin() * (7.0 * p[1]).cos())
            .collect();
        Self {
            stiffness: a.to_csr(),
            load,
            obstacle,
            is_fixed: fixed,
        }
    }
}
