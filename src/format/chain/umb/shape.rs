//! Which branches of a UMB model belong to which state.

use std::ops::Range;

use super::archive::{Archive, Items};
use super::index::Index;
use super::{BRANCHES, CHOICES, INDEX, PROBABILITIES, TARGETS, required};
use crate::chain::ChainState;
use crate::format::chain::nondeterministic;
use crate::{Error, Result};

/// The branches of each state, for which an MDP must have no more than one choice.
pub(super) struct Shape<'a> {
    choices: Ranges<'a>,
    branches: Ranges<'a>,
    pub(super) targets: Items<'a>,
    pub(super) probabilities: Items<'a>,
    /// The bytes of a probability.
    size: usize,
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
            size: index.encoding.size(),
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

    /// The targets and the probabilities of the next `count` branches.
    #[inline(always)]
    pub(super) fn entries(&mut self, count: usize) -> Result<(&[u8], &[u8])> {
        let targets = self.targets.next(count * 8)?;
        Ok((targets, self.probabilities.next(count * self.size)?))
    }

    /// Whether the format itself gives every state one choice.
    pub(super) fn has_single_choices(&self) -> bool {
        self.choices.offsets.is_none()
    }

    pub(super) fn finish(self) -> Result<()> {
        self.choices.finish()?;
        self.branches.finish()
    }
}

/// For models in which every state has one choice.
impl Shape<'_> {
    /// Where the branches of `state` start, if the file is sound.
    pub(super) fn offset(&self, state: usize) -> Result<u64> {
        let start = 8 * state as u64;
        let offsets = self.branches.offsets.as_ref();
        offsets.map_or(Ok(state as u64), |all| all.part(start..start + 8).word())
    }

    /// The offset after the last row.
    pub(super) fn end(&self) -> u64 {
        self.branches.end
    }

    /// Makes `state` the next one. Its branches start at `offset`.
    pub(super) fn seek(&mut self, state: usize, offset: u64) {
        (self.choices.end, self.branches.end) = (state as u64, offset);
        if let Some(offsets) = &mut self.branches.offsets {
            offsets.seek(8 * (state as u64 + 1));
        }
        self.targets.seek(8 * offset);
        self.probabilities.seek(self.size as u64 * offset);
    }

    /// Other cursors, for `states` alone. It is a fault if their branches are not `offsets`.
    pub(super) fn part(&self, states: Range<usize>, offsets: Range<u64>) -> Self {
        let scaled = |range: &Range<u64>, size| range.start * size..range.end * size;
        let ends = scaled(&(states.start as u64 + 1..states.end as u64 + 1), 8);
        Self {
            choices: Ranges {
                path: CHOICES,
                offsets: None,
                end: states.start as u64,
                total: states.end as u64,
            },
            branches: Ranges {
                path: BRANCHES,
                offsets: self.branches.offsets.as_ref().map(|all| all.part(ends)),
                end: offsets.start,
                total: offsets.end,
            },
            targets: self.targets.part(scaled(&offsets, 8)),
            probabilities: self.probabilities.part(scaled(&offsets, self.size as u64)),
            size: self.size,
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
