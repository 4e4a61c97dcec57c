//! The transitions of a UMB model.
//!
//! Models repeat a few rows of probabilities over and over. Short rows are therefore looked up by
//! their bytes, and one that was met lately only has its targets checked.

use super::archive::{Archive, Items, word};
use super::index::Index;
use super::values::{Encoding, in_row};
use super::{BRANCHES, CHOICES, INDEX, PROBABILITIES, TARGETS, required};
use crate::chain::{Assembler, Branch, ChainState};
use crate::format::chain::nondeterministic;
use crate::format::chain::text::out_of_range;
use crate::{Error, Resources, Result};

/// How many bytes of probabilities are taken at once. Only rows up to this size are remembered.
const PIECE: usize = 512;
/// The logarithm of the number of rows that are remembered.
const RECENT_BITS: u32 = 8;

pub(super) fn read(
    archive: &Archive,
    index: &Index,
    keeps_parallel: bool,
    resources: &Resources,
) -> Result<Assembler> {
    let (mut shape, size) = (Shape::open(archive, index)?, index.encoding.size());
    let mut rows = Assembler::new(resources)?;
    if keeps_parallel {
        rows.keep_parallel();
    }
    rows.reserve(index.states, index.branches as usize)?;
    let mut recent = vec![Recent::default(); 1 << RECENT_BITS];
    let mut meter = resources.meter("chain", "transitions");
    let short = (PIECE / size).max(1);
    for state in 0..index.states {
        let length = shape.next(state)?.unwrap_or(0);
        let Shape {
            targets,
            probabilities,
            ..
        } = &mut shape;
        if (1..=short).contains(&length) {
            let (targets, bytes) = (
                targets.next(length * 8)?,
                probabilities.next(length * size)?,
            );
            let recent = &mut recent[slot(bytes)];
            if recent.retarget(targets, bytes, index.states) {
                rows.push_row(&recent.row)?;
            } else {
                push_entries(targets, bytes, index, &mut rows).map_err(|e| in_row(state, e))?;
                rows.end_row()?;
                recent.remember(targets, bytes, rows.last_row());
            }
        } else {
            for done in (0..length).step_by(short) {
                let count = short.min(length - done);
                let (targets, bytes) =
                    (targets.next(count * 8)?, probabilities.next(count * size)?);
                push_entries(targets, bytes, index, &mut rows).map_err(|e| in_row(state, e))?;
            }
            rows.end_row()?;
        }
        meter.tick(length)?;
    }
    shape.choices.finish()?;
    shape.branches.finish()?;
    Ok(rows)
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

#[inline(always)]
fn words(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.chunks_exact(8).map(word)
}

#[inline(always)]
fn slot(probabilities: &[u8]) -> usize {
    let folded =
        words(probabilities).fold(0, |hash: u64, word| hash.rotate_left(7).wrapping_add(word));
    ((folded ^ folded >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - RECENT_BITS)) as usize
}

/// The words of a row's probabilities, and the row that was made of them.
#[derive(Clone, Default)]
struct Recent {
    words: Vec<u64>,
    row: Vec<Branch>,
}

impl Recent {
    /// Keeps `row` unless its entries were sorted, merged or dropped on the way.
    fn remember(&mut self, targets: &[u8], probabilities: &[u8], row: &[Branch]) {
        if words(targets).eq(row.iter().map(|branch| u64::from(branch.target.0))) {
            self.words.clear();
            self.words.extend(words(probabilities));
            row.clone_into(&mut self.row);
        }
    }

    /// Turns the remembered row into this one, if the probabilities are the same and the targets
    /// rise and stay below `states`.
    #[inline(always)]
    fn retarget(&mut self, targets: &[u8], probabilities: &[u8], states: usize) -> bool {
        let same = words(probabilities).zip(&self.words).all(|(a, &b)| a == b);
        if !same || probabilities.len() != 8 * self.words.len() {
            return false;
        }
        let mut least = 0;
        for (branch, target) in self.row.iter_mut().zip(words(targets)) {
            if target < least || target >= states as u64 {
                return false;
            }
            (branch.target, least) = (ChainState(target as u32), target + 1);
        }
        true
    }
}

/// The branches of each state, for which an MDP must have no more than one choice.
pub(super) struct Shape<'a> {
    choices: Ranges<'a>,
    branches: Ranges<'a>,
    pub(super) targets: Items<'a>,
    pub(super) probabilities: Items<'a>,
}

impl<'a> Shape<'a> {
    pub(super) fn open(archive: &'a Archive, index: &Index) -> Result<Self> {
        Ok(Self {
            choices: Ranges::open(archive, CHOICES, index.states as u64, index.choices)?,
            branches: Ranges::open(archive, BRANCHES, index.choices, index.branches)?,
            probabilities: required(
                archive,
                PROBABILITIES,
                index.branches,
                index.encoding.size(),
            )?,
            targets: archive
                .optional(TARGETS, index.branches, 8)?
                .unwrap_or_else(Items::zeros),
        })
    }

    /// The number of branches of the next state, which is `state`, or `None` if it has no choice.
    #[inline(always)]
    pub(super) fn next(&mut self, state: usize) -> Result<Option<usize>> {
        match self.choices.next()? {
            0 => Ok(None),
            1 => Ok(Some(self.branches.next()? as usize)),
            _ => Err(nondeterministic(ChainState(state as u32))),
        }
    }
}

/// The lengths of the consecutive ranges into which a file of offsets divides `total` items.
struct Ranges<'a> {
    path: &'static str,
    /// With no file, each range has one item.
    offsets: Option<Items<'a>>,
    end: u64,
    total: u64,
}

impl<'a> Ranges<'a> {
    fn open(archive: &'a Archive, path: &'static str, count: u64, total: u64) -> Result<Self> {
        let mut ranges = Self {
            path,
            offsets: archive.items(path, count.saturating_add(1), 8)?,
            end: 0,
            total,
        };
        let fits = match &mut ranges.offsets {
            Some(offsets) => offsets.word()? == 0,
            None => count == total,
        };
        if fits {
            Ok(ranges)
        } else {
            Err(ranges.fault())
        }
    }

    #[inline(always)]
    fn next(&mut self) -> Result<u64> {
        let start = self.end;
        self.end = match &mut self.offsets {
            Some(offsets) => offsets.word()?,
            None => start + 1,
        };
        if self.end < start || self.end > self.total {
            return Err(self.fault());
        }
        Ok(self.end - start)
    }

    fn finish(self) -> Result<()> {
        if self.end == self.total {
            Ok(())
        } else {
            Err(self.fault())
        }
    }

    #[cold]
    fn fault(&self) -> Error {
        let (path, total) = (self.path, self.total);
        Error::Invalid(match self.offsets {
            Some(_) => format!("the offsets in {path} do not rise from 0 to {total}"),
            None => format!("the counts in {INDEX} call for {path}, but the archive lacks it"),
        })
    }
}
