//! Verifying a stream without storing it.

use rustc_hash::FxHashMap;

use super::Shard;
use super::decoder::Decoder;
use crate::automaton::row::Kind;
use crate::automaton::{Automaton, Explicit, Header, StateId};
use crate::input::Input;
use crate::{Resources, Result, Weight};

/// The header and the counts of an automaton.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// Its alphabet, acceptance condition, semantics and title.
    pub header: Header,
    /// The number of states; for a shard, of those in it.
    pub states: u64,
    /// The number of edges from those states.
    pub edges: u64,
    /// The number of initial states.
    pub initial_states: u64,
    /// The weights that edges have, in rising order, and how many edges have each.
    pub weights: Vec<(Weight, u64)>,
    /// Which part of an enumeration it is, unless it is a whole automaton.
    pub shard: Option<Shard>,
}

impl Summary {
    /// Counts a stored automaton.
    pub fn of(automaton: &Explicit) -> Self {
        let mut uses = vec![0; automaton.kinds().len()];
        for state in (0..automaton.states()).map(StateId) {
            automaton.row(state).for_each(|(kind, _)| uses[kind] += 1);
        }
        Self {
            header: automaton.header().clone(),
            states: automaton.states(),
            edges: automaton.edge_count(),
            initial_states: automaton.initial_states().count() as u64,
            weights: histogram(automaton.kinds(), &uses),
            shard: None,
        }
    }
}

fn histogram(kinds: &[Kind], uses: &[u64]) -> Vec<(Weight, u64)> {
    let mut counts = FxHashMap::<Weight, u64>::default();
    for (kind, &count) in kinds.iter().zip(uses).filter(|&(_, &count)| count > 0) {
        *counts.entry(kind.weight.clone()).or_default() += count;
    }
    let mut weights: Vec<_> = counts.into_iter().collect();
    weights.sort_by_cached_key(|(weight, _)| weight.to_rational());
    weights
}

/// Verifies a stream, shards included, and gives a summary of each automaton. Memory does not grow
/// with the number of states or edges. The iterator ends after the first error.
pub fn summarise(
    input: Input,
    resources: &Resources,
) -> Result<impl Iterator<Item = Result<Summary>> + use<>> {
    let mut decoder = Decoder::open(input, resources)?;
    Ok(std::iter::from_fn(move || next(&mut decoder).transpose()))
}

fn next(decoder: &mut Decoder) -> Result<Option<Summary>> {
    let Some(mut part) = decoder.begin()? else {
        return Ok(None);
    };
    while decoder.seek_rows(&mut part)? {
        decoder.take_rows(&mut part, |_| Ok(()))?;
    }
    Ok(Some(Summary {
        states: part.states(),
        edges: part.edges(),
        initial_states: part.initial.len() as u64,
        weights: histogram(&part.kinds, &part.uses),
        shard: part.unmerged(),
        header: part.header,
    }))
}
