//! A problem without its fixed variables, which TAO would otherwise count among the free.

use std::ops::Range;

use boundopt::Problem;

/// Turns vectors over the variables that are not fixed into whole ones, and back.
#[derive(Clone, Debug)]
pub(super) struct Movable {
    /// Runs of consecutive variables, so that a vector costs a few block copies.
    runs: Vec<Range<usize>>,
    input: Vec<f64>,
    output: Vec<f64>,
}

impl Movable {
    /// The fixed entries of every expanded vector are those of `background`.
    pub(super) fn new(problem: &dyn Problem, background: Vec<f64>) -> Self {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for i in (0..background.len()).filter(|&i| problem.lower()[i] < problem.upper()[i]) {
            match runs.last_mut() {
                Some(run) if run.end == i => run.end += 1,
                _ => runs.push(i..i + 1),
            }
        }
        Self {
            runs,
            output: background.clone(),
            input: background,
        }
    }

    pub(super) fn indices(&self) -> impl Iterator<Item = usize> {
        self.runs.iter().cloned().flatten()
    }

    pub(super) fn restrict(&self, whole: &[f64]) -> Vec<f64> {
        self.indices().map(|i| whole[i]).collect()
    }

    pub(super) fn expand<'a>(&'a mut self, part: &'a [f64]) -> &'a [f64] {
        if part.len() == self.input.len() {
            return part;
        }
        let mut done: usize = 0;
        for run in &self.runs {
            self.input[run.clone()].copy_from_slice(&part[done..][..run.len()]);
            done += run.len();
        }
        &self.input
    }

    /// Applies a function of whole vectors to `part`, and restricts its output to `out`.
    pub(super) fn apply<T>(
        &mut self,
        part: &[f64],
        out: &mut [f64],
        function: impl FnOnce(&[f64], &mut [f64]) -> T,
    ) -> T {
        if part.len() == self.input.len() {
            return function(part, out);
        }
        self.expand(part);
        let result = function(&self.input, &mut self.output);
        let mut done: usize = 0;
        for run in &self.runs {
            out[done..][..run.len()].copy_from_slice(&self.output[run.clone()]);
            done += run.len();
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collections::large::{Data, build};

    #[test]
    fn the_edge_of_a_grid_is_left_out() {
        let problem = build("torsion1", 4, &Data::default()).unwrap();
        let mut movable = Movable::new(&problem, vec![0.5; 16]);
        assert_eq!(Vec::from_iter(movable.indices()), [5, 6, 9, 10]);
        let mut shifted = [0.0; 4];
        movable.apply(&[1.0, 2.0, 3.0, 4.0], &mut shifted, |x, out| {
            out[1..].copy_from_slice(&x[..15]);
        });
        assert_eq!(shifted, [0.5, 1.0, 0.5, 3.0]);
    }
}
