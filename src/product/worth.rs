//! What the graph of a product shows of its nodes. None of it needs the chain.

use bytemuck::{Pod, Zeroable};
use itertools::Either;

use super::node_sets::{NodeSets, SetWord};
use super::runs::ColumnRuns;
use super::{NodeMark, ProductNode, SINK, START, StepTable, StepperState};
use crate::chain::ChainState;
use crate::store::{PairMap, Persist, Tape, members};
use crate::{Resources, Result};

/// What is known of a node's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Worth {
    /// It is 0, or the node is not reachable.
    Nothing,
    /// The node can reach an accepting immortal component.
    Useful,
    /// It is 1.
    Certain,
}

/// How much of a product was explored.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct ProductSize {
    pub(crate) nodes: u64,
    /// Passes count one for each node and move of the chain.
    pub(crate) edges: u64,
    /// Edges, plus what the stepper reported.
    pub(crate) work: u64,
}

/// The steps of a product and the [`Worth`] of each of its nodes.
///
/// A search gives every node a mark. Passes keep bit sets instead, and only the few nodes that they
/// leave to the search get marks.
pub(crate) struct Worths {
    pub(crate) steps: StepTable,
    pub(crate) size: ProductSize,
    /// A [`NodeMark`] by automaton state and chain state.
    pub(super) marks: PairMap,
    /// Nodes of recurrent blocks that no path of the chain kills.
    immortal: PairMap,
    /// By automaton state, where it is useful or certain, and where it is certain. Only passes fill them.
    pub(super) useful: NodeSets,
    pub(super) certain: NodeSets,
    pub(super) runs: ColumnRuns,
    has_sets: bool,
}

impl Worths {
    pub(super) fn new(steps: StepTable, chain_states: usize, resources: &Resources) -> Self {
        Self {
            steps,
            size: ProductSize::default(),
            marks: PairMap::new(resources, chain_states as u32),
            immortal: PairMap::new(resources, chain_states as u32),
            useful: NodeSets::none(chain_states, resources),
            certain: NodeSets::none(chain_states, resources),
            runs: ColumnRuns::new(chain_states, resources),
            has_sets: false,
        }
    }

    /// Turns to bit sets. The `reachable` nodes count as useful until their layers are settled.
    pub(super) fn begin_sets(&mut self, reachable: NodeSets) -> Result<()> {
        self.certain.grow(reachable.len())?;
        (self.useful, self.has_sets) = (reachable, true);
        self.marks.expect_few();
        Ok(())
    }

    pub(super) fn has_sets(&self) -> bool {
        self.has_sets
    }

    /// The chain states at which `state` is useful or certain, and those at which it is certain, if
    /// they are at hand as bit sets.
    pub(crate) fn sets(&self, state: StepperState) -> Option<[&[u64]; 2]> {
        let set = state.0 as usize;
        (self.has_sets && set < self.useful.len())
            .then(|| [self.useful.get(set), self.certain.get(set)])
    }

    #[inline]
    pub(crate) fn of(&self, state: StepperState, at: ChainState) -> Worth {
        let holds = |sets: &NodeSets| sets.contains(state.0 as usize, at);
        if self.has_sets && state != SINK {
            return match (holds(&self.useful), holds(&self.certain)) {
                (_, true) => Worth::Certain,
                (true, _) => Worth::Useful,
                _ => Worth::Nothing,
            };
        }
        match self.mark(state, at) {
            NodeMark::CERTAIN => Worth::Certain,
            mark if mark < NodeMark::CERTAIN => Worth::Nothing,
            _ if self.immortal.get(state.0, at.0) != 0 => Worth::Certain,
            _ => Worth::Useful,
        }
    }

    /// The worth of the best run of an unweighted automaton on a trace from `start`. If the
    /// automaton is nondeterministic, runs that are only useful may add up to 1.
    pub(crate) fn of_start(&self, start: ChainState) -> Worth {
        let steps = self.steps.get(START, start).iter();
        let worths = steps.map(|step| self.of(step.target, start));
        worths.max().unwrap_or(Worth::Nothing)
    }

    /// The chain states at which `state` is useful or certain.
    pub(crate) fn useful(&self, state: StepperState) -> impl Iterator<Item = ChainState> {
        if let Some([useful, _]) = self.sets(state) {
            return Either::Left(members(useful).map(ChainState));
        }
        let marks = self.marks.row(state.0);
        let useful = marks.filter(|&(_, mark)| NodeMark(mark) >= NodeMark::CERTAIN);
        Either::Right(useful.map(|(at, _)| ChainState(at)))
    }

    /// The column that has the value of a closed node, unless that is 0.
    #[inline(always)]
    pub(super) fn column(&self, state: StepperState, at: ChainState) -> Option<u32> {
        match self.has_sets {
            true => self.column_in_sets(state, at),
            false => self.mark(state, at).column(),
        }
    }

    #[inline(always)]
    pub(super) fn column_in_sets(&self, state: StepperState, at: ChainState) -> Option<u32> {
        match self.runs.column(state, at) {
            None => self.mark_outside_runs(state, at).column(),
            column => column,
        }
    }

    #[inline]
    fn mark_outside_runs(&self, state: StepperState, at: ChainState) -> NodeMark {
        match self.stored_mark(ProductNode::new(state, at)) {
            NodeMark::NEW if state == SINK || self.certain.contains(state.0 as usize, at) => {
                NodeMark::CERTAIN
            }
            mark => mark,
        }
    }

    /// The mark of a node. Columns that are too high for one all get the last.
    #[inline(always)]
    pub(super) fn mark(&self, state: StepperState, at: ChainState) -> NodeMark {
        match state {
            SINK => NodeMark::CERTAIN,
            _ if self.has_sets => match self.runs.column(state, at) {
                Some(column) => NodeMark::of_column(column.min(NodeMark::MAX_COLUMNS + 1)),
                None => self.mark_outside_runs(state, at),
            },
            _ => self.stored_mark(ProductNode::new(state, at)),
        }
    }

    /// As [`mark`](Self::mark), for a node that is not at the sink.
    #[inline(always)]
    pub(super) fn stored_mark(&self, node: ProductNode) -> NodeMark {
        let (state, at) = node.parts();
        NodeMark(self.marks.get(state.0, at.0))
    }

    #[inline(always)]
    pub(super) fn set_mark(&mut self, node: ProductNode, mark: NodeMark) -> Result<()> {
        let (state, at) = node.parts();
        self.marks.set(state.0, at.0, mark.0)
    }

    #[inline(always)]
    pub(super) fn prefetch_mark(&self, state: StepperState, at: ChainState) {
        self.marks.prefetch(state.0, at.0);
    }

    pub(super) fn set_immortal(&mut self, node: ProductNode) -> Result<()> {
        let (state, at) = node.parts();
        match self.has_sets {
            true => self.certain.insert(SetWord::of(state.0 as usize, at)),
            false => return self.immortal.set(state.0, at.0, 1),
        };
        Ok(())
    }
}

impl Persist for Worths {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.steps.persist(tape)?;
        self.marks.persist(tape)?;
        self.immortal.persist(tape)?;
        self.useful.persist(tape)?;
        self.certain.persist(tape)?;
        self.runs.persist(tape)?;
        self.has_sets = self.useful.len() > 0;
        if self.has_sets {
            self.marks.expect_few();
        }
        tape.value(&mut self.size)
    }
}
