//! Limits, cancelling and memory.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use boundopt::CancelToken;
use boundopt::prelude::*;

problem! {
    /// A quadratic on a graph, with one equality if `rows` is 1.
    struct Graph(nodes: usize, edges: &[(usize, usize)], rows: usize);
    var x[nodes] in -1.0..=1.0;
    minimize sum(edges, |&(a, b)| (x[a] - x[b]).powi(2)) + sum(0..nodes, |i| (x[i] - 9.0 * (i as f64).sin()).powi(2));
    constraint total[_k in 0..rows]: sum(0..nodes, |i| x[i]) == 1.0;
}

fn graph(nodes: usize, rows: usize) -> Graph {
    let mut rng = fastrand::Rng::with_seed(1);
    let edges: Vec<_> = (0..3 * nodes)
        .map(|_| (rng.usize(..nodes), rng.usize(..nodes)))
        .collect();
    Graph::new(nodes, &edges, rows).unwrap()
}

#[test]
fn no_factorization_begins_once_the_time_is_out() {
    for rows in [0, 1] {
        let model = graph(6000, rows);
        for method in crate::methods(&model.problem()) {
            let settings = Settings::default()
                .method(method)
                .time_limit(Duration::from_nanos(1));
            let solution = model.solver(&settings).unwrap().run().unwrap();
            assert_eq!(
                (solution.status, solution.stats.factorizations),
                (Status::TimeLimit, 0),
                "{method}"
            );
        }
    }
}

#[test]
fn nor_once_the_run_is_cancelled() {
    for (rows, iteration) in [(0, 0), (0, 2), (1, 0), (1, 1), (1, 2)] {
        let model = graph(300, rows);
        for method in crate::methods(&model.problem()) {
            let token = CancelToken::new();
            let before = Arc::new(AtomicUsize::new(0));
            let settings = Settings::default().method(method).cancel_token(&token);
            let seen = Arc::clone(&before);
            let settings = settings.observer(move |iterate| {
                if iterate.iteration == iteration {
                    token.cancel();
                    seen.store(iterate.stats.factorizations, Ordering::Relaxed);
                }
                ControlFlow::Continue(())
            });
            let solution = model.solver(&settings).unwrap().run().unwrap();
            assert_eq!(solution.status, Status::Interrupted, "{method}");
            assert_eq!(
                solution.stats.factorizations,
                before.load(Ordering::Relaxed),
                "{method}"
            );
        }
    }
}
