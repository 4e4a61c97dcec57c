//! How a matrix is cut up.
//!
//! Rows are cut into pieces and stages, and columns into tiles. These follow from the matrix alone,
//! and fix every result. *Bands* of tiles follow from the memory, and only order the work.

use std::ops::Range;

use crate::Resources;

/// The entries and rows that make a piece worth a thread's while.
const PIECE_WORK: usize = if cfg!(test) { 1 << 11 } else { 1 << 14 };
/// The sums of a piece stay in the processor's cache, and so do its entries while it is built.
const MOST_ROWS: usize = 1 << 14;
const MOST_WORK: usize = 1 << 17;
/// Arrays take RAM in whole huge pages.
const ROUNDING: usize = 2 << 20;
/// Each band is a file.
const MOST_BANDS: usize = 128;
/// The vectors that the methods read at random.
const RANDOM_VECTORS: usize = 5;

/// All lengths are powers of two. A band is made of whole stages and of whole tiles.
#[derive(Clone, Copy)]
pub(in crate::solve::float) struct Shape {
    pub size: usize,
    pub piece: usize,
    pub stage: usize,
    pub tile: usize,
    pub band: usize,
    /// Whether vectors may be in scratch files, so that a band of one is copied to RAM for reading.
    pub windowed: bool,
}

impl Shape {
    /// One piece, for up to 65,536 rows.
    pub fn whole(size: usize) -> Self {
        let length = size.next_power_of_two();
        debug_assert!(length <= 1 << 16);
        Self {
            size,
            piece: length,
            stage: length,
            tile: length,
            band: length,
            windowed: false,
        }
    }

    /// For rows with about `density` entries, their own end included.
    pub fn new(size: usize, density: usize, resources: &Resources) -> Self {
        let most = resources.threshold(MOST_ROWS.min(MOST_WORK / density), 8);
        let piece = (PIECE_WORK / density).max(size / 256);
        let piece = piece.next_power_of_two().min(1 << most.max(1).ilog2());
        let stage = piece * (size / piece / 16).next_power_of_two().clamp(8, 64);
        let tile = resources.threshold(1 << 16, 32);
        let least = (stage.max(tile)).max(size.div_ceil(MOST_BANDS).next_power_of_two());
        let whole = size.next_power_of_two().max(least);

        let budget = resources.memory();
        let free = resources.available().saturating_sub(ROUNDING);
        let numbers = resources.threshold(free.max(budget / 8) / size_of::<f64>(), 0);
        let roomy = RANDOM_VECTORS * size + budget / 4 / size_of::<f64>() <= numbers;
        let band = match size + stage <= numbers {
            true => whole,
            // A band of the vector, and the sums of as many rows.
            false => (1 << (numbers / 2).max(1).ilog2()).clamp(least, whole),
        };
        Self {
            size,
            piece,
            stage,
            tile,
            band,
            windowed: band < size || !roomy && size > 2 * tile,
        }
    }

    pub fn bands(self) -> usize {
        self.size.div_ceil(self.band)
    }

    /// The columns of a band, which are also rows.
    pub fn band(self, band: usize) -> Range<usize> {
        band * self.band..self.size.min((band + 1) * self.band)
    }

    /// The bands in the order in which a row of the band `own` adds them up, `own` last.
    ///
    /// Tiles come in falling order of their number's exclusive or with that of the row's own. Each
    /// band is a run of that order, whatever its length, so sums do not depend on the bands.
    pub fn bands_towards(self, own: usize) -> impl Iterator<Item = usize> {
        let distances = (0..self.bands().next_power_of_two()).rev();
        (distances.map(move |distance| own ^ distance)).filter(move |&band| band < self.bands())
    }
}

/// `range` in runs of `length`.
pub(in crate::solve::float) fn runs(
    range: Range<usize>,
    length: usize,
) -> impl Iterator<Item = Range<usize>> {
    (range.clone().step_by(length)).map(move |start| start..range.end.min(start + length))
}
