//! Expected rewards as a linear system over the chain's own rows.
//!
//! A node is a chain state and how far the trace has come on its [`Course`]. Its value is what it
//! earns plus the average of its successors' values. One search decides from the graph which values
//! are 0 and which are infinite, and numbers the other nodes successors first. Each block that is
//! left has a way out, so it is transient. Edges are not stored, and a node costs 12 bytes.

mod passes;
mod search;

use bytemuck::{Pod, Zeroable};
use num_rational::BigRational;

use super::bracket::Bracket;
use super::column::Column;
use super::earnings::Earnings;
use super::monitor::Monitor;
use super::set::ChainSet;
use super::stationary::Bottoms;
use crate::chain::{Chain, ChainState, ProbabilityId};
use crate::graph::{join, split};
use crate::solve::{Block, CoefficientId, Entries, Entry, Equations, ONE, Query};
use crate::store::{Array, PairMap};
use passes::Settled;

/// Which part of a trace counts.
#[derive(Clone, Copy)]
pub(super) enum Course<'a> {
    /// What comes before the first of these states. A trace that has none is worth infinity.
    Until(&'a ChainSet),
    /// The same for the state with which the monitor is satisfied.
    Watched(&'a Monitor),
    /// So many states from the start, or only the last of them.
    Steps { count: u32, only_last: bool },
    /// All of it.
    Total,
    /// The average in the bottom component that it ends in. With `is_share`, a state earns either
    /// nothing or its whole time.
    LongRun { is_share: bool },
}

impl Course<'_> {
    /// The progress after reading `state`, from `progress` or from the start; `None` at the end.
    #[inline(always)]
    fn advance(self, progress: Option<u32>, state: ChainState) -> Option<u32> {
        match self {
            Self::Until(goal) => (!goal.contains(state)).then_some(0),
            Self::Watched(monitor) => monitor.advance(progress, state),
            Self::Steps { count, .. } => progress.unwrap_or(count).checked_sub(1),
            Self::Total | Self::LongRun { .. } => Some(0),
        }
    }

    fn earns(self, progress: u32) -> bool {
        match self {
            Self::Steps { only_last, .. } => !only_last || progress == 0,
            Self::LongRun { .. } => false,
            _ => true,
        }
    }
}

/// A node's mark is 0 until it is met. A closed node with an unknown value has `WHOLE` plus its
/// number in the system; number 0 is the constant 1.
const NOTHING: u32 = 1;
const ENDLESS: u32 = 2;
const WHOLE: u32 = 3;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Visit {
    progress: u32,
    at: ChainState,
}

/// In place of a progress: the node is a whole bottom component, whose index takes the place of
/// the state.
const BOTTOM: u32 = u32::MAX;

/// The upper halves of the handles of coefficients.
const CHANCE: u32 = 0;
const EARNED: u32 = 1;
const GAIN: u32 = 2;

pub(super) struct Expectation<'a> {
    chain: &'a Chain,
    course: Course<'a>,
    earnings: Earnings<'a>,
    marks: PairMap,
    /// Stands in for `marks` if passes took the place of the search.
    settled: Option<Settled>,
    /// The system's nodes from 1 on.
    order: Array<Visit>,
    blocks: Array<Block>,
    queries: Array<Query>,
    /// The bottom components whose long-run average the graph does not show.
    pub(super) bottoms: Bottoms,
    /// What the system takes for those averages. Each is exact.
    pub(super) gains: Column,
    /// The nodes and edges explored, and the bottom components among them.
    pub(super) nodes: u64,
    pub(super) edges: u64,
    bottom_count: u64,
}

/// Where the value of a start is to be found.
pub(super) enum Provenance {
    Graph(Bracket),
    /// It is the long-run average of this one of the bottoms.
    Bottom(usize),
    /// It is that of the next query.
    Query(u32),
}

impl Expectation<'_> {
    #[inline(always)]
    fn mark(&self, progress: u32, state: ChainState) -> u32 {
        match &self.settled {
            Some(settled) => settled.mark(state),
            None => self.marks.get(progress, state.0),
        }
    }

    pub(super) fn provenance(&self, start: ChainState) -> Provenance {
        let progress = self.course.advance(None, start);
        match progress.map_or(NOTHING, |progress| self.mark(progress, start)) {
            ..=NOTHING => Provenance::Graph(Bracket::ZERO),
            ENDLESS => Provenance::Graph(Bracket::INFINITY),
            WHOLE => Provenance::Graph(Bracket::ONE),
            _ if self.bottom_count == 1 => Provenance::Bottom(0),
            mark => match self.order[(mark - WHOLE) as usize - 1] {
                Visit {
                    progress: BOTTOM,
                    at,
                } => Provenance::Bottom(at.0 as usize),
                _ => Provenance::Query(mark - WHOLE),
            },
        }
    }
}

impl Equations for Expectation<'_> {
    fn nodes(&self) -> u32 {
        self.order.len() as u32 + 1
    }

    fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    fn has_loose_blocks(&self) -> bool {
        self.settled.is_some()
    }

    fn exceeds_budget(&self) -> bool {
        self.settled.is_some()
    }

    fn cuts(&self) -> &[u32] {
        &[]
    }

    #[inline]
    fn row(&self, node: u32, out: &mut Entries) {
        let constant = |kind, index, approximation| Entry {
            column: ONE,
            approximation,
            coefficient: CoefficientId(join(kind, index)),
        };
        let Visit { progress, at } = self.order[node as usize - 1];
        if progress == BOTTOM {
            let gain = Some(self.gains.bounds(at.0 as usize)[1]).filter(|gain| gain.is_finite());
            return out.push(constant(GAIN, at.0, gain.unwrap_or(f64::NAN)));
        }
        for branch in self.chain.row(at) {
            let next = self.course.advance(Some(progress), branch.target);
            let mark = next.map_or(NOTHING, |next| self.mark(next, branch.target));
            if let Some(column) = mark.checked_sub(WHOLE) {
                out.push(Entry {
                    column,
                    approximation: self.chain.approximate(branch.probability),
                    coefficient: CoefficientId(join(CHANCE, branch.probability.0)),
                });
            }
        }
        if self.course.earns(progress) && self.earnings.is_positive(at) {
            out.push(constant(EARNED, at.0, self.earnings.approximate(at)));
        }
    }

    fn exact(&self, coefficient: CoefficientId) -> BigRational {
        match split(coefficient.0) {
            (CHANCE, id) => self.chain.exact(ProbabilityId(id)),
            (EARNED, state) => self.earnings.exact(ChainState(state)),
            (_, index) => (self.gains.get(index as usize).to_rational()).expect("gains are exact"),
        }
    }

    fn queries(&self) -> &[Query] {
        &self.queries
    }
}
