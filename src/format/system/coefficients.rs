//! Numbers the distinct coefficients of a system, and writes each once.
//!
//! Tables of millions would be read at random from a disk. So they start afresh between two chunks
//! once they are large, and a coefficient that comes again is then written again.

use std::io::Write;
use std::ops::Range;

use super::{CHUNK_WORDS, COEFFICIENTS};
use crate::format::stream::frame::FrameWriter;
use crate::number::fraction;
use crate::solve::{CoefficientId, Equations};
use crate::store::{Array, Interner};
use crate::{Error, Resources, Result};

/// So many handles, or fractions, make a table large.
const LARGE: usize = 1 << 18;
const RECENT_BITS: u32 = 12;
/// The fractions that a thread works out at a time, and how many such pieces are held at once.
const PIECE: usize = 256;
const PIECES: usize = 16;

/// A handle has a *rank*, in the order of first sight, and its fraction a *number* in the file.
pub(super) struct CoefficientIndex {
    /// The handle last seen with each hash, and its rank.
    recent: Vec<Option<(CoefficientId, u32)>>,
    handles: Interner,
    /// The number of each rank whose fraction has been written.
    numbers: Array<u32>,
    records: Interner,
    /// The number of the first of those records.
    first: u32,
}

/// The records of the fractions of some ranks.
struct Spellings {
    ranks: Range<usize>,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl CoefficientIndex {
    pub fn new(resources: &Resources) -> Self {
        Self {
            recent: vec![None; 1 << RECENT_BITS],
            handles: Interner::new(resources),
            numbers: Array::new(resources),
            records: Interner::new(resources),
            first: 0,
        }
    }

    /// Empties large tables; earlier ranks then mean nothing. When fractions are forgotten depends
    /// on them alone.
    pub fn tidy(&mut self) -> Result<()> {
        let resources = self.numbers.resources();
        let large = resources.threshold(LARGE, 100);
        let has_many_fractions = self.records.len() >= large;
        if has_many_fractions {
            let written = u64::from(self.first) + self.records.len() as u64;
            if written > 1 << 31 {
                return Err(resources.raise(Error::too_many("coefficients in a system", 1 << 31)));
            }
            self.first = written as u32;
            self.records.clear();
        }
        if has_many_fractions || self.handles.len() >= large {
            self.recent.fill(None);
            self.handles.clear();
            self.numbers.clear();
        }
        Ok(())
    }

    #[inline]
    pub fn rank(&mut self, handle: CoefficientId) -> Result<u32> {
        let slot = (handle.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - RECENT_BITS)) as usize;
        if let Some((_, rank)) = self.recent[slot].filter(|&(known, _)| known == handle) {
            return Ok(rank);
        }
        let rank = self.handles.intern(bytemuck::bytes_of(&handle))?;
        self.recent[slot] = Some((handle, rank));
        Ok(rank)
    }

    /// The number for a rank that was given out before the last [`write_new`](Self::write_new).
    #[inline]
    pub fn number(&self, rank: u32) -> u32 {
        self.numbers[rank as usize]
    }

    /// Writes the fractions that are new. Working them out is most of the cost, so all threads do.
    pub fn write_new(
        &mut self,
        frames: &mut FrameWriter<impl Write>,
        equations: &dyn Equations,
    ) -> Result<()> {
        let (mut payload, end) = (Vec::new(), self.handles.len());
        while self.numbers.len() < end {
            let starts = (self.numbers.len()..end).step_by(PIECE).take(PIECES);
            let piece = |start: usize| Spellings {
                ranks: start..end.min(start + PIECE),
                bytes: Vec::new(),
                ends: vec![0],
            };
            let mut pieces: Vec<_> = starts.map(piece).collect();
            self.numbers
                .resources()
                .pool()
                .for_each(&mut pieces, |piece| {
                    for rank in piece.ranks.clone() {
                        let handle = bytemuck::pod_read_unaligned(self.handles.get(rank as u32));
                        fraction::push(&mut piece.bytes, &equations.exact(handle));
                        piece.ends.push(piece.bytes.len());
                    }
                    Ok(())
                })?;
            for Spellings { bytes, ends, .. } in &pieces {
                for record in ends.windows(2).map(|ends| &bytes[ends[0]..ends[1]]) {
                    let known = self.records.len();
                    self.numbers
                        .push(self.first + self.records.intern(record)?)?;
                    if self.records.len() > known {
                        payload.extend(record);
                    }
                    if payload.len() >= 4 * CHUNK_WORDS {
                        frames.chunk(COEFFICIENTS, &std::mem::take(&mut payload))?;
                    }
                }
            }
        }
        match payload.is_empty() {
            true => Ok(()),
            false => frames.chunk(COEFFICIENTS, &payload),
        }
    }
}
