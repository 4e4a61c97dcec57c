//! Copies rows of a spread chain to rank 0, where they stay as long as the chain.

use std::ops::Range;
use std::sync::OnceLock;

use super::Spread;
use crate::chain::rows::StoredRows;
use crate::chain::{Branch, Chain, ChainState};
use crate::store::{Array, Ranks, members, replicate};
use crate::{Resources, Result};

/// After so many sets of states, all rows are fetched, so that a row is quickly found.
const MOST_EXCERPTS: usize = 8;

/// The rows that have come to rank 0. None is dropped, since it may be borrowed.
#[derive(Default)]
pub(super) struct Fetched {
    pub(super) whole: OnceLock<StoredRows>,
    excerpts: [OnceLock<Excerpt>; MOST_EXCERPTS],
}

/// The rows of a set of states.
struct Excerpt {
    states: Array<u64>,
    /// How many of them come before each word.
    before: Array<u32>,
    rows: StoredRows,
}

impl Excerpt {
    fn new(states: Array<u64>, rows: StoredRows) -> Result<Self> {
        let (mut before, mut count) = (Array::new(states.resources()), 0);
        for word in states.iter() {
            before.push(count)?;
            count += word.count_ones();
        }
        Ok(Self {
            states,
            before,
            rows,
        })
    }

    fn row(&self, state: ChainState) -> Option<&[Branch]> {
        let (index, bit) = (state.0 as usize / 64, 1 << (state.0 % 64));
        let word = self.states.get(index).filter(|&word| word & bit != 0)?;
        let place = self.before[index] + (word & (bit - 1)).count_ones();
        self.rows.get(place as usize)
    }
}

impl Fetched {
    fn excerpts(&self) -> impl Iterator<Item = &Excerpt> {
        self.excerpts.iter().map_while(OnceLock::get)
    }

    pub(super) fn row(&self, state: ChainState) -> Option<&[Branch]> {
        match self.whole.get() {
            Some(rows) => rows.get(state.0 as usize),
            None => self.excerpts().find_map(|excerpt| excerpt.row(state)),
        }
    }

    /// Those of `wanted` that are in no excerpt, among so many `states`.
    fn lacking(&self, wanted: &[u64], states: usize, resources: &Resources) -> Result<Array<u64>> {
        let mut lacking = Array::zeroed(resources, states.div_ceil(64))?;
        for (index, (word, wanted)) in lacking.iter_mut().zip(wanted).enumerate() {
            let exist = u64::MAX >> (64 * (index + 1)).saturating_sub(states);
            let without = |word, excerpt: &Excerpt| word & !excerpt.states[index];
            *word = self.excerpts().fold(wanted & exist, without);
        }
        Ok(lacking)
    }

    /// Gives the excerpt back if there is no room for it.
    fn add(&self, excerpt: Excerpt) -> Option<Excerpt> {
        (self.excerpts.iter()).try_fold(excerpt, |excerpt, slot| slot.set(excerpt).err())
    }
}

impl Chain {
    /// Makes sure that the rows of a bit set of states, or of all, are here. That costs nothing
    /// unless the chain is spread. Only rank 0 may ask, and not inside a job.
    pub(crate) fn fetch(&self, states: Option<&[u64]>) -> Result<()> {
        let Some(home) = self.home().filter(|_| !self.is_whole()) else {
            return Ok(());
        };
        let (fetched, resources) = (&home.fetched, &home.resources);
        let copy = |set: &[u64]| {
            let payload = home.lease.id().to_le_bytes();
            resources.job("fetch rows", &payload, |ranks| {
                replicate(ranks, set, resources)?;
                self.collect_rows(ranks, set, resources)
            })
        };
        if let Some(wanted) = states {
            let lacking = fetched.lacking(wanted, self.states, resources)?;
            if lacking.iter().all(|&word| word == 0) {
                return Ok(());
            }
            if fetched.excerpts().count() < MOST_EXCERPTS {
                let rows = copy(&lacking)?;
                if fetched.add(Excerpt::new(lacking, rows)?).is_none() {
                    return Ok(());
                }
            }
        }
        drop(fetched.whole.set(copy(&[])?));
        Ok(())
    }

    /// Collective. Rank 0 gets the rows of the states in `set`, or all if that has no words.
    fn collect_rows(
        &self,
        ranks: &Ranks,
        set: &[u64],
        resources: &Resources,
    ) -> Result<StoredRows> {
        let mut rows = StoredRows::new(resources)?;
        let Some(Spread { intervals, own, .. }) = self.spread.get() else {
            return Ok(rows);
        };
        let words = |states: &Range<u64>| {
            (!set.is_empty())
                .then(|| &set[states.start as usize / 64..states.end.div_ceil(64) as usize])
        };
        let pack = |states, out: &mut _| {
            let places = intervals.places(&states);
            match words(&states) {
                None => own.range(places).for_each(|row| StoredRows::pack(row, out)),
                Some(words) => members(words)
                    .flat_map(|offset| own.get(places.start + offset as usize))
                    .for_each(|row| StoredRows::pack(row, out)),
            }
            Ok(())
        };
        let mut meter = resources.meter("fetch", "states");
        intervals.collect(ranks, self.states as u64, pack, |states, rest| {
            let count = words(&states).map_or(states.count(), |words| members(words).count());
            (0..count).try_for_each(|_| rows.unpack(rest))?;
            meter.tick(count)
        })?;
        Ok(rows)
    }
}

pub(crate) fn serve(ranks: &Ranks, payload: &[u8], resources: &Resources) -> Result<()> {
    let chain = Chain::kept(
        ranks,
        u64::from_le_bytes(bytemuck::pod_read_unaligned(payload)),
    )?;
    let set = replicate(ranks, &[], resources)?;
    chain.collect_rows(ranks, &set, resources).map(drop)
}
