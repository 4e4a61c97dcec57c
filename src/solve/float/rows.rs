//! The rows of a system in batches, and the values that they read.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::solve::equations::{Entries, Entry, Equations};
use crate::solve::numbers::Interval;
use crate::store::prefetch;
use crate::{Resources, Result};

/// The entries and rows that a batch aims at.
const BATCH: usize = 2200;
/// The entries that a batch has room for: few enough to stay outside the memory budget.
const ROOM: usize = 3200;
/// Values that are fewer nodes back are taken to be in the processor's cache.
const RECENT: usize = 1 << 14;

/// The rows of consecutive nodes.
pub(super) struct RowBatch {
    first: u32,
    entries: Entries,
    /// Where each row begins, and the last ends.
    bounds: Vec<usize>,
}

impl RowBatch {
    pub fn new(resources: &Resources) -> Self {
        Self {
            first: 0,
            entries: Entries::new(resources),
            bounds: vec![0],
        }
    }

    /// How many rows suit the next batch, going by this one. No result may depend on it.
    pub fn next_length(&self) -> usize {
        let rows = self.bounds.len() - 1;
        (BATCH * rows / self.work().max(1)).clamp(1, 2 * rows + 14) + usize::from(rows == 0) * 7
    }

    pub fn fill(&mut self, equations: &dyn Equations, nodes: Range<u32>) -> Result<()> {
        if self.entries.len() > 16 * ROOM {
            // The room for very long rows is given back.
            self.entries = Entries::new(self.entries.resources());
        }
        self.entries.restart(ROOM.min(16 * nodes.len()))?;
        self.bounds.truncate(1);
        self.first = nodes.start;
        (self.entries.read_all(equations, nodes, &mut self.bounds)).map(drop)
    }

    #[inline]
    pub fn row(&self, node: u32) -> &[Entry] {
        let index = (node - self.first) as usize;
        &self.entries[self.bounds[index]..self.bounds[index + 1]]
    }

    /// The rows and entries.
    pub fn work(&self) -> usize {
        self.entries.len() + self.bounds.len() - 1
    }

    /// How many nodes must be known before the batch, for its rows to find all columns there. Asks
    /// the processor for those that are in `values` and far back.
    pub fn prepare(&self, values: &[Interval]) -> usize {
        let far = &values[..values
            .len()
            .min((self.first as usize).saturating_sub(RECENT))];
        let mut last = 0;
        for entry in self.entries.iter() {
            let column = entry.column;
            last = last.max(if column < self.first { column } else { 0 });
            far.get(column as usize).map(prefetch);
        }
        last as usize + 1
    }
}

/// The bounds of the nodes before a row or a block.
#[derive(Clone, Copy)]
pub(super) struct Known<'a> {
    /// From node 0 on: all before `start`, or at least those that are read.
    pub early: &'a [Interval],
    pub start: usize,
    /// From `start` on.
    pub late: &'a [Interval],
    /// The columns below this are *far*: their terms have been summed ahead.
    pub far: usize,
}

impl<'a> Known<'a> {
    pub fn all(values: &'a [Interval]) -> Self {
        Self {
            early: &[],
            start: 0,
            late: values,
            far: 0,
        }
    }

    /// Encloses the sum of the terms whose columns come before the end of `late`.
    #[inline]
    pub fn sum(self, row: &[Entry]) -> Interval {
        Interval::of_terms(row, move |column| self.value(column))
    }

    /// The same, if `ahead` has the sum of any far terms.
    #[inline]
    pub fn complete(self, ahead: &Interval, row: &[Entry]) -> Interval {
        match self.far {
            0 => self.sum(row),
            far => self.sum_from(far, row).plus(*ahead),
        }
    }

    #[inline(never)]
    fn sum_from(self, first: usize, row: &[Entry]) -> Interval {
        Interval::of_terms(row, move |column| {
            self.value(column).filter(|_| column >= first)
        })
    }

    #[inline(always)]
    fn value(self, column: usize) -> Option<&'a Interval> {
        // One choice of slice and place, which needs no jump.
        let is_late = column >= self.start;
        let values = select_unpredictable(is_late, self.late, self.early);
        let value = values.get(column - select_unpredictable(is_late, self.start, 0));
        assert!(
            value.is_some() || is_late,
            "a value is read before it is known"
        );
        value
    }
}
