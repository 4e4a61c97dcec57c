//! What the sum of a row of probabilities may be.

use num_rational::BigRational;
use num_traits::{One, Signed};

use crate::store::{Persist, Ranks, Tape};
use crate::{Error, Result};

/// A sum that differs from 1 by more than one part in this many is refused.
pub(crate) const TOLERATED_PARTS: u32 = 100_000;
/// One that differs by more than one part in this many gets a warning.
pub(crate) const CLOSE_PARTS: u32 = 1_000_000;
/// Rounding moves an excess near either limit by far less than this share of it.
const MARGIN: f64 = 1e-6;
/// An excess of at most this size needs no warning, whatever rounding has done.
pub(super) const SURELY_CLOSE: f64 = (1.0 - MARGIN) / CLOSE_PARTS as f64;

/// The row whose sum is furthest from 1, among those that call for a warning.
#[derive(Default)]
pub(super) struct StraySum {
    state: usize,
    /// 0 while there is no such row.
    excess: f64,
}

impl StraySum {
    /// Judges the row of `state`, whose sum is about `1 + excess`. `exact` gives that sum, and is
    /// called only close to a limit.
    pub(super) fn judge(
        &mut self,
        state: usize,
        excess: f64,
        exact: impl Fn() -> BigRational,
    ) -> Result<()> {
        let is_within = |parts: u32| {
            let share = excess.abs() * f64::from(parts);
            let exactly =
                || (exact() - BigRational::one()).abs() <= BigRational::new(1.into(), parts.into());
            share <= 1.0 - MARGIN || (share <= 1.0 + MARGIN && exactly())
        };
        if !is_within(TOLERATED_PARTS) {
            return Err(refusal(state, 1.0 + excess));
        }
        if excess.abs() > self.excess.abs() && !is_within(CLOSE_PARTS) {
            *self = Self { state, excess };
        }
        Ok(())
    }

    /// Collective. Takes the row of any rank that is furthest, and the first of those.
    pub(super) fn unite(&mut self, ranks: &Ranks) -> Result<()> {
        for [state, excess] in ranks.each([self.state as u64, self.excess.to_bits()])? {
            let (state, excess) = (state as usize, f64::from_bits(excess));
            if (excess.abs(), self.state) > (self.excess.abs(), state) {
                *self = Self { state, excess };
            }
        }
        Ok(())
    }

    pub(super) fn warning(&self) -> Option<String> {
        (self.excess != 0.0).then(|| {
            let row = describe(self.state, 1.0 + self.excess);
            format!("{row}, and no sum is further from 1; each row is divided by its sum")
        })
    }
}

impl Persist for StraySum {
    fn persist(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.state)?;
        tape.value(&mut self.excess)
    }
}

/// The error for a row whose sum is too far from 1.
pub(super) fn refusal(state: usize, sum: f64) -> Error {
    let hint = if sum == 0.0 || (0.99..=1.01).contains(&sum) {
        ""
    } else {
        " (if they are the rates of a CTMC, that must be declared)"
    };
    let row = describe(state, sum);
    Error::Invalid(format!("{row}, which is not within 1e-5 of 1{hint}"))
}

fn describe(state: usize, sum: f64) -> String {
    let digits = format!("{sum:.14}");
    let shown = match sum < 1e9 {
        true => digits.trim_end_matches('0').trim_end_matches('.'),
        false => "more than 1e9",
    };
    format!("the probabilities out of state {state} sum to {shown}")
}
