//! The step of a search that expands the first states of the frontier.
//!
//! They are cut into batches, on ranks along the intervals. The wave ends after the first batch that
//! has no room for all its targets, or before one that fails; the later ones stay in the frontier.

use std::ops::{ControlFlow, Range};
use std::time::Duration;

use bytemuck::{Pod, Zeroable};

use super::batch::{Batch, Expand, Record, Wave};
use super::pace::Plan;
use super::search::{Explorer, Lookup, Shift};
use crate::store::visited::Segment;
use crate::{Error, Result};

/// What the ranks tell each other once they have expanded their batches.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Tally {
    /// The first state that is not expanded, and the first one of a batch that has failed.
    end: u64,
    failure: u64,
    is_abandoned: u64,
    plan: Plan,
}

impl Tally {
    fn meet(self, other: Self) -> Self {
        Self {
            end: self.end.min(other.end),
            failure: self.failure.min(other.failure),
            is_abandoned: self.is_abandoned | other.is_abandoned,
            plan: self.plan.meet(other.plan),
        }
    }
}

/// An error that waits until all earlier states are stored, so that the first one is reported.
pub(super) struct Failure {
    /// The first state of the first batch that has failed on any rank; `u64::MAX` if none has.
    pub(super) at: u64,
    /// The error, if that batch is this rank's.
    error: Option<Error>,
}

impl Failure {
    pub(super) const NONE: Self = Self {
        at: u64::MAX,
        error: None,
    };
}

