//! Which rank holds which states, and moving what belongs to them to and from rank 0.
//!
//! States are cut into intervals of one length, which are dealt round-robin. So every rank has a
//! share of each stretch of a breadth-first numbering, and owners need no table.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::{Array, Ranks, Resources};
use crate::Result;

/// About this many intervals travel to or from rank 0 in one exchange.
const AT_ONCE: usize = 64;
/// An array is broadcast in pieces of this many bytes.
const PIECE_BYTES: usize = 1 << 20;

/// The intervals of some ranks. Their length is a power of two, and at least 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Intervals {
    /// The logarithm of the length.
    shift: u32,
    ranks: u32,
}

impl Intervals {
    pub(crate) fn new(ranks: usize, resources: &Resources) -> Self {
        Self {
            shift: resources.threshold(1024, 64).ilog2(),
            ranks: ranks as u32,
        }
    }

    /// The number of states in an interval.
    #[inline]
    pub(crate) fn length(self) -> u64 {
        1 << self.shift
    }

    #[inline]
    pub(crate) fn ranks(self) -> usize {
        self.ranks as usize
    }

    #[inline]
    pub(crate) fn owner(self, interval: u64) -> usize {
        (interval % u64::from(self.ranks)) as usize
    }

    #[inline]
    pub(crate) fn owner_of(self, state: u64) -> usize {
        self.owner(state >> self.shift)
    }

    /// The place of a state among those of its owner.
    #[inline]
    pub(crate) fn local(self, state: u64) -> u64 {
        let turn = (state >> self.shift) / u64::from(self.ranks);
        turn << self.shift | state & (self.length() - 1)
    }

    /// The inverse of [`local`](Self::local).
    #[inline]
    pub(crate) fn global(self, rank: usize, local: u64) -> u64 {
        let interval = (local >> self.shift) * u64::from(self.ranks) + rank as u64;
        interval << self.shift | local & (self.length() - 1)
    }

    /// The places among their owner's states of some states of one interval.
    #[inline]
    pub(crate) fn places(self, states: &Range<u64>) -> Range<usize> {
        let first = self.local(states.start) as usize;
        first..first + (states.end - states.start) as usize
    }

    /// The intervals of `rank`, if there are so many `states`.
    #[cfg(test)]
    pub(crate) fn owned(
        self,
        rank: usize,
        states: u64,
    ) -> impl DoubleEndedIterator<Item = Range<u64>> {
        let all = rank..states.div_ceil(self.length()) as usize;
        all.step_by(self.ranks())
            .map(move |interval| self.range(interval, states))
    }

    fn range(self, interval: usize, states: u64) -> Range<u64> {
        let start = (interval as u64) << self.shift;
        start..states.min(start + self.length())
    }

    /// The intervals of each exchange, with their owners.
    fn rounds(
        self,
        states: u64,
    ) -> impl Iterator<Item = impl Iterator<Item = (usize, Range<u64>)> + Clone> {
        let count = states.div_ceil(self.length()) as usize;
        let step = AT_ONCE.next_multiple_of(self.ranks());
        (0..count).step_by(step).map(move |first| {
            (first..count.min(first + step))
                .map(move |interval| (interval % self.ranks(), self.range(interval, states)))
        })
    }

    /// Collective. Each rank packs its intervals, and rank 0 unpacks all of them in rising order.
    /// `unpack` takes what `pack` appended off the front of its slice.
    pub(crate) fn collect<T: Pod>(
        self,
        ranks: &Ranks,
        states: u64,
        mut pack: impl FnMut(Range<u64>, &mut Vec<T>) -> Result<()>,
        mut unpack: impl FnMut(Range<u64>, &mut &[T]) -> Result<()>,
    ) -> Result<()> {
        let mut own = Vec::new();
        for mut round in self.rounds(states) {
            own.clear();
            for (_, states) in round.clone().filter(|&(owner, _)| owner == ranks.rank()) {
                pack(states, &mut own)?;
            }
            let batches = ranks.gather(&own)?;
            if ranks.rank() == 0 {
                let mut rests: Vec<&[T]> = batches.iter().map(Vec::as_slice).collect();
                round.try_for_each(|(owner, states)| unpack(states, &mut rests[owner]))?;
            }
        }
        Ok(())
    }

    /// Collective. Rank 0 packs the intervals of the other ranks, which unpack them in rising order.
    pub(crate) fn deal<T: Pod>(
        self,
        ranks: &Ranks,
        states: u64,
        mut pack: impl FnMut(Range<u64>, &mut Vec<T>) -> Result<()>,
        mut unpack: impl FnMut(Range<u64>, &mut &[T]) -> Result<()>,
    ) -> Result<()> {
        let mut batches = vec![Vec::new(); self.ranks()];
        for round in self.rounds(states) {
            let round = round.filter(|&(owner, _)| owner != 0);
            if ranks.rank() == 0 {
                batches.iter_mut().for_each(Vec::clear);
                (round.clone())
                    .try_for_each(|(owner, states)| pack(states, &mut batches[owner]))?;
            }
            let received = ranks.exchange::<T>(&batches)?;
            let mut rest = &received[0][..];
            for (_, states) in round.filter(|&(owner, _)| owner == ranks.rank()) {
                unpack(states, &mut rest)?;
            }
        }
        Ok(())
    }

    /// Collective. Rank 0 gets the words of all states in order, and the others none. `own` has
    /// `bits` bits for each state of this rank.
    pub(crate) fn collect_words(
        self,
        ranks: &Ranks,
        states: u64,
        own: &Array<u64>,
        bits: usize,
    ) -> Result<Array<u64>> {
        let words = |states| {
            let places = self.places(&states);
            places.start * bits / 64..(places.end * bits).div_ceil(64)
        };
        let mut all = Array::new(own.resources());
        let pack = |states, out: &mut Vec<u64>| {
            out.extend_from_slice(&own[words(states)]);
            Ok(())
        };
        self.collect(ranks, states, pack, |states, rest| {
            all.extend_from_slice(split_off(rest, words(states).len()))
        })?;
        Ok(all)
    }
}

/// Takes `count` items off the front of `rest`.
pub(crate) fn split_off<'a, T>(rest: &mut &'a [T], count: usize) -> &'a [T] {
    let (front, back) = rest.split_at(count);
    *rest = back;
    front
}

/// Collective. The other ranks get a copy of rank 0's `data`, and rank 0 an empty array.
pub(crate) fn replicate<T: Pod>(
    ranks: &Ranks,
    data: &[T],
    resources: &Resources,
) -> Result<Array<T>> {
    let (mut copy, most) = (Array::new(resources), PIECE_BYTES / size_of::<T>());
    let mut pieces = data.chunks(most);
    loop {
        // The data may be spilled, and then no system call may see it.
        let piece = ranks.broadcast(&Vec::from(pieces.next().unwrap_or_default()))?;
        if ranks.rank() != 0 {
            copy.extend_from_slice(&piece)?;
        }
        if piece.len() < most {
            return Ok(copy);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_state_has_one_owner_and_one_place() {
        let intervals = Intervals::new(3, &Resources::default().with_low_thresholds());
        let mut count = 0;
        for rank in 0..3 {
            for (state, place) in intervals.owned(rank, 1000).flatten().zip(0..) {
                assert_eq!(intervals.owner_of(state), rank);
                assert_eq!(intervals.local(state), place);
                assert_eq!(intervals.global(rank, place), state);
                count += 1;
            }
        }
        assert_eq!(count, 1000);
    }
}
