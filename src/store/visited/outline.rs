//! Which pairs of neighbouring bytes occur at which place in the keys of each run.
//!
//! Most large models count something that never goes back: rounds, stages, messages. The keys of a
//! run then share a few values of that counter, and later keys have others. The outline shows that
//! without an error, which a Bloom filter cannot, so such a search hardly reads its runs at all.

use crate::Result;
use crate::store::{Array, Resources};

/// A bit for each run, oldest first. The last bit stands for all later runs too.
pub(super) type RunSet = u32;

/// With so many entries, the pairs at 8 places in a row do not share any.
const MOST_ENTRIES: usize = 8 << 16;
const LEAST_ENTRIES: usize = 1 << 12;
/// Only so many bytes of a key count.
const LONGEST: usize = 32;

/// For each place and pair, the runs that have it.
pub(super) struct Outline(Array<RunSet>);

impl Outline {
    pub(super) fn new(most_bytes: usize, resources: &Resources) -> Result<Self> {
        let entries = (most_bytes / size_of::<RunSet>()).clamp(LEAST_ENTRIES, MOST_ENTRIES);
        Array::zeroed(resources, 1 << entries.ilog2()).map(Self)
    }

    /// The set of one run.
    #[inline]
    pub(super) fn set_of(run: usize) -> RunSet {
        1 << run.min(RunSet::BITS as usize - 1)
    }

    #[inline]
    pub(super) fn insert(&mut self, run: usize, key: &[u8]) {
        let sets = &mut self.0[..];
        entries(key, sets.len()).for_each(|entry| sets[entry] |= Self::set_of(run));
    }

    /// At least the runs that hold `key`.
    #[inline]
    pub(super) fn runs_for(&self, key: &[u8]) -> RunSet {
        entries(key, self.0.len()).fold(RunSet::MAX, |runs, entry| runs & self.0[entry])
    }

    /// Hears that the runs from `first` on have become one.
    pub(super) fn merge_from(&mut self, first: usize) {
        let merged = Self::set_of(first);
        // Entries that stay as they are go unwritten, since most pages have never been.
        for runs in self.0.iter_mut().filter(|runs| **runs > merged) {
            *runs = *runs & (merged - 1) | merged;
        }
    }
}

/// The entries of a key among `count`, which is a power of two.
#[inline]
fn entries(key: &[u8], count: usize) -> impl Iterator<Item = usize> {
    let pairs = key[..key.len().min(LONGEST)].windows(2).enumerate();
    pairs.map(move |(place, pair)| {
        let pair = usize::from(u16::from_le_bytes([pair[0], pair[1]]));
        // In a small table the places overlap, each shifted by a different odd multiple.
        (place << 16 | (pair + place * 0x9E37) & 0xFFFF) & (count - 1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_sought_only_in_the_runs_with_its_counter() -> Result<()> {
        let key = |round: u64, rest: u64| (rest << 20 | round << 12).to_le_bytes();
        let mut outline = Outline::new(usize::MAX, &Resources::default())?;
        for run in 0..40 {
            (0..100).for_each(|rest| outline.insert(run, &key(run as u64, rest)));
        }
        let runs = |outline: &Outline| [3, 7, 35, 40].map(|round| outline.runs_for(&key(round, 9)));
        assert_eq!(runs(&outline), [1 << 3, 1 << 7, 1 << 31, 0]);
        outline.merge_from(5);
        assert_eq!(runs(&outline), [1 << 3, 1 << 5, 1 << 5, 0]);
        assert_eq!(outline.runs_for(&[1]), RunSet::MAX);
        Ok(())
    }
}
