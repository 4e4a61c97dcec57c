//! From the solver's values to probabilities.

use std::fmt;

use num_rational::BigRational;
use num_traits::{One, Signed};

use crate::chain::ChainState;
use crate::solve::{self, Value};
use crate::{Error, Result};

/// What is known of a value before it is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ValueRange {
    /// It lies in `[0, 1]`.
    Probability,
    /// Nothing: it is the expected weight of an automaton that may not be image-binary.
    Any,
}

impl ValueRange {
    /// Cuts off the part of the bounds that the value cannot lie in.
    pub(super) fn narrow(self, mut value: Value) -> Value {
        if self == Self::Probability {
            (value.lower, value.upper) = (value.lower.max(0.0), value.upper.min(1.0));
            value.estimate = value.estimate.max(value.lower).min(value.upper);
        }
        value
    }
}

/// The probability from one chain state.
///
/// The bounds are proved. They hold as doubles and also as the shortest decimals that denote those
/// doubles, so they can be printed as they are. They lie in `[0, 1]` if the value is known to be a
/// probability, which that of a [`Weighted`](crate::automaton::Semantics::Weighted) automaton is not.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    state: ChainState,
    precise: bool,
    lower: f64,
    estimate: f64,
    upper: f64,
    exact: Option<Box<BigRational>>,
}

impl Answer {
    /// The chain state that the trace starts in.
    pub fn state(&self) -> ChainState {
        self.state
    }

    /// The best estimate; it lies within the bounds.
    pub fn probability(&self) -> f64 {
        self.estimate
    }

    /// The probability is at least this.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The probability is at most this.
    pub fn upper(&self) -> f64 {
        self.upper
    }

    /// The probability as a fraction, if that was asked for.
    pub fn exact(&self) -> Option<&BigRational> {
        self.exact.as_deref()
    }

    /// Whether the answer is exact, or its bounds are as close, as was asked.
    pub fn is_precise(&self) -> bool {
        self.precise
    }

    /// The answer for a value that is known to be a probability. Fails if it cannot be one.
    pub(crate) fn new(state: ChainState, value: Value, options: &solve::Options) -> Result<Self> {
        Self::require_possible(state, &value)?;
        Ok(Self::quantity(
            state,
            ValueRange::Probability.narrow(value),
            options,
        ))
    }

    /// Fails if the value cannot be a probability.
    pub(super) fn require_possible(state: ChainState, value: &Value) -> Result<()> {
        let outside = |exact: &BigRational| exact.is_negative() || *exact > BigRational::one();
        let exact = value.exact.as_deref();
        if value.lower > 1.0 || value.upper < 0.0 || exact.is_some_and(outside) {
            let weight = exact.map_or(value.estimate.to_string(), ToString::to_string);
            return Err(Error::Invalid(format!(
                "the automaton is not image-binary: the expected weight from state {} is {weight}, \
                 which is not between 0 and 1",
                state.0
            )));
        }
        Ok(())
    }

    /// The answer for a value of any sign and size.
    pub(crate) fn quantity(state: ChainState, value: Value, options: &solve::Options) -> Self {
        let lower = outwards(value.lower, f64::next_down);
        let upper = outwards(value.upper, f64::next_up);
        let exact = value.exact.filter(|_| options.exact);
        // A product with a subnormal bound would be rounded coarsely. The extra step allows for the
        // decimals that are printed.
        let width = (upper.next_up() - lower) / upper.abs().max(lower.abs());
        let close = lower == upper || width <= options.precision * (1.0 - 1e-9);
        let estimate = Some(value.estimate).filter(|estimate| estimate.is_finite());
        Self {
            state,
            precise: if options.exact {
                exact.is_some()
            } else {
                close
            },
            lower,
            estimate: estimate.unwrap_or(0.0).max(lower).min(upper) + 0.0,
            upper,
            exact,
        }
    }
}

/// Moves a bound one step outwards, unless its shortest decimal is exact. It is for these, which
/// have at most 15 digits or are integers with no double between them and the next.
fn outwards(bound: f64, step: fn(f64) -> f64) -> f64 {
    let is_short = match bound.abs() {
        ..=1.0 => (bound * 32768.0).fract() == 0.0,
        ..1e9 => (bound * 64.0).fract() == 0.0,
        size => size < 2f64.powi(53) && bound.fract() == 0.0,
    };
    if is_short { bound + 0.0 } else { step(bound) }
}

