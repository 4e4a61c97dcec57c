//! A set of byte strings with dense 64-bit numbers that may be far larger than RAM.
//!
//! Keys are numbered in batches. Recent ones are in hash tables, one [`Shard`] for each range of
//! hashes, so that threads look a batch up without locks. One short pass in the order of the batch
//! then gives out the numbers, which therefore do not depend on the threads. When the budget runs
//! out, the tables move to the [`Archive`] on disk.

mod archive;
mod candidates;
mod filter;
mod key;
mod keys;
mod outline;
mod run;
mod shard;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use candidates::{Candidates, Segment};
pub(crate) use key::Key;
pub(crate) use keys::{KeyWidth, Keys};
pub(crate) use table::KeyTable;

use archive::Archive;
use shard::{Shard, Split};

use super::{Array, Persist, Resources, Tape};
use crate::Result;

/// Stands for the number of a key that has none.
const ABSENT: u64 = u64::MAX;

/// The tables may take this much whatever the budget, so that runs are not tiny.
const MIN_TABLE_BYTES: usize = 256 << 10;
/// A table of this size is in the processor's cache.
const CACHED_BYTES: usize = 4 << 20;
/// How many keys ahead memory is prefetched.
const AHEAD: usize = 16;
/// The budget is asked for at least so many keys at a time, and 32 bytes for each.
const CREDIT: usize = 1024;

/// The part of a hash that tables and runs are sorted by.
#[inline]
fn tag(hash: u64) -> u32 {
    (hash >> 32) as u32
}

/// Which of `count` equal ranges of tags holds `tag`.
#[inline]
pub(crate) fn range_of(tag: u32, count: usize) -> usize {
    ((u64::from(tag) * count as u64) >> 32) as usize
}

pub(crate) struct Visited {
    shards: Vec<Shard>,
    split: Split,
    /// The next number to give out.
    len: u64,
    /// The first number in the tables, if there is one table and it has all from there on. The
    /// shards then store no numbers.
    dense_from: Option<u64>,
    archive: Option<Archive>,
    /// How many more keys, and bytes of keys, are known to fit.
    credit: (usize, usize),
    /// Whether most keys of the last batch were in the set already.
    mostly_known: bool,
    /// For each list and shard, the next of the shard's answers.
    cursors: Vec<usize>,
    resources: Resources,
}

impl Visited {
    /// With `is_share`, it is one rank's share of a set, and can be [renumbered](Self::renumber).
    pub(crate) fn new(width: KeyWidth, is_share: bool, resources: &Resources) -> Self {
        let split = Split::for_threads(resources.pool().threads());
        Self {
            shards: Vec::from_iter((0..split.shards()).map(|at| Shard::new(at, width, resources))),
            split,
            len: 0,
            dense_from: (split.shards() == 1 && !is_share).then_some(0),
            archive: None,
            credit: (0, 0),
            mostly_known: false,
            cursors: Vec::new(),
            resources: resources.clone(),
        }
    }

    /// How many numbers have been given out.
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    pub(crate) fn width(&self) -> KeyWidth {
        self.shards[0].table.keys().width()
    }

    /// If batches must read the disk, so that large ones pay: the RAM that is left for those.
    pub(crate) fn batch_bytes(&self) -> Option<usize> {
        self.archive.as_ref().and_then(Archive::batch_bytes)
    }

    /// Moves the tables to disk if they could not take all these keys as well.
    pub(crate) fn make_room(&mut self, lists: &[Candidates]) -> Result<()> {
        let count = lists.iter().map(|list| list.keys.len()).sum();
        self.make_room_for(count, lists.iter().map(|list| list.keys.size()).sum())?;
        if self.will_grow(count) {
            let len = self.fullest() + count / self.shards.len();
            (self.resources.pool()).for_each(&mut self.shards, |shard| shard.table.reserve(len))?;
        }
        Ok(())
    }

    /// Whether the tables grow, each on a thread, when room is made for so many keys.
    pub(crate) fn will_grow(&self, count: usize) -> bool {
        let len = self.fullest() + count / self.shards.len();
        self.shards.len() > 1 && self.shards.iter().any(|shard| shard.table.is_full_at(len))
    }

    /// The most keys in one table.
    fn fullest(&self) -> usize {
        (self.shards.iter()).fold(0, |most, shard| most.max(shard.table.len()))
    }

    fn make_room_for(&mut self, count: usize, bytes: usize) -> Result<()> {
        if count > self.credit.0 || bytes > self.credit.1 {
            self.credit = (count.max(CREDIT), bytes.max(32 * CREDIT));
            if self.is_full() {
                self.spill()?;
            }
        }
        self.credit = (self.credit.0 - count, self.credit.1 - bytes);
        Ok(())
    }

