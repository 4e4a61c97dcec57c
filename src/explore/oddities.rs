//! Warnings that are given once, however many states and ranks call for them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bincode::{Decode, Encode};

use crate::automaton::code;
use crate::store::{Persist, Ranks, Tape};
use crate::{Resources, Result};

/// What a warning is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Encode, Decode)]
pub(crate) enum Oddity {
    Deadlock,
    SeveralCommands,
    StraySum,
    Irrational,
}

/// A state, and the warning that it calls for.
pub(super) type Sighting = (u64, Oddity, String);

/// The kinds of [`Oddity`] that have been met on this rank. Clones share them.
#[derive(Clone, Default)]
pub(super) struct Met(Arc<AtomicU32>);

impl Met {
    #[inline]
    pub(super) fn contains(&self, oddity: Oddity) -> bool {
        self.0.load(Relaxed) >> oddity as u32 & 1 == 1
    }

    /// Whether it is new.
    fn insert(&self, oddity: Oddity) -> bool {
        self.0.fetch_or(1 << oddity as u32, Relaxed) >> oddity as u32 & 1 == 0
    }
}

/// The warnings of one search.
pub(crate) struct Oddities {
    pub(super) met: Met,
    /// On several ranks a warning waits here, since another rank may have an earlier state for it.
    pub(super) waiting: Option<Vec<Sighting>>,
    resources: Resources,
}

impl Oddities {
    pub(super) fn new(resources: &Resources) -> Self {
        Self {
            met: Met::default(),
            waiting: None,
            resources: resources.clone(),
        }
    }

    /// A bit for each kind that has been met.
    pub(crate) fn bits(&self) -> u32 {
        self.met.0.load(Relaxed)
    }

    /// Counts the [`bits`](Self::bits) of another search as met.
    pub(crate) fn include(&self, bits: u32) {
        self.met.0.fetch_or(bits, Relaxed);
    }

    pub(crate) fn has_met(&self, oddity: Oddity) -> bool {
        self.met.contains(oddity)
    }

    /// Gives the warning, if it is the first of its kind. All ranks must do so alike.
    pub(crate) fn meet(&self, oddity: Oddity, warning: &str) {
        if self.met.insert(oddity) {
            self.resources.warn(warning);
        }
    }

    /// As [`meet`](Self::meet), for this rank's states in rising order.
    pub(super) fn sight(&mut self, sighting: Sighting) {
        match &mut self.waiting {
            Some(waiting) => waiting.extend(self.met.insert(sighting.1).then_some(sighting)),
            None => self.meet(sighting.1, &sighting.2),
        }
    }

    /// Collective. Gives the warnings that wait, each for its first state on any rank.
    pub(crate) fn unite(&mut self, ranks: &Ranks) -> Result<()> {
        let Some(waiting) = self.waiting.take() else {
            return Ok(());
        };
        let (mut own, mut all) = (Vec::new(), Vec::new());
        code::put(&mut own, waiting)?;
        for message in ranks.all_gather(&own)? {
            all.extend(code::take::<Vec<Sighting>>(&mut &message[..])?);
        }
        all.sort_by_key(|sighting| sighting.0);
        let fresh = Self::new(&self.resources);
        (all.iter()).for_each(|(_, oddity, warning)| fresh.meet(*oddity, warning));
        self.include(fresh.bits());
        Ok(())
    }
}

impl Persist for Oddities {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        let (mut bits, mut bytes) = (self.bits(), Vec::new());
        tape.value(&mut bits)?;
        self.include(bits);
        if let Some(waiting) = &mut self.waiting {
            code::put(&mut bytes, &*waiting)?;
            tape.vec(&mut bytes)?;
            *waiting = code::take(&mut &bytes[..])?;
        }
        Ok(())
    }
}
