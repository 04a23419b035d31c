//! Choosing, building and applying a preconditioner.

use super::band::Band;
use super::dense::Dense;
use super::envelope::Envelope;
use super::face::FaceFactor;
use super::incomplete::positive_diagonal;
use super::multigrid::Multigrid;
use super::shift::Shift;
use super::split::Factored;
use super::woodbury::Woodbury;
use super::{
    Adjustment, Cholesky, FreeSet, IncompleteCholesky, SplitMatrix, Stop, Symmetric, bordered, cost,
};
use crate::{Error, Preconditioner, vector};

/// The extra entries a column of incomplete Cholesky, as in Lin and Moré's TRON.
const EXTRA_ENTRIES: usize = 5;

/// The least iterations with the diagonal before a factorization takes its place. More are allowed if
/// that costs more.
const TRIAL_SOLVES: usize = 20;
/// A dense matrix of fewer rows is factorized at once.
const LEAST_DENSE_TRIAL: usize = 300;

/// An envelope is the default if it takes at most this many multiplications for each entry of the
/// matrix, about what a few dozen conjugate-gradient iterations do.
const DIRECT_WORK: f64 = 150.0;

/// And if it has at most this many entries for each of the matrix.
const DIRECT_FILL: usize = 8;

/// The sizes at which a matrix whose triangle is at least a quarter full is factorized as dense.
/// Below them an envelope has less overhead.
const DENSE_SIZES: std::ops::RangeInclusive<usize> = 48..=6000;

/// The most factored rows that an approximate preconditioner takes in exactly, at a solve each.
pub(crate) const MOST_EXACT_ROWS: usize = 32;

/// The sparse part is raised to this fraction of the factored part's diagonal, or the Woodbury
/// identity would subtract numbers that agree to every digit.
const WOODBURY_FLOOR: f64 = 1e-8;

/// A matrix, adjusted and restricted to a free set.
#[derive(Clone, Copy)]
pub(crate) struct Restriction<'a> {
    pub(crate) whole: &'a SplitMatrix,
    pub(crate) free: &'a FreeSet,
    pub(crate) adjustment: &'a Adjustment<'a>,
}

/// A restriction written out, with its preconditioner.
pub(crate) struct Approximated {
    pub(crate) matrix: SplitMatrix,
    pub(crate) preconditioning: Preconditioning,
}

impl Approximated {
    /// Room for any restriction of `whole`, as for [`Preconditioning::new`].
    pub(crate) fn new(
        whole: &SplitMatrix,
        choice: Option<Preconditioner>,
        memory_limit: usize,
    ) -> Result<Self, Error> {
        Ok(Self {
            matrix: whole.empty_like(),
            preconditioning: Preconditioning::new(whole, choice, memory_limit)?,
        })
    }

    /// As [`Preconditioning::build`].
    pub(crate) fn build(&mut self, source: Restriction<'_>, is_new: bool, stop: Stop<'_>) -> bool {
        self.preconditioning
            .build(&self.matrix, source, is_new, stop)
    }

    /// Whether its diagonal or its factorization shows negative curvature.
    pub(crate) fn is_indefinite(&self) -> bool {
        /// Rounding may call for a shift of up to this fraction.
        const ROUNDING: f64 = 1e-8;
        let raised = self.preconditioning.raised;
        (raised > ROUNDING && raised.is_finite())
            || (self.matrix.factored.is_none()
                && self
                    .matrix
                    .sparse
                    .diagonal
                    .iter()
                    .fold(false, |any, &entry| any | (entry < 0.0)))
    }

    /// As [`Preconditioning::solve`].
    pub(crate) fn solve(&mut self, free: &FreeSet, x: &mut [f64]) {
        self.preconditioning.solve(&self.matrix, free, x);
    }
}

