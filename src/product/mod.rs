//! The product of a chain with an automaton, as a linear system.
//!
//! A node is an automaton state and the chain state whose label it has just read; its value is the
//! expected weight of the rest of the trace. One search over the components, successors first, or
//! [passes] over the chain decide from the graph alone which nodes have value 0, which have value 1,
//! and which blocks are recurrent. The other nodes become the system's columns in the order they are closed, so a
//! row outside a block has only earlier columns.
//!
//! Edges are never stored: a row is made again from the chain and the table of steps whenever it is
//! wanted. A node costs 4 bytes where the product is dense, and 4 or 8 more if it has a row. With passes
//! it costs 3.5 bits.

mod classes;
mod cut;
mod equations;
mod fibers;
mod ids;
mod judge;
mod node_sets;
mod order;
mod pairs;
mod passes;
mod recurrence;
mod region;
mod runs;
mod scan;
mod search;
mod share;
mod shortcuts;
mod steps;
mod sweep;
#[cfg(test)]
mod tests;
mod ways;
mod worth;

use std::sync::Arc;

pub(crate) use classes::{Classes, carries};
pub(crate) use ids::{ClassId, SINK, START, StepperState};
use ids::{NodeMark, ProductNode, WeightId};
use node_sets::SetWord;
use order::NodeOrder;
pub(crate) use passes::{serve_backward, serve_forward};
use runs::Stretch;
pub(crate) use share::serve as serve_solve;
pub(crate) use steps::{NewStep, StepTable, Stepper};
pub(crate) use ways::{Way, ways};
pub(crate) use worth::{Worth, Worths};

use crate::automaton::Acceptance;
use crate::chain::{ChainState, RandomAccessChain};
use crate::solve::{Block, Query};
use crate::store::{Array, Persist, Tape};
use crate::{Checkpoint, Resources, Result};

/// So many successors of a chain state are prefetched.
const FEW: usize = 8;
/// What is stored by state for a chain of fewer states stays in the processor's cache.
const CACHED: usize = 1 << 15;

/// What the value of a node is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    /// The expected sum of the weights of its accepting runs.
    Weight,
    /// The probability that it has an accepting run.
    Probability,
    /// 1 if it has an accepting run on any path of the chain, and else 0. The graph shows all of
    /// these values. The acceptance must be a conjunction of `Inf`s.
    Possibility,
}

/// What a product is built from.
pub(crate) struct Blueprint<'a, C> {
    pub(crate) chain: &'a C,
    /// The chain states whose values are wanted.
    pub(crate) starts: &'a [ChainState],
    pub(crate) classes: Arc<Classes>,
    /// Must be a conjunction of `Inf`s unless the automaton is deterministic.
    pub(crate) acceptance: Acceptance,
    pub(crate) measure: Measure,
    /// Whether every reachable node is known to be useful, and to be certain unless it can lose its run.
    pub(crate) all_useful: bool,
    /// What to try before the plain search.
    pub(crate) ways: &'static [Way],
    /// Whether the plain search visits the nodes in layers. That takes a second pass, and keeps the
    /// memory accesses of a product with many automaton states close together.
    pub(crate) layered: bool,
    /// Names the phase in progress reports and the snapshot.
    pub(crate) name: &'static str,
    pub(crate) checkpoint: Checkpoint,
}

/// A finished product. It is a linear system once [`find_cuts`](Self::find_cuts) has run, provided
/// that no word has two useful runs or that the automaton is image-binary.
pub(crate) struct Product<'a, C> {
    chain: &'a C,
    resources: Resources,
    worths: Worths,
    /// The system's columns from 1 on, except those of runs.
    order: NodeOrder,
    blocks: Array<Block>,
    /// The indices of the recurrent blocks.
    recurrent: Array<u32>,
    cuts: Array<u32>,
    queries: Array<Query>,
    /// Whether most rows follow the chain's order, so that prefetching would only cost time.
    is_sequential: bool,
}

impl<'a, C: RandomAccessChain> Product<'a, C> {
    pub(crate) fn build(
        blueprint: &Blueprint<'a, C>,
        stepper: &mut dyn Stepper,
        resources: &Resources,
    ) -> Result<Self> {
        let empty = Self::empty(blueprint.chain, blueprint.classes.clone(), resources);
        search::run(empty, blueprint, stepper)
    }

