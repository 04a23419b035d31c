//! What a series of steps has gained for its cost, and what it is expected to gain next.

/// The cost of the run so far, and the objective then.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub(super) cost: f64,
    pub(super) value: f64,
}

/// The marks of a series: its beginning, and the end of each step. Estimates need one step at least.
pub(super) struct Gains(Vec<Mark>);

impl From<Mark> for Gains {
    fn from(first: Mark) -> Self {
        Self(vec![first])
    }
}

impl Gains {
    pub(super) fn restart(&mut self, first: Mark) {
        self.0.clear();
        self.0.push(first);
    }

    pub(super) fn push(&mut self, mark: Mark) {
        self.0.push(mark);
    }

    pub(super) fn steps(&self) -> usize {
        self.0.len() - 1
    }

    /// The gain in so many steps, if there have been as many.
    pub(super) fn in_last(&self, steps: usize) -> Option<f64> {
        let before = self.steps().checked_sub(steps)?;
        Some(self.0[before].value - self.0[self.steps()].value)
    }

    /// The gain for the last `cost`, as a fraction of that for as much before it, and at most 1.
    pub(super) fn decay(&self, cost: f64) -> f64 {
        let [earlier, later] = self.last_two(self.window(cost));
        (later / earlier).min(1.0)
    }

    /// The gain for `cost` more, if the gains go on shrinking as they have.
    pub(super) fn expected(&self, cost: f64) -> f64 {
        let window = self.window(cost);
        let windows = cost / window;
        let series = match self.decay(cost) {
            1.0 => windows,
            decay => decay * (1.0 - decay.powf(windows)) / (1.0 - decay),
        };
        series * self.last_two(window)[1]
    }

    /// As much of `cost` as the series holds twice.
    fn window(&self, cost: f64) -> f64 {
        cost.min(0.5 * (self.0[self.steps()].cost - self.0[0].cost))
    }

    /// The gains in the last two stretches of this cost.
    fn last_two(&self, window: f64) -> [f64; 2] {
        let last = self.0[self.steps()];
        let [first, middle] = [2.0, 1.0].map(|back| self.value_at(last.cost - back * window));
        [first - middle, middle - last.value]
    }

    fn value_at(&self, cost: f64) -> f64 {
        let place = (self.0.partition_point(|mark| mark.cost < cost)).clamp(1, self.steps());
        let [before, after] = [self.0[place - 1], self.0[place]];
        let fraction = (cost - before.cost) / (after.cost - before.cost);
        before.value + fraction * (after.value - before.value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn series(value: impl Fn(f64) -> f64) -> Gains {
        let marks = (0..=20).map(f64::from).map(|cost| Mark {
            cost,
            value: value(cost),
        });
        Gains(marks.collect())
    }

    #[test]
    fn a_geometric_fall_is_continued() {
        let value = |cost: f64| 7.0 + 0.8_f64.powf(cost);
        for cost in [2.0, 5.0, 30.0] {
            let expected = series(value).expected(cost);
            assert!(
                (expected / (value(20.0) - value(20.0 + cost)) - 1.0).abs() < 1e-9,
                "{cost}"
            );
        }
    }

    #[test]
    fn gains_that_grow_are_only_expected_to_hold() {
        let gains = series(|cost| -cost * cost);
        assert_eq!(gains.decay(4.0), 1.0);
        assert_eq!(gains.expected(4.0), 400.0 - 256.0);
    }
}
