//! Newton systems that are large enough for threads, multigrid on nodes, and factors of a face.

use boundopt_core::sparse::SparseMatrix;
use boundopt_core::{
    Hessian, Method, Preconditioner, Problem, SecondOrder, Settings, Solution, minimize, vector,
};
use fastrand::Rng;

use crate::support::INF;

/// `Σ φ(aₖᵀx) + cᵀx` on `x ≥ 0`, from zero, where `φ(t) = square · t²/2 + fourth · t⁴/4`. The vector
/// `c` is planted so that `answer` is the minimizer.
#[derive(Clone)]
struct Powers {
    rows: SparseMatrix,
    square: f64,
    fourth: f64,
    linear: Vec<f64>,
    zeros: Vec<f64>,
    upper: Vec<f64>,
    answer: Vec<f64>,
    /// Whether `W` has entries off its diagonal, which are zero.
    is_linked: bool,
}

type Entries = Vec<(usize, usize, f64)>;

impl Powers {
    /// The zeros of `answer` have the multiplier `push`.
    fn new(entries: &Entries, [square, fourth]: [f64; 2], answer: Vec<f64>, push: f64) -> Self {
        let n = answer.len();
        let count = entries.last().unwrap().0 + 1;
        let mut problem = Self {
            rows: SparseMatrix::from_triplets(count, n, entries).unwrap(),
            square,
            fourth,
            linear: vec![0.0; n],
            zeros: vec![0.0; n],
            upper: vec![INF; n],
            answer: answer.clone(),
            is_linked: false,
        };
        let mut slopes = vec![0.0; n];
        problem.gradient(&answer, &mut slopes);
        let planted = |i: usize| push * f64::from(answer[i] == 0.0) - slopes[i];
        problem.linear = (0..n).map(planted).collect();
        problem
    }

    fn sums(&self, x: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.rows.rows()];
        self.rows.add_product(x, &mut sums);
        sums
    }

    fn solve(&self, settings: &Settings) -> Solution {
        let solution = minimize(&mut self.clone(), settings).unwrap();
        let mut errors = vec![0.0; self.answer.len()];
        vector::subtract(&mut errors, &solution.x, &self.answer);
        let error = vector::max_norm(&errors) / vector::max_norm(&self.answer);
        assert!(error <= 1e-5, "{error} {solution}");
        solution
    }

    /// Solves on one, two and three threads, and checks that all agree.
    fn solve_on_threads(&self, settings: &Settings) -> Solution {
        let [one, two, three] = [1, 2, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
            pool.build().unwrap().install(|| self.solve(settings))
        });
        let bits = |it: &Solution| -> Vec<u64> { it.x.iter().map(|x| x.to_bits()).collect() };
        for other in [two, three] {
            assert!(bits(&one) == bits(&other), "{one} {other}");
            assert_eq!(one.stats.cg_iterations, other.stats.cg_iterations);
        }
        one
    }
}

impl Problem for Powers {
    fn lower(&self) -> &[f64] {
        &self.zeros
    }
    fn upper(&self) -> &[f64] {
        &self.upper
    }
    fn start(&self) -> &[f64] {
        &self.zeros
    }
    fn value(&mut self, x: &[f64]) -> f64 {
        let term = |t: &f64| self.square * t * t / 2.0 + self.fourth * t.powi(4) / 4.0;
        self.sums(x).iter().map(term).sum::<f64>() + vector::dot(&self.linear, x)
    }
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        let slope = |t: &f64| self.square * t + self.fourth * t.powi(3);
        let slopes: Vec<f64> = self.sums(x).iter().map(slope).collect();
        gradient.copy_from_slice(&self.linear);
        self.rows.add_transposed_product(&slopes, gradient);
    }
    fn second_order(&self) -> SecondOrder {
        let n = self.rows.columns();
        let count = self.rows.rows();
        let links = (1..count)
            .filter(|_| self.is_linked)
            .map(|k| (k - 1, k, 0.0));
        let own: Entries = (0..count)
            .map(|k| (k, k, self.square))
            .chain(links)
            .collect();
        let weights = SparseMatrix::from_triplets(count, count, &own).unwrap();
        let hessian = Hessian::new(SparseMatrix::from_triplets(n, n, &[]).unwrap()).unwrap();
        SecondOrder::Matrix(hessian.with_low_rank(self.rows.clone(), weights).unwrap())
    }
    fn hessian(&mut self, x: &[f64], hessian: &mut Hessian) {
        let (_, _, weights) = hessian.values_mut();
        let own = weights.iter_mut().step_by(1 + usize::from(self.is_linked));
        for (weight, t) in own.zip(self.sums(x)) {
            *weight = self.square + 3.0 * self.fourth * t * t;
        }
    }
    fn has_constant_hessian(&self) -> bool {
        self.fourth == 0.0
    }
}

