//! `Auto` and `Tron` on the collections: answers, independence of units and starts, and counts.

use boundopt::{Method, Settings, Solution, minimize};
use boundopt_bench::collections::large::{Data, Size, build, case};

use crate::command::rows;

fn solve(name: &str, size: usize, method: Method) -> Solution {
    let mut problem = build(name, size, &Data::read(None).unwrap()).unwrap();
    minimize(&mut problem, &Settings::default().method(method)).unwrap()
}

/// Checks that every row of a `large` command has converged, the convex ones to their minimum.
fn check_rows(arguments: &str) {
    let rows = rows(&format!("large --csv --time-limit 60 {arguments}"));
    assert!(rows.len() >= 29);
    for row in rows {
        let name = row.text("name");
        let is_unique = row.text("convex") == "yes";
        if is_unique || !arguments.contains("--start") {
            assert_eq!(row.text("status"), "converged", "{name}, {arguments}");
        }
        if is_unique || (name == "gridgena" && !arguments.contains("--start")) {
            assert!(row.get::<f64>("gap").abs() <= 1e-7, "{name}, {arguments}");
        }
    }
}

#[test]
fn auto_solves_the_large_set() {
    check_rows("--method auto");
}

#[test]
fn units_and_starts_do_not_matter() {
    for change in ["--scale 1e-8", "--scale 1e8"] {
        check_rows(&format!("--small --method tron {change}"));
        check_rows(&format!("--small --method auto {change}"));
    }
    for start in ["lower", "upper", "random"] {
        check_rows(&format!("--small --method auto --start {start}"));
    }
}

#[test]
fn active_variables_end_exactly_on_their_bounds() {
    for name in [
        "torsion1", "obstclae", "jnlbrng1", "minsurfo", "explin", "harkerp2",
    ] {
        let case = case(name, Size::Large).unwrap();
        let expected: usize = case.reference.get("active_at_best");
        assert_eq!(
            solve(name, case.size, Method::Auto).active_bounds,
            expected,
            "{name}"
        );
    }
}

/// A rise in any of these counts is a slowdown. The slack is for the rounding of other platforms.
#[test]
fn the_work_stays_within_its_snapshot() {
    let snapshots = [
        ("torsion1", 182, Method::Auto, [6, 8, 24, 14]),
        ("obstclbm", 150, Method::Auto, [7, 9, 26, 13]),
        ("jnlbrng1", 150, Method::Auto, [6, 8, 39, 11]),
        ("minsurfo", 102, Method::Auto, [8, 10, 54, 9]),
        ("biggsb1", 20000, Method::Auto, [3, 5, 3, 3]),
        ("chenhark", 20000, Method::Auto, [6, 12, 41, 41]),
        ("explin", 24000, Method::Auto, [13, 20, 18, 17]),
        ("expquad", 24000, Method::Auto, [9, 23, 14, 10]),
        // At the smaller size the policy takes secant steps, each about a tenth of a Newton step.
        ("gridgena", 5, Method::Auto, [90, 97, 28, 4]),
        ("gridgena", 5, Method::Tron, [6, 8, 36, 6]),
        ("gridgena", 15, Method::Auto, [7, 10, 71, 7]),
        ("harkerp2", 500, Method::Auto, [3, 4, 89, 16]),
        ("mccormck", 20000, Method::Auto, [6, 8, 5, 5]),
        ("ncvxbqp2", 20000, Method::Auto, [7, 8, 23, 0]),
        ("nonscomp", 20000, Method::Auto, [9, 16, 15, 14]),
        ("probpenl", 5000, Method::Auto, [1476, 4115, 20027, 6372]),
        ("qrtquad", 5000, Method::Auto, [28, 57, 130, 106]),
        ("scond1ls", 500, Method::Auto, [956, 2822, 1803, 1814]),
        ("sineali", 20000, Method::Auto, [13, 34, 33, 26]),
        ("obstacle3d", 30, Method::Auto, [5, 7, 21, 10]),
        ("torsion1", 60, Method::Tron, [12, 13, 26, 11]),
        ("minsurfo", 40, Method::Tron, [9, 10, 43, 12]),
    ];
    let mut risen = vec![];
    for (name, size, method, snapshot) in snapshots {
        let stats = solve(name, size, method).stats;
        let counts = [
            stats.iterations,
            stats.evaluations,
            stats.cg_iterations,
            stats.factorizations,
        ];
        let is_within = counts
            .iter()
            .zip(snapshot)
            .all(|(&count, was)| count <= was + was / 8 + 1);
        if !is_within {
            risen.push((name, method, counts));
        }
    }
    assert_eq!(risen, []);
}

#[test]
fn a_fine_grid_takes_little_more_work_and_the_same_bits_on_any_threads() {
    let solve_on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| solve("obstclae", 520, Method::Auto))
    };
    let one = solve_on(1);
    let three = solve_on(3);
    assert!(one.x == three.x && one.objective == three.objective);
    let coarse = solve("obstclae", 65, Method::Auto).stats;
    assert!(
        one.stats.cg_iterations <= 2 * coarse.cg_iterations,
        "{:?}, {coarse:?}",
        one.stats
    );
}
