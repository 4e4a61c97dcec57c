//! Bounds for one block, from bounds for the nodes before it.

mod coarse;
mod refine;
mod renewal;
mod stiff;

use itertools::izip;

use stiff::Planning;

use super::Tolerance;
use super::load::BlockLoader;
use super::matrix::FLOOR;
use super::rows::RowReader;
use super::search::{BlockKind, CandidateSearch, SearchKey};
use crate::solve::elimination::Buffer;
use crate::solve::equations::{Block, Coefficients, Equations};
use crate::solve::numbers::{BoundPart, Interval, UNIT};
use crate::store::Array;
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
    search: CandidateSearch,
    tolerance: Tolerance,
    /// The nodes of all blocks.
    total: usize,
    block: Block,
    key: SearchKey,
    planning: Planning,
    saved: bool,
    resources: &'a Resources,
}

impl<'a> BlockSolver<'a> {
    pub fn new(
        equations: &'a dyn Equations,
        tolerance: Tolerance,
        checkpoint: &Checkpoint,
        resources: &'a Resources,
    ) -> Result<Self> {
        Ok(Self {
            loader: BlockLoader::new(Coefficients::new(equations)),
            search: CandidateSearch::new(checkpoint, resources)?,
            tolerance,
            total: equations.blocks().iter().map(|b| b.nodes().len()).sum(),
            block: bytemuck::Zeroable::zeroed(),
            key: SearchKey::default(),
            planning: Planning::Open,
            saved: false,
            resources,
        })
    }

    /// Whether the last block saved a snapshot of its own.
    pub fn has_saved(&self) -> bool {
        self.saved
    }

    /// Appends the bounds of the block to `values`, and returns the relative error that it added.
    ///
    /// `None` means that no method in doubles meets the tolerance, so that a stricter pass would not
    /// help either. The bounds still hold, though they may be infinite.
    pub fn solve(
        &mut self,
        block: Block,
        rows: &mut RowReader,
        values: &mut Array<Interval>,
    ) -> Result<Option<f64>> {
        self.block = block;
        self.key = SearchKey {
            pass: self.tolerance.pass as u32,
            start: block.start,
            number: 0,
        };
        self.search.reserve(block.nodes().len())?;
        values.resize(block.end as usize)?;
        let (known, own) = values.split_at_mut(block.start as usize);
        let aim = self.tolerance.aim(self.share());
        let CandidateSearch { matrix, meter, .. } = &mut self.search;
        let fit = self.loader.load(block, rows, (known, own), matrix, meter)?;
        let goal = Accuracy {
            aim,
            accepted: self.tolerance.accepted,
        };
        let error = if !fit {
            None
        } else if !block.cut().is_empty() {
            self.recurrent(own, goal)?
        } else if matrix.pattern().columns.is_empty() {
            Some(0.0)
        } else if own.len() < renewal::LARGE {
            self.transient(own, goal)?
        } else {
            self.large_transient(known, own, goal)?
        };
        self.saved = self.search.saved;
        self.search.end_block();
        let error = match error {
            Some(error) if error <= self.tolerance.tolerated(self.share()) => Some(error),
            Some(_) => self.eliminate(known, own)?,
            None => {
                own.fill(Interval::UNKNOWN);
                self.eliminate(known, own)?
            }
        };
        self.planning = Planning::Open;
        Ok(error)
    }

    /// The share of this block among the nodes of all blocks.
    fn share(&self) -> f64 {
        self.block.nodes().len() as f64 / self.total as f64
    }

