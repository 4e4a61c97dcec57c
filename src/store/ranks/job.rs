//! Jobs: rank 0 announces one, all ranks work on it, and all end it together.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use bincode::{BorrowDecode, Encode};

use super::link::{Tag, Traffic};
use super::{Ranks, locked};
use crate::{Resources, Result};

/// What the ranks other than 0 do in a job, given its payload.
pub(crate) type Serve = fn(&Ranks, &[u8], &Resources) -> Result<()>;

#[derive(Encode, BorrowDecode)]
struct Announcement<'a> {
    kind: &'a str,
    payload: &'a [u8],
    /// The leases that have ended since the last job.
    ended: Vec<u64>,
}

/// What the jobs of one kind have cost a rank.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) jobs: u64,
    pub(crate) time: Duration,
    pub(crate) traffic: Traffic,
    /// The states that the searches of all ranks expanded, without those of a checkpoint.
    pub(crate) states: u64,
}

/// Rank 0's command of the other ranks.
pub(crate) struct Cluster {
    ranks: Ranks,
    /// Held during a job. It says whether the ranks still serve.
    turn: Mutex<bool>,
    /// The thread that is in a job.
    worker: Mutex<Option<ThreadId>>,
    leases: AtomicU64,
    ended: Mutex<Vec<u64>>,
}

/// A name under which ranks [keep](Ranks::keep) state between jobs. When it is dropped, rank 0
/// frees that state at once, and the others before their next job.
#[derive(Debug)]
pub(crate) struct Lease {
    id: u64,
    cluster: Weak<Cluster>,
}

impl Lease {
    pub(crate) fn id(&self) -> u64 {
        self.id
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(cluster) = self.cluster.upgrade() {
            locked(&cluster.ended).push(self.id);
            cluster.ranks.forget(self.id);
        }
    }
}

impl Resources {
    /// The cluster, unless this thread is in a job.
    fn idle_cluster(&self) -> Option<&Cluster> {
        let is_idle = |cluster: &&Cluster| *locked(&cluster.worker) != Some(thread::current().id());
        self.cluster().map(Arc::as_ref).filter(is_idle)
    }

    /// How many ranks a [job](Self::job) would get. Inside a job that is one.
    pub(crate) fn ranks(&self) -> usize {
        (self.idle_cluster()).map_or(1, |cluster| cluster.ranks.size)
    }

    /// Runs `work` here, while the other ranks serve `kind` with `payload`. An error on any rank
    /// ends the job on all, and is returned. If another thread is in a job, this waits for its end.
    pub(crate) fn job<T>(
        &self,
        kind: &'static str,
        payload: &[u8],
        work: impl FnOnce(&Ranks) -> Result<T>,
    ) -> Result<T> {
        match self.idle_cluster() {
            Some(cluster) => (cluster.run(kind, payload, work)).map_err(|error| self.raise(error)),
            None => work(&Ranks::alone()),
        }
    }

    /// A new name for state that the ranks keep.
    pub(crate) fn lease(&self) -> Lease {
        Lease {
            id: (self.cluster()).map_or(0, |cluster| cluster.leases.fetch_add(1, Relaxed)),
            cluster: self.cluster().map(Arc::downgrade).unwrap_or_default(),
        }
    }
}

impl Cluster {
    pub(crate) fn new(ranks: Ranks) -> Self {
        Self {
            ranks,
            turn: Mutex::new(true),
            worker: Mutex::default(),
            leases: AtomicU64::new(1),
            ended: Mutex::default(),
        }
    }

    fn run<T>(
        &self,
        kind: &'static str,
        payload: &[u8],
        work: impl FnOnce(&Ranks) -> Result<T>,
    ) -> Result<T> {
        let serving = self.turn.lock().expect("no earlier job has panicked");
        if !*serving {
            return Err(crate::Error::Interrupted);
        }
        let start = Instant::now();
        let announcement = Announcement {
            kind,
            payload,
            ended: std::mem::take(&mut locked(&self.ended)),
        };
        let bytes = bincode::encode_to_vec(announcement, bincode::config::standard());
        *locked(&self.worker) = Some(thread::current().id());
        let announced = self
            .ranks
            .announce(&bytes.expect("a vector takes any bytes"));
        let result = self.ranks.finish(announced.and_then(|_| work(&self.ranks)));
        *locked(&self.worker) = None;
        self.ranks.count(kind, start);
        result
    }

    /// Ends the [serving](Ranks::serve) of the other ranks. Later jobs are refused.
    pub(crate) fn dismiss(&self) -> &Ranks {
        if std::mem::take(&mut *locked(&self.turn)) {
            // Ranks that are out of step here have nothing left to get wrong.
            let _ = self.ranks.announce(&[]);
        }
        &self.ranks
    }
}

impl Ranks {
    /// Serves the jobs that rank 0 announces, until it [dismisses](Cluster::dismiss) this rank.
    pub(crate) fn serve(&self, jobs: &[(&str, Serve)], resources: &Resources) {
        let resources = resources.alone().with_typed_errors();
        let work = |bytes: &[u8], kind: &mut String| {
            let unknown = || self.confused("does not know a job");
            let decoded = bincode::borrow_decode_from_slice(bytes, bincode::config::standard());
            let (job, _): (Announcement<'_>, _) = decoded.map_err(|_| unknown())?;
            job.ended.iter().for_each(|&id| self.forget(id));
            job.kind.clone_into(kind);
            let found = jobs.iter().find(|(kind, _)| *kind == job.kind);
            (found.ok_or_else(unknown)?.1)(self, job.payload, &resources)
        };
        loop {
            let announced = self.announce(&[]);
            if announced.as_ref().is_ok_and(Vec::is_empty) {
                return;
            }
            let (mut kind, start) = (String::new(), Instant::now());
            // Rank 0 gets the same error, and reports it.
            let _ = self.finish(announced.and_then(|bytes| work(&bytes, &mut kind)));
            self.count(&kind, start);
        }
    }

    /// Hears that a search of the current job has expanded so many states.
    pub(crate) fn count_states(&self, states: u64) {
        self.expanded.fetch_add(states, Relaxed);
    }

    /// Adds a job that began at `start` and has just ended to the tally of its `kind`.
    fn count(&self, kind: &str, start: Instant) {
        let mut tallies = locked(&self.tallies);
        let tally = tallies.entry(kind.to_owned()).or_default();
        tally.jobs += 1;
        tally.states += self.expanded.swap(0, Relaxed);
        tally.time += start.elapsed();
        if let Some(wire) = &self.wire {
            tally.traffic += locked(wire).take_traffic();
        }
    }

    /// The `bytes` of rank 0, between jobs.
    fn announce(&self, bytes: &[u8]) -> Result<Vec<u8>> {
        Ok(self.meet(Tag::IDLE, |_| bytes)?.swap_remove(0))
    }

    fn forget(&self, id: u64) {
        // The state may hold leases itself, so it is dropped outside the lock.
        let state = locked(&self.kept).remove(&id);
        drop(state);
    }
}
