use boundopt::Problem;
use boundopt_bench::collections::small::cases;
use boundopt_bench::judge::{Measure, relative_gap};

#[test]
fn every_model_matches_its_reference() {
    let cases = cases();
    assert_eq!(cases.len(), 50);
    for case in cases {
        let name = format!("{} {}", case.name, case.variant);
        let mut problem = case.problem().unwrap();
        let start = problem.start().to_vec();
        assert_eq!(start.len(), case.n, "{name}");
        let gap = relative_gap(problem.value(&start), case.reference.get("f_start"));
        assert!(gap.abs() <= 1e-12, "{name}: the start is off by {gap:e}");

        // The listed digits may leave a variable a rounding error outside its bound.
        let solution: Vec<f64> = (case.solution.iter().enumerate())
            .map(|(i, x)| x.clamp(problem.lower()[i], problem.upper()[i]))
            .collect();
        let measure = Measure::at(&mut problem, &solution);
        let gap = relative_gap(measure.objective, case.f_best);
        assert!(gap.abs() <= 1e-12, "{name}: the solution is off by {gap:e}");
        assert!(measure.optimality <= 1e-10, "{name}: {measure:?}");
    }
}
