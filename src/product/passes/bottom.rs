//! The components of a layer that reach no useful node of another.
//!
//! Such a component is useful only if it is accepting and immortal, or reaches one that is. An immortal
//! component answers every move, so it lies over a closed set of chain states. That leaves little of
//! most products. A large rest is usually one component, which a search forwards and one backwards
//! from the same node find. Whatever else there is goes to the search that follows edges.

use super::backward::Closures;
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
        let sets = open.len();
        let mut closed = open.like(1, |_, index| {
            (0..sets).fold(0, |any, set| any | open.word(set, index))
        })?;
        let leaves = |closed: &NodeSets, _, index| !closed.word(0, index);
        if !self.closures.shrink(&mut closed, &[vec![0]], leaves)? {
            return Ok(false);
        }
        // All successors of a candidate are candidates or have value 0.
        let mut candidates = open.like(sets, |set, index| {
            open.word(set, index) & closed.word(0, index)
        })?;
        if candidates.count() > 0 {
            blueprint.chain.fetch(Some(closed.get(0)))?;
        }
        let mut attempts = ATTEMPTS;
        while candidates.count() > 0 {
            let Some((judged, useful)) = self.close_some(&candidates, &mut attempts)? else {
                return Ok(false);
            };
            candidates.remove_all(&judged);
            upper.remove_all(&judged);
            if useful.count() > 0 {
                open.remove_all(&useful);
                if !self.drop_useful(open)? {
                    return Ok(false);
                }
                candidates.update(|set, index, bits| bits & open.word(set, index));
            }
        }
        Ok(true)
    }

    /// Closes some candidates and all that they reach. Returns those, and the useful ones among them.
    fn close_some(
        &mut self,
        candidates: &NodeSets,
        attempts: &mut usize,
    ) -> Result<Option<(NodeSets, NodeSets)>> {
        let few = self.resources.threshold(FEW_NODES, 4) as u64;
        let all = || candidates.like(candidates.len(), |set, index| candidates.word(set, index));
        // It keeps all candidates that its nodes reach.
        let mut nodes = all()?;
        while nodes.count() >= few {
            let Some(left) = attempts.checked_sub(1) else {
                nodes = all()?;
                break;
            };
            *attempts = left;
            let middle = nodes.nodes().nth((nodes.count() / 2) as usize);
            let pivot = middle.map(|(set, at)| SetWord::of(set, at));
            let pivot = pivot.expect("there are that many nodes");
            let Some(reached) = self.reached_from(pivot, &nodes)? else {
                return Ok(None);
            };
            nodes = reached;
            if nodes.count() < few {
                break;
            }
            let Some(below) = self.unable_to_reach(pivot, &nodes)? else {
                return Ok(None);
            };
            if below.count() == 0 {
                let is_useful = self.judge_whole(&nodes)?;
                let useful = |set, index| if is_useful { nodes.word(set, index) } else { 0 };
                let useful = nodes.like(nodes.len(), useful)?;
                return Ok(Some((nodes, useful)));
            }
            nodes = below;
        }
        let useful = self.search(&nodes)?;
        Ok(Some((nodes, useful)))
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
        let mut open = within.like(within.len(), |set, index| within.word(set, index))?;
        *open.at(pivot) &= !pivot.bits;
        let is_closed = (self.closures).shrink(&mut open, &layer.sources, |open, set, index| {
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
        self.graph.next_new_among(node, frame, |node| {
            let (state, at) = node.parts();
            (self.layer.set_of(state)).is_some_and(|set| self.nodes.contains(set, at))
        })
    }

    fn complete(&mut self, component: &Component<'_, ProductNode>) -> Result<Flags> {
        self.graph.close(component)
    }
}
