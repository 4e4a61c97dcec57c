//! Reads the rows of a large UMB model on all threads.
//!
//! The offsets say where each row will lie, unless it loses or gains entries. So any thread can put
//! in place the rows of a piece whose probabilities were met before its stage. One thread then
//! accepts those and reads the others in order, so the chain and any error are as on one thread.

use std::ops::Range;

use super::recent::Recent;
use super::rows::RowReader;
use super::shape::Shape;
use crate::Result;
use crate::chain::Branch;

/// About so many branches make a piece.
const PIECE_BRANCHES: usize = 1 << 15;
const MAX_PIECES: usize = 16;
/// After a stage that gained nothing, one thread reads this many pieces.
const RESPITE: usize = 32;

struct RowPiece<'a> {
    states: Range<usize>,
    /// The offset of its first branch in the file, and in the chain.
    offset: u64,
    base: u64,
    ends: &'a mut [u64],
    branches: &'a mut [Branch],
    /// The states whose rows are not in place. `None` if the piece is faulty.
    missed: Option<Vec<u32>>,
}

impl RowReader<'_> {
    /// Reads all rows. Each state must have one choice.
    pub(super) fn read_in_stages(&mut self) -> Result<()> {
        let (resources, index) = (self.resources, self.index);
        let branches = resources.threshold(PIECE_BRANCHES, 4) as f64;
        let mean = (index.branches as f64 / index.states as f64).max(1.0);
        let length = (branches / mean) as usize + 1;
        if index.states > MAX_PIECES * length {
            self.rows.touch_reserved();
        }
        let (mut state, mut pieces) = (0, 0);
        while state < index.states {
            let count = if pieces == 0 { 1 } else { pieces };
            let end = index.states.min(state + count * length);
            let missed = match pieces {
                0 => self.read(state..end).map(|()| 0)?,
                _ => self.stage(state..end, length)?,
            };
            (pieces, state) = match 2 * missed > end - state {
                true => {
                    let after = index.states.min(end + RESPITE * length);
                    self.read(end..after)?;
                    (1, after)
                }
                false => ((2 * count).min(MAX_PIECES), end),
            };
        }
        Ok(())
    }

    /// Reads `states` in pieces of `length`, and tells how many rows one thread had to read.
    fn stage(&mut self, states: Range<usize>, length: usize) -> Result<usize> {
        let cuts: Vec<usize> = states.clone().step_by(length).chain([states.end]).collect();
        let offsets = cuts.iter().map(|&state| self.shape.offset(state));
        let offsets = offsets.collect::<Result<Vec<u64>>>()?;
        let (first, last) = (offsets[0], offsets[cuts.len() - 1]);
        if !offsets.is_sorted() || last > self.index.branches {
            return self.read(states.clone()).map(|()| states.len());
        }
        let (base, mut ends, mut branches) =
            self.rows.spare(states.len(), (last - first) as usize)?;
        let piece = |(cut, offset): (&[usize], &[u64])| RowPiece {
            states: cut[0]..cut[1],
            offset: offset[0],
            base: base + (offset[0] - first),
            ends: split_off_mut(&mut ends, cut[1] - cut[0]),
            branches: split_off_mut(&mut branches, (offset[1] - offset[0]) as usize),
            missed: None,
        };
        let mut pieces: Vec<_> = cuts.windows(2).zip(offsets.windows(2)).map(piece).collect();
        self.resources.pool().for_each(&mut pieces, |piece| {
            piece.missed = piece
                .fill(&self.shape, &self.recent, self.index.states)
                .ok();
            Ok(())
        })?;
        let pieces = pieces.into_iter().map(|piece| (piece.states, piece.missed));
        let (mut next, mut count) = (states.start, 0);
        'pieces: for (own, missed) in pieces.collect::<Vec<_>>() {
            let Some(missed) = missed else { break };
            for state in missed.into_iter().map(|state| state as usize) {
                self.accept(next..state)?;
                self.read(state..state + 1)?;
                (next, count) = (state + 1, count + 1);
                if self.rows.accept(0) - base != self.shape.end() - first {
                    // The later rows are not where they belong.
                    break 'pieces;
                }
            }
            self.accept(next..own.end)?;
            next = own.end;
        }
        self.read(next..states.end)?;
        Ok(count + (states.end - next))
    }

    /// Passes the next rows, which are in place.
    fn accept(&mut self, states: Range<usize>) -> Result<()> {
        let before = self.rows.accept(0);
        let branches = self.rows.accept(states.len()) - before;
        self.shape.seek(states.end, self.shape.end() + branches);
        self.meter.tick(branches as usize)
    }
}

impl RowPiece<'_> {
    /// Puts the rows that `recent` knows in place, and gives the states of the others.
    fn fill(&mut self, whole: &Shape, recent: &Recent, states: usize) -> Result<Vec<u32>> {
        let offsets = self.offset..self.offset + self.branches.len() as u64;
        let mut shape = whole.part(self.states.clone(), offsets);
        let (mut missed, mut rest, mut end) = (Vec::new(), &mut *self.branches, self.base);
        for (state, place) in self.states.clone().zip(&mut *self.ends) {
            let length = shape.next(state)?.unwrap_or(0);
            let row = split_off_mut(&mut rest, length);
            end += length as u64;
            *place = end;
            if !recent.fits(length) {
                shape.seek(state + 1, shape.end());
            } else if let (targets, bytes) = shape.entries(length)?
                && recent.spell(targets, bytes, states, row)
            {
                continue;
            }
            missed.push(state as u32);
        }
        shape.finish()?;
        Ok(missed)
    }
}

#[inline(always)]
fn split_off_mut<'a, T>(rest: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    rest.split_off_mut(..count)
        .expect("the offsets were checked")
}
