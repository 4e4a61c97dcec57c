//! A product under construction, and the verdict on each component.
//!
//! A component with an exit to a useful node is useful, and transient if the ambiguity is finite.
//! One without is useful only if it is accepting and immortal; it is then recurrent.
//!
//! When a component is closed, all that it reaches outside itself has its final mark. The search
//! has also gathered the flags below from its nodes and its exits, and those settle most
//! components without a second look at their edges.

use super::recurrence::{self, Fate};
use super::region::Region;
use super::steps::ProductStep;
use super::{Blueprint, Measure, NodeMark, Product, ProductNode, SINK, Stepper, StepperState};
use crate::automaton::Marks;
use crate::chain::{ChainState, RandomAccessChain};
use crate::graph::{Component, Flags};
use crate::solve::Block;
use crate::store::{Array, Meter, Persist, Tape};
use crate::{Error, Result};

/// An edge leads to a useful node.
pub(super) const USEFUL: Flags = 1;
/// Not every move of the chain is answered by one step, of weight 1, that stays in the component
/// or leads to a certain node.
pub(super) const LEAKY: Flags = 2;
/// Some move of the chain is answered by several steps.
pub(super) const BRANCHING: Flags = 4;
/// Some move of the chain is answered by no step.
pub(super) const STUCK: Flags = 8;
/// Some step, inside or not, has an acceptance mark.
pub(super) const MARKED: Flags = 16;
/// Some step, inside or not, has a weight other than 1.
pub(super) const WEIGHTED: Flags = 32;

/// A product under construction.
pub(super) struct ProductGraph<'a, 'b, C> {
    pub(super) product: Product<'a, C>,
    pub(super) blueprint: &'b Blueprint<'a, C>,
    stepper: &'b mut dyn Stepper,
    meter: Meter,
}

impl<'a, 'b, C: RandomAccessChain> ProductGraph<'a, 'b, C> {
    pub(super) fn new(
        product: Product<'a, C>,
        blueprint: &'b Blueprint<'a, C>,
        stepper: &'b mut dyn Stepper,
    ) -> Self {
        Self {
            meter: product.resources.meter(blueprint.name, "edges"),
            product,
            blueprint,
            stepper,
        }
    }

    #[inline(always)]
    pub(super) fn count_work(&mut self, work: usize) -> Result<()> {
        self.product.worths.size.work += work as u64;
        self.meter.tick(work)
    }

    /// Counts the work that a snapshot holds, so that a race has the same winner after a resume.
    pub(super) fn count_restored_work(&mut self) -> Result<()> {
        self.meter.restore(self.product.worths.size.work)
    }

    /// The steps from `state` when the chain moves to `next`. They are loaded if need be.
    #[inline]
    pub(super) fn steps(
        &mut self,
        state: StepperState,
        next: ChainState,
    ) -> Result<&[ProductStep]> {
        if self.product.worths.steps.from(state)(next).is_none() {
            self.load(state, next)?;
        }
        Ok(self.product.worths.steps.get(state, next))
    }

    /// Asks the stepper for steps that are not loaded.
    pub(super) fn load(&mut self, state: StepperState, next: ChainState) -> Result<()> {
        let work = (self.product.worths.steps).load(state, next, self.stepper)?;
        self.count_work(work)
    }

    /// Appends the successors of a node to an empty list.
    #[inline]
    pub(super) fn expand(
        &mut self,
        node: ProductNode,
        successors: &mut Array<ProductNode>,
    ) -> Result<()> {
        let (state, at) = node.parts();
        let row = self.blueprint.chain.row(at);
        for next in row.iter().map(|branch| branch.target) {
            let worths = &self.product.worths;
            if let Some(target) = worths.steps.of_state(state).code(next).plain() {
                worths.prefetch_mark(target, next);
                successors.push(ProductNode::new(target, next))?;
                continue;
            }
            let mut steps = self
                .steps(state, next)?
                .iter()
                .filter(|step| step.target != SINK);
            steps.try_for_each(|step| successors.push(ProductNode::new(step.target, next)))?;
        }
        self.count_work(row.len() + successors.len() / 2)
    }

    /// As [`judge`](Self::judge), for a component of several nodes that has no useful exit and no
    /// weight inside, and whose nodes have the columns of `block`.
    pub(super) fn judge_block(&mut self, block: &Block) -> Result<Option<NodeMark>> {
        require_mark(block.end - 1)?;
        let component = Component {
            nodes: &self.product.nodes_of(block)?,
            base: 0,
            // These flags only rule shortcuts out.
            flags: LEAKY | BRANCHING | MARKED,
            cyclic: true,
        };
        self.judge(&component, NodeMark::of_column(block.start))
    }

