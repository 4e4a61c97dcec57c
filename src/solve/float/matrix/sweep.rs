//! Sweeps and products.
//!
//! The rows of one band are done together. They first add up what they take from each other band,
//! which is copied into the window for that. Their own band comes last, and is done in stages.

use std::ops::Range;

use itertools::izip;
use multiversion::multiversion;

use super::tile::add_products;
use super::{BlockMatrix, lock, runs};
use crate::solve::numbers::worse;

/// The numbers that are summed side by side, on every processor.
const LANES: usize = 8;

/// The right-hand side `scale · (values + shift)`.
#[derive(Clone, Copy)]
pub(in crate::solve::float) struct Right<'a> {
    /// Empty for the side 0.
    values: &'a [f64],
    shift: f64,
    scale: f64,
}

impl<'a> Right<'a> {
    pub const ZERO: Self = Self::new(&[], 0.0);

    pub const fn new(values: &'a [f64], shift: f64) -> Self {
        Self {
            values,
            shift,
            scale: 1.0,
        }
    }

    pub fn times(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    #[inline(always)]
    pub fn at(self, row: usize) -> f64 {
        self.scale * (self.values[row] + self.shift)
    }

    /// Writes the rows from `start` on.
    pub fn write(self, start: usize, out: &mut [f64]) {
        match self.values.get(start..start + out.len()) {
            Some(values) => {
                izip!(out, values).for_each(|(b, v)| *b = self.scale * (v + self.shift))
            }
            None => out.fill(0.0),
        }
    }
}

/// What a sweep did to its vector.
#[derive(Clone, Copy, Default)]
pub(in crate::solve::float) struct Change {
    /// The greatest change relative to the new value.
    pub worst: f64,
    /// The change of the vector's sum.
    pub drift: f64,
}

impl Change {
    pub fn merge(self, other: Self) -> Self {
        Self {
            worst: worse(self.worst, other.worst),
            drift: self.drift + other.drift,
        }
    }

