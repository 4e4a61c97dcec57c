//! The matrix of a block in doubles, in tiles.
//!
//! An entry takes 3 to 5 bytes if its piece has at most 255 different weights, and up to 12 if all
//! differ. Every operation reads the matrix and its vectors in order, but for one band of one
//! vector, which is in RAM. Results depend neither on the threads nor on the memory.

mod builder;
mod by_rows;
mod shape;
mod sweep;
#[cfg(test)]
mod tests;
mod tile;

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(super) use builder::PieceBuilder;
pub(super) use by_rows::ByRows;
pub(super) use shape::{Shape, runs};
pub(super) use sweep::{Change, Right};
use tile::{Coding, Tiles};

use super::pieces::Pieces;
use crate::solve::elimination::Buffer;
use crate::solve::numbers::UNIT;
use crate::store::Array;
use crate::{Resources, Result};

/// The usual [`BlockMatrix::floor`], `2^-960`, which keeps underflow from doing harm.
pub(in crate::solve) const FLOOR: f64 = f64::from_bits((1023 - 960) << 52);

/// A list for each piece. They are appended as they are ready, so nearly in order.
struct Lists<T: bytemuck::Pod> {
    items: Array<T>,
    spans: Array<[usize; 2]>,
}

impl<T: bytemuck::Pod> Lists<T> {
    fn new(resources: &Resources) -> Self {
        Self {
            items: Array::sequential(resources),
            spans: Array::sequential(resources),
        }
    }

    fn reset(&mut self, pieces: usize) -> Result<()> {
        self.items.clear();
        self.spans.reset(pieces)
    }

    fn insert(&mut self, piece: usize, items: &[T]) -> Result<()> {
        self.spans[piece] = [self.items.len(), self.items.len() + items.len()];
        self.items.extend_from_slice(items)
    }

    #[inline]
    fn span(&self, piece: usize) -> Range<usize> {
        self.spans[piece][0]..self.spans[piece][1]
    }

    #[inline]
    fn get(&self, piece: usize) -> &[T] {
        &self.items[self.span(piece)]
    }
}

/// A non-negative square matrix.
pub(super) struct BlockMatrix {
    shape: Shape,
    /// The tiles, by the band of their columns.
    bands: Vec<Lists<u16>>,
    tables: Lists<f64>,
    /// The entries of each row, with the greatest number for any more.
    lengths: Lists<u16>,
    entries: usize,
    longest: usize,
    /// The rows that were taken out, and their part of `taken`.
    pins: Vec<(usize, Range<usize>)>,
    taken: (Array<u32>, Array<f64>),
    /// The sums of a stage, or of a band if there are several.
    sums: Mutex<Array<f64>>,
    /// One band of a vector, if the shape is windowed.
    window: Mutex<Array<f64>>,
    /// The greatest relative error of a weight.
    pub error: f64,
    /// Errors are measured against a value plus this. No bound depends on it for its truth.
    pub floor: f64,
    pub pieces: Pieces,
}

