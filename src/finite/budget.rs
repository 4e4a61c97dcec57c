//! Memory accounting for structures that hold big numbers and so cannot move to scratch files.

use std::panic::AssertUnwindSafe;

use num_bigint::BigInt;

use crate::{Error, Resources, Result, Weight};

/// An operation keeps about this many large structures alive, so each gets that part of the budget.
const SHARES: usize = 8;

/// Counts the bytes of one structure and stops it at its share of the memory budget.
pub(crate) struct Budget {
    left: usize,
    what: &'static str,
    /// Only says which form errors take. The wrapper keeps public builders unwind-safe.
    resources: AssertUnwindSafe<Resources>,
}

impl Budget {
    /// `what` names the structure in the error, as in "the subset construction".
    pub(crate) fn new(resources: &Resources, what: &'static str) -> Self {
        let left = resources.memory() / SHARES;
        let resources = AssertUnwindSafe(resources.clone());
        Self {
            left,
            what,
            resources,
        }
    }

    /// Claims room for `count` items of `bytes` each, before they are allocated.
    pub(crate) fn charge(&mut self, count: usize, bytes: usize) -> Result<()> {
        let left = self.left.checked_sub(count.saturating_mul(bytes));
        self.left = left.ok_or_else(|| self.resources.raise(Error::memory(self.what)))?;
        Ok(())
    }

    /// The error for more than `limit` of `what`, which is a plural.
    pub(crate) fn too_many(&self, what: &str, limit: u64) -> Error {
        self.resources.raise(Error::too_many(what, limit))
    }
}

/// The heap space of an integer, with the allocator's overhead.
pub(super) fn integer_bytes(value: &BigInt) -> usize {
    value.bits() as usize / 8 + 32
}

/// The heap space of a weight.
pub(super) fn weight_bytes(weight: &Weight) -> usize {
    if weight.to_i64().is_some() {
        return 0;
    }
    let value = weight.to_rational();
    size_of_val(&value) + 32 + integer_bytes(value.numer()) + integer_bytes(value.denom())
}
