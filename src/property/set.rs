//! Sets of a chain's states.

use std::ops::Deref;

use crate::chain::{Chain, ChainState};
use crate::product::carries;
use crate::store::{Array, members};
use crate::{Resources, Result};

/// One bit for each state, laid out as the chain's labels are. Bits past the last state are 0.
pub(super) struct ChainSet {
    words: Array<u64>,
    states: usize,
}

impl ChainSet {
    /// The set of none or of all of a chain's `states`.
    pub(super) fn uniform(states: usize, all: bool, resources: &Resources) -> Result<Self> {
        let words = Array::zeroed(resources, states.div_ceil(64))?;
        let none = Self { words, states };
        if all { none.complement() } else { Ok(none) }
    }

    pub(super) fn from_words(states: usize, words: &[u64], resources: &Resources) -> Result<Self> {
        let mut set = Self::uniform(states, false, resources)?;
        set.add(words);
        Ok(set)
    }

    pub(super) fn from_list(
        states: usize,
        list: &[ChainState],
        resources: &Resources,
    ) -> Result<Self> {
        let mut set = Self::uniform(states, false, resources)?;
        list.iter().for_each(|&state| set.insert(state));
        Ok(set)
    }

    pub(super) fn into_words(self) -> Array<u64> {
        self.words
    }

    pub(super) fn copy(&self) -> Result<Self> {
        Self::from_words(self.states, self, self.words.resources())
    }

    pub(super) fn complement(&self) -> Result<Self> {
        let mut set = self.copy()?;
        set.words.iter_mut().for_each(|word| *word = !*word);
        if let (Some(last), used @ 1..) = (set.words.last_mut(), self.states % 64) {
            *last &= (1 << used) - 1;
        }
        Ok(set)
    }

    #[inline]
    pub(super) fn contains(&self, state: ChainState) -> bool {
        carries(self, state)
    }

    #[inline]
    pub(super) fn insert(&mut self, state: ChainState) {
        self.words[state.0 as usize / 64] |= 1 << (state.0 % 64);
    }

    pub(super) fn add(&mut self, other: &[u64]) {
        self.words.iter_mut().zip(other).for_each(|(a, b)| *a |= b);
    }

    pub(super) fn keep(&mut self, other: &[u64]) {
        self.words.iter_mut().zip(other).for_each(|(a, b)| *a &= b);
    }

    pub(super) fn remove(&mut self, other: &[u64]) {
        self.words.iter_mut().zip(other).for_each(|(a, b)| *a &= !b);
    }

    /// The members that `other` has, and those that it has not.
    pub(super) fn divided(&self, other: &[u64]) -> Result<[Self; 2]> {
        let (mut inside, mut outside) = (self.copy()?, self.copy()?);
        inside.keep(other);
        outside.remove(other);
        Ok([inside, outside])
    }

    pub(super) fn count(&self) -> usize {
        self.words.iter().map(|w| w.count_ones() as usize).sum()
    }

    pub(super) fn is_full(&self) -> bool {
        self.count() == self.states
    }

    pub(super) fn first(&self) -> Option<ChainState> {
        self.members().next()
    }

    /// In rising order.
    pub(super) fn members(&self) -> impl Iterator<Item = ChainState> {
        members(self).map(ChainState)
    }

    /// In rising order.
    pub(super) fn list(&self) -> Result<Array<ChainState>> {
        let mut list = Array::sequential(self.words.resources());
        list.reserve(self.count())?;
        self.members().try_for_each(|state| list.push(state))?;
        Ok(list)
    }

    /// The states that its members reach in at most `steps` steps, each of which starts in
    /// `through`; and those among them that they reach in fewer.
    pub(super) fn reach(&self, chain: &Chain, through: &Self, steps: u64) -> Result<[Self; 2]> {
        chain.fetch(None)?;
        let resources = self.words.resources();
        if self.is_full() {
            return Ok([
                self.copy()?,
                Self::uniform(self.states, steps > 0, resources)?,
            ]);
        }
        let mut meter = resources.meter("reachable states", "edges");
        let (mut reached, mut queue) = (self.copy()?, self.list()?);
        let mut inner = Self::uniform(self.states, false, resources)?;
        let mut next = Array::sequential(resources);
        for _ in 0..steps {
            if queue.is_empty() {
                break;
            }
            for &state in queue.iter() {
                inner.insert(state);
                if !through.contains(state) {
                    continue;
                }
                meter.tick(chain.row(state).len())?;
                for branch in chain.row(state) {
                    if !reached.contains(branch.target) {
                        reached.insert(branch.target);
                        next.push(branch.target)?;
                    }
                }
            }
            // Each layer rises, so its rows are read in order.
            std::mem::swap(&mut queue, &mut next);
            next.clear();
            if queue.len() > self.words.len() {
                queue = reached.divided(&inner)?[1].list()?;
            } else {
                queue.sort_unstable();
            }
        }
        Ok([reached, inner])
    }
}

impl Deref for ChainSet {
    type Target = [u64];

    #[inline]
    fn deref(&self) -> &[u64] {
        &self.words
    }
}
