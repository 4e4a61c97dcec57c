//! Makes one spread chain of the rows that the ranks have assembled, each on its own.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Spread;
use crate::Result;
use crate::automaton::code::{put, take};
use crate::chain::rows::StoredRows;
use crate::chain::{Chain, ChainState, Number, ProbabilityId, StateNumbers};
use crate::store::{Intervals, Ranks};

impl Chain {
    /// Collective. `self` has the rows of this rank's intervals, with probabilities from a table of
    /// its own. Rank 0 gets all exit rates.
    pub(in crate::chain) fn join(&mut self, ranks: &Ranks, intervals: Intervals) -> Result<()> {
        let resources = self.initial.resources().clone();
        let mut own = std::mem::replace(&mut self.rows, StoredRows::new(&resources)?);
        let (table, ids) = self.table.unite(ranks)?;
        for branch in own.branches.iter_mut() {
            branch.probability = ProbabilityId(ids[branch.probability.0 as usize]);
        }
        self.table = table;
        self.states = ranks.sum(own.len() as u64)? as usize;
        self.transitions = ranks.sum(own.branches.len() as u64)? as usize;
        self.spread = Spread::new(intervals, ranks.rank(), own);
        if let Some(rates) = &mut self.annotations.exit_rates {
            *rates = rates.collect(ranks, intervals, self.states as u64)?;
        }
        Ok(())
    }
}

impl StateNumbers {
    /// Collective. Of the numbers that the ranks have for their own states, rank 0 gets all.
    ///
    /// Each value is spelt once in an interval, and has a position from there on.
    pub(crate) fn collect(&self, ranks: &Ranks, intervals: Intervals, states: u64) -> Result<Self> {
        let mut all = Self::of(self.numbers.noun(), self.numbers.resources());
        let pack = |states, out: &mut Vec<u8>| {
            let mut positions = FxHashMap::default();
            for place in intervals.places(&states) {
                let (number, next) = (self.handle(ChainState(place as u32)), positions.len());
                let position = *positions.entry(number.0).or_insert(next);
                put(out, position)?;
                if position == next {
                    self.numbers.spell(number, out)?;
                }
            }
            Ok(())
        };
        let unpack = |states: Range<u64>, rest: &mut &[u8]| {
            let mut known: Vec<Number> = Vec::new();
            for _ in states {
                let position: usize = take(rest)?;
                if position == known.len() {
                    known.push(all.numbers.take_spelt(rest)?);
                }
                all.push(known[position])?;
            }
            Ok(())
        };
        intervals.collect(ranks, states, pack, unpack)?;
        Ok(all)
    }
}
