//! Which rank holds which node, and where.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::xxh3_64;

use super::halo::ask;
use crate::solve::equations::ONE;
use crate::solve::numbers::Interval;
use crate::store::{Array, Ranks};
use crate::{Resources, Result};

/// The nodes from the end of the previous share, or from 1, up to `end`, and the rank that has them.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Share {
    pub(crate) end: u32,
    pub(crate) owner: u32,
}

/// A share that is not empty.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Holding {
    start: u32,
    end: u32,
    owner: u32,
    /// The place of `start` among the nodes of the owner.
    place: u32,
}

/// The most nodes whose rows are made at once.
pub(super) const RUN: usize = 64;

/// The shares of all ranks. Every rank has [`ONE`] as its first node. Only
/// [`fetch`](Self::fetch) is collective.
pub(super) struct Layout<'a> {
    pub ranks: &'a Ranks,
    holdings: Array<Holding>,
    /// The holding of every `2^STRIDE`th node, and then the last one.
    signposts: Array<u32>,
    /// Tells snapshots of different layouts apart.
    pub fingerprint: u64,
}

impl<'a> Layout<'a> {
    const STRIDE: u32 = 10;

    pub fn new(ranks: &'a Ranks, shares: &[Share], resources: &Resources) -> Result<Self> {
        let (mut holdings, mut signposts) = (Array::new(resources), Array::new(resources));
        let one = Share {
            end: ONE + 1,
            owner: ranks.rank() as u32,
        };
        let (mut start, mut held) = (ONE, vec![1; ranks.size()]);
        held[ranks.rank()] = 0;
        for &Share { end, owner } in [one].iter().chain(shares) {
            if end > start {
                while signposts.len() << Self::STRIDE < end as usize {
                    signposts.push(holdings.len() as u32)?;
                }
                let place = held[owner as usize];
                holdings.push(Holding {
                    start,
                    end,
                    owner,
                    place,
                })?;
                held[owner as usize] += end - start;
                start = end;
            }
        }
        signposts.push(holdings.len() as u32 - 1)?;
        Ok(Self {
            ranks,
            holdings,
            signposts,
            fingerprint: xxh3_64(bytemuck::cast_slice(shares)),
        })
    }

    /// The number of nodes of all ranks.
    pub fn nodes(&self) -> u32 {
        self.holdings[self.holdings.len() - 1].end
    }

    #[inline]
    fn holding(&self, node: u32) -> usize {
        let post = (node >> Self::STRIDE) as usize;
        let between = self.signposts[post] as usize..self.signposts[post + 1] as usize;
        between.start + self.holdings[between].partition_point(|holding| holding.end <= node)
    }

    /// The owner of a node, and its place among that rank's nodes.
    #[inline]
    pub fn locate(&self, node: u32) -> (usize, u32) {
        let holding = self.holdings[self.holding(node)];
        (
            holding.owner as usize,
            holding.place + (node - holding.start),
        )
    }

    /// The place of one of this rank's nodes.
    #[inline]
    pub fn place(&self, node: u32) -> usize {
        self.locate(node).1 as usize
    }

    /// The parts of the shares that lie in `nodes`, which is not empty, each with its owner.
    pub fn parts(&self, nodes: Range<u32>) -> impl Iterator<Item = (Range<u32>, usize)> {
        let holdings = self.holdings[self.holding(nodes.start)..].iter();
        let part = move |h: &Holding| h.start.max(nodes.start)..h.end.min(nodes.end);
        holdings
            .map(move |holding| (part(holding), holding.owner as usize))
            .take_while(|(part, _)| !part.is_empty())
    }

    /// Those of the [`parts`](Self::parts) that this rank owns.
    pub fn own(&self, nodes: Range<u32>) -> impl Iterator<Item = Range<u32>> {
        let parts = self.parts(nodes);
        parts.filter_map(|(part, owner)| (owner == self.ranks.rank()).then_some(part))
    }

    /// Cuts a rising list of nodes into short runs, each inside one share.
    pub fn runs(&self, nodes: &[u32]) -> impl Iterator<Item = Range<u32>> {
        let consecutive = nodes.chunk_by(|a, b| a + 1 == *b);
        (consecutive.flat_map(|run| run.chunks(RUN)))
            .flat_map(|run| self.parts(run[0]..run[0] + run.len() as u32))
            .map(|(part, _)| part)
    }

    /// Fills `out[index]` with what the owner of `node(index)` has for it in its `values`.
    pub fn fetch(
        &self,
        values: &[Interval],
        node: impl Fn(usize) -> u32,
        out: &mut [Interval],
    ) -> Result<()> {
        let question = |index| self.locate(node(index));
        ask(self.ranks, question, |at| Ok(values[at as usize]), out)
    }
}
