//! Solving a product on the ranks that have its chain's rows.
//!
//! Every rank gets a copy of the steps and the columns, which take a few bits for each node, and makes
//! the rows of the nodes over its own chain states. Listed nodes belong to rank 0.

use std::sync::Arc;

use super::runs::Stretch;
use super::{Classes, Product};
use crate::chain::{Chain, RandomAccessChain};
use crate::solve::{Equations, Options, Share, Values, solve_on_ranks};
use crate::store::{Array, Intervals, Ranks, Tape, replicate};
use crate::{Resources, Result};

impl<C: RandomAccessChain> Product<'_, C> {
    /// The values of the queries, if the chain is spread and its ranks can prove them.
    pub(crate) fn solve_spread(
        &mut self,
        options: &Options,
        resources: &Resources,
    ) -> Result<Option<Values>> {
        if options.exact || self.worths.runs.len() == 0 {
            return Ok(None);
        }
        let (Some(id), Some(intervals)) = (self.chain.share(resources)?, self.chain.intervals())
        else {
            return Ok(None);
        };
        resources.job("solve product", &id.to_ne_bytes(), |ranks| {
            self.worths.steps.classes.replicate(ranks, resources)?;
            replicate(ranks, &Tape::record(self, resources)?, resources)?;
            let shares = self.shares(intervals)?;
            solve_on_ranks(ranks, self, &shares, options, resources)
        })
    }

    /// Makes sure that this rank can make every row.
    pub(crate) fn gather_rows(&self) -> Result<()> {
        // The rows of a run are read in stretches, with the rows between them.
        match self.worths.runs.len() {
            0 => Ok(()),
            _ => self.chain.fetch(None),
        }
    }

    fn shares(&self, intervals: Intervals) -> Result<Array<Share>> {
        let (runs, mut shares) = (&self.worths.runs, Array::new(&self.resources));
        let (length, mut end) = (intervals.length() as usize, 1);
        for stretch in runs.stretches(1..self.nodes()) {
            match stretch {
                Stretch::Listed(places) => {
                    end += places.len() as u32;
                    shares.push(Share { end, owner: 0 })?;
                }
                Stretch::Run(run, _) => {
                    for first in (0..self.chain.states()).step_by(length).rev() {
                        let start = std::mem::replace(&mut end, runs.end_from(run, first / 64));
                        let owner = intervals.owner_of(first as u64) as u32;
                        if start < end {
                            shares.push(Share { end, owner })?;
                        }
                    }
                }
            }
        }
        Ok(shares)
    }
}

pub(crate) fn serve(ranks: &Ranks, payload: &[u8], resources: &Resources) -> Result<()> {
    let chain = Chain::kept(ranks, bytemuck::pod_read_unaligned(payload))?;
    let classes = Arc::new(Classes::none(resources).replicate(ranks, resources)?);
    let mut product = Product::empty(&*chain, classes, resources);
    Tape::replay(replicate(ranks, &[], resources)?, &mut product)?;
    let intervals = chain.intervals().expect("a rank keeps only spread chains");
    let shares = product.shares(intervals)?;
    solve_on_ranks(ranks, &product, &shares, &Options::default(), resources).map(drop)
}
