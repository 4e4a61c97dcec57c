//! The reachable states, with two bits per state. Each is read once.
//!
//! While many states wait, a sweep takes them in order, on all threads. While few do, a search
//! follows their edges, since a sweep would mostly read empty words.

use std::ops::Range;

use super::set::has_any;
use super::{Portion, StateSet};
use crate::automaton::StateId;
use crate::store::{Array, Meter, members};
use crate::{Resources, Result};

/// The pieces that threads take at once.
const STAGE: usize = 32;
/// A sweep must have a waiting state for so many words.
const SPARSEST: usize = 16;

/// `portion` must be whole.
pub(super) fn reachable(portion: &Portion, resources: &Resources) -> Result<StateSet> {
    let mut flood = Flood {
        portion,
        found: StateSet::empty(portion.states, resources)?,
        waiting: StateSet::empty(portion.states, resources)?,
        meter: resources.meter("reach", "states"),
        resources,
    };
    for (state, _) in portion.rows.initial_states() {
        flood.find(state);
    }
    loop {
        for first in (0..portion.pieces()).step_by(STAGE) {
            flood.sweep(first..portion.pieces().min(first + STAGE))?;
        }
        if flood.search()? {
            return Ok(flood.found);
        }
    }
}

struct Flood<'a> {
    portion: &'a Portion,
    found: StateSet,
    /// The found states whose rows have not been read.
    waiting: StateSet,
    meter: Meter,
    resources: &'a Resources,
}

/// What the waiting states of a piece lead to.
struct Harvest {
    piece: usize,
    /// The piece's words of the found states. All of those have been read.
    inside: Vec<u64>,
    /// Targets in other pieces that were not found before.
    outside: Vec<u64>,
    read: usize,
}

impl Flood<'_> {
    /// Whether the state is new.
    #[inline]
    fn find(&mut self, state: StateId) -> bool {
        let is_new = !self.found.contains(state);
        if is_new {
            self.found.insert(state);
            self.waiting.insert(state);
        }
        is_new
    }

    /// Reads the waiting states of a stage, as often as news can need to cross it forwards.
    fn sweep(&mut self, stage: Range<usize>) -> Result<()> {
        let words = |piece| self.portion.words_of(piece..piece + 1);
        for _ in stage.clone() {
            let pieces = (stage.clone()).filter(|&piece| has_any(&self.waiting.0[words(piece)]));
            let begin = |piece| Harvest {
                piece,
                inside: self.found.0[words(piece)].to_vec(),
                outside: Vec::new(),
                read: 0,
            };
            let mut harvests: Vec<_> = pieces.map(begin).collect();
            if harvests.is_empty() {
                break;
            }
            self.resources.pool().for_each(&mut harvests, |harvest| {
                self.reap(harvest);
                Ok(())
            })?;
            for harvest in &harvests {
                self.found.0[words(harvest.piece)].copy_from_slice(&harvest.inside);
                self.waiting.0[words(harvest.piece)].fill(0);
                self.meter.tick(harvest.read)?;
            }
            for &target in harvests.iter().flat_map(|harvest| &harvest.outside) {
                self.find(StateId(target));
            }
        }
        Ok(())
    }

    fn reap(&self, harvest: &mut Harvest) {
        let (piece, row) = (harvest.piece, self.portion.reader(harvest.piece));
        let states = self.portion.states_of(piece);
        let waiting = members(&self.waiting.0[self.portion.words_of(piece..piece + 1)]);
        let mut queue: Vec<_> = (waiting.map(|offset| states.start + u64::from(offset))).collect();
        while let Some(&state) = queue.get(harvest.read) {
            harvest.read += 1;
            for (_, target) in row(StateId(state)) {
                if states.contains(&target.0) {
                    let word = &mut harvest.inside[(target.0 - states.start) as usize / 64];
                    if *word >> (target.0 % 64) & 1 == 0 {
                        *word |= 1 << (target.0 % 64);
                        queue.push(target.0);
                    }
                } else if !self.found.contains(target) {
                    harvest.outside.push(target.0);
                }
            }
        }
    }

    /// Follows edges until no state waits, or enough do for a sweep. Tells whether none does.
    fn search(&mut self) -> Result<bool> {
        let enough = self.resources.threshold(1 << 12, 4) + self.waiting.0.len() / SPARSEST;
        let mut stack = Array::new(self.resources);
        (self.waiting.states().take(enough)).try_for_each(|state| stack.push(state.0))?;
        while stack.len() < enough {
            let Some(state) = stack.pop().map(StateId) else {
                return Ok(true);
            };
            self.meter.tick(1)?;
            self.waiting.remove(state);
            for (_, target) in self.portion.rows.row(state) {
                if self.find(target) {
                    stack.push(target.0)?;
                }
            }
        }
        Ok(false)
    }
}