    pub fn between(old: &[f64], new: &[f64], floor: f64) -> Self {
        change(old, new, floor)
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn change(old: &[f64], new: &[f64], floor: f64) -> Change {
    let (mut worst, mut drift) = ([0.0f64; LANES], [0.0f64; LANES]);
    let mut step = |lane: usize, old: f64, new: f64| {
        let relative = (new - old).abs() / (new.abs() + floor);
        worst[lane] = if relative > worst[lane] {
            relative
        } else {
            worst[lane]
        };
        drift[lane] += new - old;
    };
    let ((old, last_old), (new, last_new)) = (old.as_chunks::<LANES>(), new.as_chunks::<LANES>());
    for (old, new) in old.iter().zip(new) {
        (0..LANES).for_each(|lane| step(lane, old[lane], new[lane]));
    }
    izip!(0.., last_old, last_new).for_each(|(lane, &old, &new)| step(lane, old, new));
    // The comparisons overlook NaN, and the sum does not.
    let (worst, drift) = (
        worst.into_iter().fold(0.0, worse),
        drift.iter().sum::<f64>(),
    );
    Change {
        worst: if drift.is_finite() {
            worst
        } else {
            f64::INFINITY
        },
        drift,
    }
}

impl BlockMatrix {
    /// Runs `work` on `x`, or on a copy in RAM that is written back once. Sweeps do so themselves,
    /// so this only spares a series of them the copying in between.
    pub fn hold<R>(&self, x: &mut [f64], work: impl FnOnce(&mut [f64]) -> R) -> R {
        match self.window.try_lock() {
            Ok(mut window) if window.len() == x.len() => {
                self.pieces.copy(x, &mut window);
                let result = work(&mut window);
                self.pieces.copy(&window, x);
                result
            }
            other => {
                drop(other);
                work(x)
            }
        }
    }

    /// One Gauss-Seidel sweep of `x = Bx + right`.
    ///
    /// The pieces of one stage do not see each other's new values, so they run at once.
    pub fn sweep(&self, x: &mut [f64], right: Right) -> Change {
        let (sums, mut change) = (&mut **lock(&self.sums), Change::default());
        if self.bands.len() == 1 {
            self.hold(x, |x| self.sweep_band(0, x, sums, right, &mut change));
            return change;
        }
        let window = &mut **lock(&self.window);
        for band in 0..self.bands.len() {
            let own = self.add_other_bands(band, x, window, sums, right);
            self.sweep_band(band, own, sums, right, &mut change);
            self.pieces.copy(own, &mut x[self.shape.band(band)]);
        }
        change
    }

    /// `x` is the band's own part of the vector.
    fn sweep_band(
        &self,
        band: usize,
        x: &mut [f64],
        sums: &mut [f64],
        right: Right,
        all: &mut Change,
    ) {
        let first = self.shape.band(band).start;
        for stage in runs(self.shape.band(band), self.shape.stage) {
            let work = |rows: Range<usize>, [sums]: [&mut [f64]; 1]| {
                self.add_own_band(rows.start, x, right, true, sums);
                change(&x[rows.start - first..rows.end - first], sums, self.floor)
            };
            let sums = self.sums_of(&stage, sums);
            *all = all.merge((self.pieces).fold(stage.clone(), [&mut *sums], work, Change::merge));
            (self.pieces).copy(sums, &mut x[stage.start - first..stage.end - first]);
        }
    }

    /// Calls `work` on the rows of each piece, with their parts of `x`, of `Bx` and of `out`. Merges
    /// the results in order.
    pub fn multiply<R: Send + Default>(
        &self,
        x: &[f64],
        out: &mut [f64],
        work: impl Fn(Range<usize>, &[f64], &[f64], &mut [f64]) -> R + Sync,
        merge: impl Fn(R, R) -> R,
    ) -> R {
        let (sums, window) = (&mut **lock(&self.sums), &mut **lock(&self.window));
        let mut all = R::default();
        for band in 0..self.bands.len() {
            let x = match self.shape.windowed {
                true => self.add_other_bands(band, x, window, sums, Right::ZERO),
                false => x,
            };
            let first = self.shape.band(band).start;
            let work = |rows: Range<usize>, [sums, out]: [&mut [f64]; 2]| {
                self.add_own_band(rows.start, x, Right::ZERO, false, sums);
                let own = &x[rows.start - first..rows.end - first];
                work(rows, own, sums, out)
            };
            for stage in runs(self.shape.band(band), self.shape.stage) {
                let outputs = [self.sums_of(&stage, sums), &mut out[stage.clone()]];
                all = merge(all, self.pieces.fold(stage, outputs, work, &merge));
            }
        }
        all
    }

    /// Writes `right + Bx - x` to `out`, and returns its greatest size relative to `scale`.
    pub fn residual(&self, x: &[f64], right: Right, scale: Right, out: &mut [f64]) -> f64 {
        let work = |rows: Range<usize>, x: &[f64], products: &[f64], out: &mut [f64]| {
            izip!(rows, x, products, out).fold(0.0, |worst, (row, x, product, out)| {
                *out = right.at(row) + product - x;
                worse(worst, out.abs() / scale.at(row))
            })
        };
        self.multiply(x, out, work, worse)
    }

    fn sums_of<'a>(&self, stage: &Range<usize>, sums: &'a mut [f64]) -> &'a mut [f64] {
        let start = match self.bands.len() {
            1 => 0,
            _ => stage.start % self.shape.band,
        };
        &mut sums[start..start + stage.len()]
    }

    /// Completes the sums of the piece that begins at `start`; with one band, from nothing.
    fn add_own_band(
        &self,
        start: usize,
        x: &[f64],
        right: Right,
        in_place: bool,
        sums: &mut [f64],
    ) {
        if self.bands.len() == 1 {
            right.write(start, sums);
        }
        let band = start / self.shape.band;
        let tiles = self.tiles(start / self.shape.piece, band);
        add_products(tiles, x, band * self.shape.band, in_place, sums);
    }

    /// If there are several bands, sets the sums of the rows of `own` to `right` and what they take
    /// from the others. Returns the part of `x` in `own`, which it leaves in the window.
    fn add_other_bands<'a>(
        &self,
        own: usize,
        x: &[f64],
        window: &'a mut [f64],
        sums: &mut [f64],
        right: Right,
    ) -> &'a mut [f64] {
        let (shape, rows) = (self.shape, self.shape.band(own));
        if self.bands.len() > 1 {
            let begin = |rows: Range<usize>, [sums]: [&mut [f64]; 1]| right.write(rows.start, sums);
            self.pieces.each(rows.clone(), [&mut *sums], begin);
        }
        let pieces = rows.start / shape.piece..rows.end.div_ceil(shape.piece);
        let is_read = |band: usize| (pieces.clone()).any(|p| !self.bands[band].span(p).is_empty());
        for band in (shape.bands_towards(own)).filter(|&band| band != own && is_read(band)) {
            let columns = shape.band(band);
            self.pieces.copy(&x[columns.clone()], window);
            let add = |rows: Range<usize>, [sums]: [&mut [f64]; 1]| {
                let tiles = self.tiles(rows.start / shape.piece, band);
                add_products(tiles, window, columns.start, false, sums);
            };
            self.pieces.each(rows.clone(), [&mut *sums], add);
        }
        self.pieces.copy(&x[rows.clone()], window);
        &mut window[..rows.len()]
    }
}
