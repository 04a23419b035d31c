//! Compares values and derivatives with the AMPL Solver Library's, on both forms of each file.
//!
//! `against_asl ASL MODEL.nl...`, where `ASL` is the program that `peer/asl.c` builds.

use std::collections::BTreeMap;
use std::error::Error;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use boundopt::{Problem, SecondOrder};
use boundopt_nl::NlProblem;

/// The most by which an entry may differ, relative to the largest of its vector or matrix.
const TOLERANCE: f64 = 1e-9;

/// How far from the start the point lies, relative to each variable's size.
const OFFSET: f64 = 0.01;

/// Entries by the name of their vector or matrix, their row and their column.
type Entries = BTreeMap<(String, usize, usize), f64>;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (asl, models) = arguments
        .split_first()
        .ok_or("usage: against_asl ASL MODEL.nl...")?;
    let copy = std::env::temp_dir().join(format!("against-asl-{}.nl", std::process::id()));
    let mut differences: Vec<f64> = Vec::new();
    for model in models {
        if !Command::new(asl)
            .args(["binary", model])
            .arg(&copy)
            .status()?
            .success()
        {
            return Err(format!("the library cannot write {model} in the binary form").into());
        }
        for (form, path) in [("as given", Path::new(model)), ("binary", &copy)] {
            let (difference, part) =
                compare(asl, path).unwrap_or_else(|error| (f64::INFINITY, error.to_string()));
            if difference > TOLERANCE {
                println!("{model}, {form}: {part} differs by {difference:.1e}");
            }
            differences.push(difference);
        }
        std::fs::remove_file(&copy)?;
    }
    let agreed = differences.iter().filter(|&&it| it <= TOLERANCE).count();
    let largest = differences.iter().copied().fold(0.0, f64::max);
    println!(
        "{agreed} of {} files agree; the largest difference is {largest:.1e}",
        differences.len()
    );
    if agreed < differences.len() {
        return Err("the two readers disagree".into());
    }
    Ok(())
}

/// The largest relative difference, and where it is.
fn compare(asl: &str, path: &Path) -> Result<(f64, String)> {
    let mut problem = NlProblem::read(path)?;
    let mut random = fastrand::Rng::with_seed(1);
    let moved = |(j, &x): (usize, &f64)| {
        let step = OFFSET * if x.abs() < f64::EPSILON { 1.0 } else { x.abs() } * random.f64();
        let x = if x + step < problem.upper()[j] {
            x + step
        } else {
            x - step
        };
        x.max(problem.lower()[j])
    };
    let x: Vec<f64> = problem.start().iter().enumerate().map(moved).collect();
    let rows = problem.constraints().map_or(0, |all| all.lower.len());
    let weights: Vec<f64> = (0..rows).map(|_| random.f64() - 0.5).collect();

    let sides = [
        ours(&mut problem, &x, &weights)?,
        theirs(asl, path, &x, &weights)?,
    ];
    let mut sizes: BTreeMap<&str, f64> = BTreeMap::new();
    for ((part, ..), value) in sides.iter().flatten() {
        let size = sizes.entry(part).or_insert(f64::MIN_POSITIVE);
        *size = size.max(value.abs());
    }
    let differences = sides.iter().flatten().map(|(key, _)| {
        let [a, b] = sides
            .each_ref()
            .map(|side| side.get(key).copied().unwrap_or(0.0));
        let difference = (a - b).abs() / sizes[key.0.as_str()];
        (
            if difference.is_nan() {
                f64::INFINITY
            } else {
                difference
            },
            key,
            a,
            b,
        )
    });
    let worst = differences.max_by(|a, b| a.0.total_cmp(&b.0));
    let (difference, (part, row, column), a, b) = worst.ok_or("the model is empty")?;
    Ok((
        difference,
        format!("{part} [{row}, {column}], {a:e} against {b:e},"),
    ))
}

fn ours(problem: &mut NlProblem, x: &[f64], weights: &[f64]) -> Result<Entries> {
    let mut entries = Entries::new();
    let mut add = |part: &str, row: usize, column: usize, value: f64| {
        entries.insert((part.to_owned(), row, column), value);
    };
    let mut gradient = vec![0.0; x.len()];
    add(
        "objective",
        0,
        0,
        problem.value_and_gradient(x, &mut gradient),
    );
    for (j, slope) in gradient.into_iter().enumerate() {
        add("gradient", 0, j, slope);
    }
    if let Some(mut jacobian) = problem.constraints().map(|all| all.jacobian.clone()) {
        let mut values = vec![0.0; weights.len()];
        problem.constraint_values(x, &mut values);
        problem.jacobian(x, &mut jacobian);
        for (i, value) in values.into_iter().enumerate() {
            add("constraints", i, 0, value);
            let (columns, slopes) = jacobian.row(i);
            for (&j, &slope) in columns.iter().zip(slopes) {
                add("jacobian", i, j as usize, slope);
            }
        }
    }
    if let SecondOrder::Matrix(mut hessian) = problem.second_order() {
        problem.lagrangian_hessian(x, 1.0, weights, &mut hessian);
        for (&value, (i, j)) in hessian.to_sprs()?.iter().filter(|(_, (i, j))| i <= j) {
            add("hessian", i, j, value);
        }
    }
    Ok(entries)
}

fn theirs(asl: &str, path: &Path, x: &[f64], weights: &[f64]) -> Result<Entries> {
    let mut command = Command::new(asl);
    command
        .arg("values")
        .arg(path)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    let mut child = command.spawn()?;
    let numbers: Vec<String> = x
        .iter()
        .chain(weights)
        .map(|it| format!("{it:e}\n"))
        .collect();
    (child.stdin.take().ok_or("the library has no input")?)
        .write_all(numbers.concat().as_bytes())?;
    let output = child.wait_with_output()?;
    if !output.status.success() {
        return Err(format!("the library's run ({})", output.status).into());
    }
    let parse = |line: &str| match line.split(' ').collect::<Vec<&str>>()[..] {
        [part, row, column, value] => Ok((
            (part.to_owned(), row.parse()?, column.parse()?),
            value.parse()?,
        )),
        _ => Err(format!("the library's line `{line}`").into()),
    };
    String::from_utf8(output.stdout)?
        .lines()
        .map(parse)
        .collect()
}