    fn is_full(&self) -> bool {
        let (count, bytes) = (
            self.credit.0 / self.shards.len(),
            self.credit.1 / self.shards.len(),
        );
        let is_dense = self.dense_from.is_some();
        let fullest = self.fullest();
        let footprint = |shard: &Shard| {
            shard.footprint_with(fullest - shard.table.len() + count, bytes, is_dense)
        };
        let needed: usize = self.shards.iter().map(footprint).sum();
        let limit = || match &self.archive {
            Some(archive) => archive.table_bytes,
            None => {
                let held: usize = self.shards.iter().map(Shard::held).sum();
                (held + self.resources.available()).min(self.resources.memory() / 8 * 5)
            }
        };
        let fits = needed <= MIN_TABLE_BYTES || needed <= limit();
        fullest > 0 && (!fits || fullest + self.credit.0 > KeyTable::MAX_KEYS)
    }

    fn spill(&mut self) -> Result<()> {
        let (width, dense_from) = (self.width(), self.dense_from);
        let count = self
            .shards
            .iter()
            .map(|shard| shard.table.len() as u64)
            .sum();
        let mut writer = run::RunWriter::new(count, 0, &self.resources)?;
        for Shard { table, numbers, .. } in &mut self.shards {
            table.drain_by_tag(|key, id| {
                let hash = Key::of(key).hash();
                if let Some(archive) = &mut self.archive {
                    archive.announce(key, hash);
                }
                let number =
                    dense_from.map_or_else(|| numbers[id as usize], |first| first + u64::from(id));
                writer.push(hash, number, key)
            })?;
            numbers.clear();
        }
        self.dense_from = dense_from.map(|first| first + count);
        if let Some(archive) = &mut self.archive {
            return archive.add(writer.finish()?);
        }
        for (at, shard) in self.shards.iter_mut().enumerate() {
            *shard = Shard::new(at, width, &self.resources);
        }
        self.archive = Some(Archive::new(vec![writer.finish()?], &self.resources)?);
        Ok(())
    }

    /// Gives every key of the lists its number. New keys get the next numbers, in the `order`,
    /// which must go through each list once from its start to its end.
    pub(crate) fn number(&mut self, lists: &mut [Candidates], order: &mut [Segment]) -> Result<()> {
        let count: usize = lists.iter().map(|list| list.keys.len()).sum();
        let (before, split, pool) = (self.len, self.split, self.resources.pool());
        let is_shared = count >= self.resources.threshold(1024, 16) && pool.has_free_thread();
        if let Some(archive) = &mut self.archive {
            let (all, shards) = (&*lists, &mut self.shards);
            match is_shared {
                true => pool.for_each(shards, |shard| shard.consult(archive, all, split))?,
                false => {
                    (shards.iter_mut()).try_for_each(|shard| shard.consult(archive, all, split))?
                }
            }
            lists.iter_mut().for_each(|list| list.numbers.fill(ABSENT));
            for &[place, number] in shards.iter().flat_map(|shard| shard.search.found.iter()) {
                lists[(place >> 32) as usize].numbers[place as u32 as usize] = number;
            }
            archive.settle_accounts(shards.iter_mut().map(|shard| &mut shard.search));
        }
        let spilled = self.archive.is_some();
        let far = self.mostly_known && self.shards[0].held() * self.shards.len() > CACHED_BYTES;
        if is_shared {
            let all = &*lists;
            pool.for_each(&mut self.shards, |shard| {
                shard.answer(all, split, spilled, far)
            })?;
            self.settle(lists, order);
        } else {
            self.number_here(lists, order, far)?;
        }
        self.mostly_known = 2 * (self.len - before) < count as u64;
        Ok(())
    }

    /// Turns the shards' answers into numbers.
    fn settle(&mut self, lists: &mut [Candidates], order: &mut [Segment]) {
        let (spilled, split, mut next) = (self.archive.is_some(), self.split, self.len);
        self.cursors.clear();
        for list in 0..lists.len() {
            (self.cursors).extend(self.shards.iter().map(|shard| shard.starts[list]));
        }
        for segment in order {
            let list = &mut lists[segment.list()];
            let cursors = &mut self.cursors[segment.list() * split.shards()..];
            segment.first = next;
            let numbers = list.numbers[segment.places()].iter_mut();
            for (number, &hash) in numbers.zip(&list.hashes[segment.places()]) {
                if !spilled || *number == ABSENT {
                    let at = split.shard(hash);
                    let shard = &mut self.shards[at];
                    let stored = &mut shard.numbers[shard.answers[cursors[at]] as usize];
                    cursors[at] += 1;
                    *number = next.min(*stored);
                    next += u64::from(*stored == ABSENT);
                    *stored = *number;
                }
            }
        }
        self.len = next;
    }

