//! The toolkit's linear algebra against dense arithmetic.

use boundopt_core::sparse::SparseMatrix;
use boundopt_core::toolkit::{
    Adjustment, Assembly, CgEnd, CgTarget, Cholesky, ConjugateGradients, Folding, FreeSet,
    IncompleteCholesky, LinearSystem, Symmetric,
};
use boundopt_core::{Error, Hessian, vector};
use fastrand::Rng;

type Matrix = Vec<Vec<f64>>;

const ROOM: usize = 1 << 30;

fn times(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    matrix
        .iter()
        .map(|row| row.iter().zip(x).map(|(a, b)| a * b).sum())
        .collect()
}

fn random_vector(rng: &mut Rng, n: usize) -> Vec<f64> {
    (0..n).map(|_| rng.f64() - 0.5).collect()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let limit = tolerance * vector::max_norm(expected).max(1.0);
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= limit,
            "entry {i}: {found} is not {expected}"
        );
    }
}

/// Whether Gaussian elimination finds every pivot positive.
fn is_positive_definite(mut matrix: Matrix) -> bool {
    while let Some(last) = matrix.pop() {
        let pivot = last[matrix.len()];
        if pivot <= 0.0 {
            return false;
        }
        for (row, entry) in matrix.iter_mut().zip(&last) {
            vector::add_scaled(row, -entry / pivot, &last);
        }
    }
    true
}

/// A Hessian with short and `long` rows, whose `W` is indefinite and lacks diagonal entries; the
/// same as a dense matrix; and a count of the terms in each entry.
fn random_hessian(rng: &mut Rng, n: usize, long: usize) -> (Hessian, Matrix, Vec<Vec<usize>>) {
    let mut dense = vec![vec![0.0; n]; n];
    let mut terms = vec![vec![0; n]; n];
    let mut add = |i: usize, j: usize, value: f64| {
        dense[i][j] += value;
        terms[i][j] += 1;
    };
    let mut sparse = vec![];
    for _ in 0..n {
        let i = rng.usize(..n);
        let j = rng.usize(..n);
        let value = rng.f64() - 0.5;
        sparse.push((i.min(j), i.max(j), value));
        add(i, j, value);
        if i != j {
            add(j, i, value);
        }
    }
    let count = long + rng.usize(1..=n);
    let mut slopes = vec![];
    for a in 0..count {
        for _ in 0..if a < long { 2 * n } else { rng.usize(..5) } {
            slopes.push((a, rng.usize(..n), 0.3 * (rng.f64() - 0.5)));
        }
    }
    let rows = SparseMatrix::from_triplets(count, n, &slopes).unwrap();
    let mut weights = vec![];
    for a in 0..count {
        // A few long rows are to stay factored by themselves. Many are linked with short ones too.
        let last = if a < long && long <= 5 { long } else { count };
        let b = if rng.u8(..4) == 0 {
            rng.usize(a..last)
        } else {
            a
        };
        let weight = rng.f64() - 0.3;
        weights.push((a, b, weight));
        for (&i, left) in rows.row(a).0.iter().zip(rows.row(a).1) {
            for (&j, right) in rows.row(b).0.iter().zip(rows.row(b).1) {
                add(i as usize, j as usize, left * weight * right);
                if a != b {
                    add(j as usize, i as usize, left * weight * right);
                }
            }
        }
    }
    let hessian = Hessian::new(SparseMatrix::from_triplets(n, n, &sparse).unwrap()).unwrap();
    let weights = SparseMatrix::from_triplets(count, count, &weights).unwrap();
    (hessian.with_low_rank(rows, weights).unwrap(), dense, terms)
}

const SHAPES: [(usize, usize); 6] = [(1, 0), (7, 2), (90, 0), (90, 1), (120, 5), (70, 300)];

fn assemble(hessian: &Hessian, folding: Folding) -> Assembly {
    let mut assembly = Assembly::new(hessian, folding, ROOM).unwrap();
    assembly.update(hessian);
    assembly.update(hessian);
    assembly
}

/// The five-point Laplacian on a square of `side²` nodes.
fn laplacian(side: usize) -> SparseMatrix {
    let n = side * side;
    let mut entries: Vec<_> = (0..n).map(|i| (i, i, 4.0)).collect();
    entries.extend(
        (0..n)
            .filter(|i| (i + 1) % side != 0)
            .map(|i| (i, i + 1, -1.0)),
    );
    entries.extend((side..n).map(|i| (i - side, i, -1.0)));
    SparseMatrix::from_triplets(n, n, &entries).unwrap()
}

