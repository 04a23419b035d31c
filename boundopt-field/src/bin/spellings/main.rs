//! Prints what each spelling of a model takes to evaluate, and how a recurrence's cost grows.
//! Arguments choose models by name.

mod measure;
mod pairs;
mod scalar;

use std::hint::black_box;

use boundopt::{Error, Model};
use boundopt_field::data::statistics::Returns;

use measure::{Order, Subject, difference, seconds};

const ORDERS: [Order; 3] = [Order::Value, Order::Gradient, Order::Hessian];

fn main() -> Result<(), Error> {
    println!("Milliseconds as it is meant to be written, and in single numbers.\n");
    println!(
        "| model | value | gradient | Hessian | difference |\n| --- | ---: | ---: | ---: | ---: |"
    );
    let names: Vec<String> = std::env::args().skip(1).collect();
    let is_chosen = |name: &str| names.is_empty() || names.iter().any(|chosen| chosen == name);
    for pair in pairs::all(|full, _| full)?
        .into_iter()
        .filter(|pair| is_chosen(pair.name))
    {
        let [mut meant, mut scalar] =
            [pair.meant, pair.scalar].map(|problem| Subject::new(problem, &pair.point));
        let times = ORDERS.map(|order| {
            let [a, b] = seconds([&mut |run| meant.run(order, run), &mut |run| {
                scalar.run(order, run)
            }]);
            format!("{:.3}, {:.3}", 1e3 * a, 1e3 * b)
        });
        println!(
            "| {} | {} | {:.0e} |",
            pair.name,
            times.join(" | "),
            difference(&meant.results()?, &scalar.results()?)
        );
    }

    if is_chosen("garch") { growth() } else { Ok(()) }
}

fn growth() -> Result<(), Error> {
    println!("\nNanoseconds a step of GARCH. The gradients come with the value.\n");
    println!(
        "| steps | `new` | gradient | Hessian | gradient by hand |\n| ---: | ---: | ---: | ---: | ---: |"
    );
    for steps in [2_000, 100_000, 1_000_000] {
        let series = Returns::new(steps);
        let model = series.model()?;
        let [mut first, mut second] =
            [(); 2].map(|()| Subject::new(model.problem(), model.start()));
        let times = seconds([
            &mut |_| _ = black_box(series.model()),
            &mut |run| first.run(Order::Gradient, run),
            &mut |run| second.run(Order::Hessian, run),
            &mut |_| _ = black_box(garch_by_hand(&series, black_box(model.start()))),
        ]);
        println!(
            "| {steps} | {} |",
            times
                .map(|time| format!("{:.1}", 1e9 * time / steps as f64))
                .join(" | ")
        );
    }
    Ok(())
}

/// The value and gradient in one pass, which carries the variance's slopes along.
fn garch_by_hand(series: &Returns, x: &[f64]) -> (f64, [f64; 3]) {
    let mut variance = series.variance;
    let mut slopes = [0.0; 3];
    let mut value = 0.0;
    let mut gradient = [0.0; 3];
    for square in series.returns.iter().map(|r| r * r) {
        let inverse = 1.0 / variance;
        value += 0.5 * (variance.ln() + square * inverse);
        let weight = 0.5 * inverse * (1.0 - square * inverse);
        for (at, direct) in [1.0, square, variance].into_iter().enumerate() {
            gradient[at] += weight * slopes[at];
            slopes[at] = direct + x[2] * slopes[at];
        }
        variance = x[0] + x[1] * square + x[2] * variance;
    }
    (value, gradient)
}

#[cfg(test)]
mod tests {
    use boundopt_field::data::mechanics::Swing;
    use boundopt_field::data::statistics::Clusters;

    use super::*;

    #[test]
    fn the_spellings_agree() -> Result<(), Error> {
        for pair in pairs::all(|_, small| small)? {
            let [found, wanted] = [pair.meant, pair.scalar]
                .map(|problem| Subject::new(problem, &pair.point).results());
            let error = difference(&found?, &wanted?);
            assert!(
                error < 1e-10,
                "the spellings of {} differ by {error}",
                pair.name
            );
        }
        Ok(())
    }

    #[test]
    fn garch_agrees_with_its_gradient_by_hand_and_reaches_the_known_optimum() -> Result<(), Error> {
        let series = Returns::new(2000);
        let model = series.model()?;
        let (value, gradient) = garch_by_hand(&series, model.start());
        let found = Subject::new(model.problem(), model.start()).results()?;
        assert!(difference(&found, &[vec![value], gradient.into(), found[2].clone()]) < 1e-10);
        assert!((model.solve()?.objective + 8128.69058).abs() < 1e-5);
        Ok(())
    }

    #[test]
    fn a_wide_mixture_is_finite_at_its_start() -> Result<(), Error> {
        let clusters = Clusters::new(200, 20.0);
        let model = clusters.model()?;
        assert_eq!(
            scalar::Gmm::new(&clusters.points, 5)?.value(model.start())?,
            f64::NEG_INFINITY
        );
        let results = Subject::new(model.problem(), model.start()).results()?;
        assert!(results.iter().flatten().all(|number| number.is_finite()));
        Ok(())
    }

    #[test]
    fn the_cart_pole_reaches_a_known_optimum() -> Result<(), Error> {
        let objective = Swing { steps: 200 }.model()?.solve()?.objective;
        assert!(
            [58.0166, 59.2139]
                .iter()
                .any(|known| (objective - known).abs() < 1e-4),
            "{objective}"
        );
        Ok(())
    }
}
