//! A system that has been read, and the layout of its payloads.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use num_rational::BigRational;

use crate::number::fraction;
use crate::solve::{Block, CoefficientId, Entries, Entry, Equations, Query};
use crate::store::Array;

/// Where a chunk of rows is.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct ChunkPlace {
    /// The node of its first row.
    pub first: usize,
    pub start: usize,
    pub end: usize,
}

/// A checked linear system. Beside a copy of its rows it costs 16 bytes for each distinct
/// coefficient, and its blocks, cuts and queries.
pub struct System {
    /// The rows and the coefficients.
    pub(super) payloads: Array<u8>,
    pub(super) note: Vec<u8>,
    pub(super) blocks: Array<Block>,
    pub(super) cuts: Array<u32>,
    pub(super) queries: Array<Query>,
    pub(super) chunks: Array<ChunkPlace>,
    /// Where each coefficient begins.
    pub(super) records: Array<usize>,
    pub(super) approximations: Array<f64>,
    pub(super) nodes: u32,
    pub(super) entries: u64,
    pub(super) fingerprint: u64,
}

impl System {
    /// What the writer was given beside the equations.
    pub(crate) fn note(&self) -> &[u8] {
        &self.note
    }

    /// The entries of all rows.
    pub(crate) fn entries(&self) -> u64 {
        self.entries
    }

    /// The number of distinct coefficients.
    pub(crate) fn coefficients(&self) -> usize {
        self.records.len()
    }

    /// A checksum of the whole system, its note included.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    /// The chunk that has the row of `node`, and the node of its first row.
    fn chunk(&self, node: usize) -> (usize, RowChunk<'_>) {
        let chunk = self.chunks[self.chunks.partition_point(|chunk| chunk.first <= node) - 1];
        let rows = RowChunk::parse(&self.payloads[chunk.start..chunk.end]);
        (
            chunk.first,
            rows.expect("chunks are checked when they are read"),
        )
    }

    #[inline]
    fn append(&self, rows: &RowChunk, row: usize, out: &mut Entries) {
        out.extend(rows.span(row).map(|entry| {
            let (column, index) = rows.entry(entry);
            Entry {
                column,
                approximation: self.approximations[index],
                coefficient: CoefficientId(index as u64),
            }
        }));
    }
}

impl Equations for System {
    fn nodes(&self) -> u32 {
        self.nodes
    }

    fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    fn has_loose_blocks(&self) -> bool {
        true
    }

    fn exceeds_budget(&self) -> bool {
        self.payloads.is_spilled()
    }

    fn cuts(&self) -> &[u32] {
        &self.cuts
    }

    fn row(&self, node: u32, out: &mut Entries) {
        let (first, rows) = self.chunk(node as usize);
        self.append(&rows, node as usize - first, out);
    }

    fn rows(&self, nodes: Range<u32>, out: &mut Entries, ends: &mut Vec<usize>) {
        let (mut node, end) = (nodes.start as usize, nodes.end as usize);
        while node < end {
            let (first, rows) = self.chunk(node);
            for row in node - first..rows.count().min(end - first) {
                self.append(&rows, row, out);
                ends.push(out.len());
            }
            node = first + rows.count();
        }
    }

    fn exact(&self, coefficient: CoefficientId) -> BigRational {
        let mut record = &self.payloads[self.records[coefficient.0 as usize]..];
        fraction::take(&mut record).expect("coefficients are checked when they are read")
    }

    fn queries(&self) -> &[Query] {
        &self.queries
    }
}

/// The payload of a chunk of rows.
pub(super) struct RowChunk<'a> {
    ends: &'a [[u8; 4]],
    columns: &'a [[u8; 4]],
    indexes: &'a [u8],
    width: usize,
}

impl<'a> RowChunk<'a> {
    /// Checks that the parts fill the payload, but not what they hold.
    #[inline]
    pub fn parse(mut payload: &'a [u8]) -> Option<Self> {
        let (count, width) = (take_word(&mut payload)?, take_word(&mut payload)?);
        let ends = payload.split_off(..count.checked_mul(4)?)?.as_chunks().0;
        let entries = u32::from_le_bytes(*ends.last()?) as usize;
        let columns = payload.split_off(..entries.checked_mul(4)?)?.as_chunks().0;
        (matches!(width, 1 | 2 | 4) && payload.len() == entries * width).then_some(Self {
            ends,
            columns,
            indexes: payload,
            width,
        })
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    /// The entries of a row.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        let end = |row: usize| u32::from_le_bytes(self.ends[row]) as usize;
        row.checked_sub(1).map_or(0, end)..end(row)
    }

    /// The column and the coefficient's index.
    #[inline]
    pub fn entry(&self, entry: usize) -> (u32, usize) {
        let index = match self.width {
            1 => self.indexes[entry].into(),
            2 => u16::from_le_bytes(self.indexes.as_chunks().0[entry]).into(),
            _ => u32::from_le_bytes(self.indexes.as_chunks().0[entry]) as usize,
        };
        (u32::from_le_bytes(self.columns[entry]), index)
    }
}

#[inline]
fn take_word(bytes: &mut &[u8]) -> Option<usize> {
    let (word, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(u32::from_le_bytes(*word) as usize)
}
