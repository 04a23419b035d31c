//! The ten lines of text that start either form (Gay, "Writing .nl Files", table 1).

use boundopt_core::MAX_VARIABLES;

use super::binary::ByteOrder;
use super::source::Source;
use super::text::Text;
use crate::error::{Place, Result};

/// The most options that the first line may pass on to the `.sol` file.
const MAX_OPTIONS: usize = 9;

/// The second option has this value if a tolerance on bounds follows the options.
const HAS_TOLERANCE: usize = 3;

/// The fewest bytes, in either form, of a variable's bounds, of an expression with its heading,
/// and of an index with its coefficient.
const BOUND_BYTES: usize = 1;
const EXPRESSION_BYTES: usize = 5;
const ENTRY_BYTES: usize = 3;

/// What the first line asks a solver to repeat in the `.sol` file.
#[derive(Clone, Debug, Default)]
pub struct Echo {
    /// AMPL's own options.
    pub options: Vec<usize>,
    /// The tolerance by which its presolve moved bounds.
    pub tolerance: Option<f64>,
}

pub(crate) struct Header {
    pub(super) byte_order: Option<ByteOrder>,
    pub(crate) echo: Echo,
    pub(crate) variables: usize,
    pub(crate) constraints: usize,
    pub(crate) objectives: usize,
    /// Defined variables, which are numbered on from the variables.
    pub(super) definitions: usize,
    pub(super) jacobian_entries: usize,
    pub(super) gradient_entries: usize,
}

/// The counts of one line. Those that a writer may leave out are 0.
struct Line {
    counts: [usize; 6],
    place: Place,
}

impl Line {
    fn read(text: &mut Text<'_>, least: usize, what: &str) -> Result<Self> {
        text.skip_line();
        text.record("the header is complete")?;
        let mut counts = [0; 6];
        for (field, count) in counts.iter_mut().enumerate() {
            if field < least || text.has_field() {
                *count = text.count(what)?;
            }
        }
        let place = text.place();
        Ok(Self { counts, place })
    }

    fn total(&self) -> usize {
        (self.counts.iter()).fold(0, |total, &count| total.saturating_add(count))
    }

    fn refuse(&self, count: usize, things: &str, advice: &str) -> Result<()> {
        if count == 0 {
            return Ok(());
        }
        Err(self.place.error(format!(
            "the model has {things} ({count}), which boundopt does not take; {advice}"
        )))
    }

    /// Checks a count that memory will be set aside for.
    fn check_size(
        &self,
        count: usize,
        things: &str,
        bytes_each: usize,
        bytes: usize,
    ) -> Result<()> {
        if count <= bytes / bytes_each {
            return Ok(());
        }
        Err(self.place.error(format!(
            "the header promises {count} {things}, more than the {bytes} bytes after it can hold; \
             the file may be truncated"
        )))
    }
}

impl Header {
    /// Reads the header, and leaves `text` at the start of the line after it.
    pub(super) fn read(text: &mut Text<'_>) -> Result<Self> {
        let is_binary = read_form(text)?;
        let echo = read_echo(text)?;
        let sizes = Line::read(text, 3, "a number of variables, constraints or objectives")?;
        let nonlinear = Line::read(text, 2, "a number of nonlinear constraints or objectives")?;
        Line::read(text, 2, "a number of network constraints")?;
        Line::read(text, 2, "a number of nonlinear variables")?;
        let features = Line::read(text, 2, "a number of network variables or functions")?;
        let discrete = Line::read(text, 2, "a number of discrete variables")?;
        let nonzeros = Line::read(text, 2, "a number of nonzeros")?;
        Line::read(text, 2, "a length of names")?;
        let definitions = Line::read(text, 3, "a number of defined variables")?;
        let bytes = text.skip_line().len();

        let [variables, constraints, objectives, _, _, logical] = sizes.counts;
        let [_, _, linear_pairs, nonlinear_pairs, ..] = nonlinear.counts;
        let [_, functions, arithmetic, ..] = features.counts;
        let [jacobian_entries, gradient_entries, ..] = nonzeros.counts;
        let rewrite = "write them with smooth constraints";
        sizes.refuse(logical, "logical constraints", rewrite)?;
        let pairs = linear_pairs.max(nonlinear_pairs);
        nonlinear.refuse(pairs, "complementarity constraints", rewrite)?;
        features.refuse(functions, "external functions", "write them as expressions")?;
        let relax = "to solve its relaxation, declare them continuous";
        discrete.refuse(discrete.total(), "integer or binary variables", relax)?;

        sizes.check_size(variables, "variables", BOUND_BYTES, bytes)?;
        sizes.check_size(constraints, "constraints", EXPRESSION_BYTES, bytes)?;
        sizes.check_size(objectives, "objectives", EXPRESSION_BYTES, bytes)?;
        nonzeros.check_size(nonzeros.total(), "nonzeros", ENTRY_BYTES, bytes)?;
        let defined = definitions.total();
        definitions.check_size(defined, "defined variables", EXPRESSION_BYTES, bytes)?;
        if variables.max(constraints).max(defined) > MAX_VARIABLES {
            return Err(sizes.place.error(format!(
                "the model is too large: the limit is {MAX_VARIABLES} variables or constraints"
            )));
        }
        Ok(Self {
            byte_order: (is_binary.then(|| byte_order(arithmetic, features.place))).transpose()?,
            echo,
            variables,
            constraints,
            objectives,
            definitions: defined,
            jacobian_entries,
            gradient_entries,
        })
    }
}

/// Whether the file is in the binary form.
fn read_form(text: &mut Text<'_>) -> Result<bool> {
    if !text.next_record()? {
        return Err(text.error("the file is empty"));
    }
    match text.letter() {
        b'g' | b'G' => Ok(false),
        b'b' | b'B' => Ok(true),
        other => Err(text.error(format!(
            "this is no .nl file: it starts with `{}`, and not with `g` for the text form or `b` \
             for the binary one",
            other.escape_ascii()
        ))),
    }
}

fn read_echo(text: &mut Text<'_>) -> Result<Echo> {
    let mut echo = Echo::default();
    if !text.has_field() {
        return Ok(echo);
    }
    let count = text.count("an .nl file's number of options")?;
    if count > MAX_OPTIONS {
        return Err(text.error(format!(
            "the header has {count} options, but the format allows {MAX_OPTIONS}"
        )));
    }
    while echo.options.len() < count && text.has_field() {
        echo.options.push(text.count("an option")?);
    }
    if echo.options.get(1) == Some(&HAS_TOLERANCE) && text.has_field() {
        echo.tolerance = Some(text.finite("a tolerance")?);
    }
    Ok(echo)
}

fn byte_order(arithmetic: usize, place: Place) -> Result<ByteOrder> {
    match arithmetic {
        0 if cfg!(target_endian = "big") => Ok(ByteOrder::Big),
        0 | 1 => Ok(ByteOrder::Little),
        2 => Ok(ByteOrder::Big),
        _ => Err(place.error(format!(
            "the numbers are in arithmetic {arithmetic}, which is not IEEE's; write the text form"
        ))),
    }
}