    /// The mark for all nodes of a component, or `None` if they enter the system. They have the
    /// marks from `first` on.
    #[inline]
    fn judge(
        &mut self,
        component: &Component<'_, ProductNode>,
        first: NodeMark,
    ) -> Result<Option<NodeMark>> {
        let (flags, measure) = (component.flags, self.blueprint.measure);
        let useful = flags & USEFUL != 0;
        if !useful && !component.cyclic {
            return Ok(Some(NodeMark::DEAD));
        }
        // With no leak, the one run almost surely takes an exit, and each exit is certain.
        if useful && (flags & LEAKY == 0 || measure == Measure::Possibility) {
            return Ok(Some(NodeMark::CERTAIN));
        }
        let region = Region::new(&self.product, component.nodes, first);
        if useful {
            if component.cyclic && flags & WEIGHTED != 0 {
                region.require_stable()?;
            }
            // Runs that can always stay among useful nodes accept almost surely.
            let promising =
                measure == Measure::Probability && flags & (BRANCHING | STUCK) == BRANCHING;
            return Ok((promising && region.is_complete()).then_some(NodeMark::CERTAIN));
        }
        let acceptance = &self.blueprint.acceptance;
        let accepting = match flags & MARKED {
            0 => acceptance.accepts(Marks::NONE),
            _ => region.satisfies(acceptance),
        };
        if !accepting {
            return Ok(Some(NodeMark::DEAD));
        }
        if measure == Measure::Possibility {
            return Ok(Some(NodeMark::CERTAIN));
        }
        if flags & WEIGHTED != 0 {
            region.require_stable()?;
        }
        // A run that can answer every move takes every edge inside infinitely often.
        if flags & LEAKY == 0 || flags & STUCK == 0 && region.is_complete() {
            return Ok(Some(NodeMark::CERTAIN));
        }
        // A lone run cannot, so it almost surely meets a move that it has no answer to.
        if flags & BRANCHING == 0 || region.is_deterministic() {
            return Ok(Some(NodeMark::DEAD));
        }
        let Fate::Immortal { nodes } = recurrence::decide(&region)? else {
            return Ok(Some(NodeMark::DEAD));
        };
        (nodes.iter()).try_for_each(|&node| self.product.worths.set_immortal(node))?;
        let index = self.product.blocks.len() as u32;
        self.product.recurrent.push(index).map(|()| None)
    }

    /// Gives the next column of the system to a node.
    #[inline(always)]
    pub(super) fn add_column(&mut self, node: ProductNode) -> Result<u32> {
        let column = self.product.columns() + 1;
        require_mark(column)?;
        self.product.order.push(node).map(|()| column)
    }

    /// Gives the nodes of a component their final marks, and returns what they pass on.
    #[inline]
    pub(super) fn close(&mut self, component: &Component<'_, ProductNode>) -> Result<Flags> {
        let verdict = self.judge(component, NodeMark::open(component.base))?;
        let start = self.product.columns() + 1;
        // Deepest first: most edges then lead to earlier nodes, which suits Gauss-Seidel sweeps.
        for &node in component.nodes.iter().rev() {
            let mark = match verdict {
                Some(mark) => mark,
                None => NodeMark::of_column(self.add_column(node)?),
            };
            self.product.worths.set_mark(node, mark)?;
        }
        if verdict.is_none() && component.cyclic {
            self.product.blocks.push(Block {
                start,
                end: start + component.nodes.len() as u32,
                cut_start: 0,
                cut_end: 0,
            })?;
        }
        Ok(match verdict {
            Some(NodeMark::DEAD) => LEAKY,
            Some(_) => USEFUL,
            None => USEFUL | LEAKY,
        })
    }
}

/// Fails if no mark can name this column.
#[inline(always)]
fn require_mark(column: u32) -> Result<()> {
    match column <= NodeMark::MAX_COLUMNS {
        true => Ok(()),
        false => Err(Error::too_many(
            "unknowns in a product that needs a search for components",
            NodeMark::MAX_COLUMNS.into(),
        )),
    }
}

impl<C> Persist for ProductGraph<'_, '_, C> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.product.persist(tape)?;
        self.stepper.persist(tape)
    }
}
