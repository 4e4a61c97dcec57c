//! Writes a system.

use std::io::Write;

use bytemuck::Pod;
use num_rational::BigRational;

use super::{BLOCKS, COEFFICIENTS, CUTS, FORMAT, NOTE, QUERIES, ROWS};
use crate::format::stream::frame::{FrameWriter, Tag};
use crate::number::{fraction, reduced};
use crate::solve::{CoefficientId, Entries, Equations, ONE};
use crate::store::{Array, Interner};
use crate::{Resources, Result};

/// About how many 32-bit words go in a chunk.
const CHUNK_WORDS: usize = 1 << 17;
const RECENT_BITS: u32 = 12;

/// Writes `equations`, with a `note` that readers hand back as it is.
///
/// The bytes depend only on the values in the equations, not on their handles.
pub(crate) fn write(
    out: impl Write,
    equations: &dyn Equations,
    note: &[u8],
    resources: &Resources,
) -> Result<()> {
    let mut frames = FrameWriter::new(out, &FORMAT)?;
    frames.chunk(NOTE, note)?;
    write_records(&mut frames, BLOCKS, equations.blocks())?;
    write_records(&mut frames, CUTS, equations.cuts())?;
    write_records(&mut frames, QUERIES, equations.queries())?;
    let (mut table, mut rows) = (CoefficientIndex::new(resources), PendingRows::default());
    let (mut meter, mut entries) = (resources.meter("write", "entries"), Entries::new(resources));
    for node in ONE + 1..equations.nodes() {
        let row = entries.read(equations, node)?;
        for entry in row {
            rows.columns.push(entry.column);
            rows.indexes
                .push(table.index(equations, entry.coefficient.0)?);
        }
        rows.ends.push(rows.columns.len() as u32);
        meter.tick(row.len() + 1)?;
        let words = rows.ends.len() + rows.columns.len() + table.unwritten.len() / 4;
        if words >= CHUNK_WORDS || node + 1 == equations.nodes() {
            if !table.unwritten.is_empty() {
                frames.chunk(COEFFICIENTS, &std::mem::take(&mut table.unwritten))?;
            }
            frames.chunk(ROWS, rows.encode())?;
        }
    }
    frames.finish()
}

/// Writes records that consist of 32-bit words.
fn write_records<T: Pod>(
    frames: &mut FrameWriter<impl Write>,
    tag: Tag,
    records: &[T],
) -> Result<()> {
    records.chunks(CHUNK_WORDS).try_for_each(|part| {
        let mut payload = Vec::new();
        push_words::<4>(&mut payload, bytemuck::cast_slice(part));
        frames.chunk(tag, &payload)
    })
}

/// Appends the `WIDTH` low bytes of each word.
fn push_words<const WIDTH: usize>(out: &mut Vec<u8>, words: &[u32]) {
    let start = out.len();
    out.resize(start + WIDTH * words.len(), 0);
    for (bytes, word) in out[start..].chunks_exact_mut(WIDTH).zip(words) {
        bytes.copy_from_slice(&word.to_le_bytes()[..WIDTH]);
    }
}

/// The rows of the next chunk.
#[derive(Default)]
struct PendingRows {
    ends: Vec<u32>,
    columns: Vec<u32>,
    indexes: Vec<u32>,
    payload: Vec<u8>,
}

impl PendingRows {
    /// Takes the rows out, as a payload.
    fn encode(&mut self) -> &[u8] {
        let (width, push_indexes): (u32, fn(&mut _, &_)) = match self.indexes.iter().max() {
            None | Some(..0x100) => (1, push_words::<1>),
            Some(..0x1_0000) => (2, push_words::<2>),
            Some(_) => (4, push_words::<4>),
        };
        self.payload.clear();
        for words in [
            &[self.ends.len() as u32, width][..],
            &self.ends,
            &self.columns,
        ] {
            push_words::<4>(&mut self.payload, words);
        }
        push_indexes(&mut self.payload, &self.indexes[..]);
        for words in [&mut self.ends, &mut self.columns, &mut self.indexes] {
            words.clear();
        }
        &self.payload
    }
}

/// Numbers the distinct coefficients.
struct CoefficientIndex {
    /// The handle last seen with each hash, and its index.
    recent: Vec<Option<(u64, u32)>>,
    handles: Interner,
    /// The index of each of `handles`.
    indexes: Array<u32>,
    records: Interner,
    unwritten: Vec<u8>,
}

impl CoefficientIndex {
    fn new(resources: &Resources) -> Self {
        Self {
            recent: vec![None; 1 << RECENT_BITS],
            handles: Interner::new(resources),
            indexes: Array::new(resources),
            records: Interner::new(resources),
            unwritten: Vec::new(),
        }
    }

    #[inline]
    fn index(&mut self, equations: &dyn Equations, handle: u64) -> Result<u32> {
        let slot = (handle.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - RECENT_BITS)) as usize;
        if let Some((_, index)) = self.recent[slot].filter(|&(known, _)| known == handle) {
            return Ok(index);
        }
        let id = self.handles.intern(&handle.to_le_bytes())? as usize;
        if id == self.indexes.len() {
            let (record, known) = (
                encode(&equations.exact(CoefficientId(handle))),
                self.records.len(),
            );
            self.indexes.push(self.records.intern(&record)?)?;
            if self.records.len() > known {
                self.unwritten.extend(record);
            }
        }
        self.recent[slot] = Some((handle, self.indexes[id]));
        Ok(self.indexes[id])
    }
}

fn encode(value: &BigRational) -> Vec<u8> {
    let mut record = Vec::new();
    fraction::push(
        &mut record,
        &reduced(value.numer().clone(), value.denom().clone()),
    );
    record
}
