//! Closing the nodes of a small automaton by falling chain state.
//!
//! A chain that is numbered breadth first and has few loops has most of its edges lead forward. One
//! pass over it in order finds nodes that are reachable. A pass backwards then meets most of them
//! after all their successors, and settles each on the spot, with no stack and no scattered read.
//! Any other node becomes a root of the search for components, which also finds whatever the first
//! pass has missed. So the passes decide only the order, and cost a byte for each chain state.
//!
//! A node whose successors all have one value gets no row: it shares their column.

use super::judge::ProductGraph;
use super::{Classes, Measure, NodeMark, ProductNode, SINK, StepperState, WeightId};
use crate::chain::{Branch, ChainState, RandomAccessChain};
use crate::store::{Array, Persist, Tape};
use crate::{Resources, Result};

/// The automaton states from 1 up to this can be swept.
const STATES: usize = 8;
const CLASSES: usize = 256;
/// Smaller chains are in the processor's cache, where order does not matter.
const LARGE: usize = 1 << 12;
/// So many rows of a chain tell where its edges lead.
const SAMPLES: usize = 1 << 10;
/// The forward pass reports its work after so many chain states.
const STRETCH: usize = 1 << 12;

/// Whether a chain is large, and at most half of its states have an edge to an earlier one.
pub(crate) fn leads_forward(chain: &impl RandomAccessChain) -> bool {
    // An odd stride does not fall in step with states that come in twos or fours.
    let samples = (0..chain.states() as u32).step_by((chain.states() / SAMPLES) | 1);
    let leads_back = |&state: &u32| chain.row(ChainState(state))[0].target.0 < state;
    chain.states() >= LARGE && 2 * samples.clone().filter(leads_back).count() <= samples.len()
}

/// A set of the automaton states from 1 to [`STATES`]. State `q` is bit `q - 1`.
type FewStates = u8;

fn only(state: StepperState) -> Option<FewStates> {
    FewStates::checked_shl(1, state.0.checked_sub(1)?)
}

#[inline(always)]
fn each(mut states: FewStates) -> impl Iterator<Item = StepperState> {
    std::iter::from_fn(move || {
        let lowest = (states != 0).then(|| StepperState(states.trailing_zeros() + 1));
        states &= states.wrapping_sub(1);
        lowest
    })
}

/// The steps of a state on a class. They have weight 1 and distinct targets.
#[derive(Clone, Copy, Default)]
struct Targets {
    states: FewStates,
    sink: bool,
}

/// Why [`Sweep::advance`] returned.
pub(super) enum SweepStop {
    /// This node has a successor that is not closed. It must be closed before the sweep goes on.
    Root(ProductNode),
    Pause,
    End,
}

/// The two passes. Unless [`prepare`](Self::prepare) succeeds, it has no node to give.
pub(super) struct Sweep {
    /// By chain state, automaton states that are reachable there and have not had their turn. The
    /// backward pass takes it from the end.
    waiting: Array<FewStates>,
    /// By class and state, those that were asked for. Only a cache of the table of steps.
    targets: Vec<[Option<Targets>; STATES]>,
    settled: u64,
}

impl Sweep {
    pub(super) fn new(resources: &Resources) -> Self {
        Self {
            waiting: Array::new(resources),
            targets: Vec::new(),
            settled: 0,
        }
    }

    /// The number of nodes that were closed without a search.
    pub(super) fn settled(&self) -> u64 {
        self.settled
    }

    /// The forward pass. It gives up, and returns `false`, once the automaton proves too large.
    pub(super) fn prepare(
        &mut self,
        graph: &mut ProductGraph<'_, '_, impl RandomAccessChain>,
        roots: &[ProductNode],
    ) -> Result<bool> {
        let (chain, classes) = (graph.blueprint.chain, &*graph.blueprint.classes);
        if classes.count() as usize > CLASSES {
            return Ok(false);
        }
        let mut waiting = Array::<FewStates>::zeroed(self.waiting.resources(), chain.states())?;
        for (state, at) in roots.iter().map(|root| root.parts()) {
            let Some(state) = only(state) else {
                return Ok(false);
            };
            waiting[at.0 as usize] |= state;
        }
        for start in (0..chain.states()).step_by(STRETCH) {
            let (end, mut edges) = (chain.states().min(start + STRETCH), 0);
            for (at, row) in chain.rows(start as u32..end as u32) {
                for state in each(waiting[at.0 as usize]) {
                    edges += row.len();
                    for next in row.iter().map(|branch| branch.target) {
                        let Some(targets) = self.targets(graph, classes, state, next)? else {
                            return Ok(false);
                        };
                        waiting[next.0 as usize] |= targets.states;
                    }
                }
            }
            graph.count_work(edges / 4)?;
        }
        self.waiting = waiting;
        Ok(true)
    }

