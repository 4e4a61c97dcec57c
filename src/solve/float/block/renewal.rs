//! Large blocks with regions that mix quickly but are almost never left.
//!
//! The time in such a block is too long for a certificate, and elimination fills in. But with one
//! frequent node of each region pinned, a *trip* to the next pin is short. What the trips from the
//! pins gain and lose, and where they end, is certified as usual. Those numbers form a small system
//! for the values of the pins, and a last solve gives the other nodes. With `k` regions that makes
//! `k + 3` solves.

use super::coarse::CoarseSystem;
use super::{Accuracy, BlockSolver};
use crate::Result;
use crate::solve::equations::{Allowance, Entries, RowMemo};
use crate::solve::float::matrix::FLOOR;
use crate::solve::float::rows::Known;
use crate::solve::float::search::Spreading;
use crate::solve::numbers::{Interval, UNIT};
use crate::store::Array;

/// Smaller blocks are quickly eliminated, however they fill in.
pub(super) const LARGE: usize = if cfg!(test) { 1000 } else { 2000 };
const MOST_PINS: usize = 2048;
/// About what one solve with pins costs.
const SWEEPS_PER_SOLVE: f64 = 400.0;
/// A pin whose region is not filled after this many sweeps suggests an elimination.
const SLOW: u64 = 250;
/// After this many, the pins so far have to do.
const ENDLESS: u64 = 2000;

impl BlockSolver<'_> {
    /// Encloses the loaded block, and returns the relative error added. `None` leaves the block to
    /// an elimination.
    pub(super) fn renewal(
        &mut self,
        known: Known,
        own: &mut [Interval],
        goal: Accuracy,
    ) -> Result<Option<f64>> {
        let mut side = Array::sequential(self.resources);
        let (mut entries, slacks) = (Entries::new(self.resources), RowMemo::new());
        for (node, right) in self.block.nodes().zip(&mut *own) {
            let row = entries.read(self.loader.exact.equations, node)?;
            *right = self.loader.right_side(self.block, node, row, known);
            side.push(self.loader.slack(self.block, node, row, &slacks))?;
            self.search.meter.tick(row.len())?;
        }
        if own.iter().all(|&right| right == Interval::ZERO) {
            return Ok(Some(0.0));
        }
        let Some(pins) = self.pin_regions()? else {
            return Ok(None);
        };
        // The errors of all trips add up in the small system.
        let share = 1.0 / (6 * pins.len()) as f64;
        let (mut worst, each) = (0.0, goal.times(share));
        let Some(losses) = self.trips(&pins, &mut side, each, &mut worst)? else {
            return Ok(None);
        };
        side.copy_from_slice(own);
        let Some(gains) = self.trips(&pins, &mut side, each, &mut worst)? else {
            return Ok(None);
        };
        let mut chances = Array::new(self.resources);
        self.search.matrix.floor = negligible(&gains, &losses);
        for &pin in &pins {
            side.fill(Interval::ZERO);
            // The chance of returning does not matter, so one pin needs no solve.
            if pins.len() > 1 {
                side[pin] = Interval::point(1.0);
                let Some(error) = self.transient(&mut side, each)? else {
                    return Ok(None);
                };
                worst = worst.max(error);
            }
            (0..pins.len())
                .try_for_each(|from| chances.push(self.search.pinned_row(from, &side)))?;
        }
        self.search.matrix.floor = FLOOR;
        drop(side);
        let spread = (3.0 * worst).max(each.aim).clamp(64.0 * UNIT, 1e-3 * share);
        let coarse = CoarseSystem::new(&chances, &losses, spread, self.resources)?;
        let Some((values, added)) = coarse.solve(&gains)? else {
            return Ok(None);
        };
        (pins.iter().zip(values)).for_each(|(&pin, value)| own[pin] = value);
        let error = self.transient(own, goal.times(0.25))?;
        Ok(error.map(|error| error + worst + added))
    }

    /// What a trip from each pin collects, if the nodes on its way contribute `side`.
    fn trips(
        &mut self,
        pins: &[usize],
        side: &mut [Interval],
        goal: Accuracy,
        worst: &mut f64,
    ) -> Result<Option<Vec<Interval>>> {
        let take = |&pin: &usize| std::mem::replace(&mut side[pin], Interval::ZERO);
        let first: Vec<_> = pins.iter().map(take).collect();
        let Some(error) = self.transient(side, goal)? else {
            return Ok(None);
        };
        *worst = worst.max(error);
        let trip =
            |(from, first): (usize, Interval)| first.plus(self.search.pinned_row(from, side));
        Ok(Some(first.into_iter().enumerate().map(trip).collect()))
    }

    /// Pins nodes until every node soon reaches one or an exit. Returns them, unless an elimination
    /// proves cheaper or there are too many.
    fn pin_regions(&mut self) -> Result<Option<Vec<usize>>> {
        let (size, work) = (self.search.matrix.size(), self.search.matrix.work() as f64);
        let mut regions = self.search.regions()?;
        let (mut pins, mut pinned_at) = (Vec::new(), 0);
        loop {
            let search = &mut self.search;
            let spreading = regions.spread(&search.matrix, &mut search.meter)?;
            let waited = regions.sweeps - pinned_at;
            let more = pins.is_empty() || spreading == Spreading::Stalled;
            if !more && (spreading == Spreading::Complete || waited > ENDLESS) {
                search.mixes_quickly = spreading == Spreading::Complete;
                return Ok(Some(pins));
            }
            // The regions that are still to be found are taken to be like those before.
            let region = (size - regions.far).max(1).div_ceil(pins.len().max(1));
            let count = if more && pins.len() >= 4 {
                size / region
            } else {
                pins.len()
            };
            let price = work * (regions.sweeps as f64 + SWEEPS_PER_SOLVE * (count + 3) as f64);
            // Finding an order takes long where regions are large and well connected.
            let promising = waited > SLOW || count >= 8 && region <= 1000;
            if promising && self.elimination_price()? <= price
                || pins.len() >= MOST_PINS
                || pins.len() >= 4 && price > 10.0 * Allowance::FALLBACK
            {
                return Ok(None);
            }
            if more && (spreading != Spreading::Growing || waited > SLOW) {
                let search = &mut self.search;
                let pin = regions.choose_pin(&search.matrix, &mut search.meter)?;
                search.pin(pin)?;
                pins.push(pin);
                pinned_at = regions.sweeps;
            }
        }
    }
}

/// A chance so small that a relative error of it, in every entry, changes the values of the pins
/// less than the same relative error of their gains and losses. No value exceeds the greatest ratio
/// of a gain to its loss.
fn negligible(gains: &[Interval], losses: &[Interval]) -> f64 {
    let pairs = || {
        gains
            .iter()
            .zip(losses)
            .map(|(g, s)| (g.magnitude(), s.lower.max(0.0)))
    };
    let greatest = pairs().map(|(gain, loss)| gain / loss).fold(0.0, f64::max);
    let least = pairs().map(|(gain, _)| gain / greatest).fold(1.0, f64::min);
    (least / (8 * gains.len()) as f64).max(FLOOR)
}
