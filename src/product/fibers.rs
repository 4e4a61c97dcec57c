//! The nodes of a component by chain state.

use std::hash::BuildHasher;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxBuildHasher;

use super::runs::ColumnRuns;
use super::{ProductNode, StepperState};
use crate::chain::ChainState;
use crate::graph::{join, split};
use crate::store::{Array, members};
use crate::{Resources, Result};

/// The automaton states at one chain state are its *fiber*. Equal fibers mostly share their storage.
pub(super) struct Fibers {
    states: Array<StepperState>,
    /// By rising chain state.
    places: Array<FiberPlace>,
    /// The last fiber that was stored with each hash.
    recent: Vec<FiberPlace>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct FiberPlace {
    at: ChainState,
    start: u32,
    end: u32,
}

impl Fibers {
    fn new(nodes: usize, resources: &Resources) -> Self {
        Self {
            states: Array::new(resources),
            places: Array::new(resources),
            recent: vec![FiberPlace::zeroed(); (nodes / 16).clamp(1, 1 << 10)],
        }
    }

    pub(super) fn of_nodes(nodes: &[ProductNode], resources: &Resources) -> Result<Self> {
        let mut sorted = Array::sequential(resources);
        sorted.reserve(nodes.len())?;
        for (state, at) in nodes.iter().map(|node| node.parts()) {
            sorted.push(join(at.0, state.0))?;
        }
        sorted.sort_unstable();
        let (mut fibers, mut fiber) = (Self::new(nodes.len(), resources), Vec::new());
        for same in sorted.chunk_by(|&a, &b| split(a).0 == split(b).0) {
            fiber.clear();
            fiber.extend(same.iter().map(|&node| StepperState(split(node).1)));
            fibers.push(ChainState(split(same[0]).0), &fiber)?;
        }
        Ok(fibers)
    }

    /// The fibers of the runs `chosen`, whose automaton states must rise. Nothing needs sorting.
    pub(super) fn of_runs(
        runs: &ColumnRuns,
        chosen: Range<usize>,
        chain_states: usize,
        resources: &Resources,
    ) -> Result<Self> {
        let (mut fibers, mut some) = (Self::new(chain_states, resources), vec![Vec::new(); 64]);
        for index in 0..chain_states.div_ceil(64) {
            for (state, bits) in chosen.clone().map(|run| runs.word(run, index)) {
                members(&[bits]).for_each(|bit| some[bit as usize].push(state));
            }
            for (fiber, at) in some
                .iter_mut()
                .zip(64 * index..)
                .filter(|f| !f.0.is_empty())
            {
                fibers.push(ChainState(at as u32), fiber)?;
                fiber.clear();
            }
        }
        Ok(fibers)
    }

    fn push(&mut self, at: ChainState, fiber: &[StepperState]) -> Result<()> {
        let hash = FxBuildHasher.hash_one(bytemuck::cast_slice::<_, u8>(fiber)) as usize;
        let slot = hash % self.recent.len();
        let known = &mut self.recent[slot];
        if self.states[known.start as usize..known.end as usize] != *fiber {
            known.start = self.states.len() as u32;
            self.states.extend_from_slice(fiber)?;
            known.end = self.states.len() as u32;
        }
        self.places.push(FiberPlace { at, ..*known })
    }

    pub(super) fn len(&self) -> usize {
        self.places.len()
    }

    /// The index of the fiber at a chain state, if it is not empty.
    pub(super) fn find(&self, at: ChainState) -> Option<usize> {
        // Where every chain state has a fiber, it has its own number.
        match self.places.get(at.0 as usize) {
            Some(place) if place.at == at => Some(at.0 as usize),
            _ => self.places.binary_search_by_key(&at, |place| place.at).ok(),
        }
    }

    /// The chain state and the automaton states, in rising order, of a fiber.
    pub(super) fn get(&self, index: usize) -> (ChainState, &[StepperState]) {
        let FiberPlace { at, start, end } = self.places[index];
        (at, &self.states[start as usize..end as usize])
    }

    /// A number that only fibers with the same automaton states share.
    pub(super) fn kind(&self, index: usize) -> u32 {
        self.places[index].start
    }

    /// The number of pairs of nodes with the same chain state: what a search of pairs may cost.
    pub(super) fn pairs(&self) -> u64 {
        let squared = |index| (self.get(index).1.len() as u64).pow(2);
        (0..self.len()).map(squared).sum()
    }
}
