//! Some of the large problems cut into elements, each a black box that gives a value and a gradient.

use std::cell::Cell;
use std::f64::consts::{PI, TAU};

use anyhow::{Result, bail};
use boundopt::num_dual::{Dual64, DualNum};
use boundopt::{Composite, Problem};

use super::{Case, Data, truncated};

/// The problems that [`cut`] knows.
pub const NAMES: [&str; 16] = [
    "biggsb1", "chenhark", "clnlbeam", "cvxbqp1", "explin", "expquad", "jnlbrnga", "mccormck",
    "minsurfo", "ncvxbqp1", "nonscomp", "obstclae", "qrtquad", "reading1", "sineali", "torsion1",
];

/// A problem in elements.
#[derive(Debug)]
pub struct Elements<'a> {
    /// Their sum, with the problem's bounds and start.
    pub sum: Composite<'a>,
    /// How many there are.
    pub count: usize,
    calls: &'a Cell<usize>,
}

/// Cuts a problem into elements, every call of which adds one to `calls`.
pub fn cut<'a>(case: &Case, calls: &'a Cell<usize>) -> Result<Elements<'a>> {
    let model = case.problem(&Data::default())?;
    let mut elements = Elements {
        sum: Composite::new(model.start()),
        count: 0,
        calls,
    };
    elements.sum.set_bounds(model.lower(), model.upper())?;
    match case.name.as_str() {
        "jnlbrnga" | "minsurfo" | "obstclae" | "torsion1" => {
            elements.grid(&case.name, case.size)?
        }
        name => elements.vector(name, case.size)?,
    }
    Ok(elements)
}

impl<'a> Elements<'a> {
    fn add<const N: usize>(
        &mut self,
        indices: [usize; N],
        formula: impl Fn([Dual64; N]) -> Dual64 + 'a,
    ) -> Result<()> {
        let calls = self.calls;
        self.count += 1;
        self.sum.add_fn(indices, move |x, gradient| {
            calls.set(calls.get() + 1);
            let mut value = 0.0;
            for (j, slope) in gradient.iter_mut().enumerate() {
                let result = formula(std::array::from_fn(|i| {
                    Dual64::new(x[i], f64::from(i == j))
                }));
                (value, *slope) = (result.re, result.eps);
            }
            value
        })?;
        Ok(())
    }

    fn linear(&mut self, terms: impl IntoIterator<Item = (usize, f64)>) -> Result<()> {
        (terms.into_iter()).try_for_each(|(i, slope)| self.add([i], move |[x]| x * slope))
    }

