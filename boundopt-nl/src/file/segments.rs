//! The segments that follow the header, and the check that none is missing.

use std::ops::RangeInclusive;

use boundopt_core::Error;

use super::expression::{Parser, Pending};
use super::header::Header;
use super::source::Source;
use crate::compile::{Compiler, Target};
use crate::error::Result;
use crate::names::{Names, Owner};
use crate::tree::{Kind, Operator};

/// The suffixes by which AMPL and Pyomo declare special ordered sets.
const SET_SUFFIXES: [&str; 2] = ["sos", "sosno"];

/// In the kind of a suffix: the bits that say what it is attached to, and the bit for real values.
const SUFFIX_SUBJECT: usize = 3;
const SUFFIX_IS_REAL: usize = 4;

/// All that a file says.
pub(crate) struct Contents {
    pub(crate) header: Header,
    pub(crate) names: Names,
    /// Holds the constraints and the first objective.
    pub(crate) compiler: Compiler,
    pub(crate) maximizes: bool,
    pub(crate) bounds: Vec<RangeInclusive<f64>>,
    pub(crate) limits: Vec<RangeInclusive<f64>>,
    pub(crate) start: Vec<f64>,
    pub(crate) duals: Option<Vec<f64>>,
    /// Where each expression's segment starts, in rising order.
    pub(crate) owners: Vec<(usize, Owner)>,
}

/// Which segments of a constraint or an objective have been read.
#[derive(Clone, Copy, Default)]
struct Seen {
    expression: bool,
    linear_part: bool,
}

struct Reader<S> {
    source: S,
    contents: Contents,
    pending: Vec<Pending>,
    constraints: Vec<Seen>,
    objectives: Vec<Seen>,
    jacobian_entries: usize,
    gradient_entries: usize,
}

pub(super) fn read(source: impl Source, header: Header, names: Names) -> Result<Contents> {
    let mut reader = Reader {
        pending: Vec::new(),
        constraints: vec![Seen::default(); header.constraints],
        objectives: vec![Seen::default(); header.objectives],
        jacobian_entries: 0,
        gradient_entries: 0,
        contents: Contents {
            compiler: Compiler::new(header.variables, header.definitions, source.place().unit),
            maximizes: false,
            bounds: Vec::new(),
            limits: Vec::new(),
            start: vec![0.0; header.variables],
            duals: None,
            owners: Vec::new(),
            header,
            names,
        },
        source,
    };
    while reader.source.next_record()? {
        reader.segment()?;
    }
    reader.check_complete()?;
    Ok(reader.contents)
}

impl<S: Source> Reader<S> {
    fn segment(&mut self) -> Result<()> {
        let Contents {
            header,
            names,
            start,
            duals,
            bounds,
            limits,
            ..
        } = &mut self.contents;
        let source = &mut self.source;
        match source.letter() {
            letter @ (b'C' | b'O') => self.body(letter)?,
            letter @ (b'J' | b'G') => self.linear_part(letter)?,
            b'V' => self.definition()?,
            b'S' => self.suffix()?,
            b'x' => values(source, "variable", start)?,
            b'd' => {
                let duals = duals.get_or_insert_with(|| vec![0.0; header.constraints]);
                values(source, "constraint", duals)?;
            }
            b'b' if bounds.is_empty() => {
                *bounds = ranges(source, header.variables, |j| names.variable(j))?;
            }
            b'r' if limits.is_empty() => {
                *limits = ranges(source, header.constraints, |i| names.constraint(i))?;
            }
            b'b' | b'r' => return Err(source.error("these bounds are given twice")),
            // The Jacobian's column lengths, which its rows give again.
            b'k' | b'K' => {
                for _ in 0..source.length("the number of columns")? {
                    source.record("the column lengths are complete")?;
                    source.count("a column length")?;
                }
            }
            b'F' => return Err(source.error("boundopt does not take external functions")),
            b'L' => return Err(source.error("boundopt does not take logical constraints")),
            other => {
                return Err(source.error(format!(
                    "expected the start of a segment, but found `{}`",
                    other.escape_ascii()
                )));
            }
        }
        Ok(())
    }