    /// The backward pass over at most `states` chain states. No node may be open.
    pub(super) fn advance(
        &mut self,
        graph: &mut ProductGraph<'_, '_, impl RandomAccessChain>,
        states: usize,
    ) -> Result<SweepStop> {
        if self.waiting.is_empty() {
            return Ok(SweepStop::End);
        }
        let (chain, classes) = (graph.blueprint.chain, &*graph.blueprint.classes);
        let last = self.waiting.len().saturating_sub(states);
        for at in (last..self.waiting.len()).rev() {
            for state in each(self.waiting[at]) {
                let node = ProductNode::new(state, ChainState(at as u32));
                if graph.product.worths.stored_mark(node) <= NodeMark::SEEN
                    && !self.settle(graph, classes, node, chain.row(node.at()))?
                {
                    self.waiting.truncate(at + 1);
                    return Ok(SweepStop::Root(node));
                }
            }
        }
        match last {
            0 => self.waiting = Array::new(&graph.product.resources),
            _ => self.waiting.truncate(last),
        }
        Ok(SweepStop::Pause)
    }

    /// Closes a node if all its successors are closed, and tells whether they are.
    #[inline(always)]
    fn settle(
        &mut self,
        graph: &mut ProductGraph<'_, '_, impl RandomAccessChain>,
        classes: &Classes,
        node: ProductNode,
        row: &[Branch],
    ) -> Result<bool> {
        let (state, _) = node.parts();
        // The value after a move is the sum over its steps. While it is one mark after each move,
        // that mark lies between `least` and `most`; a sum of several pulls them apart for good.
        let (mut least, mut most) = (NodeMark(u32::MAX), NodeMark::DEAD);
        let (mut always_certain, mut edges) = (true, 0);
        for next in row.iter().map(|branch| branch.target) {
            let Some(targets) = self.targets(graph, classes, state, next)? else {
                return Ok(false);
            };
            let (mut after, mut certain) = match targets.sink {
                true => (NodeMark::CERTAIN, true),
                false => (NodeMark::DEAD, false),
            };
            for target in each(targets.states) {
                let mark = (graph.product.worths).stored_mark(ProductNode::new(target, next));
                if mark < NodeMark::DEAD {
                    return Ok(false);
                }
                if mark.min(after) != NodeMark::DEAD {
                    least = NodeMark::NEW;
                }
                after = after.max(mark);
                certain |= mark == NodeMark::CERTAIN;
                edges += 1;
            }
            (least, most) = (least.min(after), most.max(after));
            always_certain &= certain;
        }
        let mark = match graph.blueprint.measure {
            _ if least == most => most,
            Measure::Possibility => NodeMark::CERTAIN,
            Measure::Probability if always_certain => NodeMark::CERTAIN,
            _ => NodeMark::of_column(graph.add_column(node)?),
        };
        let worths = &mut graph.product.worths;
        worths.set_mark(node, mark)?;
        worths.size.nodes += 1;
        worths.size.edges += edges as u64;
        self.settled += 1;
        graph.count_work(row.len() + edges / 2).map(|()| true)
    }

    /// The steps of `state` when the chain moves to `next`, if they have the form that is needed.
    #[inline(always)]
    fn targets(
        &mut self,
        graph: &mut ProductGraph<'_, '_, impl RandomAccessChain>,
        classes: &Classes,
        state: StepperState,
        next: ChainState,
    ) -> Result<Option<Targets>> {
        let class = classes.of(next).0 as usize;
        match (self.targets.get(class)).and_then(|all| all[(state.0 as usize - 1) % STATES]) {
            None => self.learn(graph, state, next),
            known => Ok(known),
        }
    }

    #[cold]
    fn learn(
        &mut self,
        graph: &mut ProductGraph<'_, '_, impl RandomAccessChain>,
        state: StepperState,
        next: ChainState,
    ) -> Result<Option<Targets>> {
        let (steps, work) = graph.steps(state, next)?;
        let targets = steps.iter().try_fold(Targets::default(), |mut all, step| {
            let is_new = match step.target {
                SINK => !std::mem::replace(&mut all.sink, true),
                target => {
                    let before = all.states;
                    all.states |= only(target)?;
                    all.states != before
                }
            };
            (is_new && step.weight == WeightId::ONE).then_some(all)
        });
        let classes = &graph.blueprint.classes;
        (self.targets).resize(classes.count() as usize, [None; STATES]);
        self.targets[classes.of(next).0 as usize][state.0 as usize - 1] = targets;
        graph.count_work(work).map(|()| targets)
    }
}

impl Persist for Sweep {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.array(&mut self.waiting)?;
        tape.value(&mut self.settled)
    }
}
