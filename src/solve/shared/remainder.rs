//! The equations `x = Bx + b` of the nodes that substitution has left open.

use std::ops::Range;

use super::halo::{Halo, batch_length};
use super::pass::{SharedPass, is_open};
use crate::Result;
use crate::solve::equations::{Block, Entries, Entry};
use crate::solve::float::load::Fit;
use crate::solve::numbers::Interval;
use crate::store::Array;

/// This rank's rows. Only [`load`](Self::load) is collective.
pub(super) struct Remainder<'a> {
    pub halo: Halo<'a>,
    starts: Array<usize>,
    /// Slots of the halo.
    pub columns: Array<u32>,
    pub weights: Array<f64>,
    /// The greatest relative error of a weight.
    pub error: f64,
    pub right: Array<Interval>,
}

impl<'a> Remainder<'a> {
    /// Reads the rows of the `open` nodes, which read no open nodes but those of some rank's list.
    /// Returns `None` if doubles cannot represent the matrix.
    pub fn load(pass: &mut SharedPass<'a>, open: &[u32], recurrent: bool) -> Result<Option<Self>> {
        let (layout, ranks, resources) = (pass.layout, pass.layout.ranks, pass.resources);
        let mut firsts = vec![0];
        for count in ranks.each(open.len() as u32)? {
            firsts.push(firsts[firsts.len() - 1] + count);
        }
        for (index, &node) in open.iter().enumerate() {
            pass.values[layout.place(node)].upper = f64::from(firsts[ranks.rank()] + index as u32);
        }
        let (mut starts, mut right) = (Array::sequential(resources), Array::sequential(resources));
        let (mut columns, mut weights) =
            (Array::sequential(resources), Array::sequential(resources));
        starts.push(0)?;
        let (mut made, mut ends) = (Entries::new(resources), Vec::new());
        let (mut values, mut row) = (Array::new(resources), Array::new(resources));
        let (mut runs, mut fit) = (layout.runs(open), Fit::default());
        while ranks.any(right.len() < open.len())? {
            made.restart(0)?;
            ends.clear();
            while made.len() + ends.len() < batch_length(ranks)
                && let Some(run) = runs.next()
            {
                pass.equations.rows(run, &mut made, &mut ends);
                made.check()?;
            }
            values.resize(made.len())?;
            layout.fetch(&pass.values, |index| made[index].column, &mut values)?;
            let mut start = 0;
            for &end in &ends {
                let (node, values) = (open[right.len()], &values[start..end]);
                let block = renumber(node, (&made[start..end], values), recurrent, &mut row)?;
                let push = |index: u32, weight| {
                    // A light loop of a recurrent block stays, under a number of its own.
                    let own = firsts[ranks.rank()] + right.len() as u32;
                    columns.push(values.get(index as usize).map_or(own, |v| v.upper as u32))?;
                    weights.push(weight)
                };
                let known = Interval::of_row(&row, values);
                let known = (pass.loader).row(block, block.end - 1, &row, known, &mut fit, push)?;
                right.push(known)?;
                starts.push(columns.len())?;
                start = end;
            }
            pass.meter.tick(made.len() + ends.len())?;
        }
        let (false, Some(error)) = (ranks.any(fit.error().is_none())?, fit.error()) else {
            return Ok(None);
        };
        Ok(Some(Self {
            halo: Halo::new(ranks, firsts, &mut columns, resources)?,
            starts,
            columns,
            weights,
            error,
            right,
        }))
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn entries(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// The slots and weights of a row.
    #[inline]
    pub fn terms(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let columns = self.columns[self.entries(row)].iter();
        let weights = self.weights[self.entries(row)].iter();
        columns.zip(weights).map(|(&slot, &w)| (slot as usize, w))
    }

    /// One row of `Bx`.
    #[inline]
    pub fn product(&self, row: usize, x: &[f64]) -> f64 {
        (self.terms(row)).fold(0.0, |sum, (slot, weight)| sum + weight * x[slot])
    }

    /// Encloses the product of `x` with a row that has these `weights`.
    pub fn enclose(&self, row: usize, weights: &[f64], x: &[Interval]) -> Interval {
        let columns = &self.columns[self.entries(row)];
        Interval::sum(0..columns.len(), &|index| {
            let weight = Interval::around(weights[index], weights[index] * self.error);
            x[columns[index] as usize].times(weight)
        })
    }
}

/// Writes the row of `node` to `out` as the last row of a block, which it returns. The nodes before
/// that block are the `values` of the entries, and the nodes inside it follow the same order.
fn renumber(
    node: u32,
    (entries, values): (&[Entry], &[Interval]),
    recurrent: bool,
    out: &mut Array<Entry>,
) -> Result<Block> {
    const LONGEST: u32 = u32::MAX / 2;
    if entries.len() > LONGEST as usize {
        return Err(crate::Error::too_many("entries in a row", LONGEST.into()));
    }
    let length = entries.len() as u32;
    out.clear();
    for (index, (&entry, &value)) in (0..).zip(entries.iter().zip(values)) {
        let column = match is_open(value) {
            true if entry.column == node => 2 * length,
            true => length + index,
            false => index,
        };
        out.push(Entry { column, ..entry })?;
    }
    Ok(Block {
        start: length,
        end: 2 * length + 1,
        cut_start: 0,
        cut_end: recurrent.into(),
    })
}
