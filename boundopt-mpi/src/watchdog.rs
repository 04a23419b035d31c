//! Ending a job in which a rank does not come back.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How often the watchdog looks.
const PERIOD: Duration = Duration::from_millis(200);

/// A rank that waits does so this much longer, so that one which is stuck speaks first.
const GRACE: Duration = Duration::from_secs(2);

/// What a rank is doing.
#[derive(Clone, Copy)]
pub(crate) enum Task {
    Evaluating,
    Waiting,
}

#[derive(Clone, Copy)]
struct Watch {
    task: Task,
    since: Instant,
    patience: Duration,
}

/// A thread that ends the process when a task takes too long, whereupon the launcher ends the others.
/// No MPI call can be given up, and no evaluation either.
pub(crate) struct Watchdog {
    pub(crate) patience: Duration,
    watch: Arc<Mutex<Option<Watch>>>,
    /// The thread ends when this is dropped.
    _leash: Sender<()>,
}

impl Watchdog {
    pub(crate) fn new(rank: usize, patience: Duration) -> Self {
        let watch: Arc<Mutex<Option<Watch>>> = Arc::default();
        let seen = watch.clone();
        let (leash, held) = channel::<()>();
        std::thread::spawn(move || {
            while held.recv_timeout(PERIOD) == Err(RecvTimeoutError::Timeout) {
                let watch = *seen.lock().unwrap_or_else(PoisonError::into_inner);
                if let Some(complaint) = watch.and_then(|watch| watch.complaint(rank)) {
                    eprintln!(
                        "boundopt-mpi: {complaint}, so the job ends; see `Job::set_patience`"
                    );
                    std::process::exit(1);
                }
            }
        });
        Self {
            patience,
            watch,
            _leash: leash,
        }
    }

    /// Does `work`, which must not unwind, within the patience.
    pub(crate) fn guard<T>(&self, task: Task, work: impl FnOnce() -> T) -> T {
        let set = |watch: Option<Watch>| {
            std::mem::replace(
                &mut *self.watch.lock().unwrap_or_else(PoisonError::into_inner),
                watch,
            )
        };
        let outer = set(Some(Watch {
            task,
            since: Instant::now(),
            patience: self.patience,
        }));
        let result = work();
        set(outer);
        result
    }
}

impl Watch {
    fn complaint(self, rank: usize) -> Option<String> {
        let Self {
            task,
            since,
            patience,
        } = self;
        match task {
            Task::Evaluating => (since.elapsed() > patience)
                .then(|| format!("rank {rank} has been in one evaluation for over {patience:?}")),
            Task::Waiting => (since.elapsed() > patience.saturating_add(GRACE))
                .then(|| format!("rank {rank} has waited for another rank for over {patience:?}")),
        }
    }
}
