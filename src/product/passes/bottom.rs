//! The components of a layer that reach no useful node of another.
//!
//! Such a component is useful only if it is accepting and immortal, or reaches one that is. An immortal
//! component answers every move, so it lies over a closed set of chain states. That leaves little of
//! most products. A large rest is usually one component, which a search forwards and one backwards
//! from the same node find, and nodes whose runs all end. Whatever else there is goes to the search that
//! follows edges.

use super::backward::{Closures, Moves};
use super::forward::{self, Arrivals};
use super::layers::{ClassBits, Layer, WordClasses};
use super::settle::{Settling, by_class};
use crate::Result;
use crate::chain::RandomAccessChain;
use crate::graph::{Component, ComponentSearch, Flags, PathNode, Searchable, Untaken};
use crate::product::judge::ProductGraph;
use crate::product::node_sets::{NodeSets, SetWord};
use crate::product::{NodeMark, ProductNode, StepTable};

/// Fewer nodes are left to the search.
const FEW_NODES: usize = 1 << 16;
/// So many pairs of searches are tried in a layer.
const ATTEMPTS: usize = 8;

/// The arguments of [`Settling::close_bottom`], and the pairs of searches that are left.
struct Bottom<'a> {
    open: &'a mut NodeSets,
    upper: &'a mut NodeSets,
    attempts: usize,
}

impl<C: RandomAccessChain> Settling<'_, '_, '_, C> {
    /// Leaves in `open` only nodes of value 0. Those that are judged as components leave `upper`.
    pub(super) fn close_bottom(
        &mut self,
        open: &mut NodeSets,
        upper: &mut NodeSets,
    ) -> Result<bool> {
        let blueprint = self.graph.blueprint;
        let (required, marks) = (blueprint.acceptance.required_marks(), self.layer.marks);
        if !self.layer.is_cyclic() || required.is_some_and(|required| marks | required != marks) {
            return Ok(true);
        }
        let mut candidates = open.copy()?;
        let Some(states) = self.keep_closed(&mut candidates)? else {
            return Ok(false);
        };
        if states.count() == 0 {
            return Ok(true);
        }
        blueprint.chain.fetch(Some(states.get(0)))?;
        let mut bottom = Bottom {
            open,
            upper,
            attempts: ATTEMPTS,
        };
        self.close(candidates, &mut bottom)
    }

    /// Keeps the nodes over the greatest closed set of chain states that all have some. Returns that set.
    fn keep_closed(&mut self, nodes: &mut NodeSets) -> Result<Option<NodeSets>> {
        let any = |_, index| (0..nodes.len()).fold(0, |any, set| any | nodes.word(set, index));
        let mut states = nodes.like(1, any)?;
        let leaves = |states: &NodeSets, _, index| !states.word(0, index);
        if !(self.closures).shrink(&mut states, Moves::Any, &[vec![0]], leaves)? {
            return Ok(None);
        }
        nodes.update(|_, index, bits| bits & states.word(0, index));
        Ok(Some(states))
    }

    /// Finds the immortal components among `nodes`, and takes whatever reaches an accepting one out of
    /// the open nodes. Each successor of one of `nodes` must be one too, or have value 0.
    fn close(&mut self, mut nodes: NodeSets, bottom: &mut Bottom<'_>) -> Result<bool> {
        let (few, mut is_trimmed) = (self.resources.threshold(FEW_NODES, 4) as u64, false);
        while nodes.count() >= few && bottom.attempts > 0 {
            bottom.attempts -= 1;
            let middle = nodes.nodes().nth((nodes.count() / 2) as usize);
            let (set, at) = middle.expect("there are that many nodes");
            let Some(mut component) = self.reached_from(SetWord::of(set, at), &nodes)? else {
                return Ok(false);
            };
            let Some(mut below) = self.unable_to_reach(SetWord::of(set, at), &component)? else {
                return Ok(false);
            };
            component.remove_all(&below);
            let is_large = component.count() >= few;
            if !is_large && !std::mem::replace(&mut is_trimmed, true) {
                self.trim(&mut nodes)?;
                continue;
            }
            nodes.remove_all(&component);
            nodes.remove_all(&below);
            if self.keep_closed(&mut below)?.is_none() || !self.close(below, bottom)? {
                return Ok(false);
            }
            if bottom.open.contains(set, at) && !self.judge(&component, is_large, bottom)? {
                return Ok(false);
            }
            nodes.update(|set, index, bits| bits & bottom.open.word(set, index));
        }
        self.judge(&nodes, false, bottom)
    }

    /// Drops nodes whose runs all end, as far as a few passes show that.
    fn trim(&mut self, nodes: &mut NodeSets) -> Result<()> {
        let (layer, classes) = (self.layer, self.classes);
        let steps = &self.graph.product.worths.steps;
        let ends = |nodes: &NodeSets, set: usize, index| {
            !by_class(steps, layer.states[set], classes.at(index), |steps| {
                let targets = steps.iter().filter_map(|step| layer.set_of(step.target));
                targets.fold(0, |any, to| any | nodes.word(to, index))
            })
        };
        (self
            .closures
            .shrink(nodes, Moves::All, &layer.sources, ends))
        .map(drop)
    }

    /// Gives `nodes` their values or columns. All their other successors have value 0.
    fn judge(
        &mut self,
        nodes: &NodeSets,
        is_component: bool,
        bottom: &mut Bottom<'_>,
    ) -> Result<bool> {
        bottom.upper.remove_all(nodes);
        let before = bottom.open.count();
        match is_component {
            true if self.judge_whole(nodes)? => bottom.open.remove_all(nodes),
            true => {}
            false => bottom.open.remove_all(&self.search(nodes)?),
        }
        Ok(bottom.open.count() == before || self.drop_useful(bottom.open)?)
    }

    fn reached_from(&mut self, pivot: SetWord, within: &NodeSets) -> Result<Option<NodeSets>> {
        let mut inside = Inside {
            layer: self.layer,
            steps: &self.graph.product.worths.steps,
            classes: self.classes,
            within,
            reached: within.like(within.len(), |_, _| 0)?,
            counter: &mut self.closures,
        };
        let (chain, first) = (
            self.graph.blueprint.chain,
            vec![inside.reached.insert(pivot)],
        );
        let is_complete = forward::search(chain, first, &mut inside, self.resources)?;
        Ok(is_complete.then_some(inside.reached))
    }

    fn unable_to_reach(&mut self, pivot: SetWord, within: &NodeSets) -> Result<Option<NodeSets>> {
        let (layer, classes) = (self.layer, self.classes);
        let steps = &self.graph.product.worths.steps;
        let mut open = within.copy()?;
        *open.at(pivot) &= !pivot.bits;
        let is_closed =
            (self.closures).shrink(&mut open, Moves::Any, &layer.sources, |open, set, index| {
                by_class(steps, layer.states[set], classes.at(index), |steps| {
                    let targets = steps.iter().filter_map(|step| layer.set_of(step.target));
                    targets.fold(0, |any, to| {
                        any | within.word(to, index) & !open.word(to, index)
                    })
                })
            })?;
        Ok(is_closed.then_some(open))
    }

    /// Judges a component of several nodes that has no useful exit, and tells whether it is useful.
    fn judge_whole(&mut self, nodes: &NodeSets) -> Result<bool> {
        let runs = self.graph.product.worths.runs.len();
        let block = self.add_columns(nodes)?;
        let Some(mark) = self.graph.judge_block(&block)? else {
            return self.graph.product.blocks.push(block).map(|()| true);
        };
        self.graph.product.worths.runs.truncate(runs);
        if mark == NodeMark::CERTAIN {
            self.add_certain(nodes);
        }
        Ok(mark == NodeMark::CERTAIN)
    }

    /// Closes `nodes` by following their edges, and returns the useful ones.
    fn search(&mut self, nodes: &NodeSets) -> Result<NodeSets> {
        let (layer, mut search) = (self.layer, ComponentSearch::new(self.resources));
        let mut useful = nodes.like(nodes.len(), |_, _| 0)?;
        let size = self.graph.product.worths.size;
        let graph = &mut *self.graph;
        let mut confined = Confined {
            graph,
            layer,
            nodes,
        };
        for (set, at) in nodes.nodes() {
            let (state, word) = (layer.states[set], SetWord::of(set, at));
            search.visit(&mut confined, ProductNode::new(state, at))?;
            let worths = &mut confined.graph.product.worths;
            let mark = worths.stored_mark(ProductNode::new(state, at));
            if mark >= NodeMark::CERTAIN {
                useful.insert(word);
            }
            if mark == NodeMark::CERTAIN {
                worths.certain.insert(SetWord {
                    set: state.0,
                    ..word
                });
            }
        }
        // The forward search has counted these nodes.
        let counted = &mut self.graph.product.worths.size;
        (counted.nodes, counted.edges) = (size.nodes, size.edges);
        Ok(useful)
    }
}