/// A positive definite approximation of a matrix's restrictions to free sets.
pub(crate) struct Preconditioning {
    kind: Kind,
    /// Takes in a few factored rows exactly. Otherwise their diagonal stands for them.
    woodbury: Option<Woodbury>,
    has_woodbury: bool,
    /// Takes the place of all that on faces that are small enough, as the last one was or not.
    face: Option<Box<FaceFactor>>,
    has_face: bool,
    diagonal: Vec<f64>,
    /// The fraction by which a complete factorization had to raise the diagonal, or else infinity.
    raised: f64,
}

enum Kind {
    /// To be chosen from the first matrix's values, with this memory limit.
    Undecided(usize),
    Identity,
    Diagonal(Vec<f64>),
    Trial(Box<Trial>),
    Incomplete(Box<IncompleteCholesky>),
    Multigrid(Box<Multigrid>),
    Band(Band),
    Envelope(Envelope),
    Dense(Dense),
    Complete(Box<Complete>),
}

/// The diagonal, for as long as a system takes less with it than what follows would cost.
struct Trial {
    inverses: Vec<f64>,
    /// The solves that are left of those since the last build.
    left: isize,
    next: Kind,
}

/// A factorization in the space of all variables.
struct Complete {
    cholesky: Cholesky,
    shift: Shift,
    has_factor: bool,
    sizes: Vec<f64>,
    full: Vec<f64>,
}

impl Preconditioning {
    /// The chosen preconditioner, or else the one that suits `matrix`.
    pub(crate) fn new(
        matrix: &SplitMatrix,
        choice: Option<Preconditioner>,
        memory_limit: usize,
    ) -> Result<Self, Error> {
        let size = matrix.size();
        let rank = matrix.factored.as_ref().map_or(0, Factored::rank);
        let kind = match choice {
            None => Kind::Undecided(memory_limit),
            Some(Preconditioner::None) => Kind::Identity,
            Some(Preconditioner::Diagonal) => Kind::Diagonal(Vec::with_capacity(size)),
            Some(Preconditioner::IncompleteCholesky) => {
                Kind::Incomplete(incomplete(&matrix.sparse))
            }
            Some(Preconditioner::Cholesky) => {
                match (rank == 0).then(|| Kind::direct(&matrix.sparse, memory_limit)) {
                    Some(Some(kind)) => kind,
                    _ => Kind::complete(matrix, memory_limit)?,
                }
            }
        };
        let takes_rows = matches!(kind, Kind::Incomplete(_) | Kind::Undecided(_));
        Ok(Self {
            kind,
            woodbury: (takes_rows && (1..=MOST_EXACT_ROWS).contains(&rank))
                .then(|| Woodbury::new(rank, size)),
            has_woodbury: false,
            face: None,
            has_face: false,
            diagonal: Vec::with_capacity(if rank > 0 { size } else { 0 }),
            raised: f64::INFINITY,
        })
    }

    /// Whether the last build factorized the matrix itself, which is then positive definite.
    pub(crate) fn is_exact(&self) -> bool {
        self.raised == 0.0
    }

    /// Whether the last build shows that raising the diagonal by `fraction` makes the matrix definite.
    pub(crate) fn is_definite_within(&self, fraction: f64) -> bool {
        self.raised <= fraction
    }

    /// Whether this is a complete factorization, so that no other would do better.
    pub(crate) fn is_complete(&self, matrix: &SplitMatrix) -> bool {
        match self.kind {
            _ if self.has_face => true,
            Kind::Band(_) | Kind::Envelope(_) | Kind::Dense(_) => {
                matrix.factored.is_none() || self.woodbury.is_some()
            }
            Kind::Complete(_) => true,
            _ => false,
        }
    }

    pub(crate) fn is_incomplete(&self) -> bool {
        !self.has_face && matches!(self.kind, Kind::Incomplete(_))
    }

    pub(crate) fn is_multigrid(&self) -> bool {
        !self.has_face && matches!(self.kind, Kind::Multigrid(_))
    }

