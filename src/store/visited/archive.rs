//! The keys that have left RAM.
//!
//! Each spill is a [`Run`] sorted by hash, and runs of similar size are merged. A Bloom filter over
//! all runs answers most questions about new keys; the others are sorted and put to each run in one
//! sweep. All reads and writes go forwards through their files, and none of those is mapped.

use super::filter::Filter;
use super::run::{self, Run};
use super::{ABSENT, Candidates, hash};
use crate::store::{Array, Tape};
use crate::{Resources, Result};

/// This many runs of one generation are merged into one of the next.
const FAN_IN: usize = 4;

pub(super) struct Archive {
    /// Oldest first.
    pub(super) runs: Vec<Run>,
    filter: Filter,
    /// The RAM that is left for the tables, and for batches.
    pub(super) table_bytes: usize,
    pub(super) batch_bytes: usize,
    resources: Resources,
}

/// One thread's questions to the archive. A place is a list in the upper half of a word, and a
/// position in that list in the lower.
pub(super) struct ArchiveSearch {
    /// The hash and the place of each key that may be in a run.
    pub(super) suspects: Array<[u64; 2]>,
    /// The place and the number of each key that is.
    pub(super) found: Array<[u64; 2]>,
    matches: Array<[u32; 2]>,
    prints: Vec<u32>,
    records: Vec<u8>,
}

impl ArchiveSearch {
    pub(super) fn new(resources: &Resources) -> Self {
        Self {
            suspects: Array::new(resources),
            found: Array::new(resources),
            matches: Array::new(resources),
            prints: Vec::new(),
            records: Vec::new(),
        }
    }
}

impl Archive {
    /// Shares out the RAM that is free among the filter, the tables, batches and the directories.
    pub(super) fn new(runs: Vec<Run>, resources: &Resources) -> Result<Self> {
        let sixteenth = resources.available() / 16;
        let mut filter = Filter::new(4 * sixteenth, resources)?;
        for run in &runs {
            run.for_each(|record| {
                filter.insert(hash(record.key));
                Ok(())
            })?;
        }
        Ok(Self {
            runs,
            filter,
            table_bytes: 5 * sixteenth,
            batch_bytes: 5 * sixteenth,
            resources: resources.clone(),
        })
    }

    pub(super) fn len(&self) -> u64 {
        self.runs.iter().map(|run| run.records).sum()
    }

    /// Must be called for each key of a run that is [added](Self::add).
    #[inline]
    pub(super) fn announce(&mut self, hash: u64) {
        self.filter.insert(hash);
    }

    pub(super) fn add(&mut self, run: Run) -> Result<()> {
        self.runs.push(run);
        while let Some(start) = self.runs.len().checked_sub(FAN_IN)
            && self.runs[start].generation == self.runs[self.runs.len() - 1].generation
        {
            let merged = run::merge(&self.runs.split_off(start), &self.resources)?;
            self.runs.push(merged);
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
            found,
            matches,
            prints,
            records,
        } = search;
        found.clear();
        suspects.sort_unstable_by_key(|suspect| suspect[0]);
        // A search meets recent states most often.
        for run in self.runs.iter().rev() {
            run.screen(suspects, prints, matches)?;
            if matches.is_empty() {
                continue;
            }
            run.find_all(matches, records, |position, record| {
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
            let mut kept = 0;
            for at in 0..suspects.len() {
                suspects[kept] = suspects[at];
                kept += usize::from(suspects[at][1] != ABSENT);
            }
            suspects.truncate(kept);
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
