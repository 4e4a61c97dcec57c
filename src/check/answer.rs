//! From the solver's values to probabilities.

use std::fmt;

use num_rational::BigRational;
use num_traits::{One, Signed};

use super::Statistics;
use crate::chain::ChainState;
use crate::solve::{self, Equations, Value, solve_equations};
use crate::{Error, Resources, Result};

/// Systems up to this size are solved exactly when their bounds leave 0 or 1 open.
const SMALL_SYSTEM: u32 = 256;

/// The probability from one chain state.
///
/// The bounds are proved. They hold as doubles and also as the shortest decimals that denote those
/// doubles, so they can be printed as they are.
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

    /// Fails if the value cannot be a probability.
    pub(super) fn new(state: ChainState, value: Value, options: &solve::Options) -> Result<Self> {
        let outside = |exact: &BigRational| exact.is_negative() || *exact > BigRational::one();
        if value.lower > 1.0 || value.upper < 0.0 || value.exact.as_deref().is_some_and(outside) {
            let weight = (value.exact).map_or(value.estimate.to_string(), |e| e.to_string());
            return Err(Error::Invalid(format!(
                "the automaton is not image-binary: the expected weight from state {} is {weight}, \
                 which is not between 0 and 1",
                state.0
            )));
        }
        let lower = outwards(value.lower.max(0.0), f64::next_down);
        let upper = outwards(value.upper.min(1.0), f64::next_up);
        let exact = value.exact.filter(|_| options.exact);
        // A product with a subnormal bound would be rounded coarsely. The extra step allows for the
        // decimals that are printed.
        let width = (upper.next_up() - lower) / upper;
        let close = lower == upper || width <= options.precision * (1.0 - 1e-9);
        Ok(Self {
            state,
            precise: if options.exact {
                exact.is_some()
            } else {
                close
            },
            lower,
            estimate: value.estimate.max(lower).min(upper) + 0.0,
            upper,
            exact,
        })
    }

    pub(super) fn may_be_one(&self) -> bool {
        self.exact.is_none() && self.lower < 1.0 && self.upper == 1.0
    }

    pub(super) fn set_to_one(&mut self) {
        (self.lower, self.estimate, self.upper) = (1.0, 1.0, 1.0);
        self.precise = true;
    }
}

/// A value of which only bounds are known.
pub(super) fn between(lower: f64, upper: f64) -> Value {
    Value {
        lower,
        estimate: lower.midpoint(upper),
        upper,
        exact: None,
        precise: false,
    }
}

/// Moves a bound one step outwards, unless its shortest decimal is exact.
fn outwards(bound: f64, step: fn(f64) -> f64) -> f64 {
    match (bound * 32768.0).fract() == 0.0 {
        true => bound + 0.0,
        false => step(bound),
    }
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
            tiny if tiny > 0.0 && tiny < 1e-5 => write!(f, "{tiny:e}"),
            other => write!(f, "{other}"),
        }
    }
}

/// Solves a system whose queries are probabilities.
pub(super) fn solve(
    system: &impl Equations,
    options: &solve::Options,
    statistics: &mut Statistics,
    resources: &Resources,
) -> Result<Vec<Answer>> {
    let values = values(system, options, statistics, resources)?;
    let answers = system.queries().iter().zip(values);
    answers
        .map(|(query, value)| Answer::new(ChainState(query.label), value, options))
        .collect()
}

pub(super) fn values(
    system: &impl Equations,
    options: &solve::Options,
    statistics: &mut Statistics,
    resources: &Resources,
) -> Result<Vec<Value>> {
    let sizes = system.blocks().iter().map(|block| block.nodes().len());
    statistics.largest_block = sizes.max().unwrap_or(0) as u64;
    statistics.unknowns =
        u64::from(system.nodes() - 1).saturating_sub(system.queries().len() as u64);
    statistics.time("solve", |_| {
        let values: Vec<_> = solve_equations(system, options, resources)?
            .iter()
            .collect();
        let open = |v: &Value| v.lower < v.upper && (v.lower <= 0.0 || v.upper >= 1.0);
        if options.exact || system.nodes() > SMALL_SYSTEM || !values.iter().any(open) {
            return Ok(values);
        }
        let exact = solve::try_exactly(system, resources)?;
        Ok(exact.map_or(values, |exact| exact.iter().collect()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer(lower: f64, upper: f64) -> Result<Answer> {
        let value = between(lower, upper);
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
    fn weights_that_are_no_probabilities_are_refused() {
        assert!(answer(1.5, 1.6).is_err() && answer(-0.2, -0.1).is_err());
    }
}
