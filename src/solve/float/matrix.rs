//! The matrix of a block in doubles, and its sweeps.

use std::hint::select_unpredictable;
use std::ops::Range;

use itertools::izip;

use super::pieces::Pieces;
use crate::solve::elimination::Pattern;
use crate::solve::numbers::{UNIT, worse};
use crate::store::Array;
use crate::{Resources, Result};

/// The usual [`BlockMatrix::floor`], `2^-960`, which keeps underflow from doing harm.
pub(in crate::solve) const FLOOR: f64 = f64::from_bits((1023 - 960) << 52);

/// The entries and rows that make a piece worth a thread's while.
const PIECE_WORK: usize = if cfg!(test) { 1 << 11 } else { 1 << 14 };
/// Smaller blocks keep their weights as they are.
const CODED_NODES: usize = 1 << 10;
const CACHE_BITS: u32 = 12;

/// A non-negative square matrix by rows.
///
/// Chains have few different probabilities, so weights are 16-bit codes while those last. That
/// halves the memory, and the time where memory is the bottleneck.
pub(super) struct BlockMatrix {
    starts: Array<usize>,
    columns: Array<u32>,
    codes: Array<u16>,
    /// One for each code, 0 first; or, if not `coded`, one for each entry.
    weights: Array<f64>,
    coded: bool,
    /// The code last given to a weight with each hash.
    cache: Vec<u16>,
    longest: usize,
    /// The greatest relative error of a weight.
    pub error: f64,
    /// Errors are measured against a value plus this. No bound depends on it for its truth.
    pub floor: f64,
    pub pieces: Pieces,
}

impl BlockMatrix {
    pub fn new(resources: &Resources) -> Self {
        Self {
            starts: Array::sequential(resources),
            columns: Array::sequential(resources),
            codes: Array::sequential(resources),
            weights: Array::sequential(resources),
            coded: false,
            cache: Vec::new(),
            longest: 0,
            error: 0.0,
            floor: FLOOR,
            pieces: Pieces {
                length: usize::MAX,
                resources: resources.clone(),
            },
        }
    }

    /// Starts a matrix that will have `size` rows.
    pub fn begin(&mut self, size: usize) -> Result<()> {
        self.starts.clear();
        self.columns.clear();
        self.codes.clear();
        self.weights.clear();
        (self.coded, self.longest, self.error) = (size >= CODED_NODES, 0, 0.0);
        self.floor = FLOOR;
        if self.coded {
            self.cache = vec![0; 1 << CACHE_BITS];
            self.weights.push(0.0)?;
        }
        self.starts.reserve(size + 1)?;
        self.starts.push(0)
    }

