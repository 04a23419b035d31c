use std::path::Path;

use boundopt::Problem;
use boundopt_bench::collections::large::{Data, build};

const VECTORS: &str = "i,c,lower,upper\n0,1,-1,2\n1,-3,-4,5\n";
const HESSIAN: &str =
    "%%MatrixMarket matrix coordinate real symmetric\n% note\n2 2 3\n1 1 4\n2 1 0.5\n2 2 6\n";

fn read(folder: &str, vectors: &str, hessian: &str) -> Result<Data, String> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(folder);
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(folder.join("bqpgauss-vectors.csv"), vectors).unwrap();
    std::fs::write(folder.join("bqpgauss-hessian.mtx"), hessian).unwrap();
    Data::read(Some(&folder)).map_err(|error| format!("{error:#}"))
}

#[test]
fn the_files_give_their_quadratic_however_they_are_saved() {
    let windows = |text: &str| format!("\u{feff}{}\r\n", text.replace('\n', "\r\n"));
    let shuffled = "C, i, upper, lower\n-3, 1, 5, -4\n,,,\n1, 0, 2, -1";
    for (vectors, hessian) in [
        (VECTORS, HESSIAN),
        (&windows(VECTORS), &windows(HESSIAN)),
        (shuffled, HESSIAN),
    ] {
        let data = read("good", vectors, hessian).unwrap();
        let mut problem = build("bqpgauss", 2, &data).unwrap();
        assert_eq!(problem.lower(), [-1.0, -4.0]);
        assert_eq!(problem.upper(), [2.0, 5.0]);
        assert_eq!(problem.value(&[1.0, 2.0]), -5.0 + 2.0 + 1.0 + 12.0);
        assert_eq!(build("bqpgauss", 1, &data).unwrap().value(&[1.0]), 3.0);
        assert!(build("bqpgauss", 3, &data).is_err());
    }
}

#[test]
fn a_bad_file_gives_an_error_that_names_the_cause() {
    for (old, new, cause) in [
        ("lower", "low", "no column `lower`"),
        ("1,-3,", "1,x,", "line 3: `x` is not a number"),
        ("1,-3,", "1,NaN,", "not a finite number"),
        ("1,-3,", "0,-3,", "has 0 where 1 belongs"),
        ("-4,5", "5,-4", "not in order"),
        ("-4,5", "-4", "3 fields"),
        ("symmetric", "general", "the first line must be"),
        ("2 2 3", "3 3 3", "3 by 3"),
        ("2 2 3", "2 2 4", "4 entries are declared, but 3 follow"),
        (
            "2 1 0.5",
            "3 1 0.5",
            "line 5: (3, 1) is not in the lower triangle",
        ),
        ("2 1 0.5", "2 0 0.5", "not in the lower triangle"),
        ("2 1 0.5", "2 1", "must have three fields"),
    ] {
        let error = read(
            "bad",
            &VECTORS.replace(old, new),
            &HESSIAN.replace(old, new),
        )
        .unwrap_err();
        assert!(
            error.contains(cause) && error.contains("bqpgauss-"),
            "{error}"
        );
    }
}
