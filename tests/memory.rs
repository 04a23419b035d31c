//! A model that outgrows the memory is an error, and never aborts the process. The allocator that
//! refuses needs a binary of its own.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use boundopt::Error;
use boundopt::prelude::*;

thread_local! {
    /// The bytes that this thread holds in large allocations, and the most that it may hold.
    static HELD: Cell<usize> = const { Cell::new(0) };
    static BUDGET: Cell<usize> = const { Cell::new(usize::MAX) };
    /// The budget that the last refused request would have needed.
    static WANTED: Cell<usize> = const { Cell::new(0) };
}

/// Smaller allocations are always granted. The buffers of a block are among them.
const LARGE: usize = 1 << 16;

struct Rationing;

// SAFETY: every call is passed on to the system's allocator unchanged, or is refused.
unsafe impl GlobalAlloc for Rationing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if resize(0, layout.size()) {
            unsafe { System.alloc(layout) }
        } else {
            std::ptr::null_mut()
        }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if resize(layout.size(), size) {
            unsafe { System.realloc(pointer, layout, size) }
        } else {
            std::ptr::null_mut()
        }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        resize(layout.size(), 0);
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Books a change of an allocation's size, if the budget allows it.
fn resize(old: usize, new: usize) -> bool {
    let [old, new] = [old, new].map(|size| if size < LARGE { 0 } else { size });
    let held = HELD.get().saturating_sub(old) + new;
    let is_granted = new <= old || held <= BUDGET.get();
    if is_granted { &HELD } else { &WANTED }.with(|bytes| bytes.set(held));
    is_granted
}

#[global_allocator]
static ALLOCATOR: Rationing = Rationing;

#[track_caller]
fn assert_mentions<T>(result: Result<T, Error>, parts: &[&str]) {
    let message = result.err().expect("an error").to_string();
    assert!(
        parts.iter().all(|part| message.contains(part)),
        "{message:?} lacks one of {parts:?}"
    );
}

/// Runs `work` at each budget at which it fails in another place, until it succeeds.
fn refuse_each_allocation(work: impl Fn() -> Result<(), Error>) {
    let mut refusals = 0;
    WANTED.set(HELD.get());
    loop {
        BUDGET.set(WANTED.get());
        let result = work();
        BUDGET.set(usize::MAX);
        if result.is_ok() {
            return assert!(refusals >= 5, "only {refusals} refusals");
        }
        assert_mentions(result, &["does not fit in memory"]);
        refusals += 1;
    }
}

fn scaled<D: Scalar>(a: D, factors: &[f64]) -> D {
    a.sin() * factors[0]
}

problem! {
    /// Scattered indices and varying data, which do not compress.
    struct Scattered(n: usize);
    var x[n];
    minimize sum(0..n, |i| (x[i] * x[i * i % n] - i as f64).powi(2));
    constraint rows[i in 0..n]: sum(0..n.min(2), |j| x[(n - j + i * i) % n]) + x[i].powi(2) <= 1.0;
}

problem! {
    struct Shared(n: usize);
    var x[n];
    let mean = sum(0..n, |i| x[n - 1 - i]) / n as f64;
    let centred[i in 0..n] = (x[i] - mean).sqrt();
    minimize sum(0..n, |i| (i % 2) as f64 * centred[i] * x[i] * centred[i]);
}

problem! {
    struct Recurrent(n: usize);
    var rate;
    let level[t in 0..n] = if t == 0 { rate } else { sum(t.saturating_sub(2)..t, |s| level[s]).sin() * rate };
    minimize logsumexp(0..n, |t| level[t]);
}

problem! {
    struct Multiplied(n: usize);
    var x[4];
    minimize sum(0..n, |i| product(i..i + 3, |j| x[j % 4]).powi(2));
}

problem! {
    /// A matrix product of each kind, and a quadratic form.
    struct Dense(n: usize);
    var w[n, 2];
    var h[2, 2];
    minimize sum(0..n, |i| sum(0..2, |j| {
        (sum(0..2, |k| w[[i, k]] * h[[k, j]]) + sum(0..2, |k| (i + k) as f64 * h[[k, j]])).powi(2)
    })) + sum(0..130, |i| sum(0..=i, |j| w[[i / 2, i % 2]] * w[[j / 2, j % 2]]));
}

