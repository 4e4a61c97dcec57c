//! Building a product by passes over the chain, with sets of nodes as bits.
//!
//! A search follows edges, so it keeps to one thread and stalls on a disk. Passes read the rows in
//! order, on all threads and ranks, and need no components but those at the bottom:
//!
//! 1. One forward search finds the reachable nodes and loads the steps.
//! 2. Each *layer*, a component of the automaton, is then settled, successors first. A backward closure
//!    finds the nodes that reach a useful node of an earlier layer. Among the others, only nodes over
//!    a closed set of chain states can be immortal, and only those are split into components.
//! 3. A second closure finds the useful nodes that may lose all their runs. The rest are certain.
//! 4. The former are all transient, and become one block.
//!
//! The passes give up on a product that is small, sparse or deep, or that has a weight on a loop of its
//! automaton. The search then starts over, with the steps that are loaded.

mod backward;
mod bottom;
mod forward;
mod layers;
mod reach;
mod settle;
mod stages;
#[cfg(test)]
mod tests;

pub(crate) use backward::serve as serve_backward;
pub(crate) use forward::serve as serve_forward;
use layers::{Layers, WordClasses};
use settle::Settling;

use super::judge::ProductGraph;
use crate::Result;
use crate::chain::RandomAccessChain;
use crate::store::{Persist, Tape};

/// How far the passes have come. The rest of their state is in the product.
#[derive(Default)]
pub(super) struct Passes {
    /// The automaton states whose layers are settled.
    settled: usize,
    /// Made when they are first needed.
    classes: Option<WordClasses>,
    layers: Option<Layers>,
}

/// What a step of the passes has led to.
#[derive(PartialEq, Eq)]
pub(super) enum PassOutcome {
    Going,
    /// All reachable nodes are closed.
    Finished,
    /// The product is empty again.
    GivenUp,
}

impl Passes {
    /// Finds the reachable nodes of an empty product, or settles the next layer.
    pub(super) fn advance(
        &mut self,
        graph: &mut ProductGraph<'_, '_, impl RandomAccessChain>,
    ) -> Result<PassOutcome> {
        let outcome = self.step(graph)?;
        if outcome == PassOutcome::GivenUp {
            graph.product.forget_nodes();
        }
        if outcome != PassOutcome::Going {
            (self.classes, self.layers) = (None, None);
        }
        Ok(outcome)
    }

    fn step(
        &mut self,
        graph: &mut ProductGraph<'_, '_, impl RandomAccessChain>,
    ) -> Result<PassOutcome> {
        let (blueprint, resources) = (graph.blueprint, &graph.product.resources.clone());
        let classes = match &mut self.classes {
            Some(classes) => classes,
            none => {
                let states = blueprint.chain.states();
                none.insert(WordClasses::new(&blueprint.classes, states, resources)?)
            }
        };
        if !graph.product.worths.has_sets() {
            let Some(nodes) = reach::reachable(graph, classes)? else {
                return Ok(PassOutcome::GivenUp);
            };
            graph.product.worths.begin_sets(nodes)?;
            return Ok(PassOutcome::Going);
        }
        let worths = &graph.product.worths;
        let layers = match &mut self.layers {
            Some(layers) => layers,
            none => {
                let layers = Layers::new(&worths.steps, worths.useful.len(), resources)?;
                if layers.has_weighted_loop(&worths.steps) {
                    return Ok(PassOutcome::GivenUp);
                }
                none.insert(layers)
            }
        };
        let Some(layer) = layers.after(self.settled, &worths.steps) else {
            return Ok(PassOutcome::Finished);
        };
        self.settled += layer.states.len();
        Ok(
            match Settling::new(graph, &layer, classes, resources).run()? {
                true => PassOutcome::Going,
                false => PassOutcome::GivenUp,
            },
        )
    }
}

impl Persist for Passes {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.settled)
    }
}
