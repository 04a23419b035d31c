//! A solution as it is printed for a person.

use std::fmt::{self, Display};
use std::sync::Arc;

use super::{Shape, Solution};
use crate::Method;

/// The most variables that are listed by name: with the summary, about a screen.
pub const MOST_LISTED: usize = 20;

/// The most variables that are shown without names: about a line.
const MOST_DISPLAYED: usize = 6;

/// The width of a listed name that puts its value in the summary's second column.
const NAME_WIDTH: usize = 11;

/// Where a variable is within its bounds.
#[derive(Clone, Copy, Default)]
enum Position {
    #[default]
    Inside,
    Lower,
    Upper,
    Fixed,
}

impl Position {
    fn remark(self) -> &'static str {
        match self {
            Self::Inside => "",
            Self::Lower => "on its lower bound",
            Self::Upper => "on its upper bound",
            Self::Fixed => "fixed",
        }
    }
}

/// What it takes to list a small model's variables. Making one allocates nothing.
#[derive(Clone, Default)]
pub(crate) struct Listing {
    pub(super) names: Option<Arc<[String]>>,
    positions: [Position; MOST_LISTED],
}

impl Listing {
    /// For the point `x`, as yet without names.
    pub(crate) fn new(x: &[f64], lower: &[f64], upper: &[f64]) -> Self {
        let mut listing = Self::default();
        for (i, (position, &x)) in listing.positions.iter_mut().zip(x).enumerate() {
            *position = match (x == lower[i], x == upper[i]) {
                (false, false) => Position::Inside,
                (true, false) => Position::Lower,
                (false, true) => Position::Upper,
                (true, true) => Position::Fixed,
            };
        }
        listing
    }

    fn write(&self, x: &[f64], out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values = || -> Vec<String> { x.iter().map(|&x| Digits(x, 7).to_string()).collect() };
        let Some(names) = self.names.as_ref().filter(|names| names.len() == x.len()) else {
            if (1..=MOST_DISPLAYED).contains(&x.len()) {
                writeln!(out, "x              [{}]", values().join(", "))?;
            }
            return Ok(());
        };
        let values = values();
        let widest = |texts: &[String]| texts.iter().map(|text| text.chars().count()).max();
        let name_width = widest(names).unwrap_or(0).max(NAME_WIDTH);
        let value_width = widest(&values).unwrap_or(0);
        for ((name, value), position) in names.iter().zip(&values).zip(self.positions) {
            let remark = position.remark();
            let line = format!("  {name:name_width$}  {value:value_width$}  {remark}");
            writeln!(out, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

/// A number with a given count of significant digits, with an exponent only where it helps.
struct Digits(f64, usize);

impl Display for Digits {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(value, digits) = *self;
        let scientific = format!("{value:.*e}", digits - 1);
        let rounded: f64 = scientific.parse().unwrap_or(value);
        if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
            write!(formatter, "{}", rounded + 0.0)
        } else {
            write!(formatter, "{rounded:e}")
        }
    }
}

impl<S: Shape> Display for Solution<S> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "status         {}", self.status)?;
        if !self.is_converged() {
            write!(out, " ({})", self.status.explanation())?;
        }
        if !self.diagnosis.is_empty() {
            write!(out, "\nunsettled      {}", self.diagnosis)?;
        }
        writeln!(out, "\nobjective      {}", Digits(self.objective, 9))?;
        writeln!(out, "optimality     {:.1e}", self.optimality)?;
        if self.violation != 0.0 {
            writeln!(out, "violation      {:.1e}", self.violation)?;
        }
        let size = self.x.len();
        let active = self.active_bounds;
        writeln!(out, "variables      {size}, with {active} active bounds")?;
        self.listing.write(&self.x, out)?;
        if !self.methods.is_empty() {
            let names: Vec<String> = self.methods.iter().map(Method::to_string).collect();
            writeln!(out, "method         {}", names.join(", then "))?;
        }
        let stats = &self.stats;
        writeln!(
            out,
            "work           {} iterations, {} evaluations, {} CG iterations, {} factorizations",
            stats.iterations, stats.evaluations, stats.cg_iterations, stats.factorizations
        )?;
        write!(out, "time           {:.1?}", stats.elapsed)
    }
}
