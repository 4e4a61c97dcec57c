//! A set of byte strings with dense 64-bit ids that may be far larger than RAM.
//!
//! Recent keys are in a hash table. When the budget runs out, the table is written to a scratch
//! file as a run sorted by hash, and runs of similar size are merged. A Bloom filter over all runs
//! answers most questions about new keys; the others are sorted and put to the runs in one sweep.
//! All writes are sequential, and no scratch file is mapped.

mod filter;
mod keys;
mod run;
mod table;

pub(crate) use keys::{KeyWidth, Keys};
pub(crate) use table::KeyTable;

use filter::Filter;
use run::{Run, RunWriter};

use super::{Array, Persist, Resources, Tape};
use crate::Result;

/// Stands for the id of a key that is not in the set.
const ABSENT: u64 = u64::MAX;

/// This many runs of one generation are merged into one of the next.
const FAN_IN: usize = 4;
/// The table may take this much whatever the budget, so that runs are not tiny.
const MIN_TABLE_BYTES: usize = 256 << 10;
/// A table of this size is in the processor's cache.
const CACHED_BYTES: usize = 4 << 20;
/// How many keys ahead memory is prefetched.
const AHEAD: usize = 16;

/// The hash that every method wants along with a key.
#[inline(always)]
pub(crate) fn hash(key: &[u8]) -> u64 {
    // Folded products mix a few words as well as XXH3 does, in a quarter of the time.
    let fold = |word: u64, factor: u64| {
        let product = u128::from(word) * u128::from(factor);
        product as u64 ^ (product >> 64) as u64
    };
    match key.as_chunks() {
        (words, []) if words.len() <= 4 => {
            let mix = |sum, word| fold(sum ^ u64::from_le_bytes(word), 0x9E37_79B9_7F4A_7C15);
            let sum = words.iter().copied().fold(0x243F_6A88_85A3_08D3, mix);
            fold(sum, 0xD6E8_FEB8_6659_FD93)
        }
        _ => xxhash_rust::xxh3::xxh3_64(key),
    }
}

/// Replaces `hashes` by those of `keys`.
pub(crate) fn hash_all(keys: &Keys, hashes: &mut Array<u64>) -> Result<()> {
    hashes.resize(keys.len())?;
    keys.width().specialise(
        #[inline(always)]
        |width| {
            for (index, place) in hashes.iter_mut().enumerate() {
                *place = hash(keys.get_as(width, index));
            }
        },
    );
    Ok(())
}

/// The part of a hash that tables and runs are sorted by.
#[inline]
fn tag(hash: u64) -> u32 {
    (hash >> 32) as u32
}

/// Which of `count` equal ranges of tags holds `tag`.
#[inline]
fn range_of(tag: u32, count: usize) -> usize {
    ((u64::from(tag) * count as u64) >> 32) as usize
}

pub(crate) struct Visited {
    /// The keys from id `base` on.
    table: KeyTable,
    table_limit: Option<usize>,
    base: u64,
    /// Oldest first.
    runs: Vec<Run>,
    filter: Option<Filter>,
    /// Whether most keys of the last batch were in the set already.
    mostly_known: bool,
    /// The tag and the index of each key of a batch that may be in a run.
    candidates: Array<[u32; 2]>,
    window: Vec<u8>,
    resources: Resources,
}

impl Visited {
    pub(crate) fn new(width: KeyWidth, resources: &Resources) -> Self {
        Self {
            table: KeyTable::with_width(width, resources),
            table_limit: None,
            base: 0,
            runs: Vec::new(),
            filter: None,
            mostly_known: false,
            candidates: Array::new(resources),
            window: Vec::new(),
            resources: resources.clone(),
        }
    }

    pub(crate) fn len(&self) -> u64 {
        self.base + self.table.len() as u64
    }

    /// Whether some keys are on disk, so that large batches pay.
    pub(crate) fn has_spilled(&self) -> bool {
        !self.runs.is_empty()
    }

    /// The keys with the highest ids, in their order. [`spill`](Self::spill) leaves none.
    pub(crate) fn recent(&self) -> &Keys {
        self.table.keys()
    }

    /// Replaces `ids` by those of `keys`. New keys get the next ids, in the order they come.
    pub(crate) fn number(
        &mut self,
        keys: &Keys,
        hashes: &[u64],
        ids: &mut Array<u64>,
    ) -> Result<()> {
        ids.resize(keys.len())?;
        let (before, spilled) = (self.table.len(), self.has_spilled());
        if spilled {
            self.find_in_runs(keys, hashes, ids)?;
        }
        let (table, base) = (&mut self.table, self.base);
        let far = self.mostly_known && table.held() > CACHED_BYTES;
        (hashes.iter().take(AHEAD)).for_each(|&hash| table.prefetch(hash));
        keys.width().specialise(
            #[inline(always)]
            |width| -> Result<()> {
                for (index, (id, &hash)) in ids.iter_mut().zip(hashes).enumerate() {
                    if let Some(&later) = hashes.get(index + AHEAD) {
                        table.prefetch(later);
                    }
                    if far {
                        table.prefetch_keys(width, &hashes[index..]);
                    }
                    if !spilled || *id == ABSENT {
                        let key = keys.get_as(width, index);
                        *id = base + u64::from(table.intern_as(width, key, hash)?);
                    }
                }
                Ok(())
            },
        )?;
        self.mostly_known = 2 * (self.table.len() - before) < keys.len();
        Ok(())
    }