/// Bars from each node of a box in each of these `directions`, with fixed nodes all round it. A node
/// has `width` variables: one for a diffusion, or else its displacement.
fn lattice(sides: [isize; 3], width: usize, directions: &[[isize; 3]]) -> Entries {
    let node = |at: [isize; 3]| {
        let is_inside = (0..3).all(|c| (0..sides[c]).contains(&at[c]));
        is_inside.then(|| (at[0] + sides[0] * (at[1] + sides[1] * at[2])) as usize)
    };
    let mut entries = Entries::new();
    let mut row: usize = 0;
    let span = |c: usize| -1..=sides[c];
    for at in span(2).flat_map(|z| span(1).flat_map(move |y| span(0).map(move |x| [x, y, z]))) {
        for direction in directions {
            let ends = [node(at), node([0, 1, 2].map(|c| at[c] + direction[c]))];
            for (end, sign) in ends.into_iter().zip([1.0, -1.0]) {
                let along = |c: usize| if width == 1 { 1.0 } else { direction[c] as f64 };
                let own =
                    |end: usize| (0..width).map(move |c| (row, width * end + c, sign * along(c)));
                entries.extend(end.into_iter().flat_map(own));
            }
            row += usize::from(ends != [None, None]);
        }
    }
    entries
}

/// A smooth bump on such a box. Its first component is zero on one side if it `is_cut`.
fn bump(sides: [isize; 3], width: usize, is_cut: bool) -> Vec<f64> {
    let [a, b, c] = sides.map(|side| side as usize);
    let wave =
        |k: usize, side: usize| (std::f64::consts::PI * (k + 1) as f64 / (side + 1) as f64).sin();
    let value = |i: usize| {
        let node = i / width;
        let height = wave(node % a, a) * wave(node / a % b, b) * wave(node / (a * b), c);
        height * f64::from(!(is_cut && i.is_multiple_of(width) && node.is_multiple_of(a)))
    };
    (0..a * b * c * width).map(value).collect()
}

const AXES: [[isize; 3]; 2] = [[1, 0, 0], [0, 1, 0]];
const BRACED: [[isize; 3]; 9] = [
    [1, 0, 0],
    [0, 1, 0],
    [0, 0, 1],
    [1, 1, 0],
    [1, -1, 0],
    [1, 0, 1],
    [1, 0, -1],
    [0, 1, 1],
    [0, 1, -1],
];
const BRACED_PLANE: [[isize; 3]; 4] = [[1, 0, 0], [0, 1, 0], [1, 1, 0], [1, -1, 0]];

fn tron() -> Settings {
    Settings::default().method(Method::Tron)
}

/// Long rows whose neighbouring columns are much alike, and an answer with one variable in `every`
/// off its bound.
fn regression(rows: usize, n: usize, every: usize, powers: [f64; 2]) -> Powers {
    let mut rng = Rng::with_seed(3);
    let mut entries = Entries::new();
    for row in 0..rows {
        let mut value = 0.0;
        entries.extend((0..n).map(|j| {
            value = 0.98 * value + 0.1 * (rng.f64() - 0.5);
            (row, j, value)
        }));
    }
    let answer = (0..n).map(|j| f64::from(j % (10 * every) < 10) * (0.1 + 0.1 * rng.f64()));
    Powers::new(&entries, powers, answer.collect(), 1.0)
}

