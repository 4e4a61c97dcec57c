//! Sets of a product's nodes at a bit for each.

use bytemuck::{Pod, Zeroable};

use super::{ProductNode, StepperState};
use crate::chain::{Branch, ChainState, SequentialChain};
use crate::store::{Array, Persist, Tape, members};
use crate::{Resources, Result};

/// Numbered sets of chain states, usually one for each automaton state. State `s` is bit `s % 64` of
/// word `s / 64`.
pub(super) struct NodeSets {
    words: usize,
    bits: Array<u64>,
}

/// Some of the 64 chain states at one place of one of some [`NodeSets`].
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct SetWord {
    pub(super) set: u32,
    pub(super) index: u32,
    pub(super) bits: u64,
}

impl SetWord {
    #[inline]
    pub(super) fn new(set: usize, index: usize, bits: u64) -> Self {
        let (set, index) = (set as u32, index as u32);
        Self { set, index, bits }
    }

    #[inline]
    pub(super) fn of(set: usize, at: ChainState) -> Self {
        Self::new(set, at.0 as usize / 64, 1 << (at.0 % 64))
    }

    /// Its nodes, the highest first, if its set is that of the automaton state with that number.
    pub(super) fn nodes(self) -> impl Iterator<Item = ProductNode> {
        let bits = (0..64).rev().filter(move |bit| self.bits >> bit & 1 == 1);
        let at = move |bit| ChainState(self.index * 64 + bit);
        bits.map(move |bit| ProductNode::new(StepperState(self.set), at(bit)))
    }

    #[inline(always)]
    fn is_sparse(self) -> bool {
        self.bits.count_ones() < 16
    }

    /// Starts to fetch the rows of words that come soon. `ahead` gives the word so many places on.
    #[inline(always)]
    pub(super) fn look_ahead(chain: &impl SequentialChain, ahead: impl Fn(usize) -> Option<Self>) {
        let states = |places| {
            let word = ahead(places).filter(|word| word.is_sparse());
            let (base, mut bits) = word.map_or((0, 0), |word| (word.index * 64, word.bits));
            std::iter::from_fn(move || {
                let lowest = (bits != 0).then(|| ChainState(base + bits.trailing_zeros()));
                bits &= bits.wrapping_sub(1);
                lowest
            })
        };
        states(6).for_each(|state| chain.prefetch_start(state));
        states(3).for_each(|state| chain.prefetch_row(state));
    }

    /// Calls `visit` with each of its states, the highest first, and that state's row.
    #[inline(always)]
    pub(super) fn rows(self, chain: &impl SequentialChain, mut visit: impl FnMut(u32, &[Branch])) {
        let (base, mut bits) = (self.index * 64, self.bits);
        // A stretch of rows is cheaper to reach than each alone, unless few of them are wanted.
        let stretch = if self.is_sparse() { 0 } else { 63 };
        while bits != 0 {
            let last = bits.ilog2();
            let first = bits.trailing_zeros().max(last.saturating_sub(stretch));
            for (at, row) in chain.rows(base + first..base + last + 1).rev() {
                if bits >> (at.0 % 64) & 1 == 1 {
                    visit(at.0, row);
                }
            }
            bits &= (1 << first) - 1;
        }
    }
}

impl NodeSets {
    /// So many empty `sets` of the states of a chain.
    pub(super) fn new(sets: usize, chain_states: usize, resources: &Resources) -> Result<Self> {
        let mut new = Self::none(chain_states, resources);
        new.grow(sets).map(|()| new)
    }

    pub(super) fn none(chain_states: usize, resources: &Resources) -> Self {
        Self {
            words: chain_states.div_ceil(64),
            bits: Array::new(resources),
        }
    }

    /// The sets whose words `word` gives, by set and index.
    pub(super) fn like(&self, sets: usize, word: impl Fn(usize, usize) -> u64) -> Result<Self> {
        let mut new = Self::new(sets, 64 * self.words, self.bits.resources())?;
        for set in 0..sets {
            let words = new.get_mut(set).iter_mut().enumerate();
            words.for_each(|(index, bits)| *bits = word(set, index));
        }
        Ok(new)
    }

    pub(super) fn copy(&self) -> Result<Self> {
        self.like(self.len(), |set, index| self.word(set, index))
    }

    /// Makes sure that there are so many `sets`.
    #[inline]
    pub(super) fn grow(&mut self, sets: usize) -> Result<()> {
        match sets * self.words > self.bits.len() {
            true => self.bits.resize(sets * self.words),
            false => Ok(()),
        }
    }

    /// The number of sets.
    pub(super) fn len(&self) -> usize {
        self.bits.len() / self.words
    }

    /// The length of each set.
    pub(super) fn words(&self) -> usize {
        self.words
    }

    #[inline]
    pub(super) fn get(&self, set: usize) -> &[u64] {
        &self.bits[set * self.words..][..self.words]
    }

    #[inline]
    pub(super) fn get_mut(&mut self, set: usize) -> &mut [u64] {
        &mut self.bits[set * self.words..][..self.words]
    }

    /// A word of a set. Sets past the last are empty.
    #[inline(always)]
    pub(super) fn word(&self, set: usize, index: usize) -> u64 {
        (self.bits.get(set * self.words + index)).map_or(0, |&bits| bits)
    }

    #[inline(always)]
    pub(super) fn contains(&self, set: usize, at: ChainState) -> bool {
        self.word(set, at.0 as usize / 64) >> (at.0 % 64) & 1 == 1
    }

    /// The word that has the place of `word`.
    #[inline(always)]
    pub(super) fn at(&mut self, word: SetWord) -> &mut u64 {
        &mut self.bits[word.set as usize * self.words + word.index as usize]
    }

    /// Adds the nodes of `word`, and returns those that are new.
    #[inline(always)]
    pub(super) fn insert(&mut self, word: SetWord) -> SetWord {
        let known = self.at(word);
        let bits = word.bits & !*known;
        *known |= bits;
        SetWord { bits, ..word }
    }

    /// Replaces each word by what `change` makes of it, given its set and index too.
    pub(super) fn update(&mut self, change: impl Fn(usize, usize, u64) -> u64) {
        for (set, words) in self.bits.chunks_exact_mut(self.words).enumerate() {
            let words = words.iter_mut().enumerate();
            words.for_each(|(index, bits)| *bits = change(set, index, *bits));
        }
    }

    pub(super) fn remove_all(&mut self, other: &Self) {
        self.update(|set, index, bits| bits & !other.word(set, index));
    }

    /// The number of nodes.
    pub(super) fn count(&self) -> u64 {
        self.bits
            .iter()
            .map(|bits| u64::from(bits.count_ones()))
            .sum()
    }

    /// All nodes, by set and then by chain state.
    pub(super) fn nodes(&self) -> impl Iterator<Item = (usize, ChainState)> {
        let of_set = |set| members(self.get(set)).map(move |at| (set, ChainState(at)));
        (0..self.len()).flat_map(of_set)
    }
}

impl Persist for NodeSets {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.array(&mut self.bits)
    }
}
