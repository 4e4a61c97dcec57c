//! What one visit to a state earns.

use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use super::set::ChainSet;
use crate::chain::{Chain, ChainState, StateNumbers};

/// What a state earns in one unit of time, which for a DTMC is one step.
#[derive(Clone, Copy)]
pub(super) enum Income<'a> {
    Nothing,
    One,
    /// 1 in these states.
    Inside(&'a ChainSet),
    Listed(&'a StateNumbers),
}

/// The income of a visit's expected length, plus the reward of the step that ends it.
#[derive(Clone, Copy)]
pub(super) struct Earnings<'a> {
    pub(super) income: Income<'a>,
    pub(super) step: Option<&'a StateNumbers>,
    pub(super) exit_rates: Option<&'a StateNumbers>,
}

impl<'a> Earnings<'a> {
    /// Earnings to which steps add nothing.
    pub(super) fn of_time(chain: &'a Chain, income: Income<'a>) -> Self {
        Self {
            income,
            step: None,
            exit_rates: chain.annotations.exit_rates.as_ref(),
        }
    }

    /// The expected length of a visit.
    pub(super) fn time(self) -> Self {
        Self {
            income: Income::One,
            step: None,
            ..self
        }
    }

    /// The nearest doubles of the income and of the step's reward; 0 only for zero.
    #[inline]
    fn parts(&self, state: ChainState) -> [f64; 2] {
        let income = match self.income {
            Income::Nothing => 0.0,
            Income::One => 1.0,
            Income::Inside(states) => states.contains(state).into(),
            Income::Listed(numbers) => numbers.nearest(state),
        };
        [income, self.step.map_or(0.0, |step| step.nearest(state))]
    }

    #[inline]
    pub(super) fn is_positive(&self, state: ChainState) -> bool {
        self.parts(state) != [0.0; 2]
    }

    /// Within `2^-50` of the earnings relatively, plus `2^-1074`, and 0 only for zero. It is NaN if
    /// they are beyond the doubles.
    #[inline]
    pub(super) fn approximate(&self, state: ChainState) -> f64 {
        let [income, step] = self.parts(state);
        let rate = self.exit_rates.map_or(1.0, |rates| rates.nearest(state));
        let is_ordinary = |value: f64| value == 0.0 || (1e-150..1e150).contains(&value);
        if [income, step, rate].into_iter().all(is_ordinary) {
            return income / rate + step;
        }
        match self.exact(state) {
            exact if exact.is_zero() => 0.0,
            exact => (exact.to_f64().filter(|nearest| *nearest < f64::MAX))
                .map_or(f64::NAN, |nearest| nearest.max(f64::from_bits(1))),
        }
    }

    pub(super) fn exact(&self, state: ChainState) -> BigRational {
        let mut value = match self.income {
            Income::Listed(numbers) => numbers.exact(state),
            _ if self.parts(state)[0] == 0.0 => BigRational::zero(),
            _ => BigRational::one(),
        };
        if let Some(rates) = self.exit_rates {
            value /= rates.exact(state);
        }
        if let Some(step) = self.step {
            value += step.exact(state);
        }
        value
    }
}
