//! Problems from Hock and Schittkowski, "Test Examples for Nonlinear Programming Codes", 1981.
//! Variables keep the book's numbers, so `x[0]` of the longer ones is its `x1`.

use boundopt::prelude::*;

const INF: f64 = f64::INFINITY;

problem! {
    /// Problem 6.
    pub struct Hs6;
    var x1, start = -1.2;
    var x2, start = 1.0;
    minimize (1 - x1).powi(2);
    constraint parabola: 10 * (x2 - x1 * x1) == 0;
}

problem! {
    /// Problem 7.
    pub struct Hs7;
    var x1, start = 2.0;
    var x2, start = 2.0;
    minimize ln(1 + x1 * x1) - x2;
    constraint oval: (1 + x1 * x1).powi(2) + x2 * x2 == 4;
}

problem! {
    /// Problem 13, whose solution is a cusp with no multipliers.
    pub struct Hs13;
    var x1 in 0.0.., start = -2.0;
    var x2 in 0.0.., start = -2.0;
    minimize (x1 - 2).powi(2) + x2 * x2;
    constraint cusp: (1 - x1).powi(3) - x2 >= 0;
}

problem! {
    /// Problem 15, whose feasible set is disconnected.
    pub struct Hs15;
    var x1 in ..=0.5, start = -2.0;
    var x2, start = 1.0;
    minimize 100 * (x2 - x1 * x1).powi(2) + (1 - x1).powi(2);
    constraint hyperbola: x1 * x2 >= 1;
    constraint parabola: x1 + x2 * x2 >= 0;
}

problem! {
    /// Problem 21.
    pub struct Hs21;
    var x1 in 2.0..=50.0, start = -1.0;
    var x2 in -50.0..=50.0, start = -1.0;
    minimize 0.01 * x1 * x1 + x2 * x2 - 100;
    constraint line: 10 * x1 - x2 >= 10;
}

problem! {
    /// Problem 26, with a singular reduced Hessian.
    pub struct Hs26;
    var x1, start = -2.6;
    var x2, start = 2.0;
    var x3, start = 2.0;
    minimize (x1 - x2).powi(2) + (x2 - x3).powi(4);
    constraint surface: (1 + x2 * x2) * x1 + x3.powi(4) == 3;
}

problem! {
    /// Problem 35.
    pub struct Hs35;
    var x1 in 0.0.., start = 0.5;
    var x2 in 0.0.., start = 0.5;
    var x3 in 0.0.., start = 0.5;
    minimize 9 - 8 * x1 - 6 * x2 - 4 * x3 + 2 * x1 * x1 + 2 * x2 * x2 + x3 * x3
        + 2 * x1 * x2 + 2 * x1 * x3;
    constraint plane: x1 + x2 + 2 * x3 <= 3;
}

problem! {
    /// Problem 39, with its first constraint said again `repeats` times.
    pub struct Hs39(repeats: usize);
    var x[4], start = 2.0;
    minimize -x[0];
    constraint cubic: x[1] - x[0].powi(3) - x[2] * x[2] == 0;
    constraint square: x[0] * x[0] - x[1] - x[3] * x[3] == 0;
    constraint again[_k in 0..repeats]: x[1] - x[0].powi(3) - x[2] * x[2] == 0;
}

problem! {
    /// Problem 43, of Rosen and Suzuki.
    pub struct Hs43;
    var x1;
    var x2;
    var x3;
    var x4;
    minimize x1 * x1 + x2 * x2 + 2 * x3 * x3 + x4 * x4 - 5 * x1 - 5 * x2 - 21 * x3 + 7 * x4;
    constraint first: x1 * x1 + x2 * x2 + x3 * x3 + x4 * x4 + x1 - x2 + x3 - x4 <= 8;
    constraint second: x1 * x1 + 2 * x2 * x2 + x3 * x3 + 2 * x4 * x4 - x1 - x4 <= 10;
    constraint third: 2 * x1 * x1 + x2 * x2 + x3 * x3 + 2 * x1 - x2 - x4 <= 5;
}

