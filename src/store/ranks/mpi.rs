//! Ranks that are the processes of `MPI_COMM_WORLD`.
//!
//! MPI's blocking calls spin, which would take the cores from rank 0 while it works alone. So
//! every call here is one that returns at once, and a rank that has to wait for long sleeps.

use std::thread;
use std::time::{Duration, Instant};

use bytemuck::{cast_slice, cast_slice_mut};
use mpi::request::{self, Request, Scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::{Envelope, Link};
use crate::Resources;

/// How long a rank polls for ranks that may still be at work.
const MEETING: Duration = Duration::from_micros(300);
/// How long it polls when all are there. Bytes may only move while both ends poll.
const MOVING: Duration = Duration::from_secs(1);
/// After that it sleeps for one part in so many of the time that it has waited.
const SLEEP_PARTS: u32 = 32;
const LONGEST_SLEEP: Duration = Duration::from_millis(5);
/// How much room for copies is kept between exchanges.
const KEPT_BYTES: usize = 8 << 20;

/// MPI must be running while this is used, and allow calls from any one thread at a time.
pub(crate) struct MpiLink {
    /// The most bytes in a message. MPI counts them in 31 bits.
    longest: usize,
    /// Copies of the batches that are being sent. MPI hands memory to the system and to devices,
    /// which may not be able to read an array that has moved to a scratch file.
    staged: Vec<u8>,
}

impl MpiLink {
    pub(crate) fn new(resources: &Resources) -> Self {
        Self {
            longest: resources.threshold(1 << 30, 4000),
            staged: Vec::new(),
        }
    }
}

impl Link for MpiLink {
    fn rank(&self) -> usize {
        SimpleCommunicator::world().rank() as usize
    }

    fn size(&self) -> usize {
        SimpleCommunicator::world().size() as usize
    }

    fn is_mpi(&self) -> bool {
        true
    }

    fn swap(&mut self, out: &[Envelope], into: &mut [Envelope]) {
        let (out, into): (&[u8], &mut [u8]) = (cast_slice(out), cast_slice_mut(into));
        let world = SimpleCommunicator::world();
        request::scope(|scope| {
            complete([world.immediate_all_to_all_into(scope, out, into)], MEETING);
        });
    }

    fn transfer(&mut self, out: &[(usize, &[u8])], into: &mut [(usize, &mut [u8])]) {
        let world = SimpleCommunicator::world();
        let mut places = Vec::with_capacity(out.len());
        for (index, (_, bytes)) in out.iter().enumerate() {
            if index == 0 || !std::ptr::eq(out[index - 1].1, *bytes) {
                self.staged.extend_from_slice(bytes);
            }
            places.push(self.staged.len() - bytes.len()..self.staged.len());
        }
        // Messages between two ranks arrive in the order in which they were sent.
        request::scope(|scope| {
            let mut requests = Vec::new();
            for (rank, room) in into {
                let source = world.process_at_rank(*rank as i32);
                let parts = room.chunks_mut(self.longest);
                requests.extend(parts.map(|part| source.immediate_receive_into(scope, part)));
            }
            for ((rank, _), place) in out.iter().zip(places) {
                let target = world.process_at_rank(*rank as i32);
                let parts = self.staged[place].chunks(self.longest);
                requests.extend(parts.map(|part| target.immediate_send(scope, part)));
            }
            complete(requests, MOVING);
        });
        self.staged.clear();
        self.staged.shrink_to(KEPT_BYTES);
    }
}

/// Waits for all `requests`, and does not sleep before `polling` is over.
fn complete<'a, S: Scope<'a>>(
    requests: impl IntoIterator<Item = Request<'a, [u8], S>>,
    polling: Duration,
) {
    for mut request in requests {
        let start = Instant::now();
        while let Err(pending) = request.test() {
            request = pending;
            match start.elapsed() {
                waited if waited < polling => thread::yield_now(),
                waited => thread::sleep(((waited - polling) / SLEEP_PARTS).min(LONGEST_SLEEP)),
            }
        }
    }
}