/// A panic on another thread is passed on by the pool, so its poison need not be.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl BlockMatrix {
    pub fn new(resources: &Resources) -> Self {
        Self {
            shape: Shape::whole(0),
            bands: Vec::new(),
            tables: Lists::new(resources),
            lengths: Lists::new(resources),
            entries: 0,
            longest: 0,
            pins: Vec::new(),
            taken: (Array::sequential(resources), Array::sequential(resources)),
            sums: Mutex::new(Array::new(resources)),
            window: Mutex::new(Array::new(resources)),
            error: 0.0,
            floor: FLOOR,
            pieces: Pieces {
                length: 1,
                resources: resources.clone(),
            },
        }
    }

    pub fn begin(&mut self, shape: Shape) -> Result<()> {
        (self.shape, self.pieces.length) = (shape, shape.piece);
        (self.entries, self.longest, self.error, self.floor) = (0, 0, 0.0, FLOOR);
        self.pins.clear();
        self.taken.0.clear();
        self.taken.1.clear();

        let (pieces, resources) = (shape.size.div_ceil(shape.piece), &self.pieces.resources);
        (self.bands).resize_with(shape.bands(), || Lists::new(resources));
        self.tables.reset(pieces)?;
        self.lengths.reset(pieces)?;
        (self.bands.iter_mut()).try_for_each(|band| band.reset(pieces))
    }

    /// Claims RAM for what is read at random, once all pieces are there.
    pub fn finish(&mut self) -> Result<()> {
        let shape = self.shape;
        if shape.windowed {
            (self.bands.iter_mut()).try_for_each(|band| band.items.spill())?;
            self.lengths.items.spill()?;
        }
        lock(&self.window).resize(shape.band(0).len() * usize::from(shape.windowed))?;
        let sums = if shape.bands() > 1 {
            shape.band
        } else {
            shape.stage
        };
        lock(&self.sums).resize(sums.min(shape.size))
    }

    /// Adds a piece whose rows are complete. Only copying it needs the lock.
    pub fn add(matrix: &Mutex<&mut Self>, built: &mut PieceBuilder) -> Result<()> {
        built.encode()?;
        let short = |&length: &usize| u16::try_from(length).unwrap_or(u16::MAX);
        let lengths: Vec<_> = built.lengths.iter().map(short).collect();
        let longest = built.lengths.iter().copied().max().unwrap_or(0);
        let entries: usize = built.lengths.iter().sum();
        let matrix = &mut **lock(matrix);
        let piece = built.start / matrix.shape.piece;
        (matrix.entries, matrix.longest) = (matrix.entries + entries, matrix.longest.max(longest));
        matrix.tables.insert(piece, &built.table)?;
        matrix.lengths.insert(piece, &lengths)?;
        (built.bands.iter()).try_for_each(|(band, words)| {
            matrix.bands[*band].insert(piece, &built.words[words.clone()])
        })
    }

    #[inline]
    fn tiles(&self, piece: usize, band: usize) -> Tiles<'_> {
        Tiles {
            words: self.bands[band].get(piece),
            table: self.tables.get(piece),
        }
    }

    /// Makes a row zero, and remembers what it held.
    pub fn pin(&mut self, row: usize) -> Result<()> {
        let (piece, first) = (row / self.shape.piece, self.taken.0.len());
        let mut found = Vec::new();
        for band in self.shape.bands_towards(row / self.shape.band) {
            let tiles = self.tiles(piece, band);
            for tile in tiles.iter() {
                tile.visit(tiles.table, |entry, own, column, weight| {
                    if own == row % self.shape.piece {
                        found.push((tile.weights_at, entry, column, weight));
                    }
                });
            }
            let (coding, span) = (Coding::of(tiles.table), self.bands[band].span(piece));
            let words = &mut self.bands[band].items[span];
            for (weights, entry, column, weight) in found.drain(..) {
                coding.write(&mut words[weights..], entry, 0, 0.0);
                self.taken.0.push(column as u32)?;
                self.taken.1.push(weight)?;
            }
        }
        self.pins.push((row, first..self.taken.0.len()));
        Ok(())
    }

    pub fn pinned_nodes(&self) -> impl Iterator<Item = usize> {
        self.pins.iter().map(|&(node, _)| node)
    }

    /// The columns and weights that a row had, given by its rank among the pinned ones.
    pub fn pinned_row(&self, rank: usize) -> (&[u32], &[f64]) {
        let span = &self.pins[rank].1;
        (&self.taken.0[span.clone()], &self.taken.1[span.clone()])
    }

    /// Gives `visit` the row, column and weight of each entry, one band of columns after the other.
    pub fn visit(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for band in 0..self.bands.len() {
            for (piece, start) in (0..self.size()).step_by(self.shape.piece).enumerate() {
                (self.tiles(piece, band)).visit(|row, column, w| visit(start + row, column, w));
            }
        }
    }

    /// At least the number of entries in each row of the piece `rows`.
    pub fn lengths(&self, rows: &Range<usize>) -> impl Iterator<Item = usize> {
        let lengths = self.lengths.get(rows.start / self.shape.piece).iter();
        lengths.map(|&length| match length {
            u16::MAX => self.longest,
            length => length.into(),
        })
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.shape.size
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn entries(&self) -> usize {
        self.entries
    }

    /// What the tiles and their tables take.
    pub fn bytes(&self) -> usize {
        let tiles = self.bands.iter().map(|band| size_of_val(&*band.items));
        tiles.sum::<usize>() + size_of_val(&*self.tables.items)
    }

    /// The cost of a sweep.
    pub fn work(&self) -> usize {
        self.size() + self.entries
    }

    /// A relative residual below which rounding hides all progress.
    pub fn noise(&self) -> f64 {
        (4.0 + (self.longest as f64).sqrt()) * UNIT
    }

    /// A matrix with the given entries in each row.
    #[cfg(test)]
    pub fn of_rows(rows: &[Vec<(u32, f64)>], shape: Shape, resources: &Resources) -> Self {
        let (mut matrix, mut builder) = (Self::new(resources), PieceBuilder::new(resources));
        matrix.begin(shape).unwrap();
        for piece in runs(0..shape.size, shape.piece) {
            builder.begin(shape, piece.start);
            for row in &rows[piece] {
                (row.iter()).for_each(|&(column, weight)| builder.push(column, weight).unwrap());
                builder.end_row();
            }
            Self::add(&Mutex::new(&mut matrix), &mut builder).unwrap();
        }
        matrix.finish().unwrap();
        matrix
    }
}
