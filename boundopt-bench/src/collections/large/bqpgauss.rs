//! bqpgauss: a quadratic whose numbers are read from two files.

use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, anyhow, bail, ensure};
use boundopt::prelude::*;

problem! {
    /// The leading `n` variables of a quadratic from Gaussian elimination (Gould 1990).
    pub struct Bqpgauss(data: &QuadraticData, n: usize);

    var x[i in 0..n] in data.variables[i].lower..=data.variables[i].upper;

    minimize sum(0..n, |i| data.variables[i].cost * x[i])
        + sum(data.entries.iter().filter(|entry| entry.row < n), |entry| {
            let weight = if entry.row == entry.column { 0.5 } else { 1.0 };
            weight * entry.value * x[entry.row] * x[entry.column]
        });
}

/// A bound-constrained quadratic, as its files give it.
#[derive(Clone, Debug)]
pub struct QuadraticData {
    variables: Vec<Variable>,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
struct Variable {
    cost: f64,
    lower: f64,
    upper: f64,
}

/// An entry of the Hessian's lower triangle, with indices from 0.
#[derive(Clone, Copy, Debug)]
struct Entry {
    row: usize,
    column: usize,
    value: f64,
}

impl QuadraticData {
    /// Reads `bqpgauss-vectors.csv` and `bqpgauss-hessian.mtx` from `folder`.
    pub fn read(folder: &Path) -> Result<Self> {
        let variables = read_file(&folder.join("bqpgauss-vectors.csv"), variables)?;
        let entries: Vec<Entry> = read_file(&folder.join("bqpgauss-hessian.mtx"), |text| {
            entries(text, variables.len())
        })?;
        Ok(Self { variables, entries })
    }

    /// The number of variables.
    pub fn size(&self) -> usize {
        self.variables.len()
    }
}

fn read_file<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    let read = || -> Result<T> {
        let text = String::from_utf8(std::fs::read(path)?)
            .ok()
            .filter(|text| !text.contains('\0'))
            .context("it is not UTF-8 text; save it as UTF-8")?;
        let text = text.trim_start_matches('\u{feff}');
        parse(&text.replace("\r\n", "\n").replace('\r', "\n"))
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

fn parse<T: FromStr>(field: &str, meaning: &str) -> Result<T> {
    field
        .parse()
        .map_err(|_| anyhow!("`{field}` is not {meaning}"))
}

fn parse_finite(field: &str) -> Result<f64> {
    let value: f64 = parse(field, "a number")?;
    ensure!(value.is_finite(), "`{field}` is not a finite number");
    Ok(value)
}

/// The rows of a CSV file with the columns `i`, `c`, `lower` and `upper`, in any order.
fn variables(text: &str) -> Result<Vec<Variable>> {
    let mut reader = csv::ReaderBuilder::new()
        .trim(csv::Trim::All)
        .flexible(true)
        .from_reader(text.as_bytes());
    let header: csv::StringRecord = reader.headers()?.clone();
    let column = |name: &str| -> Result<usize> {
        (header.iter())
            .position(|field| field.eq_ignore_ascii_case(name))
            .with_context(|| format!("no column `{name}`; the first line must be i,c,lower,upper"))
    };
    let columns: [usize; 4] = [
        column("i")?,
        column("c")?,
        column("lower")?,
        column("upper")?,
    ];
    let mut rows: Vec<(usize, Variable)> = Vec::new();
    for record in reader.records() {
        let record = record?;
        if record.iter().any(|field| !field.is_empty()) {
            let line = record.position().map_or(0, csv::Position::line);
            let row: Result<(usize, Variable)> = variable(&record, columns, header.len());
            rows.push(row.with_context(|| format!("line {line}"))?);
        }
    }
    rows.sort_by_key(|row| row.0);
    if let Some(index) = (0..rows.len()).find(|&index| rows[index].0 != index) {
        let found = rows[index].0;
        bail!("column `i` must count from 0, but has {found} where {index} belongs");
    }
    Ok(rows.into_iter().map(|row| row.1).collect())
}

fn variable(
    record: &csv::StringRecord,
    columns: [usize; 4],
    width: usize,
) -> Result<(usize, Variable)> {
    let found = record.len();
    ensure!(found == width, "{found} fields, but the header has {width}");
    let [index, cost, lower, upper] = columns.map(|column| &record[column]);
    let variable = Variable {
        cost: parse_finite(cost)?,
        lower: parse(lower, "a number")?,
        upper: parse(upper, "a number")?,
    };
    ensure!(
        variable.lower <= variable.upper,
        "the bounds {lower} and {upper} are not in order"
    );
    Ok((parse(index, "an index")?, variable))
}

/// The entries of a symmetric Matrix Market file of order `size`.
fn entries(text: &str, size: usize) -> Result<Vec<Entry>> {
    const BANNER: &str = "%%MatrixMarket matrix coordinate real symmetric";
    let mut lines = (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line): &(usize, &str)| !line.is_empty());
    let banner: Vec<&str> = lines
        .next()
        .unwrap_or_default()
        .1
        .split_whitespace()
        .collect();
    ensure!(
        banner.join(" ").eq_ignore_ascii_case(BANNER),
        "the first line must be `{BANNER}`"
    );
    let mut lines = lines.filter(|(_, line)| !line.starts_with('%'));
    let (number, line) = lines.next().context("the line of sizes is missing")?;
    let count = declared_count(line, size).with_context(|| format!("line {number}"))?;
    let entries: Vec<Entry> = lines
        .map(|(number, line)| entry(line, size).with_context(|| format!("line {number}")))
        .collect::<Result<_>>()?;
    let found = entries.len();
    ensure!(
        found == count,
        "{count} entries are declared, but {found} follow"
    );
    Ok(entries)
}

fn three_fields(line: &str) -> Result<[&str; 3]> {
    let fields: Vec<&str> = line.split_whitespace().collect();
    (fields.try_into()).map_err(|_| anyhow!("`{line}` must have three fields"))
}

fn declared_count(line: &str, size: usize) -> Result<usize> {
    let [rows, columns, count] = three_fields(line)?;
    ensure!(
        parse::<usize>(rows, "a size")? == size && parse::<usize>(columns, "a size")? == size,
        "the matrix is {rows} by {columns}, but the file of vectors has {size} variables"
    );
    parse(count, "a count")
}

fn entry(line: &str, size: usize) -> Result<Entry> {
    let [row, column, value] = three_fields(line)?;
    let row: usize = parse(row, "an index")?;
    let column: usize = parse(column, "an index")?;
    ensure!(
        1 <= column && column <= row && row <= size,
        "({row}, {column}) is not in the lower triangle, whose indices run from 1 to {size}"
    );
    Ok(Entry {
        row: row - 1,
        column: column - 1,
        value: parse_finite(value)?,
    })
}