/// A forward search that keeps to some nodes of a layer.
struct Inside<'a, 'b, C> {
    layer: &'a Layer<'a>,
    steps: &'a StepTable,
    classes: &'a WordClasses,
    within: &'a NodeSets,
    reached: NodeSets,
    counter: &'a mut Closures<'b, C>,
}

impl<C: RandomAccessChain> Arrivals for Inside<'_, '_, C> {
    fn arrive(&mut self, word: SetWord, nodes: &mut Vec<SetWord>) -> Result<()> {
        let (state, index) = (self.layer.states[word.set as usize], word.index as usize);
        for &ClassBits { class, bits } in self.classes.at(index) {
            let steps = self.steps.on(state, class).iter();
            for set in steps.filter_map(|step| self.layer.set_of(step.target)) {
                let bits = bits & word.bits & self.within.word(set, index);
                let new = self.reached.insert(SetWord::new(set, index, bits));
                nodes.extend((new.bits != 0).then_some(new));
            }
        }
        Ok(())
    }

    fn goes_on(&mut self, moves: u64) -> Result<bool> {
        self.counter.count_work(moves / 2).map(|()| true)
    }
}

/// A product in which all nodes but some of a layer have value 0.
struct Confined<'a, 'b, 'c, C> {
    graph: &'c mut ProductGraph<'a, 'b, C>,
    layer: &'c Layer<'c>,
    nodes: &'c NodeSets,
}

impl<C: RandomAccessChain> Searchable<ProductNode> for Confined<'_, '_, '_, C> {
    /// It is asked only about roots, and those are among the nodes.
    fn is_new(&self, node: ProductNode) -> bool {
        self.graph.is_new(node)
    }

    fn enter(
        &mut self,
        node: ProductNode,
        frame: &mut PathNode,
        edges: &mut Untaken<ProductNode>,
    ) -> Result<()> {
        self.graph.enter(node, frame, edges)
    }

    fn next_new(
        &mut self,
        node: ProductNode,
        frame: &mut PathNode,
        _: &mut Untaken<ProductNode>,
    ) -> Result<Option<ProductNode>> {
        let is_included = |node: ProductNode| {
            let (state, at) = node.parts();
            (self.layer.set_of(state)).is_some_and(|set| self.nodes.contains(set, at))
        };
        self.graph.next_new_among(node, frame, Some(is_included))
    }

    fn complete(&mut self, component: &Component<'_, ProductNode>) -> Result<Flags> {
        self.graph.close(component)
    }
}
