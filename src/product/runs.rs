//! Columns that are given to whole sets of nodes at once, at a bit and a half for each chain state.
//!
//! A *column run* is a set of chain states for one automaton state. Its nodes have consecutive
//! columns, by falling chain state, so a node's column is a count of bits. The columns between runs
//! belong to nodes that are listed one by one.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::StepperState;
use super::node_sets::SetWord;
use crate::chain::ChainState;
use crate::store::{Array, Persist, Tape};
use crate::{Error, Resources, Result};

pub(super) struct ColumnRuns {
    /// The cells of each run.
    words: usize,
    /// By rising columns.
    runs: Array<ColumnRun>,
    /// By automaton state, the index plus 1 of its last run.
    latest: Array<u32>,
    cells: Array<RunCell>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ColumnRun {
    state: StepperState,
    start: u32,
    end: u32,
    /// The listed nodes that have lower columns.
    listed: u32,
    /// The index plus 1 of the state's run before this one.
    previous: u32,
}

/// 64 chain states of a run.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
struct RunCell {
    bits: u64,
    /// The column of the highest, or of the next node if there is none.
    first: u32,
}

/// Where a stretch of columns is defined.
pub(super) enum Stretch {
    /// These are places in the list of nodes.
    Listed(Range<usize>),
    /// These columns are in the run with this index.
    Run(usize, Range<u32>),
}

impl ColumnRuns {
    pub(super) fn new(chain_states: usize, resources: &Resources) -> Self {
        Self {
            words: chain_states.div_ceil(64),
            runs: Array::new(resources),
            latest: Array::new(resources),
            cells: Array::new(resources),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.runs.len()
    }

    /// The number of nodes in all runs.
    #[inline]
    pub(super) fn columns(&self) -> u32 {
        (self.runs.last()).map_or(0, |run| run.end - 1 - run.listed)
    }

    /// Gives the next columns to `state` at the chain states in `set`, after so many `listed` nodes.
    pub(super) fn push(&mut self, state: StepperState, set: &[u64], listed: usize) -> Result<()> {
        let count: u64 = set.iter().map(|bits| u64::from(bits.count_ones())).sum();
        if count == 0 {
            return Ok(());
        }
        let start = self.columns() + listed as u32 + 1;
        let end = u32::try_from(u64::from(start) + count)
            .map_err(|_| Error::too_many("unknowns in a product", u64::from(u32::MAX) - 1))?;
        let mut first = end;
        self.cells.reserve(self.words)?;
        for &bits in set {
            first -= bits.count_ones();
            self.cells.push(RunCell { bits, first })?;
        }
        let place = state.0 as usize;
        self.latest.resize(self.latest.len().max(place + 1))?;
        self.runs.push(ColumnRun {
            state,
            start,
            end,
            listed: listed as u32,
            previous: self.latest[place],
        })?;
        self.latest[place] = self.runs.len() as u32;
        Ok(())
    }

    /// Takes back all but the first `count` runs.
    pub(super) fn truncate(&mut self, count: usize) {
        for run in self.runs[count..].iter().rev() {
            self.latest[run.state.0 as usize] = run.previous;
        }
        self.runs.truncate(count);
        self.cells.truncate(count * self.words);
    }

    #[inline(always)]
    pub(super) fn column(&self, state: StepperState, at: ChainState) -> Option<u32> {
        let mut link = *self.latest.get(state.0 as usize)?;
        loop {
            let run = link.checked_sub(1)? as usize;
            let cell = self.cells[run * self.words + at.0 as usize / 64];
            let from_here = cell.bits >> (at.0 % 64);
            if from_here & 1 == 1 {
                return Some(cell.first + (from_here >> 1).count_ones());
            }
            link = self.runs[run].previous;
        }
    }

    /// Cuts `columns`, which are above 0, where a run starts or ends.
    #[inline]
    pub(super) fn stretches(&self, mut columns: Range<u32>) -> impl Iterator<Item = Stretch> {
        std::iter::from_fn(move || {
            let Range { start, end } = Some(columns.clone()).filter(|left| !left.is_empty())?;
            let index = self.runs.partition_point(|run| run.end <= start);
            let next = self.runs.get(index);
            if let Some(run) = next.filter(|run| run.start <= start) {
                columns.start = end.min(run.end);
                return Some(Stretch::Run(index, start..columns.start));
            }
            columns.start = next.map_or(end, |run| end.min(run.start));
            let before = index.checked_sub(1).map(|before| self.runs[before]);
            let offset = before.map_or(1, |run| run.end - run.listed);
            let place = |column: u32| (column - offset) as usize;
            Some(Stretch::Listed(place(start)..place(columns.start)))
        })
    }

    /// The nodes that have these `columns` of a run, by falling index. Sets are automaton states.
    pub(super) fn words(&self, run: usize, columns: Range<u32>) -> impl Iterator<Item = SetWord> {
        let (state, cells) = (self.runs[run].state.0 as usize, self.cells_of(run));
        let highest = cells.partition_point(|cell| cell.first > columns.start);
        let cells = cells[..=highest].iter().enumerate().rev();
        let inside = cells.take_while(move |(_, cell)| cell.first < columns.end);
        inside.map(move |(index, &RunCell { mut bits, first })| {
            for _ in columns.end..first + bits.count_ones() {
                bits &= bits - 1;
            }
            for _ in first..columns.start {
                bits ^= 1 << bits.ilog2();
            }
            SetWord::new(state, index, bits)
        })
    }

    /// The automaton state of a run, and its nodes among the 64 chain states at `index`.
    #[inline]
    pub(super) fn word(&self, run: usize, index: usize) -> (StepperState, u64) {
        (self.runs[run].state, self.cells_of(run)[index].bits)
    }

    /// The end of the columns that a run has from the chain state `64 * index` on.
    pub(super) fn end_from(&self, run: usize, index: usize) -> u32 {
        let cell = self.cells_of(run)[index];
        cell.first + cell.bits.count_ones()
    }

    fn cells_of(&self, run: usize) -> &[RunCell] {
        &self.cells[run * self.words..][..self.words]
    }
}

impl Persist for ColumnRuns {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.array(&mut self.runs)?;
        tape.array(&mut self.latest)?;
        tape.array(&mut self.cells)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::store::members;