problem! {
    /// Problem 44, an indefinite quadratic programme.
    pub struct Hs44;
    let rows: [(usize, f64, f64, f64); 6] = [
        (0, 1.0, 2.0, 8.0),
        (0, 4.0, 1.0, 12.0),
        (0, 3.0, 4.0, 12.0),
        (2, 2.0, 1.0, 8.0),
        (2, 1.0, 2.0, 8.0),
        (2, 1.0, 1.0, 5.0),
    ];
    var x[4] in 0.0..;
    minimize x[0] - x[1] - x[2] - x[0] * x[2] + x[0] * x[3] + x[1] * x[2] - x[1] * x[3];
    constraint sides[k in 0..6]: rows[k].1 * x[rows[k].0] + rows[k].2 * x[rows[k].0 + 1] <= rows[k].3;
}

problem! {
    /// Problem 55, whose six equalities have rank five.
    pub struct Hs55;
    let upper: [f64; 6] = [1.0, INF, INF, 1.0, INF, INF];
    let first = [1.0, 2.0, 0.0, 0.0, 0.0, 2.0];
    let pairs: [f64; 3] = [1.0, 2.0, 2.0];
    var x[i in 0..6] in 0.0..=upper[i], start = first[i];
    minimize x[0] + 2 * x[1] + 4 * x[4] + exp(x[0] * x[3]);
    constraint mix: x[0] + 2 * x[1] + 5 * x[4] == 6;
    constraint front: x[0] + x[1] + x[2] == 3;
    constraint back: x[3] + x[4] + x[5] == 2;
    constraint pair[i in 0..3]: x[i] + x[i + 3] == pairs[i];
}

problem! {
    /// Problem 61, whose linearized constraints are inconsistent at the start.
    pub struct Hs61;
    var x1;
    var x2;
    var x3;
    minimize 4 * x1 * x1 + 2 * x2 * x2 + 2 * x3 * x3 - 33 * x1 + 16 * x2 - 24 * x3;
    constraint first: 3 * x1 - 2 * x2 * x2 == 7;
    constraint second: 4 * x1 - x3 * x3 == 11;
}

problem! {
    /// Problem 65.
    pub struct Hs65;
    var x1 in -4.5..=4.5, start = -5.0;
    var x2 in -4.5..=4.5, start = 5.0;
    var x3 in -5.0..=5.0;
    minimize (x1 - x2).powi(2) + (x1 + x2 - 10).powi(2) / 9 + (x3 - 5).powi(2);
    constraint ball: x1 * x1 + x2 * x2 + x3 * x3 <= 48;
}

problem! {
    /// Problem 71.
    pub struct Hs71;
    let first: [f64; 4] = [1.0, 5.0, 5.0, 1.0];
    var x[i in 0..4] in 1.0..=5.0, start = first[i];
    minimize x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
    constraint volume: product(0..4, |i| x[i]) >= 25;
    constraint sphere: sum(0..4, |i| x[i] * x[i]) == 40;
}

problem! {
    /// Problem 74.
    pub struct Hs74;
    var x1 in 0.0..=1200.0;
    var x2 in 0.0..=1200.0;
    var x3 in -0.55..=0.55;
    var x4 in -0.55..=0.55;
    minimize 3 * x1 + 1e-6 * x1.powi(3) + 2 * x2 + 2e-6 / 3.0 * x2.powi(3);
    constraint angle: x4 - x3 in -0.55..=0.55;
    constraint first: 1000 * sin(-x3 - 0.25) + 1000 * sin(-x4 - 0.25) + 894.8 - x1 == 0;
    constraint second: 1000 * sin(x3 - 0.25) + 1000 * sin(x3 - x4 - 0.25) + 894.8 - x2 == 0;
    constraint third: 1000 * sin(x4 - 0.25) + 1000 * sin(x4 - x3 - 0.25) + 1294.8 == 0;
}

