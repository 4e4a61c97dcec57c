//! Substitution in any order, for the open nodes that lead to no cycle.
//!
//! Each row counts the unknowns that it waits for. A new value goes to the rows and ranks that read
//! it, so a round costs only what it settles.

use bytemuck::{Pod, Zeroable};

use super::halo::batch_length;
use super::pass::{OPEN, SharedPass, is_open};
use super::remainder::Remainder;
use crate::solve::numbers::Interval;
use crate::store::Array;
use crate::{Resources, Result};

/// A new value. The first in a batch only says, by its `copy`, whether the sender had work.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Notice {
    /// Its place among the receiver's copies from the sender.
    copy: usize,
    value: Interval,
}

/// Who reads each slot: a row, or the number of rows plus a place among the exports.
struct Readers {
    starts: Array<usize>,
    readers: Array<usize>,
}

impl Readers {
    fn new(remainder: &Remainder, resources: &Resources) -> Result<Self> {
        let (rows, exports) = (remainder.rows(), &remainder.halo.exports);
        let mut starts: Array<usize> = Array::zeroed(resources, remainder.halo.slots() + 1)?;
        let slots = remainder.columns.iter().chain(exports.iter());
        slots.for_each(|&slot| starts[slot as usize] += 1);
        let mut total = 0;
        for start in starts.iter_mut() {
            total += *start;
            *start = total;
        }
        let mut readers = Array::zeroed(resources, total)?;
        // Each list is filled from its end, which leaves `starts` at the beginnings.
        let mut add = |slot: usize, reader: usize| {
            starts[slot] -= 1;
            readers[starts[slot]] = reader;
        };
        for row in 0..rows {
            remainder.terms(row).for_each(|(slot, _)| add(slot, row));
        }
        for (place, &slot) in exports.iter().enumerate() {
            add(slot as usize, rows + place);
        }
        Ok(Self { starts, readers })
    }

    fn of(&self, slot: usize) -> &[usize] {
        &self.readers[self.starts[slot]..self.starts[slot + 1]]
    }
}

impl SharedPass<'_> {
    /// Settles the `open` nodes that lead to no cycle, and takes them off the list. Returns whether
    /// some rank had any.
    pub(super) fn peel(&mut self, remainder: &Remainder, open: &mut Array<u32>) -> Result<bool> {
        let (halo, ranks, rows) = (&remainder.halo, self.layout.ranks, remainder.rows());
        let mut ready = Array::sequential(self.resources);
        (0..rows)
            .filter(|&row| remainder.entries(row).is_empty())
            .try_for_each(|row| ready.push(row as u32))?;
        if !ranks.any(!ready.is_empty())? {
            return Ok(false);
        }
        let readers = Readers::new(remainder, self.resources)?;
        let mut values = Array::filled(self.resources, halo.slots(), OPEN)?;
        let mut waiting = Array::new(self.resources);
        (0..rows).try_for_each(|row| waiting.push(remainder.entries(row).len() as u32))?;
        let mut tell = |row: usize, ready: &mut Array<u32>| {
            waiting[row] -= 1;
            match waiting[row] {
                0 => ready.push(row as u32),
                _ => Ok(()),
            }
        };
        let (mut done, mut busy) = (0, true);
        while busy {
            let head = Notice {
                copy: ready.len() - done,
                value: OPEN,
            };
            let mut batches = vec![vec![head]; ranks.size()];
            let limit = done + batch_length(ranks);
            while done < ready.len().min(limit) {
                let row = ready[done] as usize;
                let weights = &remainder.weights[remainder.entries(row)];
                let value = (remainder.enclose(row, weights, &values)).plus(remainder.right[row]);
                (values[row], done) = (value, done + 1);
                for &reader in readers.of(row) {
                    let Some(place) = reader.checked_sub(rows) else {
                        tell(reader, &mut ready)?;
                        continue;
                    };
                    let rank = halo.export_starts.partition_point(|&start| start <= place) - 1;
                    let copy = place - halo.export_starts[rank];
                    batches[rank].push(Notice { copy, value });
                }
                self.meter.tick(weights.len() + 1)?;
            }
            busy = false;
            for (rank, batch) in ranks.exchange(&batches)?.iter().enumerate() {
                busy |= batch[0].copy > 0;
                for notice in &batch[1..] {
                    let slot = halo.slots_from(rank).start + notice.copy;
                    values[slot] = notice.value;
                    (readers.of(slot).iter()).try_for_each(|&row| tell(row, &mut ready))?;
                }
            }
        }
        self.settle(open, &values);
        let mut kept = 0;
        for row in (0..rows).filter(|&row| is_open(values[row])) {
            open[kept] = open[row];
            kept += 1;
        }
        open.truncate(kept);
        Ok(true)
    }
}
