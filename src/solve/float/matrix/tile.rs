//! The stored form of a tile, and its product with a vector.
//!
//! A tile is a run of 16-bit words: a [`Header`], the row of each group, the column of each entry,
//! and the weight of each entry. A *group* is a fixed number of entries of one row, filled up with
//! the weight 0. So no loop depends on the length of a row. Rows rise within a tile.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use multiversion::multiversion;

use crate::store::prefetch;

/// The entries that a group may have.
pub(super) const WIDTHS: [usize; 4] = [1, 2, 4, 8];
/// How many entries ahead the values of a sparse tile are prefetched.
const AHEAD: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(2))]
pub(super) struct Header {
    /// The column that the tile's own are counted from.
    pub base: u32,
    pub groups: u32,
    /// One of [`WIDTHS`].
    pub width: u8,
    /// 1 if all columns are earlier rows of the same piece, and `base` is its first.
    pub earlier: u8,
}

impl Header {
    pub const WORDS: usize = size_of::<Self>() / 2;

    pub fn entries(self) -> usize {
        self.groups as usize * usize::from(self.width)
    }

    /// Where in the tile its columns and its weights begin, and where it ends.
    #[inline]
    pub fn places(self, coding: Coding) -> [usize; 3] {
        let columns = Self::WORDS + self.groups as usize;
        let weights = columns + self.entries();
        let bytes = self.entries() * coding as usize;
        [columns, weights, weights + bytes.div_ceil(2)]
    }
}

/// How a piece stores a weight, and the bytes that this takes. Zero bytes are the weight 0.
#[derive(Clone, Copy)]
pub(super) enum Coding {
    Byte = 1,
    Word = 2,
    Plain = 8,
}

impl Coding {
    /// For a piece with this table of weights.
    #[inline]
    pub fn of(table: &[f64]) -> Self {
        match table.len() {
            0 => Self::Plain,
            1..=256 => Self::Byte,
            _ => Self::Word,
        }
    }

    /// Stores the weight of an entry, or its code.
    #[inline(always)]
    pub fn write(self, weights: &mut [u16], entry: usize, code: u16, weight: f64) {
        match self {
            Self::Byte => cast_slice_mut(weights)[entry] = code as u8,
            Self::Word => weights[entry] = code,
            Self::Plain => weights.as_chunks_mut::<4>().0[entry] = bytemuck::cast(weight),
        }
    }
}

pub(super) struct Tile<'a> {
    pub header: Header,
    rows: &'a [u16],
    columns: &'a [u16],
    weights: &'a [u16],
    /// Where `weights` begins among the words of all tiles.
    pub weights_at: usize,
}

/// The tiles of a piece in one band, with the piece's table of weights.
#[derive(Clone, Copy)]
pub(super) struct Tiles<'a> {
    pub words: &'a [u16],
    pub table: &'a [f64],
}

impl<'a> Tiles<'a> {
    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = Tile<'a>> {
        let mut start = 0;
        std::iter::from_fn(move || {
            let rest = &self.words[start..];
            let header: Header = bytemuck::cast(*rest.first_chunk::<{ Header::WORDS }>()?);
            let [columns, weights, end] = header.places(Coding::of(self.table));
            start += end;
            Some(Tile {
                header,
                rows: &rest[Header::WORDS..columns],
                columns: &rest[columns..weights],
                weights: &rest[weights..end],
                weights_at: start - end + weights,
            })
        })
    }

    /// Gives `visit` the row in the piece, the column and the weight of each entry that is not 0.
    #[inline]
    pub fn visit(self, mut visit: impl FnMut(usize, usize, f64)) {
        for tile in self.iter() {
            tile.visit(self.table, |_, row, column, weight| {
                visit(row, column, weight)
            });
        }
    }
}

