//! Evaluation and warm runs allocate nothing. The counting allocator needs a binary of its own.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use boundopt::SecondOrder;
use boundopt::prelude::*;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The allocations of `work` on this thread.
fn allocations<T>(work: impl FnOnce() -> T) -> (usize, T) {
    let before = ALLOCATIONS.get();
    let result = work();
    (ALLOCATIONS.get() - before, result)
}

fn damped<D: Scalar>(a: D, k: f64) -> D {
    (a * k).tanh()
}

fn ends<D: Scalar>(v: &[D], weights: &[f64]) -> [D; 2] {
    [v[0] * weights[0], v[v.len() - 1].sin()]
}

problem! {
    struct Everything(n: usize);
    var x[n];
    param gain = 2.0;
    let mean = sum(0..n, |i| x[i].exp()) / n as f64;
    param few[n.min(5)] = 1.0;
    let weights = vec![0.5];
    let s[t in 0..n]: [f64; 2] = if t == 0 { x[0] * ends(&few, &weights) } else {
        [logsumexp(0..2, |c| 0.5 * s[t - 1][c]), s[t - 1][0].sin()]
    };
    minimize sum(1..n, |i| (x[i] - x[i - 1]).powi(4) + gain * x[i]) + product(0..9, |i| damped(x[i], 0.5))
        + sum(0..50, |i| sum(i..i + 3, |j| x[j] / mean).powi(2));
    constraint ring[i in 0..3]: x[i] * mean <= s[n - 1][0];
}

#[test]
fn evaluation_allocates_nothing() {
    // The larger size is one that threads share.
    for (size, threads) in [(100, 1), (120_000, 1), (120_000, 2)] {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| {
                let mut problem = Everything::new(size).unwrap().problem();
                let SecondOrder::Matrix(mut hessian) = problem.second_order() else {
                    panic!("no Hessian")
                };
                let mut jacobian = problem.constraints().unwrap().jacobian.clone();
                let x = vec![0.5; size];
                let mut gradient = vec![0.0; size];
                let mut values = [0.0; 3];
                rayon::broadcast(|_| rayon::yield_now());
                let (count, ()) = allocations(|| {
                    problem.value(&x);
                    problem.gradient(&x, &mut gradient);
                    problem.value_and_gradient(&x, &mut gradient);
                    problem.hessian(&x, &mut hessian);
                    problem.constraint_values(&x, &mut values);
                    problem.jacobian(&x, &mut jacobian);
                    problem.lagrangian_hessian(&x, 1.0, &[1.0; 3], &mut hessian);
                });
                assert_eq!(count, 0, "{size} variables, {threads} threads");
            });
    }
}

problem! {
    /// A matrix product, a quadratic form, and a linear term that threads share.
    struct Matrices(n: usize);
    var w[n, 4];
    var x[n];
    minimize sum(0..n, |i| sum(0..n, |j| sum(0..4, |k| w[[i, k]] * w[[j, k]]).sin() + x[i] * x[j]))
        + sum(0..10_000, |i| sum(0..30, |k| x[(i + k * k) % n] * k as f64).cos());
}

#[test]
fn dense_and_linear_terms_allocate_nothing() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2);
    pool.build().unwrap().install(|| {
        let mut problem = Matrices::new(101).unwrap().problem();
        let x = vec![0.5; problem.start().len()];
        let mut gradient = x.clone();
        rayon::broadcast(|_| rayon::yield_now());
        let (count, _) = allocations(|| {
            problem.value(&x);
            problem.value_and_gradient(&x, &mut gradient)
        });
        assert_eq!(count, 0);
    });
}

problem! {
    struct Smoothing(n: usize);
    var x[n] in -0.5..=0.5;
    param gain = 1.0;
    minimize sum(1..n, |i| 20.0 * (x[i] - x[i - 1]).powi(2) + (x[i] - gain * (0.1 * i as f64).sin()).cosh());
}

#[test]
fn a_warm_secant_run_allocates_just_its_result() {
    for method in [Method::Lbfgsb, Method::Sqp] {
        let settings = Settings::default().method(method);
        let mut solver = Smoothing::new(500).unwrap().solver(&settings).unwrap();
        solver.run().unwrap();
        for gain in [1.01, 3.0, -0.2] {
            solver.params_mut().gain = gain;
            let (count, solution) = allocations(|| solver.run().unwrap());
            assert!(solution.is_converged() && solution.stats.iterations > 10);
            // Four vectors make the flat solution, and two more its typed variables and multipliers.
            assert!(count <= 6, "{method}: {count}");
        }
    }
}

problem! {
    /// A membrane under a ceiling. `shape` picks what its terms make of the Hessian.
    struct Membrane(m: usize, shape: usize);
    param load = 8.0;
    var v[m, m] in 0.0..=0.3;
    let h = 1.0 / m as f64;
    let across = [1, m, m, m][shape];
    let at = |k: usize| [k / m % m, k % m];
    minimize sum(0..m * m, |k| {
        let own = v[[at(k)[0], at(k)[1]]];
        let next = at(k + 1);
        let far = at(if shape == 2 { 7 * k + 3 } else { k + across });
        (own - v[[next[0], next[1]]]).powi(2) + (own - v[[far[0], far[1]]]).powi(2)
            + h * h * (20.0 * own.exp() * own * own - load * own * (1.0 + (0.01 * k as f64).sin()))
    }) + sum(0..usize::from(shape == 3), |_| sum(0..m * m, |k| h * h * v[[k / m, k % m]]).powi(2));
}

#[test]
fn a_warm_run_of_tron_allocates_just_its_result() {
    use Preconditioner::{Cholesky, Diagonal, IncompleteCholesky};
    let tron = Settings::default().method(Method::Tron);
    let chosen = [Preconditioner::None, Diagonal, IncompleteCholesky, Cholesky];
    let chosen = chosen.map(|preconditioner| tron.clone().preconditioner(preconditioner));
    for settings in chosen.iter().chain([&tron]) {
        for (side, shape) in [(3, 1), (30, 0), (30, 1), (30, 2), (30, 3)] {
            let mut solver = Membrane::new(side, shape)
                .unwrap()
                .solver(settings)
                .unwrap();
            solver.run().unwrap();
            // A run that is already at its answer allocates the result and no more.
            let (result, _) = allocations(|| solver.run().unwrap());
            assert!(result <= 8, "{result} allocations");
            for (load, ceiling) in [(8.1, 0.3), (30.0, 0.3), (30.0, 0.9), (0.5, 0.2)] {
                let (lower, mut upper) = solver.bounds();
                (0..side * side)
                    .for_each(|k| upper.v[[k / side, k % side]] = ceiling * (1 + k % 2) as f64);
                solver.set_bounds(&lower, &upper).unwrap();
                solver.params_mut().load = load;
                let (count, solution) = allocations(|| solver.run().unwrap());
                assert!(solution.is_converged(), "{solution}");
                assert!(solution.stats.iterations > 0, "{side}, {load}, {ceiling}");
                assert_eq!(count, result, "shape {shape}, load {load}, {settings:?}");
            }
        }
    }
}