    /// Iteration, unless the block is thin or has regions that are almost never left.
    fn large_transient(
        &mut self,
        known: &[Interval],
        own: &mut [Interval],
        goal: Accuracy,
    ) -> Result<Option<f64>> {
        if !renewal::is_nearly_closed(&self.search.matrix) {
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

    /// Replaces bounds of the right-hand side by bounds of the solution. Returns the relative error
    /// added, or `None` if doubles have failed.
    ///
    /// The solution rises with the right-hand side, so relative widths pass through unchanged.
    fn transient(&mut self, bounds: &mut [Interval], goal: Accuracy) -> Result<Option<f64>> {
        let ratio = |b: &Interval| match *b {
            Interval::ZERO => f64::INFINITY,
            b if b.lower > 0.0 => b.lower / b.upper,
            _ => 0.0,
        };
        let least = bounds.iter().map(ratio).fold(f64::INFINITY, f64::min);
        if least == f64::INFINITY {
            return Ok(Some(0.0));
        }
        if least < 1.0 - self.tolerance.precision / 4.0 {
            return self.signed(bounds, goal);
        }
        self.search.b.resize(bounds.len())?;
        izip!(&mut *self.search.b, &*bounds).for_each(|(b, bounds)| *b = bounds.upper);
        let error = self.positive(bounds, BlockKind::Transient, goal)?;
        let least = least.next_down();
        bounds
            .iter_mut()
            .for_each(|x| x.lower = (x.lower * least).next_down());
        Ok(error)
    }

    /// Solves for the positive and the negative part of each bound apart.
    fn signed(&mut self, bounds: &mut [Interval], goal: Accuracy) -> Result<Option<f64>> {
        if bounds.iter().any(|b| !b.is_finite()) {
            bounds.fill(Interval::UNKNOWN);
            return Ok(Some(0.0));
        }
        let [mut right, mut sizes] = [(); 2].map(|()| Array::sequential(self.resources));
        right.extend_from_slice(bounds)?;
        sizes.resize(bounds.len())?;
        bounds.fill(Interval::ZERO);
        let mut worst = 0.0f64;
        for part in BoundPart::ALL {
            self.search.b.reset(bounds.len())?;
            izip!(&mut *self.search.b, &*right).for_each(|(b, right)| *b = right.part(part));
            if self.search.b.iter().all(|&b| b == 0.0) {
                continue;
            }
            let Some(error) = self.positive(&mut sizes, BlockKind::Transient, goal)? else {
                return Ok(None);
            };
            worst = worst.max(error);
            izip!(&mut *bounds, &*sizes).for_each(|(x, &size)| x.add_part(part, size));
        }
        Ok(Some(worst))
    }

    /// Encloses the solution for the right-hand side of the search.
    fn positive(
        &mut self,
        out: &mut [Interval],
        kind: BlockKind,
        goal: Accuracy,
    ) -> Result<Option<f64>> {
        let found = self.search.run(self.key, kind, goal.aim)?;
        self.key.number += 1;
        let Some(certificate) = found else {
            return Ok(None);
        };
        self.search.bounds(certificate, out);
        let error = certificate.error;
        if error <= goal.accepted || error * error > goal.accepted {
            return Ok(Some(error));
        }
        let (mut x, mut step) = (
            Array::sequential(self.resources),
            Array::sequential(self.resources),
        );
        x.extend_from_slice(self.search.candidate())?;
        step.resize(out.len())?;
        refine::residual(&self.loader, self.block, &mut self.search, &mut step)?;
        let inner = Accuracy {
            aim: (goal.aim.max(UNIT) / error / 4.0).min(1e-3),
            accepted: f64::INFINITY,
        };
        // The step is smaller than the candidate by the error, and so is what can be neglected in it.
        let floor = self.search.matrix.floor;
        self.search.matrix.floor = FLOOR.max(floor * error);
        let refined = self.signed(&mut step, inner)?;
        self.search.matrix.floor = floor;
        if refined.is_none() {
            return Ok(Some(error));
        }
        let mut error = 0.0f64;
        for (out, &x, &step) in izip!(out, &*x, &*step) {
            *out = out.meet(Interval::point(x).plus(step));
            error = error.max((out.upper - out.lower) / 2.0 / (x + floor));
        }
        Ok(Some(error))
    }

    /// Solves with one node pinned, checks that node's own equation, and divides by the cut.
    fn recurrent(&mut self, out: &mut [Interval], goal: Accuracy) -> Result<Option<f64>> {
        let kind = match self.block.cut().len() == out.len() {
            true => BlockKind::Distribution,
            false => BlockKind::Recurrent,
        };
        let Some(error) = self.positive(out, kind, goal)? else {
            return Ok(None);
        };
        if !self.search.pinned_row(0, out).contains(1.0) {
            return Err(self.block.false_claim());
        }
        Ok(self.divide_by_cut(out).then_some(error))
    }

    /// Returns whether the sum over the cut is known to be positive.
    fn divide_by_cut(&self, values: &mut [Interval]) -> bool {
        let cuts = self.loader.exact.equations.cuts();
        let value = |index: usize| values[(cuts[index] - self.block.start) as usize];
        let Some(inverse) = Interval::sum(self.block.cut(), &value).inverse() else {
            return false;
        };
        values.iter_mut().for_each(|x| *x = x.times(inverse));
        true
    }
}
