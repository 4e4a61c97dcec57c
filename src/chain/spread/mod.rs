//! Chains whose rows lie on the ranks of a cluster.
//!
//! A *spread* chain is a [`Chain`] on every rank, with the same numbers for states and
//! probabilities. Each rank has the rows of its own [intervals](Intervals), and the whole table of
//! probabilities. Only rank 0 has labels and annotations, and its chain owns the other parts.
//!
//! Work that is not distributed first [fetches](Chain::fetch) the rows that it reads. To ask for a
//! row that is elsewhere is a panic, so that it can never pass for an empty one.

mod deal;
mod fetch;
mod join;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub(crate) use deal::serve as serve_deal;
use fetch::Fetched;
pub(crate) use fetch::serve as serve_fetch;

use super::rows::StoredRows;
use super::{Branch, Chain, ChainState};
use crate::store::{Intervals, Lease, Ranks};
use crate::{Resources, Result};

/// A chain with fewer transitions is not worth the ranks' messages.
const WORTH_SPREADING: usize = 1 << 18;

/// What one rank knows of a spread chain.
pub(super) struct Spread {
    intervals: Intervals,
    rank: usize,
    /// The rows of this rank's intervals, unless the chain has all rows here.
    own: StoredRows,
    /// On rank 0.
    home: Option<Home>,
}

struct Home {
    /// The other ranks keep their parts under this.
    lease: Lease,
    /// With the cluster that holds them.
    resources: Resources,
    fetched: Fetched,
}

impl Spread {
    fn new(intervals: Intervals, rank: usize, own: StoredRows) -> OnceLock<Self> {
        OnceLock::from(Self {
            intervals,
            rank,
            own,
            home: None,
        })
    }

    fn row(&self, state: ChainState) -> Option<&[Branch]> {
        let fetched = self.home.as_ref().and_then(|home| home.fetched.row(state));
        fetched.or_else(|| {
            let is_own = self.intervals.owner_of(state.0.into()) == self.rank;
            is_own.then(|| self.own.get(self.intervals.local(state.0.into()) as usize))?
        })
    }
}

impl Home {
    fn new(lease: Lease, resources: &Resources) -> Self {
        Self {
            lease,
            resources: resources.clone(),
            fetched: Fetched::default(),
        }
    }
}

impl Chain {
    /// Whether all rows are on this rank.
    pub(crate) fn is_whole(&self) -> bool {
        self.whole().is_some()
    }

    /// Who has which rows, once the chain is spread.
    pub(crate) fn intervals(&self) -> Option<Intervals> {
        self.spread.get().map(|spread| spread.intervals)
    }

    /// Readies the chain for jobs on the ranks, and gives the number under which they
    /// [keep](Self::kept) their parts. A whole chain is dealt out, and stays whole too.
    ///
    /// `None` if `resources` have no ranks or the chain is small. All rows are then here.
    pub(crate) fn share(&self, resources: &Resources) -> Result<Option<u64>> {
        if resources.ranks() == 1 {
            return self.fetch(None).map(|()| None);
        }
        if self.spread.get().is_none()
            && self.transitions() >= resources.threshold(WORTH_SPREADING, 0)
        {
            // If two threads deal at once, the parts of the second are freed here.
            drop(self.spread.set(deal::deal(self, resources)?));
        }
        Ok(self.home().map(|home| home.lease.id()))
    }

    /// The part of a [shared](Self::share) chain on a rank other than 0.
    pub(crate) fn kept(ranks: &Ranks, id: u64) -> Result<Arc<Self>> {
        ranks.kept(id)
    }

    /// Makes rank 0's part of a [joined](Self::join) chain the owner of the others, which are kept
    /// under `lease`.
    pub(crate) fn own_parts(&mut self, lease: Lease, resources: &Resources) {
        if let Some(spread) = self.spread.get_mut() {
            spread.home = Some(Home::new(lease, resources));
        }
    }

    fn home(&self) -> Option<&Home> {
        self.spread.get()?.home.as_ref()
    }

    fn whole(&self) -> Option<&StoredRows> {
        match self.rows.len() == self.states {
            true => Some(&self.rows),
            false => self.home()?.fetched.whole.get(),
        }
    }

    /// A row that is not among `rows`.
    #[cold]
    #[inline(never)]
    pub(super) fn spread_row(&self, state: ChainState) -> &[Branch] {
        let row = self.spread.get().and_then(|spread| spread.row(state));
        row.unwrap_or_else(|| self.absent(state.0))
    }

    /// Where the rows of `states` are. Unless the chain is whole, they must be in one own interval.
    pub(super) fn locate(&self, states: &Range<u32>) -> (&StoredRows, Range<usize>) {
        let (start, end) = (u64::from(states.start), u64::from(states.end));
        match (self.whole(), self.spread.get()) {
            _ if start >= end => (&self.rows, 0..0),
            (Some(rows), _) => (rows, start as usize..end as usize),
            (None, Some(spread))
                if spread.intervals.owner_of(start) == spread.rank
                    && start ^ (end - 1) < spread.intervals.length() =>
            {
                (&spread.own, spread.intervals.places(&(start..end)))
            }
            _ => self.absent(states.start),
        }
    }

    fn absent(&self, state: u32) -> ! {
        assert!((state as usize) < self.states, "there is no state {state}");
        panic!("rows from state {state} on were not fetched from the other ranks")
    }
}
