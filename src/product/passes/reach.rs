//! The reachable nodes of a product, while its automaton is being built.

use super::forward::{self, Arrivals};
use super::layers::{ClassBits, WordClasses};
use crate::Result;
use crate::chain::{ChainState, RandomAccessChain};
use crate::product::judge::ProductGraph;
use crate::product::node_sets::{NodeSets, SetWord};
use crate::product::{SINK, START, StepperState};

/// So many automaton states may have a bit set each before any of them has filled up.
const FREE_STATES: usize = 128;
/// Beyond those, the sets may take so many bits for each move that has been made.
const BITS_PER_MOVE: u64 = 64;
/// A product with fewer moves is searched as quickly.
const FEW_MOVES: usize = 1 << 18;

/// The reachable nodes by automaton state, unless the product is small, sparse or deep.
pub(super) fn reachable(
    graph: &mut ProductGraph<'_, '_, impl RandomAccessChain>,
    classes: &WordClasses,
) -> Result<Option<NodeSets>> {
    let (blueprint, resources) = (graph.blueprint, graph.product.resources.clone());
    let mut reach = Reach {
        nodes: NodeSets::new(1, blueprint.chain.states(), &resources)?,
        graph,
        classes,
        moves: 0,
        is_sparse: false,
    };
    let mut first = Vec::new();
    for starts in blueprint.starts.chunk_by(|a, b| a.0 / 64 == b.0 / 64) {
        let words = starts.iter().map(|&at| SetWord::of(START.0 as usize, at));
        let word = words.reduce(|a, b| SetWord {
            bits: a.bits | b.bits,
            ..a
        });
        word.map_or(Ok(()), |word| reach.arrive(word, &mut first))?;
    }
    if !forward::search(blueprint.chain, first, &mut reach, &resources)? || reach.is_sparse {
        return Ok(None);
    }
    // On ranks the search would first have to fetch the whole chain.
    let is_small = reach.moves < resources.threshold(FEW_MOVES, 0) as u64;
    if is_small && blueprint.chain.intervals().is_none() {
        return Ok(None);
    }
    let size = &mut reach.graph.product.worths.size;
    (size.nodes, size.edges) = (reach.nodes.count(), reach.moves);
    Ok(Some(reach.nodes))
}

struct Reach<'a, 'b, 'c, C> {
    graph: &'c mut ProductGraph<'a, 'b, C>,
    classes: &'c WordClasses,
    nodes: NodeSets,
    moves: u64,
    /// Set when an automaton state got no set. The nodes are incomplete from then on.
    is_sparse: bool,
}

impl<C: RandomAccessChain> Arrivals for Reach<'_, '_, '_, C> {
    #[inline]
    fn arrive(&mut self, word: SetWord, nodes: &mut Vec<SetWord>) -> Result<()> {
        let allowed = self.moves * BITS_PER_MOVE / 64 / self.nodes.words() as u64;
        for &ClassBits { bits, .. } in self.classes.at(word.index as usize) {
            let bits = bits & word.bits;
            if bits == 0 || self.is_sparse {
                continue;
            }
            let example = ChainState(word.index * 64 + bits.trailing_zeros());
            let steps = self.graph.steps(StepperState(word.set), example)?;
            for set in steps
                .iter()
                .map(|step| step.target)
                .filter(|&to| to != SINK)
            {
                self.is_sparse |= u64::from(set.0) > FREE_STATES as u64 + allowed;
                if self.is_sparse {
                    break;
                }
                self.nodes.grow(set.0 as usize + 1)?;
                let new = self.nodes.insert(SetWord {
                    set: set.0,
                    bits,
                    ..word
                });
                // Words that are nearly full are the quickest to expand.
                match nodes
                    .iter_mut()
                    .rev()
                    .take(4)
                    .find(|w| (w.set, w.index) == (new.set, new.index))
                {
                    Some(same) => same.bits |= new.bits,
                    None => nodes.extend((new.bits != 0).then_some(new)),
                }
            }
        }
        Ok(())
    }

    fn goes_on(&mut self, moves: u64) -> Result<bool> {
        self.moves += moves;
        self.graph.count_work(moves as usize / 2)?;
        Ok(!self.is_sparse)
    }
}
