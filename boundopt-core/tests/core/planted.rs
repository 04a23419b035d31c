//! Random problems whose solution is known by construction.

use boundopt_core::sparse::{Pattern, SparseMatrix};
use boundopt_core::{Constraints, Hessian, Problem, SecondOrder};
use fastrand::Rng;

use crate::support::INF;

/// `factor · (Σ wₖ φₖ(aₖ·d) + Σ zᵢ dᵢ) + constant`, where `dᵢ = (xᵢ − answerᵢ) / unitᵢ`. Each `φ` is
/// flat at 0, and the multipliers `z` push on the bounds that the answer lies on.
#[derive(Clone)]
pub(crate) struct Planted {
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    pub(crate) start: Vec<f64>,
    pub(crate) answer: Vec<f64>,
    pub(crate) units: Vec<f64>,
    pub(crate) factor: f64,
    pub(crate) is_convex: bool,
    constant: f64,
    multipliers: Vec<f64>,
    rows: SparseMatrix,
    terms: Vec<(f64, Shape)>,
    /// General constraints `scaleₖ (aₖ·d − ½ curlₖ (aₖ·d)²) ≥ limitₖ`, as the rows `scaleₖ aₖ` and
    /// each `(scale, curl)`. Their duals' part of the gradient is in `multipliers`.
    normals: SparseMatrix,
    forms: Vec<(f64, f64)>,
    limits: [Vec<f64>; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Square,
    Exponential,
    Huber,
    Quartic,
    /// NaN from this far below zero on.
    Barrier(f64),
    Wavy,
}

impl Shape {
    fn at(self, t: f64) -> [f64; 3] {
        let root = t.hypot(1.0);
        match self {
            Self::Square => [0.5 * t * t, t, 1.0],
            Self::Exponential => [t.exp_m1() - t, t.exp_m1(), t.exp()],
            Self::Huber => [t * t / (root + 1.0), t / root, root.powi(-3)],
            Self::Quartic => [0.25 * t.powi(4), t.powi(3), 3.0 * t * t],
            Self::Barrier(r) => [
                r * (t - r * (t / r).ln_1p()),
                r * t / (r + t),
                (r / (r + t)).powi(2),
            ],
            Self::Wavy => [
                0.01 * t * t + 1.0 - t.cos(),
                0.02 * t + t.sin(),
                0.02 + t.cos(),
            ],
        }
    }
}

impl Planted {
    /// A problem of up to `most` variables, with weights that span up to `10^digits`.
    pub(crate) fn new(seed: u64, most: usize, digits: u32) -> Self {
        let mut rng = Rng::with_seed(seed);
        let n = rng.usize(1..=most);
        let power = |rng: &mut Rng, span: f64| 10_f64.powf(span * (2.0 * rng.f64() - 1.0));
        let spread = [0.0, 0.0, 0.0, 2.0][rng.usize(..4)];
        let units: Vec<f64> = (0..n).map(|_| power(&mut rng, spread)).collect();
        let mut lower = vec![];
        let mut upper = vec![];
        let mut answer = vec![];
        let mut start = vec![];
        let mut multipliers = vec![];
        for unit in &units {
            let x = if rng.u8(..5) == 0 {
                0.0
            } else {
                unit * (6.0 * rng.f64() - 3.0)
            };
            let gap = |rng: &mut Rng| {
                if rng.bool() {
                    INF
                } else {
                    unit * power(rng, 1.0)
                }
            };
            let below = gap(&mut rng);
            let above = gap(&mut rng);
            let push = if rng.u8(..3) == 0 {
                0.0
            } else {
                power(&mut rng, 2.0)
            };
            let (below, above, push) = match rng.u8(..10) {
                0 => (0.0, 0.0, push),
                1..=2 => (0.0, above, push),
                3..=4 => (below, 0.0, -push),
                _ => (below, above, 0.0),
            };
            lower.push(x - below);
            upper.push(x + above);
            answer.push(x);
            multipliers.push(push);
            start.push((x + unit * (8.0 * rng.f64() - 4.0)).clamp(x - below, x + above));
        }
        let mut entries = vec![];
        let count = n + rng.usize(..=n / 2);
        for row in 0..count {
            entries.push((row, row % n, 1.0 + rng.f64()));
            let others = if row >= n && rng.u8(..8) == 0 {
                n
            } else {
                rng.usize(..3)
            };
            for _ in 0..others {
                entries.push((row, rng.usize(..n), 0.9 * rng.f64() - 0.45));
            }
        }
        for entry in &mut entries {
            entry.2 /= units[entry.1];
        }
        let mut problem = Self {
            lower,
            upper,
            start,
            answer,
            units,
            factor: [1.0, power(&mut rng, 10.0)][rng.usize(..2)],
            is_convex: rng.u8(..4) != 0,
            constant: 0.0,
            multipliers,
            rows: SparseMatrix::from_triplets(count, n, &entries).unwrap(),
            terms: vec![],
            normals: SparseMatrix::from_triplets(0, n, &[]).unwrap(),
            forms: vec![],
            limits: Default::default(),
        };
        problem.constant = problem.factor * [0.0, 1.0, -1e6][rng.usize(..3)];
        let variety = rng.usize(1..=5);
        let digits = f64::from(rng.u32(..=digits));
        for t in problem.arguments(&problem.start) {
            let barrier = Shape::Barrier(0.5 + 1.2 * t.abs());
            let shapes = [
                Shape::Square,
                Shape::Exponential,
                Shape::Huber,
                barrier,
                Shape::Quartic,
            ];
            let is_wavy = !problem.is_convex && rng.bool();
            let shape = if is_wavy {
                Shape::Wavy
            } else {
                shapes[rng.usize(..variety)]
            };
            problem
                .terms
                .push((10_f64.powf(-digits * rng.f64()), shape));
        }
        problem
    }

