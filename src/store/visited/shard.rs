//! The recent keys of one range of hashes. One thread at a time works on a shard.

use super::archive::{Archive, ArchiveSearch};
use super::{ABSENT, AHEAD, Candidates, KeyTable, KeyWidth};
use crate::store::Array;
use crate::{Resources, Result};

/// How hashes are dealt to shards: by so many of their top bits.
#[derive(Clone, Copy)]
pub(super) struct Split(u32);

impl Split {
    /// A shard for each thread, or several where that would leave threads idle.
    pub(super) fn for_threads(threads: usize) -> Self {
        Self(threads.ilog2() + if threads.is_power_of_two() { 0 } else { 3 })
    }

    #[inline(always)]
    pub(super) fn shards(self) -> usize {
        1 << self.0
    }

    #[inline(always)]
    pub(super) fn shard(self, hash: u64) -> usize {
        (hash >> 32 << self.0 >> 32) as usize
    }

    /// The hash for the shard's table. It rises with `hash`, so shards in order give a sorted run.
    #[inline(always)]
    pub(super) fn within(self, hash: u64) -> u64 {
        hash << self.0
    }
}

/// Aligned so that no two share a line of the processor's cache.
#[repr(align(128))]
pub(super) struct Shard {
    index: usize,
    pub(super) table: KeyTable,
    /// The number of each key of the table, or [`ABSENT`] while a batch is under way.
    pub(super) numbers: Array<u64>,
    /// The id in the table of each of this shard's keys in a batch, list after list.
    pub(super) answers: Array<u32>,
    /// Where the answers for each list begin.
    pub(super) starts: Vec<usize>,
    pub(super) search: ArchiveSearch,
}

impl Shard {
    pub(super) fn new(index: usize, width: KeyWidth, resources: &Resources) -> Self {
        Self {
            index,
            table: KeyTable::with_width(width, resources),
            numbers: Array::new(resources),
            answers: Array::new(resources),
            starts: Vec::new(),
            search: ArchiveSearch::new(resources),
        }
    }

    /// The RAM that its keys and numbers take of the budget.
    pub(super) fn held(&self) -> usize {
        self.table.held() + self.numbers.ram_bytes()
    }

    /// The RAM that they need with `count` more keys of so many `bytes` in all.
    pub(super) fn footprint_with(&self, count: usize, bytes: usize, is_dense: bool) -> usize {
        let numbers = if is_dense {
            0
        } else {
            self.table.len() + count
        };
        self.table.footprint_with(count, bytes) + 12 * numbers
    }

    /// Appends to `answers` the places in `list` of this shard's keys that are `wanted`.
    #[inline(always)]
    fn pick(
        &mut self,
        list: &Candidates,
        split: Split,
        wanted: impl Fn(usize) -> bool,
    ) -> Result<()> {
        let (mut places, index) = ([0; 256], self.index);
        for (hashes, start) in list
            .hashes
            .chunks(places.len())
            .zip((0..).step_by(places.len()))
        {
            let mut count = 0;
            for (&hash, place) in hashes.iter().zip(start..) {
                places[count % 256] = place as u32;
                count += usize::from((split.shard(hash) == index) & wanted(place));
            }
            self.answers.extend_from_slice(&places[..count])?;
        }
        Ok(())
    }

    /// Finds those of its keys in the lists that are on disk.
    pub(super) fn consult(
        &mut self,
        archive: &Archive,
        lists: &[Candidates],
        split: Split,
    ) -> Result<()> {
        for (index, list) in lists.iter().enumerate() {
            self.answers.clear();
            self.pick(list, split, |_| true)?;
            self.search.screen(archive, &list.keys, &mut self.answers)?;
            for (at, &place) in self.answers.iter().enumerate() {
                if let Some(&later) = self.answers.get(at + AHEAD) {
                    archive.prefetch(list.hashes[later as usize]);
                    self.table
                        .prefetch(split.within(list.hashes[later as usize]));
                }
                let hash = list.hashes[place as usize];
                let key = || list.keys.key(list.keys.width(), place as usize);
                if archive.may_contain(hash) && self.table.find(key(), split.within(hash)).is_none()
                {
                    self.search
                        .suspect(at, hash, (index as u64) << 32 | u64::from(place))?;
                }
            }
        }
        archive.find_all(&mut self.search, lists)
    }

    /// Puts its keys in the lists into the table, and their ids into `answers`. With `spilled`, the
    /// keys that have a number already are left out.
    pub(super) fn answer(
        &mut self,
        lists: &[Candidates],
        split: Split,
        spilled: bool,
        far: bool,
    ) -> Result<()> {
        self.answers.clear();
        self.starts.clear();
        for list in lists {
            let start = self.answers.len();
            self.starts.push(start);
            match spilled {
                true => self.pick(list, split, |place| list.numbers[place] == ABSENT)?,
                false => self.pick(list, split, |_| true)?,
            }
            let (table, places, hashes) = (
                &mut self.table,
                &mut self.answers[start..],
                &list.hashes[..],
            );
            let hash = |place: u32| split.within(hashes[place as usize]);
            (places.iter().take(AHEAD)).for_each(|&place| table.prefetch(hash(place)));
            list.keys.width().specialise(
                #[inline(always)]
                |width| -> Result<()> {
                    for at in 0..places.len() {
                        let ahead = |more| Some((&*table, hash(*places.get(at + more)?)));
                        KeyTable::look_ahead(width, far, ahead);
                        let key = list.keys.key(width, places[at] as usize);
                        places[at] = table.intern_as(width, key, hash(places[at]))?;
                    }
                    Ok(())
                },
            )?;
        }
        let known = self.numbers.len();
        self.numbers.resize(self.table.len())?;
        self.numbers[known..].fill(ABSENT);
        Ok(())
    }
}
