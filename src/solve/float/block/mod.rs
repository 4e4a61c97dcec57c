//! Bounds for one block, from bounds for the nodes before it.

mod coarse;
mod enclose;
mod refine;
mod renewal;
mod small;
mod stiff;

use small::SmallSolver;
use stiff::Planning;

use super::load::BlockLoader;
use super::matrix::PieceBuilder;
use super::rows::{Known, RowBatch};
use super::search::{CandidateSearch, SearchKey};
use super::tiling::{self, Loaded};
use super::{Context, Tolerance};
use crate::solve::equations::{Block, Coefficients};
use crate::solve::numbers::Interval;
use crate::{Checkpoint, Resources, Result};

/// The relative errors that one solve aims at and accepts.
#[derive(Clone, Copy)]
struct Accuracy {
    aim: f64,
    /// A greater error is refined.
    accepted: f64,
}

impl Accuracy {
    fn times(self, share: f64) -> Self {
        Self {
            aim: self.aim * share,
            accepted: self.accepted * share,
        }
    }
}

pub(super) struct BlockSolver<'a> {
    loader: BlockLoader<'a>,
    small: SmallSolver,
    builder: PieceBuilder,
    search: CandidateSearch,
    tolerance: Tolerance,
    /// The share of the tolerance that goes with one node.
    share: f64,
    block: Block,
    key: SearchKey,
    planning: Planning,
    saved: bool,
    resources: &'a Resources,
}

impl<'a> BlockSolver<'a> {
    pub fn new(context: Context<'a>) -> Result<Self> {
        let search = CandidateSearch::resuming(context.checkpoint, context.resources)?;
        Ok(Self::with_search(context, search))
    }

    /// One that takes no snapshots.
    pub fn for_small_blocks(context: Context<'a>) -> Self {
        let search = CandidateSearch::new(None, &Checkpoint::default(), context.resources);
        Self::with_search(context, search)
    }

    fn with_search(context: Context<'a>, search: CandidateSearch) -> Self {
        Self {
            loader: BlockLoader::new(Coefficients::new(context.equations)),
            small: SmallSolver::default(),
            builder: PieceBuilder::new(context.resources),
            search,
            tolerance: context.tolerance,
            share: context.share,
            block: bytemuck::Zeroable::zeroed(),
            key: SearchKey::default(),
            planning: Planning::Open,
            saved: false,
            resources: context.resources,
        }
    }

    /// Whether the last block saved a snapshot of its own.
    pub fn has_saved(&self) -> bool {
        self.saved
    }

    /// Writes the bounds of a block to `own`, and returns the relative error that it added.
    ///
    /// `None` means that no method in doubles meets the tolerance, so that a stricter pass would not
    /// help either. The bounds still hold, though they may be infinite.
    pub fn solve_small(
        &mut self,
        block: Block,
        rows: &RowBatch,
        known: Known,
        own: &mut [Interval],
    ) -> Result<Option<f64>> {
        let (loader, matrix) = (&self.loader, &mut self.search.matrix);
        let quick = (self.small).solve((loader, block, rows), known, own, self.tolerance)?;
        if quick.is_some() {
            return Ok(quick);
        }
        let loaded = loader.load_small((block, rows, known), own, &mut self.builder, matrix)?;
        self.solve(block, loaded, known, own)
    }

    /// As [`solve_small`](Self::solve_small), on all threads. A `loose` block gets
    /// only a limited iteration, and after `None` it has no bounds.
    pub fn solve_large(
        &mut self,
        block: Block,
        loose: bool,
        known: Known,
        own: &mut [Interval],
    ) -> Result<Option<f64>> {
        let CandidateSearch { matrix, meter, .. } = &mut self.search;
        let loaded = tiling::load_large(
            (self.loader.exact.equations, block, known),
            own,
            matrix,
            meter,
        )?;
        self.search.reserve()?;
        self.search.loose = loose;
        self.search.on_disk = self.loader.exact.equations.exceeds_budget();
        self.solve(block, loaded, known, own)
    }

    /// Replaces the right-hand side in `own` by the solution.
    fn solve(
        &mut self,
        block: Block,
        loaded: Loaded,
        known: Known,
        own: &mut [Interval],
    ) -> Result<Option<f64>> {
        let loose = self.search.loose;
        self.block = block;
        self.key = SearchKey {
            pass: self.tolerance.pass as u32,
            start: block.start,
            // The first component of a loose block may begin where that does.
            number: u64::from(loose) << 32,
        };
        let goal = Accuracy {
            aim: self.tolerance.aim(self.share()),
            accepted: self.tolerance.accepted,
        };
        // With rows that sum to 1 so nearly, plain iteration is not worth trying.
        let is_open = loaded.slack >= 1e-9 * own.len() as f64;
        self.search.matrix.error = loaded.fit.error().unwrap_or(f64::INFINITY);
        let error = if loaded.fit.error().is_none() || loose && !is_open {
            None
        } else if !block.cut().is_empty() {
            self.recurrent(own, goal)?
        } else if self.search.matrix.entries() == 0 {
            Some(0.0)
        } else if loose || own.len() < renewal::LARGE {
            self.transient(own, goal)?
        } else {
            self.large_transient(is_open, known, own, goal)?
        };
        self.saved = self.search.saved;
        self.search.end_block();
        let error = match error {
            Some(error) if error <= self.tolerance.tolerated(self.share()) => Some(error),
            _ if loose => None,
            Some(_) => self.eliminate(known, own)?,
            None => {
                own.fill(Interval::UNKNOWN);
                self.eliminate(known, own)?
            }
        };
        self.planning = Planning::Open;
        Ok(error)
    }

    /// The share of this block in the tolerance.
    fn share(&self) -> f64 {
        self.block.nodes().len() as f64 * self.share
    }

    /// Iteration, unless the block is thin or has regions that are almost never left.
    fn large_transient(
        &mut self,
        is_open: bool,
        known: Known,
        own: &mut [Interval],
        goal: Accuracy,
    ) -> Result<Option<f64>> {
        if is_open {
            self.search.watchful = true;
            let error = self.transient(own, goal)?;
            self.search.watchful = false;
            if error.is_some_and(|error| error < 1e-2) || self.search.has_tried_elimination() {
                return Ok(error);
            }
        }
        match self.search.is_thin()? {
            true => Ok(None),
            false => self.renewal(known, own, goal),
        }
    }
}