    /// Gives the keys that are on disk their ids, and the others [`ABSENT`].
    fn find_in_runs(&mut self, keys: &Keys, hashes: &[u64], ids: &mut [u64]) -> Result<()> {
        let Some(filter) = &self.filter else {
            return Ok(());
        };
        ids.fill(ABSENT);
        self.candidates.clear();
        (hashes.iter().take(AHEAD)).for_each(|&hash| filter.prefetch(hash));
        for (index, &hash) in hashes.iter().enumerate() {
            if let Some(&later) = hashes.get(index + AHEAD) {
                filter.prefetch(later);
            }
            if filter.may_contain(hash) && self.table.find(keys.get(index), hash).is_none() {
                self.candidates.push([tag(hash), index as u32])?;
            }
        }
        self.candidates.sort_unstable();
        // A search meets recent states most often.
        for run in self.runs.iter().rev() {
            run.find_all(&self.candidates, &mut self.window, |index, record| {
                if record.key == keys.get(index as usize) {
                    ids[index as usize] = record.id;
                }
            })?;
            let mut kept = 0;
            for at in 0..self.candidates.len() {
                self.candidates[kept] = self.candidates[at];
                kept += usize::from(ids[self.candidates[at][1] as usize] == ABSENT);
            }
            self.candidates.truncate(kept);
        }
        Ok(())
    }

    /// Whether the table should move to disk before it takes these keys.
    pub(crate) fn is_full_for(&self, keys: &Keys) -> bool {
        let needed = self.table.footprint_with(keys);
        let limit = || {
            let possible = self.table.held() + self.resources.available();
            (self.table_limit).unwrap_or(possible.min(self.resources.memory() / 8 * 5))
        };
        let fits = needed <= MIN_TABLE_BYTES || needed <= limit();
        self.table.len() > 0 && (!fits || self.table.len() + keys.len() > KeyTable::MAX_KEYS)
    }

    /// Moves the table to disk.
    pub(crate) fn spill(&mut self) -> Result<()> {
        let count = self.table.len() as u64;
        let mut writer = RunWriter::new(count, 0, &self.resources)?;
        self.table.drain_by_tag(|key, id| {
            let hash = hash(key);
            if let Some(filter) = &mut self.filter {
                filter.insert(hash);
            }
            writer.push(tag(hash), self.base + u64::from(id), key)
        })?;
        self.runs.push(writer.finish()?);
        self.base += count;
        if self.filter.is_none() {
            self.table = KeyTable::with_width(self.recent().width(), &self.resources);
            self.build_filter()?;
        }
        while let Some(start) = self.runs.len().checked_sub(FAN_IN)
            && self.runs[start].generation == self.runs[self.runs.len() - 1].generation
        {
            let merged = run::merge(&self.runs.split_off(start), &self.resources)?;
            self.runs.push(merged);
        }
        Ok(())
    }

    /// Shares out the RAM that is free: most to the filter, a quarter to the table, and the rest
    /// to the runs' directories.
    fn build_filter(&mut self) -> Result<()> {
        let free = self.table.held() + self.resources.available();
        self.table_limit = Some(free / 4);
        let mut filter = Filter::new(free / 16 * 9, &self.resources)?;
        for run in &self.runs {
            run.for_each(|record| {
                filter.insert(hash(record.key));
                Ok(())
            })?;
        }
        self.filter = Some(filter);
        Ok(())
    }
}

/// Restores into an empty set, whose budget may differ from that of the saved one.
impl Persist for Visited {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        let mut runs = self.runs.len();
        tape.value(&mut self.base)?;
        tape.value(&mut runs)?;
        if !tape.is_loading() {
            self.runs.iter().try_for_each(|run| run.save(tape))?;
        } else if runs > 0 {
            for _ in 0..runs {
                self.runs.push(Run::load(tape, &self.resources)?);
            }
            self.build_filter()?;
        }
        self.table.persist(tape)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Checkpoint;

    fn number(visited: &mut Visited, keys: impl Iterator<Item = String>) -> Result<Vec<u64>> {
        let resources = Resources::default();
        let mut list = Keys::new(visited.recent().width(), &resources);
        let (mut hashes, mut ids) = (Array::new(&resources), Array::new(&resources));
        for key in keys {
            list.push(key.as_bytes())?;
        }
        hash_all(&list, &mut hashes)?;
        if visited.is_full_for(&list) {
            visited.spill()?;
        }
        visited.number(&list, &hashes, &mut ids)?;
        Ok(ids.to_vec())
    }

    #[test]
    fn ids_survive_spills_merges_and_checkpoints() -> Result<()> {
        for (width, count) in [(KeyWidth::Any, 40_000), (KeyWidth::Fixed(16), 100_000)] {
            let key = |number: u64| match width {
                KeyWidth::Any => format!("{number},").repeat(1 + number as usize % 40),
                KeyWidth::Fixed(width) => format!("{number:width$}"),
            };
            let mut visited = Visited::new(width, &Resources::default().with_memory(0));
            for first in (0..count).step_by(50) {
                let twice = (first..first + 50).chain(first..first + 50);
                assert!(twice.clone().eq(number(&mut visited, twice.map(key))?));
            }
            assert!(visited.runs[0].generation >= 2);

            let folder = tempfile::tempdir().unwrap();
            let checkpoint = Checkpoint::open(folder.path(), b"", Default::default(), true)?;
            checkpoint.save("visited", &mut visited)?;
            let mut loaded = Visited::new(width, &Resources::default().with_memory(1 << 20));
            assert!(checkpoint.load("visited", &mut loaded)?);

            for visited in [&mut visited, &mut loaded] {
                for step in [997, 3] {
                    let known = (0..count).step_by(step);
                    assert!(known.clone().eq(number(visited, known.map(key))?));
                }
                let more = 0..count + 10_000;
                assert!(more.clone().eq(number(visited, more.map(key))?));
            }
        }
        Ok(())
    }
}
