//! Indexed values, recurrences and `logsumexp`. Expected values are plain loops on dual numbers.

use std::sync::atomic::{AtomicUsize, Ordering};

use boundopt::num_dual::{DualNum, HyperDual64 as Number};
use boundopt::prelude::*;
use boundopt::{Degree, Error};

use crate::{assert_close, assert_matches, assert_mentions, dense_hessian, random_point};

#[test]
fn each_element_is_computed_once() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    fn polar<D: Scalar>(a: D) -> [D; 2] {
        CALLS.fetch_add(1, Ordering::Relaxed);
        [a.cos(), a.sin()]
    }
    problem! {
        struct Pairs(n: usize);
        var x[n];
        let unit[i in 0..n]: [f64; 2] = polar(x[i]);
        let table[i in 0..n, j in 0..n] = (i + 2 * j) as f64;
        let growth[i in 0..n] = if i == 0 { 1.0 } else { 2.0 * growth[i - 1] };
        minimize sum(0..n, |i| {
            let near[j in 0..=i] = unit[i].dot(unit[j]) * table[[i, j]];
            growth[i] * sum(0..=i, |j| near[j] * near[i - j])
        });
    }
    let model = Pairs::new(7).unwrap();
    model.value(&[0.5; 7]).unwrap();
    assert_eq!(CALLS.load(Ordering::Relaxed), 7);
    assert_matches(&model, |x| {
        let near = |i: usize, j: usize| (x[i] - x[j]).cos() * (i + 2 * j) as f64;
        (0..7)
            .map(|i| {
                (0..=i).map(|j| near(i, j) * near(i, i - j)).sum::<Number>() * f64::from(1 << i)
            })
            .sum()
    });
}

problem! {
    struct Garch(r: &[f64], first: f64);
    var omega in 1e-12.., start = 0.1 * first;
    var alpha in 0.0..=1.0, start = 0.1;
    var beta in 0.0..=1.0, start = 0.8;

    let h[t in 0..r.len()] = if t == 0 { first } else { omega + alpha * r[t - 1].powi(2) + 0.7 * beta * h[t - 1] };
    minimize 0.5 * sum(0..r.len(), |t| h[t].ln() + r[t] * r[t] / h[t]);
}

#[test]
fn a_long_recurrence_matches_on_a_small_stack() {
    let run = || {
        for length in [0, 1, 2, 300, 100_000] {
            let r = random_point(length, 1);
            assert_matches(&Garch::new(&r, 0.5).unwrap(), |x| {
                let mut h = Number::from(0.5);
                let step = |r: &f64| {
                    let term = (h.ln() + h.recip() * (r * r)) * 0.5;
                    h = x[0] + x[1] * (r * r) + x[2] * h * 0.7;
                    term
                };
                r.iter().map(step).sum()
            });
        }
        let mut r = vec![1.0; 100_000];
        r[40] = f64::INFINITY;
        assert_mentions(Garch::new(&r, 0.5).unwrap().solve(), &["not finite"]);
        assert_eq!(
            Garch::new(&r, 0.5).unwrap().describe().low_rank_nonzeros,
            4 * 99_999
        );
    };
    std::thread::Builder::new()
        .stack_size(1 << 18)
        .spawn(run)
        .unwrap()
        .join()
        .unwrap();
}

#[test]
fn a_recurrence_of_vectors_matches_also_in_a_constraint() {
    fn push<D: Scalar>(s: [D; 2], force: D) -> [D; 2] {
        [s[1], force - s[0].sin()]
    }
    problem! {
        struct Swing(n: usize);
        var u[n];
        let s[k in 0..=n]: [f64; 2] = if k == 0 { [1.0, 0.0] } else { s[k - 1] + 0.01 * push(s[k - 1], u[k - 1]) };
        let z[k in 0..=n]: [f64; 2] = match k { 0 => s[n], _ => [z[k - 1][1], z[k - 1].norm() * 0.5] };
        minimize sum(0..=n, |k| s[k].norm_squared() + z[k][0]);
        constraint rest: s[n] == 0.0;
    }
    let n = 300;
    let states = |u: &[Number]| {
        let mut states = vec![[1.0, 0.0].map(Number::from)];
        for k in 0..n {
            let [angle, rate] = states[k];
            states.push([angle + rate * 0.01, rate + (u[k] - angle.sin()) * 0.01]);
        }
        states
    };
    let model = Swing::new(n).unwrap();
    assert_matches(&model, |u| {
        let states = states(u);
        let echo = std::iter::successors(Some(states[n]), |z| {
            Some([z[1], (z[0] * z[0] + z[1] * z[1]).sqrt() * 0.5])
        });
        states
            .iter()
            .zip(echo)
            .map(|(s, z)| s[0] * s[0] + s[1] * s[1] + z[0])
            .sum()
    });
    let u = random_point(n, 2);
    let seeded: Vec<Number> = (0..n)
        .map(|k| Number::new(u[k], f64::from(k == 5), 0.0, 0.0))
        .collect();
    let jacobian = model.jacobian(&u).unwrap();
    assert_close(
        &[jacobian[[0, 5]], jacobian[[1, 5]]],
        &states(&seeded)[n].map(|end| end.eps1),
        1e-12,
    );
}

