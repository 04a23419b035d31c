//! Times reading, a gradient and a Hessian on one thread, beside the AMPL Solver Library.
//!
//! `speed ASL MODEL...`, where `ASL` is the program that `peer/asl.c` builds. A model is a file with
//! bounds alone, or a number: the side of a torsion grid, which is timed as a `problem!` too.

use std::error::Error;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use boundopt::SecondOrder;
use boundopt::prelude::*;
use boundopt::toolkit::{Assembly, Folding};
use boundopt_nl::NlProblem;

const ROUNDS: usize = 11;
const TWIST: f64 = 5.0;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

problem! {
    /// The objective of elastic-plastic torsion, on a square grid.
    struct Torsion(side: usize, load: f64);
    var v[side, side];
    minimize sum(1..side - 1, |i| sum(1..side - 1, |j| {
        let c = v[[i, j]];
        0.25 * ((v[[i, j - 1]] - c).powi(2) + (v[[i, j + 1]] - c).powi(2)
            + (v[[i - 1, j]] - c).powi(2) + (v[[i + 1, j]] - c).powi(2)) - load * c
    }));
}

/// The same model as a file.
fn write_torsion(path: &Path, side: usize, load: f64) -> io::Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    let size = side * side;
    let is_inner = |k: &usize| {
        [k / side, k % side]
            .iter()
            .all(|at| (1..side - 1).contains(at))
    };
    writeln!(
        out,
        "g3 1 1 0\n {size} 0 1 0 0\n 0 1\n 0 0\n 0 {size} 0\n 0 0 0 1\n 0 0 0 0 0"
    )?;
    writeln!(
        out,
        " 0 {size}\n 0 0\n 0 0 0 0 0\nO0 0\no54\n{}",
        (side - 2).pow(2)
    )?;
    for k in (0..size).filter(is_inner) {
        writeln!(out, "o2\nn0.25\no54\n4")?;
        for neighbour in [k - 1, k + 1, k - side, k + side] {
            writeln!(out, "o5\no1\nv{neighbour}\nv{k}\nn2")?;
        }
    }
    write!(
        out,
        "b\n{}k{}\n{}",
        "3\n".repeat(size),
        size - 1,
        "0\n".repeat(size - 1)
    )?;
    writeln!(out, "G0 {size}")?;
    (0..size)
        .try_for_each(|k| writeln!(out, "{k} {:e}", if is_inner(&k) { -load } else { 0.0 }))?;
    out.flush()
}

/// Median seconds.
struct Times {
    gradient: f64,
    /// As `S + Jᵀ W J`, which the solvers take.
    hessian: f64,
    /// As one sparse matrix, which the library gives.
    assembled: f64,
}

/// Each round is at a new point, and the Hessian follows the gradient there, as in `asl.c`.
fn time(problem: &mut impl Problem) -> Result<Times> {
    let SecondOrder::Matrix(mut hessian) = problem.second_order() else {
        return Err("the model has no Hessian".into());
    };
    let has_rows = hessian.low_rank().is_some();
    let assembly = has_rows.then(|| Assembly::new(&hessian, Folding::Complete, usize::MAX));
    let mut assembly = assembly.transpose()?;
    let mut gradient = problem.start().to_vec();
    let mut rounds: Vec<[f64; 3]> = Vec::new();
    for round in 1..=ROUNDS {
        let x: Vec<f64> = problem
            .start()
            .iter()
            .map(|x| x + 1e-3 * round as f64)
            .collect();
        let start = Instant::now();
        problem.value_and_gradient(&x, &mut gradient);
        let middle = Instant::now();
        // Unlike `hessian`, this fills a constant matrix again.
        problem.lagrangian_hessian(&x, 1.0, &[], &mut hessian);
        let filled = middle.elapsed();
        assembly.iter_mut().for_each(|it| it.update(&hessian));
        rounds.push([middle - start, filled, middle.elapsed()].map(|it| it.as_secs_f64()));
    }
    let [gradient, hessian, assembled] = [0, 1, 2].map(|k| {
        rounds.sort_by(|a, b| a[k].total_cmp(&b[k]));
        rounds[ROUNDS / 2][k]
    });
    Ok(Times {
        gradient,
        hessian,
        assembled,
    })
}

/// Prints a row, and returns our times.
fn row(asl: &str, name: &str, path: &Path) -> Result<Times> {
    let start = Instant::now();
    let mut problem = NlProblem::read(path)?;
    let reading = start.elapsed().as_secs_f64();
    let ours = time(&mut problem)?;
    drop(problem);
    let output = Command::new(asl)
        .arg("times")
        .arg(path)
        .arg(ROUNDS.to_string())
        .output()?;
    let fields = String::from_utf8(output.stdout)?;
    let theirs: Vec<f64> = fields.split_whitespace().flat_map(str::parse).collect();
    let [their_reading, gradient, hessian] = theirs[..] else {
        return Err(format!("the library failed on {name}: {}", output.status).into());
    };
    let megabytes = path.metadata()?.len() as f64 / 1e6;
    let milliseconds = [
        reading,
        their_reading,
        ours.gradient,
        gradient,
        ours.hessian,
        ours.assembled,
        hessian,
    ];
    let cells = milliseconds.map(|seconds| format!("{:>10.3}", 1e3 * seconds));
    println!(
        "{name:<18}{megabytes:>8.1}{:>8.0}{}",
        megabytes / reading,
        cells.concat()
    );
    Ok(ours)
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (asl, models) = arguments.split_first().ok_or("usage: speed ASL MODEL...")?;
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()?;
    let titles = [
        "reading",
        "ASL",
        "gradient",
        "ASL",
        "Hessian",
        "assembled",
        "ASL",
    ];
    println!(
        "{:<18}{:>8}{:>8}{}",
        "times in ms",
        "MB",
        "MB/s",
        titles.map(|it| format!("{it:>10}")).concat()
    );
    for model in models {
        let Ok(side @ 3..) = model.parse::<usize>() else {
            let path = Path::new(model);
            row(
                asl,
                &path.file_stem().unwrap_or_default().to_string_lossy(),
                path,
            )?;
            continue;
        };
        let path = std::env::temp_dir().join(format!("torsion-{}.nl", std::process::id()));
        let load = TWIST / ((side - 1) as f64).powi(2);
        write_torsion(&path, side, load)?;
        let read = row(asl, &format!("torsion {side}"), &path);
        std::fs::remove_file(&path)?;
        let read = read?;
        let compiled = time(&mut Torsion::new(side, load)?.problem())?;
        println!(
            "  the gradient takes {:.1} times the macro's time, and the Hessian {:.1} times",
            read.gradient / compiled.gradient,
            read.hessian / compiled.hessian
        );
    }
    Ok(())
}
