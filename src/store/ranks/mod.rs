//! The ranks of a cluster, and the one way in which they talk: an exchange of batches.
//!
//! Rank 0 runs the program and announces [jobs](crate::Resources::job), which the others serve.
//! Within a job all ranks make the same sequence of collective calls on their [`Ranks`]. Each such
//! call is one all-to-all of small [`Envelope`]s, and only a batch that does not fit in its
//! envelope costs a second message. Since all calls look alike from outside, a rank that fails can
//! meet the others at whichever they make next. All of them learn of the failure there, and none
//! makes another exchange in that job.
//!
//! All ranks are the same program on the same kind of machine, so data travels as it lies in RAM.

mod job;
mod link;
#[cfg(feature = "cluster")]
pub(crate) mod mpi;
#[cfg(test)]
mod tests;
mod threads;

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytemuck::Pod;
use rustc_hash::FxHashMap;

pub(crate) use job::{Cluster, Lease, Serve, Tally};
pub(crate) use link::{Envelope, Link};
use link::{Outcome, Tag, Wire};
#[cfg(test)]
pub(crate) use tests::together;
pub(crate) use threads::ThreadLink;

use crate::{Error, Result};

/// One rank's end of the exchanges. Every method that returns a `Result`, apart from
/// [`kept`](Self::kept), is collective, and fails with the error of any rank that has left the job.
pub(crate) struct Ranks {
    rank: usize,
    size: usize,
    is_mpi: bool,
    /// `None` for a rank that is alone.
    wire: Option<Mutex<Wire>>,
    /// The error that ended the current job, [encoded](Error::encode).
    failure: Mutex<Option<Vec<u8>>>,
    kept: Mutex<FxHashMap<u64, Arc<dyn Any + Send + Sync>>>,
    tallies: Mutex<BTreeMap<String, Tally>>,
    /// The states of the current job, for its tally.
    expanded: AtomicU64,
}

impl Ranks {
    /// The only rank of one.
    pub(crate) fn alone() -> Self {
        Self {
            rank: 0,
            size: 1,
            is_mpi: false,
            wire: None,
            failure: Mutex::default(),
            kept: Mutex::default(),
            tallies: Mutex::default(),
            expanded: AtomicU64::new(0),
        }
    }

    pub(crate) fn over(link: impl Link + 'static) -> Self {
        Self {
            rank: link.rank(),
            size: link.size(),
            is_mpi: link.is_mpi(),
            wire: Some(Mutex::new(Wire::new(Box::new(link)))),
            ..Self::alone()
        }
    }

    pub(crate) fn rank(&self) -> usize {
        self.rank
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// Whether these are the ranks of `MPI_COMM_WORLD`, which a library may then use too.
    #[cfg_attr(not(feature = "cluster"), expect(dead_code))]
    pub(crate) fn is_mpi(&self) -> bool {
        self.is_mpi
    }

    /// What the jobs of each kind have cost this rank so far.
    #[cfg(any(test, feature = "cluster"))]
    pub(crate) fn tallies(&self) -> BTreeMap<String, Tally> {
        locked(&self.tallies).clone()
    }

    /// Keeps `state` for later jobs, until rank 0 drops the [`Lease`] with this `id`.
    pub(crate) fn keep<S: Any + Send + Sync>(&self, id: u64, state: Arc<S>) {
        locked(&self.kept).insert(id, state);
    }

    /// What was [kept](Self::keep) under `id`.
    pub(crate) fn kept<S: Any + Send + Sync>(&self, id: u64) -> Result<Arc<S>> {
        let state = locked(&self.kept).get(&id).cloned();
        (state.and_then(|state| state.downcast().ok()))
            .ok_or_else(|| self.confused("lacks the data of an earlier job"))
    }

    /// Sends `batches[r]` to rank `r`, and returns what each rank sent to this one.
    pub(crate) fn exchange<T: Pod>(&self, batches: &[impl AsRef<[T]>]) -> Result<Vec<Vec<T>>> {
        assert_eq!(batches.len(), self.size, "each rank gets one batch");
        self.send(|rank| batches[rank].as_ref())
    }

    /// Every rank's `own`, on every rank.
    pub(crate) fn all_gather<T: Pod>(&self, own: &[T]) -> Result<Vec<Vec<T>>> {
        self.send(|_| own)
    }

    /// Every rank's `own` on rank 0, and empty batches on the others.
    pub(crate) fn gather<T: Pod>(&self, own: &[T]) -> Result<Vec<Vec<T>>> {
        self.send(|rank| if rank == 0 { own } else { &[] })
    }

    /// The `data` of rank 0.
    pub(crate) fn broadcast<T: Pod>(&self, data: &[T]) -> Result<Vec<T>> {
        let data = if self.rank == 0 { data } else { &[] };
        Ok(self.all_gather(data)?.swap_remove(0))
    }

    /// Every rank's `value`, in the order of the ranks.
    pub(crate) fn each<T: Pod>(&self, value: T) -> Result<Vec<T>> {
        Ok(self.all_gather(&[value])?.concat())
    }

    /// Whether `flag` holds on some rank.
    pub(crate) fn any(&self, flag: bool) -> Result<bool> {
        Ok(self.sum(flag.into())? > 0)
    }

    /// The sum of every rank's `count`.
    pub(crate) fn sum(&self, count: u64) -> Result<u64> {
        Ok(self.each(count)?.into_iter().fold(0, u64::saturating_add))
    }

    /// Returns once every rank has come here without an error.
    pub(crate) fn barrier(&self) -> Result<()> {
        self.all_gather::<u8>(&[]).map(drop)
    }

    fn send<'a, T: Pod>(&self, batch: impl Fn(usize) -> &'a [T]) -> Result<Vec<Vec<T>>> {
        self.meet(Tag::data::<T>(), batch)
    }

    /// One exchange of the current job, unless it has failed already. Every rank sees every tag,
    /// so all agree on whether it fails now.
    fn meet<'a, T: Pod>(&self, tag: Tag, batch: impl Fn(usize) -> &'a [T]) -> Result<Vec<Vec<T>>> {
        let Some(wire) = &self.wire else {
            return Ok(vec![batch(0).to_vec()]);
        };
        let mut failure = locked(&self.failure);
        let encoded = match &*failure {
            Some(encoded) => encoded,
            None => failure.insert(match locked(wire).exchange(tag, batch) {
                Outcome::Batches(batches) => return Ok(batches),
                Outcome::Failed(encoded) => encoded,
                Outcome::OutOfStep => self.confused("is out of step with the others").encode(),
            }),
        };
        Err(Error::decode(encoded))
    }

    /// Ends a job, whose work on this rank gave `result`. All ranks return the same error, or none.
    fn finish<T>(&self, result: Result<T>) -> Result<T> {
        if self.wire.is_none() {
            return result;
        }
        let ending = match &result {
            Ok(_) => self.meet::<u8>(Tag::DONE, |_| &[]),
            Err(error) => {
                let encoded = error.encode();
                self.meet(Tag::FAILED, |_| &encoded)
            }
        };
        *locked(&self.failure) = None;
        ending.and(result)
    }

    fn confused(&self, how: &str) -> Error {
        let rank = self.rank;
        Error::Invalid(format!(
            "rank {rank} {how}; all ranks must run the same build of the program"
        ))
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
