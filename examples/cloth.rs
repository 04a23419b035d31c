//! Drapes a cloth over a round table and onto the floor. Both are bounds on its knots.
//!
//! Nothing keeps the cloth from passing through itself. Writes `cloth.png`.

mod plot;

use boundopt::prelude::*;

problem! {
    /// A square cloth of `n` by `n` knots, draped over a round table.
    struct Cloth(n: usize, radius: f64, height: f64);
    let (h, far) = (2.0 / (n - 1) as f64, f64::INFINITY);
    let flat = |i: usize, j: usize| [h * i as f64 - 1.0, h * j as f64 - 1.0, height];

    // A knot sticks to the table, or else may go anywhere above the floor.
    let floor = [-far, -far, 0.0];
    let room = |at: [f64; 3]| if at[0].hypot(at[1]) < radius { at..=at } else { floor..=[far; 3] };
    var p[i in 0..n, j in 0..n]: [f64; 3] in room(flat(i, j)), start = flat(i, j);

    let spring = |a, b, length: f64| ((a - b).norm() / length - 1).powi(2);
    let cell = |a, b, c, d| spring(a, c, h.hypot(h)) + spring(b, d, h.hypot(h))
        + 2 * (spring(a, b, h) + spring(b, c, h) + spring(c, d, h) + spring(d, a, h));
    let bend = |a, b, c| ((a - 2 * b + c) / (h * h)).norm_squared();

    let stretching = sum(1..n, |i| sum(1..n, |j|
        cell(p[[i, j]], p[[i - 1, j]], p[[i - 1, j - 1]], p[[i, j - 1]])));
    let bending = sum(0..n, |i| sum(2..n, |j|
        bend(p[[i, j]], p[[i, j - 1]], p[[i, j - 2]]) + bend(p[[j, i]], p[[j - 1, i]], p[[j - 2, i]])));
    minimize 5 * stretching + 2e-4 * bending + sum(0..n, |i| sum(0..n, |j| p[[i, j]][2]));
}

fn main() -> plot::Outcome {
    let (n, radius, height) = (36, 0.4, 0.7);
    let solution = Cloth::new(n, radius, height)?.solve()?;
    println!("{solution}\n");

    let p = &solution.vars.p;
    let heights = || p.iter().map(|&[_, _, z]| z);
    let on_floor = heights().filter(|&z| z == 0.0).count();
    println!("{on_floor} of {} knots lie on the floor", n * n);
    assert!(on_floor > n && heights().all(|z| (0.0..=height).contains(&z)));

    let knot = |i: usize, j: usize| {
        let [x, y, z] = p[[i, j]];
        [x, y, z, f64::from(z == 0.0 || z == height)]
    };
    let knots = (0..n).map(|i| (0..n).map(|j| knot(i, j)).collect());
    plot::save("cloth.png", [1900, 1060], |area| {
        plot::drape::draw(&area, knots.collect())
    })
}
