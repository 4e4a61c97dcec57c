//! Turns the rewards of single transitions into the expected reward of each state's step.

use bytemuck::{Pod, Zeroable};
use num_rational::BigRational;
use rustc_hash::FxHashMap;

use super::numbers::balanced_sum;
use super::{Chain, ChainState, Number, Numbers, ProbabilityId, StateNumbers};
use crate::store::Array;
use crate::{Error, Resources, Result};

/// The results of this many rows are remembered, if they have at most this many rewards.
const CACHED_ROWS: usize = 1 << 12;
const CACHED_LENGTH: usize = 8;

/// One of several entries of a file that were added up to one transition.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Parallel {
    pub(super) edge: [ChainState; 2],
    pub(super) number: Number,
}

/// What a file says that one of its entries earns.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct EdgeReward {
    /// The source and the target.
    pub(crate) edge: [ChainState; 2],
    /// Rises through the file.
    pub(crate) position: u64,
    pub(crate) reward: Number,
}

/// Takes the rewards on the transitions of states 0, 1, 2, ...
pub(crate) struct StepRewards<'a> {
    chain: &'a Chain,
    steps: StateNumbers,
    /// For the row at hand, pairs of a probability's id and a reward.
    terms: Array<[u64; 2]>,
    known: FxHashMap<Vec<[u64; 2]>, Number>,
}

impl<'a> StepRewards<'a> {
    pub(crate) fn new(chain: &'a Chain, resources: &Resources) -> Self {
        Self {
            chain,
            steps: StateNumbers::of("reward", resources),
            terms: Array::new(resources),
            known: FxHashMap::default(),
        }
    }

    /// Where the rewards must be stored.
    pub(crate) fn numbers(&mut self) -> &mut Numbers {
        &mut self.steps.numbers
    }

    /// The next state earns `always` on any step, and `edges` on some.
    pub(crate) fn push(&mut self, always: Number, edges: &mut [EdgeReward]) -> Result<()> {
        edges.sort_unstable_by_key(|entry| (entry.edge, entry.position));
        self.terms.clear();
        for same in edges.chunk_by(|a, b| a.edge == b.edge) {
            if same
                .iter()
                .all(|entry| self.steps.numbers.nearest(entry.reward) == 0.0)
            {
                continue;
            }
            let [source, target] = same[0].edge;
            let row = self.chain.row(source);
            let Ok(found) = row.binary_search_by_key(&target, |branch| branch.target) else {
                return Err(misfit(same, "the chain has no such transition"));
            };
            let reward = self.mean(same)?;
            self.terms
                .push([row[found].probability.0.into(), reward.0])?;
        }
        if self.terms.is_empty() {
            return self.steps.push(always);
        }
        if self.steps.numbers.nearest(always) != 0.0 {
            let certain = super::ProbabilityTable::CERTAIN;
            self.terms.push([certain.0.into(), always.0])?;
        }
        let step = self.expectation()?;
        self.steps.push(step)
    }

    pub(crate) fn finish(self) -> StateNumbers {
        self.steps
    }

    /// The reward of a transition. If it was several entries, each needs its own, in their order.
    fn mean(&mut self, same: &[EdgeReward]) -> Result<Number> {
        let all = self.chain.parallel.as_deref().unwrap_or_default();
        let after = &all[all.partition_point(|entry| entry.edge < same[0].edge)..];
        let entries = &after[..after.partition_point(|entry| entry.edge == same[0].edge)];
        if same.len() != entries.len().max(1) {
            let (rewards, entries) = (same.len(), entries.len().max(1));
            let counts = format!("the chain lists it {entries} times, and the rewards {rewards}");
            return Err(misfit(same, &counts));
        }
        if same.iter().all(|entry| entry.reward == same[0].reward) {
            return Ok(same[0].reward);
        }
        let weights = entries.iter().map(|e| self.chain.numbers().exact(e.number));
        let rewards = same.iter().map(|e| self.steps.numbers.exact(e.reward));
        let earned = balanced_sum(weights.clone().zip(rewards).map(|(w, r)| w * r));
        let mean = earned / balanced_sum(weights);
        Ok(self.steps.numbers.rational(&mean)?.into())
    }

    fn expectation(&mut self) -> Result<Number> {
        if let Some(&known) = self.known.get(&self.terms[..]) {
            return Ok(known);
        }
        let product = |&[id, reward]: &[u64; 2]| -> BigRational {
            self.chain.exact(ProbabilityId(id as u32)) * self.steps.numbers.exact(Number(reward))
        };
        let sum = balanced_sum(self.terms.iter().map(product));
        let step = self.steps.numbers.rational(&sum)?.into();
        if self.known.len() >= CACHED_ROWS {
            self.known.clear();
        }
        if self.terms.len() <= CACHED_LENGTH {
            self.known.insert(self.terms.to_vec(), step);
        }
        Ok(step)
    }
}

fn misfit(same: &[EdgeReward], why: &str) -> Error {
    let [source, target] = same[0].edge.map(|state| state.0);
    Error::Invalid(format!(
        "the reward from state {source} to state {target} cannot be placed: {why}"
    ))
}
