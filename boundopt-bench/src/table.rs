//! Results on standard output, as CSV or as a Markdown table with aligned columns.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

/// How results are printed.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Format {
    /// Prints a header and comma-separated rows, and all else on standard error.
    #[arg(long)]
    pub csv: bool,
}

#[derive(Clone, Debug)]
struct Cell {
    column: String,
    /// The value for a program, and for a person.
    exact: String,
    short: String,
    is_number: bool,
}

/// Named cells. Every row of a table has the same columns.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Row(Vec<Cell>);

impl Row {
    fn cell(mut self, column: &str, exact: String, short: String, is_number: bool) -> Self {
        self.0.push(Cell {
            column: column.to_owned(),
            exact,
            short,
            is_number,
        });
        self
    }

    /// Adds words.
    pub fn text(self, column: &str, value: impl Display) -> Self {
        self.cell(column, value.to_string(), value.to_string(), false)
    }

    /// Adds a whole number, or anything else that is aligned to the right.
    pub fn count(self, column: &str, value: impl Display) -> Self {
        self.cell(column, value.to_string(), value.to_string(), true)
    }

    /// Adds a number whose digits matter, such as an objective.
    pub fn precise(self, column: &str, value: f64) -> Self {
        self.cell(column, format!("{value:e}"), format!("{value:.9e}"), true)
    }

    /// Adds a number whose magnitude matters, such as an error.
    pub fn small(self, column: &str, value: f64) -> Self {
        self.cell(column, format!("{value:e}"), format!("{value:.1e}"), true)
    }

    /// Adds a time, in the unit that the column names.
    pub fn seconds(self, column: &str, value: f64) -> Self {
        self.measured(column, value, digits(value, 3))
    }

    /// Adds a ratio or an average.
    pub fn ratio(self, column: &str, value: f64) -> Self {
        let is_tiny = value.is_normal() && value.abs() < 0.01;
        let short = if is_tiny {
            digits(value, 1)
        } else {
            format!("{value:.2}")
        };
        self.measured(column, value, short)
    }

    /// A measurement that is not finite is one that could not be made, and shows as a dash.
    fn measured(self, column: &str, value: f64, short: String) -> Self {
        let short = if value.is_finite() {
            short
        } else {
            "-".to_owned()
        };
        self.cell(column, digits(value, 6), short, true)
    }

    /// Adds the cells of another row.
    pub fn join(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

/// `value` with at least `count` significant digits and no exponent.
pub fn digits(value: f64, count: usize) -> String {
    let leading = if value.is_normal() {
        value.abs().log10().floor()
    } else {
        0.0
    };
    format!(
        "{value:.*}",
        (count as f64 - 1.0 - leading).max(0.0) as usize
    )
}

/// Names with commas between them, or `none`.
pub fn list(names: &[String]) -> String {
    if names.is_empty() {
        "none".to_owned()
    } else {
        names.join(", ")
    }
}

/// A table on its way to standard output. CSV rows are printed as they come.
#[derive(Debug)]
pub struct Table {
    format: Format,
    rows: Vec<Row>,
    notes: Vec<String>,
}

impl Table {
    /// An empty table.
    pub fn new(format: Format) -> Self {
        Self {
            format,
            rows: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Adds a row.
    pub fn push(&mut self, row: Row) -> io::Result<()> {
        if self.format.csv {
            let mut writer = csv::Writer::from_writer(io::stdout());
            if self.rows.is_empty() {
                writer.write_record(row.0.iter().map(|cell| &cell.column))?;
            }
            writer.write_record(row.0.iter().map(|cell| &cell.exact))?;
            writer.flush()?;
        } else if io::stderr().is_terminal() {
            eprint!("{} done\r", self.rows.len() + 1);
        }
        self.rows.push(row);
        Ok(())
    }

    /// Adds a paragraph below the table. With CSV it goes to standard error.
    pub fn note(&mut self, text: impl Display) {
        self.notes.push(text.to_string());
    }

    /// Prints what is not yet printed.
    pub fn finish(self) -> io::Result<()> {
        if self.format.csv {
            self.notes.iter().for_each(|note| eprintln!("{note}"));
            return Ok(());
        }
        let mut out = io::stdout().lock();
        write!(out, "{}", self.markdown())?;
        (self.notes.iter()).try_for_each(|note| writeln!(out, "\n{note}"))
    }

    fn markdown(&self) -> String {
        /// A rule needs a colon and two dashes.
        const LEAST_WIDTH: usize = 3;
        let Some(Row(first)) = self.rows.first() else {
            return String::new();
        };
        let mut lines = vec!["|".to_owned(); self.rows.len() + 2];
        for (index, head) in first.iter().enumerate() {
            let cells = self.rows.iter().map(|row| row.0[index].short.as_str());
            let mut texts: Vec<&str> = [&head.column, ""].into_iter().chain(cells).collect();
            let lengths = texts.iter().map(|text| text.chars().count());
            let width = lengths.fold(LEAST_WIDTH, usize::max);
            let rule = "-".repeat(width - 1) + if head.is_number { ":" } else { "-" };
            texts[1] = &rule;
            for (line, text) in lines.iter_mut().zip(texts) {
                *line += &if head.is_number {
                    format!(" {text:>width$} |")
                } else {
                    format!(" {text:<width$} |")
                };
            }
        }
        lines.join("\n") + "\n"
    }
}