#[test]
fn a_truss_takes_few_iterations_with_some_components_held() {
    let trusses = [
        ([16, 16, 24], 3, &BRACED[..]),
        ([100, 100, 1], 2, &BRACED_PLANE[..]),
    ];
    for (sides, width, bars) in trusses {
        let truss = Powers::new(
            &lattice(sides, width, bars),
            [1.0, 0.0],
            bump(sides, width, true),
            0.1,
        );
        let ours = truss.solve_on_threads(&tron());
        let plain = truss.solve(&tron().preconditioner(Preconditioner::Diagonal));
        assert_eq!(ours.active_bounds, (sides[1] * sides[2]) as usize);
        assert!(
            3 * ours.stats.cg_iterations < plain.stats.cg_iterations,
            "{ours} {plain}"
        );
    }
}

#[test]
fn multigrid_takes_over_after_a_flat_start() {
    let sides: [isize; 3] = [200, 200, 1];
    let mut entries = lattice(sides, 1, &AXES);
    entries.iter_mut().for_each(|entry| entry.2 *= 60.0);
    let flat = Powers::new(&entries, [0.0, 1.0], bump(sides, 1, false), 0.0);
    // There is no room for a complete factor.
    let ours = flat.solve(&tron().memory_limit(4 << 20));
    let incomplete = flat.solve(&tron().preconditioner(Preconditioner::IncompleteCholesky));
    assert!(
        ours.stats.cg_iterations < incomplete.stats.cg_iterations,
        "{ours} {incomplete}"
    );
}

#[test]
fn threads_change_no_bit_of_multigrid() {
    let sides: [isize; 3] = [540, 540, 1];
    let sheet = Powers::new(
        &lattice(sides, 1, &AXES),
        [1.0, 0.0],
        bump(sides, 1, true),
        0.1,
    );
    assert_eq!(
        sheet.solve_on_threads(&Settings::default()).active_bounds,
        540
    );
}

#[test]
fn threads_change_no_bit_of_a_dense_factorization() {
    let dense = regression(800, 700, 1, [1.0, 0.0]);
    let solution = dense.solve_on_threads(&tron().preconditioner(Preconditioner::Cholesky));
    // A factor that is right solves each system at once.
    assert!(
        solution.stats.cg_iterations <= 2 * solution.stats.factorizations,
        "{solution}"
    );
}

#[test]
fn threads_change_no_bit_of_a_sparse_factorization() {
    // The first has independent subtrees, and the second large supernodes too.
    let bodies = [
        ([90, 90, 1], 2, &BRACED_PLANE[..]),
        ([10, 10, 12], 3, &BRACED[..]),
    ];
    for (sides, width, bars) in bodies {
        let answer = bump(sides, width, true);
        let truss = Powers::new(&lattice(sides, width, bars), [1.0, 0.0], answer, 0.1);
        let solution = truss.solve_on_threads(&tron().preconditioner(Preconditioner::Cholesky));
        assert!(
            solution.stats.cg_iterations <= 2 * solution.stats.factorizations,
            "{solution}"
        );
    }
}

#[test]
fn few_free_columns_are_multiplied_out_where_all_would_not_pay() {
    let mut wide = regression(400, 3000, 30, [1.0, 1.0]);
    let settings = tron();
    for is_linked in [false, true] {
        wide.is_linked = is_linked;
        let ours = wide.solve_on_threads(&settings);
        let plain = wide.solve(&settings.clone().preconditioner(Preconditioner::Diagonal));
        assert!(
            ours.stats.cg_iterations < plain.stats.cg_iterations,
            "{ours} {plain}"
        );
    }
}