    /// Whether the last build multiplied out the free columns of the factored rows.
    pub(crate) fn has_face(&self) -> bool {
        self.has_face
    }

    /// From now on multiplies out and factorizes any restriction of `whole` to at most `most_free`
    /// variables, or to as many as fit in `bytes`. Says whether that takes in `free` of them.
    pub(crate) fn factorize_faces(
        &mut self,
        whole: &SplitMatrix,
        free: usize,
        most_free: usize,
        bytes: usize,
    ) -> bool {
        let most_free = most_free.min(FaceFactor::most_within(bytes));
        let is_more = (self.face.as_ref()).is_none_or(|face| face.most_free < most_free);
        match &whole.factored {
            Some(part) if free <= most_free && is_more => {
                self.face = Some(Box::new(FaceFactor::new(part, most_free)));
                self.has_face = false;
                true
            }
            _ => false,
        }
    }

    /// Goes over to multigrid, or finds its groups anew, if `whole` suits that. Says whether it has.
    pub(crate) fn regroup(&mut self, whole: &SplitMatrix) -> bool {
        let is_open = matches!(
            self.kind,
            Kind::Trial(_) | Kind::Incomplete(_) | Kind::Multigrid(_)
        );
        let levels = (is_open && !self.has_face).then(|| Multigrid::new(&whole.sparse));
        (levels.flatten())
            .map(|levels| self.kind = Kind::Multigrid(Box::new(levels)))
            .is_some()
    }

    /// The [cost] of a complete sparse factorization, or of a dense one for `free` variables, or
    /// nothing for a cheaper kind.
    pub(crate) fn factorization_cost(&self, free: usize) -> f64 {
        match &self.kind {
            _ if self.has_face => 0.0,
            Kind::Complete(factor) => {
                cost::MULTIPLICATION * factor.cholesky.multiplications()
                    + cost::FACTOR_ENTRY * factor.cholesky.entries() as f64
            }
            Kind::Dense(_) => cost::dense_factorization(free),
            _ => 0.0,
        }
    }

