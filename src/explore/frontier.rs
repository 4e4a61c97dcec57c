//! The states that have a number but are not yet expanded.

use crate::store::visited::{KeyWidth, Keys, Visited};
use crate::store::{Persist, Tape};
use crate::{Resources, Result};

/// The states from number `next` on. Those that the visited set has moved to disk are the keys of
/// `backlog` from `front` on; the others are read from the set itself.
pub(super) struct Frontier {
    next: u64,
    backlog: Keys,
    front: usize,
}

impl Frontier {
    pub(super) fn new(width: KeyWidth, resources: &Resources) -> Self {
        Self {
            next: 0,
            backlog: Keys::sequential(width, resources),
            front: 0,
        }
    }

    /// The number of its first state.
    pub(super) fn first(&self) -> u64 {
        self.next
    }

    /// Where among the set's recent keys the frontier goes on after the backlog.
    fn in_table(&self, visited: &Visited) -> usize {
        let after = self.next + (self.backlog.len() - self.front) as u64;
        visited.recent().len() - (visited.len() - after) as usize
    }

    /// Moves the first `count` states to `out`.
    pub(super) fn take(&mut self, count: usize, visited: &Visited, out: &mut Keys) -> Result<()> {
        let old = count.min(self.backlog.len() - self.front);
        let start = self.in_table(visited);
        if old > 0 {
            out.extend(&self.backlog, self.front..self.front + old)?;
            self.front += old;
            if 2 * self.front >= self.backlog.len() {
                self.backlog.remove_first(std::mem::take(&mut self.front));
            }
        }
        self.next += count as u64;
        out.extend(visited.recent(), start..start + count - old)
    }

    /// Copies its states from a set that is about to spill.
    pub(super) fn rescue(&mut self, visited: &Visited) -> Result<()> {
        let recent = visited.recent();
        (self.backlog).extend(recent, self.in_table(visited)..recent.len())
    }
}

impl Persist for Frontier {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.next)?;
        tape.value(&mut self.front)?;
        self.backlog.persist(tape)
    }
}