    fn empty(chain: &'a C, classes: Arc<Classes>, resources: &Resources) -> Self {
        Self {
            chain,
            resources: resources.clone(),
            worths: Worths::new(
                StepTable::new(classes, resources),
                chain.states(),
                resources,
            ),
            order: NodeOrder::new(chain.states(), resources),
            blocks: Array::sequential(resources),
            recurrent: Array::sequential(resources),
            cuts: Array::sequential(resources),
            queries: Array::sequential(resources),
            is_sequential: false,
        }
    }

    /// Makes it empty again, but keeps the steps and the count of work.
    fn forget_nodes(&mut self) {
        let classes = self.worths.steps.classes.clone();
        let old = std::mem::replace(self, Self::empty(self.chain, classes, &self.resources));
        (self.worths.steps, self.worths.size.work) = (old.worths.steps, old.worths.size.work);
    }

    /// The number of columns, besides the constant.
    #[inline]
    fn columns(&self) -> u32 {
        self.order.len() as u32 + self.worths.runs.columns()
    }

    /// The nodes of a block, in the order of their columns.
    fn nodes_of(&self, block: &Block) -> Result<Array<ProductNode>> {
        let (runs, mut nodes) = (&self.worths.runs, Array::sequential(&self.resources));
        nodes.reserve(block.nodes().len())?;
        for stretch in runs.stretches(block.nodes()) {
            match stretch {
                Stretch::Listed(places) => {
                    (places.filter_map(|place| self.order.get(place)))
                        .try_for_each(|node| nodes.push(node))?;
                }
                Stretch::Run(run, columns) => {
                    (runs.words(run, columns).flat_map(SetWord::nodes))
                        .try_for_each(|node| nodes.push(node))?;
                }
            }
        }
        Ok(nodes)
    }

    pub(crate) fn worths(&self) -> &Worths {
        &self.worths
    }

    /// The number of nodes in recurrent blocks.
    pub(crate) fn recurrent_nodes(&self) -> u64 {
        let nodes = |&index: &u32| self.blocks[index as usize].nodes().len() as u64;
        self.recurrent.iter().map(nodes).sum()
    }

    /// Finds the normaliser of each recurrent block.
    pub(crate) fn find_cuts(&mut self) -> Result<()> {
        for position in 0..self.recurrent.len() {
            let index = self.recurrent[position] as usize;
            let block = self.blocks[index];
            let nodes = self.nodes_of(&block)?;
            let region = region::Region::new(self, &nodes, NodeMark::of_column(block.start));
            let (at, states) = cut::find(&region)?;
            self.blocks[index].cut_start = self.cuts.len() as u32;
            let marks = states.iter().map(|&state| self.worths.mark(state, at));
            (marks.filter_map(NodeMark::column)).try_for_each(|column| self.cuts.push(column))?;
            self.blocks[index].cut_end = self.cuts.len() as u32;
        }
        Ok(())
    }

    /// Whether the chain is so small that prefetching would only cost time.
    #[inline(always)]
    fn is_cached(&self) -> bool {
        self.chain.states() < CACHED
    }

    /// Starts to fetch what the rows of later nodes need. `ahead` gives the node that is so many
    /// places on. Each stage reads only what an earlier call has fetched.
    #[inline(always)]
    fn look_ahead(&self, ahead: impl Fn(usize) -> Option<ProductNode>) {
        if self.is_cached() {
            return;
        }
        if let Some(node) = ahead(18) {
            self.chain.prefetch_start(node.at());
        }
        if let Some(node) = ahead(12) {
            self.chain.prefetch_row(node.at());
        }
        if let Some((state, at)) = ahead(6).map(ProductNode::parts) {
            // Runs mostly stay in their state, and classes are needed to know better.
            for branch in self.chain.row(at).iter().take(FEW) {
                self.worths.steps.classes.prefetch(branch.target);
                self.worths.prefetch_mark(state, branch.target);
            }
        }
    }
}

/// The part that the search makes. Cuts and queries come after it.
impl<C> Persist for Product<'_, C> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.worths.persist(tape)?;
        self.order.persist(tape)?;
        tape.array(&mut self.blocks)?;
        tape.array(&mut self.recurrent)
    }
}
