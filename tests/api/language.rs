//! The corners of the language: names, data, generics, and the user's functions.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use boundopt::prelude::*;

use crate::{assert_close, dense_hessian};

#[test]
fn the_users_names_clash_with_nothing() {
    #[allow(dead_code)]
    struct Option;
    problem! {
        struct Result(n: usize, sum: f64, max: f64, compiled: f64);
        let product = sum(0..n, |i| i as f64) + sum;
        let builder = vec![compiled; n];
        var x[n];
        var f;
        var r#type;
        minimize sum(0..n, |sum| (x[sum] - builder[sum]).powi(2)) + (f - product).powi(2) + (r#type - max).powi(2);
    }
    let solution = Result::new(3, 0.5, 7.0, 2.0).unwrap().solve().unwrap();
    assert_close(&solution.x, &[2.0, 2.0, 2.0, 3.5, 7.0], 1e-8);
    assert_eq!([solution.vars.f, solution.vars.r#type], solution.x[3..]);

    problem! {
        struct Shadows;
        var sum;
        var exp[2];
        let n = sum(0..2, |i| exp(exp[i]));
        minimize sum * n;
    }
    assert_eq!(
        Shadows::new().unwrap().gradient(&[3.0, 0.0, 0.0]).unwrap(),
        [2.0, 3.0, 3.0]
    );
}

#[test]
fn built_in_functions_hide_none_that_is_called_in_another_way() {
    fn max(values: &[f64]) -> f64 {
        values.iter().copied().fold(0.0, f64::max)
    }
    fn clamp<D: Scalar>(a: D, low: f64, high: f64) -> D {
        a.tanh() * (high - low)
    }
    problem! {
        struct Own(data: &[f64]);
        let scaled = vec![sqrt(max(data)); min(data.len(), 9)];
        var a in ..=scaled[0];
        minimize clamp(a, 1.0, 4.0) + a.clamp(1.0, 4.0);
    }
    let model = Own::new(&[1.0, 9.0]).unwrap();
    assert_eq!(
        (model.upper(), &model.gradient(&[0.0]).unwrap()[..]),
        (&[3.0][..], &[3.0][..])
    );
}

#[test]
fn generics_and_closures_belong_to_new() {
    problem! {
        struct Sampled<'a, const N: usize, F, I>(shape: F, weights: I, label: &'a str, shift: impl Into<f64>)
        where F: Fn(f64) -> f64, I: IntoIterator<Item = &'a f64>;
        let shift: f64 = shift.into();
        var y[N];
        minimize sum(weights.into_iter().enumerate(), |(i, w)| w * (y[i] - shape(i as f64) - shift).powi(label.len() as i32));
    }
    fn is_shareable<M: Clone + Send + Sync + 'static>(model: M) -> M {
        model
    }
    let (weights, slope) = (vec![1.0, 2.0, 3.0], 2.0);
    let model = is_shareable(Sampled::new::<3, _, _>(|t| slope * t, &weights, "ab", 1_u8).unwrap());
    drop(weights);
    assert_close(&model.solve().unwrap().vars.y, &[1.0, 3.0, 5.0], 1e-8);
}

#[test]
fn data_is_ordinary_rust() {
    struct Edge {
        from: usize,
        to: Option<usize>,
        rest: f64,
    }
    problem! {
        struct Network(edges: &[Edge], loads: &BTreeMap<usize, f64>);
        const NODES: usize = 3;
        fn stiffness(rest: f64) -> f64 { 1.0 / rest }
        let mut total = 0.0;
        for edge in edges { total += edge.rest; }
        let ranges = [0.0..=1.0, -1.0..=sqrt(4.0), 0.0..=total.softplus()];
        var u[i in 0..NODES] in ranges[i].clone();
        minimize sum(edges, |&Edge { from, to, rest }| {
            let (stretch, k) = (if let Some(to) = to { u[to] } else { 0 } - u[from], stiffness(rest));
            k * stretch * stretch / 2
        }) - sum(loads, |(node, load)| load * u[node]);
    }
    let edges = [
        Edge {
            from: 0,
            to: Some(2),
            rest: 0.5,
        },
        Edge {
            from: 1,
            to: None,
            rest: 0.25,
        },
    ];
    let model = Network::new(&edges, &BTreeMap::from([(1, 3.0)])).unwrap();
    assert_close(model.upper(), &[1.0, 2.0, 0.75_f64.exp().ln_1p()], 1e-15);
    assert_eq!(model.gradient(&[1.0, 1.0, 0.0]).unwrap(), [2.0, 1.0, -2.0]);
    assert_eq!(
        dense_hessian(&model, &[0.0; 3]),
        [2.0, 0.0, -2.0, 0.0, 4.0, 0.0, -2.0, 0.0, 2.0]
    );
}

#[test]
fn data_runs_once_for_each_mention_and_not_in_a_branch_not_taken() {
    problem! {
        struct Guarded(mut next: impl FnMut() -> usize);
        var x[3];
        minimize x[next()] * x[next()] + sum(0..3, |i| if i > 0 && x[i - 1] > 0.0 { x[i - 1] * x[i] } else { 0.0 });
    }
    let mut indices = 1..;
    let model = Guarded::new(|| indices.next().unwrap()).unwrap();
    assert_eq!(model.value(&[-1.0, 2.0, 5.0]).unwrap(), 20.0);
}

#[test]
fn a_named_value_is_computed_once() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    fn counted<D: Scalar>(a: D) -> D {
        CALLS.fetch_add(1, Ordering::Relaxed);
        a * a
    }
    problem! {
        struct Shared(n: usize);
        var x[n];
        let total = sum(0..n, |i| counted(x[i]));
        let level = counted(total);
        minimize level + total * total + sum(0..n, |i| (x[i] - level).powi(2));
    }
    assert_eq!(
        Shared::new(10).unwrap().value(&[1.0; 10]).unwrap(),
        200.0 + 10.0 * 99.0 * 99.0
    );
    assert_eq!(CALLS.load(Ordering::Relaxed), 11);
}

