//! The transitions of a list of states, one row after another.

use std::ops::Range;

use super::{Branch, ChainState, ProbabilityId};
use crate::store::{Array, split_off};
use crate::{Resources, Result};

/// Rows by their place in the list.
pub(super) struct StoredRows {
    /// Where each row begins, and where the last one ends.
    pub(super) starts: Array<u64>,
    pub(super) branches: Array<Branch>,
}

impl StoredRows {
    pub(super) fn new(resources: &Resources) -> Result<Self> {
        Ok(Self {
            starts: Array::filled(resources, 1, 0)?,
            branches: Array::new(resources),
        })
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(super) fn get(&self, place: usize) -> Option<&[Branch]> {
        let end = *self.starts.get(place + 1)?;
        Some(&self.branches[self.starts[place] as usize..end as usize])
    }

    #[inline]
    pub(super) fn range(
        &self,
        places: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = &[Branch]> + ExactSizeIterator {
        let branches = &self.branches[..];
        let ends = self.starts[places.start..places.end + 1].windows(2);
        ends.map(|ends| &branches[ends[0] as usize..ends[1] as usize])
    }

    /// Appends a row to a message: a branch whose target is its length, and then its own.
    pub(super) fn pack(row: &[Branch], out: &mut Vec<Branch>) {
        out.push(Branch {
            target: ChainState(row.len() as u32),
            probability: ProbabilityId(0),
        });
        out.extend_from_slice(row);
    }

    /// Adds the row at the front of a message.
    pub(super) fn unpack(&mut self, rest: &mut &[Branch]) -> Result<()> {
        let length = split_off(rest, 1)[0].target.0 as usize;
        self.branches.extend_from_slice(split_off(rest, length))?;
        self.starts.push(self.branches.len() as u64)
    }
}
