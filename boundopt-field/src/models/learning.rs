//! Machine learning.

use boundopt::prelude::*;

problem! {
    /// Non-negative matrix factorization.
    pub struct Nmf(a: &[Vec<f64>], w0: &[Vec<f64>], h0: &[Vec<f64>]);
    let (m, n, r) = (a.len(), a[0].len(), h0.len());
    var w[i in 0..m, k in 0..r] in 0.0.., start = w0[i][k];
    var h[k in 0..r, j in 0..n] in 0.0.., start = h0[k][j];
    minimize 0.5 * sum(0..m, |i| sum(0..n, |j| (sum(0..r, |k| w[[i, k]] * h[[k, j]]) - a[i][j]).powi(2)));
}

problem! {
    /// The dual of a kernel support vector machine. A bias adds one equality.
    pub struct Svm(kernel: &[Vec<f64>], y: &[f64], c: f64, has_bias: bool);
    let n = y.len();
    var alpha[n] in 0.0..=c;
    minimize 0.5 * sum(0..n, |i| sum(0..n, |j| y[i] * y[j] * kernel[i][j] * alpha[i] * alpha[j]))
        - sum(0..n, |i| alpha[i]);
    constraint balance[usize::from(has_bias)]: sum(0..n, |i| y[i] * alpha[i]) == 0.0;
}

problem! {
    /// Multinomial logistic regression, with an L1 penalty by splitting.
    pub struct Logistic(x: &[Vec<f64>], label: &[usize], classes: usize, lambda: f64);
    let d = x[0].len();
    var plus[classes, d] in 0.0..;
    var minus[classes, d] in 0.0..;
    var bias[classes];
    minimize sum(x.iter().zip(label), |(row, &y)| {
        let score[c in 0..classes] = bias[c] + sum(0..d, |j| (plus[[c, j]] - minus[[c, j]]) * row[j]);
        logsumexp(0..classes, |c| score[c]) - score[y]
    }) + lambda * sum(0..classes, |c| sum(0..d, |j| plus[[c, j]] + minus[[c, j]]));
}

problem! {
    /// A network with one hidden layer and bounded weights.
    pub struct Net(x: &[Vec<f64>], y: &[f64], init: &[Vec<f64>]);
    let (hidden, d) = (init.len(), x[0].len());
    var w1[k in 0..hidden, j in 0..d] in -2.0..=2.0, start = init[k][j];
    var b1[hidden] in -2.0..=2.0;
    var w2[k in 0..hidden] in -2.0..=2.0, start = init[k][d];
    var b2;
    minimize sum(x.iter().zip(y), |(row, y)| {
        let out = b2 + sum(0..hidden, |k| w2[k] * (b1[k] + sum(0..d, |j| w1[[k, j]] * row[j])).tanh());
        (out - y).powi(2)
    }) + 0.01 * sum(0..hidden, |k| w2[k].powi(2) + sum(0..d, |j| w1[[k, j]].powi(2)));
}

problem! {
    /// A network with two hidden layers.
    pub struct Deep(x: &[Vec<f64>], y: &[f64], init: &[Vec<f64>]);
    let (hidden, d) = (init.len(), x[0].len());
    var w1[k in 0..hidden, j in 0..d] in -2.0..=2.0, start = init[k][j];
    var w2[k in 0..hidden, j in 0..hidden] in -2.0..=2.0, start = init[j][(j + k) % d];
    var w3[k in 0..hidden] in -2.0..=2.0, start = init[k][d];
    minimize sum(x.iter().zip(y), |(row, y)| {
        let first[k in 0..hidden] = sum(0..d, |j| w1[[k, j]] * row[j]).tanh();
        let out = sum(0..hidden, |l| w3[l] * sum(0..hidden, |k| w2[[l, k]] * first[k]).tanh());
        (out - y).powi(2)
    });
}
