//! Settings and arrays as people type them. `.ci/run` also runs these with serde_json's
//! `arbitrary_precision`.

use std::fmt::Debug;
use std::time::Duration;

use boundopt::__private::serde::de::DeserializeOwned;
use boundopt::__private::serde::de::value::{Error, U32Deserializer};
use boundopt::prelude::*;
use boundopt::{Array, Barrier, BarrierPreconditioner, Solution};
use serde_json::{Value, from_str, from_value, to_string};

/// Reads `text` both directly and through a `Value`, and compares what is then written.
#[track_caller]
fn assert_reads(text: &str, wanted: Settings) {
    let value: Value = from_str(text).unwrap();
    for found in [from_str::<Settings>(text), from_value(value)] {
        assert_eq!(
            to_string(&found.unwrap()).unwrap(),
            to_string(&wanted).unwrap()
        );
    }
}

#[track_caller]
fn assert_refuses<T: DeserializeOwned + Debug>(text: &str, part: &str) {
    let message = from_str::<T>(text).unwrap_err().to_string();
    assert!(message.contains(part), "{message:?} lacks {part:?}");
}

#[test]
fn enums_are_read_in_any_spelling() {
    for &method in Method::ALL {
        let kebab = method.to_string();
        for name in [
            format!("{method:?}"),
            kebab.to_uppercase().replace('-', "_"),
            kebab,
        ] {
            assert_eq!(name.parse::<Method>().unwrap(), method);
            assert_reads(
                &format!(r#"{{"method": "{name}"}}"#),
                Settings::default().method(method),
            );
        }
    }
    assert_reads(
        r#"{"curvature": {"LBFGS": 7}, "preconditioner": "none", "barrier": {"fixed": 0.5},
            "barrier_preconditioner": "inverse-slack-squared"}"#,
        Settings::default()
            .curvature(Curvature::Lbfgs(7))
            .preconditioner(Preconditioner::None)
            .barrier(Barrier::Fixed(0.5))
            .barrier_preconditioner(BarrierPreconditioner::InverseSlackSquared),
    );
    assert_eq!(
        from_str::<Status>(r#""time-limit""#).unwrap(),
        Status::TimeLimit
    );
    assert_eq!(to_string(&Method::InteriorCg).unwrap(), r#""InteriorCg""#);
    assert_refuses::<Method>(r#""newton""#, "`BoxTrustRegion`");
}

/// Positional formats, such as bincode, store a variant as its place in the declaration.
#[test]
fn variants_keep_their_places() {
    fn places<T: DeserializeOwned + Debug>() -> String {
        let read = |place: u32| T::deserialize(U32Deserializer::<Error>::new(place));
        let names = (0..20).map(|place| read(place).map_or("-".to_owned(), |it| format!("{it:?}")));
        names
            .collect::<Vec<_>>()
            .join(" ")
            .trim_end_matches(" -")
            .to_owned()
    }
    assert_eq!(
        places::<Method>(),
        "Auto Tron Lbfgsb BoxTrustRegion Reflective InteriorDirect InteriorCg Slqp Sqp AugmentedLagrangian"
    );
    assert_eq!(
        places::<Curvature>(),
        "Exact Bfgs Dfp Psb Sr1 - FiniteDifference GaussNewton"
    );
    assert_eq!(
        places::<Preconditioner>(),
        "None Diagonal IncompleteCholesky Cholesky"
    );
    assert_eq!(places::<Barrier>(), "Adaptive Monotone");
    assert_eq!(
        places::<BarrierPreconditioner>(),
        "InverseSlackSquared MuInverseSlackSquared Sigma"
    );
    assert_eq!(
        places::<Status>(),
        "Converged IterationLimit EvaluationLimit TimeLimit Stalled Unbounded Infeasible Interrupted"
    );
}

#[test]
fn a_time_limit_may_be_in_seconds() {
    let file = |limit: &str| format!(r#"{{"time_limit": {limit}}}"#);
    for (text, limit) in [
        ("5", Duration::from_secs(5)),
        ("0.25", Duration::from_millis(250)),
        ("-0.0", Duration::ZERO),
        ("1e30", Duration::MAX),
        (r#""inf""#, Duration::MAX),
        (r#"{"secs": 2, "nanos": 5}"#, Duration::new(2, 5)),
        ("[2, 5]", Duration::new(2, 5)),
    ] {
        assert_reads(&file(text), Settings::default().time_limit(limit));
    }
    assert_reads(&file("null"), Settings::default());
    for wrong in ["-1", "-0.5", r#""NaN""#, r#""5 min""#, "true"] {
        assert_refuses::<Settings>(&file(wrong), "number of seconds");
    }
    assert_refuses::<Settings>(&file(r#"{"minutes": 5}"#), "minutes");
    let written = to_string(&from_str::<Settings>(&file("5")).unwrap()).unwrap();
    assert!(written.contains(r#""time_limit":{"secs":5,"nanos":0}"#));
}

#[test]
fn an_array_may_be_nested_lists() {
    let square: Array<2> = from_str("[[1, 2], [3, 4]]").unwrap();
    assert_eq!(
        square,
        Array::new([2, 2], vec![1.0, 2.0, 3.0, 4.0]).unwrap()
    );
    assert_eq!(
        to_string(&square).unwrap(),
        r#"{"shape":[2,2],"values":[1.0,2.0,3.0,4.0]}"#
    );

    let cube: Array<3> = from_str(r#"[[[0.5], ["-Infinity"]]]"#).unwrap();
    assert_eq!(
        cube,
        Array::new([1, 2, 1], vec![0.5, f64::NEG_INFINITY]).unwrap()
    );
    let points: Array<2, [f64; 2]> = from_str("[[[1, 2]], [[3, 4]]]").unwrap();
    assert_eq!((points.shape(), points[[1, 0]]), ([2, 1], [3.0, 4.0]));
    assert_eq!(
        from_str::<Array<2, [f64; 2]>>("[]").unwrap().shape(),
        [0, 0]
    );
    assert_eq!(from_str::<Array<2>>("[[], []]").unwrap().shape(), [2, 0]);

    assert_refuses::<Array<2>>("[[1, 2], [3]]", "must have length 2");
    assert_refuses::<Array<2>>("[[], [3]]", "must have length 0");
    assert_refuses::<Array<2>>("[1, 2]", "a list of numbers");
    assert_refuses::<Array<2>>("[[[1]]]", "a number");
    assert_refuses::<Array<2, [f64; 2]>>("[[[1, 2, 3]]]", "must have length 2");
    assert_refuses::<Array<0>>("[1]", "`shape`");
}

#[test]
fn floats_are_read_at_any_precision() {
    let wanted = Settings::default().tolerance(1e-8);
    assert_reads(
        r#"{"tolerance": 1.00000000000000000000001e-8}"#,
        wanted.clone(),
    );
    // What `arbitrary_precision` makes of a float.
    assert_reads(
        r#"{"tolerance": {"$serde_json::private::Number": "1e-8"}}"#,
        wanted,
    );
    assert_reads(
        r#"{"tolerance": 100000000000000000000}"#,
        Settings::default().tolerance(1e20),
    );
    assert_refuses::<Settings>(r#"{"tolerance": {"value": 1}}"#, "a number");

    let stored = include_str!("../stored/v1-solution.json");
    let solution: Solution<crate::features::Stored> = from_str(stored).unwrap();
    assert_eq!(solution.vars.grid.as_slice(), [2.0, 3.0]);
    assert!(from_str::<Settings>(include_str!("../stored/v1-settings.json")).is_ok());
}
