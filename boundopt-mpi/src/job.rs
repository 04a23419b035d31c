//! The ranks of a job, and the steps that they take together.

use std::cell::OnceCell;
use std::fmt::{self, Display};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::Duration;

use boundopt_core::{Problem, ProblemSolver, Settings, Solution, Status};
use mpi::Threading;
use mpi::environment::Universe;
use mpi::traits::Communicator;

use crate::error::{Error, describe_panic};
use crate::offer::Offer;
use crate::protocol::{Channel, LEADER};
use crate::share::{Share, attempt};
use crate::sum::Sum;
use crate::watchdog::{Task, Watchdog};

/// Far longer than an evaluation of a problem that is worth solving, and far shorter than a night.
const DEFAULT_PATIENCE: Duration = Duration::from_secs(600);

/// This process as one rank of a job.
///
/// Every rank makes the same calls of [`agree`](Self::agree), [`minimize`](Self::minimize) and
/// [`lead`](Self::lead), in the same order. If one drops its `Job` instead, as on an early return, the
/// others get an error. If one drops it in a panic, the whole job is aborted.
pub struct Job {
    channel: Channel,
    watchdog: Watchdog,
    /// Why the ranks can take no more steps together.
    breach: OnceCell<Error>,
    /// MPI is finalized when this is dropped, so it comes last.
    _universe: Option<Universe>,
}

/// What a rank is about to do. All tell each other first, so that none waits for one that never comes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Agree,
    Solve,
    Leave,
}

impl Job {
    /// Initializes MPI, and joins all of its ranks. Without `mpirun`, that is this process alone.
    ///
    /// # Errors
    /// If MPI has been initialized before.
    pub fn start() -> Result<Self, Error> {
        let (universe, _) =
            mpi::initialize_with_threading(Threading::Funneled).ok_or(Error::AlreadyInitialized)?;
        let mut job = Self::on(&universe.world());
        job._universe = Some(universe);
        Ok(job)
    }

    /// Joins the ranks of a communicator, for a program that uses MPI itself. The job must be dropped
    /// before MPI is finalized.
    pub fn on(communicator: &impl Communicator) -> Self {
        let channel = Channel::new(communicator);
        Self {
            watchdog: Watchdog::new(channel.rank, DEFAULT_PATIENCE),
            channel,
            breach: OnceCell::new(),
            _universe: None,
        }
    }

    /// This rank's number. Rank 0 runs the solver.
    pub fn rank(&self) -> usize {
        self.channel.rank
    }

    /// The number of ranks.
    pub fn ranks(&self) -> usize {
        self.channel.ranks
    }

    /// Sets how long one evaluation may take on this rank, and how long rank 0 waits for the others: ten
    /// minutes at first. Past that the process exits with a message, and `mpirun` ends the rest.
    pub fn set_patience(&mut self, patience: Duration) {
        self.watchdog.patience = patience;
    }

    /// This rank's share of `count` items. The shares follow one another, and differ by one at most.
    ///
    /// # Errors
    /// On every rank, if there are fewer items than ranks.
    pub fn share(&self, count: usize) -> Result<Range<usize>, Error> {
        let ranks = self.ranks();
        if count < ranks {
            let cause = format!("there are {count} items for {ranks} ranks");
            return Err(Error::NoData { rank: count, cause });
        }
        let begin = |rank: usize| rank * (count / ranks) + rank.min(count % ranks);
        Ok(begin(self.rank())..begin(self.rank() + 1))
    }

    /// Makes one rank's error that of all, as in reading the data or building the model.
    ///
    /// # Errors
    /// On every rank, with the message of the first whose `result` is one.
    pub fn agree<T, E: Display>(&self, result: Result<T, E>) -> Result<T, Error> {
        self.begin(Step::Agree)?;
        self.pool(result)
    }

    /// Minimizes the sum of all ranks' problems, with the settings and the start of rank 0. That rank
    /// gets the solution, and the others `None`.
    ///
    /// # Errors
    /// As for [`lead`](Self::lead), and if the run does not converge. On rank 0 the error holds the
    /// [best point](Error::best_point).
    pub fn minimize(
        &self,
        problem: impl Problem,
        settings: &Settings,
    ) -> Result<Option<Solution>, Error> {
        self.lead(problem, |sum| {
            let mut solution = ProblemSolver::new(&mut *sum, settings)?.run()?;
            if sum.has_failed() {
                solution.status = Status::Interrupted;
            }
            solution.into_converged()
        })
    }

