//! The order in which the nodes of a product are visited, and the snapshots on the way.
//!
//! The search for components may start from any reachable node, and each order gives the same
//! values. The order only decides how memory is accessed. In the end every start has been a root,
//! so every reachable node is closed.

use super::judge::ProductGraph;
use super::passes::{PassOutcome, Passes};
use super::sweep::{Sweep, SweepStop};
use super::{Blueprint, Measure, NodeMark, Product, ProductNode, SINK, START, Stepper, Way};
use crate::chain::RandomAccessChain;
use crate::graph::ComponentSearch;
use crate::solve::Query;
use crate::store::{Array, Persist, Tape};
use crate::{Error, Result};

/// Steps of the search between two looks at the clock.
const SLICE: usize = 1 << 12;

/// Fills an empty product.
pub(super) fn run<'a, C: RandomAccessChain>(
    product: Product<'a, C>,
    blueprint: &Blueprint<'a, C>,
    stepper: &mut dyn Stepper,
) -> Result<Product<'a, C>> {
    let resources = &product.resources.clone();
    let mut construction = Construction {
        graph: ProductGraph::new(product, blueprint, stepper),
        passes: Passes::default(),
        is_searching: false,
        search: ComponentSearch::new(resources),
        sweep: Sweep::new(resources),
        roots: Array::sequential(resources),
        spread: 0,
        sorted: 0,
    };
    if (blueprint.checkpoint).load(blueprint.name, &mut construction)? {
        construction.graph.count_restored_work()?;
    }
    if construction.is_searching || !construction.try_ways()? {
        blueprint.chain.fetch(None)?;
        construction.spread()?;
        construction.close_all()?;
    }
    construction.finish()
}

/// All that a snapshot holds.
struct Construction<'a, 'b, C> {
    graph: ProductGraph<'a, 'b, C>,
    passes: Passes,
    /// Whether the passes have been left out or have given up.
    is_searching: bool,
    search: ComponentSearch<ProductNode>,
    /// Gives the first roots, if it is used.
    sweep: Sweep,
    /// The search then starts from each of these, last first.
    roots: Array<ProductNode>,
    /// How many of the roots have had their successors added as roots, or need not have.
    spread: usize,
    /// The end of the last layer of roots that has been sorted.
    sorted: usize,
}

