//! Sweeps whose vector exceeds the budget.
//!
//! The targets are cut into *bands* that fit, and a sweep passes over the rows once for each band.
//! That is chosen only if it moves less data than following the edges would, so a chain whose
//! edges are local keeps its single pass.

use std::ops::Range;

use super::kernel::Lanes;
use crate::Resources;
use crate::chain::{Branch, Chain, ChainState};

/// A vector is taken to come from the disk in blocks of so many states.
const BLOCK: usize = 1 << 14;

/// Consecutive ranges that cover a chain's states.
#[derive(Clone, Copy)]
pub(super) struct Bands {
    states: usize,
    length: usize,
}

impl Bands {
    /// The bands for sweeps over the rows of `moving`.
    pub(super) fn new(
        chain: &Chain,
        moving: impl Iterator<Item = ChainState>,
        resources: &Resources,
    ) -> Self {
        let states = chain.states();
        let fitting = (resources.memory() / 4).max(4 << 20) / size_of::<Lanes>();
        let length = resources.threshold(fitting, states.div_ceil(3));
        let banded = Self { states, length };
        if length < BLOCK || states <= length {
            return banded;
        }
        // A block is held until `length / BLOCK` others have been missed.
        let (mut expiries, mut misses, mut bytes) = (vec![0; states.div_ceil(BLOCK)], 0, 0);
        for row in moving.map(|state| chain.row(state)) {
            bytes += size_of_val(row) + 3 * size_of::<Lanes>();
            for branch in row {
                let expiry = &mut expiries[branch.target.0 as usize / BLOCK];
                if *expiry <= misses {
                    misses += 1;
                    *expiry = misses + length / BLOCK;
                }
            }
        }
        match misses * BLOCK * size_of::<Lanes>() > banded.count() * bytes {
            true => banded,
            false => Self {
                states,
                length: states,
            },
        }
    }

    pub(super) fn count(self) -> usize {
        self.states.div_ceil(self.length)
    }

    pub(super) fn iter(self) -> impl Iterator<Item = Band> {
        (0..self.states)
            .step_by(self.length)
            .map(move |start| Band {
                targets: start..start + self.length,
                is_last: start + self.length >= self.states,
            })
    }
}

pub(super) struct Band {
    targets: Range<usize>,
    pub(super) is_last: bool,
}

impl Band {
    pub(super) fn is_first(&self) -> bool {
        self.targets.start == 0
    }

    /// The part of a row that leads into the band.
    #[inline]
    pub(super) fn of<'a>(&self, row: &'a [Branch]) -> &'a [Branch] {
        let below = |end: usize| row.partition_point(|branch| (branch.target.0 as usize) < end);
        &row[below(self.targets.start)..below(self.targets.end)]
    }
}
