//! Sums of a loss of `A x`, and other models of dense data, by hand with faer and as models.

use boundopt::prelude::*;
use boundopt::{Error, ModelProblem};
use boundopt_field::data::learning::{Classes, Labelled, Table};
use boundopt_field::models::learning;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::sparse::linalg::matmul::{dense_sparse_matmul, sparse_dense_matmul};
use faer::sparse::{SparseColMat, SymbolicSparseColMat};
use faer::{Accum, ColMut, ColRef, Mat, MatMut, MatRef, Par};

problem! {
    /// Non-negative least squares, on the rows of a dense matrix.
    struct DenseSquares(a: &Mat<f64>, b: &[f64]);

    var x[a.ncols()] in 0.0..;

    minimize 0.5 * sum(0..a.nrows(), |i| (sum(0..a.ncols(), |j| a[(i, j)] * x[j]) - b[i]).powi(2));
}

problem! {
    /// Non-negative least squares, on a sparse matrix whose rows are the columns of `transposed`.
    struct SparseSquares(transposed: &SparseColMat<u32, f64>, b: &[f64]);

    var x[transposed.nrows()] in 0.0..;

    minimize 0.5 * sum(0..b.len(), |i| {
        let row = transposed.row_idx_of_col(i).zip(transposed.val_of_col(i));
        (sum(row, |(j, a)| a * x[j]) - b[i]).powi(2)
    });
}

problem! {
    /// Logistic regression with bounded weights, and labels of 1 or -1.
    struct Logistic(a: &Mat<f64>, labels: &[f64]);

    var x[a.ncols()] in -1.0..=1.0;

    minimize sum(0..a.nrows(), |i| softplus(-labels[i] * sum(0..a.ncols(), |j| a[(i, j)] * x[j])));
}

enum Design {
    Dense(Mat<f64>),
    /// The transpose, by columns.
    Sparse(SparseColMat<u32, f64>),
}

impl Design {
    /// Overwrites `image` with `A x`.
    fn apply(&self, x: &[f64], image: &mut [f64]) {
        let x = ColRef::from_slice(x);
        let image = ColMut::from_slice_mut(image);
        match self {
            Self::Dense(a) => matmul(image, Accum::Replace, a, x, 1.0, Par::Seq),
            Self::Sparse(transposed) => dense_sparse_matmul(
                image.transpose_mut().as_mat_mut(),
                Accum::Replace,
                x.transpose().as_mat(),
                transposed.as_ref(),
                1.0,
                Par::Seq,
            ),
        }
    }

    /// Overwrites `out` with `Aᵀ y`.
    fn apply_transposed(&self, y: &[f64], out: &mut [f64]) {
        let y = ColRef::from_slice(y);
        let out = ColMut::from_slice_mut(out);
        match self {
            Self::Dense(a) => matmul(out, Accum::Replace, a.transpose(), y, 1.0, Par::Seq),
            Self::Sparse(transposed) => sparse_dense_matmul(
                out.as_mat_mut(),
                Accum::Replace,
                transposed.as_ref(),
                y.as_mat(),
                1.0,
                Par::Seq,
            ),
        }
    }
}

/// A regression on seeded random data, with the workspace of its hand-written derivatives.
pub struct Regression {
    design: Design,
    /// The observations, or the labels.
    targets: Vec<f64>,
    is_logistic: bool,
    image: Vec<f64>,
    /// The loss's second derivative in each row.
    weights: Vec<f64>,
    /// `W A` and `Aᵀ W A`, for a dense design.
    weighted: Mat<f64>,
    gram: Mat<f64>,
}

