//! The rows of an automaton that one rank has: all of them, or those of its intervals.

use std::ops::Range;

use crate::automaton::row::CodedEdges;
use crate::automaton::{Builder, Explicit, StateId};
use crate::store::{Intervals, Ranks};
use crate::{Resources, Result};

/// On one machine a piece has about this many states and edges together.
const PIECE_WORK: usize = 1 << 15;

pub(super) struct Portion {
    /// The rows by their place on this rank. Targets are numbers in the whole automaton.
    pub(super) rows: Explicit,
    pub(super) intervals: Intervals,
    rank: usize,
    /// The states and edges of all ranks.
    pub(super) states: u64,
    pub(super) edges: u64,
    /// The states of one piece: a multiple of 64, and an interval if there are several ranks.
    pub(super) piece_length: u64,
}

impl Portion {
    pub(super) fn whole(automaton: &Explicit, resources: &Resources) -> Self {
        let (states, edges) = (automaton.states(), automaton.edge_count());
        let work = resources.threshold(PIECE_WORK, 0) as u64;
        Self {
            rows: automaton.clone(),
            intervals: Intervals::new(1, resources),
            rank: 0,
            states,
            edges,
            piece_length: 64 * (work / 64 / (1 + edges / states.max(1))).max(1),
        }
    }

    /// Collective.
    pub(super) fn of_rank(
        ranks: &Ranks,
        builder: Builder,
        states: u64,
        resources: &Resources,
    ) -> Result<Self> {
        let intervals = (builder.intervals()).unwrap_or(Intervals::new(ranks.size(), resources));
        let rows = builder.finish_part(states)?;
        Ok(Self {
            edges: ranks.sum(rows.edge_count())?,
            rows,
            intervals,
            rank: ranks.rank(),
            states,
            piece_length: intervals.length(),
        })
    }

    pub(super) fn is_whole(&self) -> bool {
        self.intervals.ranks() == 1
    }

    /// The number of pieces of all ranks.
    pub(super) fn pieces(&self) -> usize {
        self.states.div_ceil(self.piece_length) as usize
    }

    pub(super) fn owner(&self, piece: usize) -> usize {
        self.intervals.owner(piece as u64)
    }

    pub(super) fn own_pieces(&self) -> impl Iterator<Item = usize> + use<> {
        (self.rank..self.pieces()).step_by(self.intervals.ranks())
    }

    pub(super) fn states_of(&self, piece: usize) -> Range<u64> {
        let start = piece as u64 * self.piece_length;
        start..self.states.min(start + self.piece_length)
    }

    /// The words that a run of pieces has in a set of states.
    pub(super) fn words_of(&self, pieces: Range<usize>) -> Range<usize> {
        let (each, all) = (self.piece_length / 64, self.states.div_ceil(64));
        pieces.start * each as usize..(pieces.end * each as usize).min(all as usize)
    }

    /// Finds the rows of the states of one own piece.
    #[inline]
    pub(super) fn reader<'a>(&'a self, piece: usize) -> impl Fn(StateId) -> CodedEdges<'a> {
        let first = self.states_of(piece).start;
        let shift = first - self.intervals.local(first);
        move |state| self.rows.row_at(state.0 - shift, state)
    }

    /// The rows of one own piece, in order.
    pub(super) fn rows_of(&self, piece: usize) -> impl Iterator<Item = (StateId, CodedEdges<'_>)> {
        let row = self.reader(piece);
        (self.states_of(piece).map(StateId)).map(move |state| (state, row(state)))
    }
}
