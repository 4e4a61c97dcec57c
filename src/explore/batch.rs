//! Consecutive states on their way from the frontier to their store.

use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use crate::store::visited::{KeyWidth, Keys, hash_all};
use crate::store::{Array, Persist};
use crate::{Resources, Result};

/// Anything lazy: it gives the targets of states, and notes `N` whatever else there is to say.
/// Its forks may borrow for `'a`.
pub(crate) trait Expand<'a, N>: Send {
    /// Replaces the notes and appends to the targets, for the first of the sources and for as many
    /// more as there is room for. Returns how many that is.
    fn expand(&mut self, task: Task<'_>, notes: &mut N) -> Result<usize>;

    /// A copy for another thread that gives the same states the same bytes.
    fn fork(&self) -> Option<Box<dyn Expand<'a, N> + 'a>>;
}

/// What an [`Expand`] is asked.
pub(crate) struct Task<'a> {
    pub(crate) keys: &'a Keys,
    /// The places in `keys` of the states to expand.
    pub(crate) sources: Range<usize>,
    /// Whether they are at the greatest depth, so that they must have no other targets than
    /// themselves.
    pub(crate) last: bool,
    pub(crate) targets: &'a mut Keys,
    room: usize,
}

impl Task<'_> {
    /// Whether the targets so far leave no room for those of another state.
    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        footprint(self.targets) >= self.room
    }
}

/// The bytes that targets cost, with their hashes, numbers and notes.
#[inline]
fn footprint(targets: &Keys) -> usize {
    targets.size() + 32 * targets.len()
}

/// Where expanded states go, in the order of their numbers. It is saved between two calls.
pub(crate) trait Record: Persist {
    type Notes: Send;

    /// Empty notes.
    fn notes(&self) -> Self::Notes;

    /// Stores the states at `sources` in `keys`, given the numbers of all their targets. `Break`
    /// abandons the search.
    fn record(
        &mut self,
        keys: &Keys,
        sources: Range<usize>,
        notes: &mut Self::Notes,
        targets: &[u64],
    ) -> Result<ControlFlow<()>>;
}

pub(super) struct Batch<N> {
    /// Counts the batches of a search.
    pub(super) serial: u64,
    pub(super) keys: Keys,
    /// The part of `keys` that `targets` and `notes` are about.
    pub(super) expanded: Range<usize>,
    pub(super) last: bool,
    /// The most bytes for the targets, unless a single state needs more.
    pub(super) room: usize,
    pub(super) targets: Keys,
    pub(super) hashes: Array<u64>,
    pub(super) notes: N,
    /// How the expansion ended. An error waits here until all earlier states are stored.
    pub(super) outcome: Result<()>,
    /// How long it took, if it was timed.
    pub(super) time: Option<Duration>,
}

impl<N> Batch<N> {
    pub(super) fn new(width: KeyWidth, notes: N, resources: &Resources) -> Box<Self> {
        Box::new(Self {
            serial: 0,
            keys: Keys::new(width, resources),
            expanded: 0..0,
            last: false,
            room: 0,
            targets: Keys::new(width, resources),
            hashes: Array::new(resources),
            notes,
            outcome: Ok(()),
            time: None,
        })
    }

    pub(super) fn footprint(&self) -> usize {
        footprint(&self.targets) + self.keys.size()
    }

    /// Expands states after those that were expanded before.
    pub(super) fn expand(&mut self, lazy: &mut dyn Expand<'_, N>) {
        // Reading the clock costs as much as a cheap state.
        let start = (self.keys.len() >= 32 || self.serial.is_multiple_of(16)).then(Instant::now);
        let first = self.expanded.end;
        self.targets.clear();
        let task = Task {
            keys: &self.keys,
            sources: first..self.keys.len(),
            last: self.last,
            targets: &mut self.targets,
            room: self.room,
        };
        self.outcome = lazy.expand(task, &mut self.notes).and_then(|count| {
            self.expanded = first..first + count;
            hash_all(&self.targets, &mut self.hashes)
        });
        self.time = start.map(|start| start.elapsed());
    }
}
