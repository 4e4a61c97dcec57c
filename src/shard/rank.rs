//! Numbering all non-empty vectors up to a size.
//!
//! Vectors are ordered by size, then by their largest token, their second largest, and so on. The
//! vectors of one size that come before the tokens `t1 ≤ … ≤ ts` number `Σ C(ti + i - 1, i)`.

use crate::automaton::vector::TokenCount;
use crate::store::Array;
use crate::{Error, Resources, Result};

/// The difference of two ranks must fit a signed number.
const MAX_STATES: u64 = i64::MAX as u64;

pub(super) struct Ranking {
    tokens: u64,
    max_size: u32,
    /// `C(t + s, s)` for each size `s` from 2 on and each `t` up to `tokens`.
    table: Array<u64>,
}

impl Ranking {
    pub(super) fn new(tokens: u64, max_size: u32, resources: &Resources) -> Result<Self> {
        let mut ranking = Self {
            tokens,
            max_size,
            table: Array::new(resources),
        };
        for size in 2..=max_size {
            let mut sum = 0u64;
            for below in 0..=tokens {
                sum += ranking.at_most(below, size - 1);
                if sum > MAX_STATES {
                    let what = format!("vectors of size at most {max_size} over {tokens} tokens");
                    return Err(resources.raise(Error::too_many(what, MAX_STATES)));
                }
                ranking.table.push(sum)?;
            }
        }
        Ok(ranking)
    }

    /// How many vectors, the empty one included, have at most `size` tokens, all below `below`.
    #[inline]
    fn at_most(&self, below: u64, size: u32) -> u64 {
        match size {
            0 => 1,
            1 => below + 1,
            _ => self.table[(u64::from(size - 2) * (self.tokens + 1) + below) as usize],
        }
    }

    /// How many vectors have exactly `size` tokens, all below `below`; `size` is not 0.
    #[inline]
    fn exactly(&self, below: u64, size: u32) -> u64 {
        below.checked_sub(1).map_or(0, |t| self.at_most(t, size))
    }

    /// The number of vectors.
    pub(super) fn len(&self) -> u64 {
        self.at_most(self.tokens, self.max_size) - 1
    }

    /// The rank of a vector; `None` if it is empty or too large.
    #[inline]
    pub(super) fn rank(&self, entries: impl Iterator<Item = TokenCount>) -> Option<u64> {
        let (mut rank, mut size) = (0, 0u32);
        for (token, count) in entries {
            let grown = size.checked_add(count)?;
            if grown > self.max_size || token >= self.tokens {
                return None;
            }
            rank += self.at_most(token, grown) - self.at_most(token, size);
            size = grown;
        }
        Some(self.at_most(self.tokens, size.checked_sub(1)?) - 1 + rank)
    }

    /// Sets `entries` to the vector of a rank below [`len`](Self::len).
    pub(super) fn unrank(&self, rank: u64, entries: &mut Vec<TokenCount>) {
        let fewer = |size| self.at_most(self.tokens, size as u32 - 1) - 1;
        let size = last(1, self.max_size.into(), |size| fewer(size) <= rank);
        let (mut rest, mut token) = (rank - fewer(size), self.tokens - 1);
        entries.clear();
        for place in (1..=size as u32).rev() {
            token = last(0, token, |token| self.exactly(token, place) <= rest);
            rest -= self.exactly(token, place);
            match entries.last_mut() {
                Some((same, count)) if *same == token => *count += 1,
                _ => entries.push((token, 1)),
            }
        }
        entries.reverse();
    }
}

/// The last number from `low` to `high` that `holds`, which is true of a first stretch of them.
#[inline]
fn last(mut low: u64, mut high: u64, holds: impl Fn(u64) -> bool) -> u64 {
    while low < high {
        let middle = high - (high - low) / 2;
        (low, high) = if holds(middle) {
            (middle, high)
        } else {
            (low, middle - 1)
        };
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_and_vectors_correspond() -> Result<()> {
        for (tokens, size) in [(0, 3), (1, 5), (7, 1), (6, 4), (3, 9)] {
            let ranking = Ranking::new(tokens, size, &Resources::default())?;
            let all = num_integer::binomial(tokens + u64::from(size), tokens);
            assert_eq!(ranking.len(), all - 1);
            let mut entries = Vec::new();
            for rank in 0..ranking.len() {
                ranking.unrank(rank, &mut entries);
                assert!(entries.is_sorted_by(|a, b| a.0 < b.0));
                assert_eq!(ranking.rank(entries.iter().copied()), Some(rank));
            }
            assert_eq!(ranking.rank([(0, size + 1)].into_iter()), None);
        }
        Ok(())
    }

    #[test]
    fn too_many_vectors_are_a_limit() {
        let ranking = Ranking::new(200, 40, &Resources::default());
        assert!(matches!(ranking, Err(Error::Limit(_))));
    }
}
