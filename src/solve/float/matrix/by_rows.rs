//! A copy of the matrix by rows, for the methods that follow its entries.

use super::{BlockMatrix, runs};
use crate::solve::elimination::{Buffer, Pattern};
use crate::store::Array;
use crate::{Resources, Result};

/// A pinned row keeps its columns, with the weight 0, so the pattern stays the same.
pub(in crate::solve::float) struct ByRows {
    starts: Array<usize>,
    columns: Array<u32>,
    /// One for each entry, if they were asked for.
    pub weights: Array<f64>,
}

impl ByRows {
    pub fn new(resources: &Resources) -> Self {
        Self {
            starts: Array::sequential(resources),
            columns: Array::sequential(resources),
            weights: Array::sequential(resources),
        }
    }

    pub fn clear(&mut self) {
        self.starts.clear();
    }

    /// The pattern of `matrix`, which is copied unless that has been done since [`clear`](Self::clear).
    pub fn pattern_of(&mut self, matrix: &BlockMatrix) -> Result<Pattern<'_>> {
        if self.starts.is_empty() {
            self.copy(matrix, false)?;
        }
        Ok(self.pattern())
    }

    pub fn pattern(&self) -> Pattern<'_> {
        Pattern {
            starts: &self.starts,
            columns: &self.columns,
        }
    }

    /// Copies the pattern, and the weights if `weighted`.
    pub fn copy(&mut self, matrix: &BlockMatrix, weighted: bool) -> Result<()> {
        let shape = matrix.shape;
        self.starts.reset(shape.size + 1)?;
        self.columns.resize(matrix.entries)?;
        self.weights
            .resize(matrix.entries * usize::from(weighted))?;
        let mut pins: Vec<_> = matrix.pinned_nodes().zip(0..).collect();
        pins.sort_unstable();
        let (columns, weights) = (&mut *self.columns, &mut *self.weights);
        let (mut pins, mut total) = (&pins[..], 0);
        for (piece, rows) in runs(0..shape.size, shape.piece).enumerate() {
            let pinned;
            (pinned, pins) = pins.split_at(pins.partition_point(|&(row, _)| row < rows.end));
            let visit = |visit: &mut dyn FnMut(usize, usize, f64)| {
                for band in shape.bands_towards(rows.start / shape.band) {
                    matrix.tiles(piece, band).visit(&mut *visit);
                }
                for &(row, rank) in pinned {
                    let columns = matrix.pinned_row(rank).0.iter();
                    columns.for_each(|&column| visit(row - rows.start, column as usize, 0.0));
                }
            };
            // Each end is first the row's length, then its start, and moves on with its entries.
            let ends = &mut self.starts[rows.start + 1..=rows.end];
            if matrix.longest < u16::MAX.into() {
                (ends.iter_mut().zip(matrix.lengths(&rows)))
                    .for_each(|(end, length)| *end = length);
            } else {
                visit(&mut |row, _, _| ends[row] += 1);
            }
            (ends.iter_mut()).for_each(|end| (*end, total) = (total, total + *end));
            visit(&mut |row, column, weight| {
                columns[ends[row]] = column as u32;
                if weighted {
                    weights[ends[row]] = weight;
                }
                ends[row] += 1;
            });
        }
        Ok(())
    }
}
