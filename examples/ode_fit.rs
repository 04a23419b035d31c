//! Fits the Lotka-Volterra equations to simulated counts of hares and lynxes, with standard errors.
//!
//! The integrator is part of the model, as a recurrence. Writes `ode_fit.png`: counts and fit.

mod plot;
mod support;

use std::array::from_fn;
use std::iter::successors;

use boundopt::Estimator;
use boundopt::prelude::*;
use plotters::prelude::*;

/// The integrator's step, in years.
const STEP: f64 = 0.05;
const STEPS_PER_COUNT: usize = 10;
const COUNTS: usize = 41;
const STEPS: usize = STEPS_PER_COUNT * (COUNTS - 1);

/// One Runge-Kutta step. It is generic, so the model and the plot can both call it.
fn advance<D: Scalar>(now: [D; 2], [births, kills, deaths, meals]: [D; 4]) -> [D; 2] {
    let slope = |[hares, lynxes]: [D; 2]| {
        [
            (births - kills * lynxes) * hares,
            (meals * hares - deaths) * lynxes,
        ]
    };
    let ahead = |rate: [D; 2], time: f64| from_fn(|k| now[k] + rate[k] * time);
    let k1 = slope(now);
    let k2 = slope(ahead(k1, STEP / 2.0));
    let k3 = slope(ahead(k2, STEP / 2.0));
    let k4 = slope(ahead(k3, STEP));
    ahead(
        from_fn(|k| k1[k] + (k2[k] + k3[k]) * 2.0 + k4[k]),
        STEP / 6.0,
    )
}

problem! {
    /// Least squares on logarithms, since a count's error is in proportion to it.
    struct Populations(counts: &[[f64; 2]]);

    var births in 0.0.., start = 0.6;
    var kills in 0.0.., start = 0.02;
    var deaths in 0.0.., start = 0.7;
    var meals in 0.0.., start = 0.02;
    var initial: [f64; 2] in 0.1.., start = counts[0];

    let state[t in 0..=STEPS]: [f64; 2] =
        if t == 0 { initial } else { advance(state[t - 1], [births, kills, deaths, meals]) };
    minimize sum(counts.iter().enumerate(), |(c, count)| {
        sum(0..2, |species| (state[STEPS_PER_COUNT * c][species] / count[species]).ln().powi(2))
    });
}

fn simulate(vars: &PopulationsVars) -> Vec<[f64; 2]> {
    let rates = [vars.births, vars.kills, vars.deaths, vars.meals];
    successors(Some(vars.initial), |&now| Some(advance(now, rates)))
        .take(STEPS + 1)
        .collect()
}

fn main() -> plot::Outcome {
    let truth = PopulationsVars {
        births: 0.55,
        kills: 0.028,
        deaths: 0.8,
        meals: 0.024,
        initial: [33.0, 6.0],
    };
    let history = simulate(&truth);
    let noise = support::noise(2 * COUNTS, 0.12, 1);
    let counts: Vec<[f64; 2]> = (0..COUNTS)
        .map(|c| from_fn(|k| history[STEPS_PER_COUNT * c][k] * noise[2 * c + k].exp()))
        .collect();

    let model = Populations::new(&counts)?;
    let mut solver = model.solver(&Settings::default())?;
    let fit = solver.run()?;
    println!("{fit}\n");
    assert!(fit.is_converged());

    let observations = 2 * COUNTS;
    let errors = solver
        .covariance(Estimator::LeastSquares { observations })?
        .standard_errors()?;
    let (errors, truth) = (model.flatten(&errors)?, model.flatten(&truth)?);
    println!(
        "{:<8} {:>9} {:>15} {:>7}",
        "", "estimate", "standard error", "truth"
    );
    for (k, name) in ["births", "kills", "deaths", "meals", "hares", "lynxes"]
        .iter()
        .enumerate()
    {
        println!(
            "{name:<8} {:>9.4} {:>15.4} {:>7}",
            fit.x[k], errors[k], truth[k]
        );
        assert!((fit.x[k] - truth[k]).abs() < 3.0 * errors[k] && errors[k] < 0.1 * truth[k]);
    }

    let fitted = simulate(&fit.vars);
    plot::save("ode_fit.png", [2200, 900], |area| {
        let (left, right) = area.split_horizontally(1400);
        let mut chart = plot::chart(
            &left,
            "Counts and the fitted equations",
            ("time (years)", 0.0..20.0),
            ("population (thousands)", 0.0..100.0),
        )?;
        for (k, name, colour) in [(0, "hares", plot::NAVY), (1, "lynxes", plot::AMBER)] {
            let at = |t: usize, both: &[f64; 2]| (STEP * t as f64, both[k]);
            let counted = counts
                .iter()
                .enumerate()
                .map(|(c, both)| at(STEPS_PER_COUNT * c, both));
            plot::dots(
                &mut chart,
                &format!("{name}, counted"),
                (colour, 8),
                counted,
            )?;
            let curve = fitted.iter().enumerate().map(|(t, both)| at(t, both));
            plot::line(&mut chart, &format!("{name}, fitted"), colour, curve)?;
        }
        plot::legend(&mut chart, SeriesLabelPosition::UpperRight)?;

        let mut chart = plot::chart(
            &right,
            "The cycle",
            ("hares (thousands)", 0.0..100.0),
            ("lynxes (thousands)", 0.0..70.0),
        )?;
        plot::dots(
            &mut chart,
            "counted",
            (plot::SLATE, 8),
            counts.iter().map(|&both| both.into()),
        )?;
        plot::line(
            &mut chart,
            "fitted",
            plot::INK,
            fitted.iter().map(|&both| both.into()),
        )?;
        plot::legend(&mut chart, SeriesLabelPosition::UpperRight)
    })
}
