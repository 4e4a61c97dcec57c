//! Limits on the methods whose cost is not linear in the system.

use crate::store::Meter;
use crate::{Error, Resources};

/// Why a method gave no result.
#[derive(Debug)]
pub(in crate::solve) enum NoResult {
    /// It would exceed its [`Allowance`]. That is an expected outcome: the bounds so far hold, and
    /// another method may do better. The error says what was short.
    OutOfReach(Error),
    /// The whole computation has failed.
    Failed(Error),
}

/// The result of a method that may be out of reach.
pub(in crate::solve) type Attempt<T> = Result<T, NoResult>;

impl From<Error> for NoResult {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl NoResult {
    /// For a caller that has no other method.
    pub fn into_error(self) -> Error {
        let (Self::OutOfReach(error) | Self::Failed(error)) = self;
        error
    }

    pub fn too_slow() -> Self {
        Self::OutOfReach(Error::work("more precision"))
    }

    pub fn too_few_bits() -> Self {
        Self::OutOfReach(Error::work("an elimination in still longer numbers"))
    }
}

/// The result of an attempt, or `None` if it is out of reach.
pub(in crate::solve) fn if_in_reach<T>(attempt: Attempt<T>) -> crate::Result<Option<T>> {
    match attempt {
        Ok(result) => Ok(Some(result)),
        Err(NoResult::OutOfReach(_)) => Ok(None),
        Err(NoResult::Failed(error)) => Err(error),
    }
}

/// The most bytes for data that cannot move to scratch files.
pub(in crate::solve) fn heap_limit(resources: &Resources) -> usize {
    (resources.memory() / 2).max(32 << 20)
}

/// Counts work, in operations on machine words, against a limit.
pub(in crate::solve) struct Allowance {
    left: f64,
    pub meter: Meter,
    pub resources: Resources,
}

impl Allowance {
    /// What a method may spend that the caller did not ask for: some minutes.
    pub const FALLBACK: f64 = 2e11;

    pub fn new(limit: f64, resources: &Resources) -> Self {
        Self {
            left: limit,
            meter: resources.meter("solve", "operations"),
            resources: resources.clone(),
        }
    }

    pub fn left(&self) -> f64 {
        self.left
    }

    /// Fails, before the work is begun, if it would pass the limit or need too much of the heap.
    pub fn spend(&mut self, operations: f64, bytes: usize) -> Attempt<()> {
        if bytes > heap_limit(&self.resources) {
            return Err(NoResult::OutOfReach(Error::memory(
                "a solution in long numbers",
            )));
        }
        if operations > self.left {
            return Err(NoResult::too_slow());
        }
        self.left -= operations;
        Ok(self.meter.tick(operations as usize)?)
    }
}