    /// Looks the keys up and numbers them in one pass, on this thread.
    fn number_here(
        &mut self,
        lists: &mut [Candidates],
        order: &mut [Segment],
        far: bool,
    ) -> Result<()> {
        let (spilled, split, dense_from) = (self.archive.is_some(), self.split, self.dense_from);
        let (width, shards, next) = (self.width(), &mut self.shards[..], &mut self.len);
        for &hash in lists.iter().flat_map(|list| list.hashes.iter().take(AHEAD)) {
            shards[split.shard(hash)].table.prefetch(split.within(hash));
        }
        width.specialise(
            #[inline(always)]
            |width| {
                for segment in order.iter_mut() {
                    let list = &mut lists[segment.list()];
                    let (keys, hashes) = (&list.keys, &list.hashes[..]);
                    segment.first = *next;
                    for (at, number) in segment.places().zip(&mut list.numbers[segment.places()]) {
                        let ahead = |places| {
                            let &hash = hashes.get(at + places)?;
                            Some((&shards[split.shard(hash)].table, split.within(hash)))
                        };
                        KeyTable::look_ahead(width, far, ahead);
                        if spilled && *number != ABSENT {
                            continue;
                        }
                        let Shard { table, numbers, .. } = &mut shards[split.shard(hashes[at])];
                        let id = table.intern_as(
                            width,
                            keys.key(width, at),
                            split.within(hashes[at]),
                        )?;
                        *number = match (dense_from, numbers.get(id as usize)) {
                            (Some(first), _) => first + u64::from(id),
                            (None, Some(&known)) => known,
                            (None, None) => numbers.push(*next).map(|()| *next)?,
                        };
                        *next += u64::from(*number == *next);
                    }
                }
                Ok(())
            },
        )
    }

    /// Replaces the last numbers that were given out by `numbers`, and goes on from `next`.
    pub(crate) fn renumber(&mut self, numbers: &[u64], next: u64) {
        let first = self.len - numbers.len() as u64;
        for shard in &mut self.shards {
            for number in (shard.numbers.iter_mut().rev()).take_while(|number| **number >= first) {
                *number = numbers[(*number - first) as usize];
            }
        }
        self.len = next;
    }

    /// Adds a key of a snapshot, which is not in the set.
    fn restore(&mut self, key: &[u8], number: u64) -> Result<()> {
        self.make_room_for(1, key.len() + 8)?;
        let (key, split) = (Key::of(key), self.split);
        let hash = key.hash();
        let Shard { table, numbers, .. } = &mut self.shards[split.shard(hash)];
        if let Some(first) = self.dense_from
            && first + table.len() as u64 != number
        {
            (first..first + table.len() as u64).try_for_each(|number| numbers.push(number))?;
            self.dense_from = None;
        }
        if self.dense_from.is_none() {
            numbers.push(number)?;
        }
        table.intern(key, split.within(hash)).map(drop)
    }
}

/// Restores into an empty set, whose budget and threads may differ from those of the saved one.
impl Persist for Visited {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.len)?;
        Archive::persist(&mut self.archive, tape, &self.resources)?;
        let (mut keys, mut numbers) = (
            Keys::new(self.width(), &self.resources),
            Array::new(&self.resources),
        );
        if tape.is_loading() {
            let archived = self.archive.as_ref().map_or(0, Archive::len);
            self.dense_from = self.dense_from.map(|_| archived);
            loop {
                keys.persist(tape)?;
                tape.array(&mut numbers)?;
                if numbers.is_empty() {
                    return Ok(());
                }
                for (at, &number) in numbers.iter().enumerate() {
                    self.restore(keys.get(at), number)?;
                }
            }
        }
        // The shards take turns, so that a table that takes all their keys is filled evenly.
        for start in (0..).step_by(CREDIT / self.shards.len().min(16)) {
            keys.clear();
            numbers.clear();
            for shard in &self.shards {
                let end = shard
                    .table
                    .len()
                    .min(start + CREDIT / self.shards.len().min(16));
                let ids = start.min(end)..end;
                keys.extend(shard.table.keys(), ids.clone())?;
                match self.dense_from {
                    Some(first) => ids
                        .into_iter()
                        .try_for_each(|id| numbers.push(first + id as u64))?,
                    None => numbers.extend_from_slice(&shard.numbers[ids])?,
                }
            }
            keys.persist(tape)?;
            tape.array(&mut numbers)?;
            if numbers.is_empty() {
                break;
            }
        }
        Ok(())
    }
}
