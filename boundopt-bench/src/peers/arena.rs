//! The worker processes, seen from the command that times them.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::worker::{Answer, MARK};
use super::{Ending, Entrant, Peer, Request, Trial};
use crate::options::Rounds;
use crate::table::Format;

/// One thread for BLAS, and MPI without a launcher.
const ENVIRONMENT: [(&str, &str); 5] = [
    ("OMP_NUM_THREADS", "1"),
    ("OPENBLAS_NUM_THREADS", "1"),
    ("OMPI_MCA_ess_singleton_isolated", "1"),
    ("OMPI_MCA_btl", "self"),
    ("OMPI_MCA_pml", "ob1"),
];

/// A rival is asked to stop between iterations. Its process is ended if it takes this many times
/// its limit, which leaves room for the referee, and then this many seconds more.
const OVERRUN: (f64, f64) = (2.0, 0.5);

/// The options of every command that runs peers.
#[derive(Clone, Debug, clap::Args)]
pub struct PeerOptions {
    /// The folder that peers/install.sh filled.
    #[arg(long, value_name = "DIR", default_value = "target/peers")]
    pub peers: PathBuf,
    /// The most turns of each entrant.
    #[command(flatten)]
    pub rounds: Rounds,
    /// How the results are printed.
    #[command(flatten)]
    pub format: Format,
}

/// A process for each peer library, and one for each of boundopt's thread counts.
#[derive(Debug)]
pub struct Arena {
    folder: PathBuf,
    data: Option<PathBuf>,
    workers: BTreeMap<(Option<PathBuf>, usize), Worker>,
}

impl Arena {
    /// An arena whose workers start when they are first needed.
    pub fn new(options: &PeerOptions, data: Option<&Path>) -> Self {
        Self {
            folder: options.peers.clone(),
            data: data.map(Path::to_owned),
            workers: BTreeMap::new(),
        }
    }

    fn library(&self, peer: &Peer) -> Result<PathBuf> {
        let path = self.folder.join(format!("libpeer_{}.so", peer.library));
        ensure!(
            path.is_file(),
            "{} is missing: run boundopt-bench/peers/install.sh, or name its folder with `--peers`",
            path.display()
        );
        Ok(std::path::absolute(path)?)
    }

    /// Fails unless each of these peers is installed.
    pub fn require<'a>(&self, peers: impl IntoIterator<Item = &'a Peer>) -> Result<()> {
        (peers.into_iter()).try_for_each(|peer| self.library(peer).map(drop))
    }

    /// Makes one run, and waits for it.
    pub fn run(&mut self, entrant: &Entrant, request: &Request) -> Result<Trial> {
        let key: (Option<PathBuf>, usize) = match entrant {
            Entrant::Peer(name) => (
                Some(self.library(Peer::named(name).context("no such peer")?)?),
                1,
            ),
            Entrant::Ours(threads) => (None, *threads),
            Entrant::OursByDefault | Entrant::OursLbfgsb(_) | Entrant::OursWith(_) => (None, 1),
        };
        let worker = match self.workers.entry(key.clone()) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(Worker::start(&key, self.data.as_deref())?),
        };
        writeln!(
            worker.requests,
            "{}",
            serde_json::to_string(&(entrant, request))?
        )
        .context("a worker has ended")?;
        let mut patience = Duration::MAX;
        let ending = loop {
            match worker.answers.recv_timeout(patience) {
                Ok(Answer::Ready) if matches!(entrant, Entrant::Peer(_) | Entrant::OursWith(_)) => {
                    let seconds = OVERRUN.0 * request.limit * request.batch as f64 + OVERRUN.1;
                    patience = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
                }
                Ok(Answer::Ready) => {}
                Ok(Answer::Done(trial)) => return Ok(Trial::unpack(trial)),
                Ok(Answer::Failed(message)) => bail!("{}: {message}", request.problem),
                Err(RecvTimeoutError::Timeout) => break Ending::OutOfTime,
                Err(RecvTimeoutError::Disconnected) => {
                    eprintln!("note: {entrant:?} crashed on {}", request.problem);
                    break Ending::GaveUp;
                }
            }
        };
        self.workers.remove(&key);
        Ok(Trial::unfinished(ending, request.limit))
    }
}

#[derive(Debug)]
struct Worker {
    process: Child,
    requests: ChildStdin,
    answers: Receiver<Answer>,
}

impl Worker {
    fn start((library, threads): &(Option<PathBuf>, usize), data: Option<&Path>) -> Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        command.arg("worker");
        for (flag, path) in [("--library", library.as_deref()), ("--data", data)] {
            if let Some(path) = path {
                command.arg(flag).arg(path);
            }
        }
        let mut process: Child = command
            .envs(ENVIRONMENT)
            .env("RAYON_NUM_THREADS", threads.to_string())
            .env_remove("OPENBLAS_CORETYPE")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot start a worker")?;
        let requests = process.stdin.take().context("a worker has no input")?;
        let output = process.stdout.take().context("a worker has no output")?;
        let (sender, answers): (Sender<Answer>, Receiver<Answer>) = mpsc::channel();
        std::thread::spawn(move || {
            (BufReader::new(output).lines().map_while(Result::ok))
                .filter_map(|line| serde_json::from_str(line.strip_prefix(MARK)?).ok())
                .try_for_each(|answer| sender.send(answer))
        });
        Ok(Self {
            process,
            requests,
            answers,
        })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Either fails only if the process has already ended.
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
