//! What the graph of a product shows of its nodes. None of it needs the chain.

use bytemuck::{Pod, Zeroable};

use super::{NodeMark, ProductNode, SINK, START, StepTable, StepperState};
use crate::chain::ChainState;
use crate::store::{PairMap, Persist, Tape};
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
    pub(crate) edges: u64,
    /// Edges, plus what the stepper reported.
    pub(crate) work: u64,
}

/// The steps of a product and the [`Worth`] of each of its nodes.
pub(crate) struct Worths {
    pub(crate) steps: StepTable,
    pub(crate) size: ProductSize,
    /// A [`NodeMark`] by automaton state and chain state.
    marks: PairMap,
    /// Nodes of recurrent blocks that no path of the chain kills.
    immortal: PairMap,
}

impl Worths {
    pub(super) fn new(steps: StepTable, chain_states: usize, resources: &Resources) -> Self {
        Self {
            steps,
            size: ProductSize::default(),
            marks: PairMap::new(resources, chain_states as u32),
            immortal: PairMap::new(resources, chain_states as u32),
        }
    }

    #[inline]
    pub(crate) fn of(&self, state: StepperState, at: ChainState) -> Worth {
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
        let marks = self.marks.row(state.0);
        let useful = marks.filter(|&(_, mark)| NodeMark(mark) >= NodeMark::CERTAIN);
        useful.map(|(at, _)| ChainState(at))
    }

    #[inline(always)]
    pub(super) fn mark(&self, state: StepperState, at: ChainState) -> NodeMark {
        match state {
            SINK => NodeMark::CERTAIN,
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
        self.immortal.set(state.0, at.0, 1)
    }
}

impl Persist for Worths {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.steps.persist(tape)?;
        self.marks.persist(tape)?;
        self.immortal.persist(tape)?;
        tape.value(&mut self.size)
    }
}
