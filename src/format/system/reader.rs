//! Reads systems, and checks all that [`Equations`](crate::solve::Equations) promises of their
//! shape. Whether a block is as transient or recurrent as it claims is for the solver to find.

use bytemuck::Pod;
use num_traits::{Signed, ToPrimitive};

use super::stored::{ChunkPlace, RowChunk, System};
use super::{BLOCKS, COEFFICIENTS, CUTS, FORMAT, NOTE, QUERIES, ROWS};
use crate::format::stream::frame::{FrameReader, Tag};
use crate::input::Input;
use crate::number::fraction;
use crate::solve::ONE;
use crate::store::{Array, Meter};
use crate::{Resources, Result};

/// The systems of an input, in order. There is at least one, and none after an error.
pub fn read(
    input: Input,
    resources: &Resources,
) -> Result<impl Iterator<Item = Result<System>> + use<>> {
    let mut frames = Some(FrameReader::open(input, &FORMAT, resources)?);
    let resources = resources.clone();
    Ok(std::iter::from_fn(move || {
        let mut current = frames.take()?;
        let system = SystemLoader::new(&mut current, &resources).load();
        Some(system.and_then(|system| {
            frames = current.next_stream()?.then_some(current);
            Ok(system)
        }))
    }))
}

struct SystemLoader<'a> {
    frames: &'a mut FrameReader,
    system: System,
    /// Whether each coefficient is above 0, which a double that underflows does not tell.
    positive: Array<u8>,
    /// The first block that ends after the next row.
    block: usize,
    meter: Meter,
}

impl<'a> SystemLoader<'a> {
    fn new(frames: &'a mut FrameReader, resources: &Resources) -> Self {
        let system = System {
            payloads: Array::sequential(resources),
            note: Vec::new(),
            blocks: Array::sequential(resources),
            cuts: Array::sequential(resources),
            queries: Array::sequential(resources),
            chunks: Array::new(resources),
            records: Array::new(resources),
            approximations: Array::new(resources),
            nodes: ONE + 1,
            entries: 0,
            fingerprint: 0,
        };
        Self {
            frames,
            system,
            positive: Array::new(resources),
            block: 0,
            meter: resources.meter("read", "entries"),
        }
    }

    fn load(mut self) -> Result<System> {
        if self.frames.advance()? != Some(NOTE) {
            return Err(self.frames.damaged("it does not begin with a note"));
        }
        self.system.note = self.frames.payload().to_vec();
        let mut tag = self.frames.advance()?;
        tag = append_records(self.frames, tag, BLOCKS, &mut self.system.blocks)?;
        tag = append_records(self.frames, tag, CUTS, &mut self.system.cuts)?;
        tag = append_records(self.frames, tag, QUERIES, &mut self.system.queries)?;
        self.check_blocks()?;
        while let Some(current) = tag {
            match current {
                COEFFICIENTS => self.read_coefficients()?,
                ROWS => self.read_rows()?,
                _ => return Err(self.frames.damaged("a chunk is unknown or out of place")),
            }
            tag = self.frames.advance()?;
        }
        let System {
            blocks,
            queries,
            nodes,
            ..
        } = &self.system;
        if blocks.last().is_some_and(|block| block.end > *nodes)
            || queries.iter().any(|query| query.node >= *nodes)
        {
            return Err(self
                .frames
                .damaged("a block or query names a node that has no row"));
        }
        self.system.fingerprint = self.frames.checksum();
        Ok(self.system)
    }

    fn check_blocks(&self) -> Result<()> {
        let mut free = ONE + 1;
        for block in self.system.blocks.iter() {
            if block.start < free || block.end <= block.start {
                return Err(self
                    .frames
                    .damaged("blocks are empty, overlap or are out of order"));
            }
            let cut = self.system.cuts.get(block.cut());
            if !cut.is_some_and(|cut| cut.iter().all(|node| block.nodes().contains(node))) {
                let cause = format!("the block at node {} has a misplaced cut", block.start);
                return Err(self.frames.damaged(cause));
            }
            free = block.end;
        }
        Ok(())
    }

    /// Makes the current payload available later, and returns where it will be.
    fn keep_payload(&mut self) -> Result<usize> {
        let start = self.system.payloads.len();
        (self.system.payloads).extend_from_slice(self.frames.payload())?;
        Ok(start)
    }

    fn read_coefficients(&mut self) -> Result<()> {
        let end = self.keep_payload()? + self.frames.payload().len();
        let mut rest = self.frames.payload();
        while !rest.is_empty() {
            self.system.records.push(end - rest.len())?;
            let malformed = || self.frames.damaged("a coefficient is not a fraction");
            let value = fraction::take(&mut rest).ok_or_else(malformed)?;
            let nearest = value.to_f64().filter(|nearest| nearest.is_finite());
            self.system
                .approximations
                .push(nearest.unwrap_or(f64::NAN))?;
            self.positive.push(value.is_positive().into())?;
            self.meter.tick(1)?;
        }
        Ok(())
    }

    fn read_rows(&mut self) -> Result<()> {
        let start = self.keep_payload()?;
        let (payload, first) = (self.frames.payload(), self.system.nodes);
        let malformed = || self.frames.damaged("a chunk of rows is malformed");
        let rows = RowChunk::parse(payload).ok_or_else(malformed)?;
        let end = first
            .checked_add(rows.count() as u32)
            .ok_or_else(malformed)?;
        for (row, node) in (first..end).enumerate() {
            let span = rows.span(row);
            if span.start > span.end || span.end > rows.entries() {
                return Err(malformed());
            }
            let block = self
                .system
                .blocks
                .get(self.block)
                .filter(|b| b.start <= node);
            let (inside, lowest) = match block {
                None => (node..node, ONE),
                Some(block) if block.cut().is_empty() => (block.nodes(), ONE),
                Some(block) => (block.nodes(), block.start),
            };
            self.block += usize::from(inside.end == node + 1);
            for (column, index) in span.map(|entry| rows.entry(entry)) {
                let fault = match self.positive.get(index) {
                    None => "a coefficient that has not been defined",
                    _ if column < lowest || column >= inside.end => "a column out of its reach",
                    Some(0) if column >= inside.start => {
                        "a weight in its block that is not positive"
                    }
                    Some(_) => continue,
                };
                return Err(self.frames.damaged(format_args!("node {node} has {fault}")));
            }
        }
        self.system.chunks.push(ChunkPlace {
            first: first as usize,
            start,
            end: start + payload.len(),
        })?;
        self.system.nodes = end;
        self.system.entries += rows.entries() as u64;
        self.meter.tick(rows.count() + rows.entries())
    }
}

/// Appends the records of the chunks with the tag `wanted`, from the current one, whose tag is
/// `tag`. Returns the tag after them.
fn append_records<T: Pod>(
    frames: &mut FrameReader,
    mut tag: Option<Tag>,
    wanted: Tag,
    records: &mut Array<T>,
) -> Result<Option<Tag>> {
    while tag == Some(wanted) {
        let (payload, known) = (frames.payload(), records.len());
        if payload.len() % size_of::<T>() != 0 {
            return Err(frames.damaged("a chunk ends inside a record"));
        }
        records.resize(known + payload.len() / size_of::<T>())?;
        let words: &mut [u32] = bytemuck::cast_slice_mut(&mut records[known..]);
        for (word, bytes) in words.iter_mut().zip(payload.as_chunks().0) {
            *word = u32::from_le_bytes(*bytes);
        }
        tag = frames.advance()?;
    }
    Ok(tag)
}
