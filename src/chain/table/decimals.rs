//! Rows of decimals that sum to exactly 1.
//!
//! Such a row needs no dividing, so it needs no pattern either: each of its numbers has one entry,
//! a run of length 0, which all these rows share. A file with few numbers thus has a small table,
//! however many ways it combines them in.

use super::{EqualNumbers, ProbabilityTable};
use crate::Result;
use crate::chain::{NumberId, ProbabilityId};

/// The number 1, in the units in which decimals are added.
pub(in crate::chain) const WHOLE: u64 = 10u64.pow(18);
/// Only so many of a chain's first numbers are looked at.
const MAX_DECIMALS: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(super) struct Decimal {
    /// 0 if the number is no positive count of units up to [`WHOLE`].
    units: u64,
    entry: Option<ProbabilityId>,
}

impl ProbabilityTable {
    /// A number in units of which [`WHOLE`] make 1, if it can be part of such a row.
    #[inline(always)]
    pub(in crate::chain) fn units(&mut self, number: NumberId) -> Option<u64> {
        if number.index() >= self.decimals.len() {
            self.look_at(number);
        }
        Some(self.decimals.get(number.index())?.units).filter(|&units| units > 0)
    }

    #[cold]
    fn look_at(&mut self, last: NumberId) {
        for number in last
            .up_to_here(self.decimals.len())
            .take(MAX_DECIMALS - self.decimals.len())
        {
            let units = (self.numbers.small(number.into())).and_then(|small| small.in_units(WHOLE));
            let units = units.filter(|&units| units <= WHOLE).unwrap_or(0);
            let entry = (units == WHOLE).then_some(Self::CERTAIN);
            self.decimals.push(Decimal { units, entry });
        }
    }

    /// The entry that stands for a number itself. The number must have [`units`](Self::units).
    #[inline(always)]
    pub(in crate::chain) fn undivided(&mut self, number: NumberId) -> Result<ProbabilityId> {
        match self.decimals[number.index()].entry {
            Some(entry) => Ok(entry),
            None => self.add_undivided(number),
        }
    }

    #[cold]
    fn add_undivided(&mut self, id: NumberId) -> Result<ProbabilityId> {
        let pattern = [EqualNumbers {
            number: id.into(),
            length: 0,
            position: 0,
        }];
        let entry = ProbabilityId(self.append(&pattern, Self::pattern_hash(&pattern))?);
        self.approximations.push(self.numbers.nearest(id.into()))?;
        self.decimals[id.index()].entry = Some(entry);
        Ok(entry)
    }
}