#[test]
fn sums_products_and_logsumexp_may_read_the_recurrence() {
    problem! {
        struct Hidden(steps: usize, k: usize);
        var jump[k, k];
        var lag[k];
        let forward[t in 0..steps, j in 0..k] = if t == 0 { lag[j] } else {
            logsumexp(0..k, |i| forward[[t - 1, i]] + jump[[i, j]]) - (t + j) as f64 * 0.01 - 2.0
        };
        minimize logsumexp(0..k, |j| forward[[steps - 1, j]]) + sum(0..2 * k, |series| {
            let e[t in 0..steps] = {
                let past = sum(1..=t.min(k), |j| 0.2 * e[t - j]);
                (series as f64 + past).sin() + sum(1..=t.min(k), |j| lag[j - 1] * e[t - j]).tanh() * product(t.saturating_sub(3)..t, |j| e[j].cos())
            };
            sum(0..steps, |t| e[t] * e[t])
        });
    }
    let (steps, k) = (120, 3);
    assert_matches(&Hidden::new(steps, k).unwrap(), |x| {
        let lag = &x[9..];
        let mut forward = lag.to_vec();
        for t in 1..steps {
            let next = |j: usize| {
                (0..k)
                    .map(|i| (forward[i] + x[i * k + j]).exp())
                    .sum::<Number>()
                    .ln()
                    - (t + j) as f64 * 0.01
                    - 2.0
            };
            forward = (0..k).map(next).collect();
        }
        let series = |series: usize| {
            let mut e: Vec<Number> = Vec::new();
            for _ in 0..steps {
                let recent = || e.iter().rev().take(3);
                let past = recent().map(|&e| e * 0.2).sum::<Number>();
                let weighted = recent().zip(lag).map(|(&e, &lag)| e * lag).sum::<Number>();
                e.push(
                    (past + series as f64).sin()
                        + weighted.tanh() * recent().map(Number::cos).product::<Number>(),
                );
            }
            e.iter().map(|&e| e * e).sum::<Number>()
        };
        forward.iter().map(Number::exp).sum::<Number>().ln()
            + (0..2 * k).map(series).sum::<Number>()
    });
}

problem! {
    struct Savings(n: usize, reach: usize);
    var deposit[n];
    param rate = 0.5;
    let discount[t in 0..n] = if t == 0 { 1.0 } else { discount[t - 1] * rate };
    let balance[t in 0..n] = deposit[t] + if t == 0 { 0.0 } else { balance[t + reach - 1] };
    minimize sum(0..n, |t| (balance[t] - discount[t]).powi(2));
}

#[test]
fn a_linear_recurrence_keeps_its_degree_and_passes_sensitivities() {
    assert_eq!(Savings::STRUCTURE.objective, Degree::Quadratic);
    let mut solver = Savings::new(4, 0)
        .unwrap()
        .solver(&Settings::default())
        .unwrap();
    assert_close(&solver.run().unwrap().x, &[1.0, -0.5, -0.25, -0.125], 1e-7);
    let moved = solver
        .sensitivity()
        .unwrap()
        .forward(&SavingsParams { rate: 1.0 })
        .unwrap();
    assert_close(&moved.deposit, &[0.0, 1.0, 0.0, -0.25], 1e-7);
}

#[test]
fn its_own_or_a_later_element_is_an_error() {
    assert_mentions(
        Savings::new(4, 1),
        &["balance[t + reach - 1]", "index [1]", "earlier"],
    );
    assert_mentions(
        Savings::new(4, 2),
        &["reads index [2]", "compute index [1]", "earlier"],
    );
}

#[test]
fn many_variables_in_a_long_recurrence_are_an_error() {
    let result = Savings::new(1_000_000, 0);
    assert!(matches!(result, Err(Error::TooLarge { .. })));
    assert_mentions(result, &["`balance`", "many variables"]);
}

#[test]
fn logsumexp_is_stable_and_leaves_the_users_function_alone() {
    fn logsumexp(values: &[f64], scale: impl Fn(f64) -> f64) -> f64 {
        values.iter().map(|&value| scale(value)).sum()
    }
    problem! {
        struct Soft(n: usize, offset: f64);
        var x[3];
        minimize logsumexp(0..n, |i| x[i] + offset) * logsumexp(&[0.25, 0.25], |value| 2.0 * value);
    }
    let x = [0.0, 3_f64.ln(), -5000.0];
    for offset in [-1e4, 0.0, 1e4] {
        let model = Soft::new(3, offset).unwrap();
        assert_close(&[model.value(&x).unwrap()], &[offset + 4_f64.ln()], 1e-15);
        assert_close(&model.gradient(&x).unwrap(), &[0.25, 0.75, 0.0], 1e-11);
        assert_close(
            &dense_hessian(&model, &x)[..3],
            &[0.1875, -0.1875, 0.0],
            1e-11,
        );
    }
    let value = |n: usize, offset: f64| Soft::new(n, offset).unwrap().value(&x).unwrap();
    let infinity = f64::INFINITY;
    assert_eq!(
        [value(0, 0.0), value(3, -infinity), value(3, infinity)],
        [-infinity, -infinity, infinity]
    );
}