impl Regression {
    /// Least squares, or logistic regression, on a dense matrix.
    pub fn dense(rows: usize, columns: usize, is_logistic: bool) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let a: Mat<f64> = Mat::from_fn(rows, columns, |_, _| random.f64() - 0.5);
        Self {
            weighted: Mat::zeros(rows, columns),
            gram: Mat::zeros(columns, columns),
            ..Self::new(Design::Dense(a), rows, is_logistic)
        }
    }

    /// Least squares on a sparse matrix with `width` scattered entries a row.
    pub fn sparse(rows: usize, columns: usize, width: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let stride = columns / width;
        let starts: Vec<u32> = (0..=rows).map(|row| (row * width) as u32).collect();
        let indices: Vec<u32> = (0..rows * width)
            .map(|k| (k % width * stride + random.usize(..stride)) as u32)
            .collect();
        let values: Vec<f64> = indices.iter().map(|_| random.f64() - 0.5).collect();
        let pattern = SymbolicSparseColMat::new_checked(columns, rows, starts, None, indices);
        Self::new(
            Design::Sparse(SparseColMat::new(pattern, values)),
            rows,
            false,
        )
    }

    fn new(design: Design, rows: usize, is_logistic: bool) -> Self {
        let mut random = fastrand::Rng::with_seed(2);
        let noise = (0..rows).map(|_| random.f64() - 0.5);
        Self {
            design,
            targets: noise
                .map(|it| if is_logistic { it.signum() } else { it })
                .collect(),
            is_logistic,
            image: vec![0.0; rows],
            weights: vec![1.0; rows],
            weighted: Mat::new(),
            gram: Mat::new(),
        }
    }

    /// The same objective from the macro.
    pub fn problem(&self) -> Result<ModelProblem, Error> {
        Ok(match &self.design {
            Design::Dense(a) if self.is_logistic => Logistic::new(a, &self.targets)?.problem(),
            Design::Dense(a) => DenseSquares::new(a, &self.targets)?.problem(),
            Design::Sparse(a) => SparseSquares::new(a, &self.targets)?.problem(),
        })
    }

    /// Whether the matrix is dense, so that its Hessian can be multiplied out.
    pub fn is_dense(&self) -> bool {
        matches!(self.design, Design::Dense(_))
    }

    /// Overwrites `gradient`, and keeps the weights for products at `x`.
    pub fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        self.design.apply(x, &mut self.image);
        let rows = self.image.iter_mut().zip(&self.targets);
        if self.is_logistic {
            for ((image, label), weight) in rows.zip(&mut self.weights) {
                let miss = 1.0 / (1.0 + (label * *image).exp());
                *image = -label * miss;
                *weight = miss * (1.0 - miss);
            }
        } else {
            rows.for_each(|(image, target)| *image -= target);
        }
        self.design.apply_transposed(&self.image, gradient);
    }

    /// Overwrites `product` with `Aᵀ (W (A direction))`.
    pub fn product(&mut self, direction: &[f64], product: &mut [f64]) {
        self.design.apply(direction, &mut self.image);
        if self.is_logistic {
            (self.image.iter_mut().zip(&self.weights)).for_each(|(image, weight)| *image *= weight);
        }
        self.design.apply_transposed(&self.image, product);
    }

    /// Forms `Aᵀ W A`, if the matrix is dense.
    pub fn multiply_out(&mut self) {
        let Design::Dense(a) = &self.design else {
            return;
        };
        if self.is_logistic {
            for j in 0..a.ncols() {
                let column = a.col_as_slice(j).iter().zip(&self.weights);
                (self.weighted.col_as_slice_mut(j).iter_mut().zip(column))
                    .for_each(|(out, (entry, weight))| *out = entry * weight);
            }
        }
        triangular::matmul(
            &mut self.gram,
            BlockStructure::TriangularLower,
            Accum::Replace,
            a.transpose(),
            BlockStructure::Rectangular,
            if self.is_logistic { &self.weighted } else { a },
            BlockStructure::Rectangular,
            1.0,
            Par::Seq,
        );
        for j in 0..a.ncols() {
            (0..j).for_each(|i| self.gram[(i, j)] = self.gram[(j, i)]);
        }
    }

    /// Overwrites `product` with the matrix from [`multiply_out`](Self::multiply_out) times
    /// `direction`.
    pub fn gram_product(&self, direction: &[f64], product: &mut [f64]) {
        let direction = ColRef::from_slice(direction);
        let product = ColMut::from_slice_mut(product);
        matmul(
            product,
            Accum::Replace,
            &self.gram,
            direction,
            1.0,
            Par::Seq,
        );
    }
}

/// A model of the field set whose gradient is a few matrix products.
pub trait Products {
    /// The rows of its data.
    fn rows(&self) -> usize;

    /// The same objective from the macro.
    fn problem(&self) -> Result<ModelProblem, Error>;

    /// Overwrites `gradient`.
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]);
}

fn matrix(rows: &[Vec<f64>]) -> Mat<f64> {
    Mat::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
}

/// Multinomial logistic regression, with an L1 penalty by splitting.
pub struct Multinomial {
    set: Classes,
    features: Mat<f64>,
    /// A column for each class.
    weights: Mat<f64>,
    scores: Mat<f64>,
}

impl Multinomial {
    const CLASSES: usize = 5;
    const PENALTY: f64 = 10.0;

    /// On so many samples.
    pub fn new(samples: usize) -> Self {
        let set = Classes::new(samples);
        let features = matrix(&set.features);
        Self {
            weights: Mat::zeros(features.ncols(), Self::CLASSES),
            scores: Mat::zeros(samples, Self::CLASSES),
            features,
            set,
        }
    }
}