impl<R: Record> Explorer<'_, R> {
    pub(super) fn wave(&mut self, shift: &mut Shift<R::Notes>) -> Result<ControlFlow<()>> {
        if self.next == shift.failure.at {
            if self.catch_up(&mut shift.backlog)?.is_continue() {
                shift
                    .failure
                    .error
                    .take()
                    .map_or_else(|| self.ranks().barrier(), Err)?;
            }
            return Ok(ControlFlow::Break(()));
        }
        shift.backlog.drop_guess();
        let is_scouted = self.next < shift.scouting.horizon;
        if shift.plan.in_ram == 0 && !is_scouted {
            shift.backlog.spare_parties.clear();
        }
        let mut wave = shift.backlog.spare_waves.pop().unwrap_or_default();
        wave.used = 0;
        let end = self.fill(&mut wave, is_scouted, shift)?;
        let is_shared = self.expand(&mut wave, shift)?;
        let tally = self.tally(&mut wave, end, shift)?;
        if tally.is_abandoned != 0 {
            return Ok(ControlFlow::Break(()));
        }

        // A batch that abandons the search may have expanded nothing, but its store must hear of it.
        let counts = |batch: &&Batch<_>| {
            let abandons = batch.first == tally.end && batch.expanded == 0;
            batch.first < tally.end || abandons && batch.first < shift.failure.at
        };
        wave.used = wave.batches[..wave.used].iter().take_while(counts).count();
        let batches = &wave.batches[..wave.used];
        self.frontier
            .advance(batches.iter().map(|batch| batch.expanded).sum());
        let first = std::mem::replace(&mut self.next, tally.end);
        let turn = |state: u64, list| match self.team.as_ref().map(|team| team.intervals.length()) {
            Some(length) => (state / length - first / length) as usize,
            None => list,
        };
        wave.order.clear();
        for (list, (batch, targets)) in batches.iter().zip(&wave.targets).enumerate() {
            (wave.order).push(Segment::new(
                list,
                0..targets.keys.len(),
                turn(batch.first, list),
            ));
        }
        let lookup = Lookup {
            lists: &mut wave.targets[..wave.used],
            order: &mut wave.order,
            turns: turn(tally.end, wave.used) + 1,
            may_be_new: !is_scouted,
        };
        lookup.run(&mut self.visited, &mut self.frontier, self.team.as_mut())?;
        shift.backlog.wave = Some(wave);
        if !is_shared {
            shift.backlog.record(&mut self.store)?;
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Copies this rank's next states into batches, and tells where the states of all ranks end.
    /// Under a limit on the depth, a wave stays within one level.
    fn fill(
        &mut self,
        wave: &mut Wave<R::Notes>,
        is_scouted: bool,
        shift: &Shift<R::Notes>,
    ) -> Result<u64> {
        if self.next == self.levels.end {
            (self.levels.end, self.levels.left) = (self.states(), self.levels.left - 1);
        }
        let mut end = self.states().min(self.levels.end).min(shift.failure.at);
        let (mut size, mut room) = (shift.plan.wave, shift.pace.room(self.visited.batch_bytes()));
        if is_scouted {
            end = end.min(shift.scouting.horizon);
            if shift.plan.in_ram == 0 {
                // The scouts keep their buffers, and most of these targets are in RAM.
                (size, room) = (size.div_ceil(4), room / 4);
            }
        }
        let intervals = self.team.as_ref().map(|team| team.intervals);
        let ranks = intervals
            .filter(|all| size >= all.length())
            .map_or(1, |all| all.ranks());
        let states = self.next..end.min(self.next + size * ranks as u64);
        let count = states.end - states.start;

        let (mut place, rank) = (0, self.ranks().rank());
        let mut add = |part: Range<u64>| {
            let length = (part.end - part.start) as usize;
            let batch = wave.add(self.visited.width(), &self.store, self.resources);
            (batch.first, batch.expanded) = (part.start, 0);
            batch.room = room / (count.min(size) as usize / length).max(1);
            place += length;
            self.frontier.copy(place - length..place, &mut batch.keys)
        };
        let length = match intervals {
            Some(intervals) => intervals.length(),
            None => count.div_ceil(shift.pace.batches(count as usize) as u64),
        };
        let mut first = states.start;
        while first < states.end {
            let end = intervals.map_or(first + length, |_| (first + 1).next_multiple_of(length));
            if intervals.is_none_or(|intervals| intervals.owner_of(first) == rank) {
                add(first..end.min(states.end))?;
            }
            first = end;
        }
        Ok(states.end)
    }

    /// Expands the batches and stores the step before. `true` if other threads could help.
    fn expand(&mut self, wave: &mut Wave<R::Notes>, shift: &mut Shift<R::Notes>) -> Result<bool> {
        let Shift { crew, backlog, .. } = shift;
        let (last, is_sampled) = (self.levels.left == 1, shift.steps.is_multiple_of(16));
        let mut items = wave.batches[..wave.used].iter_mut().zip(&mut wave.targets);
        let work = |lazy: &mut dyn Expand<'_, _>, (batch, targets): (&mut Batch<_>, &mut _)| {
            // Reading the clock costs as much as a cheap state.
            batch.expand(lazy, targets, last, is_sampled || batch.keys.len() >= 32);
            batch.outcome.is_ok()
        };
        let is_shared = wave.used > 1 && self.resources.pool().threads() > 1 && crew.hire(1) > 0;
        if is_shared {
            crew.share(items, false, || backlog.record(&mut self.store), work)?;
        } else {
            backlog.record(&mut self.store)?;
            let _ = items.all(|item| work(crew.own(), item));
        }
        Ok(is_shared)
    }

    /// Learns from the batches, and agrees with the other ranks where the wave ends, at `end` or
    /// before, and on the next plan.
    fn tally(
        &self,
        wave: &mut Wave<R::Notes>,
        end: u64,
        shift: &mut Shift<R::Notes>,
    ) -> Result<Tally> {
        let batches = &mut wave.batches[..wave.used];
        let (mut tally, mut error) = (
            Tally {
                end,
                failure: u64::MAX,
                ..Zeroable::zeroed()
            },
            None,
        );
        let (mut states, mut time, mut bytes, mut key_bytes) = (0, Duration::ZERO, 0, 0);
        for (batch, targets) in batches.iter_mut().zip(&wave.targets) {
            if batch.expanded < batch.keys.len() {
                tally.end = tally.end.min(batch.first + batch.expanded as u64);
            }
            match std::mem::replace(&mut batch.outcome, Ok(())) {
                Err(cause) if error.is_none() => {
                    (tally.failure, error) = (batch.first, Some(cause))
                }
                _ => {}
            }
            if let Some(taken) = batch.time.take() {
                (states, time) = (states + batch.expanded, time + taken);
                bytes += batch.footprint(targets);
                key_bytes = batch.keys.size() / batch.keys.len();
            }
        }
        if let Some(bytes) = bytes.checked_div(states) {
            shift.pace.learn_time(states, time);
            shift.pace.learn_bytes(bytes, key_bytes);
        }
        tally.is_abandoned = shift.backlog.is_abandoned.into();
        tally.plan = (shift.pace).plan(self.visited.batch_bytes(), shift.crew.may_fork());
        let own_failure = tally.failure;
        if let Some(team) = &self.team {
            tally = team.ranks.each(tally)?.into_iter().fold(tally, Tally::meet);
        }
        if tally.failure < shift.failure.at {
            shift.failure.at = tally.failure;
            shift.failure.error = error.filter(|_| own_failure == tally.failure);
        }
        shift.plan = tally.plan;
        Ok(tally)
    }
}