    fn parser(&mut self) -> Parser<'_, S> {
        Parser {
            source: &mut self.source,
            compiler: &mut self.contents.compiler,
            pending: &mut self.pending,
        }
    }

    /// Reads whose segment this is, and checks that it is the first of its kind.
    fn owner(&mut self, letter: u8) -> Result<Owner> {
        let (thing, seen, owner): (&str, &mut [Seen], fn(usize) -> Owner) = match letter {
            b'C' | b'J' => ("constraint", &mut self.constraints, Owner::Constraint),
            _ => ("objective", &mut self.objectives, Owner::Objective),
        };
        let index = self.source.index(thing, seen.len())?;
        let is_read = match letter {
            b'C' | b'O' => &mut seen[index].expression,
            _ => &mut seen[index].linear_part,
        };
        if std::mem::replace(is_read, true) {
            let letter = char::from(letter);
            return Err((self.source).error(format!("the segment {letter}{index} is given twice")));
        }
        Ok(owner(index))
    }

    /// The nonlinear part of a constraint or an objective.
    fn body(&mut self, letter: u8) -> Result<()> {
        let owner = self.owner(letter)?;
        (self.contents.owners).push((self.source.place().position, owner));
        if let Owner::Objective(index) = owner {
            let sense = self.source.count("the objective's sense")?;
            if sense > 1 {
                let rule = "but must be 0 to minimize or 1 to maximize";
                return Err((self.source).error(format!("the sense is {sense}, {rule}")));
            }
            self.contents.maximizes |= index == 0 && sense == 1;
        }
        if let Some(target) = Target::of(owner) {
            return self.parser().add_to(target);
        }
        self.parser().expression()?;
        self.contents.compiler.drop_last();
        Ok(())
    }

    fn linear_part(&mut self, letter: u8) -> Result<()> {
        let target = Target::of(self.owner(letter)?);
        let entries = self.source.length("the number of coefficients")?;
        match letter {
            b'J' => self.jacobian_entries += entries,
            _ => self.gradient_entries += entries,
        }
        for _ in 0..entries {
            self.source.record("the coefficients are complete")?;
            let variable = (self.source).index("variable", self.contents.header.variables)?;
            let coefficient = self.source.finite("a coefficient")?;
            if let Some(target) = target {
                (self.contents.compiler).add_multiple(target, variable, coefficient);
            }
        }
        Ok(())
    }

    /// A defined variable: some multiples of variables, plus an expression.
    fn definition(&mut self) -> Result<()> {
        let place = self.source.place();
        let index = (self.source).index("variable", self.contents.compiler.references())?;
        let entries = self.source.length("the number of coefficients")?;
        self.source.count("the defined variable's user")?;
        (self.contents.owners).push((place.position, Owner::Definition(index)));
        let mut parser = self.parser();
        for entry in 0..=entries {
            if entry < entries {
                parser.source.record("the coefficients are complete")?;
                parser.variable()?;
                let coefficient = parser.source.finite("a coefficient")?;
                let tree = &mut parser.compiler.tree;
                tree.push_leaf(Kind::Number(coefficient), place.position);
                tree.push_operation(Operator::Multiply, place.position);
            } else {
                parser.expression()?;
            }
            if entry > 0 {
                (parser.compiler.tree).push_operation(Operator::Add, place.position);
            }
        }
        parser.compiler.define_last(index, place)
    }

    /// Suffixes are hints that may be passed over, except those that make a model discrete.
    fn suffix(&mut self) -> Result<()> {
        let source = &mut self.source;
        let header = &self.contents.header;
        let place = source.place();
        let kind = source.count("the kind of a suffix")?;
        let entries = source.length("the number of a suffix's values")?;
        let name = source.name("the name of a suffix")?;
        let (thing, length) = [
            ("variable", header.variables),
            ("constraint", header.constraints),
            ("objective", header.objectives),
            ("problem", 1),
        ][kind & SUFFIX_SUBJECT];
        for _ in 0..entries {
            source.record("the suffix is complete")?;
            source.index(thing, length)?;
            let value = if kind & SUFFIX_IS_REAL == 0 {
                source.whole(size_of::<i32>())?
            } else {
                source.real("a suffix's value")?
            };
            if value != 0.0 && SET_SUFFIXES.contains(&name.as_str()) {
                return Err(place.error(format!(
                    "the model has special ordered sets (the suffix `{name}`), which are discrete \
                     and which boundopt does not take"
                )));
            }
        }
        Ok(())
    }

    /// A file that is cut between two segments shows it by what the header promised.
    fn check_complete(&self) -> Result<()> {
        let Contents {
            header,
            bounds,
            limits,
            ..
        } = &self.contents;
        let unread = |seen: &[Seen]| seen.iter().position(|seen| !seen.expression);
        let missing = if let Some(index) = unread(&self.constraints) {
            format!("the expression of constraint {index} (segment C{index})")
        } else if let Some(index) = unread(&self.objectives) {
            format!("the expression of objective {index} (segment O{index})")
        } else if limits.len() < header.constraints {
            "the constraints' ranges (segment r)".to_owned()
        } else if bounds.len() < header.variables {
            "the variables' bounds (segment b)".to_owned()
        } else if self.jacobian_entries < header.jacobian_entries {
            let promised = header.jacobian_entries;
            format!("all {promised} coefficients of the constraints (segments J)")
        } else if self.gradient_entries < header.gradient_entries {
            let promised = header.gradient_entries;
            format!("all {promised} coefficients of the objectives (segments G)")
        } else {
            return Ok(());
        };
        Err(self.source.truncated(&format!("it has given {missing}")))
    }
}

/// Initial values of some variables or duals.
fn values(source: &mut impl Source, thing: &str, values: &mut [f64]) -> Result<()> {
    for _ in 0..source.length("the number of initial values")? {
        source.record("the initial values are complete")?;
        let index = source.index(thing, values.len())?;
        values[index] = source.finite("an initial value")?;
    }
    Ok(())
}

/// The bounds of all variables, or of all constraints.
fn ranges(
    source: &mut impl Source,
    count: usize,
    name: impl Fn(usize) -> String,
) -> Result<Vec<RangeInclusive<f64>>> {
    const BOUND: &str = "a bound";
    let mut ranges = Vec::with_capacity(count);
    for index in 0..count {
        source.record("the bounds are complete")?;
        let (lower, upper) = match source.letter() {
            b'0' => (source.real(BOUND)?, source.real(BOUND)?),
            b'1' => (f64::NEG_INFINITY, source.real(BOUND)?),
            b'2' => (source.real(BOUND)?, f64::INFINITY),
            b'3' => (f64::NEG_INFINITY, f64::INFINITY),
            b'4' => source.real(BOUND).map(|value| (value, value))?,
            b'5' => return Err(source.error("boundopt does not take complementarity constraints")),
            other => {
                return Err(source.error(format!(
                    "expected the bounds of `{}`, which start with 0 to 4, but found `{}`",
                    name(index),
                    other.escape_ascii()
                )));
            }
        };
        Error::check_bounds(|| name(index), lower, upper).map_err(|error| source.error(error))?;
        ranges.push(lower..=upper);
    }
    Ok(ranges)
}