    fn vector(&mut self, name: &str, n: usize) -> Result<()> {
        let plane = |count: usize| (0..count).map(|i| (i, -10.0 * (i + 1) as f64));
        let trapezoid = |i: usize| (if i == 0 || i == n { 0.5 } else { 1.0 }) / n as f64;
        match name {
            "biggsb1" => {
                self.add([0], |[x]| (x - 1.0).powi(2))?;
                self.add([n - 1], |[x]| (x - 1.0).powi(2))?;
                (1..n).try_for_each(|i| self.add([i - 1, i], |[a, b]| (b - a).powi(2)))
            }
            "chenhark" => {
                for [end, next] in [[0, 1], [n - 1, n - 2]] {
                    self.add([end, next], |[a, b]| (a * a + (b - a * 2.0).powi(2)) * 0.5)?;
                }
                for i in 2..n {
                    self.add([i - 2, i - 1, i], |[a, b, c]| {
                        (a - b * 2.0 + c).powi(2) * 0.5
                    })?;
                }
                let a = (n / 2).min(500);
                self.linear([
                    (0, -3.0),
                    (1, 1.0),
                    (a - 2, 1.0),
                    (a - 1, -3.0),
                    (a, 3.0),
                    (a + 1, -1.0),
                ])?;
                self.linear((a + (n / 5).min(200)..n).map(|i| (i, 1.0)))
            }
            "clnlbeam" => (0..=n).try_for_each(|i| {
                let weight = trapezoid(i);
                self.add([i, n + 1 + i], move |[t, u]| {
                    (u * u + t.cos() * 350.0) * weight
                })
            }),
            "cvxbqp1" | "ncvxbqp1" => (0..n).try_for_each(|i| {
                let is_convex = name == "cvxbqp1" || i < n / 4;
                let weight = if is_convex { 0.5 } else { -0.5 } * (i + 1) as f64;
                self.add([i, (2 * i + 1) % n, (3 * i + 2) % n], move |[a, b, c]| {
                    (a + b + c).powi(2) * weight
                })
            }),
            "explin" => {
                (0..10).try_for_each(|i| self.add([i, i + 1], |[a, b]| (a * b * 0.1).exp()))?;
                self.linear(plane(n))
            }
            "expquad" | "qrtquad" => {
                for i in 0..10 {
                    let rate = (i + 1) as f64;
                    match name {
                        "expquad" => self.add([i, i + 1], move |[a, b]| (a * b * rate).exp())?,
                        _ => self.add([i, i + 1], move |[a, b]| (a * b).powi(4) * (rate / 10.0))?,
                    }
                }
                for i in 10..n - 1 {
                    self.add([i, n - 1], |[a, b]| a * a * 4.0 + b * b * 2.0 + a * b)?;
                }
                self.linear(plane(if name == "expquad" { n } else { n - 1 }))
            }
            "mccormck" => (1..n).try_for_each(|i| {
                self.add([i - 1, i], |[a, b]| {
                    b * 2.5 - a * 1.5 + (a - b).powi(2) + (a + b).sin() + 1.0
                })
            }),
            "nonscomp" => {
                self.add([0], |[x]| (x - 1.0).powi(2))?;
                (1..n).try_for_each(|i| self.add([i - 1, i], |[a, b]| (b - a * a).powi(2) * 4.0))
            }
            "reading1" => (0..=n).try_for_each(|i| {
                let tide = (TAU * i as f64 / n as f64).cos();
                let weight = trapezoid(i);
                self.add([i, n + 1 + i], move |[x, u]| {
                    -u * (x - tide).powi(2) * weight
                })
            }),
            "sineali" => {
                self.add([0], |[x]| (x - 1.0).sin())?;
                (1..n).try_for_each(|i| self.add([i - 1, i], |[a, b]| (b - a * a).sin() * 100.0))
            }
            _ => bail!("`{name}` has not been cut into elements"),
        }
    }

    fn grid(&mut self, name: &str, p: usize) -> Result<()> {
        let h = 1.0 / (p - 1) as f64;
        let nodes = |range: std::ops::Range<usize>| {
            range
                .clone()
                .flat_map(move |i| range.clone().map(move |j| (i, i * p + j)))
        };
        if name == "minsurfo" {
            let area = move |[c, a, b]: [Dual64; 3]| {
                (((a - c).powi(2) + (b - c).powi(2)) / (h * h) + 1.0).sqrt() * (0.5 * h * h)
            };
            nodes(0..p - 1).try_for_each(|(_, at)| self.add([at, at + p, at + 1], area))?;
            return nodes(1..p).try_for_each(|(_, at)| self.add([at, at - p, at - 1], area));
        }
        nodes(1..p - 1).try_for_each(|(i, at)| {
            // The stiffness towards each neighbour, and the load.
            let (springs, load): ([f64; 4], f64) = match name {
                "jnlbrnga" => {
                    let a = truncated(2.0 * PI, 7) * h;
                    let b = 20.0 * h;
                    let film = |i: usize| (1.0 + 0.1 * (i as f64 * a).cos()).powi(3);
                    let [ahead, behind] = [i + 1, i - 1]
                        .map(|next| 2.0 * truncated(1.0 / 12.0, 10) * film(i) * film(next));
                    (
                        [ahead * b / a, ahead * a / b, behind * b / a, behind * a / b],
                        0.1 * a * b * (i as f64 * a).sin(),
                    )
                }
                "obstclae" => ([0.25; 4], h * h),
                _ => ([0.25; 4], 5.0 * h * h),
            };
            self.add(
                [at, at + p, at + 1, at - p, at - 1],
                move |[c, others @ ..]| {
                    (others.iter().zip(springs)).fold(-c * load, |sum, (&other, spring)| {
                        sum + (other - c).powi(2) * spring
                    })
                },
            )
        })
    }
}
