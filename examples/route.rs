//! Routes a ship round storms. The delay that waves cause comes from a black box: plain `f64` code
//! that looks up a forecast, and gives a value and a gradient. A `Composite` adds it to a model.
//!
//! Writes `route.png`: the forecast, and the route.

mod plot;

use boundopt::Composite;
use boundopt::prelude::*;
use plotters::prelude::*;

const LEGS: usize = 240;
/// How far east each leg leads, in nautical miles.
const LEG: f64 = 5.0;
/// In calm water, in knots.
const SPEED: f64 = 16.0;
/// The ship must stay south of this line.
const ICE: f64 = 120.0;

problem! {
    /// The hours of a passage in calm water, and a small price on turning.
    struct Passage;
    var north[k in 0..=LEGS] in if k % LEGS == 0 { 0.0..=0.0 } else { -280.0..=ICE };
    minimize sum(0..LEGS, |k| (north[k + 1] - north[k]).hypot(LEG) / SPEED)
        + 0.1 * sum(1..LEGS, |k| (north[k + 1] - 2 * north[k] + north[k - 1]).powi(2));
}

/// Wave heights in metres, on a meridian through the middle of each leg.
struct Forecast(Vec<Vec<f64>>);

impl Forecast {
    const SOUTH: f64 = -340.0;
    const SPACING: f64 = 10.0;

    fn new() -> Self {
        // The place, radius and wave height of each storm.
        let storms = [
            (290.0, 50.0, 120.0, 7.0),
            (760.0, -40.0, 150.0, 8.0),
            (1080.0, 190.0, 90.0, 5.0),
            (90.0, -260.0, 110.0, 4.0),
        ];
        let height = |leg: usize, row: usize| {
            let (east, north) = (
                LEG * (leg as f64 + 0.5),
                Self::SOUTH + Self::SPACING * row as f64,
            );
            let swell = storms.map(|(x, y, radius, peak): (f64, f64, f64, f64)| {
                peak * (-((east - x).hypot(north - y) / radius).powi(2)).exp()
            });
            1.0 + swell.iter().sum::<f64>()
        };
        Self(
            (0..LEGS)
                .map(|leg| (0..70).map(|row| height(leg, row)).collect())
                .collect(),
        )
    }

    /// The height and its slope northwards, by a quadratic B-spline. A model could not say this,
    /// since which entries are read depends on a variable.
    fn waves(&self, leg: usize, north: f64) -> (f64, f64) {
        let place = (north - Self::SOUTH) / Self::SPACING;
        let (row, t) = (place.round() as usize, place - place.round());
        let [below, at, above] = [row - 1, row, row + 1].map(|row| self.0[leg][row]);
        let (slope, curvature) = (0.5 * (above - below), above - 2.0 * at + below);
        (
            at + t * slope + (0.125 + 0.5 * t * t) * curvature,
            (slope + t * curvature) / Self::SPACING,
        )
    }

    /// The hours lost on a leg with these ends, and their gradient.
    fn delay(&self, leg: usize, ends: &[f64], gradient: &mut [f64]) -> f64 {
        let (height, slope) = self.waves(leg, 0.5 * (ends[0] + ends[1]));
        let length = LEG.hypot(ends[1] - ends[0]);
        // Waves of five metres double the time.
        let rate = 1.0 / (25.0 * SPEED);
        let by_shift = rate * length * height * slope;
        let by_turn = rate * height * height * (ends[1] - ends[0]) / length;
        gradient.copy_from_slice(&[by_shift - by_turn, by_shift + by_turn]);
        rate * length * height * height
    }
}

fn main() -> plot::Outcome {
    let forecast = &Forecast::new();
    let straight = [0.0; LEGS + 1];

    // With one small part a leg, the solver learns each one's curvature, and the Hessian stays sparse.
    let mut voyage = Composite::new(&straight);
    voyage.add(Passage::new()?.problem(), 0..=LEGS)?;
    for leg in 0..LEGS {
        voyage.add_fn([leg, leg + 1], move |ends, gradient| {
            forecast.delay(leg, ends, gradient)
        })?;
    }
    let solution = boundopt::minimize(&mut voyage, &Settings::default())?;
    println!("{solution}\n");

    let halfway: Vec<f64> = solution.x.iter().map(|north| 0.5 * north).collect();
    let check = boundopt::check_derivatives(&mut voyage, &halfway)?;
    assert!(check.is_correct(), "{check}");
    let (before, after) = (voyage.value(&straight), solution.objective);
    println!("the straight course costs {before:.1} hours, and the route {after:.1}");
    assert!(after < 0.8 * before);
    assert!(solution.x.contains(&ICE), "the route skirts the ice");

    plot::save("route.png", [2000, 1040], |area| {
        let scale = plot::Scale {
            label: "wave height (m)",
            top: 10.0,
            hue: plot::NAVY,
        };
        let width = LEG * LEGS as f64;
        let (east, north) = (
            ("east (nautical miles)", 0.0..width),
            ("north (nautical miles)", -300.0..300.0),
        );
        let mut chart = plot::chart(
            &scale.beside(&area)?,
            "A ship's route between storms",
            east,
            north,
        )?;
        scale.fill(&mut chart, [LEGS, 200], |leg, j| {
            forecast.waves(leg, 3.0 * j as f64 - 298.5).0
        })?;
        plot::line(
            &mut chart,
            "ice limit, a bound",
            plot::INK,
            [(0.0, ICE), (width, ICE)],
        )?;
        plot::line(
            &mut chart,
            &format!("straight, {before:.0} hours"),
            plot::SLATE,
            [(0.0, 0.0), (width, 0.0)],
        )?;
        let route = solution
            .x
            .iter()
            .enumerate()
            .map(|(k, &north)| (LEG * k as f64, north));
        plot::line(
            &mut chart,
            &format!("route, {after:.0} hours"),
            plot::AMBER,
            route,
        )?;
        plot::legend(&mut chart, SeriesLabelPosition::LowerRight)
    })
}
