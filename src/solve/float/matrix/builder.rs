//! Sorts the entries of one piece into tiles.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

use super::Shape;
use super::tile::{Coding, Header, WIDTHS};
use crate::solve::elimination::Buffer;
use crate::store::Array;
use crate::{Error, Resources, Result};

/// A table with more weights would not stay in the processor's cache.
const MOST_CODES: usize = 1 << 12;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Staged {
    weight: f64,
    /// The place of its tile in `tiles`.
    tile: u32,
    column: u16,
    code: u16,
}

/// A tile while it is counted and then filled.
#[derive(Clone, Copy, Default)]
struct Draft {
    /// The row of the latest entry, counted from 1.
    row: usize,
    /// While counting, that row's entries so far; while filling, the place of the next entry.
    next: usize,
    /// The groups that each of the [`WIDTHS`] would give.
    groups: [usize; WIDTHS.len()],
    width: usize,
    /// Where its rows, columns and weights begin.
    places: [usize; 3],
}

/// Takes the rows of a piece in order, and is then used for the next piece.
pub(in crate::solve::float) struct PieceBuilder {
    shape: Shape,
    /// The first row of the piece.
    pub(super) start: usize,
    entries: Array<Staged>,
    /// The entries of each row.
    pub(super) lengths: Vec<usize>,
    ended: usize,
    /// The earlier rows of the piece, then the tiles by their exclusive or with the piece's own.
    tiles: Vec<Draft>,
    codes: FxHashMap<u64, u16>,
    /// The weight of each code, 0 first; empty if there are too many.
    pub(super) table: Vec<f64>,
    pub(super) words: Array<u16>,
    /// Each band that has tiles, and their part of `words`.
    pub(super) bands: Vec<(usize, Range<usize>)>,
}

impl PieceBuilder {
    pub fn new(resources: &Resources) -> Self {
        Self {
            shape: Shape::whole(0),
            start: 0,
            entries: Array::new(resources),
            lengths: Vec::new(),
            ended: 0,
            tiles: Vec::new(),
            codes: FxHashMap::default(),
            table: Vec::new(),
            words: Array::new(resources),
            bands: Vec::new(),
        }
    }

    pub fn begin(&mut self, shape: Shape, start: usize) {
        (self.shape, self.start, self.ended) = (shape, start, 0);
        self.entries.clear();
        self.lengths.clear();
        self.tiles.clear();
        let tiles = shape.size.div_ceil(shape.tile).next_power_of_two();
        self.tiles.resize(1 + tiles, Draft::default());
        self.codes.clear();
        self.table.clear();
        self.table.push(0.0);
    }

    #[inline(always)]
    pub fn push(&mut self, column: u32, weight: f64) -> Result<()> {
        let (column, row) = (column as usize, self.lengths.len());
        let (inside, shift) = (
            column.wrapping_sub(self.start),
            self.shape.tile.trailing_zeros(),
        );
        let (tile, column) = match inside < row {
            true => (0, inside),
            false => (
                1 + ((column ^ self.start) >> shift),
                column & (self.shape.tile - 1),
            ),
        };
        let draft = &mut self.tiles[tile];
        let run = if draft.row == row + 1 { draft.next } else { 0 };
        for (groups, width) in draft.groups.iter_mut().zip(WIDTHS) {
            *groups += usize::from(run % width == 0);
        }
        (draft.row, draft.next) = (row + 1, run + 1);
        let code = match self.codes.get(&weight.to_bits()) {
            Some(&code) => code,
            None => self.new_code(weight),
        };
        self.entries.push(Staged {
            weight,
            tile: tile as u32,
            column: column as u16,
            code,
        })
    }

    #[cold]
    fn new_code(&mut self, weight: f64) -> u16 {
        let code = self.table.len();
        if (1..MOST_CODES).contains(&code) {
            self.table.push(weight);
            self.codes.insert(weight.to_bits(), code as u16);
        } else {
            self.table.clear();
        }
        code as u16
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.lengths.push(self.entries.len() - self.ended);
        self.ended = self.entries.len();
    }

    /// Makes `words` and `bands`.
    pub(super) fn encode(&mut self) -> Result<()> {
        let coding = Coding::of(&self.table);
        self.lay_out(coding)?;
        let (words, mut entries) = (&mut *self.words, self.entries.iter());
        for (row, &length) in self.lengths.iter().enumerate() {
            for entry in entries.by_ref().take(length) {
                let draft = &mut self.tiles[entry.tile as usize];
                let fill = if draft.row == row + 1 {
                    0
                } else {
                    draft.width - 1
                };
                let (place, [rows, columns, weights]) = ((draft.next + fill) & !fill, draft.places);
                (draft.row, draft.next) = (row + 1, place + 1);
                words[rows + (place >> draft.width.trailing_zeros())] = row as u16;
                words[columns + place] = entry.column;
                coding.write(&mut words[weights..], place, entry.code, entry.weight);
            }
        }
        Ok(())
    }

    /// Gives each tile its width, and its place in the order of [`Shape::bands_towards`].
    fn lay_out(&mut self, coding: Coding) -> Result<()> {
        self.words.reset(0)?;
        self.bands.clear();
        let (Shape { tile, band, .. }, own) = (self.shape, self.start / self.shape.tile);
        let drafts = self.tiles.iter_mut().enumerate().rev();
        for (place, draft) in drafts.filter(|(_, draft)| draft.row > 0) {
            // Adding a group to its row costs about as much as one and a half entries.
            let choices = WIDTHS.into_iter().zip(draft.groups);
            let (width, groups) = (choices.min_by_key(|(width, groups)| groups * (2 * width + 3)))
                .expect("there are widths");
            let base = place
                .checked_sub(1)
                .map_or(self.start, |far| (far ^ own) * tile);
            let too_many = |_| Error::too_many("entries in a tile", u32::MAX.into());
            let header = Header {
                base: base as u32,
                groups: u32::try_from(groups).map_err(too_many)?,
                width: width as u8,
                earlier: u8::from(place == 0),
            };
            let (start, [columns, weights, end]) = (self.words.len(), header.places(coding));
            self.words
                .extend_from_slice(bytemuck::cast_slice(&[header]))?;
            self.words.resize(start + end)?;
            (draft.row, draft.next, draft.width) = (0, 0, width);
            draft.places = [Header::WORDS, columns, weights].map(|place| start + place);
            match self.bands.last_mut() {
                Some((last, words)) if *last == base / band => words.end = start + end,
                _ => self.bands.push((base / band, start..start + end)),
            }
        }
        Ok(())
    }
}