    #[inline]
    pub fn push(&mut self, column: u32, weight: f64) -> Result<()> {
        self.columns.push(column)?;
        if !self.coded {
            return self.weights.push(weight);
        }
        let hash = weight.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_BITS);
        let code = &mut self.cache[hash as usize];
        if self.weights[usize::from(*code)] != weight {
            let Ok(fresh) = u16::try_from(self.weights.len()) else {
                self.decode()?;
                return self.weights.push(weight);
            };
            self.weights.push(weight)?;
            *code = fresh;
        }
        self.codes.push(*code)
    }

    #[cold]
    fn decode(&mut self) -> Result<()> {
        let mut weights = Array::sequential(self.weights.resources());
        (0..self.codes.len()).try_for_each(|entry| weights.push(self.weight(entry)))?;
        self.codes = Array::sequential(weights.resources());
        (self.weights, self.coded) = (weights, false);
        Ok(())
    }

    #[inline]
    pub fn end_row(&mut self) -> Result<()> {
        let length = self.columns.len() - self.starts[self.size()];
        self.longest = self.longest.max(length);
        self.starts.push(self.columns.len())
    }

    /// Fixes the pieces, once all rows are there.
    pub fn finish(&mut self) {
        let count = (self.work() / PIECE_WORK).clamp(1, 1024);
        self.pieces.length = self.size().div_ceil(count);
    }

    /// Makes a row zero and appends the weights that it held to `taken`.
    pub fn take_row(&mut self, row: usize, taken: &mut Array<f64>) -> Result<()> {
        let entries = self.entries(row);
        (entries.clone()).try_for_each(|entry| taken.push(self.weight(entry)))?;
        match self.coded {
            true => self.codes[entries].fill(0),
            false => self.weights[entries].fill(0.0),
        }
        Ok(())
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// The cost of a sweep.
    pub fn work(&self) -> usize {
        self.size() + self.columns.len()
    }

    pub fn pattern(&self) -> Pattern<'_> {
        Pattern {
            starts: &self.starts,
            columns: &self.columns,
        }
    }

    #[inline]
    pub fn entries(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline]
    pub fn weight(&self, entry: usize) -> f64 {
        match self.coded {
            true => self.weights[usize::from(self.codes[entry])],
            false => self.weights[entry],
        }
    }

    /// A relative residual below which rounding hides all progress.
    pub fn noise(&self) -> f64 {
        (4.0 + (self.longest as f64).sqrt()) * UNIT
    }

    /// Folds the columns and weights of a row.
    #[inline(always)]
    pub fn fold_row<T>(&self, row: usize, start: T, mut step: impl FnMut(T, usize, f64) -> T) -> T {
        let entries = self.entries(row);
        let columns = self.columns[entries.clone()].iter();
        if self.coded {
            let terms = columns.zip(&self.codes[entries]);
            terms.fold(start, |sum, (&column, &code)| {
                step(sum, column as usize, self.weights[usize::from(code)])
            })
        } else {
            let terms = columns.zip(&self.weights[entries]);
            terms.fold(start, |sum, (&column, &w)| step(sum, column as usize, w))
        }
    }

    /// One row of `Bx`, where `x` gives the value of a column.
    #[inline(always)]
    fn dot(&self, row: usize, x: impl Fn(usize) -> f64) -> f64 {
        let entries = self.entries(row);
        let columns = &self.columns[entries.clone()];
        if self.coded {
            let table = &self.weights[..];
            dot(columns, &self.codes[entries], |j, code| {
                table[usize::from(code)] * x(j)
            })
        } else {
            dot(columns, &self.weights[entries], |j, weight| weight * x(j))
        }
    }

    /// One row of `Bx`.
    #[inline(always)]
    pub fn product(&self, row: usize, x: &[f64]) -> f64 {
        self.dot(row, |column| x[column])
    }

    /// Writes `b + Bx - x` to `out` and returns its greatest size relative to `scale`.
    pub fn residual(&self, x: &[f64], b: &[f64], scale: &[f64], out: &mut [f64]) -> f64 {
        let work = |rows: Range<usize>, [out]: [&mut [f64]; 1]| {
            izip!(rows, out).fold(0.0, |worst, (row, out)| {
                *out = b[row] + self.product(row, x) - x[row];
                worse(worst, out.abs() / (scale[row] + self.floor))
            })
        };
        self.pieces.fold(0..self.size(), [out], work, worse)
    }

    /// One Gauss-Seidel sweep of `x = Bx + b`; no `b` means zero. Returns the greatest relative
    /// change.
    ///
    /// Pieces are swept in a few stages. Those of one stage do not see each other's new values,
    /// so they can run at once. `spare` is work space as long as `x`.
    pub fn sweep(&self, x: &mut [f64], b: Option<&[f64]>, spare: &mut [f64]) -> f64 {
        let (size, length) = (self.size(), self.pieces.length);
        let right = |row: usize| b.map_or(0.0, |b| b[row]);
        if size <= length {
            spare.copy_from_slice(x);
            (0..size).for_each(|row| x[row] = self.product(row, x) + right(row));
            return change(spare, x, self.floor);
        }
        let stage = length * (size / length / 32).max(8);
        let mut worst = 0.0;
        for start in (0..size).step_by(stage) {
            let rows = start..size.min(start + stage);
            let work = |rows: Range<usize>, [out]: [&mut [f64]; 1]| {
                out.copy_from_slice(&x[rows.clone()]);
                for row in rows.clone() {
                    let own = &*out;
                    let product = self.dot(row, |column| {
                        let (local, old) = (column.wrapping_sub(rows.start), &x[column]);
                        let new = &own[local.min(own.len() - 1)];
                        *select_unpredictable(local < own.len(), new, old)
                    });
                    out[row - rows.start] = product + right(row);
                }
                change(&x[rows], out, self.floor)
            };
            worst = worse(worst, self.pieces.fold(rows.clone(), [spare], work, worse));
            x[rows.clone()].copy_from_slice(&spare[..rows.len()]);
        }
        worst
    }
}

/// Sums the terms of a row four at a time, so that the additions need not wait for each other.
#[inline(always)]
fn dot<W: Copy>(columns: &[u32], weights: &[W], term: impl Fn(usize, W) -> f64) -> f64 {
    let ((columns, last_columns), (weights, last_weights)) =
        (columns.as_chunks::<4>(), weights.as_chunks::<4>());
    let mut sum = 0.0;
    for (columns, weights) in columns.iter().zip(weights) {
        let term = |k: usize| term(columns[k] as usize, weights[k]);
        sum += (term(0) + term(1)) + (term(2) + term(3));
    }
    for (&column, &weight) in last_columns.iter().zip(last_weights) {
        sum += term(column as usize, weight);
    }
    sum
}

/// The greatest relative change. It divides only when it meets a greater one.
fn change(old: &[f64], new: &[f64], floor: f64) -> f64 {
    old.iter().zip(new).fold(0.0, |worst, (old, new)| {
        let (step, size) = ((new - old).abs(), new.abs() + floor);
        if step <= worst * size {
            worst
        } else {
            worse(worst, step / size)
        }
    })
}
