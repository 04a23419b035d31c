//! Options as `key=value`, with the names of the methods of [`Settings`].

use std::fmt::Debug;
use std::time::Duration;

use boundopt_core::{
    Barrier, BarrierPreconditioner, Curvature, Method, Preconditioner, Settings, is_spelling_of,
};

/// An error says what the value must be.
type Parsed<T> = Result<T, String>;

struct Key {
    name: &'static str,
    meaning: &'static str,
    set: fn(Settings, &str) -> Parsed<Settings>,
}

macro_rules! keys {
    ($($name:ident: $parse:expr, $meaning:literal;)*) => {
        const KEYS: &[Key] = &[$(Key {
            name: stringify!($name),
            meaning: $meaning,
            set: |settings, value| Ok(settings.$name($parse(value)?)),
        },)*];
    };
}

keys! {
    method: method, "the method";
    curvature: curvature, "the source of second derivatives";
    preconditioner: preconditioner, "the preconditioner of conjugate gradients";
    tolerance: number, "an absolute limit on optimality, in place of the default test";
    max_iterations: count, "the most iterations";
    max_evaluations: count, "the most evaluations of the objective";
    time_limit: seconds, "the most time for the solve";
    memory_limit: count, "the most bytes for one factorization";
    progress: switch, "whether to print the iterations";
    barrier: barrier, "how an interior method lowers its barrier parameter";
    barrier_preconditioner: barrier_preconditioner, "for interior-cg: the barrier's part in the preconditioner";
    inertia_correction: switch, "for interior-direct: whether to shift an indefinite matrix";
    published_rules: switch, "for box-trust-region and reflective: whether to keep to the paper";
    cg_restarts: switch, "for box-trust-region: whether conjugate gradients restart at a bound";
    reflection: switch, "for reflective: whether steps are reflected at a bound";
    parametric_lp: switch, "for slqp: whether the linear program is solved for every radius";
    add_bounds: switch, "for slqp: whether the quadratic phase adds the bounds that it meets";
}

/// Applies options, each written `key=value` or, as AMPL allows, `key value`.
pub(crate) fn apply(mut settings: Settings, text: &str) -> Result<Settings, String> {
    let is_separator = |letter: char| letter.is_whitespace() || matches!(letter, '=' | '"' | '\'');
    let mut words = text.split(is_separator).filter(|word| !word.is_empty());
    while let Some(name) = words.next() {
        let Some(key) = KEYS.iter().find(|key| key.name.eq_ignore_ascii_case(name)) else {
            let names: Vec<&str> = KEYS.iter().map(|key| key.name).collect();
            return Err(format!(
                "`{name}` is no option; the options are {}",
                names.join(", ")
            ));
        };
        let value = words.next().unwrap_or_default();
        settings = (key.set)(settings, value)
            .map_err(|rule| format!("the option `{name}` is `{value}`, but must be {rule}"))?;
    }
    Ok(settings)
}

/// Each option with its meaning, and with its values, which is what it says of an empty one.
pub(crate) fn list() -> String {
    let width = KEYS.iter().map(|key| key.name.len()).max().unwrap_or(0);
    let describe = |key: &Key| {
        let values = (key.set)(Settings::default(), "").err().unwrap_or_default();
        format!(
            "{:width$}  {}\n{:width$}    {values}",
            key.name, key.meaning, ""
        )
    };
    KEYS.iter().map(describe).collect::<Vec<_>>().join("\n")
}

/// The variant with this name, whatever its case and its hyphens or underscores.
fn choose<T: Copy + Debug>(variants: &[T], text: &str) -> Parsed<T> {
    let found = (variants.iter()).find(|variant| is_spelling_of(&format!("{variant:?}"), text));
    found.copied().ok_or_else(|| {
        let names: Vec<String> = variants.iter().map(kebab_case).collect();
        format!("one of {}", names.join(", "))
    })
}

fn kebab_case(variant: &impl Debug) -> String {
    let mut name = String::new();
    for letter in format!("{variant:?}").chars() {
        if letter.is_uppercase() && !name.is_empty() {
            name.push('-');
        }
        name.push(letter.to_ascii_lowercase());
    }
    name
}

fn method(text: &str) -> Parsed<Method> {
    choose(Method::ALL, text)
}

fn curvature(text: &str) -> Parsed<Curvature> {
    use Curvature::{Bfgs, Dfp, Exact, FiniteDifference, GaussNewton, Lbfgs, Psb, Sr1};
    let pairs = text
        .to_ascii_lowercase()
        .strip_prefix("lbfgs")
        .and_then(|rest| rest.parse().ok());
    match pairs {
        Some(pairs) => Ok(Lbfgs(pairs)),
        None => choose(
            &[Exact, GaussNewton, Bfgs, Dfp, Psb, Sr1, FiniteDifference],
            text,
        )
        .map_err(|rule| rule + ", or lbfgs with its pairs, as in lbfgs10"),
    }
}

fn preconditioner(text: &str) -> Parsed<Preconditioner> {
    use Preconditioner::{Cholesky, Diagonal, IncompleteCholesky, None};
    choose(&[None, Diagonal, IncompleteCholesky, Cholesky], text)
}

fn barrier(text: &str) -> Parsed<Barrier> {
    (number(text).map(Barrier::Fixed))
        .or_else(|_| choose(&[Barrier::Adaptive, Barrier::Monotone], text))
        .map_err(|rule| rule + ", or a number at which it stays fixed")
}

fn barrier_preconditioner(text: &str) -> Parsed<BarrierPreconditioner> {
    use BarrierPreconditioner::{InverseSlackSquared, MuInverseSlackSquared, Sigma};
    choose(&[InverseSlackSquared, MuInverseSlackSquared, Sigma], text)
}

fn number(text: &str) -> Parsed<f64> {
    text.parse().map_err(|_| "a number".to_owned())
}

/// Takes `1e4` and `100.0` too, as Python and Julia write them.
fn count(text: &str) -> Parsed<usize> {
    let whole = number(text)
        .ok()
        .filter(|value| *value >= 0.0 && value.fract() == 0.0);
    (whole.map(|value| value as usize)).ok_or_else(|| "a whole number, 0 or more".to_owned())
}

fn seconds(text: &str) -> Parsed<Duration> {
    let seconds = number(text).ok().filter(|value| *value >= 0.0);
    (seconds.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)))
        .ok_or_else(|| "a number of seconds, 0 or more".to_owned())
}

fn switch(text: &str) -> Parsed<bool> {
    match &*text.to_lowercase() {
        "true" | "yes" | "1" => Ok(true),
        "false" | "no" | "0" => Ok(false),
        _ => Err("true or false, yes or no, 1 or 0".to_owned()),
    }
}