    #[test]
    fn columns_and_nodes_are_inverse() -> Result<()> {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (mut runs, mut listed) = (ColumnRuns::new(256, &Resources::default()), 0);
        // By column from 1, a node of a run or a place in the list.
        let mut expected = Vec::new();
        for (state, mask) in [(2, 0x3333_3333), (1, u64::MAX), (2, !0x3333_3333), (4, 0)] {
            for _ in 0..rng.random_range(0..3) {
                expected.push(Err(listed));
                listed += 1;
            }
            let set = [0, 1, 0, 1].map(|kept| kept * (rng.random::<u64>() & mask));
            runs.push(StepperState(state), &set, listed)?;
            let nodes: Vec<_> = members(&set).map(|at| Ok((state, at))).collect();
            expected.extend(nodes.into_iter().rev());
        }
        for (node, column) in expected.iter().zip(1..) {
            if let Ok((state, at)) = *node {
                assert_eq!(
                    runs.column(StepperState(state), ChainState(at)),
                    Some(column)
                );
            }
        }
        assert_eq!(runs.column(StepperState(2), ChainState(0)), None);
        for _ in 0..200 {
            let start = rng.random_range(0..expected.len());
            let end = rng.random_range(start..=expected.len());
            let mut found = Vec::new();
            for stretch in runs.stretches(start as u32 + 1..end as u32 + 1) {
                match stretch {
                    Stretch::Listed(places) => found.extend(places.map(Err)),
                    Stretch::Run(run, columns) => runs.words(run, columns).for_each(|word| {
                        let bits = (0..64).rev().filter(|bit| word.bits >> bit & 1 == 1);
                        found.extend(bits.map(|bit| Ok((word.set, word.index * 64 + bit))));
                    }),
                }
            }
            assert_eq!(found, expected[start..end]);
        }
        Ok(())
    }

    #[test]
    fn columns_go_up_to_the_last_that_a_system_can_have() -> Result<()> {
        let mut runs = ColumnRuns::new(64, &Resources::default());
        runs.push(StepperState(1), &[u64::MAX], u32::MAX as usize - 65)?;
        assert_eq!(
            runs.column(StepperState(1), ChainState(0)),
            Some(u32::MAX - 1)
        );
        assert!(
            runs.push(StepperState(2), &[1], u32::MAX as usize - 65)
                .is_err()
        );
        Ok(())
    }
}
