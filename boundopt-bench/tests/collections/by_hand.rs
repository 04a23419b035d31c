//! The benchmarks refuse to time code that disagrees with the model, so running them is a test.

use boundopt_bench::by_hand::{Minsurfo, Torsion, check};
use boundopt_bench::collections::large::{Data, build};
use boundopt_bench::collections::probe;

use crate::command::rows;

#[test]
fn hand_written_derivatives_agree_with_the_models() {
    assert_eq!(rows("evaluation --quick --rounds 1 --csv").len(), 13);
    assert_eq!(rows("regression --shrink 10 --rounds 1 --csv").len(), 14);
    assert_eq!(
        rows("construction --side 9 --rounds 1 --csv")[0].text("n"),
        "81"
    );
}

#[test]
fn the_check_tells_one_objective_from_another() {
    let mut problem = build("torsion1", 8, &Data::default()).unwrap();
    let x = probe(&problem, 0.1);
    assert!(
        check(
            &mut problem,
            &Torsion {
                p: 8,
                is_stencil: true
            },
            &x
        )
        .is_ok()
    );
    assert!(check(&mut problem, &Minsurfo(8), &x).is_err());
}

#[test]
fn the_rank_one_problem_reaches_its_closed_form() {
    let row = &rows("rank-one --size 1000 --csv")[0];
    assert!(row.get::<f64>("relative_error") < 1e-9, "{row:?}");
}
