//! The command `boundopt`, as a shell and as AMPL call it.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{HS71, HS71_BINARY, assert_close, each, file, folder};

struct Outcome {
    status: i32,
    /// Both streams.
    text: String,
}

fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_boundopt"));
    command.current_dir(folder).env_remove("boundopt_options");
    command.args(arguments.split_whitespace());
    command
}

fn run(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    Outcome {
        status: output.status.code().unwrap(),
        text: String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    }
}

fn with_model(test: &str, model: impl AsRef<[u8]>) -> PathBuf {
    let folder = folder(test);
    std::fs::write(folder.join("model.nl"), model).unwrap();
    folder
}

/// The numbers of `model.sol` after the word `Options`, and its result code.
fn solution(folder: &Path) -> (Vec<f64>, u32) {
    let text = std::fs::read_to_string(folder.join("model.sol")).unwrap();
    let (_, rest) = text.split_once("\n\nOptions\n").unwrap();
    let (numbers, code) = rest.split_once("objno 0 ").unwrap();
    let numbers = numbers.lines().map(|line| line.parse().unwrap());
    (numbers.collect(), code.trim().parse().unwrap())
}

#[test]
fn the_exit_status_tells_whether_it_converged() {
    let folder = with_model("status", HS71);
    for (arguments, status, text) in [
        ("model.nl", 0, "objective      17.0140173"),
        ("model", 0, " iter "),
        (
            "model.nl method=interior-cg tolerance=1e-6",
            0,
            "interior-cg",
        ),
        ("model.nl max_iterations=2", 1, "iteration-limit"),
        ("model.nl time_limit=0", 1, "time-limit"),
        ("model.nl max_iter=2", 2, "`max_iter` is no option"),
        ("model.nl max_iterations=-1", 2, "must be a whole number"),
        ("model.nl method=newton", 2, "one of auto, tron"),
        ("model.nl method=tron", 2, "does not go with"),
        ("model.nl tolerance=-1", 2, "`tolerance`"),
        ("model.nl --fast", 2, "`--fast` is no flag"),
        ("other", 2, "other.nl: "),
        ("", 2, "no model is named"),
        ("-v", 0, concat!("boundopt ", env!("CARGO_PKG_VERSION"))),
        (
            "-=",
            0,
            "one of none, diagonal, incomplete-cholesky, cholesky",
        ),
        ("--help", 0, "usage: boundopt"),
    ] {
        let outcome = run(&mut command(&folder, arguments));
        assert_eq!(outcome.status, status, "{arguments}: {}", outcome.text);
        assert!(outcome.text.contains(text), "{arguments}: {}", outcome.text);
    }
    assert!(!folder.join("model.sol").exists());
}

#[test]
fn the_solution_file_has_duals_and_then_variables() {
    for model in [HS71.as_bytes(), HS71_BINARY] {
        let folder = with_model("solution", model);
        assert_eq!(run(&mut command(&folder, "model -AMPL")).status, 0);
        let (numbers, code) = solution(&folder);
        assert_eq!(
            (&numbers[..8], code),
            (&[3.0, 1.0, 1.0, 0.0, 2.0, 2.0, 4.0, 4.0][..], 0)
        );
        // Raising the product's limit raises the minimum, and widening the sphere lowers it.
        let published = [
            0.552_293_7,
            -0.161_468_6,
            1.0,
            4.742_999_6,
            3.821_150_0,
            1.379_408_3,
        ];
        assert_eq!(numbers.len(), 8 + published.len());
        for (&found, expected) in numbers[8..].iter().zip(published) {
            assert_close(found, expected, 1e-6);
        }
    }
}

#[test]
fn a_tolerance_in_the_header_is_repeated() {
    let folder = with_model("tolerance", HS71.replacen("g3 1 1 0", "g3 1 3 0 0.125", 1));
    run(&mut command(&folder, "model -AMPL"));
    assert_eq!(
        solution(&folder).0[..9],
        [5.0, 1.0, 3.0, 0.0, 2.0, 2.0, 4.0, 4.0, 0.125]
    );
}

#[test]
fn only_convergence_has_a_code_below_100() {
    for (model, options, code) in [
        (HS71.replace("4 40", "4 400"), "", 200),
        (file(&[0.0], &[], "v0"), "", 300),
        (HS71.to_owned(), "max_iterations=1", 400),
        (HS71.to_owned(), "max_evaluations=2", 401),
        (HS71.to_owned(), "time_limit=0", 402),
        (file(&[-1.0], &[], "o43 v0"), "", 510),
    ] {
        let folder = with_model("codes", model);
        let outcome = run(&mut command(&folder, &format!("model.nl -AMPL {options}")));
        assert_eq!(
            (outcome.status, solution(&folder).1),
            (0, code),
            "{}",
            outcome.text
        );
    }
}

#[test]
fn the_command_line_overrides_the_environment() {
    let folder = with_model("environment", HS71);
    for (arguments, code) in [("", 400), ("max_iterations=1e3", 0)] {
        let mut command = command(&folder, &format!("model -AMPL {arguments}"));
        let outcome = run(command.env("boundopt_options", "max_iterations 2 progress=False"));
        assert!(!outcome.text.contains(" iter "), "{}", outcome.text);
        assert_eq!(solution(&folder).1, code);
    }
}

#[cfg(unix)]
#[test]
fn an_interrupt_keeps_the_best_point() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    // Rosenbrock's chain takes thousands of iterations. The pipe holds fewer rows than that, so the
    // run cannot end before the signal is sent.
    const SIZE: usize = 20_000;
    let term = |j: usize| format!("o0 o2 n100 o5 o1 v{} o5 v{j} n2 n2 o5 o1 v{j} n1 n2", j + 1);
    let model = file(
        &[-1.2; SIZE + 1],
        &[],
        &format!("o54 {SIZE} {}", each(SIZE, term)),
    );
    let folder = with_model("interrupt", &model);
    let mut command = command(&folder, "model -AMPL method=lbfgsb");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    lines.nth(5);
    let kill = format!("kill -INT {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(
        lines
            .filter(|line| line.as_ref().unwrap().contains("interrupted"))
            .count(),
        1
    );
    assert!(child.wait().unwrap().success());

    let (numbers, code) = solution(&folder);
    let rosenbrock = |x: &[f64]| -> f64 {
        (x.windows(2)
            .map(|x| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (x[0] - 1.0).powi(2)))
        .sum()
    };
    assert_eq!((code, numbers.len()), (403, 8 + SIZE + 1));
    assert!(rosenbrock(&numbers[8..]) < 0.1 * rosenbrock(&[-1.2; SIZE + 1]));
}
