//! `describe` and `STRUCTURE`.

use boundopt::Degree;
use boundopt::prelude::*;

problem! {
    struct Beam(n: usize);
    var x[n] in 0.0..;
    param load = 1.0;
    minimize sum(0..n - 2, |i| (x[i] - x[i + 2]).powi(2))
        + sum(0..n, |i| load * x[i])
        + sum(0..n, |i| x[i]).exp();
    constraint tip: x[0] * x[1] <= 1.0;
}

#[test]
fn the_structure_is_known_at_compile_time() {
    const STRUCTURE: boundopt::Structure = Beam::STRUCTURE;
    assert_eq!(
        (STRUCTURE.name, STRUCTURE.objective, STRUCTURE.maximizes),
        ("Beam", Degree::General, false)
    );
    assert_eq!(
        [
            STRUCTURE.variables,
            STRUCTURE.parameters,
            STRUCTURE.constraints
        ],
        [["x"], ["load"], ["tip"]]
    );
    assert_eq!((STRUCTURE.terms, STRUCTURE.intermediates), (5, 1));
}

#[test]
fn a_description_lists_terms_and_sparsity() {
    let text = Beam::new(10).unwrap().describe().to_string();
    let wanted = "\
Beam: minimize a general objective
  10 variables: x[10]
  1 parameter: load
  1 constraint: tip
  source    degree     elements slots  term
  line 10   quadratic         8     2  (x[i] - x[i + 2]).powi(2)
  line 11   linear           10     2  load * x[i]
  line 12   linear           10     1  x[i]  (in an inner sum)
  line 12   general           1     1  sum(0..n, |i| x[i]).exp()
  line 13   quadratic         1     2  x[0] * x[1]  (in tip)
  Hessian: 28 nonzeros, bandwidth 2, low-rank part of 1 row with 10 nonzeros
  Jacobian: 2 nonzeros";
    assert_eq!(text, wanted);
}
