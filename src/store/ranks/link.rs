//! What a transport must offer, and the exchange that is built on it.

use std::ops::AddAssign;
use std::time::{Duration, Instant};

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};

/// The longest batch that travels inside its envelope, in bytes.
const ENCLOSED: usize = 240;

/// A way for ranks to reach each other. It cannot fail: if a rank is lost, all must end.
pub(crate) trait Link: Send {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// See [`Ranks::is_mpi`](super::Ranks::is_mpi).
    fn is_mpi(&self) -> bool;

    /// Sends `out[r]` to rank `r`, and fills `into[r]` from it. All ranks call this together.
    fn swap(&mut self, out: &[Envelope], into: &mut [Envelope]);

    /// Sends and receives bytes, each with the rank at the other end. Both ends know the length,
    /// which may be any. A rank with nothing to send or receive need not call this.
    fn transfer(&mut self, out: &[(usize, &[u8])], into: &mut [(usize, &mut [u8])]);
}

/// What every rank sends to every other in every exchange.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Envelope {
    tag: Tag,
    /// The length of the batch in bytes.
    len: u64,
    enclosed: [u8; ENCLOSED],
}

/// Why a rank takes part in an exchange.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Tag(u64);

impl Tag {
    /// Its job has failed, and the batch is the error.
    pub(super) const FAILED: Self = Self(u64::MAX);
    /// It has done its part of the job.
    pub(super) const DONE: Self = Self(u64::MAX - 1);
    /// It is between jobs.
    pub(super) const IDLE: Self = Self(u64::MAX - 2);

    /// It sends values of this size.
    pub(super) fn data<T>() -> Self {
        Self(size_of::<T>() as u64)
    }
}

/// How an exchange ended.
pub(super) enum Outcome<T> {
    Batches(Vec<Vec<T>>),
    /// The error of the lowest rank that has failed.
    Failed(Vec<u8>),
    /// The ranks made different calls.
    OutOfStep,
}

/// What a rank has sent to other ranks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    /// The exchanges that it took part in.
    pub(crate) exchanges: u64,
    /// The envelopes, and the batches that did not fit in them.
    pub(crate) messages: u64,
    /// The bytes of all those messages.
    pub(crate) bytes: u64,
    /// The time until the other ranks had come to the exchanges of jobs.
    pub(crate) waiting: Duration,
}

impl AddAssign for Traffic {
    fn add_assign(&mut self, more: Self) {
        self.exchanges += more.exchanges;
        self.messages += more.messages;
        self.bytes += more.bytes;
        self.waiting += more.waiting;
    }
}

/// A link with its envelopes and its counts.
pub(super) struct Wire {
    link: Box<dyn Link>,
    sent: Vec<Envelope>,
    received: Vec<Envelope>,
    traffic: Traffic,
}

impl Wire {
    pub(super) fn new(link: Box<dyn Link>) -> Self {
        let envelopes = vec![Envelope::zeroed(); link.size()];
        Self {
            link,
            sent: envelopes.clone(),
            received: envelopes,
            traffic: Traffic::default(),
        }
    }

    /// The traffic since the last call.
    pub(super) fn take_traffic(&mut self) -> Traffic {
        std::mem::take(&mut self.traffic)
    }

    /// Sends `batch(r)` to each rank `r`. Whatever the tags are, everything that was sent is
    /// received, so the link is clean afterwards.
    pub(super) fn exchange<'a, T: Pod>(
        &mut self,
        tag: Tag,
        batch: impl Fn(usize) -> &'a [T],
    ) -> Outcome<T> {
        let own = self.link.rank();
        let mut long = Vec::new();
        for (rank, envelope) in self.sent.iter_mut().enumerate() {
            let bytes: &[u8] = cast_slice(batch(rank));
            (envelope.tag, envelope.len) = (tag, bytes.len() as u64);
            match envelope.enclosed.get_mut(..bytes.len()) {
                Some(room) => room.copy_from_slice(bytes),
                None if rank == own => {}
                None => long.push((rank, bytes)),
            }
        }
        let others = self.sent.len() - 1;
        let long_bytes: usize = long.iter().map(|(_, bytes)| bytes.len()).sum();
        let start = Instant::now();
        self.link.swap(&self.sent, &mut self.received);
        self.traffic += Traffic {
            exchanges: 1,
            messages: (others + long.len()) as u64,
            bytes: (others * size_of::<Envelope>() + long_bytes) as u64,
            waiting: match tag {
                Tag::IDLE => Duration::ZERO,
                _ => start.elapsed(),
            },
        };

        let first_with = |wanted: &dyn Fn(Tag) -> bool| {
            (self.received.iter()).position(|envelope| wanted(envelope.tag))
        };
        let failed = first_with(&|found| found == Tag::FAILED);
        if failed.is_none() && first_with(&|found| found != tag).is_none() {
            return Outcome::Batches(self.receive(&long, batch(own)));
        }
        let mut batches = self.receive::<u8>(&long, cast_slice(batch(own)));
        failed.map_or(Outcome::OutOfStep, |rank| {
            Outcome::Failed(batches.swap_remove(rank))
        })
    }

    /// Opens the envelopes, and sends and receives what they could not hold.
    fn receive<T: Pod>(&mut self, long: &[(usize, &[u8])], own: &[T]) -> Vec<Vec<T>> {
        let own_rank = self.link.rank();
        let room = |(rank, envelope): (usize, &Envelope)| match rank == own_rank {
            true => own.to_vec(),
            false => bytemuck::zeroed_vec(envelope.len as usize / size_of::<T>().max(1)),
        };
        let mut batches: Vec<Vec<T>> = self.received.iter().enumerate().map(room).collect();
        let mut awaited = Vec::new();
        for (rank, batch) in batches.iter_mut().enumerate() {
            let bytes: &mut [u8] = cast_slice_mut(batch);
            match self.received[rank].enclosed.get(..bytes.len()) {
                _ if rank == own_rank => {}
                Some(enclosed) => bytes.copy_from_slice(enclosed),
                None => awaited.push((rank, bytes)),
            }
        }
        if !(long.is_empty() && awaited.is_empty()) {
            self.link.transfer(long, &mut awaited);
        }
        batches
    }
}
