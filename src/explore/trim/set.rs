//! Sets of states at a bit each.

use crate::automaton::StateId;
use crate::store::{Array, members};
use crate::{Resources, Result};

/// State `s` is bit `s % 64` of word `s / 64`.
pub(super) struct StateSet(pub(super) Array<u64>);

#[inline]
fn place(state: StateId) -> (usize, u64) {
    ((state.0 / 64) as usize, 1 << (state.0 % 64))
}

impl StateSet {
    pub(super) fn empty(states: u64, resources: &Resources) -> Result<Self> {
        Array::zeroed(resources, states.div_ceil(64) as usize).map(Self)
    }

    pub(super) fn full(states: u64, resources: &Resources) -> Result<Self> {
        let mut words = Array::filled(resources, states.div_ceil(64) as usize, u64::MAX)?;
        if let Some(last) = words.last_mut() {
            *last >>= states.wrapping_neg() % 64;
        }
        Ok(Self(words))
    }

    /// Its states, in rising order.
    pub(super) fn states(&self) -> impl Iterator<Item = StateId> {
        (self.0.chunks(1).zip(0..)).flat_map(|(word, index): (_, u64)| {
            members(word).map(move |bit| StateId(index * 64 + u64::from(bit)))
        })
    }

    /// Counts the states, in one pass.
    pub(super) fn len(&self) -> u64 {
        self.0.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    #[inline]
    pub(super) fn contains(&self, state: StateId) -> bool {
        let (word, bit) = place(state);
        self.0[word] & bit != 0
    }

    #[inline]
    pub(super) fn insert(&mut self, state: StateId) {
        let (word, bit) = place(state);
        self.0[word] |= bit;
    }

    #[inline]
    pub(super) fn remove(&mut self, state: StateId) {
        let (word, bit) = place(state);
        self.0[word] &= !bit;
    }
}

pub(super) fn has_any(words: &[u64]) -> bool {
    words.iter().any(|&word| word != 0)
}

/// The place of each state in a set.
pub(super) struct Places<'a> {
    set: &'a [u64],
    /// How many states come before each word, unless the set has all states.
    before: Option<Array<u64>>,
}

impl<'a> Places<'a> {
    pub(super) fn new(set: &'a StateSet, states: u64, resources: &Resources) -> Result<Self> {
        let (mut before, mut count) = ((set.len() < states).then(|| Array::new(resources)), 0);
        if let Some(before) = &mut before {
            for word in set.0.iter() {
                before.push(count)?;
                count += u64::from(word.count_ones());
            }
        }
        Ok(Self {
            set: &set.0,
            before,
        })
    }

    #[inline]
    pub(super) fn get(&self, state: StateId) -> Option<StateId> {
        let Some(before) = &self.before else {
            return Some(state);
        };
        let (word, bit) = place(state);
        let below = u64::from((self.set[word] & (bit - 1)).count_ones());
        (self.set[word] & bit != 0).then(|| StateId(before[word] + below))
    }
}
