//! Ranks that are threads of one process, so that tests need no MPI.

use crossbeam::channel::{Receiver, Sender, unbounded};

use super::{Envelope, Link};

/// A channel to and from each rank. If a rank's thread panics, so do all that wait for it.
pub(crate) struct ThreadLink {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Vec<Receiver<Vec<u8>>>,
}

impl ThreadLink {
    /// The links of `size` ranks, in their order.
    pub(crate) fn mesh(size: usize) -> Vec<Self> {
        let unconnected = |rank| Self {
            rank,
            to: Vec::new(),
            from: Vec::new(),
        };
        let mut links: Vec<Self> = (0..size).map(unconnected).collect();
        for (source, target) in itertools::iproduct!(0..size, 0..size) {
            let (sender, receiver) = unbounded();
            links[source].to.push(sender);
            links[target].from.push(receiver);
        }
        links
    }

    fn send(&self, rank: usize, bytes: &[u8]) {
        (self.to[rank].send(bytes.to_vec())).expect("another rank has panicked");
    }

    fn receive(&self, rank: usize, room: &mut [u8]) {
        room.copy_from_slice(&self.from[rank].recv().expect("another rank has panicked"));
    }
}

impl Link for ThreadLink {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn is_mpi(&self) -> bool {
        false
    }

    fn swap(&mut self, out: &[Envelope], into: &mut [Envelope]) {
        for (rank, envelope) in out.iter().enumerate() {
            self.send(rank, bytemuck::bytes_of(envelope));
        }
        for (rank, envelope) in into.iter_mut().enumerate() {
            self.receive(rank, bytemuck::bytes_of_mut(envelope));
        }
    }

    fn transfer(&mut self, out: &[(usize, &[u8])], into: &mut [(usize, &mut [u8])]) {
        for (rank, bytes) in out {
            self.send(*rank, bytes);
        }
        for (rank, room) in into {
            self.receive(*rank, room);
        }
    }
}