problem! {
    struct Series(items: impl Iterator<Item = usize>, kind: u8);
    var x[7];
    minimize sum(items, |i| match kind {
        0 => (x[i * i % 7] - i as f64).powi(2) * x[i % 5],
        1 => sum(0..7, |j| (i + j) as f64 * x[j]),
        _ => scaled(x[0], &[i as f64; 100]),
    });
}

#[test]
fn each_large_allocation_of_a_model_may_fail() {
    /// Enough that an array of 32-bit indices is large.
    const SIZE: usize = LARGE / 4 + 1;
    fn evaluate(model: impl Model) -> Result<(), Error> {
        model.value(model.start()).map(drop)
    }
    refuse_each_allocation(|| evaluate(Scattered::new(SIZE)?));
    refuse_each_allocation(|| evaluate(Shared::new(SIZE)?));
    refuse_each_allocation(|| evaluate(Recurrent::new(SIZE)?));
    refuse_each_allocation(|| evaluate(Multiplied::new(SIZE)?));
    refuse_each_allocation(|| evaluate(Dense::new(SIZE / 2)?));
}

#[test]
fn a_sum_that_is_known_to_be_too_long_is_refused_before_its_first_item() {
    let untouched = |_: &usize| panic!("an item was taken");
    let result = Series::new((0..5_000_000_000).inspect(untouched), 0);
    assert!(matches!(result, Err(Error::TooLarge { .. })));
    assert_mentions(result, &["`items`", "5000000000 items", "4294967294"]);
    assert_mentions(
        Series::new((0..).inspect(untouched), 0),
        &["`items`", "no end"],
    );
    problem! {
        struct Literal;
        var x[7];
        minimize sum(0..5_000_000_000, |i| x[i % 7].powi(2));
    }
    assert_mentions(Literal::new(), &["`0..5_000_000_000`", "too large"]);
}

/// Runs itself again, in a process that may map 600 MB.
#[test]
#[cfg(target_os = "linux")]
fn under_a_limit_of_the_system() {
    const IS_LIMITED: &str = "BOUNDOPT_TEST_IS_LIMITED";
    if std::env::var_os(IS_LIMITED).is_none() {
        let output = std::process::Command::new("sh")
            .args([
                "-c",
                r#"ulimit -v 600000 && exec "$0" --exact under_a_limit_of_the_system"#,
            ])
            .arg(std::env::current_exe().unwrap())
            .env(IS_LIMITED, "")
            .output()
            .unwrap();
        return assert!(
            String::from_utf8_lossy(&output.stdout).contains("1 passed"),
            "{output:?}"
        );
    }
    for kind in 0..3 {
        // It does not tell that it has no end.
        let endless = (0..).take_while(|_| true);
        assert_mentions(Series::new(endless, kind), &["does not fit in memory"]);
    }
    assert_mentions(Scattered::new(4_000_000), &["does not fit in memory"]);
    problem! {
        struct Chain(n: usize);
        var x[n] in 0.0..;
        minimize sum(0..n, |i| (x[i] - 2).powi(2)) + sum(1..n, |i| (x[i] - x[i - 1]).cosh());
    }
    // Each size is solved or refused, and the largest that can be built is refused.
    for method in [Method::Auto, Method::Lbfgsb, Method::InteriorDirect] {
        let settings = Settings::default().method(method);
        for n in [100_000, 400_000, 600_000, 1_000_000, 4_000_000] {
            match Chain::new(n).and_then(|model| model.solve_with(&settings)) {
                Ok(solution) => assert!(n < 1_000_000 && (solution.x[n / 2] - 2.0).abs() < 1e-8),
                refused => {
                    assert!(n > 100_000);
                    assert_mentions(refused, &["does not fit in memory"]);
                }
            }
        }
    }
    problem! {
        struct Table(n: usize);
        var x;
        let table[i in 0..n] = i as f64;
        minimize x * table[0];
    }
    assert_mentions(Table::new(100_000_000), &["`table`", "fit in memory"]);
}