    /// Approximates `reduced`, which is `source` written out. Says whether
    /// that took a factorization. Unless `is_new`, only the adjustment's diagonal has changed since
    /// the last build.
    pub(crate) fn build(
        &mut self,
        reduced: &SplitMatrix,
        source: Restriction<'_>,
        is_new: bool,
        stop: Stop<'_>,
    ) -> bool {
        let Restriction {
            whole,
            free,
            adjustment,
        } = source;
        let sparse = &reduced.sparse;
        let face = (self.face.as_mut()).filter(|face| sparse.size() <= face.most_free);
        let had_face = std::mem::replace(&mut self.has_face, face.is_some());
        if let (Some(face), Some(part)) = (face, &reduced.factored) {
            self.raised = face.factorize(sparse, part, is_new || !had_face, stop);
            return true;
        }
        self.raised = f64::INFINITY;
        let diagonal = match &reduced.factored {
            None => &sparse.diagonal,
            Some(part) => {
                self.diagonal.clear();
                self.diagonal.resize(sparse.size(), 0.0);
                part.add_diagonal_estimate(&mut self.diagonal);
                for (entry, own) in self.diagonal.iter_mut().zip(&sparse.diagonal) {
                    *entry = match self.woodbury {
                        Some(_) => own.abs().max(WOODBURY_FLOOR * *entry),
                        None => own + *entry,
                    };
                }
                &self.diagonal
            }
        };
        if let Kind::Undecided(memory_limit) = self.kind {
            self.kind = Kind::choose(whole, adjustment, memory_limit);
        }
        if self.kind.has_failed_trial()
            && let Kind::Trial(trial) = std::mem::replace(&mut self.kind, Kind::Identity)
        {
            self.kind = trial.next;
        }
        let raised = |fraction: f64| {
            let is_positive = diagonal
                .iter()
                .fold(true, |all, &entry| all & (entry > 0.0));
            if reduced.factored.is_none() && is_positive {
                fraction
            } else {
                f64::INFINITY
            }
        };
        match &mut self.kind {
            Kind::Identity | Kind::Undecided(_) => return false,
            Kind::Diagonal(inverses) => {
                positive_diagonal(sparse, diagonal, inverses);
                vector::invert(inverses);
                return false;
            }
            Kind::Trial(trial) => {
                positive_diagonal(sparse, diagonal, &mut trial.inverses);
                vector::invert(&mut trial.inverses);
                let building = match trial.next {
                    Kind::Dense(_) => cost::dense_factorization(sparse.size()),
                    _ => 2.0 * cost::incomplete_factorization(sparse.upper.pattern()),
                };
                trial.left =
                    (building / cost::iteration(reduced)).max(TRIAL_SOLVES as f64) as isize;
            }
            Kind::Incomplete(factor) => _ = factor.factorize_with(sparse, diagonal, stop),
            Kind::Multigrid(levels) => {
                levels.build(sparse, diagonal, source, is_new);
            }
            Kind::Envelope(factor) => {
                self.raised = raised(factor.factorize(sparse, diagonal, stop))
            }
            Kind::Band(factor) => self.raised = raised(factor.factorize(sparse, diagonal, stop)),
            Kind::Dense(factor) => self.raised = raised(factor.factorize(sparse, diagonal, stop)),
            Kind::Complete(factor) => {
                positive_diagonal(sparse, diagonal, &mut factor.sizes);
                self.raised = factor.factorize(whole, free, adjustment, stop);
            }
        }
        if let (Some(woodbury), Some(part)) = (&mut self.woodbury, &reduced.factored) {
            let solve = |x: &mut [f64]| self.kind.solve(sparse, free, x);
            self.has_woodbury = woodbury.prepare(&part.rows, &part.weights, solve)
                && (woodbury.finish(0) || {
                    woodbury.make_positive();
                    woodbury.finish(0)
                });
        }
        !matches!(self.kind, Kind::Trial(_))
    }

    /// Whether a complete factorization is held in reserve.
    pub(crate) fn will_be_complete(&self) -> bool {
        !self.has_face
            && matches!(&self.kind, Kind::Trial(trial) if matches!(trial.next, Kind::Dense(_)))
    }

    /// Whether the next build would give a better preconditioner, even of the same matrix.
    pub(crate) fn wants_build(&self) -> bool {
        !self.has_face && self.kind.has_failed_trial()
    }

    /// Overwrites the compact vector `x` with the approximation's inverse times `x`.
    pub(crate) fn solve(&mut self, reduced: &SplitMatrix, free: &FreeSet, x: &mut [f64]) {
        if let Some(face) = self.face.as_ref().filter(|_| self.has_face) {
            return face.factor.solve(x);
        }
        let mut solve = |x: &mut [f64]| self.kind.solve(&reduced.sparse, free, x);
        match (&mut self.woodbury, &reduced.factored) {
            (Some(woodbury), Some(part)) if self.has_woodbury => {
                woodbury.solve(&part.rows, solve, x)
            }
            _ => solve(x),
        }
    }
}

impl Kind {
    fn has_failed_trial(&self) -> bool {
        matches!(self, Self::Trial(trial) if trial.left < 0)
    }

