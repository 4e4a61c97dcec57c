//! Rows that travel from one rank to another.
//!
//! In a batch, each row begins with an entry whose column is its node and whose coefficient is its
//! length.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::solve::equations::{CoefficientId, Entries, Entry, Equations};
use crate::store::Array;
use crate::{Resources, Result};

/// A batch with the rows of the first `runs`. It ends with the run that brings it to `length`.
pub(super) fn pack(
    equations: &dyn Equations,
    runs: &mut impl Iterator<Item = Range<u32>>,
    length: usize,
    made: &mut Entries,
) -> Result<Vec<Entry>> {
    let (mut batch, mut ends) = (Vec::new(), Vec::new());
    while batch.len() < length
        && let Some(run) = runs.next()
    {
        ends.clear();
        made.read_all(equations, run.clone(), &mut ends)?;
        let mut start = 0;
        for (node, &end) in run.zip(&ends) {
            batch.push(Entry {
                column: node,
                approximation: 0.0,
                coefficient: CoefficientId((end - start) as u64),
            });
            batch.extend_from_slice(&made[start..end]);
            start = end;
        }
    }
    Ok(batch)
}

/// The nodes and rows of a batch.
pub(super) fn unpack(mut batch: &[Entry]) -> impl Iterator<Item = (u32, &[Entry])> {
    std::iter::from_fn(move || {
        let (head, rest) = batch.split_first()?;
        let row;
        (row, batch) = rest.split_at({ head.coefficient }.0 as usize);
        Some((head.column, row))
    })
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct RowPlace {
    node: usize,
    start: usize,
    end: usize,
}

/// The rows that have arrived.
pub(super) struct ReceivedRows {
    places: Array<RowPlace>,
    pub entries: Array<Entry>,
}

impl ReceivedRows {
    pub fn new(resources: &Resources) -> Self {
        Self {
            places: Array::sequential(resources),
            entries: Array::sequential(resources),
        }
    }

    pub fn absorb(&mut self, batch: &[Entry]) -> Result<()> {
        for (node, row) in unpack(batch) {
            let (node, start) = (node as usize, self.entries.len());
            let end = start + row.len();
            self.places.push(RowPlace { node, start, end })?;
            self.entries.extend_from_slice(row)?;
        }
        Ok(())
    }

    /// Puts the rows in the order of their nodes, which [`position`](Self::position) needs.
    pub fn sort(&mut self) {
        self.places.sort_unstable_by_key(|place| place.node);
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// Which of the rows is that of `node`, if any.
    pub fn position(&self, node: u32) -> Option<usize> {
        let node = node as usize;
        let furthest = node.checked_sub(self.places.first()?.node)?;
        match self.places.get(furthest) {
            Some(place) if place.node == node => Some(furthest),
            _ => (self.places.binary_search_by_key(&node, |place| place.node)).ok(),
        }
    }

    pub fn row(&self, position: usize) -> &[Entry] {
        let place = self.places[position];
        &self.entries[place.start..place.end]
    }
}
