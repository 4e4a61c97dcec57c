//! The worth of the nodes of one layer, once all the layers that it leads to are settled.
//!
//! Until then the product's useful sets hold all reachable nodes of the layer's states. Every method
//! here that returns a `bool` returns `false` if a closure has given up.

use super::backward::{Closures, Moves};
use super::layers::{ClassBits, Layer, WordClasses};
use crate::chain::RandomAccessChain;
use crate::product::judge::ProductGraph;
use crate::product::node_sets::NodeSets;
use crate::product::steps::ProductStep;
use crate::product::{Measure, SINK, StepTable, StepperState, WeightId};
use crate::solve::Block;
use crate::{Resources, Result};

pub(super) struct Settling<'a, 'b, 'c, C> {
    pub(super) graph: &'c mut ProductGraph<'a, 'b, C>,
    pub(super) layer: &'c Layer<'c>,
    pub(super) classes: &'c WordClasses,
    pub(super) closures: Closures<'c, C>,
    pub(super) resources: &'c Resources,
}

impl<'a, 'b, 'c, C: RandomAccessChain> Settling<'a, 'b, 'c, C> {
    pub(super) fn new(
        graph: &'c mut ProductGraph<'a, 'b, C>,
        layer: &'c Layer<'c>,
        classes: &'c WordClasses,
        resources: &'c Resources,
    ) -> Self {
        Self {
            closures: Closures::new(graph.blueprint.chain, graph.blueprint.name, resources),
            graph,
            layer,
            classes,
            resources,
        }
    }

    pub(super) fn run(mut self) -> Result<bool> {
        let is_settled = self.settle()?;
        self.graph.product.worths.size.work += self.closures.work;
        Ok(is_settled)
    }

    fn settle(&mut self) -> Result<bool> {
        let (states, reached) = (self.layer.states, &self.graph.product.worths.useful);
        let of_set = |set: usize| states[set].0 as usize;
        let mut open = reached.like(states.len(), |set, index| reached.word(of_set(set), index))?;
        // The useful nodes that are in no component at the bottom.
        let mut upper = open.copy()?;
        if !self.graph.blueprint.all_useful {
            if !self.drop_useful(&mut open)? || !self.close_bottom(&mut open, &mut upper)? {
                return Ok(false);
            }
            upper.remove_all(&open);
            for set in 0..states.len() {
                let useful = self.graph.product.worths.useful.get_mut(of_set(set));
                (useful.iter_mut().zip(open.get(set))).for_each(|(useful, dead)| *useful &= !dead);
            }
        }
        let mut certain = open;
        certain.update(|set, index, _| upper.word(set, index));
        if !self.drop_doubtful(&mut certain)? {
            return Ok(false);
        }
        self.add_certain(&certain);
        upper.remove_all(&certain);
        let block = self.add_columns(&upper)?;
        if self.layer.is_cyclic() && !block.nodes().is_empty() {
            self.graph.product.blocks.push(block)?;
        }
        Ok(true)
    }

    /// Removes from `open` whatever reaches a useful node. The layer's other nodes must be useful.
    pub(super) fn drop_useful(&mut self, open: &mut NodeSets) -> Result<bool> {
        let (layer, classes, worths) = (self.layer, self.classes, &self.graph.product.worths);
        (self.closures).shrink(open, Moves::Any, &layer.sources, |open, set, index| {
            let useful = |step: &ProductStep| match (step.target, layer.set_of(step.target)) {
                (SINK, _) => u64::MAX,
                (state, inside) => {
                    let undecided = inside.map_or(0, |set| open.word(set, index));
                    worths.useful.word(state.0 as usize, index) & !undecided
                }
            };
            by_class(
                &worths.steps,
                layer.states[set],
                classes.at(index),
                |steps| steps.iter().fold(0, |any, step| any | useful(step)),
            )
        })
    }

    /// Leaves of some useful nodes those that can answer every move with a node that is left or is
    /// certain. As long as a useful run is alive, acceptance has a probability with a positive lower
    /// bound, so these accept almost surely. A sum of weights is 1 if that run is also the only useful
    /// one, and has weight 1.
    fn drop_doubtful(&mut self, hopeful: &mut NodeSets) -> Result<bool> {
        let (layer, classes, worths) = (self.layer, self.classes, &self.graph.product.worths);
        let must_be_alone = self.graph.blueprint.measure == Measure::Weight;
        (self.closures).shrink(
            hopeful,
            Moves::Any,
            &layer.sources,
            |hopeful, set, index| {
                by_class(
                    &worths.steps,
                    layer.states[set],
                    classes.at(index),
                    |steps| {
                        let (mut answered, mut one, mut several) = (0, 0, 0);
                        for step in steps {
                            let word = |sets: &NodeSets| match step.target {
                                SINK => u64::MAX,
                                state => sets.word(state.0 as usize, index),
                            };
                            if step.weight == WeightId::ONE {
                                let inside = layer.set_of(step.target);
                                answered |= inside.map_or(0, |set| hopeful.word(set, index));
                                answered |= word(&worths.certain);
                            }
                            if must_be_alone {
                                several |= one & word(&worths.useful);
                                one |= word(&worths.useful);
                            }
                        }
                        !answered | several
                    },
                )
            },
        )
    }

    pub(super) fn add_certain(&mut self, nodes: &NodeSets) {
        for (set, state) in self.layer.states.iter().enumerate() {
            let certain = self.graph.product.worths.certain.get_mut(state.0 as usize);
            (certain.iter_mut().zip(nodes.get(set))).for_each(|(certain, new)| *certain |= new);
        }
    }

    /// Gives the next columns to `nodes`, and returns them as a transient block.
    pub(super) fn add_columns(&mut self, nodes: &NodeSets) -> Result<Block> {
        let product = &mut self.graph.product;
        let start = product.columns() + 1;
        for (set, &state) in self.layer.states.iter().enumerate() {
            (product.worths.runs).push(state, nodes.get(set), product.order.len())?;
        }
        Ok(Block {
            start,
            end: product.columns() + 1,
            cut_start: 0,
            cut_end: 0,
        })
    }
}

/// Puts a word together from what `rule` says of the steps of `state` on each of its `classes`.
#[inline(always)]
pub(super) fn by_class(
    steps: &StepTable,
    state: StepperState,
    classes: &[ClassBits],
    rule: impl Fn(&[ProductStep]) -> u64,
) -> u64 {
    let part = |&ClassBits { class, bits }| bits & rule(steps.on(state, class));
    classes.iter().map(part).fold(0, |word, part| word | part)
}
