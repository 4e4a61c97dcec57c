//! The states that have a number but are not yet expanded.

use std::ops::Range;

use crate::store::visited::{Candidates, KeyWidth, Keys, Segment};
use crate::store::{Persist, Tape};
use crate::{Resources, Result};

/// A queue of this rank's states by rising number: the keys from `front` on.
pub(super) struct Frontier {
    pub(super) keys: Keys,
    front: usize,
}

impl Frontier {
    pub(super) fn new(width: KeyWidth, resources: &Resources) -> Self {
        Self {
            keys: Keys::sequential(width, resources),
            front: 0,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.keys.len() - self.front
    }

    /// Appends the states at some places of the queue to `out`.
    pub(super) fn copy(&self, places: Range<usize>, out: &mut Keys) -> Result<()> {
        out.extend(
            &self.keys,
            self.front + places.start..self.front + places.end,
        )
    }

    /// Drops the first `count` states.
    pub(super) fn advance(&mut self, count: usize) {
        self.front += count;
        if 2 * self.front >= self.keys.len() {
            self.keys.remove_first(std::mem::take(&mut self.front));
        }
    }

    /// Appends the keys that were met for the first time in these segments.
    pub(super) fn admit(&mut self, lists: &[Candidates], order: &[Segment]) -> Result<()> {
        (order.iter())
            .try_for_each(|segment| lists[segment.list()].copy_new(segment, &mut self.keys))
    }
}

impl Persist for Frontier {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.front)?;
        self.keys.persist(tape)
    }
}
