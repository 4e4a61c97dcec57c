//! The breadth-first search that numbers the states of anything lazy.
//!
//! It is a pipeline. Batches of consecutive states leave the frontier, any thread expands them, and
//! the calling thread takes them back in order, numbers their targets and stores them. Only that
//! last step gives out numbers, so they are those of the plain search on one thread.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, Sender, unbounded};

use super::batch::{Batch, Expand, Record};
use super::frontier::Frontier;
use super::pace::BatchSizer;
use crate::store::visited::{KeyWidth, Keys, Visited, hash_all};
use crate::store::{Array, Meter, Persist, Tape, receive};
use crate::{Checkpoint, Error, Resources, Result};

/// Work that is done by now was not worth a thread.
const DELAY: Duration = Duration::from_millis(2);
/// The clock is read after so many states.
const STRIDE: u64 = 256;

/// A search, and the store `R` that it fills.
pub(crate) struct Explorer<'a, R> {
    pub(crate) store: R,
    visited: Visited,
    frontier: Frontier,
    levels: Levels,
    /// The numbers of the keys that were looked up last.
    numbers: Array<u64>,
    snapshot: Option<(&'a Checkpoint, &'a str)>,
    resources: &'a Resources,
}

/// How deep the search may still go.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Levels {
    /// The number of the first state after the current level; `u64::MAX` if there is no limit.
    end: u64,
    /// One more than the levels that may follow the current one.
    left: u64,
}

/// The calling thread's ends of the queues to and from the others.
struct Queues<N> {
    count: usize,
    deal: Sender<Box<Batch<N>>>,
    unclaimed: Receiver<Box<Batch<N>>>,
    finished: Receiver<Option<Box<Batch<N>>>>,
}

/// Why [`Explorer::drive`] returned.
#[derive(PartialEq)]
enum Halt {
    Ended,
    WantsHelp,
}

impl<'a, R: Record> Explorer<'a, R> {
    pub(crate) fn new(width: KeyWidth, store: R, resources: &'a Resources) -> Self {
        Self {
            store,
            visited: Visited::new(width, resources),
            frontier: Frontier::new(width, resources),
            levels: Levels {
                end: u64::MAX,
                left: u64::MAX,
            },
            numbers: Array::new(resources),
            snapshot: None,
            resources,
        }
    }

    /// Marks the states that take `depth` steps to reach as the last.
    pub(crate) fn limit_depth(&mut self, depth: u64) {
        self.levels = Levels {
            end: 0,
            left: depth.saturating_add(2),
        };
    }

    /// Saves snapshots called `name` from now on. `true` if it has gone on from one, so that the
    /// initial states are there already.
    pub(crate) fn resume(&mut self, checkpoint: &'a Checkpoint, name: &'a str) -> Result<bool> {
        self.snapshot = Some((checkpoint, name));
        checkpoint.load(name, self)
    }

    /// Adds initial states, and gives their numbers.
    pub(crate) fn seed(&mut self, keys: &Keys) -> Result<&[u64]> {
        let mut hashes = Array::new(self.resources);
        hash_all(keys, &mut hashes)?;
        self.number(keys, &hashes)?;
        Ok(&self.numbers)
    }

    /// How many states have a number.
    pub(crate) fn states(&self) -> u64 {
        self.visited.len()
    }

    fn number(&mut self, keys: &Keys, hashes: &[u64]) -> Result<()> {
        if self.visited.is_full_for(keys) {
            self.frontier.rescue(&self.visited)?;
            self.visited.spill()?;
        }
        self.visited.number(keys, hashes, &mut self.numbers)
    }

    /// Stores all reachable states, unless the store abandons the search. Other threads join in
    /// with forks of `lazy`, once the work has lasted a moment.
    pub(crate) fn run(mut self, lazy: &mut dyn Expand<'_, R::Notes>) -> Result<R> {
        let mut meter = self.resources.meter("explore", "states");
        meter.tick(self.frontier.first() as usize)?;
        if self.drive(lazy, None, &mut meter)? == Halt::WantsHelp {
            let pool = self.resources.pool();
            let ((deal, unclaimed), (finish, finished)) = (unbounded(), unbounded());
            let forks = (1..pool.threads()).map_while(|_| lazy.fork());
            let jobs: Vec<_> = forks
                .map(|mut fork| {
                    let (unclaimed, finish) = (unclaimed.clone(), finish.clone());
                    move || help(&mut *fork, &unclaimed, &Farewell(finish))
                })
                .collect();
            drop(finish);
            pool.beside(jobs, |count| {
                let helpers = Queues {
                    count,
                    deal,
                    unclaimed,
                    finished,
                };
                self.drive(lazy, Some(&helpers), &mut meter)
            })?;
        }
        Ok(self.store)
    }

