//! The keys that have left RAM.
//!
//! Each spill is a [`Run`] sorted by hash, and runs of similar size are merged. Their [`Outline`]
//! and a Bloom filter answer most questions about new keys; the others are sorted and put to each
//! run in one sweep. All reads and writes go forwards through their files, and none of those is mapped.

use super::filter::Filter;
use super::outline::{Outline, RunSet};
use super::run::{self, Run};
use super::{ABSENT, Candidates, Key, Keys};
use crate::store::{Array, Tape};
use crate::{Resources, Result};

/// This many runs of one generation are merged into one of the next.
const FAN_IN: usize = 4;
/// The same for the first generation, while hardly anything is read.
const IDLE_FAN_IN: usize = 16;
/// Reading this many bytes costs about as much as a large batch adds to the cost of a key.
const BYTES_PER_KEY: u64 = 256;
/// The credit at which batches become small, and the most there can be, in sizes of the tables.
const AMPLE_CREDIT: u64 = 4;
const MOST_CREDIT: u64 = 16;

pub(super) struct Archive {
    /// Oldest first.
    pub(super) runs: Vec<Run>,
    outline: Outline,
    filter: Filter,
    /// The RAM that is left for the tables, and for batches.
    pub(super) table_bytes: usize,
    batch_bytes: usize,
    /// Whether so little is read that batches may be as small as in RAM.
    is_idle: bool,
    /// The bytes that small batches may read. Each key that the outline rules out adds to it, so
    /// they never cost much more than they have saved.
    credit: u64,
    resources: Resources,
}

/// One thread's questions to the archive. A place is a list in the upper half of a word, and a
/// position in that list in the lower.
pub(super) struct ArchiveSearch {
    /// The runs that may hold each key that has passed the last [screening](Self::screen).
    possible: Array<RunSet>,
    /// The hash, the place and the possible runs of each key that may be in one.
    suspects: Array<[u64; 3]>,
    /// The hash and the position of those that may be in one run.
    questions: Array<[u64; 2]>,
    /// The place and the number of each key that is found.
    pub(super) found: Array<[u64; 2]>,
    matches: Array<[u32; 2]>,
    prints: Vec<u32>,
    records: Vec<u8>,
    /// Since the accounts were settled: the keys that the outline ruled out, and the cost of reads.
    ruled_out: u64,
    cost: u64,
}

impl ArchiveSearch {
    pub(super) fn new(resources: &Resources) -> Self {
        Self {
            possible: Array::new(resources),
            suspects: Array::new(resources),
            questions: Array::new(resources),
            found: Array::new(resources),
            matches: Array::new(resources),
            prints: Vec::new(),
            records: Vec::new(),
            ruled_out: 0,
            cost: 0,
        }
    }

    /// Keeps the `places` of those `keys` that fit the outline of some run.
    pub(super) fn screen(
        &mut self,
        archive: &Archive,
        keys: &Keys,
        places: &mut Array<u32>,
    ) -> Result<()> {
        self.possible.clear();
        for at in 0..places.len() {
            let runs = archive.outline.runs_for(keys.get(places[at] as usize));
            if runs != 0 {
                places[self.possible.len()] = places[at];
                self.possible.push(runs)?;
            }
        }
        self.ruled_out += (places.len() - self.possible.len()) as u64;
        places.truncate(self.possible.len());
        Ok(())
    }

    /// Notes that the key at this `position` among those that were kept must be sought.
    #[inline]
    pub(super) fn suspect(&mut self, position: usize, hash: u64, place: u64) -> Result<()> {
        (self.suspects).push([hash, place, self.possible[position].into()])
    }
}

impl Archive {
    /// Shares out the RAM that is free among the outline, the filter, the tables, batches and the
    /// directories.
    pub(super) fn new(runs: Vec<Run>, resources: &Resources) -> Result<Self> {
        let mut outline = Outline::new(resources.available() / 8, resources)?;
        let sixteenth = resources.available() / 16;
        let mut filter = Filter::new(4 * sixteenth, resources)?;
        for (index, run) in runs.iter().enumerate() {
            run.for_each(|record| {
                outline.insert(index, record.key);
                filter.insert(Key::of(record.key).hash());
                Ok(())
            })?;
        }
        Ok(Self {
            runs,
            outline,
            filter,
            table_bytes: 5 * sixteenth,
            batch_bytes: 5 * sixteenth,
            is_idle: false,
            credit: 0,
            resources: resources.clone(),
        })
    }