    /// Makes every term one that curves upwards at the answer, which is then the one minimum.
    pub(crate) fn make_strictly_convex(&mut self) {
        self.is_convex = true;
        for (_, shape) in &mut self.terms {
            if matches!(shape, Shape::Quartic | Shape::Wavy) {
                *shape = Shape::Square;
            }
        }
    }

    /// Multiplies a variable by `scale`, after moving it by `shift` of its units.
    pub(crate) fn change_variable(&mut self, i: usize, scale: f64, shift: f64) {
        let old = self.answer[i];
        self.answer[i] = scale * (old + shift * self.units[i]);
        for list in [&mut self.lower, &mut self.upper, &mut self.start] {
            list[i] = self.answer[i] + scale * (list[i] - old);
        }
        self.units[i] *= scale;
        for matrix in [&mut self.rows, &mut self.normals] {
            let columns = matrix.pattern().indices().to_vec();
            let entries = matrix.values_mut().iter_mut().zip(columns);
            entries
                .filter(|entry| entry.1 as usize == i)
                .for_each(|entry| *entry.0 /= scale);
        }
    }

    /// Makes a term a square of this weight, or only multiplies it if it is to be weak.
    pub(crate) fn reweigh(&mut self, rng: &mut Rng, weight: f64) {
        let count = self.terms.len();
        let term = &mut self.terms[rng.usize(..count)];
        *term = (weight, if weight > 1.0 { Shape::Square } else { term.1 });
    }

    /// Adds constraints in these units: equalities, active inequalities and inactive ones.
    pub(crate) fn constrain(&mut self, rng: &mut Rng, scales: &[f64]) {
        let n = self.answer.len();
        let mut free: Vec<usize> = (0..n)
            .filter(|&i| self.lower[i] < self.answer[i] && self.answer[i] < self.upper[i])
            .collect();
        let mut entries = vec![];
        // A free variable of its own keeps each constraint independent of the others.
        for (row, (&scale, own)) in scales
            .iter()
            .zip(std::iter::from_fn(|| free.pop()))
            .enumerate()
        {
            let kind = rng.u8(..3);
            let dual = if kind == 2 { 0.0 } else { 0.1 + rng.f64() };
            for (i, slope) in [
                (own, 1.0 + rng.f64()),
                (rng.usize(..n), 0.8 * rng.f64() - 0.4),
            ] {
                entries.push((row, i, scale * slope / self.units[i]));
                self.multipliers[i] += dual * slope;
            }
            self.forms.push((
                scale,
                if kind > 0 && rng.bool() {
                    0.1 * rng.f64()
                } else {
                    0.0
                },
            ));
            self.limits[0].push(if kind == 2 {
                -scale * (0.1 + rng.f64())
            } else {
                0.0
            });
            self.limits[1].push(if kind == 0 { 0.0 } else { INF });
        }
        let mut normals = SparseMatrix::from_triplets(self.forms.len(), n, &entries).unwrap();
        std::mem::swap(&mut self.normals, &mut normals);
    }

