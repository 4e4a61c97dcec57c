//! From certificates to the bounds of a loaded block, whatever its right-hand side.

use std::ops::Range;

use itertools::izip;

use super::{Accuracy, BlockSolver, refine};
use crate::Result;
use crate::solve::elimination::Buffer;
use crate::solve::float::load::RightSide;
use crate::solve::float::matrix::FLOOR;
use crate::solve::float::search::{BlockKind, CandidateSearch};
use crate::solve::numbers::{BoundPart, Interval, UNIT};
use crate::store::Array;

impl BlockSolver<'_> {
    /// Replaces bounds of the right-hand side by bounds of the solution. Returns the relative error
    /// added, or `None` if doubles have failed.
    ///
    /// The solution rises with the right-hand side, so relative widths pass through unchanged.
    pub(super) fn transient(
        &mut self,
        bounds: &mut [Interval],
        goal: Accuracy,
    ) -> Result<Option<f64>> {
        let CandidateSearch { matrix, b, .. } = &mut self.search;
        b.resize(bounds.len())?;
        let take_upper = |rows: Range<usize>, [b]: [&mut [f64]; 1]| {
            izip!(b, &bounds[rows]).fold(RightSide::default(), |side, (b, &bounds)| {
                *b = bounds.upper;
                side.merge(RightSide::of(bounds))
            })
        };
        let side = (matrix.pieces).fold(0..bounds.len(), [b], take_upper, RightSide::merge);
        if side.is_zero() {
            return Ok(Some(0.0));
        }
        match side.factor(self.tolerance.precision) {
            Some(factor) => self.positive(bounds, BlockKind::Transient, Some(factor), goal),
            None => self.signed(bounds, goal),
        }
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
            let Some(error) = self.positive(&mut sizes, BlockKind::Transient, None, goal)? else {
                return Ok(None);
            };
            worst = worst.max(error);
            izip!(&mut *bounds, &*sizes).for_each(|(x, &size)| x.add_part(part, size));
        }
        Ok(Some(worst))
    }

    /// Encloses the solution for the right-hand side of the search, and for any that is at
    /// least `factor` times that.
    fn positive(
        &mut self,
        out: &mut [Interval],
        kind: BlockKind,
        factor: Option<f64>,
        goal: Accuracy,
    ) -> Result<Option<f64>> {
        let found = self.search.run(self.key, kind, goal.aim)?;
        self.key.number += 1;
        let Some(certificate) = found else {
            return Ok(None);
        };
        let widen = |bounds| factor.map_or(bounds, |factor| RightSide::widen(factor, bounds));
        let ((x, t), error) = (self.search.found(), certificate.error);
        let write = |row: usize, out: &mut _| *out = widen(certificate.bounds(x[row], t[row]));
        self.search.matrix.pieces.update(out, write);
        if error <= goal.accepted || error * error > goal.accepted {
            return Ok(Some(error));
        }
        let (mut x, mut step) = (
            Array::sequential(self.resources),
            Array::sequential(self.resources),
        );
        x.extend_from_slice(self.search.found().0)?;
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
        let mut narrowed = 0.0f64;
        for (out, &x, &step) in izip!(out, &*x, &*step) {
            let bounds = Interval::point(x).plus(step);
            *out = out.meet(widen(bounds));
            narrowed = narrowed.max((bounds.upper - bounds.lower) / 2.0 / (x + floor));
        }
        Ok(Some(error.min(narrowed)))
    }

    /// Solves with one node pinned, checks that node's own equation, and divides by the cut.
    pub(super) fn recurrent(
        &mut self,
        out: &mut [Interval],
        goal: Accuracy,
    ) -> Result<Option<f64>> {
        let kind = match self.block.cut().len() == out.len() {
            true => BlockKind::Distribution,
            false => BlockKind::Recurrent,
        };
        let Some(error) = self.positive(out, kind, None, goal)? else {
            return Ok(None);
        };
        if !self.search.pinned_row(0, out).contains(1.0) {
            return Err(self.block.false_claim());
        }
        Ok(self.divide_by_cut(out).then_some(error))
    }

    /// Returns whether the sum over the cut is known to be positive.
    pub(super) fn divide_by_cut(&self, values: &mut [Interval]) -> bool {
        let cuts = self.loader.exact.equations.cuts();
        let value = |index: usize| values[(cuts[index] - self.block.start) as usize];
        let Some(inverse) = Interval::sum(self.block.cut(), &value).inverse() else {
            return false;
        };
        values.iter_mut().for_each(|x| *x = x.times(inverse));
        true
    }
}
