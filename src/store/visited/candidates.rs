//! Keys on their way to their numbers.

use std::ops::Range;

use super::{KeyWidth, Keys};
use crate::store::Array;
use crate::{Resources, Result};

/// Keys that may be in a set or not, and may repeat. Once sealed, the three lists are equally long.
pub(crate) struct Candidates {
    pub(crate) keys: Keys,
    pub(crate) hashes: Array<u64>,
    pub(crate) numbers: Array<u64>,
}

impl Candidates {
    pub(crate) fn new(width: KeyWidth, resources: &Resources) -> Self {
        Self {
            keys: Keys::new(width, resources),
            hashes: Array::new(resources),
            numbers: Array::new(resources),
        }
    }

    /// Hashes the keys, and makes room for their numbers.
    #[inline]
    pub(crate) fn seal(&mut self) -> Result<()> {
        let Self { keys, hashes, .. } = self;
        hashes.resize(keys.len())?;
        keys.width().specialise(
            #[inline(always)]
            |width| {
                for (index, place) in hashes.iter_mut().enumerate() {
                    *place = keys.key(width, index).hash();
                }
            },
        );
        self.numbers.resize(self.keys.len())
    }

    /// The places of the keys that were met for the first time in a segment that is numbered.
    #[inline(always)]
    pub(crate) fn new_places(&self, segment: &Segment) -> impl Iterator<Item = usize> {
        let (mut next, numbers) = (segment.first, &self.numbers[..]);
        segment.places().filter(move |&place| {
            let is_new = numbers[place] == next;
            next += u64::from(is_new);
            is_new
        })
    }

    /// Appends those keys to `out`.
    #[inline]
    pub(crate) fn copy_new(&self, segment: &Segment, out: &mut Keys) -> Result<()> {
        const CHUNK: usize = 64;
        let (mut next, mut places) = (segment.first, [0; CHUNK]);
        let chunks = self.numbers[segment.places()].chunks(CHUNK);
        // Which keys are new cannot be predicted, so they are listed first, without a branch.
        for (numbers, start) in chunks.zip(segment.places().step_by(CHUNK)) {
            let first = next;
            for (&number, place) in numbers.iter().zip(start as u32..) {
                places[(next - first) as usize % CHUNK] = place;
                next += u64::from(number == next);
            }
            for &place in &places[..(next - first) as usize] {
                out.push_from(&self.keys, place as usize)?;
            }
        }
        Ok(())
    }
}

/// Consecutive keys of one of several lists of [`Candidates`].
#[derive(Clone, Copy)]
pub(crate) struct Segment {
    list: u32,
    start: u32,
    end: u32,
    /// Its place in the order of the segments of all ranks.
    pub(crate) turn: u32,
    /// Once it is numbered: how many numbers were given out before it. A key of it is met for the
    /// first time if it has this number, or the one after that of the last such key.
    pub(crate) first: u64,
}

impl Segment {
    #[inline]
    pub(crate) fn new(list: usize, places: Range<usize>, turn: usize) -> Self {
        Self {
            list: list as u32,
            start: places.start as u32,
            end: places.end as u32,
            turn: turn as u32,
            first: 0,
        }
    }

    #[inline]
    pub(crate) fn list(&self) -> usize {
        self.list as usize
    }

    #[inline]
    pub(crate) fn places(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}
