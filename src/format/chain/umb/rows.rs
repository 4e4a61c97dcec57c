//! The transitions of a UMB model.

use std::ops::Range;

use bytemuck::Zeroable;

use super::archive::Archive;
use super::index::Index;
use super::recent::{Recent, words};
use super::shape::Shape;
use super::values::{Encoding, in_row};
use crate::chain::{Assembler, Branch, ChainState};
use crate::format::chain::text::out_of_range;
use crate::store::Meter;
use crate::{Resources, Result};

/// So many branches are worth several threads.
const SHARED: usize = 1 << 18;

pub(super) struct RowReader<'a> {
    pub(super) index: &'a Index,
    pub(super) resources: &'a Resources,
    pub(super) shape: Shape<'a>,
    pub(super) recent: Recent,
    pub(super) rows: Assembler,
    pub(super) meter: Meter,
    row: Vec<Branch>,
}

pub(super) fn read(
    archive: &Archive,
    index: &Index,
    keeps_parallel: bool,
    resources: &Resources,
) -> Result<Assembler> {
    let recent = Recent::new(index.encoding.size());
    let mut reader = RowReader {
        index,
        resources,
        shape: Shape::open(archive, index)?,
        row: vec![Branch::zeroed(); recent.longest],
        recent,
        rows: Assembler::new(resources)?,
        meter: resources.meter("chain", "transitions"),
    };
    if keeps_parallel {
        reader.rows.keep_parallel();
    }
    reader.rows.reserve(index.states, index.branches as usize)?;
    let is_large = index.branches >= resources.threshold(SHARED, 0) as u64;
    match is_large && reader.shape.has_single_choices() {
        true => reader.read_in_stages()?,
        false => reader.read(0..index.states)?,
    }
    reader.shape.finish()?;
    Ok(reader.rows)
}

impl RowReader<'_> {
    /// Reads the next rows, which are those of `states`.
    pub(super) fn read(&mut self, states: Range<usize>) -> Result<()> {
        let (index, rows, recent) = (self.index, &mut self.rows, &mut self.recent);
        for state in states {
            let length = self.shape.next(state)?.unwrap_or(0);
            let push = |(targets, bytes): (&[u8], &[u8]), rows: &mut Assembler| {
                push_entries(targets, bytes, index, rows).map_err(|error| in_row(state, error))
            };
            if recent.fits(length) {
                let (targets, bytes) = self.shape.entries(length)?;
                let row = &mut self.row[..length];
                if recent.spell(targets, bytes, index.states, row) {
                    rows.push_row(row)?;
                } else {
                    push((targets, bytes), rows)?;
                    rows.end_row()?;
                    recent.remember(targets, bytes, rows.last_row());
                }
            } else {
                for done in (0..length).step_by(recent.longest) {
                    push(self.shape.entries(recent.longest.min(length - done))?, rows)?;
                }
                rows.end_row()?;
            }
            self.meter.tick(length)?;
        }
        Ok(())
    }
}

#[inline(never)]
fn push_entries(
    targets: &[u8],
    probabilities: &[u8],
    index: &Index,
    rows: &mut Assembler,
) -> Result<()> {
    // With the encoding a constant, the loop over doubles has no branch on it.
    match index.encoding {
        Encoding::Double => push_encoded(targets, probabilities, Encoding::Double, index, rows),
        other => push_encoded(targets, probabilities, other, index, rows),
    }
}

#[inline(always)]
fn push_encoded(
    targets: &[u8],
    probabilities: &[u8],
    encoding: Encoding,
    index: &Index,
    rows: &mut Assembler,
) -> Result<()> {
    let probabilities = probabilities.chunks_exact(encoding.size());
    for (target, bytes) in words(targets).zip(probabilities) {
        if target >= index.states as u64 {
            return Err(out_of_range(target, index.states));
        }
        let number = encoding.decode(bytes, rows.numbers())?;
        rows.push(ChainState(target as u32), number)?;
    }
    Ok(())
}