    /// `under_way` holds the batches that have left the frontier and are not stored, oldest first,
    /// with `None` for one that is not back from its expansion. A snapshot is taken only while it is
    /// empty, so that each state is then either stored or in the frontier.
    fn drive(
        &mut self,
        lazy: &mut dyn Expand<'_, R::Notes>,
        helpers: Option<&Queues<R::Notes>>,
        meter: &mut Meter,
    ) -> Result<Halt> {
        let threads = 1 + helpers.map_or(0, |helpers| helpers.count);
        let mut pace = BatchSizer::new(threads, self.resources.memory());
        let (mut under_way, mut spare) = (VecDeque::new(), Vec::new());
        let (mut oldest, mut dealt, mut saving) = (0, 0, false);
        let (start, mut clock_due) = (Instant::now(), 0);
        loop {
            while !saving && under_way.len() < pace.most_batches() {
                let (waiting, spilled) = (self.waiting(dealt), self.visited.has_spilled());
                let size = pace.size(waiting, dealt, spilled);
                if size == 0 {
                    break;
                }
                let mut batch = spare.pop().unwrap_or_else(|| {
                    let width = self.visited.recent().width();
                    Batch::new(width, self.store.notes(), self.resources)
                });
                batch.keys.clear();
                (batch.serial, batch.expanded) = (oldest + under_way.len() as u64, 0..0);
                (batch.last, batch.room) = (self.levels.left == 1, pace.room(spilled));
                self.frontier.take(size, &self.visited, &mut batch.keys)?;
                under_way.push_back(match helpers {
                    Some(helpers) if threads > 1 && (dealt > 0 || size < waiting) => {
                        let _ = helpers.deal.send(batch);
                        None
                    }
                    _ => {
                        batch.expand(lazy);
                        Some(batch)
                    }
                });
                dealt += size;
            }
            while let (Some(None), Some(helpers)) = (under_way.front(), helpers) {
                let batch = helpers.next(lazy)?;
                let place = (batch.serial - oldest) as usize;
                under_way[place] = Some(batch);
            }
            let Some(mut batch) = under_way.pop_front().flatten() else {
                match self.snapshot.filter(|_| std::mem::take(&mut saving)) {
                    Some((checkpoint, name)) => checkpoint.save(name, self)?,
                    None => return Ok(Halt::Ended),
                }
                continue;
            };
            if self.store_batch(&mut batch, lazy, &mut pace)?.is_break() {
                return Ok(Halt::Ended);
            }
            (oldest, dealt) = (oldest + 1, dealt - batch.keys.len());
            meter.tick(batch.keys.len())?;
            spare.push(batch);
            if self.frontier.first() >= clock_due {
                clock_due = self.frontier.first() + STRIDE;
                saving = self
                    .snapshot
                    .is_some_and(|(checkpoint, _)| checkpoint.due());
                if helpers.is_none() && !saving && start.elapsed() > DELAY {
                    return Ok(Halt::WantsHelp);
                }
            }
        }
    }

    /// How many states can leave the frontier now. Under a limit on the depth, a level begins only
    /// when the one before is stored, since only then is it known where it ends.
    fn waiting(&mut self, dealt: usize) -> usize {
        let first = self.frontier.first();
        if first == self.levels.end && dealt == 0 && first < self.visited.len() {
            (self.levels.end, self.levels.left) = (self.visited.len(), self.levels.left - 1);
        }
        (self.visited.len().min(self.levels.end) - first) as usize
    }

    /// Stores a batch, and expands here whatever it had no room for.
    fn store_batch(
        &mut self,
        batch: &mut Batch<R::Notes>,
        lazy: &mut dyn Expand<'_, R::Notes>,
        pace: &mut BatchSizer,
    ) -> Result<ControlFlow<()>> {
        loop {
            std::mem::replace(&mut batch.outcome, Ok(()))?;
            pace.learn(batch);
            self.number(&batch.targets, &batch.hashes)?;
            let sources = batch.expanded.clone();
            let flow =
                (self.store).record(&batch.keys, sources, &mut batch.notes, &self.numbers)?;
            if flow.is_break() || batch.expanded.end == batch.keys.len() {
                return Ok(flow);
            }
            batch.expand(lazy);
        }
    }
}

impl<N> Queues<N> {
    /// Some expanded batch. Rather than wait for one, this thread expands one itself.
    fn next(&self, lazy: &mut dyn Expand<'_, N>) -> Result<Box<Batch<N>>> {
        if let Ok(batch) = self.finished.try_recv() {
            return batch.ok_or(Error::Interrupted);
        }
        if let Ok(mut batch) = self.unclaimed.try_recv() {
            batch.expand(lazy);
            return Ok(batch);
        }
        receive(&self.finished).flatten().ok_or(Error::Interrupted)
    }
}

/// Sends `None` when a helper ends, so that nobody waits for one that has panicked.
struct Farewell<N>(Sender<Option<Box<Batch<N>>>>);

impl<N> Drop for Farewell<N> {
    fn drop(&mut self) {
        let _ = self.0.send(None);
    }
}

fn help<N>(
    lazy: &mut dyn Expand<'_, N>,
    unclaimed: &Receiver<Box<Batch<N>>>,
    finish: &Farewell<N>,
) {
    while let Some(mut batch) = receive(unclaimed) {
        batch.expand(lazy);
        if finish.0.send(Some(batch)).is_err() {
            return;
        }
    }
}

impl<R: Record> Persist for Explorer<'_, R> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.levels)?;
        self.store.persist(tape)?;
        self.frontier.persist(tape)?;
        self.visited.persist(tape)
    }
}
