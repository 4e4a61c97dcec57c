//! A product as the search for components sees it, and the verdict on each component.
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
use crate::chain::{Branch, ChainState, RandomAccessChain};
use crate::graph::{Component, Flags, Graph, Status};
use crate::solve::Block;
use crate::store::{Array, Meter, Persist, Tape};
use crate::{Error, Result};

/// An edge leads to a useful node.
const USEFUL: Flags = 1;
/// Not every move of the chain is answered by one step, of weight 1, that stays in the component
/// or leads to a certain node.
const LEAKY: Flags = 2;
/// Some move of the chain is answered by several steps.
const BRANCHING: Flags = 4;
/// Some move of the chain is answered by no step.
const STUCK: Flags = 8;
/// Some step, inside or not, has an acceptance mark.
const MARKED: Flags = 16;
/// Some step, inside or not, has a weight other than 1.
const WEIGHTED: Flags = 32;

/// The status of a node of value 0.
pub(super) const WORTHLESS: Status = Status::Closed(LEAKY);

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

    /// The steps from `state` when the chain moves to `next`, and the work of loading them.
    pub(super) fn steps(
        &mut self,
        state: StepperState,
        next: ChainState,
    ) -> Result<(&[ProductStep], usize)> {
        let (steps, mut work) = (&mut self.product.worths.steps, 0);
        if steps.from(state)(next).is_none() {
            work = steps.load(state, next, self.stepper)?;
        }
        Ok((steps.get(state, next), work))
    }

    /// Appends the successors of a node to an empty list, and returns its own flags.
    #[inline]
    pub(super) fn expand(
        &mut self,
        node: ProductNode,
        successors: &mut Array<ProductNode>,
    ) -> Result<Flags> {
        let (state, at) = node.parts();
        let row = self.blueprint.chain.row(at);
        let (mut flags, mut marks, mut weights, mut work) = (0, Marks::NONE, 0, row.len());
        // The branches before `rest` are done. The inner loop ends at steps that are not loaded.
        let mut rest = row.iter();
        loop {
            let worths = &self.product.worths;
            let steps_to = worths.steps.from(state);
            while let Some(&Branch { target: next, .. }) = rest.as_slice().first()
                && let Some(steps) = steps_to(next)
            {
                rest.next();
                flags |= [LEAKY | STUCK, 0, LEAKY | BRANCHING][steps.len().min(2)];
                for step in steps {
                    marks |= step.marks();
                    weights |= step.weight.0;
                    match step.target {
                        SINK => flags |= USEFUL,
                        target => {
                            worths.prefetch_mark(target, next);
                            successors.push(ProductNode::new(target, next))?;
                        }
                    }
                }
            }
            drop(steps_to);
            let Some(branch) = rest.as_slice().first() else {
                break;
            };
            work += (self.product.worths.steps).load(state, branch.target, self.stepper)?;
        }
        self.count_work(work + successors.len() / 2)?;
        flags |= if marks == Marks::NONE { 0 } else { MARKED };
        flags |= if weights == 0 { 0 } else { WEIGHTED | LEAKY };
        Ok(flags)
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

impl<C: RandomAccessChain> Graph for ProductGraph<'_, '_, C> {
    type Node = ProductNode;

    #[inline(always)]
    fn status(&self, node: ProductNode) -> Status {
        match self.product.worths.stored_mark(node) {
            NodeMark::NEW | NodeMark::SEEN => Status::New,
            NodeMark::DEAD => WORTHLESS,
            NodeMark::CERTAIN => Status::Closed(USEFUL),
            mark => (mark.position()).map_or(Status::Closed(USEFUL | LEAKY), Status::Open),
        }
    }

    #[inline(always)]
    fn expect(&self, node: ProductNode) {
        self.blueprint.chain.prefetch_row(node.at());
    }

    #[inline]
    fn open(
        &mut self,
        node: ProductNode,
        position: u32,
        successors: &mut Array<ProductNode>,
    ) -> Result<Flags> {
        (self.product.worths).set_mark(node, NodeMark::open(position))?;
        let flags = self.expand(node, successors)?;
        self.product.worths.size.nodes += 1;
        self.product.worths.size.edges += successors.len() as u64;
        Ok(flags)
    }

    #[inline]
    fn close(&mut self, component: &Component<'_, ProductNode>) -> Result<Flags> {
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

impl<C> Persist for ProductGraph<'_, '_, C> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.product.persist(tape)?;
        self.stepper.persist(tape)
    }
}
