//! Consecutive states on their way from the frontier to their store.

use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use crate::store::visited::{Candidates, KeyWidth, Keys, Segment};
use crate::store::{Persist, Ranks, take_back};
use crate::{Resources, Result};

/// Anything lazy: it gives the targets of states, and notes `N` whatever else there is to say.
/// A state may be expanded more than once. Its forks may borrow for `'a`.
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
    /// Whether to add to the notes instead of replacing them. Only a store that
    /// [picks](Record::PICKS) states asks for that.
    pub(super) adds_notes: bool,
    pub(super) room: usize,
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

    /// Whether it can [`pick`](Self::pick) single states. If not, the states that scouts have
    /// found are expanded a second time.
    const PICKS: bool = false;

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

    /// Stores the state at an index of the notes, given its number and that of the target at each
    /// position among those of all their states. On ranks it waits to be [delivered](Self::deliver).
    fn pick(
        &mut self,
        _noted: (&mut Self::Notes, usize),
        _state: u64,
        _number: impl Fn(usize) -> u64,
    ) -> Result<()> {
        unreachable!("the store does not pick states")
    }

    /// Collective. Stores this rank's states among those that all ranks have picked, and counts them.
    fn deliver(&mut self, _ranks: &Ranks) -> Result<usize> {
        unreachable!("the store does not pick states")
    }
}

/// Consecutive states that one thread expands.
#[repr(align(128))]
pub(super) struct Batch<N> {
    /// The number of the first.
    pub(super) first: u64,
    pub(super) keys: Keys,
    /// The most bytes for the targets, unless a single state needs more.
    pub(super) room: usize,
    /// How many of the states the notes are about.
    pub(super) expanded: usize,
    notes: N,
    /// How the expansion ended. An error waits here until all earlier states are stored.
    pub(super) outcome: Result<()>,
    /// How long it took, if it was timed.
    pub(super) time: Option<Duration>,
}

impl<N> Batch<N> {
    pub(super) fn expand(
        &mut self,
        lazy: &mut dyn Expand<'_, N>,
        targets: &mut Candidates,
        last: bool,
        is_timed: bool,
    ) {
        let start = is_timed.then(Instant::now);
        targets.keys.reuse();
        take_back(&mut targets.hashes);
        let task = Task {
            keys: &self.keys,
            sources: 0..self.keys.len(),
            last,
            targets: &mut targets.keys,
            adds_notes: false,
            room: self.room,
        };
        self.expanded = 0;
        self.outcome = lazy.expand(task, &mut self.notes).and_then(|count| {
            targets.seal()?;
            self.expanded = count;
            Ok(())
        });
        self.time = start.map(|start| start.elapsed());
    }

    pub(super) fn footprint(&self, targets: &Candidates) -> usize {
        footprint(&targets.keys) + self.keys.size()
    }
}

/// The batches of one rank whose targets are numbered together. The first `used` of them count.
pub(super) struct Wave<N> {
    pub(super) batches: Vec<Batch<N>>,
    pub(super) targets: Vec<Candidates>,
    pub(super) order: Vec<Segment>,
    pub(super) used: usize,
}

impl<N> Default for Wave<N> {
    fn default() -> Self {
        Self {
            batches: Vec::new(),
            targets: Vec::new(),
            order: Vec::new(),
            used: 0,
        }
    }
}

impl<N> Wave<N> {
    /// One more batch, with no states yet.
    pub(super) fn add(
        &mut self,
        width: KeyWidth,
        store: &impl Record<Notes = N>,
        resources: &Resources,
    ) -> &mut Batch<N> {
        if self.used == self.batches.len() {
            self.targets.push(Candidates::new(width, resources));
            self.batches.push(Batch {
                first: 0,
                keys: Keys::new(width, resources),
                room: 0,
                expanded: 0,
                notes: store.notes(),
                outcome: Ok(()),
                time: None,
            });
        }
        self.used += 1;
        let batch = &mut self.batches[self.used - 1];
        batch.keys.clear();
        batch
    }

    /// Stores the states, whose targets have their numbers.
    pub(super) fn record(&mut self, store: &mut impl Record<Notes = N>) -> Result<ControlFlow<()>> {
        for (batch, targets) in self.batches[..self.used].iter_mut().zip(&self.targets) {
            let flow = store.record(
                &batch.keys,
                0..batch.expanded,
                &mut batch.notes,
                &targets.numbers,
            )?;
            if flow.is_break() {
                return Ok(flow);
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}
