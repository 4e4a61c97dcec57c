//! Proves that the remaining steps of a stage matter little.
//!
//! A sweep averages, so it never widens the range of the values, nor that of their changes from one
//! step to the next. Which values are 0 after a sweep depends only on which were before it, so once
//! a sweep leaves that set alone, all do.

use super::{Aim, Sweeps};

/// The least and the greatest of some numbers.
#[derive(Clone, Copy)]
struct MinMax(f64, f64);

impl MinMax {
    const EMPTY: Self = Self(f64::INFINITY, 0.0);

    fn add(&mut self, value: f64) {
        *self = Self(self.0.min(value), self.1.max(value));
    }
}

impl Sweeps<'_> {
    /// Accounts for the `remaining` steps without taking them, if `aim` allows that.
    pub(super) fn skip(&mut self, remaining: u64, aim: Aim) -> bool {
        let (mut values, mut changes) = (MinMax::EMPTY, MinMax::EMPTY);
        for state in self.region.iter().map(|state| state.0 as usize) {
            let [value, change] = self.now[state];
            if (value == 0.0) != (self.before[state][0] == 0.0) {
                return false;
            }
            values.add(value);
            changes.add(change);
        }
        let Aim::Width(precision) = aim else {
            return true;
        };
        let allowed = precision / 16.0 / self.stages.len() as f64;
        let (relative, absolute) = (self.ledger.relative, 4.0 * self.ledger.absolute);
        let (steps, accumulates) = (remaining as f64, !self.earned.is_empty());
        if changes.1 == 0.0 {
            return true;
        }
        let spread = (values.1 - values.0) / values.0;
        if !accumulates && spread <= allowed {
            self.ledger.relative += spread;
            return true;
        }
        // The changes of accumulated rewards are known from below too. All else is `tail` at most.
        let gain = if accumulates { steps * changes.0 } else { 0.0 };
        let doubt = changes.1 * 4.0 * (relative + f64::EPSILON) + 4.0 * absolute;
        let tail = steps * (changes.1 + doubt) - gain;
        let is_last = self.ledger.stage as usize + 1 == self.stages.len();
        let states = if is_last { self.wanted } else { &self.region };
        let positive = states
            .iter()
            .map(|s| self.now[s.0 as usize][0])
            .filter(|&v| v > 0.0);
        let least = positive.fold(f64::INFINITY, f64::min) + gain;
        if tail <= allowed * least {
            self.ledger.relative += tail / least + f64::EPSILON;
        } else if changes.1 <= 2.0 * self.kernel.floor {
            self.ledger.absolute += tail;
        } else {
            return false;
        }
        (self.region.iter()).for_each(|state| self.now[state.0 as usize][0] += gain);
        true
    }
}