#[test]
fn a_function_takes_its_data_as_it_is_and_runs_just_where_it_is_reached() {
    #[derive(Clone, Copy)]
    enum Law {
        Square,
        Logarithm,
    }
    fn energy<D: Scalar>(law: Law, a: D, factors: [f64; 2], b: D) -> D {
        assert!(a.re() > 0.0, "called in a piece that does not hold");
        match law {
            Law::Square => a * a * factors[0] + b,
            Law::Logarithm => a.ln() * b * factors[1],
        }
    }
    problem! {
        struct Mixed;
        var x[3];
        minimize sum([(0, Law::Square), (1, Law::Logarithm)], |(i, law)| {
            if x[i] > 0.0 { energy(law, x[i], [3.0, 2.0], x[2]) } else { 0.0 }
        });
    }
    let model = Mixed::new().unwrap();
    assert_eq!(model.gradient(&[2.0, 1.0, 5.0]).unwrap(), [12.0, 10.0, 1.0]);
    assert_eq!(
        dense_hessian(&model, &[-2.0, 1.0, 5.0]),
        [0.0, 0.0, 0.0, 0.0, -10.0, 2.0, 0.0, 2.0, 0.0]
    );
}

#[test]
fn a_maximum_is_reported_in_the_users_sense() {
    problem! {
        struct Profit;
        var amount in 0..=2;
        var grid[i in 0..2, j in 0..=2, _ in 0..1] in ..=(i + j) as f64;
        maximize 10 * amount - amount.powi(2) + sum(0..2, |i| sum(0..3, |j| grid[[i, j, 0]]));
    }
    let model = Profit::new().unwrap();
    let solution = model.solve().unwrap();
    assert_eq!(
        (
            solution.objective,
            solution.vars.amount,
            solution.multipliers.amount
        ),
        (25.0, 2.0, 6.0)
    );
    assert_eq!(
        (solution.vars.grid.shape(), solution.vars.grid[[1, 2, 0]]),
        ([2, 3, 1], 3.0)
    );
    assert_eq!(
        (
            model.value(&solution.x).unwrap(),
            model.problem().value(&solution.x)
        ),
        (25.0, -25.0)
    );
    assert_eq!(
        (
            model.gradient(&solution.x).unwrap()[0],
            dense_hessian(&model, &solution.x)[0]
        ),
        (6.0, -2.0)
    );
    assert_eq!(
        boundopt::minimize(&mut model.problem(), &Settings::default())
            .unwrap()
            .objective,
        25.0
    );
    assert_eq!(
        model.flatten(&model.vars(&solution.x).unwrap()).unwrap(),
        solution.x
    );
}

#[test]
fn a_model_may_have_no_variables() {
    problem! {
        struct Empty;
        minimize 4;
    }
    let solution = Empty::new().unwrap().solve().unwrap();
    assert_eq!((solution.objective, solution.stats.iterations), (4.0, 0));
}

#[test]
fn constraints_keep_their_limits_on_the_side_without_variables() {
    problem! {
        struct Related(cap: f64);
        var x[3];
        param floor = 0.5;
        minimize 0;
        constraint cap: cap >= sum(0..3, |i| x[i]);
        constraint floor: floor <= x[0];
        constraint order[i in 1..3]: x[i] * x[i] == x[i - 1];
        constraint band: x[2] in ..=1;
    }
    let mut problem = Related::new(4.0).unwrap().problem();
    let (constraints, infinity) = (problem.constraints().unwrap(), f64::INFINITY);
    assert_eq!(constraints.lower, [-infinity, 0.0, 0.0, 0.0, -infinity]);
    assert_eq!(constraints.upper, [4.0, infinity, 0.0, 0.0, 1.0]);
    let mut values = [0.0; 5];
    problem.constraint_values(&[1.0, 2.0, 3.0], &mut values);
    assert_eq!(values, [6.0, 0.5, 3.0, 7.0, 3.0]);
}