problem! {
    /// Problem 76.
    pub struct Hs76;
    var x[4] in 0.0.., start = 0.5;
    minimize x[0] * x[0] + 0.5 * x[1] * x[1] + x[2] * x[2] + 0.5 * x[3] * x[3]
        - x[0] * x[2] + x[2] * x[3] - x[0] - 3 * x[1] + x[2] - x[3];
    constraint first: x[0] + 2 * x[1] + x[2] + x[3] <= 5;
    constraint second: 3 * x[0] + x[1] + 2 * x[2] - x[3] <= 4;
    constraint third: x[1] + 4 * x[2] >= 1.5;
}

problem! {
    /// Problem 80.
    pub struct Hs80;
    let limit: [f64; 5] = [2.3, 2.3, 3.2, 3.2, 3.2];
    let first: [f64; 5] = [-2.0, 2.0, 2.0, -1.0, -1.0];
    var x[i in 0..5] in -limit[i]..=limit[i], start = first[i];
    minimize exp(product(0..5, |i| x[i]));
    constraint sphere: sum(0..5, |i| x[i] * x[i]) == 10;
    constraint products: x[1] * x[2] - 5 * x[3] * x[4] == 0;
    constraint cubes: x[0].powi(3) + x[1].powi(3) == -1;
}

problem! {
    /// Problem 83, with two-sided constraints.
    pub struct Hs83;
    var x1 in 78.0..=102.0, start = 78.0;
    var x2 in 33.0..=45.0, start = 33.0;
    var x3 in 27.0..=45.0, start = 27.0;
    var x4 in 27.0..=45.0, start = 27.0;
    var x5 in 27.0..=45.0, start = 27.0;
    minimize 5.3578547 * x3 * x3 + 0.8356891 * x1 * x5 + 37.293239 * x1 - 40792.141;
    constraint first: 85.334407 + 0.0056858 * x2 * x5 + 0.0006262 * x1 * x4
        - 0.0022053 * x3 * x5 in 0.0..=92.0;
    constraint second: 80.51249 + 0.0071317 * x2 * x5 + 0.0029955 * x1 * x2
        + 0.0021813 * x3 * x3 in 90.0..=110.0;
    constraint third: 9.300961 + 0.0047026 * x3 * x5 + 0.0012547 * x1 * x3
        + 0.0019085 * x3 * x4 in 20.0..=25.0;
}

problem! {
    /// Problem 100.
    pub struct Hs100;
    let first = [1.0, 2.0, 0.0, 4.0, 0.0, 1.0, 1.0];
    var x[i in 0..7], start = first[i];
    minimize (x[0] - 10).powi(2) + 5 * (x[1] - 12).powi(2) + x[2].powi(4)
        + 3 * (x[3] - 11).powi(2) + 10 * x[4].powi(6) + 7 * x[5] * x[5] + x[6].powi(4)
        - 4 * x[5] * x[6] - 10 * x[5] - 8 * x[6];
    constraint c1: 2 * x[0] * x[0] + 3 * x[1].powi(4) + x[2] + 4 * x[3] * x[3] + 5 * x[4] <= 127;
    constraint c2: 7 * x[0] + 3 * x[1] + 10 * x[2] * x[2] + x[3] - x[4] <= 282;
    constraint c3: 23 * x[0] + x[1] * x[1] + 6 * x[5] * x[5] - 8 * x[6] <= 196;
    constraint c4: 4 * x[0] * x[0] + x[1] * x[1] - 3 * x[0] * x[1] + 2 * x[2] * x[2]
        + 5 * x[5] - 11 * x[6] <= 0;
}