#[test]
fn every_folding_gives_the_dense_product() {
    let mut rng = Rng::with_seed(1);
    for (n, long) in SHAPES.repeat(3) {
        let (hessian, dense, _) = random_hessian(&mut rng, n, long);
        for folding in [
            Folding::ForProducts,
            Folding::ForFactorization,
            Folding::Complete,
        ] {
            let x = random_vector(&mut rng, n);
            let mut product = vec![f64::NAN; n];
            let mut assembly = assemble(&hessian, folding);
            assembly.product(&x, &mut product);
            assert_near(&product, &times(&dense, &x), 1e-13);
            let stays_factored = folding != Folding::Complete && n > 64 && (1..=5).contains(&long);
            assert_eq!(
                assembly.matrix().factored().is_some(),
                stays_factored,
                "{n}, {long}"
            );
        }
    }
}

#[test]
fn export_has_every_entry_of_the_structure_and_no_other() {
    let mut rng = Rng::with_seed(2);
    for (n, long) in SHAPES.repeat(3) {
        let (hessian, dense, terms) = random_hessian(&mut rng, n, long);
        let exported = hessian.to_sprs().unwrap();
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            assert_eq!(
                exported.get(i, j).is_some(),
                terms[i][j] > 0,
                "({i}, {j}) of {n}"
            );
            assert_near(
                &[*exported.get(i, j).unwrap_or(&0.0)],
                &[dense[i][j]],
                1e-13,
            );
        }
    }
}

#[test]
fn matrix_market_holds_the_lower_triangle() {
    let triangle = SparseMatrix::from_triplets(2, 2, &[(0, 0, 2.0), (0, 1, -0.1)]).unwrap();
    let mut text = vec![];
    Hessian::new(triangle)
        .unwrap()
        .write_matrix_market(&mut text)
        .unwrap();
    let expected = "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 2e0\n2 1 -1e-1\n";
    assert_eq!(String::from_utf8(text).unwrap(), expected);
}

#[test]
fn cholesky_gives_the_verdict_and_the_solution_of_elimination() {
    let mut rng = Rng::with_seed(3);
    let mut verdicts = [0; 2];
    for (n, long) in SHAPES.repeat(4) {
        let (hessian, dense, _) = random_hessian(&mut rng, n, long);
        let assembly = assemble(&hessian, Folding::ForFactorization);
        let mut cholesky = Cholesky::analyse(assembly.matrix(), ROOM).unwrap();
        for shift in [0.05, 0.6, 1.0, 1.5, 30.0] {
            let mut free = FreeSet::new(n);
            free.select(|_| rng.u8(..4) > 0);
            let scale: Vec<f64> = (0..n).map(|_| 0.5 + rng.f64()).collect();
            let addends: Vec<f64> = (0..n).map(|_| 0.1 * rng.f64()).collect();
            let entry = |i: usize, j: usize| {
                scale[i] * dense[i][j] * scale[j] + if i == j { addends[i] + shift } else { 0.0 }
            };
            let reduced: Matrix = free
                .iter()
                .map(|i| free.iter().map(|j| entry(i, j)).collect())
                .collect();
            let adjustment = Adjustment::default()
                .scaled(&scale)
                .plus_diagonal(&addends)
                .shifted(shift);
            let verdict = cholesky.factorize(assembly.matrix(), Some(&free), &adjustment);
            assert_eq!(
                verdict,
                is_positive_definite(reduced.clone()),
                "{n}, {long}, {shift}"
            );
            verdicts[usize::from(verdict)] += 1;
            if verdict {
                let b = random_vector(&mut rng, n);
                let mut x = b.clone();
                let mut compact_x = vec![];
                let mut compact_b = vec![];
                cholesky.solve(&mut x);
                free.gather(&x, &mut compact_x);
                free.gather(&b, &mut compact_b);
                assert_near(&times(&reduced, &compact_x), &compact_b, 1e-9);
                assert!((0..n).all(|i| free.contains(i) || x[i] == 0.0));
            }
        }
    }
    assert!(verdicts.iter().all(|&count| count > 20), "{verdicts:?}");
}

#[test]
fn a_factored_row_can_make_an_indefinite_matrix_definite() {
    // −1 on one diagonal entry, mended by 10 (e₀ + 0.01·Σe)².
    let n = 100;
    let diagonal: Vec<_> = (0..n)
        .map(|i| (i, i, if i == 0 { -1.0 } else { 1.0 }))
        .collect();
    let row: Vec<_> = (0..n)
        .map(|i| (0, i, if i == 0 { 1.0 } else { 0.01 }))
        .collect();
    for (weight, is_definite) in [(10.0, true), (0.5, false)] {
        let hessian = Hessian::new(SparseMatrix::from_triplets(n, n, &diagonal).unwrap()).unwrap();
        let weights = SparseMatrix::from_triplets(1, 1, &[(0, 0, weight)]).unwrap();
        let hessian =
            hessian.with_low_rank(SparseMatrix::from_triplets(1, n, &row).unwrap(), weights);
        let assembly = assemble(&hessian.unwrap(), Folding::ForFactorization);
        assert!(assembly.matrix().factored().is_some());
        let mut cholesky = Cholesky::analyse(assembly.matrix(), ROOM).unwrap();
        assert_eq!(
            cholesky.factorize(assembly.matrix(), None, &Adjustment::default()),
            is_definite
        );
    }
}

