//! Model-predictive control: a gantry crane carries a swinging load four metres, and stops it.
//!
//! Every tenth of a second the controller measures the crane, plans four seconds ahead, and applies
//! the plan's first step. The model is built once; each run starts from the last plan.

use boundopt::Solution;
use boundopt::prelude::*;

const STEP: f64 = 0.1;
const HORIZON: usize = 40;
const GRAVITY: f64 = 9.81;

problem! {
    /// `now` holds the trolley's position and speed, and the rope's angle and its rate.
    pub(crate) struct Crane(now: [f64; 4], rope: f64);

    param now[k in 0..4] = now[k];
    param goal = 4.0;

    var push[HORIZON] in -1.0..=1.0;
    var position[HORIZON + 1];
    var speed[HORIZON + 1] in -1.2..=1.2;
    var angle[HORIZON + 1];
    var swing[HORIZON + 1];

    minimize sum(0..HORIZON, |t| {
        (position[t + 1] - goal).powi(2) + 50 * angle[t + 1].powi(2) + speed[t + 1].powi(2) + 0.1 * push[t].powi(2)
    });

    constraint measured[k in 0..4]: match k { 0 => position[0], 1 => speed[0], 2 => angle[0], _ => swing[0] } == now[k];
    constraint speeds[t in 0..HORIZON]: speed[t + 1] == speed[t] + STEP * push[t];
    constraint positions[t in 0..HORIZON]: position[t + 1] == position[t] + STEP * speed[t + 1];
    constraint swings[t in 0..HORIZON]:
        swing[t + 1] == swing[t] - STEP / rope * (GRAVITY * angle[t].sin() + push[t] * angle[t].cos());
    constraint angles[t in 0..HORIZON]: angle[t + 1] == angle[t] + STEP * swing[t + 1];
}

/// The real crane, one step on. Its rope is longer than the controller believes.
fn advance([position, speed, angle, swing]: [f64; 4], push: f64) -> [f64; 4] {
    let speed = speed + STEP * push;
    let swing = swing - STEP / 2.2 * (GRAVITY * angle.sin() + push * angle.cos());
    [position + STEP * speed, speed, angle + STEP * swing, swing]
}

fn main() -> Result<(), boundopt::Error> {
    let mut state = [0.0; 4];
    let mut solver = Crane::new(state, 2.0)?.solver(&Settings::default())?;

    println!(" time  position  speed  angle   push  iterations  solve time");
    for tick in 0..=100 {
        solver.params_mut().now.copy_from_slice(&state);
        let plan: Solution<Crane> = solver.run()?;
        // A plan that has not converged may break the crane's equations: better to coast.
        let push = if plan.is_converged() {
            plan.vars.push[0]
        } else {
            0.0
        };
        if tick % 5 == 0 {
            let [position, speed, angle, _] = state;
            print!(
                "{:>4.1}s {position:>8.3}m {speed:>6.2} {:>5.1}° {push:>6.2}",
                f64::from(tick) * STEP,
                angle.to_degrees()
            );
            println!(
                " {:>11} {:>11.1?}",
                plan.stats.iterations, plan.stats.elapsed
            );
        }
        state = advance(state, push);
    }
    let [position, speed, angle, _] = state;
    assert!((position - 4.0).abs() < 0.02 && speed.abs() < 0.02 && angle.abs() < 0.01);
    Ok(())
}