impl Products for Multinomial {
    fn rows(&self) -> usize {
        self.features.nrows()
    }

    fn problem(&self) -> Result<ModelProblem, Error> {
        let Classes { features, labels } = &self.set;
        Ok(learning::Logistic::new(features, labels, Self::CLASSES, Self::PENALTY)?.problem())
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        let Self {
            set,
            features,
            weights,
            scores,
        } = self;
        let width = features.ncols();
        let size = Self::CLASSES * width;
        for at in 0..size {
            weights[(at % width, at / width)] = x[at] - x[size + at];
        }
        matmul(
            &mut *scores,
            Accum::Replace,
            &*features,
            &*weights,
            1.0,
            Par::Seq,
        );
        let (by_weights, by_bias) = gradient.split_at_mut(2 * size);
        by_bias.fill(0.0);
        for (i, &label) in set.labels.iter().enumerate() {
            let row: [f64; Self::CLASSES] =
                std::array::from_fn(|c| scores[(i, c)] + x[2 * size + c]);
            let largest = row.into_iter().fold(f64::NEG_INFINITY, f64::max);
            let odds = row.map(|score| (score - largest).exp());
            let inverse = odds.iter().sum::<f64>().recip();
            for (c, odds) in odds.into_iter().enumerate() {
                scores[(i, c)] = odds * inverse - f64::from(c == label);
                by_bias[c] += scores[(i, c)];
            }
        }
        let (by_plus, by_minus) = by_weights.split_at_mut(size);
        let slopes = MatMut::from_column_major_slice_mut(by_plus, width, Self::CLASSES);
        matmul(
            slopes,
            Accum::Replace,
            features.transpose(),
            &*scores,
            1.0,
            Par::Seq,
        );
        for (plus, minus) in by_plus.iter_mut().zip(by_minus) {
            *minus = Self::PENALTY - *plus;
            *plus += Self::PENALTY;
        }
    }
}

/// The dual of a kernel support vector machine.
pub struct KernelMachine {
    set: Labelled,
    /// The kernel matrix, with the labels' signs.
    signed: Mat<f64>,
}

impl KernelMachine {
    /// On so many points.
    pub fn new(points: usize) -> Self {
        let set = Labelled::new(points);
        let entry = |i: usize, j: usize| set.signs[i] * set.signs[j] * set.kernel[i][j];
        Self {
            signed: Mat::from_fn(points, points, entry),
            set,
        }
    }
}

impl Products for KernelMachine {
    fn rows(&self) -> usize {
        self.signed.nrows()
    }

    fn problem(&self) -> Result<ModelProblem, Error> {
        Ok(self.set.model()?.problem())
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        gradient.fill(-1.0);
        let gradient = ColMut::from_slice_mut(gradient);
        matmul(
            gradient,
            Accum::Add,
            &self.signed,
            ColRef::from_slice(x),
            1.0,
            Par::Seq,
        );
    }
}

/// Non-negative matrix factorization.
pub struct Factorization {
    table: Table,
    /// Transposed, as are the factors when faer reads the variables by columns.
    entries: Mat<f64>,
    residual: Mat<f64>,
}

impl Factorization {
    /// Of a matrix of this size.
    pub fn new(rows: usize, columns: usize) -> Self {
        let table = Table::new(rows, columns);
        Self {
            entries: matrix(&table.entries).transpose().to_owned(),
            residual: Mat::zeros(columns, rows),
            table,
        }
    }
}

impl Products for Factorization {
    fn rows(&self) -> usize {
        self.entries.ncols()
    }

    fn problem(&self) -> Result<ModelProblem, Error> {
        Ok(self.table.model()?.problem())
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) {
        let (n, m) = self.entries.shape();
        let rank = self.table.right.len();
        let w = MatRef::from_column_major_slice(&x[..m * rank], rank, m);
        let h = MatRef::from_column_major_slice(&x[m * rank..], n, rank);
        let (by_w, by_h) = gradient.split_at_mut(m * rank);
        let by_w = MatMut::from_column_major_slice_mut(by_w, rank, m);
        let by_h = MatMut::from_column_major_slice_mut(by_h, n, rank);
        matmul(&mut self.residual, Accum::Replace, h, w, 1.0, Par::Seq);
        self.residual -= &self.entries;
        matmul(
            by_w,
            Accum::Replace,
            h.transpose(),
            &self.residual,
            1.0,
            Par::Seq,
        );
        matmul(
            by_h,
            Accum::Replace,
            &self.residual,
            w.transpose(),
            1.0,
            Par::Seq,
        );
    }
}
