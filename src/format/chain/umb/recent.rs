//! Models repeat a few rows of probabilities over and over. Rows are therefore looked up by their
//! bytes, and one that was met lately only has its targets checked.

use super::archive::word;
use crate::chain::{Branch, ChainState, ProbabilityId};

/// Only rows with up to this many bytes of probabilities are remembered.
const ROW_BYTES: usize = 4096;
/// The logarithm of the number of rows that are remembered.
const RECENT_BITS: u32 = 8;

pub(super) struct Recent {
    rows: Box<[KnownRow; 1 << RECENT_BITS]>,
    /// The most entries in one.
    pub(super) longest: usize,
}

/// The words of a row's probabilities, and what they became.
#[derive(Default)]
struct KnownRow {
    words: Vec<u64>,
    ids: Vec<ProbabilityId>,
}

impl Recent {
    /// For probabilities of `size` bytes.
    pub(super) fn new(size: usize) -> Self {
        Self {
            rows: Box::new(std::array::from_fn(|_| KnownRow::default())),
            longest: (ROW_BYTES / size).max(1),
        }
    }

    /// Whether a row of this length can be remembered.
    #[inline(always)]
    pub(super) fn fits(&self, length: usize) -> bool {
        (1..=self.longest).contains(&length)
    }

    /// Keeps `row` unless its entries were sorted, merged or dropped on the way.
    pub(super) fn remember(&mut self, targets: &[u8], probabilities: &[u8], row: &[Branch]) {
        if words(targets).eq(row.iter().map(|branch| u64::from(branch.target.0))) {
            let known = &mut self.rows[slot(probabilities)];
            known.words.clear();
            known.words.extend(words(probabilities));
            known.ids.clear();
            known
                .ids
                .extend(row.iter().map(|branch| branch.probability));
        }
    }

    /// Makes the `row`, if its probabilities are known and its targets rise and stay below `states`.
    #[inline(always)]
    pub(super) fn spell(
        &self,
        targets: &[u8],
        probabilities: &[u8],
        states: usize,
        row: &mut [Branch],
    ) -> bool {
        let known = &self.rows[slot(probabilities)];
        let same = words(probabilities).zip(&known.words).all(|(a, &b)| a == b);
        if !same || probabilities.len() != 8 * known.words.len() {
            return false;
        }
        let mut least = 0;
        for ((branch, &probability), target) in row.iter_mut().zip(&known.ids).zip(words(targets)) {
            if target < least || target >= states as u64 {
                return false;
            }
            least = target + 1;
            let target = ChainState(target as u32);
            *branch = Branch {
                target,
                probability,
            };
        }
        true
    }
}

#[inline(always)]
pub(super) fn words(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.chunks_exact(8).map(word)
}

#[inline(always)]
fn slot(probabilities: &[u8]) -> usize {
    let folded =
        words(probabilities).fold(0, |hash: u64, word| hash.rotate_left(7).wrapping_add(word));
    ((folded ^ folded >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - RECENT_BITS)) as usize
}
