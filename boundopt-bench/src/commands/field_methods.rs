//! `field-methods`: `Auto` beside boundopt's other methods on each field model.

use anyhow::Result;
use boundopt::Method;

use crate::collections::select;
use crate::options::FieldRace;
use crate::peers::{Arena, Budget, Entrant, Entry, PeerOptions, Request, Screening, race};
use crate::reach::sign;
use crate::table::{Row, Table, list};

/// An entrant is not repeated once it has spent this many seconds on a model.
const BUDGET: f64 = 0.2;
/// Another method is stopped at this many times the time of `Auto`, which it can then not beat.
const PATIENCE: f64 = 1.2;
/// `Auto` should take no more than this many times the best other method.
const MOST_RATIO: f64 = 1.5;
/// These come before the rest, since they most often win and so cut the others short.
const FAVOURITES: [&str; 4] = ["lbfgsb", "tron+gauss-newton", "tron", "interior-direct"];

#[derive(Debug, clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: PeerOptions,
    #[command(flatten)]
    race: FieldRace,
    /// Runs only these other methods.
    #[arg(long, value_name = "METHOD,…", value_delimiter = ',')]
    only: Vec<String>,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let entrants = entrants(&arguments.only)?;
    let mut arena = Arena::new(&arguments.common, None);
    let mut table = Table::new(arguments.common.format);
    let (mut behind, mut missed): (Vec<String>, Vec<String>) = Default::default();
    for instance in &arguments.race.instances()? {
        let sign = sign(&(instance.build)()?);
        let request = Request::to_reach(instance, sign, arguments.race.time_limit);
        let mut auto = Entry::first(&mut arena, Entrant::Ours(1), &request)?;
        let hurried = request.within(request.limit.min(PATIENCE * auto.time()));
        let mut others = Screening::FOR_THE_FASTEST.run_in_turn(&mut arena, &entrants, &hurried)?;
        let mut finalists = Screening::finalists(&mut others);
        finalists.push(&mut auto);
        let budget = Budget {
            rounds: arguments.common.rounds.get(),
            seconds: BUDGET,
        };
        race(&mut arena, &mut finalists, &request, budget)?;

        let best = Entry::fastest(&others);
        let best_time = best.map_or(f64::NAN, Entry::time);
        let ratio = auto.time() / best_time;
        if auto.time().is_infinite() {
            missed.push(instance.name.to_owned());
        } else if ratio > MOST_RATIO {
            behind.push(format!("{} ({ratio:.2})", instance.name));
        }
        if arguments.race.all {
            for entry in [&auto].into_iter().chain(&others) {
                table.push(entry.field_row(instance, sign))?;
            }
        } else {
            let row = (Row::default().text("name", instance.name))
                .seconds("auto_ms", 1e3 * auto.time())
                .text("best_other", best.map_or("none".to_owned(), Entry::name))
                .seconds("other_ms", 1e3 * best_time)
                .ratio("auto_over_other", ratio);
            table.push(row)?;
        }
    }
    table.note(format!(
        "Auto takes over {MOST_RATIO} times the best other method on: {}. It does not reach the \
         best known objective on: {}.",
        list(&behind),
        list(&missed),
    ));
    Ok(table.finish()?)
}

/// Every other method, or those that are named.
fn entrants(only: &[String]) -> Result<Vec<Entrant>> {
    let others = Method::ALL.iter().filter(|&&it| it != Method::Auto);
    let rest = (others.map(Method::to_string)).filter(|name| !FAVOURITES.contains(&&name[..]));
    let names = FAVOURITES.map(str::to_owned).into_iter().chain(rest);
    let chosen = select(names.collect(), only, String::as_str)?;
    Ok(chosen.into_iter().map(Entrant::OursWith).collect())
}
