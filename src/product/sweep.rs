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
use super::{Measure, NodeMark, ProductNode, SINK, StepperState, WeightId};
use crate::chain::{Branch, ChainState, RandomAccessChain};
use crate::store::{Array, Persist, Tape};
use crate::{Resources, Result};

/// The forward pass reports its work after so many chain states.
const STRETCH: usize = 1 << 12;

/// A set of the automaton states from 1 to 8, which are all that can be swept. State `q` is bit `q - 1`.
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

/// Where the steps of `states` lead when the chain moves to `next`, unless that is too far.
#[cold]
fn image(
    graph: &mut ProductGraph<'_, '_, impl RandomAccessChain>,
    states: FewStates,
    next: ChainState,
) -> Result<Option<FewStates>> {
    let mut image = Some(0);
    for state in each(states) {
        for step in graph
            .steps(state, next)?
            .iter()
            .filter(|step| step.target != SINK)
        {
            image = image.and_then(|all| Some(all | only(step.target)?));
        }
    }
    Ok(image)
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
    settled: u64,
}

impl Sweep {
    pub(super) fn new(resources: &Resources) -> Self {
        Self {
            waiting: Array::new(resources),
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
        let (chain, classes) = (graph.blueprint.chain, graph.blueprint.classes.narrow());
        if classes.is_empty() {
            return Ok(false);
        }
        let mut waiting = Array::<FewStates>::zeroed(self.waiting.resources(), chain.states())?;
        for (state, at) in roots.iter().map(|root| root.parts()) {
            let Some(state) = only(state) else {
                return Ok(false);
            };
            waiting[at.0 as usize] |= state;
        }
        // By set of states and class, its image once that has been asked for.
        let mut images = Vec::<[Option<FewStates>; 256]>::new();
        let reached = &mut waiting[..classes.len()];
        for start in (0..chain.states()).step_by(STRETCH) {
            let (end, mut edges) = (chain.states().min(start + STRETCH), 0);
            for (at, row) in chain.rows(start as u32..end as u32) {
                let states = reached[at.0 as usize];
                if states == 0 {
                    continue;
                }
                if images.len() <= states.into() {
                    images.resize(usize::from(states) + 1, [None; 256]);
                }
                let images = &mut images[usize::from(states)];
                edges += row.len();
                for next in row.iter().map(|branch| branch.target) {
                    let known = &mut images[usize::from(classes[next.0 as usize])];
                    reached[next.0 as usize] |= match *known {
                        Some(image) => image,
                        None => match image(graph, states, next)? {
                            Some(image) => *known.insert(image),
                            None => return Ok(false),
                        },
                    };
                }
            }
            graph.count_work(edges / 4)?;
        }
        self.waiting = waiting;
        Ok(true)
    }

    /// The backward pass over at most `states` chain states. No node may be open.
    #[inline(never)]
    pub(super) fn advance(
        &mut self,
        graph: &mut ProductGraph<'_, '_, impl RandomAccessChain>,
        states: usize,
    ) -> Result<SweepStop> {
        if self.waiting.is_empty() {
            return Ok(SweepStop::End);
        }
        let (chain, waiting) = (graph.blueprint.chain, &self.waiting[..]);
        let (mut nodes, mut edges, mut branches) = (0, 0, 0);
        let (mut end, mut stop) = (waiting.len().saturating_sub(states), SweepStop::Pause);
        'pass: for (at, &states) in waiting.iter().enumerate().skip(end).rev() {
            for state in each(states) {
                let node = ProductNode::new(state, ChainState(at as u32));
                if graph.product.worths.stored_mark(node) > NodeMark::SEEN {
                    continue;
                }
                let row = chain.row(node.at());
                let Some(count) = settle(graph, node, row)? else {
                    (end, stop) = (at + 1, SweepStop::Root(node));
                    break 'pass;
                };
                (nodes, edges, branches) = (nodes + 1, edges + count, branches + row.len());
            }
        }
        match end {
            0 => self.waiting = Array::new(&graph.product.resources),
            _ => self.waiting.truncate(end),
        }
        self.settled += nodes;
        graph.product.worths.size.nodes += nodes;
        graph.product.worths.size.edges += edges as u64;
        graph.count_work(branches + edges / 2).map(|()| stop)
    }
}

/// Closes a node if its steps are loaded and have weight 1, and all its successors are closed.
/// Returns the number of its edges in that case.
#[inline(always)]
fn settle(
    graph: &mut ProductGraph<'_, '_, impl RandomAccessChain>,
    node: ProductNode,
    row: &[Branch],
) -> Result<Option<usize>> {
    let worths = &graph.product.worths;
    let own = worths.steps.of_state(node.parts().0);
    // The value after a move is the sum over its steps. While it is one mark after each move,
    // that mark lies between `least` and `most`; a sum of several pulls them apart for good.
    let (mut least, mut most) = (NodeMark(u32::MAX), NodeMark::DEAD);
    let (mut always_certain, mut edges) = (true, row.len());
    for next in row.iter().map(|branch| branch.target) {
        let code = own.code(next);
        if let Some(target) = code.plain() {
            let mark = worths.stored_mark(ProductNode::new(target, next));
            if mark < NodeMark::DEAD {
                return Ok(None);
            }
            (least, most) = (least.min(mark), most.max(mark));
            always_certain &= mark == NodeMark::CERTAIN;
            continue;
        }
        let Some(steps) = worths.steps.decode(code) else {
            return Ok(None);
        };
        let (mut after, mut certain) = (NodeMark::DEAD, false);
        for step in steps {
            let mark = worths.mark(step.target, next);
            if mark < NodeMark::DEAD || step.weight != WeightId::ONE {
                return Ok(None);
            }
            if mark.min(after) != NodeMark::DEAD {
                least = NodeMark::NEW;
            }
            after = after.max(mark);
            certain |= mark == NodeMark::CERTAIN;
            edges += usize::from(step.target != SINK);
        }
        (least, most) = (least.min(after), most.max(after));
        always_certain &= certain;
        edges -= 1;
    }
    let mark = match graph.blueprint.measure {
        _ if least == most => most,
        Measure::Possibility => NodeMark::CERTAIN,
        Measure::Probability if always_certain => NodeMark::CERTAIN,
        _ => NodeMark::of_column(graph.add_column(node)?),
    };
    graph.product.worths.set_mark(node, mark)?;
    Ok(Some(edges))
}

impl Persist for Sweep {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.array(&mut self.waiting)?;
        tape.value(&mut self.settled)
    }
}