    pub(super) fn len(&self) -> u64 {
        self.runs.iter().map(|run| run.records).sum()
    }

    /// The RAM for batches, if they should be large.
    pub(super) fn batch_bytes(&self) -> Option<usize> {
        (!self.is_idle).then_some(self.batch_bytes)
    }

    /// Decides from the searches of a batch whether the next ones should be large.
    pub(super) fn settle_accounts<'a>(&mut self, all: impl Iterator<Item = &'a mut ArchiveSearch>) {
        let (mut credit, mut cost) = (self.credit, 0);
        for search in all {
            credit += BYTES_PER_KEY * std::mem::take(&mut search.ruled_out);
            cost += std::mem::take(&mut search.cost);
        }
        let unit = self.table_bytes.max(super::MIN_TABLE_BYTES) as u64;
        self.credit = credit.saturating_sub(cost).min(MOST_CREDIT * unit);
        self.is_idle = self.credit > if self.is_idle { 0 } else { AMPLE_CREDIT * unit };
    }

    /// Must be called for each key of the run that is [added](Self::add) next.
    #[inline]
    pub(super) fn announce(&mut self, key: &[u8], hash: u64) {
        self.outline.insert(self.runs.len(), key);
        self.filter.insert(hash);
    }

    pub(super) fn add(&mut self, run: Run) -> Result<()> {
        self.runs.push(run);
        while let Some(last) = self.runs.last() {
            let start = (self.runs).partition_point(|run| run.generation > last.generation);
            let may_wait = self.is_idle && last.generation == 0;
            if self.runs.len() - start < if may_wait { IDLE_FAN_IN } else { FAN_IN } {
                break;
            }
            let merged = run::merge(&self.runs.split_off(start), &self.resources)?;
            self.runs.push(merged);
            self.outline.merge_from(start);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: u64) {
        self.filter.prefetch(hash);
    }

    #[inline]
    pub(super) fn may_contain(&self, hash: u64) -> bool {
        self.filter.may_contain(hash)
    }

    /// Empties the suspects, and replaces what was found.
    pub(super) fn find_all(&self, search: &mut ArchiveSearch, lists: &[Candidates]) -> Result<()> {
        let ArchiveSearch {
            suspects,
            questions,
            found,
            matches,
            prints,
            records,
            cost,
            ..
        } = search;
        found.clear();
        suspects.sort_unstable_by_key(|suspect| suspect[0]);
        // A search meets recent states most often.
        for (index, run) in self.runs.iter().enumerate().rev() {
            questions.clear();
            for (&[hash, place, runs], position) in suspects.iter().zip(0..) {
                if place != ABSENT && runs & u64::from(Outline::set_of(index)) != 0 {
                    questions.push([hash, position])?;
                }
            }
            *cost += run.screen(questions, prints, matches)?;
            *cost += run.find_all(matches, records, |position, record| {
                let place = &mut suspects[position as usize][1];
                let key = |place: u64| {
                    lists[(place >> 32) as usize]
                        .keys
                        .get(place as u32 as usize)
                };
                if *place != ABSENT && record.key == key(*place) {
                    found.push([std::mem::replace(place, ABSENT), record.id])?;
                }
                Ok(())
            })?;
        }
        suspects.clear();
        Ok(())
    }

    /// Saves the archive of a set, if it has one, or restores it.
    pub(super) fn persist(
        this: &mut Option<Self>,
        tape: &mut Tape,
        resources: &Resources,
    ) -> Result<()> {
        let runs = this.as_ref().map_or(&[][..], |archive| &archive.runs);
        let mut count = runs.len();
        tape.value(&mut count)?;
        if !tape.is_loading() {
            return runs.iter().try_for_each(|run| run.save(tape));
        }
        if count > 0 {
            let runs = (0..count).map(|_| Run::load(tape, resources));
            *this = Some(Self::new(runs.collect::<Result<_>>()?, resources)?);
        }
        Ok(())
    }
}