    /// Lends the sum of all ranks' problems to `work` on rank 0, while the others serve it and get `None`.
    ///
    /// # Errors
    /// On every rank: if a problem is not valid, has general constraints or has no data; if the ranks
    /// differ in the number of variables or in their bounds; if one panics in an evaluation or has left
    /// the job; or if `work` fails.
    pub fn lead<T>(
        &self,
        mut problem: impl Problem,
        work: impl FnOnce(&mut Sum<'_>) -> Result<T, boundopt_core::Error>,
    ) -> Result<Option<T>, Error> {
        self.begin(Step::Solve)?;
        let (mut share, offer) = self.join(&mut problem)?;
        if self.rank() != LEADER {
            share.serve(&self.channel, &self.watchdog);
            self.pool(share.failure.map_or(Ok(()), Err))?;
            return self.pool(Ok::<_, String>(None));
        }
        let mut sum = Sum::new(&self.channel, &self.watchdog, share, offer);
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut sum)));
        // A failed evaluation is the cause of whatever the solver has made of it.
        let mut served = self.pool(sum.end().map_or(Ok(()), Err));
        if served.is_ok() {
            let cause = match &outcome {
                Ok(result) => result.as_ref().err().map(ToString::to_string),
                Err(payload) => Some(describe_panic(&**payload)),
            };
            self.first_text(cause.as_deref());
        }
        let result = outcome.unwrap_or_else(|payload| resume_unwind(payload));
        if let (Err(Error::RankFailed { best, .. }), Err(error)) = (&mut served, &result) {
            *best = error.best_point().cloned().map(Box::new);
        }
        served?;
        Ok(Some(result?))
    }

    /// Checks every rank's problem, alone and beside the leader's.
    fn join<'a>(&self, problem: &'a mut dyn Problem) -> Result<(Share<'a>, Offer), Error> {
        let read = |problem: &'a mut dyn Problem| {
            let mut share = Share::new(problem)?;
            Ok((share.emptiness(), share))
        };
        let (emptiness, share) = self.pool(
            self.watchdog
                .guard(Task::Evaluating, || attempt(|| read(problem))),
        )?;
        if let Some((rank, cause)) = self.first_text(emptiness) {
            return Err(Error::NoData { rank, cause });
        }
        let numbers = self.waiting(|| self.channel.exchange(&share.offer.encode()));
        let offers: Vec<Offer> =
            (numbers.as_chunks().0.iter().copied().map(Offer::decode)).collect();
        let size = offers[LEADER].size;
        if let Some(rank) = offers.iter().position(|offer| offer.size != size) {
            let difference = format!(
                "it has {} of them, and rank 0 has {size}",
                offers[rank].size
            );
            return Err(Error::Disagreement { rank, difference });
        }
        if let Some((rank, difference)) =
            self.first_text(self.other_bound(share.problem).as_deref())
        {
            return Err(Error::Disagreement { rank, difference });
        }
        let offer = offers.iter().copied().fold(offers[LEADER], Offer::join);
        Ok((share, offer))
    }

    /// The first bound of this rank's that is not the leader's, in words.
    fn other_bound(&self, problem: &dyn Problem) -> Option<String> {
        let differences =
            [("lower", problem.lower()), ("upper", problem.upper())].map(|(side, own)| {
                let mut leaders = own.to_vec();
                self.waiting(|| self.channel.broadcast(LEADER, &mut leaders));
                let i = (0..own.len()).find(|&i| own[i] != leaders[i])?;
                let name = problem.variable_name(i);
                Some(format!(
                    "its {side} bound on {name} is {}, and that of rank 0 is {}",
                    own[i], leaders[i]
                ))
            });
        differences.into_iter().flatten().next()
    }

    /// Checks that all ranks are about to take this step.
    fn begin(&self, step: Step) -> Result<(), Error> {
        if let Some(breach) = self.breach.get() {
            return Err(breach.clone());
        }
        let exchange = || self.channel.exchange(&[step as u8]);
        // A rank may have much else to do before it leaves.
        let steps = if step == Step::Leave {
            exchange()
        } else {
            self.waiting(exchange)
        };
        let Some(other) = steps.iter().position(|&step| step != steps[LEADER]) else {
            return Ok(());
        };
        let breach = match steps.iter().position(|&step| step == Step::Leave as u8) {
            Some(rank) => Error::failed(rank, "it has left the job early".to_owned()),
            None => Error::failed(
                other,
                "it does not make the same calls as rank 0".to_owned(),
            ),
        };
        Err(self.breach.get_or_init(|| breach).clone())
    }

    /// Fails on every rank if `result` has on any.
    fn pool<T, E: Display>(&self, result: Result<T, E>) -> Result<T, Error> {
        let result = result.map_err(|error| error.to_string());
        match self.first_text(result.as_ref().err().map(String::as_str)) {
            Some((rank, cause)) => Err(Error::failed(rank, cause)),
            None => result.map_err(|cause| Error::failed(self.rank(), cause)),
        }
    }

    fn first_text(&self, own: Option<&str>) -> Option<(usize, String)> {
        self.waiting(|| self.channel.first_text(own))
    }

    /// Only the leader's wait is limited: the others wait for as long as it has work of its own.
    fn waiting<T>(&self, exchange: impl FnOnce() -> T) -> T {
        match self.rank() {
            LEADER => self.watchdog.guard(Task::Waiting, exchange),
            _ => exchange(),
        }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        // The others may be anywhere, even in an exchange of the program's own.
        if std::thread::panicking() && self.ranks() > 1 {
            eprintln!(
                "boundopt-mpi: rank {} panicked, so the job ends",
                self.rank()
            );
            self.channel.abort();
        }
        // The ranks that were about to do something else now know.
        _ = self.begin(Step::Leave);
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Job")
            .field("rank", &self.rank())
            .field("ranks", &self.ranks())
            .finish_non_exhaustive()
    }
}
