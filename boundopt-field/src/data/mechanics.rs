//! Bodies and scenes.

use super::Rng;

/// A tetrahedron: its nodes, the gradients of its shape functions, and its volume.
#[derive(Clone, Copy, Debug)]
pub struct Tet {
    pub nodes: [usize; 4],
    pub inverse_edges: [[f64; 3]; 3],
    pub volume: f64,
}

/// A 2 by 2 by 1 block of cubes, six tetrahedra each, with a rounded underside.
#[derive(Clone, Debug)]
pub struct Block {
    pub rest: Vec<[f64; 3]>,
    pub tets: Vec<Tet>,
}

impl Block {
    pub fn new(cubes: usize) -> Self {
        let m = cubes + 1;
        let h = 2.0 / cubes as f64;
        let rest: Vec<[f64; 3]> = (0..m * m * (cubes / 2 + 1))
            .map(|i| {
                let (x, y) = ((i % m) as f64 * h - 1.0, (i / m % m) as f64 * h - 1.0);
                [x, y, (i / (m * m)) as f64 * h + 0.2 * (x * x + y * y)]
            })
            .collect();
        let mut tets = Vec::new();
        for i in (0..m * m * (cubes / 2)).filter(|i| i % m < m - 1 && i / m % m < m - 1) {
            for (s, t) in [
                (1, m),
                (1, m * m),
                (m, 1),
                (m, m * m),
                (m * m, 1),
                (m * m, m),
            ] {
                let node = [i, i + s, i + s + t, i + 1 + m + m * m];
                let e = [1, 2, 3].map(|k| [0, 1, 2].map(|c| rest[node[k]][c] - rest[i][c]));
                let cofactor = |k: usize, c: usize| {
                    e[(k + 1) % 3][(c + 1) % 3] * e[(k + 2) % 3][(c + 2) % 3]
                        - e[(k + 1) % 3][(c + 2) % 3] * e[(k + 2) % 3][(c + 1) % 3]
                };
                let det: f64 = (0..3).map(|c| e[0][c] * cofactor(0, c)).sum();
                tets.push(Tet {
                    nodes: node,
                    inverse_edges: [0, 1, 2].map(|k| [0, 1, 2].map(|c| cofactor(k, c) / det)),
                    volume: det.abs() / 6.0,
                });
            }
        }
        Self { rest, tets }
    }
}

/// A square of cloth, as springs with their lengths.
#[derive(Clone, Debug)]
pub struct Sheet {
    pub rest: Vec<[f64; 3]>,
    pub pinned: [usize; 2],
    pub springs: Vec<(usize, usize, f64)>,
    pub weight: f64,
}

impl Sheet {
    pub fn new(m: usize) -> Self {
        let gaps = (m - 1) as f64;
        let rest: Vec<[f64; 3]> = (0..m * m)
            .map(|i| [(i % m) as f64 / gaps, (i / m) as f64 / gaps, 0.3])
            .collect();
        let mut springs = Vec::new();
        for (i, j) in (0..m).flat_map(|i| (0..m).map(move |j| (i, j))) {
            for (di, dj) in [(1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (0, 2)] {
                if i + di < m && (0..m as i32).contains(&(j as i32 + dj)) {
                    springs.push((
                        i * m + j,
                        (i + di) * m + (j as i32 + dj) as usize,
                        (di as f64).hypot(dj as f64) / gaps,
                    ));
                }
            }
        }
        Self {
            rest,
            pinned: [0, m - 1],
            springs,
            weight: 0.2 * 9.81 / (m * m) as f64,
        }
    }
}

/// Points that six of 40 cameras see, with outliers.
#[derive(Clone, Debug)]
pub struct Scene {
    pub cameras: Vec<[[f64; 3]; 2]>,
    pub points: Vec<[f64; 3]>,
    pub seen: Vec<(usize, usize, [f64; 2])>,
    pub is_cauchy: bool,
}

impl Scene {
    /// The focal length, in pixels.
    pub const FOCAL: f64 = 500.0;

    pub fn new(count: usize, is_cauchy: bool) -> Self {
        let mut rng = Rng(11);
        let angle = |i: usize| 0.1 + 0.06 * i as f64;
        let mut cameras: Vec<[[f64; 3]; 2]> = (0..40)
            .map(|i| [[0.0, angle(i), 0.0], [0.0, 0.0, 6.0]])
            .collect();
        let mut points: Vec<[f64; 3]> = (0..count)
            .map(|_| [(); 3].map(|_| rng.range(-2.0, 2.0)))
            .collect();
        let mut seen = Vec::new();
        for (j, p) in points.iter().enumerate() {
            let first = rng.below(35);
            for i in first..first + 6 {
                let (sin, cos) = angle(i).sin_cos();
                let (x, z) = (cos * p[0] + sin * p[2], cos * p[2] - sin * p[0] + 6.0);
                let noise = if rng.uniform() < 0.05 { 30.0 } else { 1.0 };
                seen.push((
                    i,
                    j,
                    [
                        Self::FOCAL * x / z + noise * rng.normal(),
                        Self::FOCAL * p[1] / z + noise * rng.normal(),
                    ],
                ));
            }
        }
        cameras[2..]
            .as_flattened_mut()
            .as_flattened_mut()
            .iter_mut()
            .for_each(|v| *v += 0.01 * rng.normal());
        points
            .as_flattened_mut()
            .iter_mut()
            .for_each(|v| *v += 0.05 * rng.normal());
        Self {
            cameras,
            points,
            seen,
            is_cauchy,
        }
    }
}

/// Atoms near a cubic lattice.
#[derive(Clone, Debug)]
pub struct Atoms {
    pub positions: Vec<[f64; 3]>,
}

impl Atoms {
    pub fn new(m: usize) -> Self {
        let mut rng = Rng(14);
        let positions = (0..m * m * m)
            .map(|i| {
                [i % m, i / m % m, i / (m * m)].map(|k| 1.0 + 1.2 * k as f64 + 0.1 * rng.normal())
            })
            .collect();
        Self { positions }
    }
}

/// The steps of a swing-up.
#[derive(Clone, Debug)]
pub struct Swing {
    pub steps: usize,
}
