//! The small system between the pinned nodes of a block.
//!
//! With `C` the chances of a trip from one pin ending at another, `S` what it loses and `G` what it
//! gains, the values of the pins solve `S[i]·x[i] + Σ C[i][j]·(x[i] - x[j]) = G[i]`. Only bounds of
//! these numbers are known. "Several almost closed regions" in `docs/solver.md` has the proof.

use crate::solve::elimination::{EliminationPlan, Pattern};
use crate::solve::float::matrix::FLOOR;
use crate::solve::numbers::Interval;
use crate::solve::stiff::RoughFactors;
use crate::store::Array;
use crate::{Resources, Result};

/// Each true number is `low · (1 + θ) + e`, with `0 ≤ θ ≤ spread`. The sizes of a row's `e` sum to
/// at most its excess.
pub(super) struct CoarseSystem {
    spread: f64,
    /// `C` by columns, since a solve of the block gives one column.
    chances: Array<f64>,
    losses: Vec<f64>,
    excesses: Vec<Interval>,
}

impl CoarseSystem {
    /// `chances` holds the columns of `C`, one after the other. Relative widths up to `spread` cost
    /// least.
    pub fn new(
        chances: &[Interval],
        losses: &[Interval],
        spread: f64,
        resources: &Resources,
    ) -> Result<Self> {
        let size = losses.len();
        let mut excesses = vec![Interval::ZERO; size];
        let mut split = |row: usize, bounds: Interval| {
            let low = bounds.lower.max(0.0);
            let covered = (low + (low * spread).next_down()).next_down().max(low);
            let excess = (bounds.upper - covered).max(low - bounds.lower);
            if excess > 0.0 {
                excesses[row] = excesses[row].plus(Interval::point(excess.next_up()));
            }
            low
        };
        let mut lows = Array::new(resources);
        for (index, &chance) in chances.iter().enumerate() {
            let (column, row) = (index / size, index % size);
            lows.push(if row == column {
                0.0
            } else {
                split(row, chance)
            })?;
        }
        let losses = (0..size).map(|row| split(row, losses[row])).collect();
        Ok(Self {
            spread,
            chances: lows,
            losses,
            excesses,
        })
    }

    /// Encloses the values of the pins, and returns them with the relative error added. `None`
    /// means that the bounds are too wide to prove the block transient.
    pub fn solve(&self, gains: &[Interval]) -> Result<Option<(Vec<Interval>, f64)>> {
        let (size, resources) = (self.losses.len(), self.chances.resources());
        if !gains.iter().chain(&self.excesses).all(|b| b.is_finite()) {
            return Ok(None);
        }
        let (mut columns, mut weights) = (Array::new(resources), Array::new(resources));
        let mut starts = vec![0];
        for row in 0..size {
            for column in 0..size {
                columns.push(column as u32)?;
                weights.push(self.chances[column * size + row])?;
            }
            starts.push(columns.len());
        }
        let (mut plan, starts, columns) = (EliminationPlan::empty(resources), &starts, &columns);
        plan.make_dense(Pattern { starts, columns })?;
        let numbers = (&weights[..], &self.losses[..]);
        let Some(mut factors) = RoughFactors::new(&plan, numbers, self.spread, resources)? else {
            return Ok(None);
        };
        let mut values = factors.solve(gains, resources)?;
        // A trip's `e` moves the value of its pin by at most `e` times twice the greatest value.
        let drifts = factors.solve(&self.excesses, resources)?;
        let greatest = |all: &[Interval]| all.iter().map(|x| x.magnitude()).fold(0.0, f64::max);
        if greatest(&drifts) > 1.0 / 8.0 {
            return Ok(None);
        }
        // The true greatest value is then at most 4/3 of this one.
        let (reach, mut added) = (3.0 * greatest(&values), 0.0f64);
        for (value, drift) in values.iter_mut().zip(drifts) {
            if drift != Interval::ZERO {
                let radius = (reach * drift.upper).next_up();
                added = added.max(radius / value.magnitude().max(FLOOR));
                *value = value.plus(Interval::around(0.0, radius));
            }
        }
        Ok(Some((values, factors.error() + added)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two pins that lose `1/1024` each; only the first gains, and as much.
    fn solve(there: Interval, back: Interval, spread: f64) -> Option<Vec<Interval>> {
        let (none, loss) = (Interval::ZERO, Interval::point(1.0 / 1024.0));
        let chances = [none, back, there, none];
        let system = CoarseSystem::new(&chances, &[loss; 2], spread, &Resources::default());
        let solution = system.unwrap().solve(&[loss, none]).unwrap();
        solution.map(|(values, _)| values)
    }

    #[test]
    fn every_system_within_the_bounds_is_enclosed() {
        for (lower, upper, spread) in [
            (1e-3, 1.00001e-3, 2e-5),
            (1e-3, 1.01e-3, 0.0),
            (0.0, 1e-5, 1e-6),
        ] {
            let chance = Interval { lower, upper };
            let values = solve(chance, chance, spread).unwrap();
            for (there, back) in [(lower, upper), (upper, lower)] {
                let [there, back] = [there, back].map(|chance| 1024.0 * chance);
                let total = 1.0 + there + back;
                assert!(values[0].contains((1.0 + back) / total));
                assert!(values[1].contains(back / total));
            }
            assert!(values[0].relative_width() < 0.07);
        }
    }

    #[test]
    fn bounds_that_are_too_wide_prove_nothing() {
        let wide = Interval::around(1e-3, 1e-3);
        assert!(solve(wide, wide, 1e-6).is_none());
    }
}