/// Shows the fraction if there is one. Otherwise shows the digits to which both bounds round, so
/// that each is right, and then the bounds.
impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lower, upper) = (Decimal(self.lower), Decimal(self.upper));
        let rounded = |digits: usize| {
            let [low, high] = [self.lower, self.upper].map(|bound| format!("{bound:.digits$e}"));
            low.parse().ok().filter(|_| low == high).map(Decimal)
        };
        let shared = (0..15).rev().find_map(rounded);
        match (&self.exact, shared) {
            (Some(exact), Some(shared)) if !exact.is_integer() => write!(f, "{exact} ≈ {shared}"),
            (Some(exact), _) => write!(f, "{exact}"),
            _ if self.lower == self.upper => write!(f, "{lower}"),
            (None, Some(shared)) => write!(f, "{shared} in [{lower}, {upper}]"),
            (None, None) => write!(f, "in [{lower}, {upper}]"),
        }
    }
}

/// Prints with an exponent only where the zeros would be hard to count.
struct Decimal(f64);

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            far if far != 0.0 && !(1e-5..1e16).contains(&far.abs()) => write!(f, "{far:e}"),
            other => write!(f, "{other}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer(lower: f64, upper: f64) -> Result<Answer> {
        let value = Value::between(solve::Interval { lower, upper }, 0.0);
        Answer::new(ChainState(0), value, &solve::Options::default())
    }

    #[test]
    fn only_digits_that_both_bounds_share_are_shown() {
        let shown = |lower, upper| answer(lower, upper).unwrap().to_string();
        assert!(shown(0.123_451_1, 0.123_451_8).starts_with("0.12345 in [0.123451"));
        assert!(shown(1.000_01e-190, 1.000_02e-190).starts_with("1e-190 in ["));
        assert_eq!(shown(0.25, 0.75), "in [0.25, 0.75]");
        assert_eq!(shown(-0.0, 0.0), "0");
        assert_eq!(shown(1.0, 1.5), "1");
    }

    #[test]
    fn printed_bounds_hold_as_decimals() {
        // The double nearest to 0.1 is above it, so "0.1" would be no upper bound of that double.
        let answer = answer(0.1, 0.1).unwrap();
        assert_eq!(answer.upper().to_string(), "0.10000000000000002");
        assert_eq!(answer.lower().to_string(), "0.09999999999999999");
    }

    #[test]
    fn subnormal_bounds_are_precise_only_if_they_are_close() {
        // The bounds end 3 steps apart. The precision allows 2.6, which a product rounds up to 3.
        let precise = |lower, upper| {
            answer(f64::from_bits(lower), f64::from_bits(upper))
                .unwrap()
                .is_precise()
        };
        assert!(!precise(2_600_000, 2_600_001));
        assert!(precise(5_000_000, 5_000_001));
    }

    #[test]
    fn quantities_of_any_size_keep_their_bounds() {
        let shown = |lower, upper| {
            let value = Value::between(solve::Interval { lower, upper }, 0.0);
            let answer = Answer::quantity(ChainState(0), value, &solve::Options::default());
            (answer.to_string(), answer.is_precise())
        };
        assert_eq!(shown(-12.25, -12.25), ("-12.25".into(), true));
        assert_eq!(shown(4e15, 4e15), ("4000000000000000".into(), true));
        assert_eq!(shown(-0.5, 1.5), ("in [-0.5, 1.5]".into(), false));
        assert_eq!(shown(0.0, f64::INFINITY), ("in [0, inf]".into(), false));
        assert!(shown(-100.000_001, -100.0).1 && !shown(-100.001, -100.0).1);
        // 2^60 is 1152921504606846976, and its shortest decimal is larger.
        let large = 2f64.powi(60);
        assert!(outwards(large, f64::next_down) < large);
    }

    #[test]
    fn weights_that_are_no_probabilities_are_refused() {
        assert!(answer(1.5, 1.6).is_err() && answer(-0.2, -0.1).is_err());
    }
}
