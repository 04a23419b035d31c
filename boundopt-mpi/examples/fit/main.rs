//! Tomography or logistic regression, with the data shared out among the ranks.
//!
//! ```sh
//! mpirun -n 2 fit tomography SIDE ANGLES [METHOD]
//! mpirun -n 2 fit logistic FEATURES SAMPLES [METHOD]
//! ```

mod models;

use boundopt::prelude::*;
use boundopt_mpi::Job;

const USAGE: &str =
    "usage: fit tomography SIDE ANGLES [METHOD], or fit logistic FEATURES SAMPLES [METHOD]";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let job = Job::start()?;
    let words: Vec<String> = std::env::args().skip(1).collect();
    let [model, size, items, rest @ ..] = &words[..] else {
        return Err(USAGE.into());
    };
    let build = match model.as_str() {
        "tomography" => models::tomography,
        "logistic" => models::logistic,
        _ => return Err(USAGE.into()),
    };
    let items: usize = items.parse()?;
    let method: Method = rest.first().map_or(Ok(Method::Auto), |name| name.parse())?;

    let before = models::peak_megabytes();
    let problem = job.agree(build(size.parse()?, job.share(items)?, items))?;
    if let Some(solution) = job.minimize(problem, &Settings::default().method(method))? {
        println!("{solution}");
        println!(
            "{} ranks: {:.3} s to solve, and {:.0} MB on rank 0",
            job.ranks(),
            solution.stats.elapsed.as_secs_f64(),
            models::peak_megabytes() - before
        );
    }
    Ok(())
}
