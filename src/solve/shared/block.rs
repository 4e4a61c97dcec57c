//! Bounds for the unknowns of a remainder, from certificates for right-hand sides without signs.

use itertools::izip;

use super::pass::{SharedPass, blocks_from};
use super::remainder::Remainder;
use super::search;
use crate::Result;
use crate::solve::float::load::RightSide;
use crate::solve::numbers::{BoundPart, Interval};
use crate::store::Array;

impl SharedPass<'_> {
    /// Bounds the `open` nodes. Returns `false` if iteration does not meet the tolerance.
    ///
    /// The solution rises with the right-hand side, so relative widths pass through unchanged.
    pub(super) fn solve_transient(&mut self, remainder: &Remainder, open: &[u32]) -> Result<bool> {
        let (ranks, right) = (self.layout.ranks, &remainder.right);
        let sides = right.iter().map(|&row| RightSide::of(row));
        let sides = ranks.each(sides.fold(RightSide::default(), RightSide::merge))?;
        let side = (sides.into_iter()).fold(RightSide::default(), RightSide::merge);
        let mut bounds = Array::sequential(self.resources);
        bounds.resize(open.len())?;
        if ranks.any(right.iter().any(|b| !b.is_finite()))? {
            bounds.fill(Interval::UNKNOWN);
        } else if side.is_zero() {
            bounds.fill(Interval::ZERO);
        } else if let Some(factor) = side.factor(self.tolerance.precision) {
            if !self.positive(remainder, |row| right[row].upper, &mut bounds)? {
                return Ok(false);
            }
            (bounds.iter_mut()).for_each(|x| *x = RightSide::widen(factor, *x));
        } else {
            let mut sizes = Array::zeroed(self.resources, open.len())?;
            for part in BoundPart::ALL {
                if ranks.any(right.iter().any(|b| b.part(part) > 0.0))? {
                    if !self.positive(remainder, |row| right[row].part(part), &mut sizes)? {
                        return Ok(false);
                    }
                    izip!(&mut *bounds, &*sizes).for_each(|(x, &size)| x.add_part(part, size));
                }
            }
        }
        self.settle(open, &bounds);
        Ok(true)
    }

    /// Solves the recurrent block at `start` with one node pinned, checks that node's own equation,
    /// and divides by the sum over the cut. Returns `false` if any of that fails.
    pub(super) fn solve_recurrent(
        &mut self,
        remainder: &mut Remainder,
        own: &[u32],
        start: u32,
    ) -> Result<bool> {
        let ranks = self.layout.ranks;
        let pin = self.frequent_row(remainder)?;
        let entries = pin.map_or(0..0, |pin| remainder.entries(pin));
        let mut taken = Array::sequential(self.resources);
        taken.extend_from_slice(&remainder.weights[entries.clone()])?;
        remainder.weights[entries].fill(0.0);
        let mut bounds = Array::zeroed(self.resources, remainder.halo.slots())?;
        if !self.positive(remainder, |row| f64::from(pin == Some(row)), &mut bounds)? {
            return Ok(false);
        }
        remainder.halo.refresh(&mut bounds)?;
        let fails = |pin| !remainder.enclose(pin, &taken, &bounds).contains(1.0);
        if ranks.any(pin.is_some_and(fails))? {
            return Ok(false);
        }
        self.settle(own, &bounds);
        let Some(inverse) = self.sum_over_cut(start)?.inverse() else {
            return Ok(false);
        };
        bounds.iter_mut().for_each(|x| *x = x.times(inverse));
        self.settle(own, &bounds);
        Ok(true)
    }

    /// On one rank, a row that is likely to be visited often, going by one step each way. The error
    /// of the certificate grows with the time between two visits.
    fn frequent_row(&self, remainder: &Remainder) -> Result<Option<usize>> {
        let mut inflow: Array<f64> = Array::zeroed(self.resources, remainder.halo.slots())?;
        izip!(&*remainder.columns, &*remainder.weights)
            .for_each(|(&slot, weight)| inflow[slot as usize] += weight);
        let mass = |row| inflow[row] * remainder.terms(row).map(|term| term.1).sum::<f64>();
        let greatest = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
        let masses = (0..remainder.rows()).map(mass);
        let own = masses.enumerate().max_by(greatest);
        let masses = self.layout.ranks.each(own.map_or(-1.0, |own| own.1))?;
        let best = masses.into_iter().enumerate().max_by(greatest);
        let is_here = best.is_some_and(|(rank, _)| rank == self.layout.ranks.rank());
        Ok(own.filter(|_| is_here).map(|(row, _)| row))
    }

    fn sum_over_cut(&self, start: u32) -> Result<Interval> {
        let cut = match self.layout.ranks.rank() {
            0 => &self.equations.cuts()[blocks_from(self.equations, start)[0].cut()],
            _ => &[],
        };
        let mut values = Array::sequential(self.resources);
        values.resize(cut.len())?;
        (self.layout).fetch(&self.values, |index| cut[index], &mut values)?;
        let sum = Interval::sum(0..values.len(), &|index| values[index]);
        Ok(self.layout.ranks.each(sum)?[0])
    }

    /// Encloses the solution for a right-hand side that is not negative, and not zero on all ranks.
    fn positive(
        &mut self,
        remainder: &Remainder,
        right: impl Fn(usize) -> f64,
        out: &mut [Interval],
    ) -> Result<bool> {
        let mut b = Array::sequential(self.resources);
        (0..remainder.rows()).try_for_each(|row| b.push(right(row)))?;
        let share = remainder.halo.total() as f64 / self.in_blocks as f64;
        let aim = self.tolerance.aim(share);
        let error = search::enclose(remainder, &b, aim, out, self.resources)?;
        let error = error.filter(|&error| error <= self.tolerance.tolerated(share));
        self.worst = error.map_or(self.worst, |error| error.max(self.worst));
        Ok(error.is_some())
    }
}