#[test]
fn too_much_fill_is_an_error() {
    let matrix = Symmetric::new(&laplacian(60)).unwrap().into();
    let error = Cholesky::analyse(&matrix, 100_000).unwrap_err();
    assert!(
        matches!(error, Error::TooLarge { limit: 100_000, .. }),
        "{error}"
    );
    let (hessian, ..) = random_hessian(&mut Rng::with_seed(4), 200, 1);
    assert!(Assembly::new(&hessian, Folding::Complete, 100_000).is_err());
    assert!(Assembly::new(&hessian, Folding::ForProducts, 100_000).is_ok());
}

struct System(Symmetric, Option<IncompleteCholesky>);

impl LinearSystem for System {
    fn product(&mut self, x: &[f64], product: &mut [f64]) {
        self.0.product(x, product);
    }
    fn precondition(&mut self, x: &mut [f64]) {
        self.1.iter().for_each(|factor| factor.solve(x));
    }
}

#[test]
fn incomplete_cholesky_gains_from_memory_and_is_exact_with_enough() {
    let matrix = Symmetric::new(&laplacian(30)).unwrap();
    let b = random_vector(&mut Rng::with_seed(5), 900);
    let iterations = [None, Some(0), Some(5), Some(30)].map(|extra| {
        let mut factor = extra.map(|extra| IncompleteCholesky::new(&matrix, extra));
        assert!(
            factor
                .iter_mut()
                .all(|factor| factor.factorize(&matrix) == 0.0)
        );
        let mut cg = ConjugateGradients::new(900);
        let mut product = vec![0.0; 900];
        let outcome = cg.solve(&mut System(matrix.clone(), factor), &b, CgTarget::new(1e-9));
        assert_eq!(outcome.end, CgEnd::Converged);
        matrix.product(cg.step(), &mut product);
        assert_near(&product, &b, 1e-9);
        outcome.iterations
    });
    assert!(
        iterations.is_sorted_by(|more, fewer| *more >= 2 * fewer),
        "{iterations:?}"
    );
    assert_eq!(iterations[3], 1);
}

#[test]
fn conjugate_gradients_end_on_the_sphere() {
    let entries = [(0, 0, 1.0), (0, 1, 3.0), (1, 1, 1.0), (1, 2, 0.5)];
    let indefinite = Symmetric::new(&SparseMatrix::from_triplets(3, 3, &entries).unwrap()).unwrap();
    let mut factor = IncompleteCholesky::new(&indefinite, 5);
    assert!(factor.factorize(&indefinite) >= 2.0);
    let cases = [
        (System(indefinite, Some(factor)), CgEnd::NegativeCurvature),
        (
            System(Symmetric::new(&laplacian(12)).unwrap(), None),
            CgEnd::Boundary,
        ),
    ];
    for (mut system, end) in cases {
        let n = system.0.size();
        let b: Vec<f64> = (0..n).map(|i| i as f64 / n as f64).collect();
        let mut cg = ConjugateGradients::new(n);
        let mut product = vec![0.0; n];
        assert_eq!(
            cg.solve(&mut system, &b, CgTarget::new(1e-12).within(40.0))
                .end,
            end
        );
        assert_near(&[vector::norm(cg.step())], &[40.0], 1e-12);
        system.product(cg.step(), &mut product);
        assert!(vector::dot(&b, cg.step()) > 0.5 * vector::dot(&product, cg.step()));
        vector::add_scaled(&mut product, 1.0, cg.residual());
        assert_near(&product, &b, 1e-10);
    }
}

#[test]
fn a_product_in_blocks_is_the_plain_product() {
    let triangle = laplacian(370);
    let n = 370 * 370;
    let x = random_vector(&mut Rng::with_seed(6), n);
    let mut product = vec![0.0; n];
    let mut expected = vec![0.0; n];
    Symmetric::new(&triangle).unwrap().product(&x, &mut product);
    triangle.add_product(&x, &mut expected);
    triangle.add_transposed_product(&x, &mut expected);
    vector::add_scaled(&mut expected, -4.0, &x);
    assert_near(&product, &expected, 1e-14);
}

#[test]
fn norms_survive_overflow_and_underflow() {
    for scale in [1e-200, 1.0, 1e200] {
        assert_near(
            &[vector::norm(&[3.0 * scale, -4.0 * scale]) / scale],
            &[5.0],
            1e-15,
        );
    }
    assert!(vector::is_finite(&[1e200; 40]) && !vector::is_finite(&[0.0, f64::NAN]));
}