problem! {
    /// Problem 106, a badly scaled design of heat exchangers.
    pub struct Hs106;
    let lower = [100.0, 1000.0, 1000.0, 10.0, 10.0, 10.0, 10.0, 10.0];
    let upper = |i: usize| if i < 3 { 10_000.0 } else { 1000.0 };
    let first = [5000.0, 5000.0, 5000.0, 200.0, 350.0, 150.0, 225.0, 425.0];
    var x[i in 0..8] in lower[i]..=upper(i), start = first[i];
    minimize x[0] + x[1] + x[2];
    constraint c1: 0.0025 * (x[3] + x[5]) <= 1;
    constraint c2: 0.0025 * (x[4] + x[6] - x[3]) <= 1;
    constraint c3: 0.01 * (x[7] - x[4]) <= 1;
    constraint c4: x[0] * x[5] - 833.33252 * x[3] - 100 * x[0] + 83333.333 >= 0;
    constraint c5: x[1] * x[6] - 1250 * x[4] - x[1] * x[3] + 1250 * x[3] >= 0;
    constraint c6: x[2] * x[7] - x[2] * x[4] + 2500 * x[4] - 1_250_000 >= 0;
}

problem! {
    /// Problem 108, the hexagon of unit diameter with the largest area.
    pub struct Hs108;
    let chords: [(usize, usize); 4] = [(0, 4), (0, 6), (2, 4), (2, 6)];
    var x[8], start = 1.0;
    var top in 0.0.., start = 1.0;
    minimize -0.5 * (x[0] * x[3] - x[1] * x[2] + x[2] * top - x[4] * top
        + x[4] * x[7] - x[5] * x[6]);
    constraint from_origin[k in 0..2]: x[2 * k + 2].powi(2) + x[2 * k + 3].powi(2) <= 1;
    constraint height: top * top <= 1;
    constraint from_top[k in 0..2]: x[6 * k].powi(2) + (x[6 * k + 1] - top).powi(2) <= 1;
    constraint across[k in 0..4]: {
        let (i, j) = chords[k];
        (x[i] - x[j]).powi(2) + (x[i + 1] - x[j + 1]).powi(2)
    } <= 1;
    constraint turn[k in 0..2]: x[4 * k] * x[4 * k + 3] - x[4 * k + 1] * x[4 * k + 2] >= 0;
    constraint right: x[2] * top >= 0;
    constraint left: x[4] * top <= 0;
}

problem! {
    /// Problem 116, a badly scaled separation by membranes.
    pub struct Hs116;
    let table = [
        [0.1, 1.0, 0.5],
        [0.1, 1.0, 0.8],
        [0.1, 1.0, 0.9],
        [0.0001, 0.1, 0.1],
        [0.1, 0.9, 0.14],
        [0.1, 0.9, 0.5],
        [0.1, 1000.0, 489.0],
        [0.1, 1000.0, 80.0],
        [500.0, 1000.0, 650.0],
        [0.1, 500.0, 450.0],
        [1.0, 150.0, 150.0],
        [0.0001, 150.0, 150.0],
        [0.0001, 150.0, 150.0],
    ];
    var x[i in 0..13] in table[i][0]..=table[i][1], start = table[i][2];
    minimize x[10] + x[11] + x[12];
    constraint order[k in 0..2]: x[2 - k] - x[1 - k] >= 0;
    constraint flow: 0.002 * (x[6] - x[7]) <= 1;
    constraint total: x[10] + x[11] + x[12] in 50.0..=250.0;
    constraint area[k in 0..3]: x[10 + k] - 1.262626 * x[7 + k] + 1.231059 * x[k] * x[7 + k] >= 0;
    constraint balance[k in 0..3]: x[3 + k] - 0.03475 * x[k] - 0.975 * x[k] * x[3 + k]
        + 0.00975 * x[k] * x[k] >= 0;
    constraint c11: (x[4] - x[3]) * x[6] + (x[3] - x[0]) * x[7] >= 0;
    constraint c12: x[4] + x[5] + 0.002 * ((x[1] - x[5]) * x[8] + (x[4] - x[0]) * x[7]) <= 1;
    constraint c13: (x[1] - x[5]) * (x[8] - 500) + (x[1] - x[2]) * x[9] >= 0;
    constraint c14: x[1] - 0.002 * (x[1] - x[2]) * x[9] >= 0.9;
}
