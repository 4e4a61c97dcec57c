//! The phases of the power method.

use super::state::{SearchPhase, SearchState};
use super::{CandidateSearch, Next, power};
use crate::Result;
use crate::solve::elimination::Buffer;

/// The steps after which the power method is judged.
const WINDOW: u64 = 16;
/// After this many slow windows, one more ends the power method.
pub(super) const LAST_CHANCE: u64 = 3;

impl CandidateSearch {
    /// The residual that gives the error `aim` if the pin is visited as often as the average node.
    pub(super) fn eigenvector_target(&self, aim: f64) -> f64 {
        aim / self.matrix.size() as f64
    }

    /// Steps are undamped at first. Unlike Gauss-Seidel sweeps, they keep the structure of a product,
    /// which then settles as quickly as its chain mixes.
    pub(super) fn step_eigenvector(&mut self, aim: f64) -> Result<Next> {
        let SearchState { counters, x, t, w } = &mut self.state;
        let damping = if counters.setbacks < 2 {
            0.0
        } else {
            power::DAMPING
        };
        let change = power::step(&self.matrix, x, damping, &mut self.spare);
        self.meter.tick(self.matrix.work())?;
        counters.sweeps += 1;
        if counters.sweeps % WINDOW == 0 {
            counters.setbacks += u64::from(change >= counters.best / 4.0);
            counters.best = counters.best.min(change);
        }
        let found = change <= counters.target;
        if !found && counters.setbacks <= LAST_CHANCE {
            return Ok(Next::Continue);
        }
        w.reset(x.len())?;
        w.copy_from_slice(x);
        let pin = power::frequent_node(&self.matrix, w, [x, &mut self.spare]);
        let scale = Some(1.0 / w[pin]).filter(|scale| scale.is_finite() && change.is_finite());
        w.iter_mut()
            .for_each(|w| *w = scale.map_or(0.0, |scale| *w * scale));
        counters.pin = pin as u64;
        if found {
            t.reset(x.len())?;
            x.fill(0.0);
            x[pin] = 1.0;
            self.enter(SearchPhase::VISITS, 0.0);
        } else {
            x.copy_from_slice(w);
            self.pin_to_one()?;
            self.enter(SearchPhase::CANDIDATE, aim / 32.0);
        }
        Ok(Next::Continue)
    }

    /// Spreads mass from the pin until every node has its share. Meanwhile the eigenvector is in
    /// `w`, and the mass in `x`.
    pub(super) fn step_visits(&mut self, aim: f64) -> Result<Next> {
        let SearchState { counters, x, t, w } = &mut self.state;
        let damping = if counters.sweeps < 2 * WINDOW {
            0.0
        } else {
            power::DAMPING
        };
        power::count_visits(&self.matrix, x, 1.0 - damping, t);
        power::step(&self.matrix, x, damping, &mut self.spare);
        self.meter.tick(self.matrix.work())?;
        counters.sweeps += 1;
        let least = power::spread(w, x);
        if least.is_none() && counters.sweeps < 12 * WINDOW {
            return Ok(Next::Continue);
        }
        x.copy_from_slice(w);
        if let Some(least) = least {
            power::witness(t, x, counters.pin as usize, least);
        }
        self.pin_to_one()?;
        if let Some(certificate) = least.and_then(|_| self.check()) {
            let target = self.eigenvector_target(aim);
            return Ok(self.conclude(certificate, aim, target));
        }
        self.enter(SearchPhase::CANDIDATE, aim / 32.0);
        Ok(Next::Continue)
    }
}
