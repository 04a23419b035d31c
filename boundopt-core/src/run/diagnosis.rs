//! What a run that has not converged says of its best point.

use super::Run;
use crate::problem::Point;

/// The most variables or constraints that a message names in each list.
const MOST_NAMED: usize = 3;

/// A variable drifts if it is beyond this multiple of its start, and has grown by the second
/// factor in the later part of the run.
const DRIFTED: f64 = 10.0;
const GROWTH: f64 = 1.05;

/// An entry below this fraction of the worst is not worth naming.
const MINOR: f64 = 1e-3;

impl Run<'_> {
    /// Whether variable `index`, at `x`, is beyond this `multiple` of its start with no bound near.
    #[inline]
    pub(crate) fn has_drifted(&self, index: usize, x: f64, multiple: f64) -> bool {
        x.abs() > multiple * self.typical_size(index, self.problem.start()[index])
            && self.bounds().room(index, x, x) > x.abs()
    }

    /// Whether variable `index`, at `x`, is far beyond its start and has gone on growing.
    pub(crate) fn is_drifting(&self, index: usize, x: f64) -> bool {
        let earlier = (self.state.progress.checkpoints.iter()).find(|it| !it.is_empty());
        self.has_drifted(index, x, DRIFTED)
            && earlier.is_none_or(|earlier| x.abs() > GROWTH * earlier[index].abs())
    }

    /// Names what is furthest from settled at `point`, where the Lagrangian has these `slopes`.
    pub(super) fn diagnose(&self, point: &Point, slopes: &[f64]) -> String {
        let bounds = self.bounds();
        let x = &point.x;
        let name = |i: usize| format!("{} = {:.6e}", self.problem.variable_name(i), x[i]);
        let drift = |i: usize| match self.is_drifting(i, x[i]) {
            true => (x[i].abs() / self.typical_size(i, self.problem.start()[i])).ln(),
            false => 0.0,
        };
        let gain = |i: usize| {
            slopes[i].abs()
                * self
                    .typical_size(i, x[i])
                    .min(bounds.room(i, x[i], -slopes[i]))
        };
        let miss = |row: usize| self.constraint_limits().miss(row, point.constraints[row]);
        let lists = [
            list("drifting without end", x.len(), drift, name),
            list("most violated", point.constraints.len(), miss, |row| {
                format!("{} by {:.1e}", self.problem.constraint_name(row), miss(row))
            }),
            list("furthest from settled", x.len(), gain, |i| {
                format!(
                    "{} with slope {:.1e}",
                    name(i),
                    self.users_sign() * slopes[i]
                )
            }),
        ];
        lists
            .into_iter()
            .flatten()
            .collect::<Vec<String>>()
            .join("; ")
    }
}

/// The few of `count` entries whose `measure` is largest and positive, if there are any.
fn list(
    title: &str,
    count: usize,
    measure: impl Fn(usize) -> f64,
    name: impl Fn(usize) -> String,
) -> Option<String> {
    let mut worst: Vec<(f64, usize)> = Vec::new();
    for (measure, i) in (0..count)
        .map(|i| (measure(i), i))
        .filter(|entry| entry.0 > 0.0)
    {
        worst.insert(
            worst.partition_point(|entry| entry.0 >= measure),
            (measure, i),
        );
        worst.truncate(MOST_NAMED);
    }
    let least = MINOR * worst.first()?.0;
    let names: Vec<String> = (worst.iter().filter(|entry| entry.0 >= least))
        .map(|entry| name(entry.1))
        .collect();
    Some(format!("{title}: {}", names.join(", ")))
}