    /// A complete factorization where that is cheap, else multigrid where that suits, else the
    /// diagonal until it proves worse than a factorization.
    fn choose(whole: &SplitMatrix, adjustment: &Adjustment<'_>, memory_limit: usize) -> Self {
        let matrix = &whole.sparse;
        let trial = |next: Self| {
            Self::Trial(Box::new(Trial {
                inverses: Vec::with_capacity(matrix.size()),
                left: 0,
                next,
            }))
        };
        // Scaling turns the constant vector, on which multigrid rests, into one that it lacks.
        let multigrid = || {
            adjustment
                .scale
                .is_none()
                .then(|| Multigrid::new(matrix))
                .flatten()
        };
        let is_bordered = || {
            let cost = bordered::factorization_cost(matrix.upper.pattern())
                .filter(|_| whole.factored.is_none());
            cost.is_some_and(|cost| cost <= cost::incomplete_factorization(matrix.upper.pattern()))
        };
        match Self::direct(matrix, memory_limit) {
            Some(dense @ Self::Dense(_)) if matrix.size() >= LEAST_DENSE_TRIAL => trial(dense),
            Some(direct) => direct,
            None => (multigrid().map(|levels| Self::Multigrid(Box::new(levels))))
                .or_else(|| {
                    is_bordered()
                        .then(|| Self::complete(whole, memory_limit).ok())
                        .flatten()
                })
                .unwrap_or_else(|| trial(Self::Incomplete(incomplete(matrix)))),
        }
    }

    /// A sparse factorization, with a fill-reducing order.
    fn complete(matrix: &SplitMatrix, memory_limit: usize) -> Result<Self, Error> {
        Ok(Self::Complete(Box::new(Complete {
            cholesky: Cholesky::analyse(matrix, memory_limit)?,
            shift: Shift::COMPLETE,
            has_factor: false,
            sizes: Vec::with_capacity(matrix.size()),
            full: vec![0.0; matrix.size()],
        })))
    }

    /// A complete factorization that needs no reordering, if `matrix` is dense or banded.
    fn direct(matrix: &Symmetric, memory_limit: usize) -> Option<Self> {
        let size = matrix.size();
        let entries = matrix.entries();
        let room = memory_limit / 8;
        if let Some(factor) = Band::new(matrix) {
            return Some(Self::Band(factor));
        }
        if DENSE_SIZES.contains(&size) && size * size <= room.min(DIRECT_FILL * entries) {
            return Some(Self::Dense(Dense::new(size)));
        }
        Envelope::new(
            matrix,
            DIRECT_WORK * entries as f64,
            room.min(DIRECT_FILL * entries),
        )
        .map(Self::Envelope)
    }

    fn solve(&mut self, reduced: &Symmetric, free: &FreeSet, x: &mut [f64]) {
        match self {
            Self::Diagonal(inverses) => vector::update(x, inverses, |x, inverse| x * inverse),
            Self::Trial(trial) => {
                vector::update(x, &trial.inverses, |x, inverse| x * inverse);
                trial.left -= 1;
            }
            Self::Incomplete(factor) => factor.solve(x),
            Self::Multigrid(levels) => levels.solve(reduced, x),
            Self::Envelope(factor) => factor.solve(x),
            Self::Band(factor) => factor.solve(x),
            Self::Dense(factor) => factor.solve(x),
            Self::Complete(factor) if factor.has_factor => {
                free.scatter(x, &mut factor.full);
                factor.cholesky.solve(&mut factor.full);
                for (x, index) in x.iter_mut().zip(free.iter()) {
                    *x = factor.full[index];
                }
            }
            Self::Identity | Self::Undecided(_) | Self::Complete(_) => {}
        }
    }
}

fn incomplete(matrix: &Symmetric) -> Box<IncompleteCholesky> {
    Box::new(IncompleteCholesky::new(matrix, EXTRA_ENTRIES))
}

impl Complete {
    /// Raises the diagonal by a fraction of its sizes that makes the matrix positive definite, and
    /// returns that fraction.
    fn factorize(
        &mut self,
        whole: &SplitMatrix,
        free: &FreeSet,
        adjustment: &Adjustment<'_>,
        stop: Stop<'_>,
    ) -> f64 {
        self.shift.search(stop, |fraction| {
            for (index, size) in free.iter().zip(&self.sizes) {
                self.full[index] = adjustment.addend_of(index) + fraction * size;
            }
            let raised = adjustment.plus_diagonal(&self.full).shifted(0.0);
            self.has_factor = self.cholesky.factorize(whole, Some(free), &raised);
            self.has_factor
        })
    }
}