impl Tile<'_> {
    /// As [`Tiles::visit`], with the entry's place in the tile first.
    #[inline]
    pub fn visit(&self, table: &[f64], mut visit: impl FnMut(usize, usize, usize, f64)) {
        let (base, shift) = (self.header.base as usize, self.header.width.ilog2());
        for (entry, &column) in self.columns.iter().enumerate() {
            let weight = match Coding::of(table) {
                Coding::Byte => table[usize::from(cast_slice::<_, u8>(self.weights)[entry])],
                Coding::Word => table[usize::from(self.weights[entry])],
                Coding::Plain => bytemuck::cast(self.weights.as_chunks::<4>().0[entry]),
            };
            if weight != 0.0 {
                let row = usize::from(self.rows[entry >> shift]);
                visit(entry, row, base + usize::from(column), weight);
            }
        }
    }

    /// Adds the products with `x`, which begins at the tile's base, or else with `sums` themselves.
    #[inline(always)]
    fn add_with<W: Pod>(&self, weight: impl Fn(W) -> f64, x: Option<&[f64]>, sums: &mut [f64]) {
        match self.header.width {
            1 => self.add_groups::<1, W>(weight, x, sums),
            2 => self.add_groups::<2, W>(weight, x, sums),
            4 => self.add_groups::<4, W>(weight, x, sums),
            _ => self.add_groups::<8, W>(weight, x, sums),
        }
    }

    #[inline(always)]
    fn add_groups<const WIDTH: usize, W: Pod>(
        &self,
        weight: impl Fn(W) -> f64,
        x: Option<&[f64]>,
        sums: &mut [f64],
    ) {
        let count = self.rows.len();
        let columns = &self.columns.as_chunks::<WIDTH>().0[..count];
        let weights = &cast_slice::<_, W>(self.weights).as_chunks::<WIDTH>().0[..count];
        let Some(x) = x else {
            for group in 0..count {
                let product = dot(columns[group], weights[group], &weight, sums);
                sums[usize::from(self.rows[group])] += product;
            }
            return;
        };
        let mut fetched = 0;
        if WIDTH == 1 && count < x.len().min(1 << 16) / 8 {
            // Fewer entries than cache lines: most reads of `x` miss the cache.
            let fetch = |group: usize| x.get(usize::from(columns[group][0])).map(prefetch);
            (0..count.min(AHEAD)).for_each(|group| _ = fetch(group));
            fetched = count.saturating_sub(AHEAD);
            for group in 0..fetched {
                fetch(group + AHEAD);
                sums[usize::from(self.rows[group])] +=
                    dot(columns[group], weights[group], &weight, x);
            }
        }
        for group in fetched..count {
            sums[usize::from(self.rows[group])] += dot(columns[group], weights[group], &weight, x);
        }
    }
}

/// Sums by halves, which is what vector instructions do too.
#[inline(always)]
fn dot<const WIDTH: usize, W: Copy>(
    columns: [u16; WIDTH],
    weights: [W; WIDTH],
    weight: &impl Fn(W) -> f64,
    x: &[f64],
) -> f64 {
    let mut terms = [0.0; WIDTH];
    for k in 0..WIDTH {
        terms[k] = weight(weights[k]) * x[usize::from(columns[k])];
    }
    let mut half = WIDTH / 2;
    while half > 0 {
        (0..half).for_each(|k| terms[k] += terms[k + half]);
        half /= 2;
    }
    terms[0]
}

/// Adds the products of the tiles with `x`, which begins at the column `first`, to the `sums` of
/// their piece. With `in_place`, earlier rows of the piece count with their sums.
///
/// The order of the operations is fixed and none is fused, so every processor gives the same bits.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn add_products(
    tiles: Tiles,
    x: &[f64],
    first: usize,
    in_place: bool,
    sums: &mut [f64],
) {
    let table = tiles.table;
    for tile in tiles.iter() {
        let reads_sums = in_place && tile.header.earlier == 1;
        let x = (!reads_sums).then(|| &x[tile.header.base as usize - first..]);
        match Coding::of(table) {
            Coding::Byte => tile.add_with(|code: u8| table[usize::from(code)], x, sums),
            Coding::Word => tile.add_with(|code: u16| table[usize::from(code)], x, sums),
            Coding::Plain => tile.add_with(bytemuck::cast::<[u16; 4], f64>, x, sums),
        }
    }
}