    /// Moves the answer, and the bounds with it, by up to this many units.
    pub(crate) fn move_answer(&mut self, rng: &mut Rng, most: f64) {
        for i in 0..self.answer.len() {
            let old = self.answer[i];
            self.answer[i] += most * self.units[i] * (2.0 * rng.f64() - 1.0);
            for list in [&mut self.lower, &mut self.upper, &mut self.start] {
                list[i] = self.answer[i] + (list[i] - old);
            }
        }
    }

    /// Each constraint's `scale · a·d`.
    fn levels(&self, x: &[f64]) -> Vec<f64> {
        let moves: Vec<f64> = x.iter().zip(&self.answer).map(|(x, a)| x - a).collect();
        let mut levels = vec![0.0; self.forms.len()];
        self.normals.add_product(&moves, &mut levels);
        levels
    }

    fn arguments(&self, x: &[f64]) -> Vec<f64> {
        let is_inside = |i: usize| (self.lower[i]..=self.upper[i]).contains(&x[i]);
        assert!((0..x.len()).all(is_inside), "evaluated outside the bounds");
        let moves: Vec<f64> = x.iter().zip(&self.answer).map(|(x, a)| x - a).collect();
        let mut arguments = vec![0.0; self.rows.rows()];
        self.rows.add_product(&moves, &mut arguments);
        arguments
    }

    /// The derivatives of one order of all terms.
    fn terms(&self, x: &[f64], order: usize) -> Vec<f64> {
        let terms = self.terms.iter().zip(self.arguments(x));
        terms
            .map(|((w, shape), t)| self.factor * w * shape.at(t)[order])
            .collect()
    }

    /// How far the objective is above its least value, for each unit of `factor`.
    pub(crate) fn excess(&self, x: &[f64]) -> f64 {
        let linear =
            (0..x.len()).map(|i| self.multipliers[i] * (x[i] - self.answer[i]) / self.units[i]);
        self.terms(x, 0).iter().sum::<f64>() / self.factor + linear.sum::<f64>()
    }

    /// What the terms gain if each variable misses the answer by its last place. No method can tell
    /// a point that is as low as that from the answer.
    pub(crate) fn excess_of_rounding(&self) -> f64 {
        let miss = |row| {
            let (columns, slopes) = self.rows.row(row);
            let misses = columns
                .iter()
                .zip(slopes)
                .map(|(&j, slope)| (slope * f64::EPSILON * self.answer[j as usize]).abs());
            misses.sum::<f64>()
        };
        let terms = self.terms.iter().enumerate();
        terms
            .map(|(row, (weight, shape))| weight.min(1.0) * shape.at(miss(row))[0])
            .sum()
    }

    /// How far the furthest variable is from the answer, in its unit.
    pub(crate) fn distance(&self, x: &[f64]) -> f64 {
        let distances = (0..x.len()).map(|i| (x[i] - self.answer[i]).abs() / self.units[i]);
        distances.fold(0.0, f64::max)
    }

    /// How near the answer a converged point must be. A slope of 10⁻⁹ is what the stopping test
    /// resolves, and the weakest term turns that into a distance: by a cube root if it is a quartic.
    pub(crate) fn resolution(&self) -> f64 {
        let distance = |&(weight, shape): &(f64, Shape)| match shape {
            Shape::Quartic => (1e-9 / weight).cbrt(),
            _ => 1e-9 / weight,
        };
        10.0 * self.terms.iter().map(distance).fold(1e-7, f64::max)
    }

