//! How a pass over a chain is divided: into stages in time, and between threads and ranks.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::chain::SequentialChain;
use crate::product::node_sets::SetWord;
use crate::store::{Intervals, Ranks};
use crate::{Resources, Result};

/// About so many transitions make a piece that is worth a thread's while.
const PIECE_WORK: usize = 1 << 13;
const MOST_STAGES: usize = 1 << 12;
/// A stage has at most about so many words over all sets, unless that makes too many stages.
const STAGE_WORDS: usize = 1 << 16;

/// A chain's states in *stages*, which are intervals of one length. The nodes of a stage are looked
/// at together, by all threads and ranks, so no result depends on who looks at which.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Stages {
    /// The words of a set.
    words: u32,
    /// The logarithm of the words in a stage.
    shift: u32,
    /// The nodes in a piece.
    piece: u32,
    /// How many sets there are to begin with.
    pub(super) sets: u32,
    /// What the ranks keep their parts of the chain under, if it is spread.
    pub(super) chain: u64,
}

impl Stages {
    /// The stages for so many `sets`, and the resources for a job over them.
    pub(super) fn new(
        chain: &impl SequentialChain,
        sets: usize,
        resources: &Resources,
    ) -> Result<(Self, Resources)> {
        let (words, shared) = (chain.states().div_ceil(64), chain.share(resources)?);
        let length = match shared.and(chain.intervals()) {
            // Short stages suit a deep chain, which one machine would leave to the search.
            Some(intervals) => intervals.ranks() * intervals.length() as usize / 64,
            None => (words / 32).max(resources.threshold(256, 1)),
        };
        let length = length
            .min(STAGE_WORDS / sets)
            .max(words.div_ceil(MOST_STAGES));
        let degree = chain.transitions().div_ceil(chain.states());
        let stages = Self {
            words: words as u32,
            shift: length.next_power_of_two().ilog2(),
            piece: resources.threshold(PIECE_WORK.div_ceil(degree), 2) as u32,
            sets: sets as u32,
            chain: shared.unwrap_or(0),
        };
        let resources = shared.map_or_else(|| resources.alone(), |_| resources.clone());
        Ok((stages, resources))
    }

    pub(super) fn count(self) -> usize {
        (self.words as usize).div_ceil(1 << self.shift)
    }

    /// The stage of the word at `index`.
    #[inline]
    pub(super) fn of(self, index: u32) -> usize {
        (index >> self.shift) as usize
    }

    /// The indices of the words of a stage.
    pub(super) fn words(self, stage: usize) -> Range<usize> {
        stage << self.shift..(self.words as usize).min((stage + 1) << self.shift)
    }

    /// Cuts `items` into pieces for threads, by the number of `nodes` in each.
    pub(super) fn pieces<T>(
        self,
        mut items: &mut [T],
        nodes: impl Fn(&T) -> u64,
    ) -> impl Iterator<Item = &mut [T]> {
        std::iter::from_fn(move || {
            let mut sum = 0;
            let is_last = |item: &T| {
                // Rows that lie alone take longer.
                sum += nodes(item).count_ones().max(4);
                sum >= self.piece
            };
            let end = items.iter().position(is_last).map(|last| last + 1);
            let piece = items.split_off_mut(..end.unwrap_or(items.len()))?;
            (!piece.is_empty()).then_some(piece)
        })
    }
}

/// Who has the row of each chain state.
#[derive(Clone, Copy)]
pub(super) struct Owners(Option<Intervals>);

impl Owners {
    pub(super) fn new(chain: &impl SequentialChain, ranks: &Ranks) -> Self {
        Self(chain.intervals().filter(|_| ranks.size() > 1))
    }

    #[inline]
    pub(super) fn of(self, state: u32) -> usize {
        self.0.map_or(0, |dealt| dealt.owner_of(state.into()))
    }

    /// Collective. Each rank gets rank 0's `common` words and then its own of rank 0's `words`.
    pub(super) fn deal(
        self,
        ranks: &Ranks,
        common: &[SetWord],
        words: &[SetWord],
    ) -> Result<Vec<SetWord>> {
        let mut batches = vec![common.to_vec(); ranks.size()];
        for &word in words {
            batches[self.of(word.index * 64)].push(word);
        }
        match ranks.size() {
            1 => Ok(batches.swap_remove(0)),
            _ => Ok(ranks.exchange(&batches)?.swap_remove(0)),
        }
    }
}
