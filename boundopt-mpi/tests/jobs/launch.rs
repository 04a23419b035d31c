//! Running a test's job on this machine alone, over shared memory and loopback.

use std::process::Command;

use boundopt_mpi::{Error, Job};

/// Set for the ranks of a job.
const INSIDE: &str = "BOUNDOPT_MPI_TEST_RANK";

const LOCAL: [&str; 19] = [
    "--allow-run-as-root",
    "--oversubscribe",
    "--bind-to",
    "none",
    "--mca",
    "plm",
    "isolated",
    "--mca",
    "pml",
    "ob1",
    "--mca",
    "btl",
    "self,vader",
    "--mca",
    "oob_tcp_if_include",
    "lo",
    "--mca",
    "mpi_yield_when_idle",
    "1",
];

/// A job that takes this many seconds has hung.
const HUNG: &str = "90";

/// How a job has ended.
#[derive(Debug)]
pub(crate) struct Ending {
    is_success: bool,
    /// Of all ranks, on both streams.
    output: String,
}

/// Runs `rank` on so many ranks. On those, it does not return.
pub(crate) fn launch(ranks: usize, rank: impl FnOnce(Job) -> Result<(), Error>) -> Ending {
    if std::env::var_os(INSIDE).is_some() {
        let job = Job::start().unwrap();
        let number = job.rank();
        let result = rank(job);
        if let Err(error) = &result {
            // One write, so that the ranks' lines do not mix.
            let line = format!("\n[{number}] {error}\n");
            print!("{line}");
        }
        // With another status, `mpirun` might end the other ranks before they have spoken.
        std::process::exit(0);
    }
    let test = std::thread::current().name().unwrap().to_owned();
    let output = Command::new("mpirun")
        .args(LOCAL)
        .args([
            "--timeout",
            HUNG,
            "--host",
            &format!("localhost:{ranks}"),
            "-n",
            &ranks.to_string(),
        ])
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", &test, "--nocapture"])
        .envs([
            (INSIDE, "1"),
            ("RAYON_NUM_THREADS", "1"),
            ("RUST_BACKTRACE", "0"),
        ])
        .output()
        .expect("mpirun must be on the path");
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    /// `mpirun`'s status at its time limit.
    const TIMED_OUT: i32 = 110;
    assert_ne!(
        output.status.code(),
        Some(TIMED_OUT),
        "the job hung: {text}"
    );
    Ending {
        is_success: output.status.success(),
        output: text,
    }
}

impl Ending {
    /// The error that a rank has ended with.
    fn error(&self, rank: usize) -> Option<&str> {
        self.output
            .lines()
            .find_map(|line| line.strip_prefix(&format!("[{rank}] ")))
    }

    /// The number that a rank has printed after `label`.
    #[track_caller]
    pub(crate) fn number(&self, label: &str) -> f64 {
        assert!(
            self.is_success && self.error(0).is_none(),
            "{}",
            self.output
        );
        let (_, rest) = self.output.split_once(label).expect(&self.output);
        rest.split_whitespace().next().unwrap().parse().unwrap()
    }

    /// Each of these ranks has returned an error with all of these words.
    #[track_caller]
    pub(crate) fn assert_errors(&self, ranks: impl IntoIterator<Item = usize>, words: &[&str]) {
        let has_words = |error: &str| words.iter().all(|word| error.contains(word));
        let have_all = ranks
            .into_iter()
            .all(|rank| self.error(rank).is_some_and(has_words));
        assert!(self.is_success && have_all, "{}", self.output);
    }

    /// The job has been ended from outside, with these words.
    #[track_caller]
    pub(crate) fn assert_aborted(&self, words: &[&str]) {
        let has_words = words.iter().all(|word| self.output.contains(word));
        assert!(!self.is_success && has_words, "{}", self.output);
    }
}
