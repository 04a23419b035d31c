//! One model means the same however its file is written.

use boundopt::{Problem, Settings, minimize};
use boundopt_nl::NlProblem;

use crate::support::{
    HS71, HS71_BINARY, OPERATORS, OPERATORS_BINARY, all_numbers, assert_close, at_start, fixture,
    read,
};

#[test]
fn the_published_solution_of_hs71_is_found() {
    let mut problem = NlProblem::read(fixture("hs71.nl")).unwrap();
    assert_eq!(at_start(&mut problem), (16.0, vec![12.0, 1.0, 2.0, 11.0]));
    assert_eq!(problem.variable_name(2), "flow[3]");
    assert_eq!(problem.constraint_name(1), "sphere");
    assert_eq!(problem.initial_duals(), Some(&[0.5, -0.25][..]));
    let solution = minimize(&mut problem, &Settings::default()).unwrap();
    assert_close(solution.objective, 17.014_017_3, 1e-8);
}

#[test]
fn the_binary_form_gives_the_same_numbers() {
    for (text, binary) in [(HS71, HS71_BINARY), (OPERATORS, OPERATORS_BINARY)] {
        assert_eq!(binary[0], b'b');
        assert_eq!(all_numbers(&mut read(binary)), all_numbers(&mut read(text)));
    }
}

#[test]
fn either_byte_order_is_read() {
    for arithmetic in [1, 2] {
        let header = format!("b3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 {arithmetic} 1\n");
        let mut bytes = (header + "0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n").into_bytes();
        let zero = 0_i32.to_be_bytes();
        // (x + 300) * -70000, with x fixed at 0.5.
        let fields: [(&str, &[u8]); 8] = [
            ("O", &zero),
            ("", &zero),
            ("o", &2_i32.to_be_bytes()),
            ("o", &zero),
            ("v", &zero),
            ("s", &300_i16.to_be_bytes()),
            ("l", &(-70_000_i32).to_be_bytes()),
            ("b4", &0.5_f64.to_be_bytes()),
        ];
        for (letters, number) in fields {
            bytes.extend(letters.bytes());
            match arithmetic {
                1 => bytes.extend(number.iter().rev()),
                _ => bytes.extend(number),
            }
        }
        assert_eq!(at_start(&mut read(bytes)), (300.5 * -7e4, vec![-7e4]));
    }
}

#[test]
fn line_ends_marks_and_comments_change_nothing() {
    let expected = all_numbers(&mut read(HS71));
    let marked = format!("\u{feff}{HS71}");
    let variants: [Vec<u8>; 9] = [
        HS71.replace('\n', "\r\n").into(),
        HS71.replace('\n', "\r").into(),
        HS71.trim_end().into(),
        HS71.replace('\n', "\t# für n3 o2\n").into(),
        HS71.replace('\n', "#\n\n# a line of its own\n").into(),
        HS71.replace('\n', " \n  ").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
    ];
    for variant in variants {
        assert_eq!(all_numbers(&mut read(variant)), expected);
    }
}

#[test]
fn the_first_of_several_objectives_counts() {
    let text = HS71.replace(" 4 2 1 0 1", " 4 2 2 0 1") + "O1 1\no43\nv4\nG1 1\n0 9\n";
    let mut problem = read(text);
    assert_eq!(
        (problem.objective_count(), problem.is_negated()),
        (2, false)
    );
    assert_eq!(all_numbers(&mut problem), all_numbers(&mut read(HS71)));
}

#[test]
fn a_model_with_no_objective_asks_for_a_feasible_point() {
    let header = "g3 1 1 0\n1 1 0 1 0\n1 0\n0 0\n1 0 0\n0 0 0 1\n0 0 0 0 0\n1 0\n0 0\n0 0 0 0 0\n";
    let mut problem = read(format!(
        "{header}C0\no44\nv0\nr\n0 7 8\nb\n3\nk0\nJ0 1\n0 0\n"
    ));
    let solution = minimize(&mut problem, &Settings::default()).unwrap();
    assert_eq!(solution.objective, 0.0);
    assert!((7.0 - 1e-8..=8.0 + 1e-8).contains(&solution.x[0].exp()));
}

#[test]
fn a_maximization_is_negated() {
    let mut problem = read(OPERATORS);
    assert!(problem.is_negated());
    assert_close(at_start(&mut problem).0, -(0.35 * 2.3 - 1.5 * 2.3), 1e-15);
}