    /// The projected gradient's largest entry, in the given units of the objective and variables.
    pub(crate) fn optimality(&mut self, x: &[f64], is_natural: bool) -> f64 {
        let mut gradient = vec![0.0; x.len()];
        self.gradient(x, &mut gradient);
        let entry = |i: usize| {
            let (unit, factor) = if is_natural {
                (self.units[i], self.factor)
            } else {
                (1.0, 1.0)
            };
            let below = (self.lower[i] - x[i]) / unit;
            let above = (self.upper[i] - x[i]) / unit;
            (-gradient[i] * unit / factor).clamp(below, above).abs()
        };
        (0..x.len()).map(entry).fold(0.0, f64::max)
    }
}

impl Problem for Planted {
    fn lower(&self) -> &[f64] {
        &self.lower
    }
    fn upper(&self) -> &[f64] {
        &self.upper
    }
    fn start(&self) -> &[f64] {
        &self.start
    }
    fn value(&mut self, x: &[f64]) -> f64 {
        self.factor * self.excess(x) + self.constant
    }
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        for (i, slope) in gradient.iter_mut().enumerate() {
            *slope = self.factor * self.multipliers[i] / self.units[i];
        }
        self.rows
            .add_transposed_product(&self.terms(x, 1), gradient);
    }
    fn second_order(&self) -> SecondOrder {
        let n = self.start.len();
        let count = self.terms.len() + self.forms.len();
        let empty = SparseMatrix::zeros(Pattern::from_entries(n, n, []).unwrap());
        let diagonal = Pattern::from_entries(count, count, (0..count).map(|k| (k, k))).unwrap();
        let mut entries = vec![];
        for (matrix, first) in [(&self.rows, 0), (&self.normals, self.terms.len())] {
            for row in 0..matrix.rows() {
                let (columns, values) = matrix.row(row);
                entries.extend(
                    columns
                        .iter()
                        .zip(values)
                        .map(|(&j, &value)| (first + row, j as usize, value)),
                );
            }
        }
        let rows = SparseMatrix::from_triplets(count, n, &entries).unwrap();
        let hessian = Hessian::new(empty)
            .unwrap()
            .with_low_rank(rows, SparseMatrix::zeros(diagonal));
        SecondOrder::Matrix(hessian.unwrap())
    }
    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        self.lagrangian_hessian(x, 1.0, &vec![0.0; self.forms.len()], hessian);
    }
    fn lagrangian_hessian(&mut self, x: &[f64], own: f64, weights: &[f64], hessian: &mut Hessian) {
        let terms = self.terms(x, 2).into_iter().map(|term| own * term);
        let forms =
            (self.forms.iter().zip(weights)).map(|((scale, curl), weight)| -weight * curl / scale);
        for (entry, value) in hessian.values_mut().2.iter_mut().zip(terms.chain(forms)) {
            *entry = value;
        }
    }
    fn constraints(&self) -> Option<Constraints<'_>> {
        let [lower, upper] = &self.limits;
        (!lower.is_empty()).then(|| Constraints::new(lower, upper, &self.normals))
    }
    fn constraint_values(&mut self, x: &[f64], values: &mut [f64]) {
        for ((value, level), (scale, curl)) in
            values.iter_mut().zip(self.levels(x)).zip(&self.forms)
        {
            *value = level - 0.5 * curl * level * level / scale;
        }
    }
    fn jacobian(&mut self, x: &[f64], jacobian: &mut SparseMatrix) {
        let mut values = jacobian.values_mut().iter_mut();
        for (row, (level, (scale, curl))) in self.levels(x).iter().zip(&self.forms).enumerate() {
            for (slope, value) in self.normals.row(row).1.iter().zip(&mut values) {
                *value = slope * (1.0 - curl * level / scale);
            }
        }
    }
    fn has_constant_hessian(&self) -> bool {
        self.terms.iter().all(|term| term.1 == Shape::Square)
    }
}