impl<'a, C: RandomAccessChain> Construction<'a, '_, C> {
    /// Tells whether passes have closed all nodes. If not, the search is ready to start.
    fn try_ways(&mut self) -> Result<bool> {
        let blueprint = self.graph.blueprint;
        // What has begun with passes goes on with them, even if it is resumed under another budget.
        let is_resumed = self.graph.product.worths.has_sets();
        let resumed = is_resumed.then_some(&Way::Passes);
        let others = (blueprint.ways.iter()).skip_while(|&&way| is_resumed && way != Way::Passes);
        let mut is_swept = false;
        for way in resumed.into_iter().chain(others.skip(is_resumed.into())) {
            match way {
                Way::Passes if blueprint.measure == Measure::Possibility => {}
                Way::Passes if self.close_by_passes()? => return Ok(true),
                Way::Passes => {}
                Way::Sweep => {
                    self.seed()?;
                    is_swept = self.sweep.prepare(&mut self.graph, &self.roots)?;
                    if is_swept {
                        break;
                    }
                    self.roots.clear();
                    self.graph.product.forget_nodes();
                }
            }
        }
        if !is_swept {
            self.seed()?;
        }
        (self.is_searching, self.graph.product.is_sequential) = (true, is_swept);
        if is_swept || !blueprint.layered {
            self.spread = usize::MAX;
        }
        Ok(false)
    }

    /// Tells whether passes have closed all nodes. If not, the product is empty.
    fn close_by_passes(&mut self) -> Result<bool> {
        loop {
            match self.passes.advance(&mut self.graph)? {
                PassOutcome::Going => self.save_if_due()?,
                outcome => return Ok(outcome == PassOutcome::Finished),
            }
        }
    }

    /// Lists the nodes of the starts as roots.
    fn seed(&mut self) -> Result<()> {
        let blueprint = self.graph.blueprint;
        let mut first = Vec::new();
        for &start in blueprint.starts {
            let steps = self.graph.steps(START, start)?;
            let targets = steps.iter().filter(|step| step.target != SINK);
            first.clear();
            first.extend(targets.map(|step| ProductNode::new(step.target, start)));
            self.add_roots(&first)?;
        }
        Ok(())
    }

    fn add_roots(&mut self, nodes: &[ProductNode]) -> Result<()> {
        let worths = &mut self.graph.product.worths;
        for &node in nodes {
            if worths.stored_mark(node) == NodeMark::NEW {
                worths.set_mark(node, NodeMark::SEEN)?;
                self.roots.push(node)?;
            }
        }
        Ok(())
    }

    /// Makes all reachable nodes roots, in breadth-first order. Each layer is sorted, so that the
    /// chain is read in order, here and in every later pass.
    fn spread(&mut self) -> Result<()> {
        let mut successors = Array::sequential(self.roots.resources());
        while self.spread < self.roots.len() {
            if self.spread == self.sorted {
                self.roots[self.spread..].sort_unstable();
                self.sorted = self.roots.len();
            }
            let ahead = |places| self.roots.get(self.spread + places).copied();
            self.graph.product.look_ahead(ahead);
            successors.clear();
            (self.graph).expand(self.roots[self.spread], &mut successors)?;
            self.add_roots(&successors)?;
            self.spread += 1;
            if self.spread.is_multiple_of(SLICE) {
                self.save_if_due()?;
            }
        }
        Ok(())
    }

    /// A snapshot may be taken inside the search from a root, so that search is finished first.
    fn close_all(&mut self) -> Result<()> {
        for round in 1usize.. {
            while !self.search.advance(&mut self.graph, SLICE)? {
                self.save_if_due()?;
            }
            if round.is_multiple_of(SLICE) {
                self.save_if_due()?;
            }
            match self.sweep.advance(&mut self.graph, SLICE)? {
                SweepStop::Root(root) => self.search.start(&mut self.graph, root)?,
                SweepStop::Pause => self.save_if_due()?,
                SweepStop::End => {
                    let Some(root) = self.roots.pop() else { break };
                    let ahead = |places| self.roots.get(self.roots.len().wrapping_sub(places));
                    (self.graph.product).look_ahead(|places| ahead(places).copied());
                    self.search.start(&mut self.graph, root)?;
                }
            }
        }
        Ok(())
    }

    fn save_if_due(&mut self) -> Result<()> {
        let blueprint = self.graph.blueprint;
        if blueprint.checkpoint.due() {
            blueprint.checkpoint.save(blueprint.name, self)?;
        }
        Ok(())
    }

    /// Adds a column for each wanted value.
    fn finish(mut self) -> Result<Product<'a, C>> {
        for &start in self.graph.blueprint.starts {
            let product = &mut self.graph.product;
            let (label, node) = (start.0, product.columns() + 1);
            if node == u32::MAX {
                return Err(Error::too_many(
                    "unknowns in a product",
                    u64::from(node) - 1,
                ));
            }
            product.order.push(ProductNode::new(START, start))?;
            product.queries.push(Query { label, node })?;
        }
        let mut product = self.graph.product;
        product.is_sequential =
            !self.is_searching || 2 * self.sweep.settled() > product.worths.size.nodes;
        Ok(product)
    }
}

impl<C> Persist for Construction<'_, '_, C> {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        self.graph.persist(tape)?;
        self.passes.persist(tape)?;
        let mut is_searching = u8::from(self.is_searching);
        tape.value(&mut is_searching)?;
        self.is_searching = is_searching != 0;
        self.search.persist(tape)?;
        self.sweep.persist(tape)?;
        tape.array(&mut self.roots)?;
        tape.value(&mut self.sorted)?;
        tape.value(&mut self.spread)
    }
}
