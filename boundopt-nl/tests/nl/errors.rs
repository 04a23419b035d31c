//! Bad files get an error that names the cause and the line, and none gets a panic.

use boundopt::{Settings, minimize};
use boundopt_nl::NlProblem;

use crate::support::{
    HS71, HS71_BINARY, OPERATORS, OPERATORS_BINARY, all_numbers, each, file, folder, read,
};

#[test]
fn each_mistake_is_named_with_its_line() {
    let cases: [(usize, &str, &str); 32] = [
        (1, "<html>", "this is no .nl file"),
        (2, " 4 2 1 0 1 1", "logical constraints"),
        (2, " 4000000000 2 1 0 1", "promises 4000000000 variables"),
        (2, " 4 99999 1 0 1", "promises 99999 constraints"),
        (
            2,
            " 99999999999999999999 2 1 0 1",
            "expected a number of variables",
        ),
        (3, " 2 1 1 0 0 0", "complementarity"),
        (6, " 0 1 0 1", "external functions"),
        (7, " 1 0 0 0 0", "integer or binary variables (1)"),
        (7, " 0 2 0 0 0", "integer or binary variables (2)"),
        (7, " 0 0 1 1 1", "integer or binary variables (3)"),
        (8, " 800000 4", "promises 800004 nonzeros"),
        (
            10,
            " 0 0 0 0 123456789",
            "promises 123456789 defined variables",
        ),
        (11, "S0 2 sosno", "special ordered sets"),
        (11, "F0 1 -1 gsl_erf", "external functions"),
        (12, "4 3", "variable index 4 is out of range"),
        (14, "C2", "constraint index 2 is out of range"),
        (15, "o7", "o7 is no operator"),
        (15, "o74", "`alldiff`"),
        (17, "v5", "variable index 5 is out of range"),
        (17, "v4", "v4 is used before it is defined"),
        (17, "v-1", "found `-1`"),
        (17, "f0 1", "external function"),
        (22, "C0", "C0 is given twice"),
        (24, "4000000", "the length of a list is 4000000"),
        (27, "n2,5", "found `2,5`"),
        (27, "nNaN", "is NaN"),
        (27, "n2 5", "expected the end of the line"),
        (37, "V3 3 3", "v3 is already a variable"),
        (42, "O0 2", "the sense is 2"),
        (52, "0 inf", "must be finite"),
        (57, "5 1 2", "complementarity"),
        (61, "0 5 1", "`x[1]` has bounds 5..=1"),
    ];
    for (line, replacement, cause) in cases {
        let mut lines: Vec<&str> = HS71.lines().collect();
        lines[line - 1] = replacement;
        for line_end in ["\n", "\r\n"] {
            let error = NlProblem::from_bytes(lines.join(line_end).as_bytes()).unwrap_err();
            let message = error.to_string();
            assert!(message.contains(cause), "{replacement}: {message}");
            assert!(
                message.starts_with(&format!("line {line}: ")),
                "{replacement}: {message}"
            );
            assert_eq!(error.line(), Some(line));
        }
    }
}

#[test]
fn a_file_that_is_cut_anywhere_is_truncated() {
    // Without its last line end, the text is whole.
    for bytes in [HS71.trim_end().as_bytes(), HS71_BINARY] {
        for length in 1..bytes.len() {
            let message = NlProblem::from_bytes(&bytes[..length])
                .unwrap_err()
                .to_string();
            let is_placed = message.starts_with("line ") || message.starts_with("byte ");
            assert!(
                is_placed && message.contains("truncated"),
                "{length}: {message}"
            );
        }
    }
    assert!(
        NlProblem::from_bytes(b"")
            .unwrap_err()
            .to_string()
            .contains("empty")
    );
}

#[test]
fn the_file_at_fault_is_named() {
    let path = folder("names").join("model.nl");
    let message = || NlProblem::read(&path).unwrap_err().to_string();
    assert!(message().contains("model.nl: "), "{}", message());
    std::fs::write(&path, HS71).unwrap();
    std::fs::write(path.with_extension("col"), "a\nb\n").unwrap();
    assert!(
        message().contains("model.col: it has 2 names, but the model has 4"),
        "{}",
        message()
    );
    std::fs::write(path.with_extension("col"), "\u{feff}a\r\nb c\r\nd\r\ne").unwrap();
    std::fs::write(&path, HS71.replacen("0 1 5", "0 6 5", 1)).unwrap();
    assert!(
        message().contains("model.nl, line 60: `a` has bounds"),
        "{}",
        message()
    );
}

#[test]
fn a_start_that_is_not_finite_is_traced_to_its_term() {
    let explain = |text: String| minimize(&mut read(text), &Settings::default()).unwrap_err();
    let message = explain(file(&[3.0, 1.0], &[], "o0 o43 o1 v0 n2 o43 o1 v1 n2")).to_string();
    let expected =
        "the term `log(u1 - c)` at line 17, in the objective, has value NaN, where x[1] = 1";
    assert!(message.contains(expected), "{message}");

    let roots = format!("o54 30 {}", each(30, |j| format!("o39 v{j}")));
    let mut start = [1.0; 30];
    start[7] = -4.0;
    let message = explain(file(&start, &[roots], "o41 v30")).to_string();
    let expected =
        "`sqrt(u1)` at line 28, in the defined variable v30, has value NaN, where x[7] = -4";
    assert!(message.contains(expected), "{message}");
}

/// Changes a byte, a number or a stretch.
fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    const BYTES: &[u8] = b"0123456789012345\n\n -.e#onvsCOVJGSbrxdk\0\xff";
    const NUMBERS: [&str; 7] = ["0", "1", "54", "64", "1e308", "inf", "4294967296"];
    let at = random.usize(..bytes.len());
    let stretch = at..bytes.len().min(at + random.usize(1..20));
    match random.u8(..6) {
        0 | 1 => bytes[at] = BYTES[random.usize(..BYTES.len())],
        2 => bytes[at] ^= 1 << random.u8(..8),
        3 => drop(bytes.splice(at..=at, NUMBERS[random.usize(..NUMBERS.len())].bytes())),
        4 => drop(bytes.drain(stretch)),
        _ => {
            let copy = bytes[stretch].to_vec();
            let to = random.usize(..bytes.len());
            bytes.splice(to..to, copy);
        }
    }
}

#[test]
fn mutated_files_never_panic() {
    let sum = format!(
        "o54 14 {}",
        each(14, |j| format!("o2 v{j} o44 v{}", (j + 1) % 14))
    );
    let nested = file(
        &[0.5; 14],
        &[sum.clone(), format!("o2 v14 o41 {sum}")],
        "o3 o5 v15 n2 v14",
    );
    let originals = [
        HS71.as_bytes(),
        OPERATORS.as_bytes(),
        nested.as_bytes(),
        HS71_BINARY,
        OPERATORS_BINARY,
    ];
    let seeds = std::env::var("MUTATIONS").map_or(20_000, |count| count.parse().unwrap());
    let mut accepted = 0;
    for seed in 0..seeds {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = originals[random.usize(..originals.len())].to_vec();
        for _ in 0..random.u8(1..4) {
            mutate(&mut bytes, &mut random);
        }
        if let Ok(mut problem) = NlProblem::from_bytes(&bytes) {
            accepted += 1;
            all_numbers(&mut problem);
            let start = boundopt::Problem::start(&problem).to_vec();
            boundopt::Problem::explain_non_finite(&mut problem, &start);
        }
    }
    assert!(
        accepted > seeds / 50,
        "only {accepted} files got as far as evaluation"
    );
}
