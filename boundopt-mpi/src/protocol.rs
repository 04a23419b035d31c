//! What the ranks send to one another. Every call here is collective.

use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Equivalence, Root};

/// The rank that runs the solver.
pub(crate) const LEADER: usize = 0;

/// The most bytes of a message that are passed on.
const LONGEST_TEXT: usize = 4096;

/// What the leader asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Request {
    Value,
    Gradient,
    ValueAndGradient,
    /// The Hessian times a direction.
    Product,
    Diagonal,
    /// The Hessian's upper triangle: as true as it can be had, as a secant estimate if that is cheaper,
    /// or in its Gauss-Newton form.
    Triangle,
    EstimatedTriangle,
    GaussNewtonTriangle,
    /// Words for what is not finite.
    Explanation,
    /// No more requests follow.
    End,
}

impl Request {
    const ALL: [Self; 10] = [
        Self::Value,
        Self::Gradient,
        Self::ValueAndGradient,
        Self::Product,
        Self::Diagonal,
        Self::Triangle,
        Self::EstimatedTriangle,
        Self::GaussNewtonTriangle,
        Self::Explanation,
        Self::End,
    ];

    /// How many numbers answer it beside a value, for `size` variables.
    pub(crate) fn reply_length(self, size: usize) -> usize {
        match self {
            Self::Value | Self::Explanation | Self::End => 0,
            Self::Gradient | Self::ValueAndGradient | Self::Product | Self::Diagonal => size,
            Self::Triangle | Self::EstimatedTriangle | Self::GaussNewtonTriangle => {
                size * (size + 1) / 2
            }
        }
    }
}

/// A communicator that nothing else uses.
pub(crate) struct Channel {
    communicator: SimpleCommunicator,
    pub(crate) rank: usize,
    pub(crate) ranks: usize,
}

impl Channel {
    pub(crate) fn new(communicator: &impl Communicator) -> Self {
        Self {
            rank: communicator.rank() as usize,
            ranks: communicator.size() as usize,
            communicator: communicator.duplicate(),
        }
    }

    /// Overwrites `items` with those of rank `from`.
    pub(crate) fn broadcast<T: Equivalence>(&self, from: usize, items: &mut [T]) {
        if !items.is_empty() {
            self.communicator
                .process_at_rank(from as i32)
                .broadcast_into(items);
        }
    }

    /// The leader's request, and whether a new point follows it.
    pub(crate) fn request(&self, request: Request, has_point: bool) -> (Request, bool) {
        let mut header = [request as u8, u8::from(has_point)];
        self.broadcast(LEADER, &mut header);
        (Request::ALL[usize::from(header[0])], header[1] != 0)
    }

    /// The `own` items of every rank, one rank after another.
    pub(crate) fn exchange<T: Equivalence + Copy>(&self, own: &[T]) -> Vec<T> {
        let mut all = own.repeat(self.ranks);
        self.communicator.all_gather_into(own, &mut all[..]);
        all
    }

    /// The first rank that has something to say, and its text.
    pub(crate) fn first_text(&self, own: Option<&str>) -> Option<(usize, String)> {
        let own = own.map(|text| &text.as_bytes()[..text.len().min(LONGEST_TEXT)]);
        let lengths: Vec<i32> = self.exchange(&[own.map_or(-1, |text| text.len() as i32)]);
        let rank = lengths.iter().position(|&length| length >= 0)?;
        let mut text = own.unwrap_or_default().to_vec();
        text.resize(lengths[rank] as usize, 0);
        self.broadcast(rank, &mut text);
        Some((rank, String::from_utf8_lossy(&text).into_owned()))
    }

    /// A server's side of [`collect`](Self::collect). A rank that has failed has no value.
    pub(crate) fn reply(&self, value: Option<f64>, numbers: &[f64]) {
        let leader = self.communicator.process_at_rank(LEADER as i32);
        leader.gather_into(&encode(value)[..]);
        if !numbers.is_empty() {
            leader.reduce_into(numbers, SystemOperation::sum());
        }
    }

    /// Overwrites `sums` with the sum of all ranks' `numbers`, and gives that of their values unless
    /// one has failed.
    ///
    /// MPI adds in an order that depends on a message's length. The values are added here in the order
    /// of the ranks, so that they come to the same bits with and without a gradient.
    pub(crate) fn collect(
        &self,
        value: Option<f64>,
        numbers: &[f64],
        sums: &mut [f64],
    ) -> Option<f64> {
        let leader = self.communicator.process_at_rank(LEADER as i32);
        let mut values = vec![0.0; 2 * self.ranks];
        leader.gather_into_root(&encode(value)[..], &mut values[..]);
        if !numbers.is_empty() {
            leader.reduce_into_root(numbers, sums, SystemOperation::sum());
        }
        (values
            .chunks_exact(2)
            .map(|pair| (pair[0] != 0.0).then_some(pair[1])))
        .sum()
    }

    /// Ends every rank's process.
    pub(crate) fn abort(&self) -> ! {
        self.communicator.abort(1)
    }
}

fn encode(value: Option<f64>) -> [f64; 2] {
    value.map_or([0.0; 2], |value| [1.0, value])
}
