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

problem! {
    struct Everything(n: usize);
    var x[n];
    param gain = 2.0;
    let mean = sum(0..n, |i| x[i].exp()) / n as f64;
    minimize sum(1..n, |i| (x[i] - x[i - 1]).powi(4) + gain * x[i]) + product(0..9, |i| damped(x[i], 0.5))
        + sum(0..50, |i| sum(i..i + 3, |j| x[j] / mean).powi(2));
    constraint ring[i in 0..3]: x[i] * mean <= 1.0;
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
                let (x, mut gradient, mut values) = (vec![0.5; size], vec![0.0; size], [0.0; 3]);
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
