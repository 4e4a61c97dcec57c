//! Writes a system.

use std::io::Write;

use bytemuck::Pod;

use super::coefficients::CoefficientIndex;
use super::{BLOCKS, CHUNK_WORDS, CUTS, FORMAT, NOTE, QUERIES, ROWS};
use crate::format::stream::frame::{FrameWriter, Tag};
use crate::solve::{Entries, Equations, ONE};
use crate::store::Array;
use crate::{Resources, Result};

/// So many rows are made at once.
const BATCH: u32 = 128;

/// Writes `equations`, with a `note` that readers hand back as it is.
///
/// The bytes depend only on the fractions in the equations, not on their handles.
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
    let (mut index, mut rows) = (
        CoefficientIndex::new(resources),
        PendingRows::new(resources),
    );
    let (mut meter, mut entries) = (resources.meter("write", "entries"), Entries::new(resources));
    let mut ends = Vec::new();
    for first in (ONE + 1..equations.nodes()).step_by(BATCH as usize) {
        let nodes = first..equations.nodes().min(first.saturating_add(BATCH));
        ends.clear();
        let (batch, mut start) = (entries.read_all(equations, nodes.clone(), &mut ends)?, 0);
        for (node, &end) in nodes.zip(&ends) {
            for entry in &batch[std::mem::replace(&mut start, end)..end] {
                rows.columns.push(entry.column)?;
                rows.indexes.push(index.rank(entry.coefficient)?)?;
            }
            rows.ends.push(rows.columns.len() as u32)?;
            let is_last = node + 1 == equations.nodes();
            if rows.ends.len() + rows.columns.len() >= CHUNK_WORDS || is_last {
                index.write_new(&mut frames, equations)?;
                (rows.indexes.iter_mut()).for_each(|rank| *rank = index.number(*rank));
                frames.chunk(ROWS, rows.encode()?)?;
                index.tidy()?;
            }
        }
        meter.tick(batch.len() + ends.len())?;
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
        let words: &[u32] = bytemuck::cast_slice(part);
        let payload: Vec<_> = words.iter().map(|word| word.to_le_bytes()).collect();
        frames.chunk(tag, payload.as_flattened())
    })
}

/// Appends the `WIDTH` low bytes of each word.
fn push_words<const WIDTH: usize>(out: &mut Array<u8>, words: &[u32]) -> Result<()> {
    let start = out.len();
    out.resize(start + WIDTH * words.len())?;
    for (bytes, word) in out[start..].chunks_exact_mut(WIDTH).zip(words) {
        bytes.copy_from_slice(&word.to_le_bytes()[..WIDTH]);
    }
    Ok(())
}

/// The rows of the next chunk. A row is never divided, so it may be of any length.
struct PendingRows {
    ends: Array<u32>,
    columns: Array<u32>,
    indexes: Array<u32>,
    payload: Array<u8>,
}

impl PendingRows {
    fn new(resources: &Resources) -> Self {
        Self {
            ends: Array::new(resources),
            columns: Array::new(resources),
            indexes: Array::new(resources),
            payload: Array::new(resources),
        }
    }

    /// Takes the rows out, as a payload.
    fn encode(&mut self) -> Result<&[u8]> {
        let (width, push_indexes): (u32, fn(&mut _, &_) -> _) = match self.indexes.iter().max() {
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
            push_words::<4>(&mut self.payload, words)?;
        }
        push_indexes(&mut self.payload, &self.indexes[..])?;
        for words in [&mut self.ends, &mut self.columns, &mut self.indexes] {
            words.clear();
        }
        Ok(&self.payload)
    }
}
