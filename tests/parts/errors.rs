//! Bad input, and the names in messages.

use boundopt::prelude::*;
use boundopt::{Composite, Error, FnProblem, minimize};

use crate::support::{Chain, Utility, assert_close, assert_mentions};

fn chain(n: usize) -> boundopt::ModelProblem {
    Chain::new(n, 1.0).unwrap().problem()
}

fn flat(lower: f64, upper: f64) -> impl Problem {
    FnProblem::new(&[0.0], |_, _| 0.0)
        .with_bounds(&[lower], &[upper])
        .unwrap()
}

#[test]
fn a_bad_part_is_named_and_leaves_no_trace() {
    let mut whole = Composite::new(&[0.0; 4]);
    whole.add(chain(3), 0..3).unwrap();
    let result = whole.add(chain(2), [3, 4]);
    assert!(matches!(result, Err(Error::IndexOutOfRange { .. })));
    assert_mentions(result, &["part 1", "[4]"]);
    assert_mentions(whole.add_fn(0.., |_, _| 0.0), &["part 1", "[4]"]);
    assert_mentions(
        whole.add(chain(2), [usize::MAX, 0]),
        &["part 1", "out of range"],
    );
    assert_mentions(
        whole.add(chain(2), [3]),
        &["part 1", "length 1", "length 2"],
    );
    assert_mentions(
        whole.add_named("rail", chain(2), 0..3),
        &["part \"rail\"", "length 3", "length 2"],
    );
    assert_mentions(
        whole.add(flat(2.0, 3.0), [1]),
        &["x[1]", "below by part 1", "above by part 0", "2..=1"],
    );
    let torn = FnProblem::new(&[0.0; 2], |_, _| 0.0)
        .with_bounds(&[0.0, 2.0], &[1.0, 3.0])
        .unwrap();
    assert_mentions(whole.add(torn, [3, 3]), &["x[3]", "part 1"]);
    assert_mentions(
        whole.set_bounds(&[2.0; 4], &[3.0; 4]),
        &["x[0]", "the composite", "part 0"],
    );
    assert_mentions(whole.set_bounds(&[0.0; 3], &[1.0; 4]), &["`lower`"]);
    assert_mentions(whole.set_bounds(&[f64::NAN; 4], &[1.0; 4]), &["NaN"]);

    assert_eq!(whole.lower(), [0.0, 0.0, 0.0, f64::NEG_INFINITY]);
    assert_eq!(whole.upper(), [1.0, 1.0, 1.0, f64::INFINITY]);
    assert_eq!(whole.add(chain(1), [3]).unwrap().index(), 1);
    assert_close(
        &minimize(&mut whole, &Settings::default()).unwrap().x,
        &[0.5; 4],
        1e-10,
    );
}

#[test]
fn a_part_of_another_composite_is_refused() {
    let [mut whole, mut other] = [(); 2].map(|()| Composite::new(&[0.0; 2]));
    whole.add(chain(2), 0..2).unwrap();
    let foreign = other.add(chain(2), 0..2).unwrap();
    assert_mentions(
        whole.change(&foreign, |_| ()),
        &["part 0", "another composite"],
    );
    assert_mentions(whole.variables(&foreign, &[0.0; 2]), &["another composite"]);
    assert_mentions(other.variables(&foreign, &[0.0; 3]), &["length 3"]);
}

#[test]
fn names_come_from_the_parts() {
    let mut whole = Composite::new(&[0.5; 5]);
    whole.add_fn([4, 1], |_, _| 0.0).unwrap();
    whole.add(chain(2), [1, 0]).unwrap();
    whole
        .add_named("shop", Utility::new().unwrap().problem(), [1, 2])
        .unwrap();
    let names: Vec<String> = (0..5).map(|i| whole.variable_name(i)).collect();
    assert_eq!(
        names,
        [
            "bead[1] of part 1",
            "bead[0] of part 1",
            "good[1] of part \"shop\"",
            "x[3]",
            "x[4]"
        ]
    );
    assert_eq!(whole.constraint_name(0), "spent of part \"shop\"");
}

problem! {
    struct Root;
    var depth;
    minimize (depth - 2.0).sqrt();
}

#[test]
fn a_start_that_is_not_finite_names_the_part_and_its_term() {
    let mut whole = Composite::new(&[0.5; 3]);
    whole.add(chain(3), 0..3).unwrap();
    let own = Root::new()
        .unwrap()
        .problem()
        .explain_non_finite(&[0.5])
        .unwrap();
    whole.add(Root::new().unwrap().problem(), [2]).unwrap();
    assert_mentions(
        minimize(&mut whole, &Settings::default()),
        &["part 1", &own],
    );

    let mut whole = Composite::new(&[0.5, -1.0]);
    whole.add_fn([1], |x, _| x[0].ln()).unwrap();
    assert_mentions(
        minimize(&mut whole, &Settings::default()),
        &["part 0", "NaN", "-1"],
    );
}

#[test]
fn empty_sums_and_parts_are_solved() {
    for size in [0, 2] {
        let mut whole = Composite::new(&vec![1.0; size]);
        assert_eq!(
            minimize(&mut whole, &Settings::default())
                .unwrap()
                .objective,
            0.0
        );
        whole.add_fn([], |_, _| 7.0).unwrap();
        assert_eq!(
            minimize(&mut whole, &Settings::default())
                .unwrap()
                .objective,
            7.0
        );
    }
}
