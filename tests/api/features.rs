//! The optional features, and the formats that users store.

use boundopt::prelude::*;

problem! {
    pub(crate) struct Stored;
    var root in 0.0..=1.0;
    var list[2] in 1.0..;
    var grid[1, 2] in 2.0..=3.0;
    minimize root.sqrt() + list[0] * list[1] + grid[[0, 0]] - grid[[0, 1]];
}

#[test]
fn the_hessian_is_written_as_matrix_market() {
    let mut text = Vec::new();
    Stored::new()
        .unwrap()
        .write_hessian(&[0.25, 1.0, 1.0, 2.0, 2.0], &mut text)
        .unwrap();
    let read = boundopt::sprs::io::read_matrix_market_from_bufread::<f64, usize, _>(&mut &text[..])
        .unwrap()
        .to_csr::<usize>();
    assert_eq!((read.shape(), read.nnz()), ((5, 5), 3));
    assert_eq!(
        [read.get(0, 0), read.get(1, 2), read.get(2, 1)],
        [Some(&-2.0), Some(&1.0), Some(&1.0)]
    );
}

#[cfg(feature = "ndarray")]
#[test]
fn arrays_convert_to_and_from_ndarray() {
    let array = boundopt::Array::new([2, 3], vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0]).unwrap();
    let theirs = ndarray::Array2::from(array);
    assert_eq!(theirs, ndarray::array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]);
    let transposed = boundopt::Array::from(&theirs.t());
    assert_eq!(
        (transposed.shape(), transposed.as_slice()),
        ([3, 2], &[1.0, 4.0, 2.0, 5.0, 3.0, 6.0][..])
    );
}

#[cfg(feature = "serde")]
mod serde {
    use boundopt::Solution;
    use serde_json::{Value, from_str, to_string, to_value};

    use super::*;

    #[test]
    fn infinities_survive_json() {
        let model = Stored::new().unwrap();
        let mut bounds = model.vars(model.upper()).unwrap();
        bounds.grid[[0, 0]] = f64::NEG_INFINITY;
        assert_eq!(
            from_str::<StoredVars>(&to_string(&bounds).unwrap()).unwrap(),
            bounds
        );

        let mut solution = model.solve().unwrap();
        (
            solution.objective,
            solution.multipliers.root,
            solution.optimality,
        ) = (f64::NEG_INFINITY, f64::INFINITY, f64::NAN);
        let copy: Solution<Stored> = from_str(&to_string(&solution).unwrap()).unwrap();
        assert_eq!(format!("{copy:?}"), format!("{solution:?}"));

        let mut flat = boundopt::minimize(&mut model.problem(), &Settings::default()).unwrap();
        flat.multipliers[0] = f64::INFINITY;
        assert_eq!(
            from_str::<Solution>(&to_string(&flat).unwrap())
                .unwrap()
                .multipliers,
            flat.multipliers
        );
        let settings = Settings::default().tolerance(f64::INFINITY);
        assert_eq!(
            format!(
                "{:?}",
                from_str::<Settings>(&to_string(&settings).unwrap()).unwrap()
            ),
            format!("{settings:?}")
        );
    }

    /// Whether `new` holds all that `old` does. Later releases may add fields.
    fn holds(new: &Value, old: &Value) -> bool {
        match old.as_object() {
            Some(fields) => fields
                .iter()
                .all(|(name, old)| new.get(name).is_some_and(|new| holds(new, old))),
            None => new == old,
        }
    }

    /// These files are format 1, and must never be edited: every later release has to read them.
    #[test]
    fn stored_files_open_whole() {
        let (settings, solution) = (
            include_str!("../stored/v1-settings.json"),
            include_str!("../stored/v1-solution.json"),
        );
        assert!(holds(
            &to_value(from_str::<Settings>(settings).unwrap()).unwrap(),
            &from_str(settings).unwrap()
        ));
        assert!(holds(
            &to_value(from_str::<Solution<Stored>>(solution).unwrap()).unwrap(),
            &from_str(solution).unwrap()
        ));
    }

    #[test]
    fn a_wrong_file_is_an_error() {
        let read = |grid: &str| {
            from_str::<StoredVars>(&format!(r#"{{"root": 1, "list": [], "grid": {grid}}}"#))
        };
        assert!(read(r#"{"shape": [1, 1], "values": [2]}"#).is_ok());
        assert!(
            read(r#"{"shape": [1, 2], "values": [2]}"#)
                .unwrap_err()
                .to_string()
                .contains("length")
        );
        assert!(
            read(r#"{"shape": [1], "values": [2]}"#)
                .unwrap_err()
                .to_string()
                .contains("2 dimensions")
        );
        assert!(
            read(r#"{"shape": [1, 1], "values": [null]}"#)
                .unwrap_err()
                .to_string()
                .contains("\"inf\"")
        );
        assert!(
            from_str::<Settings>(r#"{"tolerence": 1e-8}"#)
                .unwrap_err()
                .to_string()
                .contains("tolerence")
        );
    }
}
